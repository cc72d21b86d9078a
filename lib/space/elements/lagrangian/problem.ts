// A model as u_t + w · grad(u) - div(K grad(u)) = r(u), whichever way its drift is written.
import { InputError } from "../../../common/errors.js";
import { type BalanceLaw, isSpaceDerivative } from "../../../equation/balance.js";
import type { Condition } from "../../../equation/conditions.js";
import { canJump, partial } from "../../../equation/differentiate.js";
import {
  add,
  dependsOnState,
  divide,
  type Expr,
  hasRole,
  isUniform,
  negate,
  subtract,
  sum,
  ZERO,
} from "../../../equation/expression.js";
import { holdsDirac } from "../../../equation/point-source.js";
import type { Scope } from "../../../equation/scope.js";
import { errorAt, type Span } from "../../../equation/syntax.js";
import { localNodesOf, substitute } from "../../../equation/traverse.js";
import type { Assembler } from "../assembler.js";
import { type Balance, velocityOf } from "../balance.js";
import { gradientOf, inner, jet, jetsIn, normalOf, slopeOf } from "../jets.js";
import type { WallPatch } from "../weak-form.js";
import { Formulas } from "./formulas.js";

const OTHERS = "bdf() and crankNicolson() can.";
/** Why characteristics() cannot do something, and which schemes can. */
export const cannot = (what: string): string => `characteristics() on elements cannot ${what}. ${OTHERS}`;

/** The condition on a wall. */
export interface WallLaw {
  readonly name: string;
  readonly span: Span;
  /** Whether a value is prescribed; the outflow by diffusion, and its derivatives by u and by its two slopes. */
  readonly flow: Formulas;
  readonly value: Formulas;
}

/** Two components, whatever the dimension. */
const inPlane = ([x, y = ZERO]: readonly Expr[]): Expr[] => [x, y];

function refuseUnknowable(scope: Scope, expr: Expr, span: Span): void {
  const refuse = (test: (node: Expr) => boolean, what: string): void =>
    scope.refuseAny(expr, span, test, cannot(what));
  refuse((node) => node.kind === "nonlocal", "take an integral, an extreme or a value at another point");
  refuse((node) => hasRole(node, "data"), "take a field that is given by its values rather than by text");
  refuse((node) => holdsDirac(node) && !node.args.some(holdsDirac), "take a point source");
}

function checkSetting({ scope, space, weak }: Assembler, laws: readonly BalanceLaw[]): void {
  const { shape } = space.mesh;
  if (shape === "quadrilateral" || shape === "tetrahedron" || scope.curvature)
    throw new InputError(
      `characteristics() on elements needs intervals or triangles, without symmetry. ${shape === "quadrilateral" ? "Cut a 2D grid with triangulate(grid), or use" : "Use"} bdf() or crankNicolson().`,
    );
  if (laws.length > 1) throw errorAt(laws[1].span, cannot("step more than one real field"));
  const [{ mass, written, span }] = laws;
  if (mass === ZERO) throw errorAt(span, "This equation has no time derivative. Use solve().");
  refuseUnknowable(scope, written, span);
  if (!isUniform(mass)) throw scope.errorAt(mass, span, cannot("take a time derivative whose factor varies"));
  for (const { conditions, isInterface } of weak.patches) {
    for (const { residual, span: where } of conditions.values()) {
      if (isInterface) throw errorAt(where, cannot("take a condition on an interface"));
      refuseUnknowable(scope, residual, where);
    }
  }
}

/** Points at the term of a kind that holds the most, which is the likeliest not to fit. */
function refuseTerm(scope: Scope, law: BalanceLaw, kind: string, what: string): never {
  const terms = law.terms.filter((term) => term.kind === kind).map(({ written }) => localNodesOf(written));
  const nodes = terms.sort((a, b) => b.length - a.length)[0] ?? [];
  throw scope.errorAt(nodes.findLast(isSpaceDerivative) ?? law.written, law.span, cannot(what));
}

