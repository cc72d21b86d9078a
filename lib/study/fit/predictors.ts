// What a model or a function says of the measurements.
import { InputError, listOf } from "../../common/errors.js";
import { finiteNumber, refuse } from "../../common/options.js";
import { isUniform } from "../../equation/expression.js";
import type { Model } from "../../equation/model.js";
import { ProgressMeter } from "../../simulation/progress.js";
import type { SimulateOptions } from "../../simulation/settings.js";
import { Simulation } from "../../simulation/simulation.js";
import type { Cell, Table } from "../../simulation/table.js";
import { storageNoise } from "../../space/finite-volume/scheme.js";
import { DEFAULT_TOLERANCE } from "../../time/control.js";
import { readSolver } from "../../time/newton.js";
import { steadyScheme } from "../../time/steady.js";
import { cellName, type Data, type Measurement, tableOf } from "./measurements.js";

/** The jitter of a prediction that no step control shakes. */
const ROUND_OFF = 1e-11;

/** Parameters by name. */
export type Values = Record<string, number>;

/** Gives one number for each row of the data; or, for several measured columns, a table of them. */
export type Curves = (parameters: Values) => ArrayLike<number> | Data | Promise<ArrayLike<number> | Data>;

/** Computes a number for each measurement. */
export interface Predictor {
  /** The part of their size by which those may jitter. */
  readonly noise: number;
  predict(parameters: Values): Promise<number[]>;
  close?(): void;
}

/** Whether a function gave one bare list. */
export function isOneCurve(result: unknown): result is ArrayLike<number> {
  return ArrayBuffer.isView(result) || (Array.isArray(result) && typeof result[0] !== "object");
}

/** Reads the measurements off what a function returns. */
export function curvePredictor(
  curves: Curves,
  table: Table,
  measurements: readonly Measurement[],
): Predictor {
  const columns = [...new Set(measurements.map(({ column }) => column))];
  return {
    noise: ROUND_OFF,
    async predict(parameters) {
      const result = await curves(parameters);
      if (isOneCurve(result) && columns.length > 1)
        refuse("What the function returns", `an object with the columns ${listOf(columns)}`, result);
      const given = tableOf(
        "What the function returns",
        isOneCurve(result) ? { [columns[0]]: result } : result,
      );
      if (given.length !== table.length)
        throw new InputError(
          `The function returns ${given.length} values, but data has ${table.length} rows.`,
        );
      const lists = new Map(columns.map((name) => [name, given.column(name)]));
      return measurements.map(({ column, row }) => {
        const value = lists.get(column)?.[row];
        return typeof value === "number" ? value : refuse("Each value of the function", "a number", value);
      });
    },
  };
}

/**
 * Runs a model through the times of the data, or solves it if they have none.
 * @param texts By column: what it measures.
 * @param places The columns that say where.
 */
export function modelPredictor(
  mesh: Simulation["mesh"],
  model: Model,
  options: SimulateOptions,
  table: Table,
  measurements: readonly Measurement[],
  texts: ReadonlyMap<string, string>,
  places: readonly string[],
): Predictor {
  const isSteady = !table.columns.includes("t");
  if (isSteady && (options.time ?? options.tolerance ?? options.rejectWhen) !== undefined)
    throw new InputError(
      'data has no column "t", so the model is solved as steady, with no time scheme. Add the times.',
    );
  const isUnknown = (name: string): boolean => !texts.has(name) && !model.text.initial.has(name);
  const time = table.columns.find((name) => /^(t|time)\b/i.test(name) && isUnknown(name));
  if (isSteady && time)
    throw new InputError(
      `data has a column "${time}" but none named "t", so the model would be solved as steady. Rename it, as in readTable(path, { columns: { t: "${time}", ... } }), or leave it out.`,
    );
  const settings = isSteady ? { ...options, time: steadyScheme(readSolver({})) } : options;
  const start = (parameters: Values): Simulation =>
    new Simulation(mesh, model.with({ parameters }), settings, "fit()");
  let reusable: Simulation | undefined = start({});
  const [state, { control }] = [reusable.idleState(), reusable.time];
  const isReusable = !state.progress.adapted && !state.discretization.system.remesh;
  const local = [...texts].flatMap(([column, text]) =>
    isUniform(state.scope.scalar(state.parseField(text, `the column "${column}"`))) ? [] : [column],
  );
  const missing = places.filter((name) => !table.columns.includes(name));
  if (local.length > 0 && missing.length > 0)
    throw new InputError(
      `"${texts.get(local[0])}" varies over the mesh, so data needs a column for ${listOf(missing)}. Or measure one number, such as "mean(${texts.get(local[0])})".`,
    );
  const times = isSteady ? [] : table.column("t");
  const positions = local.length > 0 ? places.map((name) => table.column<Cell>(name)) : [];
  const byTime = new Map<number, { index: number; text: string; point?: (number | string)[] }[]>();
  for (const [index, { column, row }] of measurements.entries()) {
    const t = isSteady ? 0 : finiteNumber(cellName("t", row), times[row]);
    if (t < 0) refuse(cellName("t", row), "zero or more, since a run starts at t = 0", t);
    const place = (name: string, k: number): number | string =>
      name === "edge" ? String(positions[k][row]) : finiteNumber(cellName(name, row), positions[k][row]);
    if (!byTime.has(t)) byTime.set(t, []);
    const point = local.includes(column) ? places.map(place) : undefined;
    byTime.get(t)?.push({ index, text: texts.get(column) as string, point });
  }
  const visits = [...byTime].sort(([a], [b]) => a - b);
  const meter = new ProgressMeter();
  return {
    noise:
      control.kind === "error"
        ? Math.max(control.tolerance ?? DEFAULT_TOLERANCE, ROUND_OFF)
        : Math.max(ROUND_OFF, storageNoise(options.space)),
    close: () => meter.close(),
    async predict(parameters) {
      const sim = reusable ?? start(parameters);
      const isUsed = sim === reusable;
      // A run that fails may leave anything behind, so only one that ends well is used again.
      reusable = undefined;
      if (isUsed && isReusable)
        sim.idleState().restart(new Map(Object.entries(parameters)), model.initialValues);
      if (isSteady) await sim.step();
      const predicted = measurements.map(() => NaN);
      for (const [t, readings] of visits) {
        await sim.reach(t, visits[visits.length - 1][0], meter);
        const sampled = new Set(readings.flatMap(({ text, point }) => (point ? [text] : [])));
        const fields = new Map([...sampled].map((text) => [text, sim.field(text)]));
        for (const { index, text, point = [] } of readings)
          predicted[index] = fields.get(text)?.at(...point) ?? sim.value(text);
      }
      if (isReusable) reusable = sim;
      return predicted;
    },
  };
}
