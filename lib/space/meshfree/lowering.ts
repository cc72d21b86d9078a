// From the model's expressions to linked ones, at the points or on the rim.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import {
  add,
  apply,
  divide,
  type Expr,
  hasRole,
  multiply,
  subtract,
  sum,
  variable,
} from "../../equation/expression.js";
import { boundaryOf } from "../../equation/places.js";
import { memoized, rewriter } from "../../equation/traverse.js";
import { Link, numbers, type Row } from "../linked/links.js";
import type { Operators } from "./operators.js";
import type { Places } from "./samples.js";

/** The stored field that holds how far moving points are from home along an axis. No text can name it. */
export const displacementAlong = (axis: string): string => `the displacement.${axis}`;

/** Lowers expressions, with each field read in a given way. */
export class Lowering {
  /** An expression at the points. */
  readonly inside: (expr: Expr) => Expr;
  /** An expression on the rim, where it may hold `normal` and `flux()`. */
  readonly onRim: (expr: Expr) => Expr;
  private readonly lower: (expr: Expr) => Expr;

  /** @param read The linked values of a field. */
  constructor(
    private readonly operators: Operators,
    private readonly places: Places,
    laws: readonly BalanceLaw[],
    read: (field: Expr) => Expr = (field) => field,
  ) {
    const { cloud, rim, toRim } = operators;
    const names = cloud.axes.map(({ name }) => name);
    const moves = laws.some(({ field }) => field === displacementAlong(names[0]));
    this.atHome = (expr) => (moves ? operators.homeward.of(expr) : expr);
    const coordinate = (axis: number): Expr => {
      const [{ name, from, to, periodic }, home] = [cloud.axes[axis], numbers(cloud.coordinates[axis])];
      if (!moves) return home;
      const moved = add(home, variable("field", displacementAlong(name)));
      return periodic ? add(from, apply("mod", subtract(moved, from), to - from)) : moved;
    };
    this.lower = rewriter((node) => {
      if (node.kind === "derivative") return this.derivativeOf(node, false);
      if (node.kind === "nonlocal") return this.reduced(node);
      if (hasRole(node, "axis")) return coordinate(names.indexOf(node.name));
      if (hasRole(node, "data")) return moves ? operators.outward.of(node) : node;
      return hasRole(node, "field") ? read(node) : node.kind === "operation" ? undefined : node;
    });
    const lowerOnRim = rewriter((node) => {
      if (node.kind === "operation") return undefined;
      if (node.kind === "derivative") return this.derivativeOf(node, true);
      if (hasRole(node, "normal")) return numbers(rim.normals[names.indexOf(node.name)]);
      const isLocal = node.kind === "variable" && !["parameter", "time"].includes(node.role);
      return isLocal ? toRim.of(this.lower(node)) : this.lower(node);
    });
    const withFluxes = rewriter((node) => {
      if (!hasRole(node, "flux")) return undefined;
      const { fluxes } = laws.find(({ field }) => field === node.name) as BalanceLaw;
      return sum(names.map((axis, k) => multiply(variable("normal", axis), totalFlux(fluxes[k]))));
    });
    this.inside = memoized((expr) => this.lower(expandDerivatives(withFluxes(expr))));
    this.onRim = memoized((expr) => lowerOnRim(expandDerivatives(withFluxes(expr))));
  }

  /** Linked values at the points, as they are at the places where the points started. */
  readonly atHome: (linked: Expr) => Expr;

  /** Derivatives above the second are taken two at a time, those along one axis together. */
  private derivativeOf(node: Expr, onRim: boolean): Expr {
    const { axes } = this.operators.cloud;
    const left = axes.map(() => 0);
    let operand = node;
    for (; operand.kind === "derivative"; operand = operand.args[0]) {
      const { along } = operand;
      left[axes.findIndex(({ name }) => name === along)]++;
    }
    let result = this.lower(operand);
    while (left.some(Boolean)) {
      const pair = left.findIndex((count) => count >= 2);
      const orders = left.map((count, k) => (pair < 0 ? count : 2 * Number(k === pair)));
      if (orders.length === 3 && orders.every(Boolean)) orders[0] = 0;
      orders.forEach((count, k) => (left[k] -= count));
      result = this.operators.derivative(orders, onRim && !left.some(Boolean)).of(result);
    }
    return result;
  }

  private reduced(node: Expr & { kind: "nonlocal" }): Expr {
    const [{ count, rim }, { points }] = [this.operators, this.places];
    const [{ name }, [operand, ...at], wall] = [node, node.args, boundaryOf(node)];
    if (wall) {
      const row: Row = rim.walls.flatMap((own, k) => (own === wall ? [[k, rim.areas[k]] as const] : []));
      return new Link(rim.points.length, [row], "sum").of(this.onRim(operand));
    }
    const values = this.inside(operand);
    if (name === "first") return new Link(count, [[[0, 1]]], "sum").of(values);
    if (name === "min" || name === "max") return new Link(count, [[]], name).of(values);
    const row: Row =
      name === "at"
        ? this.places.weightsAt(at.map((x) => (x.kind === "constant" ? x.value : NaN)))
        : Array.from({ length: count }, (_, point) => [point, points.weightAt(point)]);
    return divide(new Link(count, [row], "sum").of(this.atHome(values)), name === "mean" ? points.volume : 1);
  }
}
