import type { SolverChoice } from "../algebra/solvers.js";
import { abs, type Expr, less, multiply, select, sum } from "../equation/expression.js";
import type { Entry, Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { withConstraintsSolved } from "./constraints.js";
import { type Effort, Newton } from "./newton.js";
import { copier } from "./vectors.js";

/** Above this order the formulas are too weakly stable to be of use. */
export const HIGHEST_ORDER = 5;
/** What `errors` reports about each field. */
export const Finding = { lower: 0, own: 1, higher: 2, before: 3, after: 4, lowest: 5 } as const;
export const FINDING_SIZE = 6;

const product = (factors: readonly number[]): number => factors.reduce((a, b) => a * b, 1);

/** The weights that extrapolate values of some ages to age zero. */
function extrapolation(ages: readonly number[]): number[] {
  return ages.map((own, j) => product(ages.map((other, m) => (m === j ? 1 : other / (other - own)))));
}

/** The backward differentiation formulas on unequal steps, and the past states that they need. */
export class BdfFormula {
  readonly newton: Newton;
  /** Newest first. */
  past: { vector: Vector; t: number }[] = [];
  private readonly free: Vector[];
  private readonly base: Vector;
  private readonly predict: Operation;
  private readonly estimate: Operation;
  private readonly copy: Operation;
  private readonly clip: Operation;
  private readonly holding?: ReturnType<typeof withConstraintsSolved>;

  constructor(
    system: SemiDiscreteSystem,
    solver: SolverChoice,
    effort: Effort,
    private readonly depth: number,
  ) {
    const form = system.implicitForm();
    this.newton = new Newton(system, form, solver, effort);
    this.free = Array.from({ length: depth }, () => system.createVector());
    this.base = system.createVector();
    // Weighing differences from the newest state keeps round-off from shifting what the equations conserve.
    const blend = ({ vector, scalar }: Entry, row: number): Expr =>
      sum(
        Array.from({ length: depth - 1 }, (_, j) =>
          multiply(scalar(1 + row * depth + j + 1), sum([vector(j + 3), multiply(-1, vector(2))])),
        ),
      );
    this.predict = system.pointwise((entry) => ({
      assign: [0, 1].map((row) => [row, sum([entry.vector(2), blend(entry, row)])]),
    }));
    this.estimate = form.withRate((_, mass, entry) => {
      const { vector } = entry;
      const miss = (row: number): Expr =>
        abs(multiply(mass, sum([vector(2), multiply(-1, vector(0)), blend(entry, row)])));
      return {
        reduce: [
          ...[0, 1, 2].map((row) => ["max", miss(row)] as const),
          ["max", abs(vector(2))],
          ["max", abs(vector(0))],
          ["min", vector(0)],
        ],
      };
    });
    this.copy = copier(system);
    if (system.held) this.holding = withConstraintsSolved(system);
    this.clip = system.pointwise(({ vector, scalar, field }) => ({
      assign: [[0, select(less(vector(0), scalar(1 + field)), scalar(1 + field), vector(0))]],
    }));
  }

  /** How many past states it has. */
  get known(): number {
    return this.past.length;
  }

  /** Forgets the past. */
  forget(): void {
    this.holding?.reset();
    this.free.push(...this.past.splice(0).map(({ vector }) => vector));
  }

  /** Keeps a copy of a state. */
  remember(state: Vector, t: number): void {
    const vector = this.free.pop() ?? (this.past.pop()?.vector as Vector);
    this.copy([state, vector], []);
    this.past.unshift({ vector, t });
  }

  /** Raises each field to a floor. */
  raise(state: Vector, floors: readonly number[]): void {
    this.clip([state], [0, ...floors]);
  }

  private ages(t: number, count: number): number[] {
    return this.past.slice(0, count).map((point) => t - point.t);
  }

  private call(operation: Operation, first: Vector, t: number, rows: readonly number[][]): Float64Array {
    const padded = <T>(list: readonly T[], filler: T): T[] =>
      Array.from({ length: this.depth }, (_, j) => list[j] ?? filler);
    const states = padded(
      this.past.map(({ vector }) => vector),
      this.past[0].vector,
    );
    return operation([first, this.base, ...states], [t, ...rows.flatMap((row) => padded(row, 0))]);
  }

  private gamma(t: number, order: number): number {
    return 1 / this.ages(t, order).reduce((total, age) => total + 1 / age, 0);
  }

  /** Writes the state at a time, by the formula of an order. */
  solve(to: Vector, t: number, order: number): void {
    const [ages, gamma] = [this.ages(t, order), this.gamma(t, order)];
    this.call(this.predict, to, t, [
      extrapolation(this.ages(t, order + 1)),
      extrapolation(ages).map((weight, j) => (gamma * weight) / ages[j]),
    ]);
    this.newton.solve(to, { base: this.base, gamma, t });
    this.holding?.constrain(to, t);
  }

  /** The errors of a step at the orders around its own, from how far it lands from an extrapolation of the past. */
  errors(state: Vector, t: number, order: number): Float64Array {
    const orders = [order - 1, order, order + 1];
    const found = this.call(
      this.estimate,
      state,
      t,
      orders.map((k) => extrapolation(this.ages(t, k + 1))),
    );
    // With one past state there is nothing to extrapolate, and the whole change stands in for the error.
    const factors = orders.map((k) =>
      k >= 1 && k < this.known ? (t - this.past[0].t) / (t - this.past[k].t) : k === order ? 0.5 : NaN,
    );
    return found.map((value, k) => value * (factors[k % FINDING_SIZE] ?? 1));
  }
}
