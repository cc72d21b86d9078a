// The nodes by which text speaks of parts of a mesh: regions, boundaries, the two sides of an interface, and points.
import { type Expr, extension, hasRole, less, nonlocal, variable } from "./expression.js";
import { nodesOf } from "./traverse.js";

/** The names that a mesh gives to its parts. */
export interface Places {
  readonly regions: readonly string[];
  readonly boundaries: readonly string[];
  readonly hasJunctions?: boolean;
}

export const NO_PLACES: Places = { regions: [], boundaries: [] };

/** 1 in a region and 0 elsewhere. As a comparison, it is known to jump. */
export function inRegion(name: string): Expr {
  return less(0, variable("region", name));
}

/** An integral over a boundary. */
export function boundaryIntegral(operand: Expr, name: string): Expr {
  return nonlocal("integral", operand, variable("boundary", name));
}

/** The boundary that a node integrates over, if it does. */
export function boundaryOf({ kind, args: [, place] }: Expr): string | undefined {
  return kind === "nonlocal" && place && hasRole(place, "boundary") ? place.name : undefined;
}

/** The first node with a meaning only on a boundary that stands in no integral over one. */
export function strayWallQuantity(expr: Expr): Expr | undefined {
  return nodesOf([expr], (node) => boundaryOf(node) === undefined).find(
    (node) => hasRole(node, "normal") || hasRole(node, "flux") || regionOfTrace(node) !== undefined,
  );
}

/** The refusal of such a node. */
export const ONLY_ON_BOUNDARIES =
  "This has a meaning only on a boundary: in a condition, or in integral(e, name). Elsewhere use dx(u), and a field's .at() or .within().";

/** An expression on an interface, as it is seen from a region. */
export function trace(operand: Expr, region: string): Expr {
  return extension(`trace ${region}`, { region }, 0, [operand]);
}

/** The region that a node is a trace from, if it is one. */
export function regionOfTrace(node: Expr): string | undefined {
  return node.kind === "extension" && node.key.startsWith("trace ")
    ? (node.payload as { region: string }).region
    : undefined;
}

/** Dirac's delta function of one argument. */
export function dirac(argument: Expr): Expr {
  return extension("dirac", {}, 0, [argument]);
}

/** Whether a node is a delta function. */
export function isDirac(node: Expr): boolean {
  return node.kind === "extension" && node.key === "dirac";
}

/** The mean of an expression over the other edges at a junction. */
export function others(operand: Expr): Expr {
  return extension("others", {}, 0, [operand]);
}

/** Whether a node is such a mean. */
export function isOthers(node: Expr): boolean {
  return node.kind === "extension" && node.key === "others";
}
