// Measures what the compiled scheme does to small disturbances, so that no scheme is described a second time.
import { InputError } from "../../common/errors.js";
import { uniformDraws } from "../../common/random.js";
import { range } from "../../algebra/weights.js";
import { variable } from "../../equation/expression.js";
import type { Simulation } from "../../simulation/simulation.js";
import type { State } from "../../simulation/state.js";
import type { SemiDiscreteSystem, Vector } from "../../space/system.js";
import { withConstraintsSolved } from "../../time/constraints.js";
import { createStepper } from "../../time/registry.js";
import { freshProgress, type Stepper, type TimeScheme } from "../../time/stepper.js";
import { copier } from "../../time/vectors.js";
import type { Subject } from "./subject.js";

const MOST_LEVELS = 6;
/** A linear scheme is pushed so hard that sources and wall data drown. */
const LINEAR_PUSH = 2 ** 30;
/** A nonlinear one is pushed by these parts of its state, with weights that cancel the errors of orders 1 to 3. */
const PUSHES = [2 ** -10, 2 ** -11, 2 ** -12].flatMap((size, k) =>
  [1, -1].map((sign) => ({ size: sign * size, weight: [1 / 6, -1, 4 / 3][k] })),
);
/** These take a shortened step just as a whole one, so one stepper serves every length. */
const SHORTENS = ["rungeKutta", "adams", "theta", "imex", "adi", "bdf", "rkc", "exponential"];

/** The greatest size of some values. */
export const peakOf = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** A scheme with fixed steps of a length. The steps of a splitting's parts keep their share of it. */
function withStep(time: TimeScheme, dt: number): TimeScheme {
  const { parts, control } = time as TimeScheme & { parts?: readonly { time: TimeScheme }[] };
  const inner = parts?.map((part) => {
    if (control.kind !== "fixed" || part.time.control.kind !== "fixed")
      throw new InputError(
        "A splitting can be analysed only with fixed steps. Give it, and each of its parts, a dt.",
      );
    return { ...part, time: withStep(part.time, (part.time.control.dt / control.dt) * dt) };
  });
  return { ...time, control: { kind: "fixed", dt }, ...(inner && { parts: inner }) };
}

/** The linearised step and rate of a simulation. A disturbance lists the evolving fields in turn, each in its `scales`. */
export class Probe {
  readonly fields: readonly string[];
  /** The values of one field. */
  readonly count: number;
  /** By field: units in which the fields drive each other about equally. */
  readonly scales: number[];
  /** About the fastest rate in the system. */
  readonly pace: number;
  /** How many states a step reads. */
  readonly levels: number;
  /** The error of a measurement, as a part of the disturbance. */
  readonly noise: number;
  readonly state: State;
  readonly time: TimeScheme;
  private readonly isLinear: boolean;
  private readonly solved: ReturnType<typeof withConstraintsSolved>;
  private readonly copy: ReturnType<typeof copier>;
  private readonly base: readonly Float64Array[];
  private readonly progress;
  private built?: { dt: number; stepper: Stepper };

