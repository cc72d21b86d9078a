import { Kernels } from "../compile/kernel-language.js";
import type { Arena } from "../runtime/workspace.js";
import { factorBanded } from "./banded.js";
import { IncompleteLu } from "./incomplete.js";
import type { Operator } from "./krylov.js";
import { grainOf, product, PRODUCTS, SPARSE, transposed, withRowLengths } from "./products.js";
import type { Sparse } from "./sparse.js";

const COARSEST = 100;
/** A coupling counts if it is at least this part of the row's strongest. */
const STRONG = 0.3;
/** The weight of the step that smooths the shapes of the groups. */
const DAMPING = 0.8;

const KERNELS = new Kernels(
  {
    // One damped Jacobi step with only the strong couplings within a field; the weak ones join the diagonal.
    jacobiStep: `(from, to, a: sparse, fields: int[], step: real[]) {
      for (row in from..to) {
        let start = a.starts[row], end = a.starts[row + 1], own = -1, strongest = 0.0, total = 0.0;
        for (k in start..end) {
          if (fields[a.columns[k]] != fields[row]) continue;
          total += a.values[k];
          if (a.columns[k] == row) own = k;
          else strongest = max(strongest, -a.values[k]);
        }
        if (own < 0 || !(a.values[own] > 0)) continue;
        let bar = ${STRONG} * max(strongest, 1e-3 * a.values[own]), pull = 0.0;
        for (k in start..end) {
          if (-a.values[k] < bar || fields[a.columns[k]] != fields[row]) continue;
          step[k] = -a.values[k];
          pull += step[k];
        }
        if (pull == 0) continue;
        let weight = ${DAMPING} / (pull + max(total, 0));
        for (k in start..end) step[k] *= weight;
        step[own] = 1 - ${DAMPING};
      }
    }`,
    // Groups, from 1, are made of an unknown and its strong neighbours, if all of those are free.
    seed: `(rows, step: sparse, groups: int[], fields: int[], groupFields: int[]): int {
      let count = 0;
      for (row in 0..rows) {
        if (groups[row] != 0) continue;
        let members = 0;
        for (k in step.starts[row]..step.starts[row + 1]) {
          if (step.values[k] == 0) continue;
          members++;
          if (groups[step.columns[k]] != 0) { members = 0; break; }
        }
        if (members == 0) continue;
        groupFields[count] = fields[row];
        count++;
        for (k in step.starts[row]..step.starts[row + 1])
          if (step.values[k] != 0) groups[step.columns[k]] = count;
      }
      return count;
    }`,
    // The rest join their strongest neighbour's group. One that has none is left to the smoother.
    join: `(from, to, step: sparse, seeded: int[], groups: int[], lengths: int[]) {
      for (row in from..to) {
        let group = seeded[row], strongest = 0.0;
        if (group == 0) {
          for (k in step.starts[row]..step.starts[row + 1]) {
            if (step.values[k] <= strongest || seeded[step.columns[k]] == 0) continue;
            strongest = 1.001 * step.values[k];
            group = seeded[step.columns[k]];
          }
        }
        groups[row] = group;
        lengths[row + 1] = group != 0;
      }
    }`,
    flatShapes: `(from, to, groups: int[], shapes: sparse) {
      for (row in from..to) {
        if (groups[row] == 0) continue;
        shapes.columns[shapes.starts[row]] = groups[row] - 1;
        shapes.values[shapes.starts[row]] = 1;
      }
    }`,
    rowScales: `(rows, a: sparse, scales: real[]) {
      for (row in 0..rows) {
        let largest = 1e-300;
        for (k in a.starts[row]..a.starts[row + 1]) largest = max(largest, abs(a.values[k]));
        scales[row] = 1 / largest;
      }
    }`,
  },
  SPARSE,
);

/** A preconditioner, and about how many entries of matrices one use of it visits. */
export interface Cycle {
  readonly apply: Operator;
  readonly cost: number;
}

