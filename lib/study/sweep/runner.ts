// Runs the cases of one sweep, and finds the mistakes that they have in common before any of them starts.
import { isDeepStrictEqual } from "node:util";
import { formatNumber, InputError, Interrupted, RunError } from "../../common/errors.js";
import { refuse } from "../../common/options.js";
import { noteDisposableHeap } from "../../runtime/collect.js";
import { alone } from "../../runtime/ranks.js";
import type { Field } from "../../simulation/field.js";
import type { StoredState } from "../../simulation/files/stored-state.js";
import { encodeTree } from "../../simulation/files/tree.js";
import type { Ending } from "../../simulation/recording.js";
import { parseAll, planRun } from "../../simulation/run-plan.js";
import { readSettings } from "../../simulation/settings.js";
import { Simulation } from "../../simulation/simulation.js";
import { State } from "../../simulation/state.js";
import { onLane } from "../../simulation/workers.js";
import type { Case } from "./cases.js";
import type { Plan } from "./plan.js";

/** A mistake counts as common if it stops the model as it stands, and this many cases spread over the sweep. */
const TRIALS = 16;
const MOST_KEPT_BYTES = 2 ** 32;

/** How a case ended. Files hold it, and ranks send it. */
export interface Result {
  /** The position of its case. */
  readonly index: number;
  readonly ending: Exclude<Ending, "aborted"> | "failed";
  readonly t: number;
  /** One number for each measure, unless there is a reason. */
  readonly values: readonly number[];
  /** Why it has no values. */
  readonly reason?: string;
  /** Why its values may be wrong. */
  readonly doubt?: string;
  /** Whether the machine failed rather than the case, so that it is worth another try. */
  readonly isAccident?: boolean;
  /** Its parameters are only the fields that have changed. */
  readonly state?: StoredState;
}

function start(plan: Plan, { parameters, seed }: Case, threads?: number): Simulation {
  const options = { ...plan.settings, seed, threads };
  const sim = new Simulation(plan.mesh, plan.model.with({ parameters }), options, "sweep()");
  sim.warns = false;
  return sim;
}

/** The measures by name, with their text. Neither they nor the run's options depend on a case's values. */
function readMeasures({ measure, run, cases }: Plan, sim: Simulation): Map<string, string> {
  const state = sim.idleState();
  if (run) planRun({ ...run, record: [] }, state);
  const parsed = parseAll("measure", measure ?? sim.fields.map((name) => `mean(${name})`), (text, label) =>
    state.parseNumber(text, label),
  );
  const names = [...cases.columns.keys(), ...parsed.map(([name]) => name), "ending", "reason"];
  const twice = names.find((name, k) => names.indexOf(name) < k);
  if (twice) throw new InputError(`The table would have two columns "${twice}". Give one another name.`);
  if (parsed.length === 0 && !run) refuse("measure", 'one or more numbers, such as "max(u)"', measure);
  return new Map(parsed.map(([name, { span }]) => [name, span.text]));
}

function* trialsOf({ cases: { list } }: Plan): Generator<Case> {
  yield list[0];
  yield { ...list[0], parameters: {} };
  const count = Math.min(TRIALS, list.length);
  for (let k = count - 1; k > 0; k--) yield list[Math.round((k * (list.length - 1)) / (count - 1))];
}

/** Returns an error that a case's values could have caused, and throws any other. */
function expected(error: unknown): Error {
  if (error instanceof InputError || error instanceof RunError) return error;
  throw error;
}

/** Runs cases, and looks at the states that they leave. */
export class Runner {
  /** The unknowns that vary over the mesh. */
  readonly fields: readonly string[];
  /** The most threads that pay in one case. */
  readonly usefulThreads: number;
  /** The parameters that are fields, at the points of the scheme. */
  readonly data: StoredState["parameters"];
  /** Where some initial values are not text: the start that they gave. */
  readonly initialData?: Pick<StoredState, "fields" | "adapted">;
  private viewed?: { readonly result: Result; readonly state: State };

