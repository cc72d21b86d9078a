// The stability regions of integrators.
import { type ComplexNumber, pencilEigenvalues } from "../../algebra/pencil.js";
import { polynomialWeights, range } from "../../algebra/weights.js";
import type { Probe } from "./probe.js";

/** The most by which a step multiplies a solution of u' = λ u, for dt λ = re + i im. */
export type Region = (re: number, im: number) => number;

function backwardDifferences(order: number): Region {
  const [lead, ...older] = polynomialWeights(
    range(0, order).map((age) => -age),
    0,
    1,
  );
  const unit = (at: number, entry: ComplexNumber = [1, 0]): ComplexNumber[] =>
    older.map((_, k) => (k === at ? entry : [0, 0]));
  return (re, im) => {
    const left = older.map((_, row) => (row === 0 ? unit(0, [lead - re, -im]) : unit(row)));
    const right = older.map((_, row) =>
      row === 0 ? older.map((weight): ComplexNumber => [-weight, 0]) : unit(row - 1),
    );
    const roots = pencilEigenvalues(right, left);
    return roots.length < order ? Infinity : Math.max(...roots.map((root) => Math.hypot(...root)));
  };
}

/** The region of an integrator that treats all terms alike, so that the eigenvalues of the rates decide its stability. */
export function regionOf(probe: Probe): Region | undefined {
  const {
    method,
    theta = 0,
    order = 1,
    weights = [],
    lags,
  } = probe.time as Probe["time"] & {
    theta?: number;
    order?: number;
    weights?: unknown[];
    lags?: unknown;
  };
  if (method === "rungeKutta" || method === "adams") return probe.stepper(1).exposure?.amplification;
  if (method === "bdf") return backwardDifferences(order);
  if (method !== "theta" || weights.length > 0 || lags) return undefined;
  return (re, im) =>
    Math.hypot(1 + (1 - theta) * re, (1 - theta) * im) / Math.hypot(1 - theta * re, theta * im);
}
