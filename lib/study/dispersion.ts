import { type ComplexMatrix, type ComplexNumber, pencilEigenvalues } from "../algebra/pencil.js";
import { InputError } from "../common/errors.js";
import { checkOptions, entriesOf, finiteNumber, interval, isPlainObject, refuse } from "../common/options.js";
import { checkModel, type Model } from "../equation/model.js";
import { Scope } from "../equation/scope.js";
import { StudyTable } from "./study-table.js";
import { type LinearTerm, UniformState } from "./uniform-state.js";

const INTERVALS = 400;
/** A part of an eigenvalue that is this much smaller than the whole is round-off. */
const ROUND_OFF = 1e-12;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** What {@link dispersion} takes besides the model. */
export interface DispersionOptions {
  /** A steady value for each unknown: a number, or text in the parameters and the other unknowns. */
  state: Readonly<Record<string, string | number>>;
  /** The wave numbers: a range `[from, to]`, or a list as `{ waveNumbers: [...] }`. */
  k?: readonly number[] | { waveNumbers: readonly number[] };
  /** Short for `k: { waveNumbers }`. */
  waveNumbers?: readonly number[];
  /** The direction of the wave, with every axis that the model uses, such as `{ x: 1, y: 1 }`. Default: along x. */
  direction?: Readonly<Record<string, number>>;
}

/** The disturbance exp(growth t + i (k x - frequency t)). */
export interface Mode {
  /** The wave number: 2π over the wavelength. */
  readonly k: number;
  /** The rate at which it grows; negative if it decays. */
  readonly growth: number;
  /** The angular frequency; its crests move at frequency/k. */
  readonly frequency: number;
}

/** The leading mode at each wave number, in the columns `k`, `growth` and `frequency`. */
export class Dispersion extends StudyTable {
  /** @internal */
  constructor(
    modes: readonly Mode[],
    /** The mode that grows fastest: among those listed, or anywhere in the range. */
    readonly fastest: Mode,
  ) {
    const y = modes.some(({ frequency }) => frequency) ? ["growth", "frequency"] : ["growth"];
    const columns = (["k", "growth", "frequency"] as const).map(
      (name) => [name, modes.map((mode) => mode[name])] as const,
    );
    super(new Map(columns), { title: "Dispersion relation" }, { x: "k", y });
  }
}

/** The model's names over some axes, if its equations can be read with them. */
function scopeOver(model: Model, axes: readonly string[]): Scope {
  const scope = new Scope(model.text, axes);
  for (const equation of model.text.equations) scope.residuals(equation);
  return scope;
}

