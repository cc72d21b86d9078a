// The eigenvalues of a scheme on its own mesh, walls included.
import { eigenvectorOf, hessenbergEigenvalues } from "../../algebra/hessenberg.js";
import type { ComplexNumber } from "../../algebra/pencil.js";
import { inner, lengthOf } from "../../algebra/singular.js";
import { allowance, breathe, type Excess } from "./limit.js";
import type { Probe } from "./probe.js";
import type { Region } from "./regions.js";

/** Up to this many unknowns, all eigenvalues are found: of the rates, and of a step, which is needed at many lengths. */
const MOST_EXACT = { rates: 300, step: 100 };
/** With more, the outer ones are estimated from this many vectors. */
const ESTIMATING = { rates: 150, step: 60 };

/** An estimate of an eigenvalue, and by how much its vector misses being an eigenvector. */
export interface Estimate {
  readonly value: ComplexNumber;
  readonly miss: number;
}

/** Makes a vector orthogonal to some orthonormal ones and of length one. Returns its shares in them, then that length. */
function orthonormalize(vector: Float64Array, basis: readonly Float64Array[]): number[] {
  const shares = basis.map(() => 0);
  for (const j of [...basis.keys(), ...basis.keys()]) {
    const [share, other] = [inner(vector, basis[j]), basis[j]];
    for (let k = 0; k < vector.length; k++) vector[k] -= share * other[k];
    shares[j] += share;
  }
  const length = lengthOf(vector);
  for (let k = 0; k < vector.length; k++) vector[k] /= length;
  return [...shares, length];
}

/** Arnoldi's method, on some disturbances end to end. With as many vectors as unknowns it is exact. */
async function estimates(
  probe: Probe,
  levels: number,
  apply: (input: Float64Array) => Float64Array,
  kind: "rates" | "step",
): Promise<Estimate[]> {
  const size = levels * probe.size;
  const count = size <= MOST_EXACT[kind] ? size : ESTIMATING[kind];
  // In the norm of an integral, uneven cells do not make a symmetric operator look lopsided.
  const { points } = probe.state.discretization;
  const mean = points.volume / points.count;
  const roots = new Float64Array(size).map(
    (_, k) => Math.sqrt(Math.max(points.weightAt(k % probe.count) / mean, 1e-3)) || 1,
  );
  const basis: Float64Array[] = [];
  const fresh = (): Float64Array => {
    const vector = new Float64Array(size);
    for (let level = 0; level < levels; level++)
      vector.set(probe.random(`${basis.length} ${level}`), level * probe.size);
    orthonormalize(vector, basis);
    return vector;
  };
  const matrix = Array.from({ length: count + 1 }, () => new Float64Array(count));
  for (let j = 0, next = fresh(); j < count; j++) {
    await breathe();
    basis.push(next);
    next = apply(next.map((value, k) => value / roots[k])).map((value, k) => value * roots[k]);
    const length = lengthOf(next);
    if (!Number.isFinite(length)) return [{ value: [Infinity, 0], miss: 0 }];
    const column = orthonormalize(next, basis);
    if (!(column[j + 1] > 1e-13 * length)) [column[j + 1], next] = [0, fresh()];
    column.forEach((entry, i) => (matrix[i][j] = entry));
  }
  const rest = count === size ? 0 : matrix[count][count - 1];
  const square = matrix.slice(0, count);
  return hessenbergEigenvalues(square).map((value) => {
    const parts = rest ? eigenvectorOf(square, value, new Float64Array(count).fill(1)) : [];
    return { value, miss: rest * Math.hypot(...parts.map((part) => part[count - 1])) };
  });
}

/** The eigenvalues λ of a linear map of disturbances. Real parts that could as well be zero are made so. */
export async function rateSpectrum(probe: Probe, rate = probe.rateOf()): Promise<Estimate[]> {
  return (await estimates(probe, 1, rate, "rates")).map(({ value: [re, im], miss }) => {
    // Two eigenvalues that meet at zero, as those of a free string do, part by the root of the noise.
    const isNought = Math.hypot(re, im) < Math.sqrt(probe.noise) * probe.pace;
    const isLevel = Math.abs(re) < 1e3 * probe.noise * probe.pace || (re > 0 && re < miss);
    return { value: isNought ? [0, 0] : [isLevel ? 0 : re, im], miss };
  });
}

/** The factors by which a step multiplies its modes. Those that could as well be on the unit circle are put there. */
export async function stepSpectrum(probe: Probe, dt: number): Promise<Estimate[]> {
  const { levels, size } = probe;
  const step = (past: Float64Array): Float64Array => {
    const inputs = Array.from({ length: levels }, (_, level) =>
      past.subarray(level * size, (level + 1) * size),
    );
    return Float64Array.from([...past.subarray(size), ...probe.steps(dt, inputs)[levels - 1]]);
  };
  return (await estimates(probe, levels, step, "step")).map(({ value: [re, im], miss }) => {
    // The slow modes of a wave come in pairs that nearly meet at 1, so their estimates stray further than they miss.
    const isPaired = re > 0 && levels * probe.fields.length > 1;
    const doubt = isPaired ? Math.max(miss, Math.min(30 * miss, Math.sqrt(miss))) : miss;
    const length = Math.hypot(re, im);
    return { value: length > 1 && length - 1 < doubt ? [re / length, im / length] : [re, im], miss };
  });
}

/** The `Excess` of some rates under an integrator that treats all terms alike. */
export function excessInRegion(rates: readonly Estimate[], region: Region): Excess {
  return (dt) =>
    Math.max(
      ...rates.map(({ value: [re, im] }) => (Math.log(region(dt * re, dt * im)) - allowance(re, dt)) / 1e-13),
    );
}

/**
 * The `Excess` of any step, from its own eigenvalues. An estimate counts only by what it is surely beyond the bound.
 * @param growth The fastest rate at which the equations grow.
 */
export function excessOfStep(probe: Probe, growth: number): Excess {
  return async (dt) => {
    const noise = 100 * probe.noiseAt(dt);
    const found = await stepSpectrum(probe, dt);
    const each = found.map(({ value: [re, im], miss }, k) => {
      const gap = Math.min(
        1,
        ...found.map(({ value }, j) => (j === k ? 1 : Math.hypot(value[0] - re, value[1] - im))),
      );
      const bound = re > 0 ? Math.exp(Math.min(allowance(growth, dt), 100)) : 1;
      return ((Math.hypot(re, im) - miss - bound) * Math.max(gap, Math.sqrt(noise))) / noise;
    });
    return Math.max(...each);
  };
}
