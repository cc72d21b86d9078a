// What every scheme that has a pressure does alike.
import { type BalanceLaw, withTerms } from "../equation/balance.js";
import { ZERO } from "../equation/expression.js";
import { flowOf } from "../equation/flow.js";
import type { Axis } from "../mesh/grid.js";
import type { FlowFields } from "./system.js";

/** The flow of some laws, by the positions of its fields. */
export function flowFieldsOf(laws: readonly BalanceLaw[], axes: readonly Axis[]): FlowFields | undefined {
  const flow = flowOf(laws);
  const positionOf = (name: string): number => laws.findIndex(({ field }) => field === name);
  return (
    flow && {
      pressure: positionOf(flow.pressure),
      velocities: flow.velocities.map(positionOf),
      isProjected: laws[positionOf(flow.velocities[0])].mass !== ZERO,
      length: Math.min(...axes.map(({ from, to }) => to - from)),
    }
  );
}

/** The laws of a projection, in which nothing but the pressure moves the velocities. */
export function projecting(laws: readonly BalanceLaw[]): BalanceLaw[] {
  return laws.map((law) => (law.push && law.mass !== ZERO ? withTerms(law, [], law.fluxes.length) : law));
}
