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
  sum,
  TIME,
  variable,
  ZERO,
} from "../equation/expression.js";
import type { Model } from "../equation/model.js";
import { parseEquation, parseExpression } from "../equation/parse.js";
import { printer } from "../equation/print.js";
import { balanceLaws } from "../equation/problem.js";
import type { Scope } from "../equation/scope.js";
import { componentsOf, isScalar, mapTensor, type Tensor } from "../equation/tensor.js";
import { tokenize } from "../equation/tokens.js";
import { contains, rewriter, substitute } from "../equation/traverse.js";
import { domainOf, scopeOn } from "../mesh/domain.js";
import { Grid, joinedWalls, wallNames } from "../mesh/grid.js";
import { Mesh } from "../mesh/mesh.js";
import type { PointCloud } from "../mesh/point-cloud.js";

/** A boundary's outward normal, and for a grid's wall the coordinate that is fixed on it. */
interface Side {
  readonly normal: readonly Expr[];
  readonly fixed: readonly (readonly [axis: Expr, value: Expr])[];
}

const across = ({ normal }: Side, vector: readonly Expr[]): Expr =>
  sum(vector.map((part, axis) => multiply(normal[axis], part)));
const outflow = ({ fluxes }: BalanceLaw, side: Side): Expr => across(side, fluxes.map(totalFlux));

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
    private readonly mesh: Grid | Mesh | PointCloud,
    private readonly model: Model,
    stated: Readonly<Record<string, string | number>>,
    isSteady: boolean,
  ) {
    const scope = (this.scope = scopeOn(model.text, domainOf(mesh)));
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
        this.initial[name] = scope.hasComponents(name)
          ? this.listed(scope.assemble(name, parts))
          : this.write(parts);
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
    const parts = scope.valuesFor(unknown, syntax);
    for (const part of parts) {
      const advice = "Only coordinates, t, parameters and definitions can stand in a manufactured solution.";
      scope.refuseAny(part, syntax.span, (node) => hasRole(node, "field"), advice);
      const steady = "A steady solution cannot depend on t. To run in time, give until.";
      if (isSteady) scope.refuseAny(part, syntax.span, (node) => node === TIME, steady);
    }
    return parts.map(expandDerivatives);
  }

  private listed(tensor: Tensor): string {
    return isScalar(tensor)
      ? this.writer.print(tensor)
      : `[${tensor.map((part) => this.listed(part)).join(", ")}]`;
  }

  private write(parts: readonly Expr[]): string {
    const { print } = this.writer;
    const [re, im = ZERO] = parts;
    return im === ZERO ? print(re) : `(${print(re)} + i*${print(im)})`;
  }

  /** An expression at the stated solution, with its derivatives taken; on a wall, if one is given. */
  private evaluate(expr: Expr, side?: Side): Expr {
    const { scope } = this;
    const inserted = rewriter((node, recur) => {
      if (hasRole(node, "field")) return this.solution.get(node.name);
      if (node.kind === "nonlocal" && node.name === "first") return recur(node.args[0]);
      if (side && hasRole(node, "normal")) return side.normal[scope.axes.indexOf(node.name)];
      if (!side || !hasRole(node, "flux")) return undefined;
      return recur(outflow(this.laws[scope.fields.indexOf(scope.rateFieldOf(node.name) ?? node.name)], side));
    })(expr);
    return substitute(expandDerivatives(inserted), side?.fixed ?? []);
  }

  /** An equation with the term added that makes the stated solution satisfy it. */
  private forced(text: string, side?: Side): string {
    const equation = parseEquation(text, "the model");
    const tensor = this.scope.tensorResidual(equation);
    const [ours, theirs] = tensor
      ? []
      : [equation.left, equation.right].map((part) => this.scope.parts(part));
    const residual = tensor ?? ours.map((part, k) => subtract(part, theirs[k]));
    const forcing = mapTensor(residual, (part) => this.evaluate(part, side));
    if (componentsOf(forcing).every((part) => part === ZERO)) return text;
    const end = tokenize(text, "the model").find((token) => token.text === "=")?.span.end;
    const right = text.slice(end).trim();
    return `${text.slice(0, end)} ${right === "0" ? "" : `(${right}) + `}${tensor ? this.listed(forcing) : this.write(componentsOf(forcing))}`;
  }

  /** Whether a field's flux is made of other fields, whose conditions have then settled it. */
  private followsOthers(law: BalanceLaw, side: Side, stated: ReadonlyMap<string, Condition>): boolean {
    const holds = ({ field }: BalanceLaw): boolean => contains(outflow(law, side), variable("field", field));
    const others = this.laws.filter((other) => holds(other) && stated.has(other.field));
    return (
      !holds(law) &&
      others.length > 0 &&
      others.every(
        ({ fluxes }) =>
          across(
            side,
            fluxes.map(({ diffusive }) => diffusive),
          ) === ZERO,
      )
    );
  }

  /** Whether a field is carried out through the whole of a wall at all times. */
  private leaves(law: BalanceLaw, side: Side): boolean {
    const numbers = [...this.model.parameterValues].flatMap(([name, value]): [Expr, Expr][] =>
      typeof value === "number" ? [[variable("parameter", name), lift(value)]] : [],
    );
    const speed = substitute(this.evaluate(across(side, law.velocity), side), numbers);
    return speed.kind === "constant" && speed.value > 0;
  }

  /** The conditions that a wall imposes on a field without being told, spelt out so that they can be forced too. */
  private implied(law: BalanceLaw, side: Side, stated: ReadonlyMap<string, Condition>): string[] {
    const owner = this.owners.get(law.field) as string;
    const name = this.scope.hasComponents(owner) ? law.field.replace(/_t+$/, "") : owner;
    if (law.flow) return [];
    if (law.push) {
      const isStated = [law.field, law.push.pressure].some((field) => stated.has(field));
      return isStated ? [] : [`${law.field} = 0`];
    }
    const [sealed, flat] = [`flux(${name}) = 0`, `dn(${name}) = 0`];
    const driver = fourthOrderLaw(this.laws, law.field);
    if (driver)
      return conditionPair(
        law.field,
        driver,
        stated,
        "a wall",
        this.scope.axes[side.normal.findIndex((part) => part !== ZERO)],
      )
        .filter(({ span }) => span === driver.span)
        .map(({ kind }) => (kind === "flux" ? sealed : flat));
    if (stated.has(law.field)) return [];
    if (outflow(law, side) !== ZERO && !this.followsOthers(law, side, stated)) return [sealed];
    if (!(this.mesh instanceof Grid)) return [];
    if (across(side, law.velocity) !== ZERO) return this.leaves(law, side) ? [] : [flat];
    return differentiates(law.source, variable("field", law.field)) ? [flat] : [];
  }

  private sideOf(wall: string): Side {
    const { axes } = this.mesh;
    if (!(this.mesh instanceof Grid))
      return { normal: axes.map(({ name }) => variable("normal", name)), fixed: [] };
    if (this.mesh.mask)
      throw new InputError(
        "A manufactured solution needs the normal of every wall, which a mask does not give. Use exact.",
      );
    const axis = axes.findIndex((_, position) => wallNames(position).includes(wall));
    const [{ name, from, to }, isLow] = [axes[axis], wallNames(axis)[0] === wall];
    return {
      normal: axes.map((_, k) => lift(k === axis ? (isLow ? -1 : 1) : 0)),
      fixed: [[variable("axis", name), lift(isLow ? from : to)]],
    };
  }

  private boundary(): Record<string, string[]> {
    const { mesh, scope, laws } = this;
    const walls = [...boundaryConditions(scope, laws, mesh.boundaries, joinedWalls(mesh.axes), true)].map(
      ([wall, stated]): [string, string[]] => {
        const side = this.sideOf(wall);
        if (mesh instanceof Mesh && mesh.data.interfaces.has(wall))
          return [
            wall,
            (scope.model.boundary.get(wall) ?? []).map(({ span }) => this.forced(span.text, side)),
          ];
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
  mesh: Grid | Mesh | PointCloud,
  model: Model,
  solution: Readonly<Record<string, string | number>>,
  isSteady: boolean,
): Model {
  return new Manufacturer(mesh, model, solution, isSteady).build();
}