  private constructor(
    readonly plan: Plan,
    /** By column: what it measures. */
    readonly measures: ReadonlyMap<string, string>,
    trial: Simulation,
  ) {
    const state = trial.idleState();
    const { fields, adapted, parameters } = state.store();
    this.fields = trial.fields.filter((name) => plan.model.text.kinds.get(name) !== "uniform");
    this.usefulThreads = trial.stats.threads;
    this.data = new Map([...parameters].filter(([, value]) => typeof value !== "number"));
    if ([...plan.model.initialValues.values()].some((source) => "data" in source))
      this.initialData = { fields, adapted };
    const count = plan.cases.list.length;
    const bytes = count * encodeTree({ fields, adapted }).pieces.reduce((sum, { length }) => sum + length, 0);
    if (plan.keepFields && bytes > MOST_KEPT_BYTES)
      throw new InputError(
        `The fields of ${count} cases would take ${formatNumber(bytes / 2 ** 30, 2)} GiB, and the limit is 4 GiB. Give keepFields: false, and say what to keep in measure.`,
      );
  }

  /** Sets a case up and takes its first step. If that is refused whatever the values, so is the sweep. */
  static async tryOut(plan: Plan): Promise<Runner> {
    let refusal: Error | undefined;
    for (const trial of trialsOf(plan)) {
      let sim: Simulation;
      try {
        sim = start(plan, trial);
      } catch (error) {
        const failure = expected(error);
        refusal ??= failure;
        continue;
      }
      const runner = new Runner(plan, readMeasures(plan, sim), sim);
      // The one step of a steady problem is all of its work.
      const failure = await (plan.run ? sim.step() : sim.prepare()).catch(expected);
      if (!(failure instanceof InputError)) return runner;
      refusal ??= failure;
    }
    throw refusal;
  }

  /**
   * Runs a case to its end. Each has a simulation of its own, so that no solver remembers an earlier one.
   * @param watch Is given a way to tell what part of the case is done.
   */
  async run(
    index: number,
    lane: number,
    threads: number,
    watch: (part: () => number) => void,
  ): Promise<Result> {
    const { run, keepFields, cases } = this.plan;
    let sim: Simulation | undefined;
    try {
      const own = (sim = onLane(lane, () => start(this.plan, cases.list[index], threads)));
      watch(() => own.t / (run?.until ?? Infinity));
      const ending = run
        ? ((await sim.run({ ...run, record: [], progress: false })).ending as Result["ending"])
        : await sim.step().then(() => "steady" as const);
      const { scope, progress } = sim.idleState();
      const what =
        ending === "blowUp" ? `${scope.fields[progress.memory.runaway]} blows up` : "The run diverged";
      const isCutShort = ending === "blowUp" || ending === "diverged";
      return {
        index,
        ending,
        t: sim.t,
        values: isCutShort ? [] : [...this.measures.values()].map((text) => own.value(text)),
        reason: isCutShort ? `${what} at t = ${formatNumber(sim.t, 6)}.` : undefined,
        doubt: run ? undefined : sim.doubts.join(" ") || undefined,
        state: keepFields ? this.store(sim.idleState()) : undefined,
      };
    } catch (error) {
      if (error instanceof Interrupted) throw error;
      const isOwn = (error instanceof InputError || error instanceof RunError) && !sim?.isLost;
      const reason = error instanceof Error ? error.message : String(error);
      return { index, ending: "failed", t: sim?.t ?? 0, values: [], reason, isAccident: !isOwn || undefined };
    }
  }

  private store(state: State): StoredState {
    const stored = state.store();
    const changed = [...stored.parameters].filter(
      ([name, value]) => typeof value !== "number" && !isDeepStrictEqual(value, this.data.get(name)),
    );
    return { ...stored, parameters: new Map(changed) };
  }

  /** A snapshot of an expression at the end of a case that has a state. */
  field(expression: string, result: Result): Field {
    return alone(() => {
      const state = this.view(result);
      return state.field(expression, state.parseField(expression, "field()"));
    });
  }

  private view(result: Result): State {
    if (this.viewed?.result !== result) {
      const { mesh, model, settings, cases } = this.plan;
      const { parameters, seed } = cases.list[result.index];
      const stored = result.state as StoredState;
      const values = new Map([
        ...(model.parameterValues as StoredState["parameters"]),
        ...this.data,
        ...Object.entries(parameters),
        ...stored.parameters,
      ]);
      const { space, time } = readSettings(mesh, model, settings);
      const state = new State(mesh, model, space, seed, time, { ...stored, parameters: values });
      noteDisposableHeap(state.heap.size);
      this.viewed = { result, state };
    }
    return this.viewed.state;
  }
}
