import { addScaled, dot, type Solve, SolverFailure } from "./sparse.js";

const GMRES_RESTART = 40;

/** A linear system that can only be applied. */
export interface Iteration {
  readonly size: number;
  /** Sets y to A x. */
  apply(x: Float64Array, y: Float64Array): void;
  readonly precondition: Solve;
  /** The residual to reach, as a part of the right-hand side. */
  readonly tolerance: number;
  readonly mostIterations: number;
}

const vectors = (count: number, size: number): Float64Array[] =>
  Array.from({ length: count }, () => new Float64Array(size));
const norm = (vector: Float64Array): number => Math.sqrt(dot(vector, vector));

/** Wraps a method that starts from x = 0, is given the residual, and says whether it has converged. */
function solver(
  name: string,
  { size, mostIterations }: Iteration,
  method: (x: Float64Array, residual: Float64Array) => boolean,
): Solve {
  const residual = new Float64Array(size);
  return (vector) => {
    // At size one, squares neither underflow nor overflow.
    const scale = vector.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    if (scale === 0) return;
    for (let i = 0; i < size; i++) residual[i] = vector[i] / scale;
    if (!method(vector.fill(0), residual))
      throw new SolverFailure(`${name} did not converge in ${mostIterations} iterations`);
    for (let i = 0; i < size; i++) vector[i] *= scale;
  };
}

/** Preconditioned conjugate gradients, for symmetric definite systems. */
export function conjugateGradients(problem: Iteration): Solve {
  const [z, direction, image] = vectors(3, problem.size);
  return solver("CG", problem, (x, residual) => {
    const goal = problem.tolerance * norm(residual);
    for (let round = 0, previous = Infinity; round < problem.mostIterations; round++) {
      z.set(residual);
      problem.precondition(z);
      const weight = dot(residual, z);
      if (round > 0) addScaled(z, weight / previous, direction);
      direction.set(z);
      problem.apply(direction, image);
      const length = (previous = weight) / dot(direction, image);
      addScaled(x, length, direction);
      addScaled(residual, -length, image);
      if (!(norm(residual) > goal)) return Number.isFinite(length);
    }
    return false;
  });
}

/** BiCGStab, preconditioned on the right. */
export function biCgStab(problem: Iteration): Solve {
  const [shadow, direction, image, z, zImage] = vectors(5, problem.size);
  const applyBoth = (from: Float64Array, to: Float64Array): void => {
    z.set(from);
    problem.precondition(z);
    problem.apply(z, to);
  };
  return solver("BiCGStab", problem, (x, residual) => {
    const goal = problem.tolerance * norm(residual);
    shadow.set(residual);
    direction.set(residual);
    for (
      let round = 0, rho = dot(shadow, residual);
      round < problem.mostIterations && Number.isFinite(rho);
      round++
    ) {
      applyBoth(direction, image);
      const alpha = rho / dot(shadow, image);
      addScaled(x, alpha, z);
      addScaled(residual, -alpha, image);
      if (norm(residual) <= goal) return true;
      applyBoth(residual, zImage);
      const omega = dot(zImage, residual) / dot(zImage, zImage);
      addScaled(x, omega, z);
      addScaled(residual, -omega, zImage);
      if (norm(residual) <= goal) return true;
      const beta = alpha / omega / rho;
      rho = dot(shadow, residual);
      for (let i = 0; i < x.length; i++)
        direction[i] = residual[i] + beta * rho * (direction[i] - omega * image[i]);
    }
    return false;
  });
}

/** Restarted GMRES, preconditioned on the right. */
export function gmres(problem: Iteration): Solve {
  const basis: Float64Array[] = [];
  const [z, image] = vectors(2, problem.size);
  return solver("GMRES", problem, (x, residual) => {
    const goal = problem.tolerance * norm(residual);
    for (let done = 0; done < problem.mostIterations;) {
      const right = [norm(residual)];
      const triangle: number[][] = [];
      const rotations: [cos: number, sin: number][] = [];
      image.set(residual);
      for (let j = 0, length = right[0]; j < GMRES_RESTART && Math.abs(right[j]) > goal; j++, done++) {
        addScaled((basis[j] ??= new Float64Array(x.length)).fill(0), 1 / length, image);
        z.set(basis[j]);
        problem.precondition(z);
        problem.apply(z, image);
        const column = basis.slice(0, j + 1).map((earlier) => {
          const overlap = dot(image, earlier);
          addScaled(image, -overlap, earlier);
          return overlap;
        });
        rotations.forEach(
          ([cos, sin], i) =>
            ([column[i], column[i + 1]] = [
              cos * column[i] + sin * column[i + 1],
              cos * column[i + 1] - sin * column[i],
            ]),
        );
        length = norm(image);
        const radius = Math.hypot(column[j], length);
        rotations.push([column[j] / radius, length / radius]);
        right.splice(j, 1, rotations[j][0] * right[j], -rotations[j][1] * right[j]);
        triangle.push(column.with(j, radius));
      }
      const remaining = Math.abs(right[triangle.length]);
      z.fill(0);
      for (let j = triangle.length - 1; j >= 0; j--) {
        const weight = right[j] / triangle[j][j];
        for (let i = 0; i < j; i++) right[i] -= weight * triangle[j][i];
        addScaled(z, weight, basis[j]);
      }
      problem.precondition(z);
      addScaled(x, 1, z);
      if (!(remaining > goal)) return Number.isFinite(remaining);
      problem.apply(z, image);
      addScaled(residual, -1, image);
    }
    return false;
  });
}
