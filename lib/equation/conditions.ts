import { didYouMean, InputError, listOf } from "../common/errors.js";
import { differentiates, isTimeDerivative } from "./balance.js";
import { type Expr, hasRole, variable } from "./expression.js";
import type { Scope } from "./scope.js";
import { type Equation, errorAt, type Span } from "./syntax.js";
import { localNodesOf } from "./traverse.js";

/** A boundary equation, as residual = 0, and the field that it closes. */
export interface Condition {
  readonly field: string;
  /** Whether it speaks of the field's flux, of its slope, or only of its value. */
  readonly kind: "flux" | "slope" | "value";
  readonly residual: Expr;
  readonly span: Span;
}

/** The fields that an equation could close, the likeliest first: a flux, then a slope, then a value. */
function candidates(scope: Scope, equation: Equation): Condition[] {
  const { span } = equation;
  const residual = scope.residual(equation);
  scope.refuseAny(
    residual,
    span,
    isTimeDerivative,
    "No scheme handles a time derivative in a boundary condition.",
  );
  const nodes = localNodesOf(residual);
  const named = nodes.flatMap((node) => (hasRole(node, "field") ? [node.name] : []));
  const as =
    (kind: Condition["kind"]) =>
    (field: string): Condition => ({ field, kind, residual, span });
  const fluxes = nodes.flatMap((node) => (hasRole(node, "flux") ? [node.name] : []));
  const slopes = named.filter((field) => differentiates(residual, variable("field", field)));
  if (fluxes.length > 0) return fluxes.map(as("flux"));
  if (slopes.length > 0) return slopes.map(as("slope"));
  if (named.length > 0) return named.map(as("value"));
  throw errorAt(span, `This condition names none of the fields (${listOf(scope.fields)}).`);
}

/** Gives each equation of one boundary a field of its own. */
function assign(scope: Scope, equations: readonly Equation[]): Map<string, Condition> {
  const assigned = new Map<string, Condition>();
  const choices = equations.map((equation) => candidates(scope, equation));
  for (const options of choices.sort((a, b) => Math.min(a.length, 2) - Math.min(b.length, 2))) {
    const free = options.find(({ field }) => !assigned.has(field));
    const [{ field, span }] = options;
    if (!free)
      throw errorAt(
        span,
        `${field} already has the condition "${assigned.get(field)?.span.text}" on this boundary. Keep one of them.`,
      );
    assigned.set(free.field, free);
  }
  return assigned;
}

/**
 * The stated conditions, by boundary name and field, with `all` spread over what is left.
 * @param periodicNames Names that would be boundaries if their axis were not periodic.
 */
export function boundaryConditions(
  scope: Scope,
  names: readonly string[],
  periodicNames: readonly string[],
): Map<string, Map<string, Condition>> {
  const stated = scope.model.boundary;
  for (const name of stated.keys()) {
    if (name === "all" ? names.length > 0 : names.includes(name)) continue;
    if (name === "all" || periodicNames.includes(name)) {
      throw new InputError(
        `boundary.${name} has no wall to act on, because the mesh is periodic there. Remove the condition, or the periodic option.`,
      );
    }
    const available = [...names, "all"];
    const hint = scope.fields.includes(name)
      ? ` Conditions are listed by wall, not by field: { all: "${name} = 0" }.`
      : didYouMean(name, available);
    throw new InputError(`The mesh has no boundary "${name}".${hint} It has ${listOf(available)}.`);
  }
  const shared = assign(scope, stated.get("all") ?? []);
  return new Map(names.map((name) => [name, new Map([...shared, ...assign(scope, stated.get(name) ?? [])])]));
}
