import { atIndex, load, type Pass, type Phase, scalarAt, type Store } from "../../compile/ir.js";
import type { Routine } from "../../compile/machine.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { jumpsWith, partial } from "../../equation/differentiate.js";
import {
  abs,
  dependsOnState,
  divide,
  type Expr,
  isUniform,
  less,
  multiply,
  select,
  Trait,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { contains, nodesOf } from "../../equation/traverse.js";
import type { Entry, Operation, SemiDiscreteSystem, SpectrumBounds, Update, Vector } from "../system.js";
import type { Ghosts } from "./ghosts.js";
import type { GridMethod, RateContext } from "./method.js";
import { prerequisites } from "./schedule.js";
import { gerschgorin } from "./spectrum.js";
import type { Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

/** A flux with more operations than this is computed once into an array, not by both its neighbours. */
const WORTH_SHARING = 14;
/** Fewer unknowns than this stay in cache from step to step anyway. */
const LEAST_TILED_UNKNOWNS = 30000;

/** The semi-discrete system of a stencil scheme. */
export class GridSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly dependsOnTime: boolean;
  readonly isLimited: boolean;
  private readonly unsharedRates: Expr[];
  private sharedRates?: { rates: Expr[]; prepare: Routine };
  private bounds?: (vector: Vector, t: number) => SpectrumBounds;
  private readonly imposeAll?: Routine;

  constructor(
    private readonly method: GridMethod,
    private readonly laws: readonly BalanceLaw[],
    private readonly stencils: Stencils,
    private readonly walls: readonly Wall[],
    private readonly ghosts: Ghosts,
  ) {
    this.fields = laws.map((law) => law.field);
    this.unsharedRates = this.rates((value) => value);
    const imposing = this.imposing(() => true);
    const wallValues = walls.flatMap((wall) =>
      this.fields.flatMap((field) => wall.closureOf(field).imposed ?? wall.closureOf(field).ghost(1)),
    );
    this.dependsOnTime = [...this.unsharedRates, ...wallValues].some((expr) => expr.traits & Trait.time);
    this.isLimited =
      method.isLimited &&
      laws.some((law) =>
        law.fluxes.some(
          ({ drift }, axis) => contains(drift, variable("field", law.field)) || law.velocity[axis] !== ZERO,
        ),
      );
    if (imposing.length > 0) this.imposeAll = stencils.machine.compile(this.before([], imposing));
    // Building the schedule now brings its refusals to the call of simulate().
    this.before([this.passOver(this.unsharedRates.map((value) => ({ target: value, value })))]);
  }

  /**
   * Whether a wall node can follow the derivative of its data through the stages of a step. Setting it to the
   * data at each stage instead would cut a Runge-Kutta scheme to second order.
   */
  private followsDerivative(imposed: Expr): boolean {
    const time = this.stencils.machine.scalar(0);
    return !dependsOnState(imposed) && !jumpsWith(imposed, (part) => contains(part, time));
  }

  private imposing(isWanted: (imposed: Expr) => boolean): Phase[] {
    const { layout } = this.stencils;
    return this.walls.flatMap((wall) =>
      this.fields.flatMap((name, field): Phase[] => {
        const { imposed, imposedWhere = 1 } = wall.closureOf(name);
        const target = load(layout.field(0, field));
        return imposed && isWanted(imposed)
          ? [[{ box: wall.box, stores: [{ target, value: select(imposedWhere, imposed, target) }] }]]
          : [];
      }),
    );
  }

  private rates(share: RateContext["share"]): Expr[] {
    const { stencils, walls } = this;
    return this.laws.map((law) => {
      const right = this.method.rightSide(law, { stencils, walls, share });
      const mass = stencils.sample(stencils.prepare(law.mass));
      return walls.reduce(
        (rate, wall) => {
          const { imposed, imposedWhere = 1 } = wall.closureOf(law.field);
          if (!imposed) return rate;
          const change = this.followsDerivative(imposed)
            ? partial(imposed, stencils.machine.scalar(0))
            : ZERO;
          return select(
            atIndex(wall.axis, wall.index),
            select(imposedWhere, select(less(abs(change), Infinity), change, 0), rate),
            rate,
          );
        },
        isUniform(mass) ? multiply(right, divide(1, mass)) : divide(right, mass),
      );
    });
  }

  private passOver(stores: readonly Store[]): Pass {
    return { box: this.stencils.layout.box, stores };
  }

  /** What must run before passes that read the state in vector 0. */
  before(
    passes: readonly Pass[],
    imposing = this.imposing((imposed) => !this.followsDerivative(imposed)),
  ): Phase[] {
    return prerequisites(passes, imposing, this.ghosts, this.stencils.producers);
  }

  /** Compiles one update per field into a single loop. `prepare` is given that loop and returns what precedes it. */
  private operation(updates: readonly Update[], prepare?: (pass: Pass) => Routine): Operation {
    const { layout, machine } = this.stencils;
    const count = updates.reduce((total, update) => total + (update.reduce?.length ?? 0), 0);
    const results = layout.heap.view(layout.heap.allocate(count), count);
    let next = 0;
    const pass = this.passOver(
      updates.flatMap(({ assign = [], reduce = [] }, field): Store[] => [
        ...assign.map(([slot, value]) => ({ target: load(layout.field(slot, field)), value })),
        ...reduce.map(([kind, value]) => ({
          target: scalarAt(results.byteOffset + 8 * next++, Trait.state),
          value,
          reduce: kind,
        })),
      ]),
    );
    return this.calling(results, machine.compile([[pass]]), prepare?.(pass));
  }

  private calling(results: Float64Array, routine: Routine, first?: Routine): Operation {
    const { machine } = this.stencils;
    return (vectors, scalars) => {
      for (let k = 0; k < vectors.length; k++) machine.vectors[k] = vectors[k];
      for (let k = 0; k < scalars.length; k++) machine.scalars[k] = scalars[k];
      first?.();
      routine();
      return results;
    };
  }

  private entry(field: number): Entry {
    const { layout, machine } = this.stencils;
    return {
      field,
      vector: (slot) => load(layout.field(slot, field)),
      scalar: (index) => machine.scalar(index),
    };
  }

  createVector(): Vector {
    const { heap, blockSize } = this.stencils.layout;
    return heap.allocate(this.fields.length * blockSize);
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    return this.operation(this.fields.map((_, field) => describe(this.entry(field))));
  }

  private get shared(): { rates: Expr[]; prepare: Routine } {
    if (!this.sharedRates) {
      const costOf = (value: Expr): number =>
        nodesOf([value], dependsOnState).filter((node) => node.args.length > 0).length;
      const rates = this.rates((value, box) =>
        costOf(value) > WORTH_SHARING ? this.stencils.stage(value, box) : value,
      );
      const pass = this.passOver(rates.map((value) => ({ target: value, value })));
      this.sharedRates = { rates, prepare: this.stencils.machine.compile(this.before([pass])) };
    }
    return this.sharedRates;
  }

  repeated(describe: (rate: Expr, entry: Entry) => Expr, steps: number): Operation | undefined {
    const { layout, machine, producers } = this.stencils;
    const pass = this.passOver(
      this.shared.rates.map((rate, field) => ({
        target: this.entry(field).vector(1),
        value: describe(rate, this.entry(field)),
      })),
    );
    const phases = this.before([pass]);
    const fillsOnlyGhosts = producers.size === 0 && this.imposing(dependsOnState).length === 0;
    const { shape, count } = layout.points;
    const pays =
      shape.length > 1 &&
      shape[shape.length - 1] >= 8 * steps &&
      count * this.fields.length >= LEAST_TILED_UNKNOWNS;
    return pays && fillsOnlyGhosts && !this.dependsOnTime
      ? this.calling(new Float64Array(), machine.compileTiled([...phases, [pass]], steps))
      : undefined;
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    const { rates, prepare } = this.shared;
    return this.operation(
      rates.map((rate, field) => describe(rate, this.entry(field))),
      () => prepare,
    );
  }

  constrain(vector: Vector, t: number): void {
    if (!this.imposeAll) return;
    this.stencils.machine.vectors[0] = vector;
    this.stencils.machine.scalars[0] = t;
    this.imposeAll();
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    this.bounds ??= gerschgorin(this.unsharedRates, this.ghosts, (lists) =>
      this.operation(
        lists.map((list) => ({ reduce: list.map((value) => ["max", value]) })),
        (pass) => this.stencils.machine.compile(this.before([pass])),
      ),
    );
    return this.bounds(vector, t);
  }
}
