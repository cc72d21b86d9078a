import { type OperationName, OPERATIONS } from "./operations.js";

/** What an expression depends on, as bits of `Expr.traits`. */
export const Trait = {
  /** It changes with the unknowns. */
  state: 1,
  /** It changes from place to place. */
  space: 2,
  /** It changes with time, or from one call of a kernel to the next, other than through the unknowns. */
  time: 4,
} as const;

/** What a name in the text stands for. `data` is a given field; `previous` a field at the start of a step; `potential` a field inside a potential, where upwinding must not find it; `unknown` is a helper of a derivation. */
export type Role =
  | "field"
  | "data"
  | "parameter"
  | "axis"
  | "time"
  | "normal"
  | "flux"
  | "previous"
  | "potential"
  | "unknown"
  | "region"
  | "boundary";

/** Operators with one value for the whole mesh. `first` is the value at the first point; `at` also takes coordinates, and `integral` a boundary. */
export type NonlocalName = "integral" | "mean" | "max" | "min" | "first" | "at" | (typeof PARTIAL)[number];

/** Those that leave axes: the first two also take an axis and perhaps limits, and `convolve` a kernel. */
const PARTIAL = ["integralAlong", "meanAlong", "convolve"] as const;

type Shape =
  | { readonly kind: "constant"; readonly value: number }
  | { readonly kind: "variable"; readonly role: Role; readonly name: string }
  | { readonly kind: "operation"; readonly name: OperationName }
  /** `along` is an axis or "t". `divergence` marks a derivative that was written as the divergence of a flux. */
  | {
      readonly kind: "derivative";
      readonly along: string;
      readonly divergence: boolean;
      /** For a divergence along a radius r: the power of r in the area that the flux passes through. */
      readonly curvature: number;
    }
  | { readonly kind: "nonlocal"; readonly name: NonlocalName }
  /** A node that a later layer defines, such as a load from memory. */
  | { readonly kind: "extension"; readonly key: string; readonly payload: unknown };

/**
 * A scalar expression. Equal expressions are the same object, so `===` compares structure and shared
 * subexpressions are computed once.
 */
export type Expr = Shape & { readonly id: number; readonly traits: number; readonly args: readonly Expr[] };

const interned = new Map<string, WeakRef<Expr>>();
const cleanUp = new FinalizationRegistry<string>((key) => {
  if (!interned.get(key)?.deref()) interned.delete(key);
});
let nextId = 0;

function intern(head: string, shape: Shape, args: readonly Expr[], traits: number): Expr {
  let key = head;
  for (const argument of args) key += ` ${argument.id}`;
  const known = interned.get(key)?.deref();
  if (known) return known;
  const node: Expr = { id: nextId++, traits, args, ...shape };
  interned.set(key, new WeakRef(node));
  cleanUp.register(node, key);
  return node;
}

const traitsOf = (args: readonly Expr[]): number => args.reduce((all, argument) => all | argument.traits, 0);

const ROLE_TRAITS: Record<Role, number> = {
  field: Trait.state | Trait.space,
  potential: Trait.state | Trait.space,
  flux: Trait.state | Trait.space,
  unknown: Trait.state | Trait.space,
  previous: Trait.time | Trait.space,
  data: Trait.space,
  axis: Trait.space,
  normal: Trait.space,
  region: Trait.space,
  boundary: 0,
  parameter: 0,
  time: Trait.time,
};

/** An expression, or a number that stands for a constant. */
export type Operand = Expr | number;

/** The expression for an operand. */
export function lift(operand: Operand): Expr {
  if (typeof operand !== "number") return operand;
  return intern(`#${operand}`, { kind: "constant", value: operand === 0 ? 0 : operand }, [], 0);
}

export const ZERO = lift(0);
export const ONE = lift(1);

/** A named quantity. */
export function variable(role: Role, name: string): Expr {
  return intern(`${role}:${name}`, { kind: "variable", role, name }, [], ROLE_TRAITS[role]);
}

export const TIME = variable("time", "t");

/** A derivative, left unevaluated. */
export function derivative(operand: Expr, along: string, divergence = false, curvature = 0): Expr {
  const head = `${divergence ? "div" : "d"}/${along}/${curvature}`;
  return intern(
    head,
    { kind: "derivative", along, divergence, curvature },
    [operand],
    operand.traits | Trait.space,
  );
}

/** A reduction over the whole domain, or an operator along some axes. */
export function nonlocal(name: NonlocalName, ...args: Expr[]): Expr {
  const traits = PARTIAL.some((other) => other === name) ? traitsOf(args) : traitsOf(args) & ~Trait.space;
  return intern(`${name}!`, { kind: "nonlocal", name }, args, traits);
}

/** A node defined by a later layer. `key` must determine the payload. */
export function extension(key: string, payload: unknown, traits: number, args: readonly Expr[] = []): Expr {
  return intern(`@${key}/${traits}`, { kind: "extension", key, payload }, args, traits | traitsOf(args));
}

/** Whether an expression is the given operation. */
export function isOperation(expr: Expr, name: OperationName): boolean {
  return expr.kind === "operation" && expr.name === name;
}

