// Nonlocal terms that still vary over the mesh: integrals along one axis, and convolutions.
import { isSpaceDerivative } from "./balance.js";
import { normalizeDerivatives } from "./differentiate.js";
import { type Expr, hasRole, isUniform, nonlocal, variable } from "./expression.js";
import { ShapeError } from "./tensor.js";
import { memoized, nodesOf } from "./traverse.js";

/** The refusal of these terms by a scheme that lacks them. */
export const ONLY_ON_GRIDS =
  "This scheme cannot integrate along one axis or convolve. finiteVolume() and finiteDifference() can, on a grid with no mask.";

/** Whether a node is nonlocal and yet varies in space. */
export const isPartial = (node: Expr): boolean => node.kind === "nonlocal" && !isUniform(node);

/** The axes that a formula names. */
export function axesNamedIn(expr: Expr, axes: readonly string[]): string[] {
  const nodes = nodesOf([expr]);
  return axes.filter((axis) => nodes.includes(variable("axis", axis)));
}

/** Whether an expression is made of numbers, parameters that are numbers, and some coordinates. */
function isFormulaIn(expr: Expr, axes: readonly string[]): boolean {
  return nodesOf([expr]).every(
    (node) =>
      node.kind === "constant" ||
      node.kind === "operation" ||
      hasRole(node, "parameter") ||
      (hasRole(node, "axis") && axes.includes(node.name)),
  );
}

/** The axes along which an expression may vary. */
function freeAxes(expr: Expr, axes: readonly string[]): readonly string[] {
  return memoized<readonly string[]>((node, recur) => {
    if (isUniform(node)) return [];
    if (node.kind === "variable") return node.role === "axis" ? [node.name] : axes;
    const [operand, second, ...limits] = node.args.map(recur);
    const isIntegral = node.kind === "nonlocal" && node.name !== "convolve";
    const kept = isIntegral
      ? [operand.filter((axis) => !second.includes(axis)), ...limits]
      : node.args.map(recur);
    return axes.filter((axis) => kept.flat().includes(axis));
  })(expr);
}

/** The integral or the mean along an axis, from end to end or between limits. */
export function integralAlong(
  name: "integral" | "mean",
  operand: Expr,
  axis: string,
  limits: readonly Expr[],
  axes: readonly string[],
): Expr {
  if (!limits.every((limit) => isFormulaIn(limit, [axis])))
    throw new ShapeError(
      `A limit can hold only numbers, parameters that are numbers, and ${axis}. For any other, multiply by a comparison, as in integral(u*(${axis} < t), ${axis}).`,
    );
  const node = nonlocal(`${name}Along`, operand, variable("axis", axis), ...limits);
  return freeAxes(node, axes).length === 0 ? nonlocal("first", node) : node;
}

/** The convolution with a kernel, in which the coordinates stand for offsets. */
export function convolution(given: Expr, operand: Expr, axes: readonly string[]): Expr {
  const kernel = normalizeDerivatives(given);
  if (!isFormulaIn(kernel, axes) || axesNamedIn(kernel, axes).length === 0) {
    const advice = nodesOf([kernel]).some(isSpaceDerivative)
      ? "For the slope of a kernel with a kink or a jump, differentiate the convolution."
      : `Write convolve(kernel, u), as in convolve(exp(-${axes[0]}^2), u).`;
    throw new ShapeError(
      `A kernel is a formula in the offsets ${axes.join(", ")} and in parameters that are numbers, and names at least one offset. ${advice}`,
    );
  }
  return nonlocal("convolve", operand, kernel);
}
