// What is done to a state between two steps, whatever the time scheme.
import { apply, divide, type Expr, multiply, subtract, sum } from "../equation/expression.js";
import type { Scope } from "../equation/scope.js";
import { unitVectorsOf } from "../equation/unit-length.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import type { Stepper } from "../time/stepper.js";

/**
 * What changes each unit vector's part of one vector, by its inner product with the same part of another.
 * It is undefined if the model has no unit vector.
 */
function byInnerProduct(
  system: SemiDiscreteSystem,
  scope: Scope,
  change: (own: Expr, other: Expr, product: Expr) => Expr,
): ((vector: Vector, other: Vector) => void) | undefined {
  const groups = unitVectorsOf(scope).map((names) => names.map((name) => system.fields.indexOf(name)));
  if (groups.length === 0) return undefined;
  // The components of a vector lie at the same points, so the update of one can read the others.
  const terms: Expr[] = [];
  system.pointwise(({ vector, field }) => ((terms[field] = multiply(vector(0), vector(1))), {}));
  const groupOf = (field: number): number[] | undefined => groups.find((group) => group.includes(field));
  const measure = system.pointwise(({ field }) => {
    const parts = groupOf(field)?.map((part) => terms[part]);
    return parts ? { assign: [[2, sum(parts)]] } : {};
  });
  const update = system.pointwise(({ vector, field }) =>
    groupOf(field) ? { assign: [[0, change(vector(0), vector(1), vector(2))]] } : {},
  );
  const products = system.createVector();
  return (vector, other) => {
    measure([vector, other, products], []);
    update([vector, other, products], []);
  };
}

/** What scales the unit vectors of a state to length one, if the model has any. */
export function normalizer(system: SemiDiscreteSystem, scope: Scope): ((vector: Vector) => void) | undefined {
  const scale = byInnerProduct(system, scope, (own, _, squared) => divide(own, apply("sqrt", squared)));
  return scale && ((vector) => scale(vector, vector));
}

/** What takes out of a disturbance of a state all that would change the length of a unit vector, if the model has any. */
export function tangentProjector(
  system: SemiDiscreteSystem,
  scope: Scope,
): ((disturbance: Vector, state: Vector) => void) | undefined {
  return byInnerProduct(system, scope, (own, unit, along) => subtract(own, multiply(along, unit)));
}

/** A stepper that ends each step by remeshing points that have moved, and by normalising unit vectors. */
export function settlingStepper(stepper: Stepper, system: SemiDiscreteSystem, scope: Scope): Stepper {
  const normalize = normalizer(system, scope);
  if (!normalize && !system.remesh) return stepper;
  return {
    exposure: stepper.exposure,
    reset: (keepsParameters) => stepper.reset(keepsParameters),
    step(progress, horizon) {
      stepper.step(progress, horizon);
      // What a scheme remembers of earlier steps belongs to the points as they were.
      if (system.remesh?.(progress.vector, progress.t)) stepper.reset(true);
      normalize?.(progress.vector);
    },
  };
}