/** Whether an expression is a variable of the given role. */
export function hasRole(expr: Expr, role: Role): expr is Expr & { kind: "variable" } {
  return expr.kind === "variable" && expr.role === role;
}

/** Whether an expression has the same value everywhere in space. */
export function isUniform(expr: Expr): boolean {
  return (expr.traits & Trait.space) === 0;
}

/** Whether an expression changes with the unknowns. */
export function dependsOnState(expr: Expr): boolean {
  return (expr.traits & Trait.state) !== 0;
}

const valueOf = (expr: Expr): number | undefined => (expr.kind === "constant" ? expr.value : undefined);
const isNegation = (expr: Expr): boolean => isOperation(expr, "negate");

/** Rewrites that never change a finite result. None reorders a sum or a product. */
function simplified(name: OperationName, [a, b, c]: readonly Expr[]): Expr | undefined {
  switch (name) {
    case "add":
      if (a === ZERO || b === ZERO) return a === ZERO ? b : a;
      if (isNegation(b)) return subtract(a, b.args[0]);
      return isNegation(a) ? subtract(b, a.args[0]) : undefined;
    case "subtract":
      if (a === b) return ZERO;
      if (a === ZERO || b === ZERO) return b === ZERO ? a : negate(b);
      return isNegation(b) ? add(a, b.args[0]) : undefined;
    case "multiply":
      if (a === ZERO || b === ZERO) return ZERO;
      if (a === ONE || b === ONE) return a === ONE ? b : a;
      if (valueOf(a) === -1 || valueOf(b) === -1) return negate(valueOf(a) === -1 ? b : a);
      if (isNegation(a)) return negate(multiply(a.args[0], b));
      return isNegation(b) ? negate(multiply(a, b.args[0])) : undefined;
    case "divide":
      if (a === ZERO || b === ONE) return a;
      if (valueOf(b) === -1) return negate(a);
      if (isNegation(a)) return negate(divide(a.args[0], b));
      return isNegation(b) ? negate(divide(a, b.args[0])) : undefined;
    case "mod":
      return b === ZERO ? lift(NaN) : a === ZERO ? ZERO : undefined;
    case "negate":
      return isNegation(a) ? a.args[0] : undefined;
    case "pow":
      if (b === ZERO || b === ONE) return b === ONE ? a : ONE;
      return valueOf(a) === Math.E ? apply("exp", b) : undefined;
    case "min":
    case "max":
      return a === b ? a : undefined;
    case "select":
      if (a.kind === "constant") return a.value === 0 ? c : b;
      return b === c ? b : undefined;
    default:
      return undefined;
  }
}

/** A pointwise operation, with constants folded. */
export function apply(name: OperationName, ...operands: Operand[]): Expr {
  const args = operands.map(lift);
  if (args.every((argument) => argument.kind === "constant")) {
    const evaluate = OPERATIONS[name] as (...values: number[]) => number;
    return lift(evaluate(...args.map((argument) => argument.value)));
  }
  return simplified(name, args) ?? intern(name, { kind: "operation", name }, args, traitsOf(args));
}

export const add = (a: Operand, b: Operand): Expr => apply("add", a, b);
export const subtract = (a: Operand, b: Operand): Expr => apply("subtract", a, b);
export const multiply = (a: Operand, b: Operand): Expr => apply("multiply", a, b);
export const divide = (a: Operand, b: Operand): Expr => apply("divide", a, b);
export const negate = (a: Operand): Expr => apply("negate", a);
export const square = (a: Operand): Expr => apply("multiply", a, a);
export const abs = (a: Operand): Expr => apply("abs", a);
export const min = (a: Operand, b: Operand): Expr => apply("min", a, b);
export const max = (a: Operand, b: Operand): Expr => apply("max", a, b);
export const less = (a: Operand, b: Operand): Expr => apply("less", a, b);
export const select = (condition: Operand, a: Operand, b: Operand): Expr => apply("select", condition, a, b);

/** A sum taken in pairs, which keeps mirror-symmetric stencils symmetric in floating point. */
export function sum(terms: readonly Operand[]): Expr {
  if (terms.length <= 1) return lift(terms[0] ?? 0);
  const half = 2 ** Math.floor(Math.log2(terms.length - 1));
  return add(sum(terms.slice(0, half)), sum(terms.slice(half)));
}

/** The sum of weights times terms. */
export function weightedSum(weights: readonly Operand[], term: (index: number) => Operand): Expr {
  return sum(weights.flatMap((weight, index) => (weight === 0 ? [] : [multiply(weight, term(index))])));
}

/** The same node over other arguments. */
export function withArgs(expr: Expr, args: readonly Expr[]): Expr {
  if (args.every((argument, index) => argument === expr.args[index])) return expr;
  switch (expr.kind) {
    case "operation":
      return apply(expr.name, ...args);
    case "derivative":
      return derivative(args[0], expr.along, expr.divergence, expr.curvature);
    case "nonlocal":
      return nonlocal(expr.name, ...args);
    case "extension":
      return extension(expr.key, expr.payload, 0, args);
    default:
      return expr;
  }
}
