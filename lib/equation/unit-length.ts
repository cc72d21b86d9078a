// Unit vectors: a multiplier takes out of their equations whatever would change their length.
import { normalizeDerivatives } from "./differentiate.js";
import { divide, type Expr, multiply, square, subtract, sum, ZERO } from "./expression.js";
import type { Scope } from "./scope.js";
import { fieldOf, type Statement } from "./statements.js";
import { errorAt } from "./syntax.js";

/** An equation as mass * dt(field) = right. */
export interface Side {
  readonly statement: Statement;
  readonly mass: Expr;
  readonly right: Expr;
}

/** The stored fields of each unit vector. */
export function unitVectorsOf(scope: Scope): string[][] {
  return scope.unknowns.flatMap((name) =>
    scope.kindOf(name) === "unit vector" ? [scope.partsOf(name)] : [],
  );
}

/** Leaves the equations of each unit vector only their part across it. */
export function holdUnitLengths(scope: Scope, sides: Map<string, Side>, isSteady: boolean): void {
  for (const fields of unitVectorsOf(scope)) {
    const [own, parts] = [fields.map((field) => sides.get(field) as Side), fields.map(fieldOf)];
    if (fields.some((field) => scope.rateFieldOf(field)))
      throw errorAt(
        own[0].statement.span,
        'A "unit vector" can only be of first order in time. Declare it a "vector", and write its multiplier out.',
      );
    // Without its divergences, the multiplier's term does not count in flux().
    const rates = own.map(({ mass, right }) =>
      normalizeDerivatives(mass === ZERO ? right : divide(right, mass)),
    );
    const squared = sum(parts.map(square));
    const along = divide(sum(parts.map((part, k) => multiply(part, rates[k]))), squared);
    own.forEach(({ statement, mass, right }, k) => {
      // With no time derivative to keep the length, an equation for it takes the place of the one that is lost.
      const excess = isSteady || mass === ZERO ? subtract(along, subtract(1, squared)) : along;
      const lost = multiply(mass === ZERO ? parts[k] : multiply(mass, parts[k]), excess);
      sides.set(fields[k], { statement, mass, right: subtract(right, lost) });
    });
  }
}
