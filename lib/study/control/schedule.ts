import { didYouMean, InputError } from "../../common/errors.js";
import {
  checkOptions,
  entriesOf,
  finiteNumber,
  optional,
  refuse,
  wholeNumber,
} from "../../common/options.js";
import type { Model } from "../../equation/model.js";

const MOST_INTERVALS = 10000;

/** The bounds and the first guess of one control. */
export interface ControlRange {
  /** The least value that it may take. */
  min?: number;
  /** The greatest value that it may take. */
  max?: number;
  /** A number, one for each interval, or a function of t. Default: the model's value, moved into the bounds. */
  guess?: number | ArrayLike<number> | ((t: number) => number);
}

/** A parameter that is steered. */
export interface Control {
  readonly name: string;
  readonly min: number;
  readonly max: number;
}

/** The controls, and the intervals on which each is constant. Their values are kept in one array, control after control. */
export class Schedule {
  /** The ends of the intervals, from 0 on. */
  readonly times: readonly number[];
  readonly lengths: readonly number[];
  readonly middles: readonly number[];
  readonly controls: Control[] = [];
  readonly guess: Float64Array;

  constructor(
    model: Model,
    given: Readonly<Record<string, ControlRange>>,
    until: number,
    intervals: number | readonly number[],
  ) {
    const times = (this.times = readTimes(intervals, until));
    this.lengths = times.slice(1).map((end, k) => end - times[k]);
    this.middles = times.slice(1).map((end, k) => (end + times[k]) / 2);
    const entries = entriesOf("controls", given);
    if (entries.length === 0)
      throw new InputError("optimalControl() needs controls, such as { u: { min: -1, max: 1 } }.");
    this.guess = Float64Array.from(entries.flatMap(([name, range]) => this.add(model, name, range)));
  }

  /** Checks one more control, and returns its first guess. */
  private add({ parameterValues }: Model, name: string, range: ControlRange): number[] {
    const [value, label] = [parameterValues.get(name), `controls.${name}`];
    if (typeof value !== "number")
      throw new InputError(
        `The control "${name}" must be a parameter of the model that is a number, as in parameters: { ${name}: 0 }.${didYouMean(name, parameterValues.keys())}`,
      );
    checkOptions(label, range, ["min", "max", "guess"]);
    const min = optional(finiteNumber, `${label}.min`, range.min) ?? -Infinity;
    const max = optional(finiteNumber, `${label}.max`, range.max) ?? Infinity;
    if (!(min < max))
      throw new InputError(`${label}.min must be below its max, and they are ${min} and ${max}.`);
    this.controls.push({ name, min, max });
    const { guess = Math.min(max, Math.max(min, value)) } = range;
    const isList = Array.isArray(guess) || ArrayBuffer.isView(guess);
    if (isList && (guess as ArrayLike<number>).length !== this.count)
      refuse(`${label}.guess`, `a number for each of the ${this.count} intervals`, guess);
    return this.middles.map((t, k) => {
      const own = isList ? (guess as ArrayLike<number>)[k] : typeof guess === "function" ? guess(t) : guess;
      const number = finiteNumber(`${label}.guess`, own);
      return number >= min && number <= max ? number : refuse(`${label}.guess`, "within its bounds", number);
    });
  }

  /** The number of intervals. */
  get count(): number {
    return this.lengths.length;
  }

  /** One control's share of an array of values. */
  of(values: Float64Array, control: number): Float64Array {
    return values.subarray(control * this.count, (control + 1) * this.count);
  }

  /** Each control's name and value on an interval. */
  on(values: Float64Array, interval: number): [string, number][] {
    return this.controls.map(({ name }, control) => [name, values[control * this.count + interval]]);
  }

  /** An array with a number for each control on each interval. */
  map(value: (control: Control, interval: number) => number): Float64Array {
    return this.guess.map((_, k) => value(this.controls[Math.floor(k / this.count)], k % this.count));
  }

  /** One control as text in t. The choices nest by halves, so that the text stays shallow. */
  formula(own: Float64Array, from = 0, to = this.count): string {
    if (own.subarray(from, to).every((value) => value === own[from])) return String(own[from]);
    const middle = (from + to) >> 1;
    return `(t < ${this.times[middle]} ? ${this.formula(own, from, middle)} : ${this.formula(own, middle, to)})`;
  }
}

function readTimes(intervals: number | readonly number[], until: number): number[] {
  if (!Array.isArray(intervals)) {
    const count = wholeNumber("intervals", intervals, 1, MOST_INTERVALS);
    // Rounding to 15 digits makes 3 × 0.1 the 0.3 that the user will ask for.
    return [...Array.from({ length: count }, (_, k) => Number(((k * until) / count).toPrecision(15))), until];
  }
  const given = intervals.map((time) => finiteNumber("Each time in intervals", time));
  if (given.some((time, k) => time < 0 || time > until || time <= given[k - 1]))
    refuse("intervals", `a count, or rising times from 0 to ${until}`, intervals);
  return [...new Set([0, ...given, until])];
}
