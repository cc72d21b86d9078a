// Whether and how a simulation is split over the ranks of an MPI job.
import { InputError } from "../common/errors.js";
import { ZERO } from "../equation/expression.js";
import type { Model } from "../equation/model.js";
import { balanceLaws } from "../equation/problem.js";
import { type AnyMesh, type Domain, domainOf, scopeOn } from "../mesh/domain.js";
import { Grid } from "../mesh/grid.js";
import { maskOfSlab, type Slab, slabOf } from "../mesh/slab.js";
import { mpi, sharingRanks } from "../runtime/ranks.js";
import type { SpaceScheme } from "../space/discretization.js";
import { GridPoints } from "../space/grid/points.js";
import { stencilMethodOf } from "../space/registry.js";
import type { TimeScheme } from "../time/stepper.js";

/** The default scheme is among them, since it stays explicit on slabs. */
const EXPLICIT_METHODS = ["rungeKutta", "rkc", "adams", "difference", "automatic"];
/** A slab has at least this many layers for each order of its scheme, so that a wall's formulas stay within it. */
const LAYERS_PER_ORDER = 2;

/** Refuses something under mpirun. */
export function cannotSplit(what: string, advice: string): InputError {
  return new InputError(
    `${what} cannot be split over ${sharingRanks()} ranks. ${advice}, or run the whole of it on each rank with split: false.`,
  );
}

function checkExplicit(time: TimeScheme & { parts?: readonly { time: TimeScheme }[] }): void {
  if (time.parts) for (const part of time.parts) checkExplicit(part.time);
  else if (!EXPLICIT_METHODS.includes(time.method))
    throw cannotSplit(`The time scheme, ${time.description},`, "Use an explicit one such as rk4() or rkc()");
}

/** This rank's slab. There is none outside mpirun, or of a grid that is too small to gain from being cut. */
export function slabFor(mesh: AnyMesh, space: SpaceScheme, time?: TimeScheme): Slab | undefined {
  if (sharingRanks() === 1 || mesh.axes.length === 1) return undefined;
  if (!(mesh instanceof Grid))
    throw cannotSplit("A mesh that is no grid", "Use grid(), with a mask for a shape");
  const method = stencilMethodOf(space);
  if (!method)
    throw cannotSplit(`The space scheme, ${space.description},`, "Use finiteVolume() or finiteDifference()");
  if (time) checkExplicit(time);
  const { shape } = new GridPoints(mesh.axes, method.centring, method.order);
  const least = Math.max(LAYERS_PER_ORDER * method.order, 2 * (method.reach ?? 0));
  return shape[shape.length - 1] < least * sharingRanks() ? undefined : slabOf(mpi(), mesh, shape, least);
}

/** The part of a mesh that this rank works on. */
export function domainFor(mesh: AnyMesh, model: Model, slab?: Slab): Domain {
  const whole = domainOf(mesh);
  if (!slab) return whole;
  const constraint = balanceLaws(scopeOn(model.text, whole), false).find(({ mass }) => mass === ZERO);
  if (constraint)
    throw cannotSplit(`The equation "${constraint.span.text}" has no time derivative, so it`, "Give it one");
  return { ...whole, slab, mask: whole.mask && maskOfSlab(whole.axes, whole.mask, slab) };
}
