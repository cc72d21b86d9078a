import {
  ball,
  box,
  cylinder,
  difference,
  disk,
  grid,
  implicitShape,
  pointCloud,
  polygon,
  rectangle,
  torus,
  triangulate,
  union,
} from "pdebook";
import { describe, expect, it } from "vitest";
import { depthIn, entriesOfWalls, pointOf } from "#lib/mesh/cloud-data";
import { PointBins } from "#lib/mesh/point-bins";

const { PI, exp } = Math;
const integral = (data, f) => data.weights.reduce((sum, w, k) => sum + w * f(pointOf(data, k)), 0);
const overWalls = (data, f) =>
  entriesOfWalls(data.walls).reduce((sum, e) => sum + e.weight * f(pointOf(data, e.point), e.normal), 0);
const cube = box([0, 1], [0, 1], [0, 1]);
const square = rectangle([0, 1], [0, 1]);

// Name, shape, options, volume, area of the walls.
const cases = [
  ["annulus", difference(disk([0, 0], 1), disk([0, 0], 0.3)), { spacing: 0.05 }, 0.91 * PI, 2.6 * PI],
  ["triangle", polygon([[0, 0], [0, 0.9], [1.2, 0]]), { spacing: 0.05 }, 0.54, 3.6], // prettier-ignore
  ["abutting squares", union(square, rectangle([1, 2], [0, 0.53])), { spacing: 0.05 }, 1.53, 6],
  [
    "bitten square",
    difference(square, disk([1, 1], 0.52)),
    { spacing: 0.05 },
    1 - 0.0676 * PI,
    2.96 + 0.26 * PI,
  ],
  ["implicit half disk", implicitShape("1 - x^2 - y^2", [[-1, 1], [0, 1.2]]), { spacing: 0.05 }, PI / 2, PI + 2], // prettier-ignore
  [
    "periodic pore",
    difference(square, disk([0.5, 0.5], 0.2)),
    { spacing: 0.04, periodic: true },
    1 - 0.04 * PI,
    0.4 * PI,
  ],
  ["ball", ball([0, 0, 0], 1), { spacing: 0.15 }, (4 * PI) / 3, 4 * PI],
  ["implicit ball", implicitShape("1 - x^2 - y^2 - z^2", [[-1, 1], [-1, 1], [-1.2, 1.2]]), { spacing: 0.2 }, (4 * PI) / 3, 4 * PI], // prettier-ignore
  ["torus", torus([0, 0, 0], 1, 0.5, { axis: [1, 1, 0] }), { spacing: 0.2 }, PI ** 2 / 2, 2 * PI ** 2],
  ["slanted cylinder", cylinder([0, 0, 0], [0.6, 0, 0.8], 0.5), { spacing: 0.125 }, PI / 4, 1.5 * PI],
  [
    "bitten cube",
    difference(cube, ball([1, 1, 1], 0.63)),
    { spacing: 0.125 },
    1 - (PI * 0.63 ** 3) / 6,
    6 - (PI * 0.63 ** 2) / 4,
  ],
  [
    "periodic shell",
    difference(cylinder([0, 0, 0], [0, 0, 0.6], 1), cylinder([0, 0, 0], [0, 0, 0.6], 0.4)),
    { spacing: 0.12, periodic: "z" },
    0.504 * PI,
    1.68 * PI,
  ],
];

describe("pointCloud", () => {
  it.each(cases)("fills the %s", (_, shape, options, volume, area) => {
    const { data } = pointCloud(shape, options);
    const h = options.spacing;
    const [depth, bins] = [depthIn(data), new PointBins(data.axes)];
    const onWalls = new Set(entriesOfWalls(data.walls).map(({ point }) => point));
    const faults = [...data.weights.keys()]
      .map((k) => pointOf(data, k))
      .filter((point, k) => {
        const isCrowded = bins.nearest(point, 0.45 * h) >= 0;
        bins.add(point);
        return (
          isCrowded ||
          !(data.weights[k] > 0) ||
          !(onWalls.has(k) ? Math.abs(depth(point)) < 1e-10 : depth(point) > 0)
        );
      });
    expect(faults).toEqual([]);
    expect(Math.abs(integral(data, () => 1) / volume - 1)).toBeLessThan((h * h) / 2);
    expect(Math.abs(overWalls(data, () => 1) / area - 1)).toBeLessThan((h * h) / 2);
    if (options.periodic === true) return;
    // The divergence theorem tests the normals with both kinds of weight.
    const f = ([x, y]) => exp(x / 2 + y / 3);
    expect(Math.abs(overWalls(data, (p, n) => 2 * n[0] * f(p)) / integral(data, f) - 1)).toBeLessThan(
      2 * h * h,
    );
  });

  it("integrates to second order", () => {
    const errors = [0.1, 0.05, 0.025, 0.0125].map((spacing) => {
      const { data } = pointCloud(difference(square, disk([0, 0], 0.5)), { spacing });
      const f = ([x, y]) => x * x + y * y;
      return [integral(data, f) - (2 / 3 - PI / 128), overWalls(data, f) - (8 / 3 + 7 / 12 + PI / 16)].map(
        (error) => Math.abs(error) / spacing ** 2,
      );
    });
    expect(Math.max(...errors.flat())).toBeLessThan(1);
  });

  it("gives the nodes of a grid on rectangles, boxes and grids", () => {
    expect(pointCloud(square, { spacing: 1 / 80 }).points).toEqual(
      pointCloud(grid({ x: [0, 1], y: [0, 1] }, { cells: 80 })).points,
    );
    const channel = pointCloud(box([0, 10], [0, 10], [0, 2.5]), { spacing: 0.5, periodic: ["x", "z"] });
    expect([channel.pointCount, channel.boundaries]).toEqual([20 * 21 * 5, ["bottom", "top"]]);
    expect(pointCloud(grid({ x: [0, 1] }, { cells: 2 })).points).toEqual([[0], [0.5], [1]]);
  });

  it("lists a corner once for each face", () => {
    const { data } = pointCloud(difference(cube, ball([1, 1, 1], 0.63)), { spacing: 0.2 });
    const there = entriesOfWalls(data.walls).filter(({ point }) =>
      pointOf(data, point).every((x, k) => Math.abs(x - [1, 1, 0.37][k]) < 1e-12),
    );
    expect(there.map(({ name }) => name)).toEqual(["right", "top", "hole"]);
  });

  it("names walls by text, and jitters by seed", () => {
    const [a, b, c] = [1, 1, 2].map((seed) =>
      pointCloud(square, { spacing: 0.1, jitter: 0.2, seed, boundaries: { inlet: "x == 0" } }),
    );
    expect([...a.data.walls.get("inlet").normals[0]]).toEqual(Array(11).fill(-1));
    expect(a.points).toEqual(b.points);
    expect(a.points).not.toEqual(c.points);
  });

  it("refuses what it cannot fill", () => {
    expect(() => pointCloud(cube, { spacing: 1e-4 })).toThrow(/larger spacing/);
    expect(() => pointCloud(difference(square, disk([0, 0], 3)))).toThrow(/empty/);
    expect(() => pointCloud(disk([0, 0], 1), { periodic: "x" })).toThrow(/flat and alike/);
    expect(() => pointCloud(implicitShape("x^2 + y^2 < 1", [[-2, 2], [-2, 2]]))).toThrow(/comparison/); // prettier-ignore
    expect(() => union(cube, square)).toThrow(/2D and 3D/);
    expect(() => triangulate(difference(cube, ball([0, 0, 0], 0.5)))).toThrow(/pointCloud/);
  });
});
