// The boundary conditions of a spline scheme, piece by piece.
import { InputError } from "../../common/errors.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { boundaryConditions } from "../../equation/conditions.js";
import type { Scope } from "../../equation/scope.js";
import { joinedWalls } from "../../mesh/grid.js";
import { checkConditionCount } from "../grid/support.js";
import { type Closing, WallConditions } from "../meshfree/conditions.js";
import type { WallPiece } from "./corners.js";
import type { SplineSpace } from "./space.js";

/** Facets that share their conditions. */
export interface Wall extends WallPiece {
  readonly closings: readonly Closing[];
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
    return { at, closings, kinds: closings.map(({ kind }) => kind === "value").join() };
  });
}
