import { bisect } from "#lib/mesh/bisect";
import { centreOf, measureOf } from "#lib/mesh/geometry";
import { merge } from "#lib/mesh/merge";
import { Mesh } from "#lib/mesh/mesh";
import { difference, disk, grid, rectangle, triangulate } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectSound, extentOf, facetsNamed, measure } from "../../support/meshes";
import { gap, seeded } from "../../support/numerics";

const box = (dimension, options = {}) =>
  grid(Object.fromEntries(["x", "y", "z"].slice(0, dimension).map((name) => [name, [0, 1]])), {
    cells: 2,
    ...options,
  });
const halves = { regions: { a: "x < 0.5" } };
const plate = () =>
  triangulate(difference(rectangle([0, 1], [0, 1]), disk([0.3, 0.3], 0.15)), {
    size: 0.2,
    regions: { core: disk([0.7, 0.7], 0.2, { name: "skin" }) },
  });
const cellSet = (mesh) => {
  const { vertices, cells } = mesh;
  return cells
    .map((cell) =>
      cell
        .map((k) => vertices[k].join())
        .sort()
        .join(" "),
    )
    .sort();
};

function expectSameParts(mesh) {
  expectSound(mesh);
  const sizes = [measure(mesh), measure(mesh, "a"), extentOf(mesh, "a_rest"), extentOf(mesh, "left")];
  expect(gap(sizes, [1, 0.5, 1, 1])).toBeLessThan(1e-12);
}

describe("uniform refinement", () => {
  test.each([
    [1, {}],
    [2, {}],
    [2, { cells: "quadrilaterals" }],
    [3, {}],
  ])(
    // prettier-ignore
    "keeps names and measures in %iD with %j",
    (dimension, options) => {
      const coarse = triangulate(box(dimension), { ...options, ...halves });
      const mesh = coarse.refine(2);
      expectSameParts(mesh);
      expect(mesh.cellCount).toBe(coarse.cellCount * 4 ** dimension);
      expect(mesh.axes).toEqual(box(dimension, { cells: 8 }).axes);
    },
  );

  test("gives the triangles of the finer grid", () => {
    const split = (cells) => triangulate(box(2, { cells }), { diagonal: "falling" });
    expect(cellSet(split(2).refine())).toEqual(cellSet(split(4)));
  });

  test("does not flatten tetrahedra further and further", () => {
    const vertices = [[0, 0, 0], [1, 0.1, 0], [0.3, 0.9, 0.1], [0.2, 0.4, 0.8]]; // prettier-ignore
    const mesh = triangulate({ vertices, cells: [[0, 1, 2, 3]] }).refine(2);
    expectSound(mesh);
    expect(mesh.refine(2).leastAngle).toBeCloseTo(mesh.leastAngle, 8);
  });

  test("turns a pentagon into the regular 40-gon", () => {
    const mesh = triangulate(disk([1, 2], 3, { segments: 5 })).refine(3);
    expect(measure(mesh)).toBeCloseTo(180 * Math.sin(Math.PI / 20), 11);
    expect(mesh.axes[0].from).toBeCloseTo(-2, 13);
  });

  test("refuses a curve that would fold a cell, and too many cells", () => {
    const { data } = triangulate({ vertices: [[0, 0], [1, 0], [0.5, 0.1]], cells: [[0, 1, 2]] }); // prettier-ignore
    const arcs = { edges: Int32Array.of(0, 1), midpoints: Float64Array.of(0.5, 0.2) };
    expect(() => new Mesh({ ...data, arcs }).refine()).toThrow(/bulges through a cell/);
    expect(() => plate().refine(12)).toThrow(/Refine fewer times/);
  });
});