/** The coefficients of one field's equation and conditions, as formulas that outlive any mesh. */
export class Problem {
  readonly field: string;
  readonly span: Span;
  /** w, in two components. */
  readonly velocity: Formulas;
  /** K, by rows, and then its divergence. */
  readonly diffusivity: Formulas;
  /** r and its derivative by u. */
  readonly reaction: Formulas;
  /** By the names of their patches, in the order in which they claim shared vertices. */
  readonly walls: ReadonlyMap<string, WallLaw>;
  readonly isLinear: boolean;
  readonly reacts: boolean;
  /** Whether paths can turn a straight line into a curve, and whether they can be curves themselves. */
  readonly bendsLines: boolean;
  readonly hasCurvedPaths: boolean;

  constructor(assembler: Assembler, laws: readonly BalanceLaw[]) {
    checkSetting(assembler, laws);
    const { scope, weak } = assembler;
    const { axes } = scope;
    const [[law], [balance]] = [laws, weak.balances];
    const { field, flux, drift, transport, mass } = balance;
    ({ field: this.field, span: this.span } = balance);
    const [own, slopes] = [jet("field", field), gradientOf("field", field, axes)];
    const flat = slopes.map((slope) => [slope, ZERO] as const);
    const perMass = (expr: Expr): Expr => divide(expr, mass);
    const divergence = (parts: readonly Expr[]): Expr => sum(parts.map((part, k) => slopeOf(part, k, axes)));

    const spreading = flux.map((part, k) => subtract(part, drift[k]));
    const tensor = spreading.map((part) => slopes.map((slope) => perMass(negate(partial(part, slope)))));
    if (tensor.flat().some(dependsOnState))
      refuseTerm(scope, law, "diffusion", `take a diffusivity that depends on ${field}`);
    const velocity = velocityOf(balance, field, axes).map(perMass);
    if (velocity.some(dependsOnState))
      refuseTerm(scope, law, "drift", `take a drift that depends on ${field}`);
    if ([...law.velocity, ...law.fluxes.map((part) => part.drift)].some(canJump))
      refuseTerm(scope, law, "drift", "follow a drift that jumps");
    // What diffusion carries at no slope, as in laplace(D(x)*u), is drift too.
    const resting = spreading.map((part) => substitute(part, flat));
    const carried = drift.map((part, k) => add(part, resting[k]));
    const speeds = velocity.map((speed, k) => add(speed, perMass(partial(resting[k], own))));
    const reaction = perMass(
      substitute(subtract(add(balance.reaction, transport), divergence(carried)), flat),
    );

    const compile = (exprs: readonly Expr[]): Formulas => new Formulas(assembler, exprs);
    const spread = axes.map((_, column) => divergence(tensor.map((row) => row[column])));
    this.velocity = compile(inPlane(speeds));
    this.diffusivity = compile([...inPlane(tensor[0]), ...inPlane(tensor[1] ?? [ZERO]), ...inPlane(spread)]);
    this.reaction = compile([reaction, partial(reaction, own)]);
    this.reacts = reaction !== ZERO;
    const shears = speeds.flatMap((speed) => axes.map((_, k) => slopeOf(speed, k, axes)));
    this.bendsLines = !shears.every(isUniform);
    this.hasCurvedPaths = speeds.some(({ traits }) => traits !== 0);

    const rates = [partial(reaction, own)];
    const wallLaw = (patch: WallPatch): [string, WallLaw] => {
      const { names, conditions } = patch.patch;
      const { value, where, condition } = prescribed(patch, balance);
      const outflow =
        conditions.get(field)?.kind === "value"
          ? ZERO
          : perMass(subtract(weak.outflowThrough(patch.wall, balance), inner(carried, normalOf(axes))));
      const derivatives = [partial(outflow, own), ...inPlane(slopes.map((slope) => partial(outflow, slope)))];
      rates.push(...derivatives);
      const [flow, span] = [compile([where, outflow, ...derivatives]), (condition ?? law).span];
      return [names.join(), { name: names[0], span, flow, value: compile([value]) }];
    };
    this.walls = new Map(weak.walls.map(wallLaw));
    this.isLinear = !rates.some(dependsOnState);
  }
}

function prescribed(
  { wall }: WallPatch,
  { field }: Balance,
): { value: Expr; where: Expr; condition?: Condition } {
  const given = wall.values.get(field);
  if (given && jetsIn(given.value, "field").length > 0)
    throw errorAt(given.condition.span, cannot(`take a value that is not solved for ${field}`));
  return given ?? { value: ZERO, where: ZERO, condition: wall.conditions.get(field) };
}
