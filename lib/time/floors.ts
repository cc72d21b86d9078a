import { abs, apply, type Expr, isOperation, max, multiply, variable, ZERO } from "../equation/expression.js";
import { localNodesOf, substitute } from "../equation/traverse.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";

/** A rate at zero that is negative by less than this part of the field's fastest is round-off. */
const NEGLIGIBLE_PUSH = 1e-9;

/** Whether a field reacts with a root of itself, under which it can reach zero in a finite time. */
function isRooted({ terms }: SemiDiscreteSystem, field: string): boolean {
  const isRoot = (node: Expr): boolean => {
    const [base, power] = node.args;
    const mayBeFraction = isOperation(node, "pow") && (power.kind !== "constant" || power.value < 1);
    return (
      (mayBeFraction || isOperation(node, "sqrt")) &&
      substitute(base, [[variable("field", field), ZERO]]) === ZERO
    );
  };
  return terms.some(
    (term) => term.field === field && term.kind === "reaction" && localNodesOf(term.expr).some(isRoot),
  );
}

/**
 * Holds at zero the fields that a sink such as sqrt(u) has used up. No step is short enough to keep their sign, and
 * their rate has no value below zero, so each stage is raised to it.
 */
export class Floors {
  /** The system under the floors that are in use. */
  readonly system: SemiDiscreteSystem;
  /** By field: whether it may come to need a floor, and whether it has one. */
  private candidates: boolean[] = [];
  private inUse: boolean[] = [];
  private readonly clip: Operation;
  private readonly pushes: Operation;

  constructor(private readonly given: SemiDiscreteSystem) {
    this.reset();
    this.clip = given.pointwise(({ vector, scalar, field }) =>
      this.candidates[field] ? { assign: [[0, max(vector(0), scalar(1 + field))]] } : {},
    );
    this.pushes = given.withRate((rate, { vector }) => ({
      reduce: [["min", multiply(apply("lessOrEqual", vector(0), 0), rate)], ["max", abs(rate)]], // prettier-ignore
    }));
    const floored: Pick<SemiDiscreteSystem, "withRate" | "constrain"> = {
      withRate: (describe) => {
        const operation = given.withRate(describe);
        return (vectors, scalars) => (this.raise(vectors[0]), operation(vectors, scalars));
      },
      constrain: (vector, t) => (this.raise(vector), given.constrain(vector, t)),
    };
    this.system = this.mayBeNeeded
      ? Object.assign(Object.create(given) as SemiDiscreteSystem, floored)
      : given;
  }

  /** Lifts all floors, because the state has been changed from outside. */
  reset(): void {
    this.candidates = this.given.fields.map((field) => isRooted(this.given, field));
    this.inUse = this.candidates.map(() => false);
  }

  get mayBeNeeded(): boolean {
    return this.candidates.includes(true);
  }

  get areInUse(): boolean {
    return this.inUse.includes(true);
  }

  /** Whether a field has a floor. */
  holds(field: number): boolean {
    return this.inUse[field];
  }

  private raise(vector: Vector): void {
    if (this.areInUse) this.clip([vector], [0, ...this.inUse.map((isOn) => (isOn ? 0 : -Infinity))]);
  }

  /** Gives a floor to those of some fields that may need one, and says whether any is new. */
  lay(wanted: readonly boolean[]): boolean {
    const fresh = wanted.map((isWanted, field) => isWanted && this.candidates[field] && !this.inUse[field]);
    this.inUse = this.inUse.map((isOn, field) => isOn || fresh[field]);
    return fresh.includes(true);
  }

  /** Takes the floor from the fields that the equations themselves drive below zero, and says whether there are any. */
  giveWay(vector: Vector, t: number): boolean {
    if (!this.areInUse) return false;
    const found = this.pushes([vector], [t]);
    const driven = this.inUse.findIndex(
      (isOn, field) => isOn && -found[2 * field] > NEGLIGIBLE_PUSH * found[2 * field + 1],
    );
    if (driven >= 0) this.inUse[driven] = this.candidates[driven] = false;
    return driven >= 0;
  }
}
