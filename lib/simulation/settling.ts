// What is done to a state between two steps, whatever the time scheme.
import { apply, divide, type Expr, square, sum } from "../equation/expression.js";
import type { Scope } from "../equation/scope.js";
import { unitVectorsOf } from "../equation/unit-length.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import type { Stepper } from "../time/stepper.js";

/** What scales the unit vectors of a state to length one, if the model has any. */
export function normalizer(system: SemiDiscreteSystem, scope: Scope): ((vector: Vector) => void) | undefined {
  const groups = unitVectorsOf(scope).map((names) => names.map((name) => system.fields.indexOf(name)));
  if (groups.length === 0) return undefined;
  // The components of a vector lie at the same points, so the update of one can read the others.
  const values: Expr[] = [];
  system.pointwise(({ vector, field }) => ((values[field] = vector(0)), {}));
  const groupOf = (field: number): number[] | undefined => groups.find((group) => group.includes(field));
  const measure = system.pointwise(({ field }) => {
    const squares = groupOf(field)?.map((part) => square(values[part]));
    return squares ? { assign: [[1, apply("sqrt", sum(squares))]] } : {};
  });
  const scale = system.pointwise(({ vector, field }) =>
    groupOf(field) ? { assign: [[0, divide(vector(0), vector(1))]] } : {},
  );
  const lengths = system.createVector();
  return (vector) => {
    measure([vector, lengths], []);
    scale([vector, lengths], []);
  };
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
