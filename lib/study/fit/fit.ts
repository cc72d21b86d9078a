import { InputError, listOf, RunError } from "../../common/errors.js";
import {
  asList,
  checkOptions,
  entriesOf,
  finiteNumber,
  isPlainObject,
  oneOf,
  refuse,
  wholeNumber,
} from "../../common/options.js";
import { checkModel, type Model } from "../../equation/model.js";
import { checkMesh } from "../../mesh/domain.js";
import { Network } from "../../mesh/network.js";
import type { SimulateOptions } from "../../simulation/settings.js";
import type { Simulation } from "../../simulation/simulation.js";
import type { Table } from "../../simulation/table.js";
import { leastSquares } from "./least-squares.js";
import {
  type Data,
  type Measurement,
  readMeasurements,
  tableOf,
  type Uncertainty,
  uncertaintyColumns,
} from "./measurements.js";
import {
  curvePredictor,
  type Curves,
  isOneCurve,
  modelPredictor,
  type Predictor,
  type Values,
} from "./predictors.js";
import { Fit } from "./result.js";
import type { Sought } from "./slopes.js";

const OWN_OPTIONS = ["parameters", "data", "measure", "uncertainty", "iterations"];
const RUN_OPTIONS = ["space", "time", "tolerance", "threads", "seed", "rejectWhen"];

/** What {@link fit} takes with a function. */
export interface CurveFitOptions {
  /** The parameters to find, each with its first guess: `{ D: 1 }`, or with bounds `{ D: { guess: 1, min: 0 } }`. */
  parameters: Readonly<Record<string, number | { guess: number; min?: number; max?: number }>>;
  /**
   * A table, a DataFrame, an object of columns or a list of rows; `null` and NaN are missing values. For a model, the columns are
   * `t` unless it is steady, any coordinates, and measurements named by their text, such as `"mean(u)"` or `"u"`.
   */
  data: Data;
  /** The measured columns. Default: the last, if the function returns one list; else those that it returns, apart from `t`. */
  measure?: string | readonly string[];
  /**
   * The standard deviation of the measurements: a number, the name of a column, or one of those for each measured
   * column. Without it all weigh the same, and the standard errors come from their scatter.
   */
  uncertainty?: Uncertainty | Readonly<Record<string, Uncertainty>>;
  /** The most iterations. Default: 100. */
  iterations?: number;
}

/** What {@link fit} takes with a model. */
export interface FitOptions extends Omit<CurveFitOptions, "measure">, Omit<SimulateOptions, "allowUnstable"> {
  /** The measured columns, or what each one measures, as in `{ signal: "mean(u)" }`. Default: every other column. */
  measure?: string | readonly string[] | Readonly<Record<string, string>>;
}

/** What is fitted, and the columns that it lies along. */
interface Setting {
  readonly predictor: Predictor;
  readonly measurements: readonly Measurement[];
  readonly along: readonly string[];
}

function readSought(parameters: CurveFitOptions["parameters"]): Sought[] {
  const sought = entriesOf("parameters", parameters).map(([name, given]) => {
    const range = isPlainObject(given) ? given : { guess: given as number };
    checkOptions(`parameters.${name}`, range, ["guess", "min", "max"]);
    const { guess, min = -Infinity, max = Infinity } = range;
    finiteNumber(`The guess for ${name}`, guess);
    if (typeof min !== "number" || typeof max !== "number" || !(min < max && min <= guess && guess <= max))
      refuse(`parameters.${name}`, "a guess from min to max, with min < max", given);
    return { name, guess, min, max };
  });
  if (sought.length > 0) return sought;
  throw new InputError("fit() needs the parameters to find, with first guesses, as in parameters: { D: 1 }.");
}

function modelSetting(
  mesh: Simulation["mesh"],
  model: Model,
  options: FitOptions,
  table: Table,
  guesses: Values,
): Setting {
  if (!(mesh instanceof Network)) checkMesh("The first argument of fit()", mesh);
  checkModel("The second argument of fit()", model);
  const known = [...model.text.parameters].flatMap(([name, kind]) => (kind === "number" ? [name] : []));
  if (known.length === 0)
    throw new InputError("The model has no number to fit. Name one in pde(), as in parameters: { D: 1 }.");
  for (const name of Object.keys(guesses)) oneOf("Each parameter to fit", name, known);
  const { measure, uncertainty, space, time, tolerance, threads, seed, rejectWhen } = options;
  const places = [...(mesh instanceof Network ? ["edge"] : []), ...mesh.axes.map(({ name }) => name)];
  const along = ["t", ...places].filter((name) => table.columns.includes(name));
  const others = table.columns.filter(
    (name) => ![...along, ...uncertaintyColumns(uncertainty)].includes(name),
  );
  const texts = new Map<string, string>(
    isPlainObject(measure)
      ? Object.entries(measure as Record<string, string>)
      : asList((measure as string[] | undefined) ?? others).map((name) => [name, name]),
  );
  const measurements = readMeasurements(table, [...texts.keys()], uncertainty);
  const settings = { space, time, tolerance, threads, seed, rejectWhen };
  const guessed = model.with({ parameters: guesses });
  return {
    measurements,
    along,
    predictor: modelPredictor(mesh, guessed, settings, table, measurements, texts, places),
  };
}