/** With no mesh to name the axes, they are the fewest of x, y and z under which the text makes sense. */
function cartesianScope(model: Model): Scope {
  const errors: unknown[] = [];
  for (const count of [1, 2, 3]) {
    try {
      return scopeOver(model, ["x", "y", "z"].slice(0, count));
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors[0];
}

function readDirection(direction: DispersionOptions["direction"]): Map<string, number> {
  const parts = entriesOf("direction", direction ?? { x: 1 }).map(
    ([axis, part]) => [axis, finiteNumber(`direction.${axis}`, part)] as const,
  );
  const length = Math.hypot(...parts.map(([, part]) => part));
  if (length === 0) refuse("direction", "a vector that is not zero, such as { x: 1, y: 1 }", direction);
  // Grids list x, y and z in that order, and the components of vectors follow it.
  if (parts.every(([axis]) => /^[xyz]$/.test(axis))) parts.sort(([a], [b]) => a.localeCompare(b));
  return new Map(parts.map(([axis, part]) => [axis, part / length]));
}

function readWaveNumbers({ k, waveNumbers }: DispersionOptions): { list: number[]; isRange: boolean } {
  if ((k === undefined) === (waveNumbers === undefined))
    throw new InputError(
      "dispersion() needs its wave numbers once: a range k: [0, 10], or a list k: { waveNumbers: [1, 2, 3] }.",
    );
  if (Array.isArray(k) && k.length === 2) {
    const [from, to] = interval("k", k);
    return {
      list: Array.from({ length: INTERVALS + 1 }, (_, n) => from + ((to - from) * n) / INTERVALS),
      isRange: true,
    };
  }
  if (isPlainObject(k)) checkOptions("k", k, ["waveNumbers"]);
  else if (k !== undefined) refuse("k", "a range [from, to], or a list as { waveNumbers: [...] }", k);
  const list: unknown = waveNumbers ?? (k as { waveNumbers: unknown }).waveNumbers;
  if (!Array.isArray(list) || list.length === 0) refuse("waveNumbers", "a list of numbers", list);
  return { list: list.map((value) => finiteNumber("Each of waveNumbers", value)), isRange: false };
}

/** How often a term is differentiated in time. */
export const timeOrder = ({ along }: LinearTerm): number => along.filter((axis) => axis === "t").length;

/** The rates λ of the disturbances exp(λ t + i k·x). Lower time derivatives become unknowns, which makes this linear in λ. */
export function ratesOf(
  rows: readonly (readonly LinearTerm[])[],
  wave: (axis: string) => number,
): ComplexNumber[] {
  const depths = rows.map((_, field) =>
    Math.max(
      1,
      ...rows
        .flat()
        .filter((term) => term.field === field)
        .map(timeOrder),
    ),
  );
  const placeOf = (field: number): number =>
    depths.slice(0, field).reduce((total, depth) => total + depth, 0);
  const count = placeOf(rows.length);
  const [a, b] = [0, 1].map((): ComplexMatrix =>
    Array.from({ length: count }, () => new Array<ComplexNumber>(count).fill([0, 0])),
  );
  let next = rows.length;
  for (const [i, terms] of rows.entries()) {
    for (const term of terms) {
      const order = timeOrder(term);
      const [re, im] = term.along
        .filter((axis) => axis !== "t")
        .reduce(([x, y], axis): ComplexNumber => [-y * wave(axis), x * wave(axis)], [
          order > 0 ? term.weight : -term.weight,
          0,
        ] as ComplexNumber);
      const [row, column] = [(order > 0 ? b : a)[i], placeOf(term.field) + Math.max(0, order - 1)];
      row[column] = [row[column][0] + re, row[column][1] + im];
    }
    for (let place = placeOf(i); place < placeOf(i + 1) - 1; place++, next++)
      b[next][place] = a[next][place + 1] = [1, 0];
  }
  return pencilEigenvalues(a, b);
}

/** The mode that grows fastest; of two that travel opposite ways, the one that goes forwards. */
function leading(k: number, rates: readonly ComplexNumber[]): Mode {
  const modes = rates.map(([re, im]): Mode => {
    const cleaned = (part: number): number => (Math.abs(part) <= ROUND_OFF * Math.hypot(re, im) ? 0 : part);
    return { k, growth: cleaned(re), frequency: cleaned(-im) };
  });
  const most = Math.max(...modes.map(({ growth }) => growth));
  const tied = modes.filter(({ growth, frequency }) => most - growth <= 1e-9 * Math.hypot(growth, frequency));
  return tied.sort((p, q) => q.frequency - p.frequency)[0] ?? { k, growth: NaN, frequency: NaN };
}

/** The highest growth between two wave numbers, by golden sections. */
function summit(modeAt: (k: number) => Mode, from: number, to: number): Mode {
  let [low, high] = [from, to];
  for (let step = 0; step < 36; step++) {
    const [left, right] = [high - GOLDEN * (high - low), low + GOLDEN * (high - low)];
    if (modeAt(left).growth < modeAt(right).growth) low = left;
    else high = right;
  }
  return modeAt((low + high) / 2);
}

/**
 * The growth rate and frequency of small waves about a uniform steady state, from the equations alone: no mesh, scheme or
 * wall enters. Where the equations fix no mode, as `0 = laplace(c) + n` does not at k = 0, both are NaN.
 * @example dispersion(model, { state: { u: 1, v: "1/(1 + beta)" }, k: [0, 100] }).fastest
 */
export function dispersion(model: Model, options: DispersionOptions): Dispersion {
  checkModel("The first argument of dispersion()", model);
  checkOptions("dispersion()", options, ["state", "k", "waveNumbers", "direction"]);
  const { list, isRange } = readWaveNumbers(options);
  const direction = readDirection(options.direction);
  const scope = options.direction ? scopeOver(model, [...direction.keys()]) : cartesianScope(model);
  const state = new UniformState(model, scope, options.state);
  const [flat, wavy] = [state.linearize(true), state.linearize(false)];
  const modeAt = (k: number): Mode =>
    leading(
      k,
      ratesOf(k === 0 ? flat : wavy, (axis) => k * (direction.get(axis) ?? 0)),
    );

  const modes = list.map(modeAt);
  const best = modes.reduce(
    (found, { growth }, n) => (growth > (modes[found]?.growth ?? -Infinity) ? n : found),
    -1,
  );
  if (best < 0)
    throw new InputError(
      "About this state the equations fix no growth rate at these wave numbers. They need a time derivative that the constraints leave free.",
    );
  const refined = isRange
    ? summit(modeAt, list[best - 1] ?? list[best], list[best + 1] ?? list[best])
    : modes[best];
  return new Dispersion(modes, refined.growth > modes[best].growth ? refined : modes[best]);
}
