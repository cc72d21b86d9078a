import type { Condition } from "../../equation/conditions.js";
import { partial } from "../../equation/differentiate.js";
import {
  add,
  apply,
  dependsOnState,
  type Expr,
  hasRole,
  multiply,
  ONE,
  select,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { regionOfTrace } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import { solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, localNodesOf, substitute } from "../../equation/traverse.js";
import { type Balance, checkPointwise } from "./balance.js";
import { gradientOf, holdsNormal, inner, jet, jetsIn, normalOf, withJets } from "./jets.js";

/** A value that a wall prescribes, wherever `where` is not zero. */
export interface Prescribed {
  readonly value: Expr;
  readonly where: Expr;
  readonly condition: Condition;
}

const slopeOf = (field: string): Expr => variable("unknown", `slope ${field}`);
const fluxOf = (field: string): Expr => variable("flux", field);
const holdsSlopes = (flux: readonly Expr[]): boolean =>
  flux.some((part) => jetsIn(part, "field").some(({ along }) => along.length > 0));

/** The conditions on part of a boundary, solved for the values, the slopes and the outflows that they prescribe. */
export class Wall {
  readonly values = new Map<string, Prescribed>();
  private readonly normal: Expr[];
  /** By field: what its slope across the wall makes vanish. */
  private readonly slopeEquations = new Map<string, Expr>();
  /** By field: the same for its outflow. */
  private readonly fluxEquations = new Map<string, Expr>();

  /** @param isSealed Whether nothing flows where no condition is stated. */
  constructor(
    private readonly scope: Scope,
    private readonly balances: readonly Balance[],
    private readonly name: string,
    readonly conditions: ReadonlyMap<string, Condition>,
    readonly isSealed = true,
  ) {
    this.normal = normalOf(scope.axes);
    const residuals = new Map([...conditions].map(([field, condition]) => [field, this.read(condition)]));
    const valued = [...conditions.values()].filter(({ kind }) => kind === "value");
    const unknowns = valued.map(({ field }) => jet("field", field));
    this.solve(
      valued[0],
      valued.map(({ field }) => residuals.get(field) as Expr),
      unknowns,
      unknowns,
    ).forEach((value, k) => this.values.set(valued[k].field, { value, where: ONE, condition: valued[k] }));
    for (const balance of balances) {
      const condition = conditions.get(balance.field);
      const residual = residuals.get(balance.field) ?? fluxOf(balance.field);
      if (condition?.kind === "slope") this.addSlope(condition, this.withFluxFormulas(residual));
      else if (condition ? condition.kind === "flux" : isSealed && !this.followsOthers(balance))
        this.addFlux(balance, residual);
    }
  }

  private read({ residual, span }: Condition): Expr {
    const { scope } = this;
    const advice = `${this.name} has only one side. Leave the region's name out.`;
    scope.refuseAny(
      residual,
      span,
      (node) => localNodesOf(residual).includes(node) && regionOfTrace(node) !== undefined,
      advice,
    );
    checkPointwise(
      scope,
      residual,
      span,
      "Elements cannot impose a second derivative on a wall. finiteDifference() can.",
    );
    return this.framed(withJets(residual, scope.axes));
  }

  private innerSlope(field: string): Expr {
    return inner(gradientOf("field", field, this.scope.axes), this.normal);
  }

  /** An expression with each field's slope across the wall as an unknown of its own. */
  private framed(expr: Expr): Expr {
    const replacements = this.balances.flatMap(({ field }): [Expr, Expr][] => [
      [this.innerSlope(field), slopeOf(field)],
      ...gradientOf("field", field, this.scope.axes).map((slope, axis): [Expr, Expr] => [
        slope,
        add(slope, multiply(subtract(slopeOf(field), this.innerSlope(field)), this.normal[axis])),
      ]),
    ]);
    return substitute(expr, replacements);
  }

  private outflowOf({ counted }: Balance): Expr {
    return this.framed(inner(counted, this.normal));
  }

  private withFluxFormulas(expr: Expr): Expr {
    const used = this.balances.filter(({ field }) => contains(expr, fluxOf(field)));
    return substitute(
      expr,
      used.map((balance) => [fluxOf(balance.field), this.outflowOf(balance)]),
    );
  }

  /** In v_t = u_xx the flux of v is a slope of u, so a condition on u has settled it. */
  private followsOthers({ field, counted, span }: Balance): boolean {
    const held = counted.flatMap((part) => jetsIn(part, "field").map(({ name }) => name));
    const others = this.balances.filter(
      (other) => held.includes(other.field) && this.conditions.has(other.field),
    );
    const valued = others.filter((other) => this.values.has(other.field));
    const diffusesItself = (other: Balance): boolean =>
      other.flux.some((part, axis) => part !== other.drift[axis]);
    const lacking = held.includes(field)
      ? valued.find(
          ({ flux, reaction }) =>
            flux.every((part) => part === ZERO) && contains(reaction, jet("field", field)),
        )
      : valued.find((other) => holdsSlopes(other.flux) && !diffusesItself(other));
    if (lacking)
      throw errorAt(
        span,
        `${lacking.field} has a value on ${this.name}, so ${field} needs a condition there too, such as "${field} = 0".`,
      );
    return !held.includes(field) && others.length > 0 && others.every(({ flux }) => !holdsSlopes(flux));
  }

  private addSlope(condition: Condition, residual: Expr): void {
    const { field, span } = condition;
    const slope = slopeOf(field);
    const flat = substitute(residual, [[slope, ZERO]]);
    const isFelt = this.balances.some(({ flux }) => contains(this.framed(inner(flux, this.normal)), slope));
    if (!isFelt && flat !== ZERO && !this.isHomogeneous(flat, field))
      throw errorAt(
        span,
        `Nothing diffuses with the slope of ${field}, so elements cannot hold it on ${this.name}. Prescribe its value where it flows in, and nothing where it flows out.`,
      );
    this.slopeEquations.set(field, residual);
    // In a*u + b*dn(u) = g, the value is prescribed outright wherever b is zero.
    const weight = partial(residual, slope);
    const own = jet("field", field);
    if (weight.kind === "constant" || dependsOnState(weight) || holdsNormal(weight) || holdsNormal(flat))
      return;
    const [value] = (contains(flat, own) && solveFor([flat], [own], [own], [own])) || [];
    if (value && !localNodesOf(value).some((node) => hasRole(node, "unknown")))
      this.values.set(field, { value, where: apply("equal", weight, 0), condition });
  }

  /** Whether a condition holds for a field that is flat. */
  private isHomogeneous(flat: Expr, field: string): boolean {
    return (
      substitute(
        flat,
        gradientOf("field", field, this.scope.axes).map((slope) => [slope, ZERO]),
      ) === ZERO
    );
  }

  private addFlux(balance: Balance, residual: Expr): void {
    const { field, counted, drift } = balance;
    const condition = this.conditions.get(field);
    if (condition && counted.every((part) => part === ZERO) && this.withFluxFormulas(residual) !== ZERO)
      throw errorAt(
        condition.span,
        `flux(${field}) is the flow of the div and laplace terms in the equation for ${field}, and it has none.`,
      );
    this.fluxEquations.set(field, residual);
    const conductance = partial(this.outflowOf(balance), slopeOf(field));
    const isCarried = drift.some((part) => contains(part, jet("field", field)));
    if (conductance !== ZERO && !dependsOnState(conductance))
      this.slopeEquations.set(field, this.withFluxFormulas(residual));
    else if (residual === fluxOf(field) && holdsSlopes(counted) && !isCarried)
      this.slopeEquations.set(field, slopeOf(field));
  }

  private solve(
    condition: Condition | undefined,
    residuals: Expr[],
    unknowns: Expr[],
    guesses: Expr[],
  ): Expr[] {
    const solution = unknowns.length === 0 ? [] : solveFor(residuals, unknowns, guesses, guesses);
    if (solution) return solution;
    const span = condition?.span ?? this.balances[0].span;
    throw errorAt(
      span,
      `The conditions on ${this.name} do not determine ${condition?.field ?? "the fields"}. State another.`,
    );
  }

  /** Solves those equations that an expression's unknowns lead to, and puts the solutions in. */
  private resolved(
    expr: Expr,
    equations: ReadonlyMap<string, Expr>,
    unknownOf: (field: string) => Expr,
    guessOf: (field: string) => Expr,
  ): Expr {
    const needed = new Set<string>();
    const follow = (from: Expr): void => {
      for (const [field, equation] of equations)
        if (!needed.has(field) && contains(from, unknownOf(field)) && needed.add(field)) follow(equation);
    };
    follow(expr);
    const fields = [...needed];
    const residuals = fields.map((field) => equations.get(field) as Expr);
    const solution = this.solve(
      this.conditions.get(fields[0]),
      residuals,
      fields.map(unknownOf),
      fields.map(guessOf),
    );
    const kept = (field: string, k: number): Expr =>
      select(this.values.get(field)?.where ?? 0, guessOf(field), solution[k]);
    return substitute(
      expr,
      fields.map((field, k) => [unknownOf(field), kept(field, k)]),
    );
  }

  /** Whether the conditions give a field's outflow itself, rather than its value or slope. */
  givesFlux(field: string): boolean {
    return this.fluxEquations.has(field);
  }

  /**
   * An expression in jets and fluxes, with what the conditions say of slopes and outflows. Other slopes are the cells'.
   * @param keepsFluxes Leaves each flux(u) as it is.
   */
  evaluate(expr: Expr, keepsFluxes = false): Expr {
    const framed = this.framed(expr);
    const withFluxes = keepsFluxes
      ? framed
      : this.withFluxFormulas(this.resolved(framed, this.fluxEquations, fluxOf, () => ZERO));
    const innerSlope = (field: string): Expr => this.innerSlope(field);
    const withSlopes = this.resolved(withFluxes, this.slopeEquations, slopeOf, innerSlope);
    return substitute(
      withSlopes,
      this.balances.map(({ field }) => [slopeOf(field), innerSlope(field)]),
    );
  }
}
