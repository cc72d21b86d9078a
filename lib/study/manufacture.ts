// The method of manufactured solutions: each equation and condition gains its own residual at a stated solution.
import { InputError, listOf } from "../common/errors.js";
import { type BalanceLaw, differentiates, totalFlux } from "../equation/balance.js";
import { boundaryConditions, type Condition, conditionPair, fourthOrderLaw } from "../equation/conditions.js";
import { expandDerivatives } from "../equation/differentiate.js";
import {
  derivative,
  type Expr,
  hasRole,
  lift,
  multiply,
  subtract,
  TIME,
  variable,
  ZERO,
} from "../equation/expression.js";
import type { Model } from "../equation/model.js";
import { parseEquation, parseExpression } from "../equation/parse.js";
import { printer } from "../equation/print.js";
import { balanceLaws } from "../equation/problem.js";
import { Scope } from "../equation/scope.js";
import { tokenize } from "../equation/tokens.js";
import { contains, rewriter, substitute } from "../equation/traverse.js";
import { type Grid, wallNames } from "../mesh/grid.js";

/** Where a wall is: its axis, and the direction of its outward normal along that. */
interface Side {
  readonly axis: number;
  readonly sign: number;
}

class Manufacturer {
  private readonly scope: Scope;
  private readonly laws: readonly BalanceLaw[];
  private readonly writer = printer("manufactured");
  /** The stated solution of each stored field, rates included. */
  private readonly solution = new Map<string, Expr>();
  /** The unknown that each stored field is a part or a rate of. */
  private readonly owners = new Map<string, string>();
  private readonly initial: Record<string, string> = {};

  constructor(
    private readonly mesh: Grid,
    private readonly model: Model,
    stated: Readonly<Record<string, string | number>>,
    isSteady: boolean,
  ) {
    const scope = (this.scope = new Scope(
      model.text,
      mesh.axes.map(({ name }) => name),
      mesh.axes[0].curvature,
    ));
    this.laws = balanceLaws(scope, isSteady);
    for (const unknown of scope.unknowns) {
      let parts = this.read(unknown, stated[unknown], isSteady);
      for (
        let name = unknown;
        scope.fields.includes(scope.partsOf(name)[0]);
        name += name === unknown ? "_t" : "t"
      ) {
        for (const [k, field] of scope.partsOf(name).entries()) {
          this.solution.set(field, parts[k]);
          this.owners.set(field, unknown);
        }
        this.initial[name] = this.write(parts);
        parts = parts.map((part) => expandDerivatives(derivative(part, "t")));
      }
    }
  }

  private read(unknown: string, value: string | number | undefined, isSteady: boolean): readonly Expr[] {
    const { scope } = this;
    if (value === undefined)
      throw new InputError(
        `manufactured has no formula for ${unknown}. It needs one for each of ${listOf(scope.unknowns)}.`,
      );
    const syntax = parseExpression(
      typeof value === "number" ? String(value) : value,
      `manufactured.${unknown}`,
    );
    const parts = scope.partsOf(unknown).length > 1 ? scope.parts(syntax) : [scope.scalar(syntax)];
    for (const part of parts) {
      const advice = "Only coordinates, t, parameters and definitions can stand in a manufactured solution.";
      scope.refuseAny(part, syntax.span, (node) => hasRole(node, "field"), advice);
      const steady = "A steady solution cannot depend on t. To run in time, give until.";
      if (isSteady) scope.refuseAny(part, syntax.span, (node) => node === TIME, steady);
    }
    return parts.map(expandDerivatives);
  }

  private write([re, im = ZERO]: readonly Expr[]): string {
    const { print } = this.writer;
    return im === ZERO ? print(re) : `(${print(re)} + i*${print(im)})`;
  }

  /** An expression at the stated solution, with its derivatives taken; on a wall, if one is given. */
  private evaluate(expr: Expr, side?: Side): Expr {
    const { scope } = this;
    const inserted = rewriter((node, recur) => {
      if (hasRole(node, "field")) return this.solution.get(node.name);
      if (node.kind === "nonlocal" && node.name === "first") return recur(node.args[0]);
      if (side && hasRole(node, "normal")) return lift(node.name === scope.axes[side.axis] ? side.sign : 0);
      if (!side || !hasRole(node, "flux")) return undefined;
      const { fluxes } = this.laws[scope.fields.indexOf(scope.rateFieldOf(node.name) ?? node.name)];
      return multiply(side.sign, recur(totalFlux(fluxes[side.axis])));
    })(expr);
    const expanded = expandDerivatives(inserted);
    if (!side) return expanded;
    const { name, from, to } = this.mesh.axes[side.axis];
    return substitute(expanded, [[variable("axis", name), lift(side.sign < 0 ? from : to)]]);
  }

