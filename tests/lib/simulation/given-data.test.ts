import { describe, expect, it } from "vitest";
import { uniformDraws } from "#lib/common/random";
import { finiteElement, fromArray, fromTable, grid, pde, simulate, tabulate } from "#lib/index";

const wide = grid({ x: [0, 3], y: [0, 2] }, { cells: [3, 2] });
const square = grid({ x: [0, 2], y: [0, 2] }, { cells: 2 });
const start = (mesh, u, space) => simulate(mesh, pde({ equations: "dt(u) = -u", initial: { u } }), { space });
const valuesOf = (...setup) => [...start(...setup).field("u").values];
const steps = (count, place) => Array.from({ length: count }, (_, k) => place(k));

const BY_X = [[1, 4], [2, 5], [3, 6]]; // prettier-ignore
const BY_Y = [Float32Array.of(1, 2, 3), Float32Array.of(4, 5, 6)];
const SQUARE = [[1, 2], [3, 4]]; // prettier-ignore

describe("arrays", () => {
  it("are taken in the order that is named, or that their shape proves", () => {
    const forms = [
      BY_X,
      fromArray(BY_X, ["x", "y"]),
      fromArray(BY_Y, ["y", "x"]),
      Int16Array.of(1, 2, 3, 4, 5, 6),
    ];
    for (const u of forms) expect(valuesOf(wide, u)).toEqual([1, 2, 3, 4, 5, 6]);
    expect(valuesOf(wide, fromArray(BY_Y, { y: [1.5, 0.5], x: [0.5, 2.5] }))).toEqual([4, 5, 6, 1, 2, 3]);
    expect(valuesOf(wide, fromArray([7, 8], ["y"]))).toEqual([7, 7, 7, 8, 8, 8]);
  });

  it("are interpolated to second order, also onto elements", () => {
    const [coarse, fine] = [16, 32].map((cells) => {
      const [xs, ys] = [
        steps(cells + 1, (k) => 3 * (k / cells) ** 1.5),
        steps(cells + 1, (k) => (2 * k) / cells),
      ];
      const data = fromArray(ys.map((y) => xs.map((x) => Math.sin(x + 2 * y))), { y: [0, 2], x: xs }); // prettier-ignore
      const mesh = grid({ x: [0, 3], y: [0, 2] }, { cells: 37 });
      return start(mesh, data, finiteElement()).field("u").error("sin(x + 2*y)", "max");
    });
    expect(Math.log2(coarse / fine)).toBeCloseTo(2, 0);
  });

  it("serve as parameters, and as the components of vectors and tensors", () => {
    const model = pde({
      equations: ["dt(v) = -k*v", "dt(S) = -S"],
      fields: { v: "vector", S: "symmetric tensor" },
      parameters: { k: fromArray(BY_Y, ["y", "x"]) },
      initial: { v: [BY_X, (x, y) => x * y], S: [[1, BY_X], [0, 2]] }, // prettier-ignore
    });
    const sim = simulate(wide, model);
    expect(["k", "v.x", "v.y", "S.xy", "S.yy"].map((name) => sim.field(name).at(2.5, 0.5))).toEqual([
      3, 3, 1.25, 1.5, 2,
    ]);
    expect(() => sim.set({ v: [BY_X, "x"] })).toThrow(/set\.v\.y is text/);
    expect(() => sim.set({ v: BY_X.flat() })).toThrow(/a list of its components/);
  });
});

describe("tables", () => {
  it("give a profile in any order, with gaps", () => {
    const profile = fromTable({ x: [3, 0, 1, 2], u: [30, 0, 20, null] }, "u");
    expect(valuesOf(grid({ x: [0, 3] }, { cells: 3 }), profile)).toEqual([10, 22.5, 27.5]);
  });

  it("are linear between scattered places, at any scale", () => {
    for (const size of [1, 1e-9]) {
      const [x, y] = ["x", "y"].map((key) => uniformDraws(key, 300).map((draw) => size * (1.4 * draw - 0.2)));
      const data = fromTable({ y, x, k: x.map((_, row) => (x[row] - 2 * y[row]) / size) }, "k");
      const field = start(grid({ x: [0, size], y: [0, size] }, { cells: 9 }), data).field("u");
      expect(field.error(`(x - 2*y)/${size}`, "max")).toBeLessThan(1e-12);
      expect(data.at(0.5 * size, 0.1 * size)).toBeCloseTo(0.3, 12);
    }
  });

  it("reach beyond their places only as they are told to", () => {
    const corner = { x: [0, 1, 0], y: [0, 0, 1], u: [1, 2, 4] };
    expect(() => fromTable(corner, "u").at(3, 3)).toThrow(/no data near x = 3, y = 3/);
    expect([-1, "nearest"].map((outside) => fromTable(corner, "u", { outside }).at(3, 3))).toEqual([-1, 3]);
    expect(valuesOf(wide, fromTable({ x: [0, 1], u: [0, 2] }, "u", { axes: "x", outside: 9 }))).toEqual([
      1, 2, 9, 1, 2, 9,
    ]);
  });
});

// prettier-ignore
it.each([
  [() => start(square, SQUARE), /order of its axes in doubt.*\["x", "y"\].*\["y", "x"\]/],
  [() => start(wide, BY_Y), /order of its axes in doubt/],
  [() => start(wide, fromArray(BY_Y, ["x", "y"])), /2 × 3 values along x and y, but this scheme has 3 × 2/],
  [() => start(wide, fromArray(BY_X, ["r", "z"])), /given over r and z, but this mesh has x and y/],
  [() => start(wide, BY_X, finiteElement()), /no grid.*x: \[0, 3\], y: \[0, 2\]/],
  [() => start(wide, [[1, 2], [3], [4, 5]]), /ragged: \[1\] has 1 entries/],
  [() => start(wide, [[1, 2], [3, "4"], [4, 5]]), /"4" at \[1\]\[1\]/],
  [() => start(wide, [[1, 2], [3, NaN], [4, 5]]), /NaN at x = 1\.5, y = 1\.5/],
  [() => start(wide, fromArray(BY_X, { x: [0, 1], y: [0, 2] })), /no data near x = 1\.5/],
  [() => fromArray(BY_X), /one for each index/],
  [() => fromArray(Promise.resolve(BY_X), ["x", "y"]), /await/],
  [() => fromArray([1, 2, 3], { x: [0, 2, 1] }), /rise or fall/],
  [() => start(wide, tabulate({ x: [0, 3], u: [1, 2] })), /fromTable/],
  [() => start(wide, fromTable({ x: [0, 3], Y: [0, 2], u: [1, 2] }, "u")), /no coordinate y/],
  [() => fromTable({ x: [0, 1, 0], u: [1, 2, 3] }, "u").at(0), /two values at x = 0, in rows 1 and 3/],
  [() => fromTable({ x: [0, 1], y: [0, 1], u: [1, 2] }, "u").at(0, 0), /on one line/],
  [() => fromTable({ x: [0, 1], y: [0, 1], z: [0, 1], u: [1, 2] }, "u").at(0, 0, 0), /only in 1D and 2D/],
  [() => fromTable({ depth: [0, 1], u: [1, 2] }, "u"), /option axes/],
  [() => fromTable({ x: [0, null], u: [1, 2] }, "u"), /Row 2 of the column "x"/],
])("refuses case %# by its cause", (attempt, message) => expect(attempt).toThrow(message));
