// The rows of a field at the points where conditions take the place of its equation.
import { type Expr, dependsOnState, less, multiply, select, sum, ZERO } from "../../equation/expression.js";
import { isAffine, solveFor } from "../../equation/solve.js";
import { fieldOf } from "../../equation/statements.js";
import { Link, numbers } from "../linked/links.js";
import type { Closing } from "./conditions.js";
import type { Lowering } from "./lowering.js";
import type { Operators } from "./operators.js";

/** At a corner a value wins over a slope, and that over a condition that waits for inflow. Of equals, the first wall's. */
const rankOf = ({ kind, where }: Closing): number => (where ? 0 : kind === "value" ? 2 : 1);

/** A condition as a formula for its field, if it is a value that no unknown affects. */
function formulaOf({ field, kind, residual, where }: Closing): Expr | undefined {
  const own = fieldOf(field);
  const [value] = (kind === "value" && !where && isAffine([residual], [own]) && solveFor([residual], [own], [ZERO], [ZERO])) || [];
  return value && !dependsOnState(value) ? value : undefined;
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
  constructor(field: string, closings: ReadonlyMap<string, Closing>, { count, rim }: Operators, lowering: Lowering) {
    const chosen = Array.from({ length: count }, (): number[] => []);
    rim.points.forEach((point, entry) => {
      const [own, rival] = [entry, chosen[point][0]].map((k) => closings.get(rim.walls[k]));
      if (own?.where && rival?.where) chosen[point].push(entry);
      else if (own && (!rival || rankOf(own) > rankOf(rival))) chosen[point] = [entry];
    });
    const spread = new Link(
      rim.points.length,
      chosen.map((entries) => entries.map((entry) => [entry, 1])),
    );
    const gathered = (valueOf: (closing: Closing) => Expr): Expr => {
      const walls = new Map<Expr, string[]>();
      for (const [name, closing] of closings) walls.set(valueOf(closing), [...(walls.get(valueOf(closing)) ?? []), name]);
      const isOn = (names: string[]): Expr => numbers(rim.walls.map((wall) => Number(names.includes(wall))));
      return spread.of(sum([...walls].map(([value, names]) => select(isOn(names), lowering.onRim(value), 0))));
    };
    const all = [...closings.values()];
    this.inside = Float64Array.from(chosen, (entries) => Number(entries.length === 0));
    this.holds = all.some(({ where }) => where)
      ? less(0, gathered(({ where }) => multiply(where ?? 1, 1)))
      : all.length > 0
        ? numbers(this.inside.map((isInside) => 1 - isInside))
        : ZERO;
    this.residual = gathered(({ where, residual }) => select(where ?? 1, residual, 0));
    if (all.every(formulaOf)) this.imposed = select(this.holds, gathered((closing) => formulaOf(closing) as Expr), fieldOf(field));
  }
}
