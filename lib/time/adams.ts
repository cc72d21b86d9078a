import { type ComplexMatrix, type ComplexNumber, pencilEigenvalues } from "../algebra/pencil.js";
import { carryOver, timedVectors } from "../common/carryover.js";
import { wholeNumber } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import { add, type Expr, multiply, sum } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { withConstraintsSolved } from "./constraints.js";
import { controlled, readControl, type StepOptions } from "./control.js";
import { reportOf, RungeKuttaStages } from "./stages.js";
import type { EstimatingMethod, OneStepMethod, Stepper, TimeScheme } from "./stepper.js";
import { completeTableau } from "./tableau.js";
import { PAIRS } from "./tableaux.js";

/** Rates that are closer in time than this part of a step would be extrapolated too far, so only one is used. */
const LEAST_GAP = 0.15;
/** From order 2 on: the Runge-Kutta pair that steps while too few rates are known. */
const STARTERS = [PAIRS.heunEuler, PAIRS.bogackiShampine, PAIRS.dormandPrince, PAIRS.dormandPrince];

// The vector arguments of both halves of a step; the known rates follow, newest first.
const AT = 0;
const RESULT = 1;
const START = 2;
const FIRST_RATE = 3;

interface AdamsScheme extends TimeScheme {
  readonly order: number;
}

/** The integral from 0 to 1 of the monic polynomial with some roots. */
function integralWithRoots(roots: readonly number[]): number {
  let powers = [1];
  for (const root of roots) powers = [0, ...powers].map((lower, k) => lower - root * (powers[k] ?? 0));
  return powers.reduce((total, coefficient, k) => total + coefficient / (k + 1), 0);
}

/**
 * The weights that integrate from 0 to 1 the polynomial through values at some nodes.
 * @internal
 */
export function weightsAt(nodes: readonly number[]): number[] {
  return nodes.map((node, j) => {
    const others = nodes.filter((_, k) => k !== j);
    return integralWithRoots(others) / others.reduce((product, other) => product * (node - other), 1);
  });
}

/** The largest root of the recurrence that even steps make of u' = λ u, as a function of dt λ. */
function amplificationOf(order: number): (re: number, im: number) => number {
  const nodes = Array.from({ length: order }, (_, j) => -j);
  const [predictor, [lead, ...corrector]] = [weightsAt(nodes), weightsAt([1, ...nodes.slice(0, -1)])];
  const diagonal = (row: number): ComplexNumber[] => nodes.map((_, j) => [Number(j === row), 0]);
  return (re, im) => {
    const top = predictor.map((weight, j): ComplexNumber => {
      const [linear, quadratic] = [(corrector[j] ?? 0) + (j === 0 ? lead : 0), lead * weight];
      return [
        Number(j === 0) + linear * re + quadratic * (re * re - im * im),
        (linear + 2 * quadratic * re) * im,
      ];
    });
    if (!top.flat().every(Number.isFinite)) return Infinity;
    const companion: ComplexMatrix = nodes.map((_, row) => (row === 0 ? top : diagonal(row - 1)));
    const roots = pencilEigenvalues(
      companion,
      nodes.map((_, row) => diagonal(row)),
    );
    return Math.max(...roots.map((root) => Math.hypot(...root)));
  };
}

/** Predicts, evaluates, corrects and evaluates. The weights follow the times of the rates, so steps may be uneven. */
class AdamsSteps implements OneStepMethod, EstimatingMethod {
  readonly errorPower: number;
  readonly signKeepingSpan = 0;
  readonly amplification: (re: number, im: number) => number;
  private readonly starter: RungeKuttaStages;
  private readonly predict: Operation;
  private readonly correct: Operation;
  private readonly predicted: Vector;
  /** Newest first, with one to spare for the sliver that landing on a time can leave. An unused one has no time. */
  private readonly rates: { t: number; vector: Vector }[];

  constructor(
    private readonly system: SemiDiscreteSystem,
    readonly order: number,
    estimates: boolean,
  ) {
    this.errorPower = order + 1;
    this.amplification = amplificationOf(order);
    this.starter = new RungeKuttaStages(system, completeTableau(STARTERS[order - 2]), estimates);
    this.predicted = system.createVector();
    this.rates = Array.from({ length: order + 1 }, () => ({ t: NaN, vector: system.createVector() }));
    carryOver("Adams", timedVectors(this.rates));
    const slots = Array.from({ length: order }, (_, j) => FIRST_RATE + j);
    this.predict = system.withRate((rate, { vector, scalar }) => {
      const terms = slots.map((slot, j) => multiply(scalar(1 + j), j === 0 ? rate : vector(slot)));
      return { assign: [[RESULT, add(vector(AT), sum(terms))], [FIRST_RATE, rate]] }; // prettier-ignore
    });
    this.correct = system.withRate((rate, { vector, scalar }) => {
      const rates = [rate, ...slots.map((slot) => vector(slot))];
      const combine = (first: number, count: number): Expr =>
        sum(rates.slice(0, count).map((value, j) => multiply(scalar(first + j), value)));
      const next = add(vector(START), combine(1, order));
      return {
        assign: [[RESULT, next]],
        reduce: estimates ? reportOf(combine(1 + order, order + 1), vector(START), next) : [],
      };
    });
  }

