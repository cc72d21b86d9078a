// The equation that a scheme solves exactly, from the moments of its response to one point.
import { InputError } from "../../common/errors.js";
import type { Model } from "../../equation/model.js";
import type { Axis } from "../../mesh/grid.js";
import { type Series, SeriesAlgebra, totalOf } from "./series.js";
import type { Subject } from "./subject.js";
import { Lattice, type Response } from "./waves.js";

/** By dimension: the lattices that are tried until one holds the whole response. */
const CELLS = [[64, 512, 8192], [24, 64, 256], [12, 32]]; // prettier-ignore

/** One term on the right of a modified equation. */
export interface Expanded {
  /** The time derivative on the left, such as `u_t`. */
  readonly left: string;
  /** The field in the term, and whether it is differentiated in time too. */
  readonly field: string;
  readonly isRate: boolean;
  /** How often it is differentiated along each axis. */
  readonly power: readonly number[];
  readonly value: number;
  /** How far off the value may be. */
  readonly doubt: number;
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

function localResponse(
  subject: Subject,
  model: Model,
  axes: readonly Axis[],
  dt: number,
): [Lattice, Response] {
  for (const cells of CELLS[axes.length - 1]) {
    const lattice = new Lattice(subject, axes, cells, model);
    const { discretization } = lattice.probe.state;
    if (discretization.system.flow)
      throw new InputError(
        "modifiedEquation() cannot expand an incompressible flow, whose pressure acts everywhere at once.",
      );
    const response = lattice.stepResponse(dt);
    if (response.isLocal) return [lattice, response];
    if (subject.simulation.space.method === "spectral") break;
  }
  throw new InputError(
    "One step of this scheme reaches too far for a series in derivatives. That is so for spectral(), for a mean(), and for a very long implicit step. Use a stencil scheme, or a smaller dt.",
  );
}

/**
 * The terms up to an order, with those that cannot be told from zero set to it.
 * @param isWave Whether the model is one equation for u_tt.
 */
export function expand(
  subject: Subject,
  model: Model,
  axes: readonly Axis[],
  dt: number,
  order: number,
  isWave: boolean,
): Expanded[] {
  const [{ probe, offsets }, { kernels }] = localResponse(subject, model, axes, dt);
  const { fields, scales } = probe;
  // Three levels of u take the place of u and its rate.
  const isRecurrence =
    isWave &&
    kernels.length === 2 &&
    kernels.every((level) => level[0][1]?.every((value) => value === 0) ?? true);
  const algebra = new SeriesAlgebra(axes.length, order, isRecurrence ? 2 : fields.length);
  const { powers, size } = algebra;
  const reached = [...offsets.keys()].filter((k) => kernels.flat(2).some((kernel) => kernel[k] !== 0));
  const weights = powers.map((power) =>
    reached.map((k) =>
      power.reduce((product, times, axis) => (product * (-offsets[k][axis]) ** times) / factorial(times), 1),
    ),
  );
  const moment = (kernel: Float64Array, term: number): number =>
    totalOf(reached.map((k, n) => kernel[k] * weights[term][n]));
  const factor: Series = isRecurrence
    ? algebra.from((term, row, column) =>
        row === 0 ? moment(kernels[column][0][0], term) : Number(term === 0 && column === 0),
      )
    : algebra.principal(
        kernels.map((level) => algebra.from((term, row, column) => moment(level[row][column], term))),
      );
  const exponent = algebra.logarithm(factor);
  const terms = (
    left: string,
    field: string,
    isRate: boolean,
    unit: number,
    entry: (term: number) => number,
  ): Expanded[] =>
    powers.map((power, term) => {
      const lower = weights.filter((_, other) => totalOf(powers[other]) <= totalOf(power));
      const doubt =
        probe.noiseAt(dt) *
        Math.max(1, ...lower.map((list) => totalOf(list.map(Math.abs))), ...exponent[term].map(Math.abs));
      const scale = power.reduce((product, times, axis) => product * axes[axis].spacing ** times, unit);
      return {
        left,
        field,
        isRate,
        power,
        value: Math.abs(entry(term)) > doubt ? scale * entry(term) : 0,
        doubt: scale * doubt,
      };
    });
  if (!isWave)
    return fields.flatMap((left, i) =>
      fields.flatMap((field, j) =>
        terms(
          left.replace(/(?:_(t+))?$/, "_$1t"),
          field,
          false,
          scales[i] / scales[j] / dt,
          (term) => exponent[term][i * size + j],
        ),
      ),
    );
  // Both modes of u obey the characteristic equation of the exponent S, and twice its determinant is (tr S)² - tr S².
  const traceOf = (series: Series): Series =>
    algebra.from((term, row, column) => (row === column ? series[term][0] + series[term][3] : 0));
  const [trace, square] = [traceOf(exponent), traceOf(algebra.times(exponent, exponent))];
  const stiffness = algebra.plus(square, -1, algebra.times(trace, trace));
  return [
    ...terms(`${fields[0]}_tt`, fields[0], false, 1 / dt ** 2, (term) => stiffness[term][0] / 2),
    ...terms(`${fields[0]}_tt`, fields[0], true, 1 / dt, (term) => trace[term][0]),
  ];
}
