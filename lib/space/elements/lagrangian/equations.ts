// The equations of one step: (U - W, v) + dt [(K grad U, grad v) - (r(U), v) + outflow] = 0.
import { type SolverChoice, SparseSolver } from "../../../algebra/solvers.js";
import { SolverFailure, type Sparse } from "../../../algebra/sparse.js";
import { positionIn } from "../graph.js";
import type { Rule } from "../quadrature.js";
import { Reach } from "../space.js";
import type { Sites } from "./formulas.js";
import type { Problem } from "./problem.js";
import type { Pinned, Rim } from "./rim.js";
import { largest, type Simplices } from "./simplices.js";

const MOST_ITERATIONS = 25;
const NEWTON_TOLERANCE = 1e-9;
/** Where diffusion outweighs the mass by less than this, plain iterations beat any set-up that a new mesh would need. */
const MOST_PLAIN_STIFFNESS = 200;

/** Solves linear systems on one mesh after another, in the same memory. */
export class Solvers {
  private readonly plain: SparseSolver;
  private readonly chosen: SparseSolver;

  constructor(private readonly choice: SolverChoice) {
    const solverOf = (own: SolverChoice): SparseSolver =>
      new SparseSolver(own, new Int32Array(), new Float64Array());
    this.plain = solverOf({ ...choice, solver: "cg", preconditioner: "jacobi" });
    this.chosen = solverOf(choice);
  }

  /** Overwrites a right-hand side with the solution. */
  solve(matrix: Sparse, vector: Float64Array, isNearMass: boolean): void {
    const solveBy = (solver: SparseSolver): void => {
      solver.resize(new Int32Array(matrix.rows), new Float64Array(matrix.rows).fill(1));
      const copy = vector.slice();
      solver.factor(matrix)(copy);
      vector.set(copy);
    };
    try {
      if (isNearMass && this.choice.solver === "auto") return solveBy(this.plain);
    } catch (error) {
      if (!(error instanceof SolverFailure)) throw error;
    }
    solveBy(this.chosen);
  }
}

/** The integrals on one mesh at the end of a step. */
export class Equations {
  readonly on: Simplices;
  /** At `corners q + k`: the hat function of corner k at the rule's point q. */
  readonly hats: Float64Array;
  /** The rule's weights, which add up to one. */
  readonly shares: Float64Array;
  /** By cell: the means of the problem's `diffusivity`. */
  readonly diffusivity: readonly Float64Array[];
  private readonly sites: Sites;
  /** By pair of corners of each cell in turn: their entry in the matrix. */
  private readonly entries: Int32Array;

  constructor(
    private readonly problem: Problem,
    readonly rim: Rim,
    rule: Rule,
    private readonly solvers: Solvers,
    private readonly t: number,
  ) {
    const on = (this.on = rim.on);
    const { corners, count } = on;
    const { length } = rule.weights;
    this.hats = Float64Array.from(rule.points.flatMap(([a, b = 0]) => [1 - a - b, a, b].slice(0, corners)));
    const shares = (this.shares = Float64Array.from(rule.weights, (weight) => weight * (corners - 1)));
    const cells = new Int32Array(count * length);
    for (let cell = 0, at = 0; cell < count; cell++) for (let q = 0; q < length; q++) cells[at++] = cell;
    this.sites = { on, place: [this.atSites(on.xs), this.atSites(on.ys)], t, cells };
    this.diffusivity = problem.diffusivity.at(this.sites).map((values) => {
      const means = new Float64Array(count);
      for (let cell = 0, at = 0; cell < count; cell++)
        for (let q = 0; q < length; q++) means[cell] += shares[q] * values[at++];
      return means;
    });
    if ([0, 3].some((entry) => this.diffusivity[entry].some((kappa) => kappa < 0)))
      throw new SolverFailure("the diffusivity is negative");
    const [graph, { cellNodes }] = [on.space.graph(Reach.cells), on.space.layout];
    const entries = (this.entries = new Int32Array(corners * cellNodes.length));
    for (let start = 0, at = 0; start < cellNodes.length; start += corners)
      for (let i = start; i < start + corners; i++)
        for (let j = start; j < start + corners; j++)
          entries[at++] = positionIn(graph, cellNodes[i], cellNodes[j]);
  }

  private atSites(values: Float64Array): Float64Array {
    const { hats, on } = this;
    const { corners, cells } = on;
    const result = new Float64Array((on.count * hats.length) / corners);
    for (let start = 0, at = 0; start < cells.length; start += corners)
      for (let q = 0; q < hats.length; q += corners, at++)
        for (let k = 0; k < corners; k++) result[at] += hats[q + k] * values[cells[start + k]];
    return result;
  }

  /** The problem's `reaction` at the rule's points in each cell in turn, if there is one. */
  reaction(values: Float64Array): Float64Array[] | undefined {
    const { problem, sites } = this;
    return problem.reacts ? problem.reaction.at({ ...sites, value: this.atSites(values) }) : undefined;
  }

