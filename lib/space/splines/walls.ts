// The boundary conditions of a spline scheme, piece by piece.
import { InputError } from "../../common/errors.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { boundaryConditions } from "../../equation/conditions.js";
import type { Scope } from "../../equation/scope.js";
import { curvedFacetsOf } from "../../mesh/curved-facets.js";
import { joinedWalls } from "../../mesh/grid.js";
import { checkConditionCount } from "../grid/support.js";
import { type Closing, WallConditions } from "../meshfree/conditions.js";
import type { WallPiece } from "./corners.js";
import { CurvedStations } from "./curved-stations.js";
import type { SplineSpace } from "./space.js";
import type { Stations } from "./stations.js";

/** By the trace inequality, diffusion is stable with a value down to height / (degree (degree + 1)). This part of it is used. */
const DEEPEST = 0.8;

/** Facets that share their conditions. */
export interface Wall extends WallPiece {
  readonly closings: readonly Closing[];
  /** Where least squares takes its conditions: on the true wall, if that is curved. */
  readonly curved: Stations;
  /** Where a field that evolves takes a value. Deep within a cell, that would make the part beyond grow. */
  readonly shallow: Stations;
}

/** The walls of a mesh. Where a facet has several names, a condition stated for one of them wins over `all`. */
export function wallsOf(space: SplineSpace, scope: Scope, laws: readonly BalanceLaw[]): Wall[] {
  const { mesh } = space;
  const inner = [...scope.model.boundary.keys()].find((name) => mesh.interfaces.has(name));
  if (inner)
    throw new InputError(
      `Splines are smooth across "${inner}", so it can take no condition. discontinuousGalerkin() can.`,
    );
  const stated = boundaryConditions(scope, laws, [...mesh.walls.keys()], joinedWalls(mesh.axes));
  checkConditionCount(laws, mesh.axes, stated.values());
  const namesOf = new Map<number, string[]>();
  for (const name of mesh.walls.keys())
    for (const slot of space.slotsOf(name)) namesOf.set(slot, [...(namesOf.get(slot) ?? []), name]);
  const pieces = new Map<string, { names: string[]; slots: number[] }>();
  for (const [slot, names] of namesOf) {
    const piece = pieces.get(names.join()) ?? { names, slots: [] };
    pieces.set(names.join(), piece);
    piece.slots.push(slot);
  }
  const shared = new Set((scope.model.boundary.get("all") ?? []).map(({ span }) => span));
  const [curveOver, { degree }] = [curvedFacetsOf(mesh), space.scheme];
  return [...pieces.values()].map(({ names, slots }) => {
    const at = space.onFacets(slots);
    const all = names.flatMap((name) => [...(stated.get(name) ?? [])]);
    const own = all.filter(([, { span }]) => !shared.has(span));
    const clash = own.find(([field, { residual }]) =>
      own.some(([other, rival]) => other === field && rival.residual !== residual),
    );
    if (clash)
      throw new InputError(
        `The boundaries ${names.join(" and ")} overlap, and give ${clash[0]} different conditions. Remove one.`,
      );
    const across = scope.axes.filter((_, axis) =>
      slots.some((_, member) => Math.abs(at.normal(member, axis)) > 1e-9),
    );
    const closings = new WallConditions(scope, laws, names[0], across, new Map([...all, ...own])).closings();
    const curves = slots.map((_, member) => curveOver(at.verticesOf(member)));
    const [curved, shallow] = [Infinity, DEEPEST / (degree * (degree + 1))].map((deepest) =>
      curves.some(Boolean) ? new CurvedStations(at, curves, deepest) : at,
    );
    return {
      at,
      curves,
      curved,
      shallow,
      closings,
      kinds: closings.map(({ kind }) => kind === "value").join(),
    };
  });
}
