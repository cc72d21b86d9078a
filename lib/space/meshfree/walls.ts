// The rows of a field at the points where conditions take the place of its equation.
import { writtenSign } from "../../equation/balance.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  dependsOnState,
  derivative,
  type Expr,
  less,
  multiply,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { isAffine, solveFor } from "../../equation/solve.js";
import { fieldOf } from "../../equation/statements.js";
import type { Axis } from "../../mesh/grid.js";
import { Link, numbers } from "../linked/links.js";
import type { Closing } from "./conditions.js";
import type { Lowering } from "./lowering.js";
import type { Operators } from "./operators.js";

/** At a corner the first wall's value wins. Slopes are added up, and win over conditions that wait for inflow. */
const rankOf = ({ kind, where }: Closing): number => (where ? 0 : kind === "value" ? 2 : 1);

/** A condition as a formula for its field, if it is a value that no unknown affects. */
function formulaOf({ field, kind, residual, where }: Closing): Expr | undefined {
  const own = fieldOf(field);
  const [value] =
    (kind === "value" &&
      !where &&
      isAffine([residual], [own]) &&
      solveFor([residual], [own], [ZERO], [ZERO])) ||
    [];
  return value && !dependsOnState(value) ? value : undefined;
}

/** A residual with the sign under which it grows with the field's outward slope, so that two can be added. */
function oriented({ field, residual }: Closing, axes: readonly Axis[]): Expr {
  const expanded = expandDerivatives(residual);
  const slopes = axes.map(({ name }) =>
    multiply(variable("normal", name), partial(expanded, derivative(fieldOf(field), name))),
  );
  const growth = subtract(sum(slopes), partial(expanded, variable("flux", field)));
  return dependsOnState(growth)
    ? multiply(writtenSign(growth) || 1, residual)
    : multiply(select(less(growth, 0), -1, 1), residual);
}

/** One field's conditions on all walls. */
export class FieldWalls {
  /** 1 at the points where its own equation always holds. */
  readonly inside: Float64Array;
  /** Not zero where a condition holds, and that condition's residual. */
  readonly holds: Expr;
  readonly residual: Expr;
  /** What the conditions make of the field's values, if all are formulas for it. Explicit steps then solve nothing. */
  readonly imposed?: Expr;

  /** @param closings By the name of the wall. */
  constructor(
    field: string,
    closings: ReadonlyMap<string, Closing>,
    operators: Operators,
    lowering: Lowering,
  ) {
    const { cloud, count, rim } = operators;
    const chosen = Array.from({ length: count }, (): number[] => []);
    rim.points.forEach((point, entry) => {
      const [own, rival] = [entry, chosen[point][0]].map((k) => closings.get(rim.walls[k]));
      if (own && rival && rankOf(own) === rankOf(rival) && rankOf(own) < 2) chosen[point].push(entry);
      else if (own && (!rival || rankOf(own) > rankOf(rival))) chosen[point] = [entry];
    });
    const isSlope = (entry: number): boolean => rankOf(closings.get(rim.walls[entry]) as Closing) === 1;
    operators.checkSlopes(chosen.flatMap((entries, point) => (entries.some(isSlope) ? point : [])));
    const spread = new Link(
      rim.points.length,
      chosen.map((entries) => entries.map((entry) => [entry, 1])),
    );
    const gathered = (valueOf: (closing: Closing) => Expr): Expr => {
      const walls = new Map<Expr, string[]>();
      for (const [name, closing] of closings)
        walls.set(valueOf(closing), [...(walls.get(valueOf(closing)) ?? []), name]);
      const isOn = (names: string[]): Expr => numbers(rim.walls.map((wall) => Number(names.includes(wall))));
      return spread.of(
        sum([...walls].map(([value, names]) => select(isOn(names), lowering.onRim(value), 0))),
      );
    };
    const all = [...closings.values()];
    this.inside = Float64Array.from(chosen, (entries) => Number(entries.length === 0));
    this.holds = all.some(({ where }) => where)
      ? less(
          0,
          gathered(({ where }) => multiply(where ?? 1, 1)),
        )
      : all.length > 0
        ? numbers(this.inside.map((isInside) => 1 - isInside))
        : ZERO;
    this.residual = gathered((closing) => select(closing.where ?? 1, oriented(closing, cloud.axes), 0));
    if (all.every(formulaOf))
      this.imposed = select(
        this.holds,
        gathered((closing) => formulaOf(closing) as Expr),
        fieldOf(field),
      );
  }
}
