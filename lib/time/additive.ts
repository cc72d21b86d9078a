import type { SolverChoice } from "../algebra/solvers.js";
import { add, divide, multiply, subtract, sum } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { cannotKeep } from "./bounded.js";
import { withConstraintsSolved } from "./constraints.js";
import { FIXED_STEP_ADVICE, Newton, TIGHT } from "./newton.js";
import type { OneStepMethod, StepControl } from "./stepper.js";
import type { FullTableau } from "./tableau.js";
import { copier } from "./vectors.js";

/** Some of a system's terms, and the tableau for them. At each stage, one part at most is implicit. */
export interface AdditivePart {
  readonly system: SemiDiscreteSystem;
  readonly tableau: FullTableau;
  /** Whether its reactions read the state at the start of the step. */
  readonly lags?: boolean;
}

/** All that defines an additive method. */
export interface AdditiveSetting extends Pick<OneStepMethod, "order" | "amplification" | "explicitPart"> {
  readonly parts: readonly AdditivePart[];
  readonly solver: SolverChoice;
  readonly control: StepControl;
  /** Is shown each stage after the first, and may change the last. */
  readonly afterStage?: (stage: number, state: Vector, from: Vector, t: number, dt: number) => void;
}

/** A diagonally implicit Runge-Kutta method with a tableau for each part of F: theta, IMEX and ADI methods. */
export function additiveMethod(system: SemiDiscreteSystem, setting: AdditiveSetting): OneStepMethod {
  const { order, amplification, explicitPart, solver, control, afterStage } = setting;
  const parts = setting.parts.filter((part) => part.system.terms.length > 0);
  const stageCount = setting.parts[0].tableau.b.length;
  const whole = withConstraintsSolved(system);
  const effort = { tolerance: TIGHT, isPatient: control.kind !== "error", advice: FIXED_STEP_ADVICE };
  const solvers = parts.map(
    ({ system: part, tableau }) =>
      tableau.a.some((row, k) => row[k] !== 0) && new Newton(part, part.implicitForm(), solver, effort),
  );
  const endsAtResult = parts.every(({ tableau: { a, b } }) =>
    b.every((weight, j) => weight === a[stageCount - 1][j]),
  );
  // An implicit rate that no solve has given would lack the multipliers.
  const solvesAll = parts.some(({ tableau: { a, b } }) =>
    b.every((_, k) => a[k][k] !== 0 || (k === 0 && a.every((row) => row[0] === 0))),
  );
  if (system.bounded?.evolving.length && !(endsAtResult && solvesAll && solvers.some(Boolean)))
    throw cannotKeep(
      "A step with an explicit stage or end, or with no implicit term,",
      system.bounded.evolving,
    );
  const isUsed = ({ a, b }: FullTableau, j: number): boolean =>
    a.some((row, k) => k > j && row[j] !== 0) || (!endsAtResult && b[j] !== 0);
  const rates = parts.map(({ tableau }) =>
    tableau.b.map((_, j) => (isUsed(tableau, j) ? system.createVector() : 0)),
  );
  const evaluators = parts.map((part) => part.system.withRate((rate) => ({ assign: [[2, rate]] })));
  const recover = system.pointwise(({ vector, scalar }) => ({
    assign: [[2, divide(subtract(vector(0), vector(1)), scalar(1))]],
  }));
  const copy = copier(system);
  const base = system.createVector();

  /** Compiles start + dt Σ weight × rate, over the stages before one. */
  const combination = (
    before: number,
    weightsOf: (tableau: FullTableau) => readonly number[],
  ): ((from: Vector, to: Vector, dt: number) => void) => {
    const used = parts.flatMap(({ tableau }, part) =>
      weightsOf(tableau).flatMap((weight, j) =>
        j < before && weight !== 0 ? [{ weight, rate: rates[part][j] }] : [],
      ),
    );
    const operation: Operation = system.pointwise(({ vector, scalar }) => ({
      assign: [
        [
          1,
          add(
            vector(0),
            multiply(scalar(1), sum(used.map(({ weight }, k) => multiply(weight, vector(2 + k))))),
          ),
        ],
      ],
    }));
    return (from, to, dt) => void operation([from, to, ...used.map(({ rate }) => rate)], [0, dt]);
  };
  const bases = Array.from({ length: stageCount }, (_, stage) => combination(stage, ({ a }) => a[stage]));
  const finish = endsAtResult ? undefined : combination(stageCount, ({ b }) => b);
  const spent = (): number => solvers.reduce((total, newton) => total + (newton ? newton.evaluations : 0), 0);

  return {
    order,
    amplification,
    explicitPart,
    reset(keepsParameters) {
      if (!keepsParameters) for (const cache of [whole, ...solvers]) if (cache) cache.reset();
    },
    advance(from, to, t, dt) {
      let evaluations = -spent();
      copy([from, to], []);
      for (let stage = 0; stage < stageCount; stage++) {
        const implicit = parts.findIndex(({ tableau }) => tableau.a[stage][stage] !== 0);
        const timeOf = (part: number): number =>
          t + setting.parts[Math.max(0, setting.parts.indexOf(parts[part]))].tableau.c[stage] * dt;
        const newton = solvers[implicit];
        if (newton) {
          const gamma = dt * parts[implicit].tableau.a[stage][stage];
          bases[stage](from, base, dt);
          newton.solve(to, {
            base,
            gamma,
            t: timeOf(implicit),
            lagged: parts[implicit].lags ? from : undefined,
          });
          // Taking the rate from the stage's own equation keeps stiffness from magnifying the iteration's error.
          if (rates[implicit][stage]) recover([to, base, rates[implicit][stage]], [0, gamma]);
        } else if (stage > 0) {
          bases[stage](from, to, dt);
          whole.constrain(to, timeOf(0));
        }
        if (stage > 0) afterStage?.(stage, to, from, t, dt);
        parts.forEach((_, part) => {
          if (part === implicit || !rates[part][stage]) return;
          evaluators[part]([to, from, rates[part][stage]], [timeOf(part)]);
          evaluations++;
        });
      }
      finish?.(from, to, dt);
      (finish || afterStage ? whole : system).constrain(to, t + dt);
      return evaluations + spent();
    },
  };
}
