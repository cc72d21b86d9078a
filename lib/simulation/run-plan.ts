import { formatNumber, InputError } from "../common/errors.js";
import { checkPath, checkWritable } from "../common/files.js";
import {
  asList,
  checkOptions,
  finiteNumber,
  flag,
  isPlainObject,
  optional,
  positiveNumber,
} from "../common/options.js";
import { isUniform } from "../equation/expression.js";
import { LOGICAL } from "../equation/operations.js";
import { errorAt, type Syntax } from "../equation/syntax.js";
import { type CheckpointOptions, readCheckpointOptions } from "./files/checkpoint.js";
import type { State } from "./state.js";
import type { Steadiness } from "./steadiness.js";

/** Snapshots are held in memory, so a run refuses to start if they would need more than this. */
const MOST_RECORDED_BYTES = 2 ** 32;
const BYTES_PER_FRAME = 1000;

/** One expression, a list of them, or an object that gives each a name. */
export type Expressions = string | readonly string[] | Readonly<Record<string, string>>;

/** What `sim.run` takes. */
export interface RunOptions {
  /** The time to run to; the last step lands on it exactly. It may be left out if there is a `stopWhen` or a `stopWhenSteady`. */
  until?: number;
  /** The time between recordings, or a list of times. The start and the end are always recorded. */
  every?: number | readonly number[];
  /**
   * What to record: fields or any expressions. Those with one value for the whole mesh, such as `"integral(u)"`,
   * go to the recording's `history`. Default: every unknown.
   */
  record?: Expressions;
  /** Numbers to evaluate after every step, such as `{ mass: "integral(n)" }`. They go to the recording's `monitors`. */
  monitor?: Expressions;
  /** A condition that ends the run after the first step at which it holds, such as `"max(n) > 5000"`. */
  stopWhen?: string;
  /**
   * A rate of change, such as `1e-6`. The run ends once no unknown has changed faster than this anywhere, per unit of
   * time, for a while. The recording's `ending` is then `"steady"`, and its `rate` the one reached.
   */
  stopWhenSteady?: number;
  /**
   * Shows a picture that follows the run, in a notebook: `true` for every unknown, an expression, or a function
   * such as `() => plot(sim.field("n"), { logColor: true })`.
   */
  live?: boolean | string | (() => unknown);
  /**
   * A file to which the run saves itself every minute, when it is interrupted, and at its end. For other intervals, give
   * `{ path, every }` in the model's time or `{ path, seconds }`. `loadSimulation` goes on from it.
   */
  checkpoint?: string | CheckpointOptions;
  /**
   * A file that takes the recording in place of memory. Snapshots are read back as they are used, and `loadRecording`
   * opens it later. A simulation that streams to its own file again, also after loading, adds to it.
   */
  stream?: string;
  /** Whether a run of more than a second shows how far it is. Default: `true`. */
  progress?: boolean;
}

/** A run's options, checked and parsed. */
export interface RunPlan {
  /** The times at which to record, after the start; the last is the end. */
  readonly targets: Iterable<number>;
  /** The start of the run, or of the interrupted one that it completes. */
  readonly origin: number;
  readonly until: number;
  readonly checkpoint?: CheckpointOptions;
  readonly stream?: string;
  readonly fields: ReadonlyMap<string, Syntax>;
  readonly numbers: ReadonlyMap<string, Syntax>;
  readonly monitors: ReadonlyMap<string, Syntax>;
  readonly stopWhen?: Syntax;
  readonly steadiness?: Steadiness;
}

/** Parses some expressions, each with its name. */
export function parseAll(
  option: string,
  given: Expressions,
  parse: (text: string, label: string) => Syntax,
): [string, Syntax][] {
  const entries = isPlainObject(given)
    ? Object.entries(given)
    : asList(given as string).map((text) => [text, text]);
  if (entries.some(([name]) => name === "t"))
    throw new InputError(`The time is always kept as "t". Leave it out of ${option}.`);
  return entries.map(([name, text]) => [name, parse(text, option)]);
}

function* evenTargets(start: number, until: number, every: number): Generator<number> {
  // Rounding to 15 digits makes 3 × 0.1 the 0.3 that the user will ask for.
  for (let k = 1; start + (k + 1e-9) * every < until; k++) yield Number((start + k * every).toPrecision(15));
  yield until;
}

function* from(start: number, times: Iterable<number>): Generator<number> {
  for (const time of times) if (time >= start) yield time;
}

