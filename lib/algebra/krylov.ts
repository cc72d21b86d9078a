import { Arena, Workspace } from "../runtime/workspace.js";
import { type Solve, SolverFailure } from "./sparse.js";
import { Vectors } from "./vectors.js";

const GMRES_RESTART = 40;
/** The residual that round-off may leave, as a part of the solution. */
const ROUND_OFF = 1e-13;
/** The rate of convergence says little before this many steps. */
const TELLING_STEPS = 10;
/** So few more steps are always worth taking. */
const FEW_STEPS = 12;

/** Sets y to the product of a matrix with x, which is another vector. */
export type Operator = (x: Float64Array, y: Float64Array) => void;

/** A linear system in a workspace that can only be applied. */
export interface Iteration {
  readonly vectors: Vectors;
  readonly apply: Operator;
  readonly precondition: Operator;
  /** The residual to reach, as a part of the right-hand side. */
  readonly tolerance: number;
  /** Each step applies the matrix and the preconditioner once. */
  readonly mostSteps: number;
  /**
   * Whether to work the residual out afresh at the end, since an unstable preconditioner can lead the method's own
   * astray. The scaled rows must be of size one.
   */
  readonly isChecked?: boolean;
  /** For GMRES: the steps after which it starts afresh. */
  readonly restart?: number;
  /** Is asked, when convergence is slow, whether to go on for the steps that its rate foretells. */
  isAffordable?(done: number, more: number): boolean;
}

/** Overwrites a right-hand side in the workspace with the solution, and returns the steps that it took. */
export type Iterate = (vector: Float64Array) => number;

/** Ends a step with the length of its residual, and says whether that will do. It throws if none ever will. */
type Judge = (norm: number) => boolean;

/** Wraps a method that starts from x = 0 and is given the residual. */
function solver(
  name: string,
  { vectors, apply, tolerance, mostSteps, isAffordable, isChecked }: Iteration,
  method: (x: Float64Array, residual: Float64Array, isDone: Judge) => void,
): Iterate {
  const [residual, right] = vectors.create(isChecked ? 2 : 1);
  return (vector) => {
    // At size one, squares neither underflow nor overflow.
    const scale = vectors.magnitude(vector);
    if (!(scale < Infinity)) vector.fill(NaN);
    if (!(scale > 0 && scale < Infinity)) return 0;
    vectors.divide(residual, vector, scale);
    if (isChecked) vectors.copy(right, residual);
    vectors.zero(vector);
    const goal = tolerance * vectors.norm(residual);
    const least: number[] = [];
    method(vector, residual, (norm) => {
      const best = Math.min(norm, least.at(-1) ?? norm);
      const steps = least.push(best);
      if (norm <= goal) return true;
      const rate = Math.log(least[steps >> 1] / best) / (steps >> 1);
      const more = Math.log(best / goal) / rate;
      const isHopeless = steps >= TELLING_STEPS && more > FEW_STEPS && isAffordable?.(steps, more) === false;
      if (steps >= mostSteps || !(norm < Infinity) || isHopeless)
        throw new SolverFailure(`${name} did not converge in ${steps} iterations`);
      return false;
    });
    if (isChecked) {
      apply(vector, residual);
      vectors.combine(residual, 1, right, -1, residual);
      if (!(vectors.norm(residual) <= 10 * goal + ROUND_OFF * Math.sqrt(vectors.dot(vector, vector))))
        throw new SolverFailure(`${name} lost its accuracy, and did not converge`);
    }
    vectors.combine(vector, scale, vector);
    return least.length;
  };
}

function quotient(name: string, above: number, below: number): number {
  if (!Number.isFinite(above / below)) throw new SolverFailure(`${name} broke down, and did not converge`);
  return above / below;
}

/** Preconditioned conjugate gradients, for symmetric definite systems. */
export function conjugateGradients(problem: Iteration): Iterate {
  const { vectors, apply, precondition } = problem;
  const [direction, z] = vectors.create(2);
  return solver("CG", problem, (x, residual, isDone) => {
    vectors.zero(direction);
    for (let previous = Infinity; ;) {
      precondition(residual, z);
      const weight = vectors.dot(residual, z);
      vectors.combine(direction, 1, z, quotient("CG", weight, previous), direction);
      apply(direction, z);
      const length = quotient("CG", (previous = weight), vectors.dot(direction, z));
      if (isDone(vectors.advance(length, x, direction, residual, z))) return;
    }
  });
}

