import { InputError } from "../../common/errors.js";
import { load, type Phase, valuesOf } from "../../compile/ir.js";
import type { Routine } from "../../compile/machine.js";
import {
  type BalanceLaw,
  balanceLaw,
  isSpaceDerivative,
  isTimeDerivative,
  type Term,
  withTerms,
} from "../../equation/balance.js";
import type { DifferenceText } from "../../equation/difference-text.js";
import { jumpsWith, partial } from "../../equation/differentiate.js";
import {
  abs,
  dependsOnState,
  type Expr,
  less,
  select,
  Trait,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { withPressure } from "../../equation/flow.js";
import { lagger, type Lags, type Levels } from "../../equation/levels.js";
import { withRates } from "../../equation/rates.js";
import { type Selection, selector, weighedTerms } from "../../equation/terms.js";
import { contains, rewriter } from "../../equation/traverse.js";
import type {
  Differences,
  Entry,
  FlowFields,
  Held,
  ImplicitForm,
  Operation,
  Resting,
  SemiDiscreteSystem,
  SpectrumBounds,
  Update,
  Vector,
} from "../system.js";
import { flowFieldsOf, projecting } from "../flow.js";
import { GridDifferences } from "./differences.js";
import { eventFinder } from "./events.js";
import { GridImplicitForm, wallPassengers } from "./implicit.js";
import type { RateContext } from "./method.js";
import { calling, compileUpdates, entryOf } from "./operations.js";
import { restingStep } from "./resting.js";
import { exceptAtPinned, type GridSetting, rateOf, RightSide } from "./right-side.js";
import { prerequisites } from "./schedule.js";
import { gerschgorin } from "./spectrum.js";
import { gridTransport } from "./transport.js";

/** Fewer unknowns than this stay in cache from step to step anyway. */
const LEAST_TILED_UNKNOWNS = 30000;

/** The semi-discrete system of a stencil scheme. */
export class GridSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly constraints: readonly number[];
  readonly terms: readonly Term[];
  readonly hasImplicitWalls = false;
  readonly dimensions: number;
  readonly dependsOnTime: boolean;
  readonly isLimited: boolean;
  readonly implicitCost?: number;
  readonly isSingle: boolean;
  readonly flow?: FlowFields;
  readonly nextEvent: SemiDiscreteSystem["nextEvent"];
  readonly transport: SemiDiscreteSystem["transport"];
  private readonly setting: GridSetting;
  private readonly laws: readonly BalanceLaw[];
  private readonly side: RightSide;
  private bounds?: (vector: Vector, t: number) => SpectrumBounds;
  private readonly imposeAll?: Routine;

  /** @param isPart Whether the laws hold only some of the model's terms. */
  constructor(
    setting: GridSetting,
    given: readonly BalanceLaw[],
    readonly held?: Held,
    private readonly isPart = false,
  ) {
    const { method, stencils, walls, ghosts } = setting;
    this.setting = { ...setting, laws: given };
    const laws = (this.laws = isPart ? given : given.map((law) => this.withOwnRates(law, given)));
    this.fields = laws.map((law) => law.field);
    this.constraints = laws.flatMap(({ mass }, field) => (mass === ZERO ? [field] : []));
    this.terms = laws.flatMap(({ mass, terms }) => (mass === ZERO ? [] : terms));
    this.dimensions = stencils.scope.axes.length;
    const { centring, axes } = stencils.layout.points;
    this.flow = flowFieldsOf(laws, axes);
    this.isSingle = stencils.layout.isSingle;
    this.implicitCost = this.isSingle || stencils.machine.partition ? Infinity : method.implicitCost;
    if (centring === "cells" && !stencils.layout.isPacked && axes.every((axis) => axis.curvature === 0))
      this.transport = (fields) => gridTransport(setting, laws, fields);
    this.side = new RightSide(
      setting,
      (share) => laws.map((law) => (law.mass === ZERO ? ZERO : this.explicitRate(law, share))),
      this.imposing((imposed) => !this.followsDerivative(imposed)),
    );
    const residuals = this.constraints.map((field) => rateOf(laws[field], this.setting, (value) => value));
    const wallValues = walls.flatMap((wall) =>
      this.fields.flatMap((field) => [wall.closureOf(field).imposed ?? ZERO, wall.closureOf(field).ghost(1)]),
    );
    // Building the schedule now brings its refusals to the call of simulate(). It has what stands in integrals too.
    const prepared = valuesOf(this.side.beforeValues([...this.side.rates, ...residuals]).flat());
    const everything = [...this.side.rates, ...residuals, ...wallValues, ...prepared];
    this.dependsOnTime = everything.some((expr) => expr.traits & Trait.time);
    this.nextEvent = eventFinder(everything, stencils.machine);
    const isCarried = ({ field, fluxes, velocity }: BalanceLaw): boolean =>
      fluxes.some(({ drift }, axis) => contains(drift, variable("field", field)) || velocity[axis] !== ZERO);
    this.isLimited = method.isLimited && laws.some(isCarried);
    const imposing = this.imposing(() => true);
    if (imposing.length > 0)
      this.imposeAll = stencils.machine.compile(prerequisites([], imposing, ghosts, stencils.producers));
  }

  private explicitRate(law: BalanceLaw, share: RateContext["share"], isSketch = false): Expr {
    const { stencils, walls } = this.setting;
    return exceptAtPinned(law.field, walls, rateOf(law, this.setting, share, isSketch), (imposed) => {
      const change = this.followsDerivative(imposed) ? partial(imposed, stencils.machine.scalar(0)) : ZERO;
      return select(less(abs(change), Infinity), change, 0);
    });
  }

  /** A multiplier's law in the rates of this scheme, under which its constraint does not drift. */
  private withOwnRates(law: BalanceLaw, laws: readonly BalanceLaw[]): BalanceLaw {
    const { held } = law;
    if (!held) return law;
    const own = (name: string): Expr =>
      this.explicitRate(laws.find(({ field }) => field === name) as BalanceLaw, (value) => value);
    const right = rewriter((node) => {
      // A rate that is compiled for the current point cannot be read at another.
      if (isSpaceDerivative(node) || (node.kind === "nonlocal" && node.name === "at"))
        return withRates(node, held.formulaFor);
      if (!isTimeDerivative(node)) return undefined;
      return withRates(node, (name) =>
        this.setting.stencils.scope.isUniformField(name) ? held.formulaFor(name) : own(name),
      );
    })(held.rate);
    return balanceLaw(this.setting.stencils.scope, law, right);
  }

  /**
   * Whether a wall node can follow the derivative of its data through the stages of a step. Setting it to the
   * data at each stage instead would cut a Runge-Kutta scheme to second order.
   */
  private followsDerivative(imposed: Expr): boolean {
    const time = this.setting.stencils.machine.scalar(0);
    return !this.isPart && !dependsOnState(imposed) && !jumpsWith(imposed, (part) => contains(part, time));
  }

  private imposing(isWanted: (imposed: Expr) => boolean): Phase[] {
    const { stencils, walls } = this.setting;
    return walls.flatMap((wall) =>
      this.fields.flatMap((name, field): Phase[] => {
        const { imposed, imposedWhere = 1 } = wall.closureOf(name);
        const target = load(stencils.layout.field(0, field));
        return imposed && isWanted(imposed)
          ? [[{ box: wall.box, stores: [{ target, value: select(imposedWhere, imposed, target) }] }]]
          : [];
      }),
    );
  }

  createVector(): Vector {
    const { layout } = this.setting.stencils;
    return layout.heap.allocate(layout.vectorSize(this.fields.length));
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    const { stencils } = this.setting;
    return compileUpdates(
      stencils,
      this.fields.map((_, field) => describe(entryOf(stencils, field))),
    );
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    return this.side.operation(describe);
  }

  repeated(describe: (rate: Expr, entry: Entry) => Expr, steps: number): Operation | undefined {
    const { stencils } = this.setting;
    const { layout, machine, producers } = stencils;
    const stores = this.side.shared.rates.map((rate, field) => ({
      target: entryOf(stencils, field).vector(1),
      value: describe(rate, entryOf(stencils, field)),
    }));
    const pass = { box: layout.box, stores };
    const fillsOnlyGhosts =
      producers.size === 0 && this.imposing((imposed) => !this.followsDerivative(imposed)).length === 0;
    const { shape, count, axes } = layout.points;
    const pays =
      shape.length > 1 &&
      !(layout.isPacked && (machine.partition || axes.some(({ periodic }) => periodic))) &&
      shape[shape.length - 1] >= 8 * steps &&
      count * this.fields.length >= LEAST_TILED_UNKNOWNS;
    if (!pays || !fillsOnlyGhosts || this.dependsOnTime || this.constraints.length > 0) return undefined;
    return calling(
      stencils,
      new Float64Array(),
      machine.compileTiled([...this.side.before([pass]), [pass]], steps),
    );
  }

  constrain(vector: Vector, t: number): void {
    if (!this.imposeAll) return;
    this.setting.stencils.machine.vectors[0] = vector;
    this.setting.stencils.machine.scalars[0] = t;
    this.imposeAll();
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    const { stencils, ghosts } = this.setting;
    const rates = (): Expr[] =>
      this.laws.map((law, field) =>
        law.terms.some(({ isWave }) => isWave)
          ? this.explicitRate(law, (value) => value, true)
          : this.side.rates[field],
      );
    this.bounds ??= gerschgorin(rates(), ghosts, (lists) =>
      compileUpdates(
        stencils,
        lists.map((list) => ({ reduce: list.map((value) => ["max", value]) })),
        (pass) => stencils.machine.compile(this.side.before([pass])),
      ),
    );
    return this.bounds(vector, t);
  }

  selects(selection: Selection): (term: Term) => boolean {
    return selector(selection, this.setting.stencils.scope, this.terms);
  }

  part(weigh: (term: Term) => number, lags: Lags = false): SemiDiscreteSystem {
    const lag = lagger(lags, this.setting.stencils.scope, this.terms);
    const laws = this.laws.map((law) => {
      if (law.mass === ZERO) return law;
      const terms = weighedTerms(law, weigh, lag);
      // A prescribed flux goes with the diffusion, which can carry it inwards, if there is any.
      const wallShares = law.fluxes.map((_, axis) => {
        const [owner] = ["diffusive", "drift"].flatMap((slot) =>
          law.terms.filter((term) => term.slot === slot && term.axis === axis),
        );
        return (law.wallShares?.[axis] ?? 1) * (owner ? weigh(owner) : 0);
      });
      return { ...withTerms(law, terms, this.dimensions), wallShares };
    });
    return new GridSystem(this.setting, laws, undefined, true);
  }

  differences(text: DifferenceText): Differences {
    if (this.isPart)
      throw new InputError("differenceScheme() steps a whole model, and cannot be a part of another scheme.");
    return new GridDifferences(this.setting, this.laws, text);
  }

  resting(levels: Levels): Resting {
    return restingStep(this.setting.stencils, this.laws, levels);
  }

  implicitForm(onlyConstraints = false, keepsIdle = false): ImplicitForm {
    if (this.isSingle)
      throw new InputError(
        "Constraints and implicit steps need double precision. Use an explicit time scheme, or leave precision out.",
      );
    const laws = (onlyConstraints ? projecting(this.laws) : this.laws).map((law) =>
      withPressure(law, this.setting.stencils.scope),
    );
    const solved = laws.filter(
      ({ mass, terms, push }) => keepsIdle || mass === ZERO || push || (!onlyConstraints && terms.length > 0),
    );
    const passengers = wallPassengers(this.setting, laws, solved);
    return new GridImplicitForm(
      this.setting,
      laws.map((law) => (passengers.includes(law) ? withTerms(law, [], this.dimensions) : law)),
      laws.flatMap((law, field) => (solved.includes(law) || passengers.includes(law) ? [field] : [])),
    );
  }
}
