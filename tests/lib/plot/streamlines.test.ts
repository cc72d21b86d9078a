import { difference, disk, finiteElement, grid, pde, plot, rectangle, solve, triangulate } from "pdebook";
import { expect, it } from "vitest";
import { heat } from "../../support/numerics";

const square = heat({}, {}, grid({ x: [-1, 1], y: [-1, 1] }, { cells: 8 }));
const linesOf = (field, options = {}) =>
  plot(field, { kind: "streamlines", ...options }).panels[0].layers[0].lines;

it("draws a rotation as closed circles, one gap apart, that run with it", () => {
  const circles = linesOf(square.field("[-y, x]"), { spacing: 0.2 }).filter(
    (line) => Math.hypot(...line[0]) < 0.98,
  );
  for (const line of circles) {
    expect(line.at(-1)).toEqual(line[0]);
    expect(Math.max(...line.map((at) => Math.abs(Math.hypot(...at) - Math.hypot(...line[0]))))).toBeLessThan(
      1e-3,
    );
    expect(line[0][0] * line[1][1] - line[0][1] * line[1][0]).toBeGreaterThan(0);
  }
  const radii = circles.map((line) => Math.hypot(...line[0])).sort();
  expect(radii.length).toBeGreaterThanOrEqual(4);
  radii.slice(1).forEach((radius, k) => expect(radius - radii[k]).toBeCloseTo(0.2, 2));
});

it("ends lines at a sink, within the part that is shown", () => {
  const places = linesOf(square.field("[-x - 5*y, 5*x - y]"), { xRange: [-0.5, 2] }).flat();
  expect(places.length).toBeGreaterThan(500);
  expect(places.filter(([x, y]) => x < -0.5 - 1e-12 || x > 1 + 1e-12 || Math.abs(y) > 1 + 1e-12)).toEqual([]);
});

it("leads a flow on elements round a hole", async () => {
  const mesh = triangulate(difference(rectangle([-3, 3], [-2, 2]), disk([0, 0], 1)), { size: 0.4 });
  const exact = (x, y) => y - y / (x * x + y * y);
  const model = pde({ equations: "laplace(psi) = 0", boundary: { all: "psi = y - y/(x^2 + y^2)" } });
  const flow = (await solve(mesh, model, { space: finiteElement({ degree: 2 }) })).field("curl(psi)");
  const lines = linesOf(flow);
  expect(lines.length).toBeGreaterThan(10);
  expect(Math.min(...lines.flat().map((at) => Math.hypot(...at)))).toBeGreaterThan(0.98);
  const strays = lines.flatMap((line) => line.map((at) => Math.abs(exact(...at) - exact(...line[0]))));
  expect(Math.max(...strays)).toBeLessThan(0.02);
});

it("says that still water has none, and refuses what it cannot draw", async () => {
  const spec = await plot(square.field("[0, 0]"), { kind: "streamlines" }).toVegaLite();
  expect(spec.title.subtitle).toEqual(["[0, 0] has no streamlines"]);
  expect(() => linesOf(square.field("u"))).toThrow(/Streamlines need a vector/);
  expect(() => linesOf(square.field("[1, 0]"), { spacing: 1e-5 })).toThrow(/at least 0.02/);
});