  constructor(subject: Subject, simulation: Simulation) {
    const { caller, options } = subject;
    [this.state, this.time] = [simulation.idleState(), simulation.time];
    const { system, points } = this.state.discretization;
    const obstacle =
      (system.bounded && "bounds") ||
      (system.isSingle && "single precision") ||
      (system.remesh && "points that move") ||
      (this.state.progress.adapted && "a mesh that adapts");
    if (obstacle)
      throw new InputError(`${caller} cannot linearise a scheme with ${obstacle}. Leave that out.`);
    this.fields = system.fields.filter(
      (_, k) => !system.constraints.includes(k) && k !== system.flow?.pressure,
    );
    if (!this.state.hasTimeDerivative || this.fields.length === 0)
      throw new InputError(`${caller} needs a time derivative in the model.`);
    this.count = points.count;
    this.isLinear = subject.isLinear && !system.isLimited;
    this.solved = withConstraintsSolved(system);
    this.copy = copier(system);
    this.progress = freshProgress(system.createVector());
    // A slope that is cut to keep signs is linear only away from zero.
    const isLifted = system.isLimited && options.state === undefined;
    this.base = this.read(this.state.progress.vector).map((values) => (isLifted ? values.fill(1) : values));
    this.scales = this.fields.map(() => 1);
    this.pace = this.balance() || 1;

    const dt = 0.25 / this.pace;
    const [a, b] = [this.random("a"), this.random("b")];
    const quiet = range(1, MOST_LEVELS).map(() => new Float64Array(this.size));
    const echoes = this.steps(dt, [...quiet, a, ...quiet.slice(1)]).slice(MOST_LEVELS);
    this.levels =
      1 +
      Math.max(
        0,
        echoes.findLastIndex((echo) => peakOf(echo) > 1e-6),
      );
    const [second, both] = [b, a.map((value, k) => value + b[k])].map((input) => this.echoes(dt, input)[0]);
    const miss = peakOf(both.map((value, k) => value - echoes[0][k] - second[k]));
    if (!(miss < 1e-5))
      throw new InputError(
        `The scheme is not linear in small disturbances of this state, so ${caller} has nothing to measure. A limiter does that, and so does drift: "positive" about a state of zero. Analyse the schemes that it switches between, such as finiteVolume({ drift: "upwind" }), or choose another state.`,
      );
    this.noise = Math.max(this.isLinear ? 1e-14 : 1e-10, 10 * miss);
  }

  /** The length of a disturbance. */
  get size(): number {
    return this.fields.length * this.count;
  }

  /** The error of a measured step. Terms of size dt λ cancel in it, and under ADI their products do. */
  noiseAt(dt: number): number {
    const stiffness = dt * this.pace;
    return this.noise * (1 + stiffness) + 1e-17 * stiffness ** 2;
  }

  /** A disturbance of noise, the same for the same name. */
  random(name: string): Float64Array {
    return uniformDraws(`probe ${name}`, this.size).map((draw) => 2 * draw - 1);
  }

  /** One field's part of a disturbance. */
  partOf(values: Float64Array, field: number): Float64Array {
    return values.subarray(field * this.count, (field + 1) * this.count);
  }

  /** Chooses the scales, and returns the strongest coupling in them. */
  private balance(): number {
    const [rate, noise, { fields, scales }] = [this.rateOf(), this.random("scales"), this];
    const pushes = fields.map((_, j) => {
      const image = rate(noise.map((value, k) => (Math.floor(k / this.count) === j ? value : 0)));
      return fields.map((_, i) => peakOf(this.partOf(image, i)));
    });
    const push = (j: number, i: number): number => (pushes[j][i] * scales[j]) / scales[i];
    for (const i of range(1, 4).flatMap(() => [...fields.keys()])) {
      const others = [...fields.keys()].filter((j) => j !== i);
      const [into, out] = [others.map((j) => push(j, i)), others.map((j) => push(i, j))].map((all) =>
        Math.max(0, ...all),
      );
      // A coupling that is only round-off must not set the units.
      if (Math.min(into, out) > (this.isLinear ? 0 : 1e-9))
        scales[i] *= 2 ** Math.round(Math.log2(into / out) / 2);
    }
    return Math.max(...fields.flatMap((_, j) => fields.map((_, i) => push(j, i))));
  }

  private read(vector: Vector): Float64Array[] {
    const { discretization } = this.state;
    return this.fields.map((name) => {
      const field = variable("field", name);
      return (
        discretization.represent?.(name, field, vector, 0) ?? discretization.sample(field, vector, 0).values
      );
    });
  }

