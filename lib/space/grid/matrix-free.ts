// Convolutions and integrals along an axis would fill a matrix. So the Jacobian is only applied, by the derivatives of the
// passes that compute the rates, and the sparse part that the stencils give preconditions GMRES.
import { diagonalMatrix, matrixOfMap } from "../../algebra/explicit-matrices.js";
import { gmres } from "../../algebra/krylov.js";
import type { SolverChoice } from "../../algebra/solvers.js";
import type { Solve } from "../../algebra/sparse.js";
import {
  type ArrayRef,
  arrayIn,
  kernelNode,
  load,
  type Pass,
  type Phase,
  valuesOf,
} from "../../compile/ir.js";
import { differentiator } from "../../equation/differentiate.js";
import { type Expr, multiply, subtract, Trait, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Linearization, Matrices, Operation, Vector } from "../system.js";
import type { Unknowns } from "./linearization.js";
import { calling, compileUpdates, entryOf } from "./operations.js";
import type { GridSetting, RightSide } from "./right-side.js";

// The vector arguments of a product, after the state and the lagged state; and its scalar, after the time.
const [DIRECTION, RESULT] = [2, 3];
const GAMMA = 1;
const MOST_ITERATIONS = 400;

/** The derivative of some phases along the direction: the phases that find it, and that of any value which they serve. */
function tangentOf(
  { stencils, ghosts }: GridSetting,
  phases: readonly Phase[],
  active: readonly number[],
): { phases: Phase[]; changeOf: (value: Expr) => Expr; twins: ReadonlyMap<number, ArrayRef> } {
  const twins = new Map<number, ArrayRef>();
  const changeOf = differentiator((node) => {
    const meaning = kernelNode(node);
    if (meaning?.type !== "load") return ZERO;
    const { array, offset } = meaning;
    if (active.includes(ghosts.stateLoad(node)?.field ?? -1))
      return load({ ...array, slot: DIRECTION }, offset);
    const twin = array.slot === undefined && twins.get(array.address);
    return twin ? load(twin, offset) : ZERO;
  });
  const changed = ({ box, stores }: Pass): Pass => ({
    box,
    stores: stores.flatMap((store) => {
      const [array, value] = [arrayIn(store.target), changeOf(store.value)];
      // Extremes are left out, as they are from the matrix.
      if (array.slot === undefined && value !== ZERO && (store.reduce ?? "sum") === "sum")
        twins.set(array.address, twins.get(array.address) ?? stencils.intermediates.twinOf(array));
      const target = changeOf(store.target);
      return target === ZERO ? [] : [{ ...store, target, value }];
    }),
  });
  return { phases: phases.map((phase) => phase.map(changed)), changeOf, twins };
}

/** Whether some rates depend on the active fields through an array of a nonlocal term. */
export function readsNonlocally(setting: GridSetting, side: RightSide, active: readonly number[]): boolean {
  const phases = side.beforeValues(side.rates);
  const hasArrays = (given: readonly Phase[]): boolean =>
    given.flat().some(({ stores }) => stores.some(({ by }) => by));
  return hasArrays(phases) && hasArrays(tangentOf(setting, phases, active).phases);
}

