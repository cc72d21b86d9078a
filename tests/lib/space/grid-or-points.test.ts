// One model object runs on a grid and on points. Only the mesh and the scheme differ.
import { finiteDifference, grid, meshfree, pde, pointCloud, rectangle, rk4, simulate, solve } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics";

const threads = 1;
const onGrid = (side, cells) => grid({ x: [0, side], y: [0, side] }, { cells });
const onPoints = (side, cells) => pointCloud(rectangle([0, side], [0, side]), { spacing: side / cells });

describe("the driven cavity at Re = 100", () => {
  const cavity = pde({
    equations: ["dot(v, grad(v)) - laplace(v)/100 = -grad(P)", "div(v) = 0"],
    fields: { v: "vector" },
    boundary: { all: "v = 0", top: "v = [1, 0]" },
  });
  // Converged values: v.x at three places on x = 0.5, and v.y at three on y = 0.5.
  const known = [0.2365, -0.214, -0.1577, -0.2536, 0.0575, 0.1796];

  test.each([
    ["a grid", onGrid, finiteDifference()],
    ["points", onPoints, meshfree()],
  ])("nears the known centre lines on %s", async (_, meshOf, space) => {
    const missAt = async (cells) => {
      const flow = await solve(meshOf(1, cells), cavity, { space, threads });
      const [across, up] = ["v.x", "v.y"].map((name) => flow.field(name));
      const found = [
        ...[109, 58, 36].map((k) => across.at(0.5, k / 128)),
        ...[103, 64, 30].map((k) => up.at(k / 128, 0.5)),
      ];
      return gap(found, known);
    };
    await expectOrder(2, missAt, 16);
  });
});

describe("an active polar fluid", () => {
  const active = pde({
    equations: [
      "dt(p) + dot(v, grad(p)) = h/gamma - nu*u*p + lambda*dmu*p + w*p",
      "div(sigma) = grad(P)",
      "div(v) = 0",
    ],
    fields: { p: "unit vector", v: "vector" },
    parameters: { nu: -0.5, gamma: 0.1, zeta: 0.07, lambda: 0.1, dmu: -1 },
    definitions: {
      u: "(grad(v) + transpose(grad(v)))/2",
      w: "(grad(v) - transpose(grad(v)))/2",
      hpar: "-gamma*(lambda*dmu - nu*dot(p, u*p))",
      h: "hpar*p + cross(p, laplace(p))*[-p.y, p.x]",
      sigma: `2*u - zeta*dmu*(outer(p, p) - identity/2) + nu/2*(outer(p, h) + outer(h, p) - hpar*identity)
        + (outer(p, h) - outer(h, p))/2 - transpose(grad(p))*grad(p)`,
      g: "2*pi*(cos(x/5 - 1) - sin(y/5 - 1))",
    },
    initial: { p: "[sin(g), cos(g)]" },
    boundary: { all: ["v = 0", "p = [sin(g), cos(g)]"] },
  });
  const methods = [
    ["a grid", onGrid, finiteDifference()],
    ["moving points", onPoints, meshfree({ move: "v", remesh: false })],
  ];
  // From a spectral computation: v.x and then v.y on x = 5, at the start.
  const heights = [1, 2.5, 5, 7.5, 9];
  const known = [0.07075, -0.02238, -0.02784, -0.03306, -0.00219, -0.00472, 0.01754, 0.00549, 0.00265, -0.00207]; // prettier-ignore

  test.each(methods)("nears the known flow on %s", async (_, meshOf, space) => {
    const missAt = (cells) => {
      const v = simulate(meshOf(10, cells), active, { space, threads }).field("v");
      return gap(
        ["x", "y"].flatMap((axis) => heights.map((y) => v.component(axis).at(5, y))),
        known,
      );
    };
    await expectOrder(1.8, missAt, 24);
  });

  test("turns its filaments alike on both", async () => {
    const sims = methods.map(([, meshOf, space]) =>
      simulate(meshOf(10, 24), active, { space, time: rk4({ dt: 0.005 }), threads }),
    );
    const start = sims[0].field("p.x");
    for (const sim of sims) await sim.run({ until: 0.05, progress: false });
    const [fixed, carried] = sims.map((sim) => sim.field("p.x"));
    expect(fixed.error(carried)).toBeLessThan(0.1 * fixed.error(start));
  });
});
