// An equation that is nonlinear in second derivatives has several branches, and its discrete form also has roots that mix them.
import { isSpaceDerivative } from "../equation/balance.js";
import { expandDerivatives, partial } from "../equation/differentiate.js";
import { type Expr, hasRole } from "../equation/expression.js";
import { localNodesOf } from "../equation/traverse.js";
import type { Discretization } from "../space/discretization.js";
import type { Progress } from "../time/stepper.js";

/** A sign counts if the slope reaches this part of its largest size there. */
const TELLING = 0.01;

const isSecond = (node: Expr): boolean =>
  isSpaceDerivative(node) && isSpaceDerivative(node.args[0]) && hasRole(node.args[0].args[0], "field");

const fieldOf = (second: Expr): Expr & { kind: "variable" } =>
  second.args[0].args[0] as Expr & { kind: "variable" };

const isUnmixed = (second: Expr): boolean =>
  second.kind === "derivative" &&
  second.args[0].kind === "derivative" &&
  second.along === second.args[0].along;

/** Doubts about a steady solution in which an equation rises with a second derivative in some places, and falls in others. */
export function mixedBranches(discretization: Discretization, { vector, t }: Progress): string[] {
  const mixed = discretization.expressions.map(expandDerivatives).flatMap((equation) =>
    localNodesOf(equation)
      .filter((node) => isSecond(node) && isUnmixed(node))
      .filter((second) => {
        const slope = partial(equation, second);
        if (!localNodesOf(slope).some((node) => isSecond(node) && fieldOf(node) === fieldOf(second)))
          return false;
        const { values } = discretization.sample(slope, vector, t);
        const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
        return Math.min(-least, most) > TELLING * Math.max(-least, most);
      }),
  );
  return [...new Set(mixed.map(fieldOf))].map(
    ({ name }) =>
      `The equation is nonlinear in the second derivatives of ${name}, and this result jumps between its branches, as from convex to concave. It is probably no solution. Give initial a closer guess that meets the wall values, or for det(hessian(${name})) use splineCollocation().`,
  );
}
