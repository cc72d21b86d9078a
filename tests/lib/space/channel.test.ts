import { backwardEuler, finiteDifference, finiteVolume, grid, pde, simulate, solve } from "pdebook";
import { expect, test } from "vitest";
import { gap } from "../../support/numerics.js";

const coupled = (more = "0") =>
  pde({
    equations: [`w_t = div((k + y)*grad(w)) + c + ${more}`, "laplace(psi) = -w", "c_t = laplace(c) - psi_y"],
    parameters: { k: 1 },
    initial: { w: "random()", c: "random()" },
    boundary: { bottom: ["psi = 0", "dn(psi) = 1"], top: ["psi = 1", "w = 0", "dn(c) + 3*c = 1"] },
  });
const layer = (cells, periodic = "x") => grid({ x: [0, 2], y: [0, 1] }, { cells, periodic });

async function stepped(mesh, model, space, solver) {
  const sim = simulate(mesh, model, { space, time: backwardEuler({ dt: 0.01, solver }) });
  await sim.step(2);
  sim.set({ k: 2 });
  await sim.run({ until: 0.035 });
  return sim.fields.flatMap((name) => [...sim.field(name).values]);
}

test.each([
  ["cells", [12, 7], finiteVolume()],
  ["an odd count of nodes", [11, 6], finiteDifference()],
])("transforms along a channel agree with a factorisation on %s", async (_, cells, space) => {
  const [fast, plain] = [
    await stepped(layer(cells), coupled(), space, "transform"),
    await stepped(layer(cells), coupled(), space, "lu"),
  ];
  expect(gap(fast, plain)).toBeLessThan(1e-10);
});

test.each(["w_x", "sin(pi*x)*w"])("they decline the term %s", async (term) => {
  const steps = stepped(layer([8, 4]), coupled(term), finiteVolume({ drift: "central" }), "transform");
  await expect(steps).rejects.toThrow(/transforms need/);
});

test("they decline a singular pair of fields", async () => {
  const model = pde({ equations: ["laplace(a) = a - b + 1", "laplace(b) = b - a"] });
  await expect(solve(layer([8, 4]), model)).rejects.toThrow(/singular|no solution/);
});
