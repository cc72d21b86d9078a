import { finiteDifference, finiteVolume, grid, pde, simulate } from "pdebook";
import { expect, it } from "vitest";

const start = (mesh, u, space?) => simulate(mesh, pde({ equations: "u_t = -u", initial: { u } }), { space });
const square = (cells, options = {}) => grid({ x: [0, 1], y: [0, 1] }, { cells, ...options });
const formula = "sin(2*x + y)";

it.each([
  [2, finiteVolume()],
  [4, finiteDifference({ order: 4 })],
])("carries a field to another mesh with order %i", (order, space) => {
  const [coarse, fine] = [16, 32].map((cells) =>
    start(square(75), start(square(cells), formula, space).field("u"), finiteDifference())
      .field("u")
      .error(formula),
  );
  expect(Math.abs(Math.log2(coarse / fine) - order)).toBeLessThan(0.3);
});

it("sets and compares fields across meshes, and matches axes by name", () => {
  const source = start(grid({ a: [0, 1], b: [0, 2] }, { cells: 8 }), "a + 3*b").field("u");
  const sim = start(grid({ b: [1, 2], a: [0, 1] }, { cells: 11 }), 0);
  expect(sim.field("u").error(source, "L1")).toBeCloseTo(5, 12);
  sim.set({ u: source });
  expect(sim.field("u").error("a + 3*b", "max")).toBeLessThan(1e-13);
});

it("refuses a field that does not cover the mesh", () => {
  const source = start(grid({ x: [0, 1] }, { periodic: true }), 1).field("u");
  expect(() => start(grid({ x: [0, 2] }), source)).toThrow(/initial.u is a field on x in \[0, 1\].*\[0, 2\]/);
  expect(() => start(square(4), 0).field("u").error(source)).toThrow(/over x, but this mesh has x and y/);
});

it("finds connected regions, which join across periodic ends", () => {
  const bands = "2*(x < 0.1 or x > 0.7) + (0.3 < x < 0.5 and y < 0.3)";
  const regions = (options, bounds) => start(square(10, options), bands).field("u").regions(bounds);
  const near = (values) => values.map((value) => expect.closeTo(value, 12));
  expect(regions({}, { above: 0.5 }).column("size")).toEqual(near([0.3, 0.1, 0.06]));
  expect(regions({ periodic: "x" }, { above: 0.5 }).column("integral")).toEqual(near([0.8, 0.06]));
  expect(regions({}, { above: 0.5, below: 1.5 }).length).toBe(1);
  expect(regions({}, { above: 2 }).length).toBe(0);
  expect(() => regions({}, {})).toThrow(/needs a bound/);
});
