import { grid, packedBed, pde, plot, rectangle, simulate, strutFoam, triangulate, voxelize } from "pdebook";
import { describe, expect, it } from "vitest";
import { fieldOfImage } from "#lib/plot/image-field";

const pixels = (cells, formula) => voxelize(grid({ x: [0, cells], y: [0, cells] }, { cells }), formula);
const largestGap = (a, b) =>
  a.values.reduce((most, value, i) => Math.max(most, Math.abs(value - b.values[i])), 0);

/** The number of parts of the inside that share no face. */
function countParts({ values, cells }) {
  const strides = [1, cells[0], cells[0] * cells[1]];
  const left = new Set([...values.keys()].filter((at) => values[at] > 0));
  let parts = 0;
  for (const first of left) {
    parts++;
    const reached = [first];
    for (const at of reached)
      for (const [axis, length] of cells.entries())
        for (const step of [-1, 1]) {
          const [i, next] = [(Math.floor(at / strides[axis]) % length) + step, at + step * strides[axis]];
          if (i >= 0 && i < length && left.delete(next)) reached.push(next);
        }
  }
  return parts;
}

describe("an image", () => {
  const ramp = voxelize(grid({ x: [0, 1], y: [1, 3], z: [-1, 0] }, { cells: [10, 5, 4] }), "x + 2*y - 3*z");

  it("interpolates linearly, and only within its box", () => {
    expect(ramp.at(0.31, 1.77, -0.4)).toBeCloseTo(5.05, 12);
    expect(ramp.at(0, 1, 0)).toBe(ramp.at(0.05, 1.2, -0.125));
    expect(() => ramp.at(1.1, 2, 0)).toThrow(/x = 1.1 is outside the image/);
    expect(() => ramp.at(0, 2)).toThrow(/each of x, y and z/);
  });

  it("gives each voxel's own value at its centre, whatever the round-off", () => {
    const stripes = voxelize(grid({ x: [0.1, 0.8], y: [0, 1] }, { cells: 70 }), "sin(100*x) > 0");
    expect([...fieldOfImage(stripes).values]).toEqual([...stripes.values]);
  });

  it("keeps its coordinates when cropped", () => {
    const part = ramp.crop({ x: [0.2, 0.6], z: [-0.5, 9] });
    expect(part.cells).toEqual([4, 5, 2]);
    expect(part.at(0.31, 1.77, -0.3)).toBeCloseTo(4.75, 12);
    expect(() => ramp.crop({ x: [2, 3] })).toThrow(/No voxel/);
  });

  it("serves as a parameter and as an initial value on another grid", () => {
    const model = pde({ equations: "dt(u) = phi", parameters: { phi: ramp }, initial: { u: ramp } });
    const sim = simulate(grid({ x: [0.2, 0.8], y: [1.5, 2.5], z: [-0.8, -0.2] }, { cells: 6 }), model);
    expect(sim.field("u + phi").error("2*(x + 2*y - 3*z)", "max")).toBeLessThan(1e-12);
    expect(() => simulate(grid({ ...ramp.box, x: [0, 2] }, { cells: 4 }), model)).toThrow(/does not cover/);
  });

  it("serves on the scattered nodes of elements", () => {
    const model = pde({ equations: "dt(u) = 0", initial: { u: pixels(8, "x - 2*y") } });
    const sim = simulate(triangulate(rectangle([1, 7], [2, 5]), { size: 2 }), model);
    expect(sim.field("u").error("x - 2*y", "max")).toBeLessThan(1e-9);
  });

  it("is drawn as a field", () => {
    expect(String(plot(packedBed({ cells: [20, 10] })))).toContain("pores");
  });

  it("finds Otsu's level between two noisy phases of unequal size", () => {
    const scan = pixels(40, "(x < 10 ? 900 : 300) + 200*sin(7*x + 13*y)");
    expect(scan.threshold().values).toEqual(pixels(40, "x < 10 ? 1 : -1").values);
    expect(scan.threshold().complement().fraction).toBe(0.75);
    expect(pixels(4, "floor(x)").threshold(2).fraction).toBe(0.25);
    expect(() => pixels(4, "3").threshold()).toThrow(/no two phases/);
  });

  it("loses thin features of either phase, and nothing else", () => {
    const block = "x > 4 and x < 12 and y > 4 and y < 12";
    const marred = pixels(
      24,
      `(${block} and hypot(x - 8.5, y - 8.5) > 0.1) or floor(x) == 15 or (x > 18 and x < 20)`,
    );
    expect(marred.removeThin().fraction).toBe((64 + 48) / 576);
    expect(marred.removeThin({ width: 2 }).values).toEqual(pixels(24, block).threshold().values);
  });
});