/** BiCGStab, preconditioned on the right. */
export function biCgStab(problem: Iteration): Iterate {
  const { vectors, apply, precondition } = problem;
  const [shadow, direction, image, z, zImage] = vectors.create(5);
  const ratio = (above: number, below: number): number => quotient("BiCGStab", above, below);
  return solver("BiCGStab", problem, (x, residual, isDone) => {
    vectors.copy(shadow, residual);
    vectors.copy(direction, residual);
    for (let rho = vectors.scaledDot(shadow, residual); ;) {
      precondition(direction, z);
      apply(z, image);
      const alpha = ratio(rho, vectors.scaledDot(shadow, image));
      if (isDone(vectors.advance(alpha, x, z, residual, image))) return;
      precondition(residual, z);
      apply(z, zImage);
      const omega = ratio(vectors.scaledDot(zImage, residual), vectors.scaledDot(zImage, zImage));
      if (isDone(vectors.advance(omega, x, z, residual, zImage))) return;
      const previous = rho;
      rho = vectors.scaledDot(shadow, residual);
      vectors.combine(direction, 1, direction, -omega, image);
      vectors.combine(direction, 1, residual, ratio(alpha * rho, omega * previous), direction);
    }
  });
}

/** Restarted GMRES, preconditioned on the right. */
export function restartedGmres(problem: Iteration): Iterate {
  const { vectors, apply, precondition, restart = GMRES_RESTART } = problem;
  const basis: Float64Array[] = [];
  const [z, image] = vectors.create(2);
  return solver("GMRES", problem, (x, residual, isDone) => {
    for (;;) {
      const right = [vectors.norm(residual)];
      const triangle: number[][] = [];
      const rotations: [cos: number, sin: number][] = [];
      let hasConverged = false;
      vectors.copy(image, residual);
      for (let j = 0, length = right[0]; j < restart && !hasConverged; j++) {
        vectors.combine((basis[j] ??= vectors.create(1)[0]), quotient("GMRES", 1, length), image);
        precondition(basis[j], z);
        apply(z, image);
        const column = basis.slice(0, j + 1).map((earlier) => {
          const overlap = quotient("GMRES", vectors.scaledDot(image, earlier), 1);
          vectors.combine(image, 1, image, -overlap, earlier);
          return overlap;
        });
        rotations.forEach(
          ([cos, sin], i) =>
            ([column[i], column[i + 1]] = [
              cos * column[i] + sin * column[i + 1],
              cos * column[i + 1] - sin * column[i],
            ]),
        );
        length = vectors.norm(image);
        const radius = Math.hypot(column[j], length);
        rotations.push([column[j] / radius, length / radius]);
        right.splice(j, 1, rotations[j][0] * right[j], -rotations[j][1] * right[j]);
        triangle.push(column.with(j, radius));
        hasConverged = isDone(Math.abs(right[j + 1]));
      }
      vectors.zero(image);
      for (let j = triangle.length - 1; j >= 0; j--) {
        const weight = quotient("GMRES", right[j], triangle[j][j]);
        for (let i = 0; i < j; i++) right[i] -= weight * triangle[j][i];
        vectors.combine(image, 1, image, weight, basis[j]);
      }
      precondition(image, z);
      vectors.combine(x, 1, x, 1, z);
      if (hasConverged) return;
      apply(z, image);
      vectors.combine(residual, 1, residual, -1, image);
    }
  });
}

/** GMRES for a system that is applied, and preconditioned in place, by ordinary code. */
export function gmres(problem: {
  readonly size: number;
  readonly apply: Operator;
  readonly precondition: Solve;
  readonly tolerance: number;
  readonly mostIterations: number;
  readonly restart?: number;
}): Solve {
  const prepare = (): Solve => {
    const arena = new Arena(new Workspace());
    const vectors = new Vectors(arena, problem.size);
    const precondition: Operator = (x, y) => (vectors.copy(y, x), problem.precondition(y));
    const iterate = restartedGmres({ ...problem, vectors, precondition, mostSteps: problem.mostIterations });
    const [x] = vectors.create(1);
    return (vector) => {
      x.set(vector);
      iterate(x);
      vector.set(x);
    };
  };
  let solve: Solve | undefined;
  return (vector) => (solve ??= prepare())(vector);
}
