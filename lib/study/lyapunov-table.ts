import { formatNumber } from "../common/errors.js";
import { tabulate } from "../simulation/table.js";
import { StudyTable } from "./study-table.js";

/** Neighbouring intervals are correlated, so the error comes from the means of this many long stretches. */
export const STRETCHES = 10;

const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

function standardError(rates: readonly number[]): number {
  const edge = (k: number): number => Math.round((k * rates.length) / STRETCHES);
  const means = Array.from({ length: STRETCHES }, (_, k) => mean(rates.slice(edge(k), edge(k + 1))));
  const center = mean(means);
  return Math.sqrt(mean(means.map((value) => (value - center) ** 2)) / (STRETCHES - 1));
}

/**
 * Lyapunov exponents. It is a table with a row for each interval after the transient: `t`, the running `exponent`, and
 * the `local` rate of that interval; further exponents have `"exponent 2"` and so on. `plot` draws the running ones.
 */
export class Lyapunov extends StudyTable {
  /** The largest exponent, per unit of time. */
  readonly exponent: number;
  /** Its standard error, from the scatter of ten stretches of the run. It leaves out the error of mesh and steps. */
  readonly error: number;
  /** All the exponents that were asked for. */
  readonly exponents: number[];
  /** Their standard errors. */
  readonly errors: number[];

  /**
   * @internal
   * @param rates By interval: the growth rate of each twin.
   */
  constructor(
    times: readonly number[],
    rates: readonly (readonly number[])[],
    private readonly doubts: readonly string[],
  ) {
    const locals = rates[0].map((_, j) => rates.map((row) => row[j]));
    const suffixes = locals.map((_, j) => (j === 0 ? "" : ` ${j + 1}`));
    const data = new Map([["t", times]]);
    for (const [j, local] of locals.entries()) {
      let total = 0;
      data.set(
        `exponent${suffixes[j]}`,
        local.map((rate, k) => (total += rate) / (k + 1)),
      );
      data.set(`local${suffixes[j]}`, local);
    }
    const [exponents, errors] = [locals.map(mean), locals.map(standardError)];
    const title = `Lyapunov exponent ${formatNumber(exponents[0])} ± ${formatNumber(errors[0], 2)}`;
    super(
      data,
      { title },
      { x: "t", y: suffixes.map((suffix) => `exponent${suffix}`), yLabel: "running estimate" },
    );
    [this.exponents, this.errors, this.exponent, this.error] = [exponents, errors, exponents[0], errors[0]];
  }

  private get summary(): ReturnType<typeof tabulate> {
    const errors = this.errors.map((error) => formatNumber(error, 2));
    return tabulate({ exponent: this.exponents, "standard error": errors }, { title: this.doubts.join(" ") });
  }

  /** The exponents and their errors. */
  override toString(): string {
    return this.summary.toString();
  }

  /** The exponents and their errors, as HTML. */
  override toHtml(): string {
    return this.summary.toHtml();
  }
}