/** Solves with the whole Jacobian of a stencil scheme that has nonlocal terms. */
export class MatrixFreeLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: readonly boolean[];
  readonly imbalances: readonly number[];
  readonly slack: number;
  readonly method = "gmres";
  readonly isDirect = false;
  private readonly local: Linearization;
  private readonly product: Operation;
  private readonly copy: Operation;
  private readonly vectors: Vector[];
  private readonly scalars = [0, 0];
  private readonly iterate: Solve;
  private readonly compact: Float64Array[];
  private solveLocally: (vector: Vector) => void = () => {};

  /**
   * @param unknowns `isUnfixed` marks, by rank, the constraints that only their nonlocal terms determine.
   * @param localFor Makes the linearization of the stencils alone.
   */
  constructor(
    private readonly setting: GridSetting,
    side: RightSide,
    masses: readonly Expr[],
    private readonly unknowns: Unknowns & { readonly isUnfixed: readonly boolean[] },
    localFor: (unknowns: Unknowns) => Linearization,
    choice: SolverChoice,
  ) {
    const { stencils } = setting;
    const { layout, machine } = stencils;
    const { active } = unknowns;
    this.local = localFor(this.regularized());
    ({ isFloating: this.isFloating, imbalances: this.imbalances, slack: this.slack } = this.local);

    const before = side.beforeValues(side.rates);
    const { phases, changeOf, twins } = tangentOf(setting, before, active);
    const changes = active.map((field) => changeOf(side.rates[field]));
    const stores = active.map((field, rank) => {
      const { vector, scalar } = entryOf(stencils, field);
      const value = subtract(
        multiply(masses[field], vector(DIRECTION)),
        multiply(scalar(GAMMA), changes[rank]),
      );
      return { target: vector(RESULT), value };
    });
    const own = new Set([...twins.values()].map(({ address }) => address));
    const coefficients = nodesOf([...changes, ...valuesOf(phases.flat())])
      .filter((node) => kernelNode(node)?.type === "load")
      .map(arrayIn)
      .filter(({ slot, address }) => (slot === undefined ? !own.has(address) : slot !== DIRECTION));
    const isNewton = choice.iteration === "newton";
    this.isLinear =
      isNewton && coefficients.every(({ slot, traits }) => slot === 1 || !(traits & Trait.state));
    this.isConstant = this.isLinear && coefficients.every(({ traits }) => traits === 0);
    // Any evaluation of the rates overwrites the arrays that the derivatives read, so they are filled again each time.
    const routine = machine.compile([
      ...(this.isLinear ? [] : before),
      ...phases,
      [{ box: layout.box, stores }],
    ]);
    this.product = calling(stencils, new Float64Array(), routine);
    this.copy = compileUpdates(
      stencils,
      masses.map((_, field) => ({ assign: [[1, entryOf(stencils, field).vector(0)]] })),
    );
    this.vectors = [0, 1, DIRECTION, RESULT].map(() =>
      layout.heap.allocate(masses.length * layout.blockSize),
    );
    const size = layout.points.count * active.length;
    this.compact = [0, 1, 2].map(() => new Float64Array(size));
    // Preconditioning from the left measures the residual in the units of the unknowns.
    this.iterate = gmres({
      size,
      apply: (x, y) => {
        this.multiply(x);
        this.solveLocally(this.vectors[RESULT]);
        this.transfer(this.vectors[RESULT], y, false);
      },
      precondition: () => {},
      tolerance: choice.tolerance,
      mostIterations: MOST_ITERATIONS,
    });
  }

  /** The unknowns, with a mass on those for which the stencils alone would give a singular matrix. */
  private regularized(): Unknowns {
    const { unknowns } = this;
    const { active, isUnfixed } = unknowns;
    const { heap, blockSize } = this.setting.stencils.layout;
    const unless = (flags: readonly boolean[]): boolean[] =>
      flags.map((flag, rank) => flag && !isUnfixed[rank]);
    return {
      ...unknowns,
      isAlgebraic: unless(unknowns.isAlgebraic),
      isLoose: unless(unknowns.isLoose),
      masses: (t) => {
        const vector = unknowns.masses(t);
        for (const field of active.filter((_, rank) => isUnfixed[rank]))
          heap.view(vector + 8 * field * blockSize, blockSize).fill(1);
        return vector;
      },
    };
  }

  private transfer(vector: Vector, compact: Float64Array, toVector: boolean): void {
    const { active } = this.unknowns;
    active.forEach((field, rank) =>
      this.setting.stencils.layout.interleave(vector, field, compact, rank, active.length, toVector),
    );
  }

  /** Writes (M - gamma J) x to the result vector. */
  private multiply(x: Float64Array): void {
    this.transfer(this.vectors[DIRECTION], x, true);
    this.product(this.vectors, this.scalars);
  }

  update(vectors: readonly Vector[], t: number): void {
    this.local.update(vectors, t);
    vectors.forEach((vector, slot) => this.copy([vector, this.vectors[slot]], []));
    this.scalars[0] = t;
  }

  matrices(): Matrices {
    const pencil = (gamma: number, x: Float64Array, y: Float64Array): Float64Array => {
      this.scalars[GAMMA] = gamma;
      this.multiply(x);
      this.transfer(this.vectors[RESULT], y, false);
      return y;
    };
    const [masses] = this.compact;
    pencil(0, masses.fill(1), masses);
    return {
      active: this.unknowns.active,
      isInterleaved: true,
      mass: () => diagonalMatrix(masses),
      jacobian: () =>
        matrixOfMap(masses.length, (x, y) =>
          pencil(-1, x, y).forEach((value, k) => (y[k] = value - masses[k] * x[k])),
        ),
    };
  }

  factor(gamma: number): (vector: Vector) => void {
    this.solveLocally = this.local.factor(gamma);
    this.scalars[GAMMA] = gamma;
    const [right, x, rest] = this.compact;
    const result = this.vectors[RESULT];
    return (vector) => {
      this.transfer(vector, right, false);
      this.solveLocally(vector);
      this.transfer(vector, x, false);
      this.iterate(x);
      this.transfer(vector, x, true);
      if (!this.isFloating.includes(true)) return;
      // What is left of the right side is the source that is out of balance, which the local solver reports.
      this.multiply(x);
      this.transfer(result, rest, false);
      this.transfer(
        result,
        rest.map((value, k) => right[k] - value),
        true,
      );
      this.solveLocally(result);
    };
  }
}
