import { InputError } from "../../common/errors.js";
import { type BalanceLaw, isSpaceDerivative } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  add,
  divide,
  type Expr,
  multiply,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { atLevel, leveller, type Levels } from "../../equation/levels.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, nodesOf, substitute } from "../../equation/traverse.js";
import type { Resting } from "../system.js";
import { compileUpdates, entryOf } from "./operations.js";
import type { Stencils } from "./stencils.js";

/** Whether a field changes only through values at its own point. */
function rests({ mass, terms }: BalanceLaw): boolean {
  return (
    mass !== ZERO &&
    terms.every(({ kind }) => kind === "reaction") &&
    !nodesOf([mass, ...terms.map(({ expr }) => expr)]).some(
      (node) => isSpaceDerivative(node) || node.kind === "nonlocal",
    )
  );
}

/** The Euler step of the fields that do not move. Each is linear in its new value, so all are one loop with no solver. */
export function restingStep(stencils: Stencils, laws: readonly BalanceLaw[], levels: Levels): Resting {
  const { scope, machine } = stencils;
  const resting = laws.filter(rests);
  if (resting.length === 0)
    throw new InputError("levels is for fields that only react, and this model has none. Leave it out.");
  const levelled = leveller(
    levels,
    scope,
    resting.flatMap(({ terms }) => terms),
  );
  const [t, dt] = [machine.scalar(0), machine.scalar(1)];
  const known: [Expr, Expr][] = [
    [atLevel("t", "old"), subtract(t, dt)],
    [atLevel("t", "half"), subtract(t, multiply(0.5, dt))],
    ...laws.flatMap(({ field }, k): [Expr, Expr][] => [
      [atLevel(field, "old"), entryOf(stencils, k).vector(1)],
      [atLevel(field, "half"), entryOf(stencils, k).vector(2)],
    ]),
  ];
  const results = new Map<Expr, Expr>();
  resting.forEach((law, rank) => {
    const own = variable("field", law.field);
    const rate = divide(sum(law.terms.map(levelled)), law.mass);
    const unready = resting.find(
      ({ field }, k) =>
        contains(rate, atLevel(field, "half")) || (k > rank && contains(rate, variable("field", field))),
    );
    if (unready)
      throw errorAt(
        law.span,
        `${unready.field} does not move, so it has no half-step value, and no new one until its own equation's turn. In levels, read it as "old".`,
      );
    const slope = partial(rate, own);
    // A switch on the new value has no slope, yet makes the equation nonlinear.
    const switches = nodesOf([rate]).some(
      (node) => node.kind === "operation" && contains(node, own) && partial(node, own) === ZERO,
    );
    if (contains(slope, own) || switches)
      throw errorAt(
        law.span,
        `This is not linear in the new ${law.field}. In levels, read ${law.field}, or a definition that holds it, as "old".`,
      );
    const next = divide(
      add(atLevel(law.field, "old"), multiply(dt, substitute(rate, [[own, ZERO]]))),
      subtract(1, multiply(dt, slope)),
    );
    results.set(own, substitute(next, [...results]));
  });
  const updates = laws.map(({ field }) => {
    const result = results.get(variable("field", field));
    return { assign: result ? [[0, substitute(stencils.sample(result), known)] as const] : [] };
  });
  return { fields: resting.map(({ field }) => field), step: compileUpdates(stencils, updates) };
}