  /** Adds the integrals over cells and their derivatives, and returns how far diffusion outweighs the mass. */
  private addCells(
    fit: Float64Array,
    u: Float64Array,
    dt: number,
    residual: Float64Array,
    matrix: Float64Array,
  ): number {
    const { on, entries, hats, shares } = this;
    const { corners, cells, nodes, sizes, slopesX, slopesY } = on;
    const [kxx, kxy, kyx, kyy] = this.diffusivity;
    const [rates, slopes] = (dt > 0 && this.reaction(u)) || [];
    let stiffness = 0;
    for (let cell = 0, start = 0, at = 0; cell < on.count; cell++, start += corners) {
      const mass = sizes[cell] / (corners * (corners + 1)), weight = dt * sizes[cell]; // prettier-ignore
      const level = u[cells[start]];
      for (let i = start; i < start + corners; i++) {
        const fx = weight * (slopesX[i] * kxx[cell] + slopesY[i] * kyx[cell]);
        const fy = weight * (slopesX[i] * kxy[cell] + slopesY[i] * kyy[cell]);
        let row = 0;
        for (let j = start; j < start + corners; j++, at++) {
          const own = i === j ? 2 * mass : mass, spread = fx * slopesX[j] + fy * slopesY[j]; // prettier-ignore
          row += own * (u[cells[j]] - fit[j]) + spread * (u[cells[j]] - level);
          matrix[entries[at]] += own + spread;
          if (spread > stiffness * own) stiffness = spread / own;
        }
        for (let q = 0; rates && q < shares.length; q++) {
          const site = cell * shares.length + q, part = weight * shares[q] * hats[corners * q + i - start]; // prettier-ignore
          row -= part * rates[site];
          for (let j = 0; j < corners; j++)
            matrix[entries[at - corners + j]] -= part * slopes[site] * hats[corners * q + j];
        }
        residual[nodes[cells[i]]] += row;
      }
    }
    return stiffness;
  }

  /** The same for what diffuses out through the walls, linearised about the middle of each facet. */
  private addWalls(u: Float64Array, dt: number, residual: Float64Array, matrix: Float64Array): void {
    const { on, rim, entries } = this;
    const { corners, cells, nodes } = on;
    const [isValue, outflow, byValue, bySlopeX, bySlopeY] = rim.flow(this.t, u);
    rim.cells.forEach((cell, facet) => {
      const weight = (dt * rim.sizes[facet]) / 2;
      for (let end = 0; end < 2 && !isValue[facet]; end++) {
        const near = rim.ends[2 * facet + end], far = rim.ends[2 * facet + 1 - end]; // prettier-ignore
        residual[nodes[near]] += weight * (outflow[facet] + (byValue[facet] * (u[near] - u[far])) / 6);
        const row = cells.indexOf(near, corners * cell);
        for (let j = 0, k = corners * cell; j < corners; j++, k++) {
          const share = (2 * Number(cells[k] === near) + Number(cells[k] === far)) / 3;
          matrix[entries[corners * row + j]] +=
            weight *
            (byValue[facet] * share + bySlopeX[facet] * on.slopesX[k] + bySlopeY[facet] * on.slopesY[k]);
        }
      }
    });
  }

  /** U by vertex, by Newton's method from a guess. With dt = 0 it is the projection of W. It may throw a `SolverFailure`. */
  solve(fit: Float64Array, guess: Float64Array, pinned: Pinned, dt: number): Float64Array {
    const { on } = this;
    const { starts, columns } = on.space.graph(Reach.cells);
    const [unknowns, rows] = [on.byNode(guess), on.space.count];
    const isPinned = new Uint8Array(rows);
    pinned.vertices.forEach((vertex, k) => {
      isPinned[on.nodes[vertex]] = 1;
      unknowns[on.nodes[vertex]] = pinned.values[k];
    });
    for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
      const [u, residual, values] = [
        on.byVertex(unknowns),
        new Float64Array(rows),
        new Float64Array(columns.length),
      ];
      const stiffness = this.addCells(fit, u, dt, residual, values);
      if (dt > 0) this.addWalls(u, dt, residual, values);
      if (!(largest(residual) + largest(values) < Infinity)) throw new SolverFailure("a term is not finite");
      for (let row = 0; row < rows; row++) {
        if (isPinned[row]) residual[row] = 0;
        for (let k = starts[row]; k < starts[row + 1]; k++)
          if (isPinned[row] || isPinned[columns[k]]) values[k] = Number(columns[k] === row);
      }
      if (largest(residual) === 0) return u;
      this.solvers.solve(
        { rows, starts, columns, values },
        residual,
        on.corners > 2 && stiffness < MOST_PLAIN_STIFFNESS,
      );
      for (let row = 0; row < rows; row++) unknowns[row] -= residual[row];
      if (dt === 0 || this.problem.isLinear || largest(residual) <= NEWTON_TOLERANCE * largest(unknowns))
        return on.byVertex(unknowns);
    }
    throw new SolverFailure("Newton's method does not converge");
  }
}