function readTargets(
  every: RunOptions["every"],
  start: number,
  until: number,
): { targets: Iterable<number>; count: number } {
  if (every === undefined) return { targets: [until], count: 1 };
  if (!Array.isArray(every) && !ArrayBuffer.isView(every)) {
    const interval = positiveNumber("every", every);
    return {
      targets: evenTargets(start, until, interval),
      count: until < Infinity ? (until - start) / interval : 1,
    };
  }
  const times = Array.from(every as readonly number[], (time) => finiteNumber("Each time in every", time));
  const outside = times.find((time) => time < start || time > until);
  if (outside !== undefined)
    throw new InputError(`every has the time ${outside}, but the run goes from ${start} to ${until}.`);
  return { targets: [...new Set([...times, until])].sort((a, b) => a - b), count: times.length };
}

/** Checks everything about a run before its first step. */
export function planRun(options: RunOptions, state: State): RunPlan {
  checkOptions("run()", options, [
    "until",
    "every",
    "record",
    "monitor",
    "stopWhen",
    "stopWhenSteady",
    "live",
    "checkpoint",
    "stream",
    "progress",
  ]);
  flag("progress", options.progress ?? true);
  if (typeof options.live === "string") state.parseField(options.live, "live");
  else if (typeof options.live !== "function") flag("live", options.live ?? false);
  const { t, memory } = state.progress;
  const rate = optional(positiveNumber, "stopWhenSteady", options.stopWhenSteady);
  const canStop = options.stopWhen !== undefined || rate !== undefined;
  if (options.until === undefined && !canStop) {
    throw new InputError(
      "run() needs an end, such as { until: 1 }, a stopWhen condition or stopWhenSteady. For a number of steps, use step(count).",
    );
  }
  const isOpenEnded = canStop && (options.until ?? Infinity) === Infinity;
  const until = isOpenEnded ? Infinity : finiteNumber("until", options.until);
  if (until < t - 1e-12 * Math.abs(t)) {
    throw new InputError(
      `until is ${until}, but the simulation is already at t = ${formatNumber(t, 12)}. until is a time, not a duration; to start again, call simulate() again.`,
    );
  }
  const recorded = parseAll("record", options.record ?? state.scope.shownFields, (text, label) =>
    state.parseField(text, label),
  );
  const isNumber = ([, syntax]: [string, Syntax]): boolean =>
    state.components(syntax).length === 1 && isUniform(state.components(syntax)[0]);
  const fields = new Map(recorded.filter((entry) => !isNumber(entry)));
  const origin = memory.runEnd === until ? memory.runStart : t;
  const { targets, count } = readTargets(options.every, origin, until);
  const checkpoint = options.checkpoint === undefined ? undefined : readCheckpointOptions(options.checkpoint);
  const stream =
    options.stream === undefined ? undefined : checkWritable(checkPath("stream", options.stream));
  if (stream && stream === checkpoint?.path)
    throw new InputError("checkpoint and stream name the same file. Give each its own.");
  const bytes =
    count * (BYTES_PER_FRAME + fields.size * (8 * state.discretization.points.count + BYTES_PER_FRAME));
  if (!stream && bytes > MOST_RECORDED_BYTES) {
    throw new InputError(
      `${Math.ceil(count)} recordings would take ${formatNumber(bytes / 2 ** 30, 2)} GiB, and the limit is 4 GiB. Give stream a file to keep them in, raise every, or record numbers such as "max(u)" instead of fields.`,
    );
  }
  const stopWhen =
    options.stopWhen === undefined ? undefined : state.parseNumber(options.stopWhen, "stopWhen");
  const condition = stopWhen && state.scope.scalar(stopWhen);
  if (condition && !(condition.kind === "operation" && LOGICAL.has(condition.name))) {
    throw errorAt(
      stopWhen.span,
      'stopWhen needs a comparison that depends on the run, such as "max(u) > 100".',
    );
  }
  const monitors = new Map(
    parseAll("monitor", options.monitor ?? [], (text, label) => state.parseNumber(text, label)),
  );
  const steadiness = rate === undefined ? undefined : { rate, since: origin };
  return {
    steadiness,
    targets: from(t, targets),
    origin,
    until,
    checkpoint,
    stream,
    fields,
    numbers: new Map(recorded.filter(isNumber)),
    monitors,
    stopWhen,
  };
}