  /** Sets the progress to the state plus a multiple of a disturbance. */
  private write(input: Float64Array, amplitude: number): void {
    const { vector, t } = this.progress;
    this.copy([this.state.progress.vector, vector], []);
    this.fields.forEach((name, field) => {
      const [part, share] = [this.partOf(input, field), amplitude * this.scales[field]];
      this.state.discretization.writeField(
        vector,
        name,
        this.base[field].map((value, k) => value + share * part[k]),
      );
    });
    this.solved.constrain(vector, t);
  }

  /** The slope, in the amplitude of some disturbances, of the vectors that `take` gives for each in turn. */
  private slopes(
    inputs: readonly Float64Array[],
    take: (turn: number) => Vector,
    begin?: () => void,
  ): Float64Array[] {
    const reach = this.fields.map((_, field) => {
      const most = Math.max(...inputs.map((input) => peakOf(this.partOf(input, field))));
      return (peakOf(this.base[field]) || 1) / (this.scales[field] * most);
    });
    const unit = Math.min(...reach);
    const results = inputs.map(() => new Float64Array(this.size));
    if (unit === Infinity) return results;
    const pushes = this.isLinear
      ? [1, -1].map((sign) => ({ size: sign * LINEAR_PUSH, weight: 0.5 }))
      : PUSHES;
    for (const { size, weight } of pushes) {
      this.progress.t = 0;
      begin?.();
      inputs.forEach((input, turn) => {
        this.write(input, size * unit);
        this.read(take(turn)).forEach((values, field) => {
          const [part, share] = [
            this.partOf(results[turn], field),
            weight / (size * unit * this.scales[field]),
          ];
          for (let k = 0; k < part.length; k++) part[k] += share * values[k];
        });
      });
    }
    return results;
  }

  /** The Jacobian of the rates, or of a part of them, as a function. */
  rateOf(
    system: SemiDiscreteSystem = this.state.discretization.system,
  ): (input: Float64Array) => Float64Array {
    const evaluate = system.withRate((rate) => ({ assign: [[1, rate]] }));
    const result = system.createVector();
    return (input) => this.slopes([input], () => (evaluate([this.progress.vector, result], [0]), result))[0];
  }

  /** A stepper that can take steps of a length. */
  stepper(dt: number): Stepper {
    const length = SHORTENS.includes(this.time.method) ? 1e300 : dt;
    if (this.built?.dt !== length)
      this.built = {
        dt: length,
        stepper: createStepper(withStep(this.time, length), this.state.discretization.system),
      };
    return this.built.stepper;
  }

  /**
   * The results of steps in a row. Each starts from its own disturbance rather than from the last result, while the
   * scheme remembers the earlier ones, so the share of each level can be told apart.
   */
  steps(dt: number, inputs: readonly Float64Array[]): Float64Array[] {
    const [stepper, { progress }] = [this.stepper(dt), this];
    return this.slopes(
      inputs,
      (turn) => {
        stepper.step(progress, { until: (turn + 1) * dt, span: Infinity, allowUnstable: true });
        return progress.vector;
      },
      () => {
        Object.assign(progress, freshProgress(progress.vector));
        stepper.reset();
      },
    );
  }

  /** Whether a step depends on its length at all. A formula whose Courant number is a plain number does not. */
  get followsStep(): boolean {
    if (this.time.method !== "difference") return true;
    const shown = this.state.scope.shownFields.length * this.count;
    const [short, long] = [0.125, 0.25].map((part) => this.echoes(part / this.pace, this.random("a")));
    return short.some(
      (echo, level) =>
        peakOf(echo.subarray(0, shown).map((value, k) => value - long[level][k])) > 100 * this.noise,
    );
  }

  /** What a disturbance adds to the next state, to the one after, and so on, each directly. */
  echoes(dt: number, input: Float64Array): Float64Array[] {
    const quiet = range(2, this.levels).map(() => new Float64Array(this.size));
    return this.steps(dt, [...quiet, input, ...quiet]).slice(quiet.length);
  }
}