/** The smooth shapes of groups of unknowns as the columns of a matrix, and the field of each, if that is any coarser. */
function coarsen(arena: Arena, matrix: Sparse, fields: Int32Array): [Sparse, Int32Array] | undefined {
  const { jacobiStep, seed, join, flatShapes } = arena.space.link(KERNELS);
  const [{ rows }, grain] = [matrix, grainOf(matrix)];
  return arena.briefly((scratch) => {
    const step = { ...matrix, values: scratch.reals(matrix.values.length) };
    const [seeded, groups, groupFields, lengths] = [0, 0, 0, 1].map((more) => scratch.ints(rows + more));
    jacobiStep.split(rows, grain, matrix, fields, step.values);
    const count = seed(rows, step, seeded, fields, groupFields);
    if (count === 0) return undefined;
    join.split(rows, grain, step, seeded, groups, lengths);
    const shapes = withRowLengths(scratch, lengths);
    flatShapes.split(rows, grain, groups, shapes);
    return [product(arena, step, shapes, count), arena.ints(groupFields.subarray(0, count))];
  });
}

function coarsest(arena: Arena, matrix: Sparse): Cycle {
  const scales = arena.reals(matrix.rows);
  arena.space.link(KERNELS).rowScales(matrix.rows, matrix, scales);
  const solve = factorBanded(arena, matrix, scales, matrix.rows - 1);
  return { apply: (b, y) => (y.set(b), solve(y)), cost: matrix.rows ** 2 };
}

/**
 * One cycle of smoothed-aggregation multigrid. It needs no grid, only a matrix with a positive diagonal, and is
 * symmetric if that is.
 * @param fields The field of each unknown. Different fields are never merged.
 */
export function multigrid(arena: Arena, matrix: Sparse, fields: Int32Array, depth = 0): Cycle {
  const { rows } = matrix;
  if (rows <= COARSEST) return coarsest(arena, matrix);
  const { multiply, multiplyAdd, sortRows } = arena.space.link(PRODUCTS);
  const [prolong, coarseFields] = coarsen(arena, matrix, fields) ?? [];
  if (!prolong || !coarseFields)
    return { apply: new IncompleteLu(arena, matrix).solve, cost: 2 * matrix.values.length };
  const count = coarseFields.length;
  const restrict = transposed(arena, prolong, count);
  const coarse = arena.briefly((scratch) =>
    product(arena, restrict, product(scratch, matrix, prolong, count), count),
  );
  sortRows.split(count, grainOf(coarse), coarse);
  const smoother = new IncompleteLu(arena, matrix);
  const below = multigrid(arena, coarse, coarseFields, depth + 1);
  // A second visit to a level that is much cheaper keeps the steps from growing with the number of levels.
  const visits = depth > 0 && count > COARSEST && 3 * coarse.values.length < matrix.values.length ? 2 : 1;
  const x = arena.reals(rows);
  const [right, correction] = [arena.reals(count), arena.reals(count)];
  const [rest, more] = [0, 1].map(() => arena.reals(visits > 1 ? count : 0));
  const [grain, coarseGrain] = [grainOf(matrix), grainOf(restrict)];
  return {
    cost: 6 * matrix.values.length + 2 * prolong.values.length + visits * (below.cost + coarse.values.length),
    apply(b, y) {
      smoother.solve(b, x);
      multiplyAdd.split(rows, grain, matrix, -1, x, b, y);
      multiply.split(count, coarseGrain, restrict, y, right);
      below.apply(right, correction);
      if (visits > 1) {
        multiplyAdd.split(count, grainOf(coarse), coarse, -1, correction, right, rest);
        below.apply(rest, more);
        for (let i = 0; i < count; i++) correction[i] += more[i];
      }
      multiplyAdd.split(rows, grain, prolong, 1, correction, x, x);
      smoother.improve(b, x, y);
    },
  };
}
