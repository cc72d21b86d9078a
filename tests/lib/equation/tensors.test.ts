// Unit vectors, tensor fields, and three components on a mesh with fewer axes.
import {
  bdf,
  convergence,
  finiteDifference,
  finiteElement,
  finiteVolume,
  forwardEuler,
  grid,
  imex,
  meshfree,
  pde,
  rk4,
  simulate,
  solve,
  splitting,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, SPACE_SCHEMES } from "../../support/numerics";

const UNIT = [0, 1];
const line = (cells) => grid({ x: [0, Math.PI] }, { cells });

async function after(mesh, model, options, until) {
  const sim = simulate(mesh, model, { threads: 1, ...options });
  await sim.run({ until, progress: false });
  return sim;
}

describe("a unit vector", () => {
  // Its angle obeys the heat equation.
  const turning = pde({
    equations: "dt(m) = laplace(m)",
    fields: { m: "unit vector" },
    dimensions: 3,
    definitions: { q: "exp(-t)*cos(x)" },
    initial: { m: ["3*cos(q)", 0, "3*sin(q)"] },
  });

  test.each(SPACE_SCHEMES.filter(({ isDriftVariant, order }) => !isDriftVariant && order <= 3))(
    "keeps its length, and the order of $name",
    async ({ space, order }) => {
      const errorAt = async (cells) => {
        const sim = await after(line(cells), turning, { space, tolerance: 1e-8 }, 0.3);
        expect(sim.field("norm(m)").error(1, "max")).toBeLessThan(1e-15);
        return sim.field("m.z").error("sin(q)");
      };
      await expectOrder(order, errorAt, 12);
    },
  );

  test.each([[rk4, 4], [imex, 2], [bdf, 2]])("keeps the order in time: %#", async (scheme, order) => {
    // The angle to a field along x falls as d(angle)/dt = -sin(angle).
    const model = pde({ equations: "dt(m) = [1, 0, 0]", fields: { m: "unit vector" }, dimensions: 3, initial: { m: [0, 1, 0] } });
    const errorAt = async (steps) => (await after(line(2), model, { time: scheme({ dt: 1 / steps }) }, 1)).field("m.x").error("tanh(t)");
    await expectOrder(order, errorAt, 20);
  }); // prettier-ignore

  test("turns evenly between two walls in a steady problem", async () => {
    const model = turning.with({
      initial: { m: ["pi - x", "x", 0.3] },
      boundary: { left: "m = [1, 0, 0]", right: "m = [0, 1, 0]" },
    });
    expect((await solve(line(20), model)).field("m.y").error("sin(x/2)")).toBeLessThan(1e-4);
  });

  test("precesses in the right sense", async () => {
    const model = turning.with({ equations: "dt(m) = -cross(m, [0, 0, 1])", initial: { m: [1, 0, 0] } });
    expect((await after(line(2), model, {}, 1)).value("mean(m.y)")).toBeCloseTo(Math.sin(1), 4);
  });

  test("needs a direction everywhere, and an equation of first order", () => {
    expect(() => simulate(line(4), turning.with({ initial: { m: ["x > 1", 0, 0] } }))).toThrow(
      /zero at x = /,
    );
    expect(() => simulate(line(4), turning.with({ equations: "m_tt = laplace(m)" }))).toThrow(
      /first order in time/,
    );
  });
});

describe("a tensor field", () => {
  const box = grid({ x: UNIT, y: UNIT }, { cells: 4 });

  test.each(["tensor", "symmetric tensor"])(
    "as a %s settles at the stretch of a polymer in shear",
    async (kind) => {
      const model = pde({
        equations: "dt(C) = L*C + C*transpose(L) - (C - identity) + laplace(C)",
        fields: { C: kind },
        definitions: { L: "[[0, 2], [0, 0]]" },
        initial: { C: [[1, 0], [0, 1]] }, // prettier-ignore
      });
      const sim = await after(box, model, {}, 30);
      for (const [text, value] of [
        ["C.xx", 9],
        ["C.xy", 2],
        ["C.yx", 2],
        ["C.yy", 1],
        ["inner(C, C)", 90],
      ])
        expect(sim.value(`mean(${text})`)).toBeCloseTo(value, 3);
    },
  );

  test("converges to a manufactured solution between walls", async () => {
    const model = pde({
      equations: "laplace(Q) = Q*Q + Q",
      fields: { Q: "symmetric tensor" },
      boundary: { all: "Q = 0", top: "dn(Q) = 0" },
    });
    const manufactured = { Q: "[[sin(x + y), cos(x*y)], [cos(x*y), exp(x - y)]]/2" };
    expect(
      (await convergence(box, model, { manufactured, cells: [8, 16, 32] })).orders("Q.xy").at(-1),
    ).toBeGreaterThan(1.85);
  });

  test("refuses a start of the wrong shape", () => {
    const model = pde({ equations: "dt(C) = -C", fields: { C: "tensor" }, initial: { C: [1, 0] } });
    expect(() => simulate(box, model)).toThrow(/2 by 2 matrix is needed/);
  });
});

describe("three components on a plane", () => {
  test("curl and grad know the missing axis", () => {
    const model = pde({
      equations: "dt(B) = 0",
      fields: { B: "vector" },
      dimensions: 3,
      initial: { B: ["z", "2*x + 3*z", "5*x"] },
    });
    const sim = simulate(grid({ x: UNIT, z: UNIT }, { cells: 6 }), model, { space: finiteDifference() });
    const at = (text) => sim.field(text).at(0.5, 0.5);
    expect(
      ["curl(B).x", "curl(B).y", "curl(B).z", "dy(B.y)", "trace(identity)"]
        .map(at)
        .map((x) => Math.round(1e6 * x) / 1e6 + 0),
    ).toEqual([-3, -4, 2, 0, 3]);
  });

  test.each([finiteVolume(), finiteElement({ degree: 2 }), meshfree()])(
    "a flow along a duct sticks to its walls under $description",
    async (space) => {
      const model = pde({
        equations: ["laplace(v) + [0, 0, 1] = grad(p)", "div(v) = 0"],
        fields: { v: "vector" },
        dimensions: 3,
      });
      const flow = await solve(grid({ x: UNIT, y: UNIT }, { cells: 20 }), model, { space });
      expect(flow.field("v.z").at(0.5, 0.5)).toBeCloseTo(0.07367, 3);
    },
  );

  test("needs axes that are named x, y or z", () => {
    const model = pde({ equations: "dt(u) = 0", dimensions: 3, initial: { u: 0 } });
    expect(() => simulate(grid({ r: UNIT }), model)).toThrow(/Rename r/);
  });
});

test.each([
  ["vector", [1, 2], "norm(a)"],
  ["complex", "1 + 2*i", "abs(a)"],
])("a part of a splitting takes all of a %s field by its name", async (kind, a, size) => {
  const model = pde({ equations: ["a_t = -a", "ab_t = -ab"], fields: { a: kind }, initial: { a, ab: 1 } });
  const parts = [{ fields: "a", time: rk4({ dt: 0.01 }) }, { time: forwardEuler({ dt: 0.5 }) }];
  const time = splitting(parts, { dt: 0.5, method: "lie" });
  const sim = await after(grid({ x: UNIT, y: UNIT }, { cells: 2 }), model, { time }, 1);
  expect(sim.value(`mean(${size})`)).toBeCloseTo(Math.sqrt(5) / Math.E, 8);
  expect(sim.value("mean(ab)")).toBeCloseTo(0.25, 12);
});
