// The Monge-Ampère equation, in a form that only its convex solution meets and whose slope at zero is the Laplacian.
import { partial } from "../../equation/differentiate.js";
import { interpreter } from "../../equation/evaluate.js";
import {
  add,
  apply,
  divide,
  type Expr,
  less,
  max,
  multiply,
  negate,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import type { Syntax } from "../../equation/syntax.js";
import { substitute } from "../../equation/traverse.js";
import { jet, jetsIn, mapJets } from "../elements/jets.js";

/** The step laplace(new) = (laplace(old)^power + a (f - det(hessian(old))))^(1/power), and the Laplacian to start from. */
export interface Sweep {
  readonly a: number;
  readonly power: number;
  readonly start?: Syntax;
}

/** The given field that holds the old iterate, and the parameter that is 1 once there is one. No text can name them. */
export const [OLD_ITERATE, HAS_ITERATE] = ["the old iterate", "has an iterate"];

/** The equation det(hessian(field)) = density, in jets. */
export interface MongeAmpere {
  readonly field: string;
  readonly density: Expr;
  /** The sums of the principal minors of each size, from the Laplacian to the determinant. None is negative if it is convex. */
  readonly minors: readonly Expr[];
}

function minorsOf(field: string, dimension: number): Expr[] {
  const h = (i: number, j: number): Expr => jet("field", field, [i, j].sort());
  const minor = (i: number, j: number, k: number, l: number): Expr =>
    subtract(multiply(h(i, k), h(j, l)), multiply(h(i, l), h(j, k)));
  if (dimension === 2) return [add(h(0, 0), h(1, 1)), minor(0, 1, 0, 1)];
  return [
    sum([h(0, 0), h(1, 1), h(2, 2)]),
    sum([minor(0, 1, 0, 1), minor(0, 2, 0, 2), minor(1, 2, 1, 2)]),
    sum([0, 1, 2].map((k) => multiply(h(0, k), minor(1, 2, (k + 1) % 3, (k + 2) % 3)))),
  ];
}

/** Recognises a residual, however it is spelled, as a factor times the determinant plus terms of lower order. */
export function mongeAmpereOf(residual: Expr, field: string, dimension: number): MongeAmpere | undefined {
  if (dimension === 1) return undefined;
  const curvaturesIn = (expr: Expr): Expr[] =>
    jetsIn(expr, "field").flatMap(({ name, along, leaf }) =>
      name === field && along.length === 2 ? leaf : [],
    );
  const factor = Array.from({ length: dimension }, (_, k) => jet("field", field, [k, k])).reduce(
    partial,
    residual,
  );
  if (factor === ZERO || curvaturesIn(factor).length > 0) return undefined;
  const minors = minorsOf(field, dimension);
  const curvatures = curvaturesIn(minors[dimension - 1]);
  // Its slopes are compared with the cofactors at some arbitrary values, for those of them that are finite.
  const trials = [1, 2, 3, 4, 5, 6].map((trial) => {
    const values = new Map<Expr, number>();
    const valueOf = (expr: Expr): number =>
      interpreter(expr, (leaf) => {
        if (!values.has(leaf))
          values.set(leaf, (0.1 + (((values.size + 1) * trial * Math.SQRT2) % 1)) / trial);
        return () => values.get(leaf) as number;
      })();
    return Math.max(
      ...curvatures.map((leaf) =>
        Math.abs(
          valueOf(divide(partial(residual, leaf), factor)) - valueOf(partial(minors[dimension - 1], leaf)),
        ),
      ),
    );
  });
  if (trials.some((gap) => gap > 1e-10) || trials.every(Number.isNaN)) return undefined;
  const rest = substitute(
    residual,
    curvatures.map((leaf) => [leaf, ZERO]),
  );
  return { field, density: negate(divide(rest, factor)), minors };
}

/** What the Laplacian must be. With a = d^d the root is real wherever the Hessian is convex. */
function wantedLaplacian({ density, minors }: MongeAmpere, a: number, power: number): Expr {
  const raised = add(
    apply("pow", minors[0], power),
    multiply(a, subtract(density, minors[minors.length - 1])),
  );
  return power === 1 ? raised : select(less(raised, 0), 0, apply("pow", max(raised, 1e-300), 1 / power));
}

/** The residual for Newton's method. */
export function convexResidual(equation: MongeAmpere): Expr {
  const { length } = equation.minors;
  return subtract(equation.minors[0], wantedLaplacian(equation, length ** length, length));
}

/** The residual of one step of a fixed-point iteration, which is a Poisson problem. */
export function sweepResidual(equation: MongeAmpere, { a, power }: Sweep, start?: Expr): Expr {
  const { field, density, minors } = equation;
  const old = (expr: Expr): Expr =>
    mapJets(expr, ({ role, name, along }) =>
      role === "field" && name === field ? jet("data", OLD_ITERATE, along) : undefined,
    );
  const first = start ?? multiply(minors.length, apply("pow", density, 1 / minors.length));
  return subtract(
    minors[0],
    old(select(variable("parameter", HAS_ITERATE), wantedLaplacian(equation, a, power), first)),
  );
}
