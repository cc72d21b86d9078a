import type { Border } from "../../algebra/bordered.js";
import { type Box, BoxSolver } from "../../algebra/box.js";
import type { SolverChoice } from "../../algebra/solvers.js";
import type { Sparse } from "../../algebra/sparse.js";
import { InputError } from "../../common/errors.js";
import { isTimeDerivative } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import { sum, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Confinement, Vector } from "../system.js";
import type { Assembler } from "./assembler.js";
import type { ElementBounds } from "./bounds.js";
import { compileNumber, type Form } from "./forms.js";
import { positionIn } from "./graph.js";
import { jet } from "./jets.js";
import type { Pins } from "./pins.js";
import type { ElementSpace } from "./space.js";

/** The volume that each node stands for. The corners of quadratic simplices have none, and take a neighbour's. */
function volumesOf(space: ElementSpace): Float64Array {
  const { weights, kind } = space;
  if (kind.degree === 1) return weights;
  return weights.map((weight, node) => {
    const largest = Math.max(...space.neighbours(node).map((other) => weights[other]));
    return weight > 0.01 * largest ? weight : largest;
  });
}

/** Finds Newton's corrections that keep some of the fields within their bounds, and the multipliers that do it. */
export class BoundedSolver implements Confinement {
  private readonly solver: BoxSolver;
  private readonly box: Box;
  private readonly volumes: Float64Array;
  /** The bounded fields that are solved for, with where they start among the solver's unknowns. */
  private readonly bounded: { field: number; start: number; diffusion: () => number; sign: number }[];
  private stage = { t: 0, gamma: 1 };

  /** @param active The positions of the fields that are solved for. */
  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    private readonly bounds: ElementBounds,
    form: Form,
    private readonly active: readonly number[],
    { solver }: SolverChoice,
  ) {
    const { scope, space, launch } = assembler;
    if (solver !== "auto" && solver !== "cholesky" && solver !== "lu" && solver !== "banded")
      throw new InputError(`Bounds need a direct solver, which "${solver}" is not. Leave solver out.`);
    const fields = new Int32Array(active.length * space.count).map((_, k) => Math.floor(k / space.count));
    this.solver = new BoxSolver(fields, solver === "auto" ? "cholesky" : solver, launch);
    const [lower, upper, origin] = [0, 1, 2].map(() => new Float64Array(fields.length));
    this.box = { lower: lower.fill(-Infinity), upper: upper.fill(Infinity), origin };
    this.volumes = volumesOf(space);
    this.bounded = active.flatMap((field, rank) => {
      if (!bounds.fields.includes(field)) return [];
      const name = scope.fields[field];
      const integrals = form.integrals.map(({ batch, integrand }) => ({
        batch,
        integrand: sum(
          scope.axes.map((_, axis) =>
            partial(partial(integrand, jet("test", name, [axis])), jet("field", name, [axis])),
          ),
        ),
      }));
      const slope = bounds.laws[field].mass === ZERO ? compileNumber(integrals, assembler) : () => 0;
      return { field, start: rank * space.count, diffusion: () => -slope(), sign: 1 };
    });
  }

  get method(): string {
    return this.solver.method;
  }

  /**
   * Finds, at the assembler's state, the sign that makes each equation's residual push its field up, since either side
   * of an equation may be the left. It goes by the time derivative, or else by the diffusion, or else by the diagonal.
   */
  orient(jacobian: Sparse, mass: Sparse | undefined, pinned: Int32Array): void {
    const traceOf = (matrix: Sparse, start: number): number => {
      const isPinned = new Set(pinned);
      let total = 0;
      for (let at = start; at < start + this.assembler.space.count; at++)
        if (!isPinned.has(at)) total += matrix.values[positionIn(matrix, at, at)];
      return total;
    };
    for (const one of this.bounded) {
      const hasRate = nodesOf([this.bounds.laws[one.field].written]).some(isTimeDerivative);
      const lead = (mass && traceOf(mass, one.start)) || one.diffusion() || Number(hasRate);
      one.sign = Math.sign(lead || -traceOf(jacobian, one.start)) || 1;
    }
  }

  /** Changes the sign of the rows of a vector, or of a matrix's values, that `orient` has found reversed. */
  private oriented(values: Float64Array, starts?: Int32Array): Float64Array {
    for (const { start, sign } of this.bounded) {
      const [from, to] = [start, start + this.assembler.space.count].map((row) => starts?.[row] ?? row);
      if (sign < 0) for (let k = from; k < to; k++) values[k] = -values[k];
    }
    return values;
  }

  /** Takes a matrix, and returns what turns a residual at a state into the correction, and gives the borders' unknowns. */
  factor(matrix: Sparse, borders: readonly Border[]): (vector: Float64Array, state: Vector) => Float64Array {
    const { solver, bounds, box, active } = this;
    const { vectors, space } = this.assembler;
    solver.load(
      { ...matrix, values: this.oriented(matrix.values, matrix.starts) },
      borders.map((border) => ({ ...border, column: this.oriented(border.column.slice()) })),
    );
    return (vector, state) => {
      active.forEach((field, rank) => box.origin.set(vectors.valuesOf(state, field), rank * space.count));
      const before = solver.iterations;
      try {
        return solver.solve(this.oriented(vector), box);
      } finally {
        bounds.iterations += solver.iterations - before;
      }
    };
  }

  begin(guess: Vector, stage: { t: number; gamma: number }): void {
    const { lower, upper } = this.box;
    this.stage = stage;
    for (const { field, start } of this.bounded) {
      this.bounds.confine(guess, field, stage.t, true);
      this.bounds.at(field, stage.t).forEach((ends, k) => [lower, upper][k].set(ends, start));
    }
    // A wall's value is not for the bounds to change. `end` checks it.
    for (const at of this.pins.among(this.active)) [lower[at], upper[at]] = [-Infinity, Infinity];
  }

  end(solution: Vector): void {
    const { bounds, box, volumes } = this;
    const { sides, forces } = this.solver;
    for (const { field, start } of this.bounded) {
      const [values, multipliers] = [
        this.assembler.vectors.valuesOf(solution, field),
        bounds.multipliersOf(field),
      ];
      for (let node = 0, at = start; node < values.length; node++, at++) {
        // Adding the correction to the state has rounded it.
        if (sides[at]) values[node] = (sides[at] > 0 ? box.lower : box.upper)[at];
        else values[node] = Math.min(Math.max(values[node], box.lower[at]), box.upper[at]);
        multipliers[node] = forces[at] / (this.stage.gamma * volumes[node]);
      }
      bounds.confine(solution, field, this.stage.t, false);
    }
  }
}
