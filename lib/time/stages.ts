import { accumulate } from "../compile/accumulate.js";
import { abs, add, type Expr, multiply, weightedSum } from "../equation/expression.js";
import type { Entry, Operation, SemiDiscreteSystem, Update, Vector } from "../space/system.js";
import { type EstimatingMethod, LEAP, type OneStepMethod } from "./stepper.js";
import { amplificationOf, type FullTableau, orderOf } from "./tableau.js";

// The vector arguments of a stage; the stored rates follow.
const STAGE = 0;
const NEXT = 1;
const START = 2;
const FIRST_RATE = 3;
const STEP_SIZE = 1;

/** The reductions that `Report` names, in its order. */
export function reportOf(error: Expr, before: Expr, after: Expr): Update["reduce"] {
  return [["max", abs(error)], ["max", abs(before)], ["max", abs(after)], ["min", after]]; // prettier-ignore
}

/**
 * If a row of the tableau continues the one before it, the share of the previous stage in it. The stage is then
 * a mean of the start and an Euler step from that stage, which needs no earlier rates and keeps signs exactly.
 */
function continuedShare(
  row: readonly number[],
  previous: readonly number[],
  stage: number,
): number | undefined {
  if (stage === 0) return 1;
  const share = row[0] / previous[0];
  const continues =
    share > 0 &&
    share <= 1 &&
    row.slice(0, stage).every((entry, j) => Math.abs(entry - share * previous[j]) < 1e-15);
  return continues ? share : undefined;
}

/** An explicit Runge-Kutta method in which each stage is one loop: F and the update that uses it together. */
export class RungeKuttaStages implements OneStepMethod, EstimatingMethod {
  readonly order: number;
  readonly errorPower: number;
  readonly signKeepingSpan: number;
  readonly amplification: (re: number, im: number) => number;
  readonly leap: OneStepMethod["leap"];
  private readonly stages: Operation[];
  /** The first stage, for when its rate is known already. */
  private readonly restart?: Operation;
  /** Whether the last stage is taken at the result, so that its rate starts the next step. */
  private readonly endsAtResult: boolean;
  private readonly vectors: Vector[];
  private readonly scalars = [0, 0];
  private readonly spares: Vector[];
  /** The states whose rates are in the first and the last stored vector. */
  private known?: { start: Vector; t: number; result: Vector };
  private report: Float64Array = new Float64Array();

  constructor(
    private readonly system: SemiDiscreteSystem,
    private readonly tableau: FullTableau,
    estimates: boolean,
  ) {
    const { a, b, embedded = b } = tableau;
    const last = b.length - 1;
    const rows = [...a.slice(1), b];
    const shares = rows.map((row, stage) => continuedShare(row, a[stage], stage));
    const errorWeights = b.map((weight, j) => (estimates ? weight - embedded[j] : 0));
    this.order = orderOf(tableau, b);
    this.errorPower = Math.min(this.order, orderOf(tableau, embedded)) + 1;
    this.signKeepingSpan = Math.min(
      ...rows.map((row, stage) => Math.max(0, (shares[stage] ?? 0) / row[stage] || 0)),
    );
    this.amplification = amplificationOf(tableau);
    this.endsAtResult = estimates && b.every((weight, j) => weight === a[last][j]);

    const isReused = (j: number): boolean => (estimates && j === 0) || (this.endsAtResult && j === last);
    const isStored = (j: number): boolean =>
      isReused(j) ||
      (j < last && errorWeights[j] !== 0) ||
      rows.some((row, stage) => stage > j && row[j] !== 0 && !shares[stage]);
    this.vectors = [0, 0, 0, ...b.map((_, j) => (isStored(j) ? system.createVector() : 0))];
    // Stages alternate between the result's vector and a spare, so that the last one lands in the result's.
    this.spares = last > 0 ? [system.createVector()] : [];

    const describe = (stage: number, rate: Expr, entry: Entry): Update => {
      const dt = entry.scalar(STEP_SIZE);
      const start = entry.vector(stage === 0 ? STAGE : START);
      const combine = (weights: readonly number[]): Expr =>
        weightedSum(weights.slice(0, stage + 1), (j) => (j === stage ? rate : entry.vector(FIRST_RATE + j)));
      const share = shares[stage];
      const eulerStep = (size: Expr): Expr =>
        isStored(stage) || estimates
          ? add(entry.vector(STAGE), multiply(size, rate))
          : accumulate(entry.vector(STAGE), size, rate);
      const next = share
        ? add(
            multiply(1 - share, start),
            multiply(share, eulerStep(multiply(dt, rows[stage][stage] / share))),
          )
        : add(start, multiply(dt, combine(rows[stage])));
      const assign: [number, Expr][] = [[NEXT, next]];
      if (isStored(stage)) assign.push([FIRST_RATE + stage, rate]);
      return {
        assign,
        reduce: estimates && stage === last ? reportOf(multiply(dt, combine(errorWeights)), start, next) : [],
      };
    };
    this.stages = b.map((_, stage) => system.withRate((rate, entry) => describe(stage, rate, entry)));
    const tiled =
      last === 0 &&
      system.repeated((rate, { vector, scalar }) => accumulate(vector(STAGE), scalar(STEP_SIZE), rate), LEAP);
    if (tiled) {
      this.leap = (state, spare, t, dt) => {
        tiled([state, spare], [t, dt]);
        return LEAP;
      };
    }
    if (estimates) this.restart = system.pointwise((entry) => describe(0, entry.vector(FIRST_RATE), entry));
  }

  reset(): void {
    this.known = undefined;
  }

  /** Whether the first stored vector holds, or can be made to hold, the rate at a state. */
  private recallRate(from: Vector, t: number): boolean {
    const { known, vectors } = this;
    if (known?.start === from && known.t === t) return true;
    if (!this.endsAtResult || known?.result !== from) return false;
    [vectors[FIRST_RATE], vectors[vectors.length - 1]] = [vectors[vectors.length - 1], vectors[FIRST_RATE]];
    return true;
  }

  advance(from: Vector, to: Vector, t: number, dt: number): number {
    const { stages, vectors, scalars, restart } = this;
    const recalled = restart !== undefined && this.recallRate(from, t);
    vectors[START] = vectors[NEXT] = from;
    scalars[STEP_SIZE] = dt;
    for (let stage = 0; stage < stages.length; stage++) {
      vectors[STAGE] = vectors[NEXT];
      vectors[NEXT] = (stages.length - stage) % 2 === 1 ? to : this.spares[0];
      scalars[0] = t + this.tableau.c[stage] * dt;
      this.report = (stage === 0 && recalled ? restart : stages[stage])(vectors, scalars);
    }
    if (restart) this.known = { start: from, t, result: to };
    this.system.constrain(to, t + dt);
    return stages.length - Number(recalled);
  }

  attempt(from: Vector, to: Vector, t: number, dt: number): { evaluations: number; report: Float64Array } {
    return { evaluations: this.advance(from, to, t, dt), report: this.report };
  }
}