  /** An equation with the term added that makes the stated solution satisfy it. */
  private forced(text: string, side?: Side): string {
    const { left, right } = parseEquation(text, "the model");
    const [ours, theirs] = [this.scope.parts(left), this.scope.parts(right)];
    const forcing = ours.map((part, k) => this.evaluate(subtract(part, theirs[k]), side));
    if (forcing.every((part) => part === ZERO)) return text;
    const end = tokenize(text, "the model").find((token) => token.text === "=")?.span.end;
    return `${text.slice(0, end)} (${text.slice(end).trim()}) + ${this.write(forcing)}`;
  }

  /** Whether a field's flux is made of other fields, whose conditions have then settled it. */
  private followsOthers(law: BalanceLaw, { axis }: Side, stated: ReadonlyMap<string, Condition>): boolean {
    const holds = ({ field }: BalanceLaw): boolean =>
      contains(totalFlux(law.fluxes[axis]), variable("field", field));
    const others = this.laws.filter((other) => holds(other) && stated.has(other.field));
    return !holds(law) && others.length > 0 && others.every(({ fluxes }) => fluxes[axis].diffusive === ZERO);
  }

  /** Whether a field is carried out through the whole of a wall at all times. */
  private leaves(law: BalanceLaw, side: Side): boolean {
    const numbers = [...this.model.parameterValues].flatMap(([name, value]): [Expr, Expr][] =>
      typeof value === "number" ? [[variable("parameter", name), lift(value)]] : [],
    );
    const speed = substitute(this.evaluate(law.velocity[side.axis], side), numbers);
    return speed.kind === "constant" && side.sign * speed.value > 0;
  }

  /** The conditions that a wall imposes on a field without being told, spelt out so that they can be forced too. */
  private implied(law: BalanceLaw, side: Side, stated: ReadonlyMap<string, Condition>): string[] {
    const name = this.owners.get(law.field) as string;
    const [sealed, flat] = [`flux(${name}) = 0`, `dn(${name}) = 0`];
    const driver = fourthOrderLaw(this.laws, law.field);
    if (driver)
      return conditionPair(law.field, driver, stated, "a wall", this.scope.axes[side.axis])
        .filter(({ span }) => span === driver.span)
        .map(({ kind }) => (kind === "flux" ? sealed : flat));
    if (stated.has(law.field)) return [];
    if (totalFlux(law.fluxes[side.axis]) !== ZERO && !this.followsOthers(law, side, stated)) return [sealed];
    if (law.velocity[side.axis] !== ZERO) return this.leaves(law, side) ? [] : [flat];
    return differentiates(law.source, variable("field", law.field)) ? [flat] : [];
  }

  private boundary(): Record<string, string[]> {
    const { mesh, scope, laws } = this;
    const joined = mesh.axes.flatMap(({ periodic }, axis) => (periodic ? wallNames(axis) : []));
    const walls = [...boundaryConditions(scope, laws, mesh.boundaries, joined)].map(
      ([wall, stated]): [string, string[]] => {
        const axis = mesh.axes.findIndex((_, position) => wallNames(position).includes(wall));
        const side: Side = { axis, sign: wallNames(axis)[0] === wall ? -1 : 1 };
        const texts = new Set([
          ...[...stated.values()].flatMap(({ span, second }) =>
            second ? [span.text, second.span.text] : [span.text],
          ),
          ...laws.flatMap((law) => this.implied(law, side, stated)),
        ]);
        return [wall, [...texts].map((text) => this.forced(text, side))];
      },
    );
    // The normal differs from wall to wall, so `all` has been spread over them.
    return { ...Object.fromEntries(walls), ...(scope.model.boundary.has("all") && { all: [] }) };
  }

  build(): Model {
    const equations = this.model.text.equations.map(({ span }) => this.forced(span.text));
    const boundary = this.boundary();
    return this.model.with({
      equations,
      boundary,
      initial: this.initial,
      definitions: this.writer.definitions,
    });
  }
}

/** The model, with the forcing, the start and the boundary data under which `solution` solves it on a mesh's domain. */
export function manufacture(
  mesh: Grid,
  model: Model,
  solution: Readonly<Record<string, string | number>>,
  isSteady: boolean,
): Model {
  return new Manufacturer(mesh, model, solution, isSteady).build();
}
