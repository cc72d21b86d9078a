import * as pdebook from "pdebook";
import { expect, it } from "vitest";

const { convergence, crankNicolson, grid, pde, simulate } = pdebook;
const rod = grid({ x: [0, 1] }, { cells: 48 });
// An Euler equation, whose first mode between free ends is known.
const mode = "sqrt(1 + x)*(cos(k*log(1 + x)) - sin(k*log(1 + x))/(2*k))";
const string = pde({
  equations: "u_tt = (1 + x)^2*u_xx",
  parameters: { k: Math.PI / Math.LN2 },
  initial: { u: mode, u_t: 0 },
});

it.each(["finiteVolume", "finiteDifference", "compactDifference", "finiteElement", "discontinuousGalerkin"])(
  "leaves the ends of an uneven string free under %s",
  async (name) => {
    const sim = simulate(rod, string, { space: pdebook[name](), time: crankNicolson({ dt: 0.004 }) });
    await sim.run({ until: 1 });
    expect(sim.field("u").error(`cos(sqrt(k^2 + 1/4)*t)*${mode}`, "max")).toBeLessThan(5e-3);
  },
);

it("forces such ends for a manufactured solution", async () => {
  const study = await convergence(rod, string, {
    cells: [16, 32],
    until: 0.5,
    manufactured: { u: "sin(x + t)" },
  });
  expect(study.orders("u").at(-1)).toBeCloseTo(2, 0);
});
