import {
  bdf,
  compactDifference,
  discontinuousGalerkin,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  meshfree,
  pde,
  simulate,
  spectral,
  splineCollocation,
} from "pdebook";
import { expect } from "vitest";

/** An entry, and those of its options that only change how drift is taken. */
const withDriftVariants = (entry, variants) => [
  { driftOrder: entry.order, ...entry },
  ...Object.entries(variants).map(([name, [space, driftOrder]]) => ({
    ...entry,
    name: `${entry.name} ${name}`,
    space,
    driftOrder,
    isDriftVariant: true,
  })),
];

const STENCILS = ["threads", "sweeps", "3D", "highDerivatives", "transport", "degenerateWalls", "thinLayers"];
const SECOND_ORDER = [...STENCILS, "conservation", "reflection"];
const elements = (order, coarser, ...more) => ({
  order,
  coarser,
  time: bdf({ tolerance: 10 ** (-3 - 2 * order) }),
  has: ["threads", "degenerateWalls", "thinLayers", "conservation", "reflection", ...more],
});

/**
 * Every space scheme, for the shared suite. `order` is that for diffusion and `driftOrder` that for drift; `Infinity`
 * is faster than any power. `time` replaces the explicit steps under which orders are measured, and
 * `coarser` divides the cells, for a scheme that has several unknowns in each or short stable steps. `mask` is that of its grids,
 * and `wallOrder` the order of values on walls, if that is lower. `has` lists the
 * optional parts of the contract that it meets:
 * - `conservation`: of mass, to round-off
 * - `threads`: it can use several; `sweeps`: it takes several Euler steps in one pass over memory
 * - `3D`
 * - `highDerivatives`: third and fourth ones, on a periodic axis
 * - `transport`: through walls, of a field that does not diffuse
 * - `reflection`: from walls, of a wave that two fields carry
 * - `degenerateWalls`: on which the diffusivity vanishes
 * - `thinLayers`: it stays bounded where a boundary layer is thinner than a cell
 */
export const SPACE_SCHEMES = [
  ...withDriftVariants(
    { name: "finiteVolume", space: finiteVolume(), order: 2, has: SECOND_ORDER },
    {
      central: [finiteVolume({ drift: "central" }), 2],
      upwind: [finiteVolume({ drift: "upwind" }), 1],
      vanLeer: [finiteVolume({ limiter: "vanLeer" }), 2],
    },
  ),
  ...withDriftVariants(
    {
      name: "finiteVolume masked",
      space: finiteVolume(),
      mask: "1",
      order: 2,
      wallOrder: 1,
      has: SECOND_ORDER.filter((part) => part !== "highDerivatives"),
    },
    {},
  ),
  ...withDriftVariants(
    { name: "finiteDifference 2", space: finiteDifference(), order: 2, has: SECOND_ORDER },
    { wide: [finiteDifference({ drift: "wide" }), 2], upwind: [finiteDifference({ drift: "upwind" }), 1] },
  ),
  ...withDriftVariants(
    { name: "finiteDifference 4", space: finiteDifference({ order: 4 }), order: 4, has: STENCILS },
    { upwind: [finiteDifference({ order: 4, drift: "upwind" }), 3] },
  ),
  ...withDriftVariants(
    { name: "finiteDifference 6", space: finiteDifference({ order: 6 }), order: 6, has: STENCILS },
    {},
  ),
  ...withDriftVariants(
    {
      name: "compactDifference",
      space: compactDifference(),
      order: 6,
      coarser: 2,
      has: ["3D", "highDerivatives", "transport"],
    },
    { upwind: [compactDifference({ drift: "upwind" }), 5] },
  ),
  ...withDriftVariants(
    {
      name: "spectral",
      space: spectral(),
      order: Infinity,
      // Chebyshev points crowd too closely for explicit steps.
      time: bdf({ tolerance: 1e-12 }),
      has: ["3D", "highDerivatives", "transport", "reflection"],
    },
    {},
  ),
  ...[2, 4].flatMap((order) =>
    withDriftVariants(
      {
        name: `meshfree ${order}`,
        space: meshfree({ order }),
        order,
        // Errors of opposite sign from walls and inside hide order 4 over one doubling.
        doublings: order / 2,
        has: ["threads", "highDerivatives", "transport", ...(order === 2 ? ["3D"] : [])],
      },
      {},
    ),
  ),
  ...withDriftVariants(
    { name: "finiteElement 1", space: finiteElement(), ...elements(2, 2, "3D", "transport") },
    { streamline: [finiteElement({ drift: "streamline" }), 2] },
  ),
  // Without diffusion or stabilisation, continuous elements of even degree lose an order.
  ...withDriftVariants(
    { name: "finiteElement 2", space: finiteElement({ degree: 2 }), ...elements(3, 4) },
    {},
  ),
  ...withDriftVariants(
    {
      name: "discontinuousGalerkin 2",
      space: discontinuousGalerkin({ degree: 2 }),
      ...elements(3, 4, "transport"),
    },
    {},
  ),
  ...withDriftVariants(
    {
      name: "splineCollocation 5",
      space: splineCollocation({ degree: 5 }),
      order: 6,
      coarser: 8,
      time: bdf({ tolerance: 1e-11 }),
      // Quintics that are smooth across tetrahedra fall short of that order. Their own tests hold 3D.
      has: ["transport", "degenerateWalls", "thinLayers"],
    },
    {},
  ),
];

/** Expects the error to fall at least about as fast as `order` says when the resolution doubles. */
export async function expectOrder(order, errorAt, coarse, { exactly = false, doublings = 1 } = {}) {
  // No power can be read off errors that reach round-off, so half the resolution must all but do that.
  if (order === Infinity) return expect(await errorAt(Math.max(coarse / 2, 12))).toBeLessThan(1e-9);
  const errors = [await errorAt(coarse), await errorAt(2 ** doublings * coarse)];
  const observed = Math.log2(errors[0] / errors[1]) / doublings;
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
