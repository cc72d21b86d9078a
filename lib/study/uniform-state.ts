// A model linearised about a state that is the same everywhere.
import { formatNumber, InputError, listOf } from "../common/errors.js";
import { entriesOf, finiteNumber, oneOf } from "../common/options.js";
import { isWallQuantity, termsOf } from "../equation/balance.js";
import { expandDerivatives, partial } from "../equation/differentiate.js";
import { type Expr, hasRole, lift, ZERO } from "../equation/expression.js";
import type { Model } from "../equation/model.js";
import { parseExpression } from "../equation/parse.js";
import type { Scope } from "../equation/scope.js";
import { errorAt, type Span } from "../equation/syntax.js";
import { nodesOf, rewriter } from "../equation/traverse.js";

/** How far from zero a residual may be, as a part of its terms: enough for a state typed to ten digits. */
const STEADY = 1e-8;

/** A constant times a derivative of one field's disturbance. */
export interface LinearTerm {
  /** The position among the stored fields. */
  readonly field: number;
  /** The axes, and "t", along which it is differentiated, each as often as it is. */
  readonly along: readonly string[];
  readonly weight: number;
  /** The weight in the parameters and the fields. */
  readonly formula: Expr;
}

/** The field that a chain of derivatives acts on. */
const baseOf = (node: Expr): Expr => (node.kind === "derivative" ? baseOf(node.args[0]) : node);
const directionsOf = (node: Expr): string[] =>
  node.kind === "derivative" ? [node.along, ...directionsOf(node.args[0])] : [];
const flattened = (expr: Expr): Expr =>
  rewriter((node) => (node.kind === "derivative" && hasRole(baseOf(node), "field") ? ZERO : undefined))(expr);

/** One value for each unknown of a model. */
export class UniformState {
  private readonly formulas = new Map<string, { expr: Expr; span: Span }>();

  constructor(
    private readonly model: Model,
    private readonly scope: Scope,
    given: Readonly<Record<string, string | number>> | undefined,
  ) {
    for (const [name, value] of entriesOf("state", given)) {
      const label = `state.${oneOf("Each name in state", name, scope.unknowns)}`;
      const syntax = parseExpression(
        typeof value === "string" ? value : String(finiteNumber(label, value)),
        label,
      );
      const parts = scope.valuesFor(name, syntax);
      for (const [k, field] of scope.partsOf(name).entries())
        this.formulas.set(field, { expr: parts[k], span: syntax.span });
    }
    const missing = scope.unknowns.filter((name) => !this.formulas.has(scope.partsOf(name)[0]));
    if (missing.length > 0)
      throw new InputError(
        `state has no value for ${listOf(missing)}. Give each unknown one, as in state: { ${missing[0]}: 1 }.`,
      );
    for (const { expr, span } of this.formulas.values()) this.valueOf(expr, span);
  }

  /** An expression with the state and the parameters put in. `path` holds the fields whose formulas led here. */
  private inserted(expr: Expr, path: readonly string[] = []): Expr {
    return rewriter((node) => {
      if (node.kind === "derivative" && hasRole(baseOf(node), "field")) return ZERO;
      if (hasRole(node, "parameter")) return lift(this.model.parameterValues.get(node.name) as number);
      if (!hasRole(node, "field")) return undefined;
      const formula = this.formulas.get(node.name) as { expr: Expr; span: Span };
      if (path.includes(node.name))
        throw errorAt(formula.span, `The state of ${node.name} depends on itself.`);
      return lift(this.numberOf(this.inserted(formula.expr, [...path, node.name]), formula.span));
    })(expr);
  }

  private numberOf(expr: Expr, span: Span): number {
    if (expr.kind === "constant" && Number.isFinite(expr.value)) return expr.value;
    if (expr.kind === "constant")
      throw errorAt(span, "This, or its slope, is not finite at the state. Choose another state.");
    const advice =
      "A dispersion relation needs coefficients that are the same everywhere and always. Put a number here.";
    throw this.scope.errorAt(nodesOf([expr]).find((node) => node.kind === "variable") ?? expr, span, advice);
  }

  private valueOf(expr: Expr, span: Span): number {
    return this.numberOf(this.inserted(expr), span);
  }

  /** Resolves means: a flat disturbance is its own mean, and a wave has none. */
  private local(residual: Expr, span: Span, isFlat: boolean): Expr {
    this.scope.refuseAny(
      residual,
      span,
      isWallQuantity,
      "dn() and flux() have a meaning only in boundary conditions.",
    );
    return rewriter((node, recur) => {
      if (node.kind !== "nonlocal") return undefined;
      if (node.name !== "mean")
        throw this.scope.errorAt(
          node,
          span,
          "A dispersion relation knows no domain, so mean() is the only nonlocal term that it can take.",
        );
      const inner = expandDerivatives(recur(node.args[0]));
      return isFlat ? inner : lift(this.valueOf(inner, span));
    })(residual);
  }

  private linearTerms(written: Expr, span: Span, isFlat: boolean, mustRest: boolean): LinearTerm[] {
    const residual = expandDerivatives(this.local(written, span, isFlat));
    const leaves = nodesOf([residual], (node) => node.kind === "operation").filter((node) =>
      hasRole(baseOf(node), "field"),
    );
    const slopes = leaves.map((leaf) => partial(residual, leaf));
    const weights = slopes.map((slope) => this.valueOf(slope, span));
    if (mustRest) this.checkSteady(residual, span, leaves, weights);
    return leaves
      .map((leaf, k) => ({
        field: this.scope.fields.indexOf((baseOf(leaf) as Expr & { kind: "variable" }).name),
        along: directionsOf(leaf),
        weight: weights[k],
        formula: flattened(slopes[k]),
      }))
      .filter(({ weight }) => weight !== 0);
  }

  private checkSteady(residual: Expr, span: Span, leaves: readonly Expr[], weights: readonly number[]): void {
    const rest = this.valueOf(residual, span);
    // The second kind of size is for a lone term, such as sin(u) at pi.
    const sizes = [
      ...termsOf(residual, () => false).map((term) => this.valueOf(term, span)),
      ...leaves.map((leaf, k) => weights[k] * this.valueOf(leaf, span)),
    ];
    if (Math.abs(rest) > STEADY * Math.max(...sizes.map(Math.abs), 0)) {
      throw errorAt(
        span,
        `The state is not steady: the residual of this equation, right side minus left, is ${formatNumber(-rest)}. Give a state that makes it zero; formulas in the parameters are allowed.`,
      );
    }
  }

  /** The terms of each real equation, for a wave or for a flat disturbance. With `mustRest`, refuses a state that is not steady. */
  linearize(isFlat: boolean, mustRest = true): LinearTerm[][] {
    const { scope } = this;
    const rows = scope.model.equations.flatMap((equation) =>
      scope
        .residuals(equation)
        .map((residual) => this.linearTerms(residual, equation.span, isFlat, mustRest)),
    );
    if (rows.length === scope.fields.length) return rows;
    throw new InputError(
      `There are ${rows.length} real equations for ${listOf(scope.fields)}. A complex field needs a complex equation.`,
    );
  }
}
