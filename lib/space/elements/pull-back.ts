// From the mesh's coordinates to those of the unit cell.
import { range } from "../../algebra/weights.js";
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  hasRole,
  lift,
  multiply,
  negate,
  ONE,
  square,
  subtract,
  sum,
  withArgs,
} from "../../equation/expression.js";
import { JUMPING } from "../../equation/operations.js";
import { determinant } from "../../equation/tensor.js";
import { rewriter } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import type { Batch } from "./batches.js";
import { jet, type Jet, jetOf } from "./jets.js";

/** On the edge of a cell, a formula with a jump is read this far towards the cell's centre. */
const NUDGE = 1e-9;

/** The name of the jet that is the centre of a cell along an axis. */
export const centreOf = (axis: string): string => `centre ${axis}`;

/** The map from the unit cell to the cell on one side. */
class CellMap {
  readonly volume: Expr;
  /** By axis of the unit cell, then of the mesh. */
  readonly inverse: Expr[][];
  /** The size of the last coordinate's gradient. */
  readonly steepness: Expr;

  constructor(axes: readonly Axis[], side: number) {
    const all = range(0, axes.length - 1);
    const jacobian = axes.map(({ name }) => all.map((a) => jet("axis", name, [a], side, true)));
    const signed = determinant(jacobian);
    const minor = (row: number, column: number): Expr =>
      axes.length === 1
        ? ONE
        : determinant(jacobian.toSpliced(row, 1).map((line) => line.toSpliced(column, 1)));
    this.volume = abs(signed);
    this.inverse = all.map((a) =>
      all.map((k) => multiply(multiply((-1) ** (a + k), minor(k, a)), divide(1, signed))),
    );
    this.steepness = apply("sqrt", sum(this.inverse[axes.length - 1].map(square)));
  }

  /** A derivative through the chain rule. Second derivatives leave out the curvature of the map. */
  derivative({ role, name, along, side }: Jet, taken: readonly number[] = []): Expr {
    if (taken.length === along.length) return jet(role, name, taken.toSorted(), side, true);
    const found = { role, name, along, side, isReference: false };
    return sum(
      this.inverse.map((row, a) => multiply(row[along[taken.length]], this.derivative(found, [...taken, a]))),
    );
  }
}

/** An integrand in the jets of the unit cell, times what a unit of that measures. */
export function pullBack(integrand: Expr, { kind }: Batch, axes: readonly Axis[]): Expr {
  if (kind === "nodes") return integrand;
  const maps = [0, 1].map((side) => new CellMap(axes, side));
  const [{ volume, steepness, inverse }] = maps;
  const towardsCentre = (name: string, side: number, part: number): Expr => {
    const here = jet("axis", name, [], side);
    return add(here, multiply(part, subtract(jet("axis", centreOf(name), [], side), here)));
  };
  const convert = (node: Expr, isNudged: boolean): Expr | undefined => {
    if (node.kind === "nonlocal") return node;
    if (hasRole(node, "normal"))
      return negate(
        divide(inverse[axes.length - 1][axes.findIndex(({ name }) => name === node.name)], steepness),
      );
    const found = jetOf(node);
    if (!found) return undefined;
    if (found.only) return node;
    const map = maps[found.side];
    if (found.role === "metric") return map.inverse[found.along[0]][found.along[1]];
    if (found.role === "steepness") return map.steepness;
    return found.role === "axis" && isNudged
      ? towardsCentre(found.name, found.side, NUDGE)
      : map.derivative(found);
  };
  const nudged = rewriter((node) => convert(node, true));
  const jumps = (node: Expr): boolean =>
    node.kind === "operation" && node.name !== "select" && JUMPING.has(node.name);
  const pulled = rewriter((node) =>
    (kind === "faces" || kind === "lumps") && jumps(node)
      ? withArgs(node, node.args.map(nudged))
      : convert(node, false),
  )(integrand);

  const [{ name, curvature }] = axes;
  // A lump on the axis would weigh nothing, so it takes the mean radius under its polynomial.
  const radius = kind === "lumps" ? towardsCentre(name, 0, 2 / 3) : jet("axis", name);
  const around = curvature ? multiply(2 * Math.PI * curvature, apply("pow", radius, curvature)) : lift(1);
  const size = kind === "walls" || kind === "faces" ? multiply(volume, steepness) : volume;
  return multiply(multiply(size, around), pulled);
}
