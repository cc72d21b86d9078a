// One model text under all eight space schemes.
import { bdf, grid, pde, simulate, solve } from "pdebook";
import { describe, it } from "vitest";
import { expectOrder, SPACE_SCHEMES } from "../../support/numerics";

/** The first entry of each scheme has its default options. */
const SCHEMES = SPACE_SCHEMES.filter(
  ({ name }, at) =>
    SPACE_SCHEMES.findIndex((other) => other.name.split(" ")[0] === name.split(" ")[0]) === at,
);

// The sources are worked out by hand, so that a slip in the symbolic derivatives cannot cancel.
const steady = pde({
  equations: "-div((1 + u^2)*grad(u)) + u^3 = source",
  definitions: {
    exact: "0.5*sin(2*x + y + 0.3)",
    slope: "0.5*cos(2*x + y + 0.3)",
    source: "5*(1 + exact^2)*exact - 10*exact*slope^2 + exact^3",
  },
  boundary: {
    left: "u = exact",
    right: "dn(u) + 2*u = 2*slope + 2*exact",
    bottom: "dn(u) = -slope",
    top: "flux(u) = -(1 + exact^2)*slope",
  },
});

const evolving = pde({
  equations: ["dt(n) = 0.5*laplace(n) - div(n*grad(c)) + n*(1 - n) + f", "dt(c) = laplace(c) - c + n + g"],
  definitions: {
    N: "1 + 0.5*sin(3*x - 2*t)",
    C: "0.5*cos(2*x + t)",
    f: "-cos(3*x - 2*t) + 2.25*sin(3*x - 2*t) - 1.5*cos(3*x - 2*t)*sin(2*x + t) - 4*N*C - N*(1 - N)",
    g: "-0.5*sin(2*x + t) + 5*C - N",
  },
  initial: { n: "N", c: "C" },
  boundary: {
    left: ["n = N", "dn(c) + c = sin(t) + C"],
    right: ["flux(n) = -0.75*cos(3 - 2*t) - N*sin(2 + t)", "c = C"],
  },
});

describe.each(SCHEMES)("$name", ({ space, order, coarser = 1 }) => {
  it("has its order on a nonlinear steady problem with four kinds of wall", async () => {
    const errorAt = async (cells) => {
      const mesh = grid({ x: [0, 1], y: [0, 1] }, { cells: Math.ceil(cells / coarser) });
      return (await solve(mesh, steady, { space, threads: 1 })).field("u").error("exact");
    };
    await expectOrder(order, errorAt, order === Infinity ? 36 : 16);
  });

  it("has its order on a chemotaxis system with moving wall values", async () => {
    const errorAt = async (cells) => {
      const sim = simulate(grid({ x: [0, 1] }, { cells: Math.ceil(cells / coarser) }), evolving, {
        space,
        time: bdf({ tolerance: Math.max(10 ** (-3 - 2 * order), 1e-12) }),
      });
      await sim.run({ until: 0.2 });
      return Math.hypot(sim.field("n").error("N"), sim.field("c").error("C"));
    };
    await expectOrder(order, errorAt, 32);
  });
});