  reset(): void {
    for (const rate of this.rates) rate.t = NaN;
    this.starter.reset();
  }

  /** Makes room for the rate at the start of a step, and returns it with the earlier ones to use. */
  private ratesFor(t: number, dt: number): AdamsSteps["rates"] {
    const { rates } = this;
    if (rates[0].t !== t) rates.unshift({ t, vector: rates.splice(-1)[0].vector });
    const used = [rates[0]];
    for (const rate of rates)
      if (used.length < this.order && used[used.length - 1].t - rate.t >= LEAST_GAP * dt) used.push(rate);
    return used;
  }

  attempt(from: Vector, to: Vector, t: number, dt: number): { evaluations: number; report: Float64Array } {
    const { order, predicted } = this;
    const used = this.ratesFor(t, dt);
    const nodes = used.map((rate) => (rate.t - t) / dt);
    const predictor = weightsAt(nodes);
    const known = Array.from({ length: order }, (_, j) => used[j]?.vector ?? from);
    this.predict([from, predicted, from, ...known], [t, ...known.map((_, j) => dt * (predictor[j] ?? 0))]);
    if (used.length < order) {
      const { evaluations, report } = this.starter.attempt(from, to, t, dt);
      this.starter.reset();
      return { evaluations: evaluations + 1, report };
    }
    const correctorNodes = [1, ...nodes.slice(0, -1)];
    const corrector = weightsAt(correctorNodes);
    // Milne's device: both errors are known multiples of one derivative, so their difference gives the corrector's.
    const share =
      integralWithRoots(correctorNodes) / (integralWithRoots(nodes) - integralWithRoots(correctorNodes));
    const error = [0, ...predictor].map((weight, j) => share * ((corrector[j] ?? 0) - weight));
    const report = this.correct(
      [predicted, to, from, ...known],
      [t + dt, ...[...corrector, ...error].map((weight) => dt * weight)],
    );
    this.system.constrain(to, t + dt);
    return { evaluations: 2, report };
  }

  advance(from: Vector, to: Vector, t: number, dt: number): number {
    return this.attempt(from, to, t, dt).evaluations;
  }
}

/** Builds the stepper of an Adams scheme. */
export function adamsStepper({ order, control }: AdamsScheme, given: SemiDiscreteSystem): Stepper {
  const system = withConstraintsSolved(given);
  const steps = (estimates: boolean) => (): AdamsSteps => new AdamsSteps(system, order, estimates);
  // Left to error control alone, its steps ride the stability limit and leave a sawtooth.
  const steadied = control.kind === "error" ? { ...control, cautious: true } : control;
  const stepper = controlled(system, steadied, steps(false), steps(true));
  const resetSteps = stepper.reset.bind(stepper);
  stepper.reset = (keepsParameters) => {
    if (!keepsParameters) system.reset();
    resetSteps();
  };
  return stepper;
}

/** What {@link adamsBashforthMoulton} takes. */
export interface AdamsOptions extends StepOptions {
  /** The order, from 2 (default) to 5. They are stable for dt λ down to -2, -1.72, -1.28 and -0.94. */
  order?: number;
}

/**
 * The explicit predictor-corrector of Adams, Bashforth and Moulton: two evaluations in a step, whatever the order.
 * Runge-Kutta steps start it, and start it again after `sim.set`.
 * @example adamsBashforthMoulton({ order: 4, dt: 1e-3 })
 */
export function adamsBashforthMoulton(options: AdamsOptions = {}): TimeScheme {
  const control = readControl("adamsBashforthMoulton()", options, ["order"]);
  const order = wholeNumber("order", options.order ?? 2, 2, 5);
  const description = `Adams-Bashforth-Moulton of order ${order}`;
  const scheme: AdamsScheme = { kind: "time", method: "adams", description, control, order };
  return madeBy("adamsBashforthMoulton", [options], scheme);
}
