import { finiteDifference, finiteVolume, grid, pde, simulate } from "pdebook";
import { expect } from "vitest";

/** Every space scheme, with its order for diffusion and for drift. */
export const SPACE_SCHEMES = [
  { name: "finiteVolume", space: finiteVolume(), order: 2, driftOrder: 2, conservative: true },
  {
    name: "finiteVolume central",
    space: finiteVolume({ drift: "central" }),
    order: 2,
    driftOrder: 2,
    conservative: true,
  },
  {
    name: "finiteVolume upwind",
    space: finiteVolume({ drift: "upwind" }),
    order: 2,
    driftOrder: 1,
    conservative: true,
  },
  {
    name: "finiteVolume vanLeer",
    space: finiteVolume({ limiter: "vanLeer" }),
    order: 2,
    driftOrder: 2,
    conservative: true,
  },
  { name: "finiteDifference 2", space: finiteDifference(), order: 2, driftOrder: 2, conservative: true },
  {
    name: "finiteDifference 2 wide",
    space: finiteDifference({ drift: "wide" }),
    order: 2,
    driftOrder: 2,
    conservative: true,
  },
  {
    name: "finiteDifference 2 upwind",
    space: finiteDifference({ drift: "upwind" }),
    order: 2,
    driftOrder: 1,
    conservative: true,
  },
  { name: "finiteDifference 4", space: finiteDifference({ order: 4 }), order: 4, driftOrder: 4 },
  {
    name: "finiteDifference 4 upwind",
    space: finiteDifference({ order: 4, drift: "upwind" }),
    order: 4,
    driftOrder: 3,
  },
  { name: "finiteDifference 6", space: finiteDifference({ order: 6 }), order: 6, driftOrder: 6 },
];

/** Expects the error to fall at least about as fast as `order` says when the resolution doubles. */
export async function expectOrder(order, errorAt, coarse, { exactly = false } = {}) {
  const errors = [await errorAt(coarse), await errorAt(2 * coarse)];
  const observed = Math.log2(errors[0] / errors[1]);
  const label = `errors ${errors.join(", ")}`;
  expect(observed, label).toBeGreaterThan(order * 0.92 - 0.05);
  if (exactly) expect(observed, label).toBeLessThan(order * 1.08 + 0.05);
}

/** The largest difference between two lists. */
export function gap(a, b) {
  expect(a.length).toBe(b.length);
  return a.reduce((most, value, k) => Math.max(most, Math.abs(value - b[k])), 0);
}

/** A seeded source of numbers in [0, 1). */
export function seeded(seed) {
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

/** A simulation of one line of text, for tests about something else. */
export function heat(changes = {}, options = {}, mesh = grid({ x: [0, 1] }, { cells: 20 })) {
  return simulate(
    mesh,
    pde({ equations: "dt(u) = laplace(u)", initial: { u: "cos(pi*x)" }, ...changes }),
    options,
  );
}