async function curveSetting(
  curves: Curves,
  options: CurveFitOptions,
  table: Table,
  guesses: Values,
): Promise<Setting> {
  const columns = table.columns.filter((name) => !uncertaintyColumns(options.uncertainty).includes(name));
  const returned = async (): Promise<string[]> => {
    const result = await curves({ ...guesses });
    if (isOneCurve(result)) return columns.slice(-1);
    const given = tableOf("What the function returns", result);
    const shared = columns.filter((name) => given.columns.includes(name) && name !== "t");
    return shared.length > 0
      ? shared
      : refuse("What the function returns", `some of the columns ${listOf(columns)}`, result);
  };
  const measured = asList(options.measure ?? (await returned()));
  const measurements = readMeasurements(table, measured, options.uncertainty);
  const along = columns.filter((name) => !measured.includes(name)).slice(0, 1);
  return { measurements, along, predictor: curvePredictor(curves, table, measurements) };
}

/**
 * Finds the parameters with which a model comes closest to measured data, by least squares. Data with no column `t`
 * are fitted by steady solutions.
 * @example
 * const data = { t: [1, 2, 3], "mean(u)": [0.61, 0.36, 0.22] };
 * const found = await fit(mesh, model, { parameters: { k: { guess: 1, min: 0 } }, data });
 * found.parameters.k;
 */
export function fit(mesh: Simulation["mesh"], model: Model, options: FitOptions): Promise<Fit>;
/**
 * Fits a function of the parameters, which returns one number for each row of the data, or columns of them.
 * @example await fit(({ a, k }) => t.map((s) => a * Math.exp(-k * s)), { parameters: { a: 1, k: 1 }, data: { t, y } })
 */
export function fit(curves: Curves, options: CurveFitOptions): Promise<Fit>;
export async function fit(
  subject: Simulation["mesh"] | Curves,
  second: Model | CurveFitOptions,
  third?: FitOptions,
): Promise<Fit> {
  const isFunction = typeof subject === "function";
  const options = ((isFunction ? second : third) ?? {}) as FitOptions & CurveFitOptions;
  checkOptions("fit()", options, isFunction ? OWN_OPTIONS : [...OWN_OPTIONS, ...RUN_OPTIONS]);
  const sought = readSought(options.parameters);
  const names = sought.map(({ name }) => name);
  const named = (values: readonly number[]): Values =>
    Object.fromEntries(names.map((name, j) => [name, values[j]]));
  const guesses = named(sought.map(({ guess }) => guess));
  const iterations = wholeNumber("iterations", options.iterations ?? 100, 0);
  const table = tableOf("data", options.data);
  const { predictor, measurements, along } = isFunction
    ? await curveSetting(subject, options, table, guesses)
    : modelSetting(subject, second as Model, options, table, guesses);
  const weighed = (values: readonly number[]): number[] =>
    values.map((value, i) => value / measurements[i].deviation);
  const predict = async (values: readonly number[]): Promise<number[] | undefined> => {
    try {
      const predicted = await predictor.predict(named(values));
      return predicted.every(Number.isFinite) ? weighed(predicted) : undefined;
    } catch (error) {
      // The guesses have passed, so what fails now is the fault of these values.
      if (error instanceof RunError || error instanceof InputError) return undefined;
      throw error;
    }
  };
  try {
    const first = await predictor.predict(guesses).catch((error: unknown) => {
      if (error instanceof RunError) error.message = `At the first guesses of fit(): ${error.message}`;
      throw error;
    });
    const bad = first.findIndex((value) => !Number.isFinite(value));
    if (bad >= 0)
      throw new InputError(
        `At the first guesses, the fit for row ${measurements[bad].row + 1} of "${measurements[bad].column}" is ${first[bad]}. Start from values at which it is finite.`,
      );
    const target = weighed(measurements.map(({ value }) => value));
    const optimum = await leastSquares(
      { sought, target, noise: predictor.noise, predict },
      weighed(first),
      iterations,
    );
    if (!optimum.converged)
      console.warn("fit() did not converge. Try other guesses, bounds, or more iterations.");
    return new Fit(names, optimum, table, along, measurements, options.uncertainty !== undefined);
  } finally {
    predictor.close?.();
  }
}
