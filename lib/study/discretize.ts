import { forEachInRow, matrixByRows } from "../algebra/explicit-matrices.js";
import { Matrix, readVector } from "../algebra/matrix.js";
import type { Sparse } from "../algebra/sparse.js";
import { Displayable } from "../common/display.js";
import { InputError, listOf } from "../common/errors.js";
import { finiteNumber } from "../common/options.js";
import { isTimeDerivative } from "../equation/balance.js";
import { variable } from "../equation/expression.js";
import { checkModel, type Model } from "../equation/model.js";
import { nodesOf } from "../equation/traverse.js";
import { type AnyMesh, checkMesh, domainOf, scopeOn } from "../mesh/domain.js";
import { Network } from "../mesh/network.js";
import type { Field } from "../simulation/field.js";
import { spaceSchemeFor } from "../simulation/settings.js";
import { State } from "../simulation/state.js";
import type { SpaceScheme } from "../space/discretization.js";
import type { Linearization, Matrices, Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { defaultTimeScheme } from "../time/automatic.js";
import { withConstraintsSolved } from "../time/constraints.js";
import { readSolver, residualOf } from "../time/newton.js";
import { holdsExtreme } from "./eigenvalues.js";

function checkPlain({ flow, bounded, remesh, isSingle }: SemiDiscreteSystem): void {
  const obstacle =
    (flow && "an incompressible flow") ||
    (bounded && "bounds") ||
    (remesh && "points that move") ||
    (isSingle && "single precision");
  if (obstacle)
    throw new InputError(
      `discretize() cannot hand over a system with ${obstacle}. Use simulate() or solve().`,
    );
}

/**
 * A model after a space scheme: the system M u' = F(u, t) for a vector u, which holds each field's values in turn. A
 * row of M is empty where a wall prescribes the value, and where an equation has no time derivative.
 */
export class DiscreteSystem extends Displayable {
  /** The number of unknowns. */
  readonly size: number;
  private readonly state: State;
  private readonly system: SemiDiscreteSystem;
  private readonly isSteady: boolean;
  private readonly start: Float64Array;
  private readonly result: Vector;
  private readonly residual: Operation;
  private readonly linearize: () => Linearization;
  private explicit?: { system: SemiDiscreteSystem; rate: Operation };
  private lastPinned?: { t: number; pinned: Set<number> };

  /** @internal */
  constructor(
    mesh: AnyMesh,
    model: Model,
    private readonly space: SpaceScheme,
  ) {
    super();
    const scope = scopeOn(model.text, domainOf(mesh));
    const written = model.text.equations.flatMap((equation) => scope.residuals(equation));
    this.isSteady = !nodesOf(written).some(isTimeDerivative);
    const time = defaultTimeScheme();
    this.state = new State(mesh, model, space, 0, this.isSteady ? { ...time, method: "steady" } : time);
    checkPlain((this.system = this.state.discretization.system));
    this.start = this.read(this.vector);
    this.size = this.start.length;
    this.result = this.system.createVector();
    const form = this.system.implicitForm(false, true);
    this.residual = residualOf(form);
    let linearization: Linearization | undefined;
    this.linearize = () => (linearization ??= form.linearize(readSolver({})));
  }

  /** The fields in the order in which a vector holds them. With `u_tt`, the rate `u_t` is one of them. */
  get fields(): string[] {
    return [...this.system.fields];
  }

  /** A copy of the initial values. For a steady problem they are the first guess, by default zero inside the walls. */
  get initial(): Float64Array {
    return this.start.slice();
  }

  private get vector(): Vector {
    return this.state.progress.vector;
  }

  private read(vector: Vector): Float64Array {
    const { discretization, progress } = this.state;
    const parts = this.system.fields.map((name) => {
      const field = variable("field", name);
      return (
        discretization.represent?.(name, field, vector, progress.t) ??
        discretization.sample(field, vector, progress.t).values
      );
    });
    const values = new Float64Array(parts.length * parts[0].length);
    parts.forEach((part, field) => values.set(part, field * part.length));
    return values;
  }

  private write(given: ArrayLike<number>, t: number): Float64Array {
    const values = readVector("The vector", given, this.size);
    const count = this.size / this.system.fields.length;
    this.state.progress.t = finiteNumber("The time", t);
    this.system.fields.forEach((name, field) =>
      this.state.discretization.writeField(
        this.vector,
        name,
        values.subarray(field * count, (field + 1) * count),
      ),
    );
    return values;
  }

  private withWallValues(u: ArrayLike<number>, t: number): Float64Array {
    this.write(u, t);
    this.system.constrain(this.vector, t);
    return this.read(this.vector);
  }

  /** The unknowns that walls prescribe outright: they come out the same whatever the state. */
  private pinnedAt(t: number): Set<number> {
    if (this.lastPinned?.t === t) return this.lastPinned.pinned;
    const [first, second] = [1, 2].map((round) =>
      this.withWallValues(
        this.start.map((value, k) => value + (1 + Math.abs(value)) * (round + 0.25 * Math.sin(k * round))),
        t,
      ),
    );
    const pinned = new Set<number>();
    first.forEach((value, k) => value === second[k] && pinned.add(k));
    this.lastPinned = { t, pinned };
    return pinned;
  }

  /** Evaluates F with the prescribed values in their places. Returns by how much the vector misses each of those. */
  private evaluate(u: ArrayLike<number>, t: number): Map<number, number> {
    const [pinned, { vector }] = [this.pinnedAt(t), this];
    const values = this.write(u, t).slice();
    const walls = pinned.size > 0 ? this.withWallValues(values, t) : values;
    const misses = new Map([...pinned].map((k) => [k, walls[k] - values[k]]));
    for (const k of pinned) values[k] = walls[k];
    this.write(values, t);
    this.residual([vector, vector, vector, this.result], [t, 1]);
    return misses;
  }

  /**
   * F(u, t). For a linear steady problem it is the residual b - A u, where A is minus the Jacobian.
   * @example const residual = system.rightSide(u);
   */
  rightSide(u: ArrayLike<number>, t = 0): Float64Array {
    const misses = this.evaluate(u, t);
    const values = this.read(this.result);
    for (const [k, miss] of misses) values[k] = miss;
    return values;
  }

  /** One of the scheme's matrices, over all unknowns and in the order of a vector. */
  private matrix(which: "mass" | "jacobian", u: ArrayLike<number>, t: number): Sparse {
    const linearization = this.linearize();
    if (!linearization.matrices)
      throw new InputError(`There are no matrices to hand over for ${this.space.description}.`);
    this.evaluate(u, t);
    linearization.update([this.vector, this.vector], t);
    const { active, isInterleaved, [which]: write }: Matrices = linearization.matrices();
    const [matrix, count] = [write(), this.size / this.system.fields.length];
    const placeOf = (k: number): number =>
      isInterleaved
        ? active[k % active.length] * count + Math.floor(k / active.length)
        : active[Math.floor(k / count)] * count + (k % count);
    const rows = new Int32Array(this.size).fill(-1);
    for (let k = 0; k < matrix.rows; k++) rows[placeOf(k)] = k;
    return matrixByRows(this.size, (row, add) => {
      if (rows[row] >= 0) forEachInRow(matrix, rows[row], (column, value) => add(placeOf(column), value));
      else if (which === "mass") add(row, 1);
    });
  }

  /**
   * The derivative of F by u, exact and not by differences; by default at the initial values.
   * @example plot(system.jacobian())
   */
  jacobian(u: ArrayLike<number> = this.start, t = 0): Matrix {
    if (holdsExtreme(this.state))
      throw new InputError(
        "jacobian() cannot linearise max() or min() over the domain. Use at() or an integral.",
      );
    const [whole, pinned] = [this.matrix("jacobian", u, t), this.pinnedAt(t)];
    return new Matrix(
      matrixByRows(this.size, (row, add) =>
        pinned.has(row)
          ? add(row, -1)
          : forEachInRow(whole, row, (column, value) => pinned.has(column) || add(column, value)),
      ),
    );
  }

  /** The mass matrix M; by default at the initial values. Except for elements it is diagonal, with ones and zeros. */
  mass(u: ArrayLike<number> = this.start, t = 0): Matrix {
    return new Matrix(this.matrix("mass", u, t));
  }

  private get solved(): NonNullable<DiscreteSystem["explicit"]> {
    if (this.isSteady)
      throw new InputError(
        "This model has no time derivative. Use rightSide() for its residual, and jacobian() for its matrix.",
      );
    if (this.explicit) return this.explicit;
    const system = withConstraintsSolved(this.system);
    return (this.explicit = { system, rate: system.withRate((rate) => ({ assign: [[1, rate]] })) });
  }

  /**
   * The time derivative u' itself, for an explicit loop: the mass matrix and any constraints are solved for.
   * @example const k1 = system.rate(u, t);
   */
  rate(u: ArrayLike<number>, t = 0): Float64Array {
    const { rate } = this.solved;
    this.write(u, t);
    rate([this.vector, this.result], [t]);
    return this.read(this.result);
  }

  /** A copy with the values that walls prescribe and, in an evolving model, the fields that have no time derivative. */
  constrain(u: ArrayLike<number>, t = 0): Float64Array {
    if (this.isSteady) return this.withWallValues(u, t);
    const { system } = this.solved;
    this.write(u, t);
    system.constrain(this.vector, t);
    return this.read(this.vector);
  }

  /**
   * A vector as a field, to plot or to measure: by default its first one, or any expression in the fields.
   * @example system.field(u, "u", t).error("exp(-t)*sin(x)")
   */
  field(u: ArrayLike<number>, expression: string = this.system.fields[0], t = 0): Field {
    this.write(u, t);
    return this.state.field(expression, this.state.parseField(expression, "field()"));
  }

  /** Its size and scheme. */
  override toString(): string {
    return `system of ${this.size} unknowns for ${listOf(this.fields)} on a ${this.state.mesh}\nspace: ${this.space.description}`;
  }
}

/**
 * Applies a space scheme, and hands over the right side, the mass matrix and the Jacobian for a loop of your own.
 * @param space Default: that of `simulate`.
 * @example
 * const system = discretize(mesh, model, finiteDifference());
 * let u = system.initial;
 * const rate = system.rate(u, 0);
 * u = u.map((value, k) => value + 1e-4 * rate[k]);
 */
export function discretize(mesh: AnyMesh, model: Model, space?: SpaceScheme): DiscreteSystem {
  if (!(mesh instanceof Network)) checkMesh("The first argument of discretize()", mesh);
  checkModel("The second argument of discretize()", model);
  return new DiscreteSystem(mesh, model, spaceSchemeFor(mesh, model, space));
}