describe("redistancing", () => {
  it("is exact for a flat wall along any axis, with unequal sides", () => {
    const mesh = grid({ x: [0, 1], y: [0, 2], z: [0, 6] }, { cells: [10, 8, 6] });
    for (const text of ["x - 0.3", "1.5 - y", "z - 2"]) {
      const exact = voxelize(mesh, text);
      expect(largestGap(exact.threshold(0).redistance(), exact)).toBeLessThan(1e-6);
    }
  });

  it("starts from the exact distance to the other phase", () => {
    const bed = packedBed({ cells: [11, 9, 8], radius: 2 });
    const place = (at) => [at % 11, Math.floor(at / 11) % 9, Math.floor(at / 99)];
    const signs = [...bed.values];
    const gap = (a, b) => Math.hypot(...place(a).map((i, k) => Math.max(Math.abs(i - place(b)[k]) - 0.5, 0)));
    const values = signs.map(
      (sign, a) => sign * Math.min(...signs.map((other, b) => (other === sign ? Infinity : gap(a, b)))),
    );
    expect(largestGap(bed.redistance({ steps: 0 }), { values })).toBeLessThan(1e-6);
  });

  /** The root mean square error, in voxels, within two of them from a unit circle or sphere. */
  function bandError(axes, cells, options) {
    const exact = voxelize(grid(axes, { cells }), (...point) => 1 - Math.hypot(...point));
    const [{ spacing }, { values }] = [exact.axes[0], exact.threshold(0).redistance(options)];
    const gaps = [...values].flatMap((value, i) =>
      Math.abs(value) <= 2 * spacing ? value - exact.values[i] : [],
    );
    return Math.hypot(...gaps) / Math.sqrt(gaps.length) / spacing;
  }

  // How the circle falls among the voxels scatters the error by a factor of two, so a bound shows the order best.
  it.each([32, 45, 64, 90, 128, 256])("is of first order: within a quarter of a voxel on %i²", (cells) => {
    expect(bandError({ x: [-2, 2], y: [-2, 2] }, cells, {})).toBeLessThan(0.25);
  });

  it("gives the known error of the classical iteration on a ball", () => {
    const side = [-2 - 2 / 31, 2 + 2 / 31];
    const error = bandError({ x: side, y: side, z: side }, 32, { start: "values", steps: 1000, dt: 1 / 30 });
    expect((error * 4) / 31).toBeCloseTo(4.4692e-2, 5);
  });

  it("moves no voxel to the other side, however thin its feature", () => {
    const bed = packedBed({ cells: [40, 40], radius: 1, voxel: 1e-6 });
    expect(bed.redistance({ steps: 2000 }).threshold(0).values).toEqual(bed.values);
  });

  it("refuses an image with no wall, and an unstable step", () => {
    expect(() => pixels(4, "1 + x").redistance()).toThrow(/threshold\(\) first/);
    expect(() => pixels(4, "x - 2").redistance({ dt: 1 })).toThrow(/at most 0.5/);
  });
});

describe("generators", () => {
  it.each([[[60, 50]], [[30, 24, 20]]])("meet their fractions on %j, and follow their seeds", (cells) => {
    for (const make of [
      (seed) => packedBed({ cells, seed, porosity: 0.3 }),
      (seed) => strutFoam({ cells, seed, fraction: 0.3, spacing: 12 }),
    ]) {
      expect(make(1).fraction).toBeCloseTo(0.3, 3);
      expect(make(1).values).toEqual(make(1).values);
      expect(make(2).values).not.toEqual(make(1).values);
    }
  });

  it("make a foam in one piece that reaches the walls", () => {
    for (let seed = 0; seed < 8; seed++) {
      const foam = strutFoam({
        cells: seed % 2 ? 32 : [96, 64],
        fraction: seed % 2 ? 0.05 : 0.25,
        spacing: 10,
        seed,
      });
      expect(countParts(foam)).toBe(1);
      for (const { name, to } of foam.axes)
        for (const range of [[0, 1], [to - 1, to]]) expect(foam.crop({ [name]: range }).fraction).toBeGreaterThan(0); // prettier-ignore
    }
  });

  it("refuse what cannot be made", () => {
    expect(() => strutFoam({ cells: 32, fraction: 0.001 })).toThrow(/too thin/);
    expect(() => packedBed({ cells: 5000 })).toThrow(/too large/);
    expect(() => packedBed({ porosity: 40 })).toThrow(/between 0 and 1/);
    expect(() => pixels(4, "sqrt(x - 2)")).toThrow(/NaN at \(0.5, 0.5\)/);
  });
});
