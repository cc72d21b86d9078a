import { add, multiply } from "../equation/expression.js";
import { uniformDraws } from "../common/random.js";
import { tangentProjector } from "../simulation/settling.js";
import type { State } from "../simulation/state.js";
import type { Linearization, Operation, Vector } from "../space/system.js";
import { readSolver } from "../time/newton.js";

/** The operator (shift M - J)⁻¹ M of a system at a state, and the vector arithmetic that goes with it. */
export class Resolvent {
  /** Its eigenvalues are 1 / (shift - λ). */
  shift = NaN;
  private readonly linearization: Linearization;
  private readonly weigh: Operation;
  private readonly product: Operation;
  private readonly mix: Operation;
  private readonly keepLengths: ReturnType<typeof tangentProjector>;
  private solve: (vector: Vector) => void = () => {};
  private draws = 0;

  constructor(private readonly state: State) {
    const { system } = state.discretization;
    const { vector, t } = state.progress;
    const form = system.implicitForm();
    this.linearization = form.linearize({ ...readSolver({}), tolerance: 1e-12 });
    this.linearization.update([vector, vector], t);
    this.weigh = form.withRate((_, mass, entry) => ({
      assign: [[3, multiply(entry.scalar(1), multiply(mass, entry.vector(2)))]],
    }));
    this.keepLengths = tangentProjector(system, state.scope);
    this.product = system.pointwise((entry) => ({
      reduce: [["sum", multiply(entry.vector(0), entry.vector(1))]],
    }));
    this.mix = system.pointwise(({ vector: at, scalar }) => ({
      assign: [[0, add(multiply(scalar(1), at(0)), multiply(scalar(2), at(1)))]],
    }));
  }

  /** A new vector of zeros. */
  create(): Vector {
    return this.state.discretization.system.createVector();
  }

  /** Factors the operator for another shift, which is not zero. It may throw a `SolverFailure`. */
  moveTo(shift: number): void {
    this.shift = shift;
    this.solve = this.linearization.factor(1 / shift);
  }

  /** Writes the image of one vector to another. */
  apply(from: Vector, to: Vector): void {
    const { vector, t } = this.state.progress;
    this.weigh([vector, vector, from, to], [t, 1 / this.shift]);
    this.linearization.applyMass?.(to);
    this.solve(to);
    // The length of a unit vector is not free, and would show as an eigenvalue of zero at every point.
    this.keepLengths?.(to, vector);
  }

  /** Fills a vector with noise, other at each call. */
  scatter(vector: Vector): void {
    const { discretization, scope } = this.state;
    for (const name of scope.fields) {
      const draws = uniformDraws(`mode ${this.draws++}`, discretization.points.count);
      discretization.writeField(
        vector,
        name,
        draws.map((draw) => draw - 0.5),
      );
    }
  }

  dot(a: Vector, b: Vector): number {
    return this.product([a, b], []).reduce((total, part) => total + part);
  }

  /** Sets `target` to `kept` times itself plus `share` times another vector. */
  combine(target: Vector, kept: number, other: Vector, share: number): void {
    this.mix([target, other], [0, kept, share]);
  }

  /** Overwrites a vector with a weighted sum of others. */
  assemble(target: Vector, basis: readonly Vector[], weights: ArrayLike<number>): void {
    for (let k = 0; k < weights.length; k++) this.combine(target, Math.sign(k), basis[k], weights[k]);
  }

  /** Makes a vector orthogonal to some orthonormal ones and of length one. Returns its shares in them, then that length. */
  orthonormalize(vector: Vector, basis: readonly Vector[]): number[] {
    const shares = basis.map(() => 0);
    // One pass of Gram-Schmidt loses orthogonality just when the space has nearly converged.
    for (const k of [...basis.keys(), ...basis.keys()]) {
      const share = this.dot(vector, basis[k]);
      this.combine(vector, 1, basis[k], -share);
      shares[k] += share;
    }
    const length = Math.sqrt(this.dot(vector, vector));
    if (length > 0) this.combine(vector, 1 / length, vector, 0);
    return [...shares, length];
  }
}
