import type { SolverChoice } from "../../algebra/solvers.js";
import { divide, type Expr, lift, subtract, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import { valuesOfUpdates } from "../flat-vectors.js";
import type { Entry, ImplicitForm, Linearization, Operation, Update } from "../system.js";
import type { Assembler } from "./assembler.js";
import type { Form } from "./forms.js";
import { ElementLinearization, type Unknowns } from "./linearization.js";
import type { Pins } from "./pins.js";

/** A weak form R(u, u') = 0 as implicit schemes solve it. The mass matrix is never inverted. */
export class ElementImplicitForm implements ImplicitForm {
  private readonly addFree: (vector: Float64Array) => void;
  private readonly addPinned: (vector: Float64Array) => void;
  private readonly compact: Float64Array;
  private readonly findRates: Operation;

  /**
   * @param formOf The form, or Picard's linear one.
   * @param isAlgebraic By field.
   */
  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    private readonly formOf: (isFrozen: boolean) => Form,
    private readonly unknowns: Unknowns,
    private readonly isAlgebraic: readonly boolean[],
  ) {
    const { scope, space, vectors } = assembler;
    const names = unknowns.active.map((field) => scope.fields[field]);
    this.addFree = assembler.compile(formOf(false), names);
    this.addPinned = assembler.compile(pins.form, names);
    this.compact = new Float64Array(names.length * space.count);
    this.findRates = vectors.operation(
      scope.fields.map((_, field): Update => {
        const { vector, scalar } = vectors.entryOf(field);
        const change = subtract(vector(0), vector(2));
        return {
          assign: [
            [1, isAlgebraic[field] ? ZERO : divide(change, scalar(1))],
            [3, subtract(0, change)],
          ],
        };
      }),
    );
  }

  /** Writes the active fields' residuals at the assembler's state into a vector, times a factor. */
  private evaluate(into: number, factor: number): void {
    const { compact } = this;
    const { space, vectors } = this.assembler;
    const { active } = this.unknowns;
    this.addFree(compact.fill(0));
    for (const at of this.pins.among(active)) compact[at] = 0;
    this.addPinned(compact);
    active.forEach((field, rank) => {
      const values = vectors.valuesOf(into, field);
      for (let node = 0, at = rank * space.count; node < values.length; node++)
        values[node] = factor * compact[at++];
    });
  }

  readonly residual: Operation = ([state, previous, base, into], [t, gamma]) => {
    const results = this.findRates([state, this.assembler.rates, base, into], [t, gamma]);
    this.assembler.bind(state, t, previous);
    this.evaluate(into, gamma);
    return results;
  };

  /** Here a rate is the residual at rest for each unit of volume, as if all nodes had the same. */
  withRate(describe: (rate: Expr, mass: Expr, entry: Entry) => Update): Operation {
    const { assembler, pins } = this;
    const { scope, space, heap, vectors } = assembler;
    const size = scope.fields.length * space.count;
    const [rates, masses] = [heap.allocate(size), heap.allocate(size)];
    const updates = scope.fields.map((_, field) =>
      describe(
        vectors.fixed(rates, field),
        this.isAlgebraic[field] ? lift(0) : vectors.fixed(masses, field),
        vectors.entryOf(field),
      ),
    );
    const used = nodesOf(valuesOfUpdates(updates));
    const readsRates = scope.fields.some((_, field) => used.includes(vectors.fixed(rates, field)));
    const operation = vectors.operation(updates);
    return (given, scalars) => {
      assembler.bind(given[0], scalars[0]);
      const marks = heap.view(masses, size).fill(1);
      for (const at of pins.unknowns) marks[at] = 0;
      if (readsRates) {
        heap.view(assembler.rates, size).fill(0);
        this.evaluate(rates, space.count / space.volume);
      }
      return operation(given, scalars);
    };
  }

  linearize(choice: SolverChoice): Linearization {
    const form = this.formOf(choice.iteration === "picard");
    return new ElementLinearization(this.assembler, this.pins, form, this.unknowns, choice);
  }
}