describe("bisection", () => {
  test.each([1, 2, 3])(
    "closes in on a point in %iD, with no hanging vertex and no loss of angle",
    (dimension) => {
      const coarse = triangulate(box(dimension), halves);
      const where = (...point) => point.every((x) => x === 0.5);
      const mesh = coarse.refine({ where, times: 6 * dimension });
      expectSameParts(mesh);
      const smallest = Math.min(...mesh.cells.map((_, cell) => measureOf(mesh.data, cell)));
      expect(smallest / measureOf(coarse.data, 0)).toBeCloseTo(64 ** -dimension, 14);
      expect(mesh.cellCount).toBeLessThan(30 * coarse.cellCount);
      expect(mesh.leastAngle).toBeCloseTo(coarse.leastAngle, 10);
    },
  );

  test("keeps irregular tetrahedra conforming", () => {
    const random = seeded(3);
    let { data } = triangulate({ x: [0, 0.5, 0.7, 1], y: [0, 0.2, 1], z: [0, 0.6, 1] }, halves);
    for (let round = 0; round < 4; round++)
      data = bisect(
        data,
        Uint8Array.from({ length: data.cells.length / 4 }, () => Number(random() < 0.1)),
      ).mesh;
    expectSameParts(new Mesh(data));
  });

  test.each([
    ["intervals", () => triangulate(box(1, { cells: 8 }), halves)],
    ["triangles", plate],
  ])("random refining and coarsening of %s carries values and can be undone", (_, make) => {
    const [start, random] = [make(), seeded(5)];
    let { data } = start;
    const dimension = data.axes.length;
    for (let round = 0; round < 11; round++) {
      const [adapt, share] = round % 3 === 2 ? [merge, 0.9] : [bisect, 0.3 / dimension];
      const marks = Uint8Array.from({ length: new Mesh(data).cellCount }, () => Number(random() < share));
      const { mesh, vertexSources, cellSources } = adapt(data, marks);
      expectSound(new Mesh(mesh));
      const counts = new Uint8Array(marks.length);
      for (const source of cellSources) counts[source]++;
      expect(
        marks.every((mark, cell) => (adapt === bisect ? counts[cell] > mark : counts[cell] >= 1 - mark)),
      ).toBe(true);
      const curved = new Set(mesh.arcs?.edges);
      const errors = new Mesh(mesh).vertices.map((point, k) => {
        const middle = centreOf(data.vertices, dimension, vertexSources.subarray(2 * k, 2 * k + 2));
        return curved.has(k) ? 0 : Math.hypot(...point.map((x, axis) => x - middle[axis]));
      });
      expect(Math.max(...errors)).toBeLessThan(1e-15);
      data = mesh;
    }
    const [fine, back] = [new Mesh(data), new Mesh(data).coarsen({ times: 40 })];
    expect(fine.cellCount).toBeGreaterThan(1.5 * start.cellCount);
    expect(cellSet(back)).toEqual(cellSet(start));
    expect(back.data.regions).toEqual(start.data.regions);
    expectSound(back);
    if (dimension === 1) return;
    for (const mesh of [fine, back.refine()]) {
      const radii = facetsNamed(mesh, "skin")
        .flat()
        .map(([x, y]) => Math.hypot(x - 0.7, y - 0.7));
      expect(
        gap(
          radii,
          radii.map(() => 0.2),
        ),
      ).toBeLessThan(1e-15);
    }
  });

  test("coarsens only where it is asked to", () => {
    const fine = triangulate(box(1, { cells: 4 })).refine({ where: "1", times: 2 });
    expect(fine.coarsen({ where: "x < 0.5" }).cellCount).toBe(4 + 8);
  });

  test.each([2, 3])("keeps periodic ends matched in %iD", (dimension) => {
    const start = triangulate(box(dimension, { cells: 3, periodic: true }));
    const fine = start.refine({ where: "x == 0 and y < 0.4", times: 4 });
    for (const { vertices } of dimension === 2
      ? [fine, fine.coarsen({ where: "x < 0.5", times: 3 })]
      : [fine]) {
      const end = (x) =>
        vertices
          .filter((point) => point[0] === x)
          .map((point) => point.slice(1).join())
          .sort();
      expect(end(1)).toEqual(end(0));
      expect(end(1).length).toBeGreaterThan(4 ** (dimension - 1));
    }
  });

  test("refuses what it cannot do", () => {
    expect(() => triangulate(box(2), { cells: "quadrilaterals" }).refine({ where: "x > 0" })).toThrow(
      /Use triangles/,
    );
    expect(() => triangulate(box(3)).coarsen()).toThrow(/Only intervals and triangles/);
    expect(() => triangulate(box(1)).refine({ where: "x == 1", times: 60 })).toThrow(/too small/);
    expect(() => triangulate(box(1)).refine(-1)).toThrow(/whole number/);
  });
});
