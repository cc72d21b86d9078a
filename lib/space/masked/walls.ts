// Boundary conditions on the faces of a masked grid. They need no ghosts: a closed face has formulas of its own.
import { type BalanceLaw, isSpaceDerivative, totalFlux } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  add,
  dependsOnState,
  derivative,
  type Expr,
  hasRole,
  lift,
  multiply,
  ONE,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { localNodesOf, rewriter, substitute } from "../../equation/traverse.js";
import { isClosedByOthers } from "../grid/support.js";
import { slopeOf } from "../grid/wall.js";
import type { MaskedStencils } from "./stencils.js";

/** One field on a closed face. */
export interface FaceClosure {
  readonly value: Expr;
  /** Its outward slope along the face's axis. */
  readonly slope: Expr;
  /** What flows out through a unit of the face, if the condition gives that. */
  readonly outflow?: Expr;
  readonly isValue?: boolean;
}

/** The faces of one boundary that look in one direction. */
export class FaceWall {
  readonly closures = new Map<string, FaceClosure>();

  /** @param slants For the mask's own wall. They take memory, so they are asked for only if a condition needs them. */
  constructor(
    private readonly stencils: MaskedStencils,
    readonly name: string,
    readonly axis: number,
    readonly sign: number,
    private readonly slants?: () => Expr,
  ) {}

  /** The area of the true wall for each unit of a face. */
  get slant(): Expr {
    return this.slants?.() ?? ONE;
  }

  /** An expression with each field's slope along the normal as an unknown. */
  framed(expr: Expr): Expr {
    const { axes, fields } = this.stencils.scope;
    const normal = axes.map((axis) => variable("normal", axis));
    const across = substitute(
      expandDerivatives(expr),
      fields.map((name) => [
        sum(axes.map((axis, k) => multiply(derivative(variable("field", name), axis), normal[k]))),
        slopeOf(name),
      ]),
    );
    if (this.slants) return across;
    return substitute(across, [
      ...normal.map((part, k): [Expr, Expr] => [part, lift(k === this.axis ? this.sign : 0)]),
      ...fields.map((name): [Expr, Expr] => [
        derivative(variable("field", name), axes[this.axis]),
        multiply(this.sign, slopeOf(name)),
      ]),
    ]);
  }

  /** A law's outflow in its slope along the normal, if that is all that it depends on. */
  private conduction({ field, fluxes }: BalanceLaw): Expr | undefined {
    const slope = derivative(variable("field", field), this.stencils.scope.axes[this.axis]);
    const outflow = multiply(
      this.sign,
      substitute(totalFlux(fluxes[this.axis]), [[slope, multiply(this.sign, slopeOf(field))]]),
    );
    const conductance = partial(outflow, slopeOf(field));
    const isPlain =
      conductance !== ZERO && !dependsOnState(conductance) && !localNodesOf(outflow).some(isSpaceDerivative);
    return isPlain && !(this.slants && fluxes[this.axis].drift !== ZERO) ? outflow : undefined;
  }

  /** Solves the conditions for the closures. */
  close(laws: readonly BalanceLaw[], conditions: ReadonlyMap<string, Condition>): void {
    const { stencils, axis, sign } = this;
    const slant = [...conditions.values()].some(({ kind }) => kind !== "value") ? this.slant : ONE;
    const half = stencils.spacing(axis) / 2;
    const plans = laws.map((law) => {
      const { field } = law;
      const kind = conditions.get(field)?.kind;
      const [own, unknown] = [
        stencils.sample(variable("field", field)),
        variable("unknown", `wall ${field}`),
      ];
      const conduction = this.conduction(law);
      const bySlope = kind === "slope" || (kind === "flux" && conduction);
      const slope = kind === "value" ? multiply(subtract(unknown, own), 1 / half) : bySlope ? unknown : ZERO;
      const value = kind === "value" ? unknown : add(own, multiply(multiply(half, slant), slope));
      const isSealed = !kind && !isClosedByOthers(law, laws, conditions, this);
      const outflow = kind === "flux" && !conduction ? unknown : isSealed ? ZERO : conduction;
      return { law, kind, isSealed, own, unknown, slope, value, outflow };
    });
    const here = rewriter((node, recur) => {
      const plan = plans.find(
        ({ law }) => node.kind === "variable" && (node.name === law.field || node === slopeOf(law.field)),
      );
      if (plan && hasRole(node, "field")) return plan.value;
      if (plan && hasRole(node, "flux")) return plan.outflow ? recur(plan.outflow) : node;
      if (plan && node === slopeOf(plan.law.field)) return plan.slope;
      const isLeftOver = hasRole(node, "normal") || (isSpaceDerivative(node) && dependsOnState(node));
      return isLeftOver
        ? variable("normal", "any")
        : node.kind === "operation"
          ? undefined
          : stencils.givenOnFace(node, axis, sign);
    });
    const stated = plans.filter(({ kind }) => kind);
    const residuals = stated.map(({ law }) => {
      const { residual, span } = conditions.get(law.field) as Condition;
      const known = here(this.framed(residual));
      if (!localNodesOf(known).some((node) => hasRole(node, "normal") || hasRole(node, "flux"))) return known;
      throw errorAt(
        span,
        `On a masked grid, a condition can hold fields, dn() of them and its own flux(), but no normal and no other derivative. finiteElement() on a triangulated shape can take this.`,
      );
    });
    const unknowns = stated.map(({ unknown }) => unknown);
    const guesses = stated.map(({ kind, own }) => (kind === "value" ? own : ZERO));
    const solution = stated.length === 0 ? [] : solveFor(residuals, unknowns, guesses, guesses);
    if (!solution)
      throw errorAt(
        (conditions.get(stated[0].law.field) as Condition).span,
        `The conditions on ${this.name} do not determine the fields. State another.`,
      );
    const solved = (expr: Expr): Expr =>
      substitute(
        expr,
        unknowns.map((unknown, k) => [unknown, solution[k]]),
      );
    for (const { law, kind, isSealed, value, slope, outflow } of plans) {
      const isCarried = totalFlux(law.fluxes[axis]) === ZERO || law.fluxes[axis].drift !== ZERO;
      const isMirror = kind || (isSealed && !isCarried);
      this.closures.set(law.field, {
        value: solved(value),
        slope:
          kind === "value"
            ? solved(slope)
            : isMirror
              ? multiply(slant, solved(slope))
              : stencils.slopeFromInside(variable("field", law.field), axis, sign),
        outflow: kind === "flux" || isSealed ? multiply(slant, solved(here(outflow as Expr))) : undefined,
        isValue: kind === "value",
      });
    }
  }

  /** A prepared expression on these faces. */
  sample(expr: Expr, override: (node: Expr) => Expr | undefined = () => undefined): Expr {
    const { stencils, axis, sign } = this;
    return rewriter((node, recur) => {
      const taken = override(node);
      if (taken || node.kind === "operation") return taken;
      if (hasRole(node, "field")) return (this.closures.get(node.name) as FaceClosure).value;
      if (node.kind !== "derivative") return stencils.givenOnFace(node, axis, sign);
      if (node.along !== stencils.scope.axes[axis]) return stencils.sample(node);
      const [expanded, operand] = [expandDerivatives(node), node.args[0]];
      if (expanded !== node) return recur(expanded);
      const closure = hasRole(operand, "field") ? this.closures.get(operand.name) : undefined;
      return multiply(sign, closure?.slope ?? stencils.slopeFromInside(operand, axis, sign));
    })(expr);
  }
}
