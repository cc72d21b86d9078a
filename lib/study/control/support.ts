import { InputError } from "../../common/errors.js";
import { jumpsWith } from "../../equation/differentiate.js";
import { dependsOnState, type Expr, hasRole } from "../../equation/expression.js";
import type { Model } from "../../equation/model.js";
import { nodesOf } from "../../equation/traverse.js";
import type { State } from "../../simulation/state.js";
import type { SpaceScheme } from "../../space/discretization.js";
import type { Control } from "./schedule.js";

const cannot = (what: string, fix: string): InputError =>
  new InputError(`optimalControl() cannot differentiate ${what}. ${fix}`);

/** Refuses what the Jacobian leaves out, and what changes the state between steps. */
export function checkDifferentiable(
  { discretization: { expressions, system }, scope, hasTimeDerivative }: State,
  model: Model,
  objective: readonly Expr[],
  controls: readonly Control[],
): void {
  if (!hasTimeDerivative) throw new InputError("optimalControl() needs a model with a time derivative.");
  if (system.flow) throw cannot("an incompressible flow", "In 2D, write it with a stream function.");
  if (system.bounded) throw cannot("bounds on a field", "Take them out of the space scheme.");
  if (system.remesh) throw cannot("points that move", "Keep them still.");
  if (system.held)
    throw cannot(`the multiplier of "${system.held.texts[0]}"`, "Write a formula for it in the equations.");
  if ([...model.text.kinds.values()].includes("unit vector"))
    throw cannot("a unit vector", 'Declare it as a "vector".');
  const isExtreme = (node: Expr): boolean =>
    node.kind === "nonlocal" && ["min", "max"].includes(node.name) && dependsOnState(node);
  if (nodesOf([...expressions, ...objective]).some(isExtreme))
    throw cannot("max() or min() over the domain", "Use a high power, as in mean(u^8)^(1/8), or rejectWhen.");
  const isControl = (node: Expr): boolean =>
    controls.some(({ name }) => hasRole(node, "parameter") && node.name === name);
  const moves = (part: Expr): boolean =>
    nodesOf([part]).some((node) => isControl(node) || hasRole(node, "field"));
  const reduced = nodesOf([...expressions, ...objective]).flatMap((node) =>
    node.kind === "nonlocal" ? node.args : [],
  );
  // The slope on either side of a jump says nothing of how the jump moves.
  if ([...expressions, ...objective, ...reduced].some((expr) => jumpsWith(expr, moves)))
    throw cannot(
      "a comparison or a jump that depends on a field or a control",
      "Smooth a switch with tanh(), and write a kink with abs(), min(a, b) or max(a, b).",
    );
  for (const [field, source] of model.initialValues) {
    const nodes = "syntax" in source ? nodesOf(scope.valuesFor(field, source.syntax)) : [];
    const used = nodes.find(isControl) as (Expr & { kind: "variable" }) | undefined;
    if (used)
      throw new InputError(
        `initial.${field} uses the control ${used.name}, which acts only after t = 0. Give the start a parameter of its own.`,
      );
  }
}

/** Why a scheme gave no transposed Jacobian. */
export function lackOfAdjoint({ method, description }: SpaceScheme): InputError {
  if (method === "elements")
    return cannot(
      `a factor of a time derivative that depends on the fields, under ${description}`,
      "Divide the equation by it, and leave out stabilisation.",
    );
  if (method === "finiteVolume" || method === "finiteDifference")
    return cannot(
      "a convolution, or an integral along one axis",
      "Integrals over the whole mesh are allowed.",
    );
  if (method === "spectral" || method === "compactDifference")
    return cannot(
      `at() of a product, or along an axis of over 1024 cells, under ${method}()`,
      "Write at(a, x)*at(b, x) for at(a*b, x), or take fewer cells.",
    );
  if (method === "splineCollocation")
    return cannot(
      "a constraint or a wall value whose coefficients depend on the fields, under splines",
      "Search under finiteVolume() or finiteElement(); the result's model then runs under any scheme.",
    );
  return cannot(
    `under ${method}()`,
    "Search under finiteVolume() or finiteElement(); the result's model then runs under any scheme.",
  );
}
