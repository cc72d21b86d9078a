import { InputError } from "../../common/errors.js";
import { uniformDraws } from "../../common/random.js";
import { load, scalarAt } from "../../compile/ir.js";
import { type BalanceLaw, writtenSign } from "../../equation/balance.js";
import { type Load, loadOf, stepAlong } from "../../equation/difference-expander.js";
import {
  type DifferenceFormula,
  evaluateFormula,
  expandFormulas,
  type FormulaValues,
  levelsOf,
  linearCoefficients,
  loadsIn,
} from "../../equation/difference-formula.js";
import type { DifferenceText } from "../../equation/difference-text.js";
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  divide,
  type Expr,
  isUniform,
  lift,
  multiply,
  negate,
  subtract,
  TIME,
  Trait,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { isAffine } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { nodesOf, rewriter, substitute } from "../../equation/traverse.js";
import type { Differences, DifferenceStep, ImplicitForm, Operation, Vector } from "../system.js";
import {
  absorptionAt,
  checkWalls,
  slotOf,
  withCentredWallRates,
  withFormulaWalls,
  withSlantedOutflow,
} from "./difference-walls.js";
import { GridJacobian } from "./jacobian.js";
import { GridLinearization } from "./linearization.js";
import { compileUpdates, entryOf } from "./operations.js";
import { exceptAtPinned, type GridSetting, RightSide } from "./right-side.js";
import { prerequisites } from "./schedule.js";

/** The places at which a formula is tried with a vanishing step. */
const PROBES = 16;

/** Difference formulas on a grid, with the model's boundary conditions. */
export class GridDifferences implements Differences {
  readonly levels: number;
  readonly rates: (readonly [rate: number, of: number])[];
  /** By field. A rate may have none. */
  private readonly formulas: (DifferenceFormula | undefined)[];
  private readonly setting: GridSetting;
  private readonly given: DifferenceFormula[];

  constructor(
    given: GridSetting,
    private readonly laws: readonly BalanceLaw[],
    text: DifferenceText,
  ) {
    const { scope, layout, staggered } = given.stencils;
    if (layout.isPacked || staggered)
      throw new InputError(
        `differenceScheme() cannot step ${layout.isPacked ? "a masked grid" : "an incompressible flow"}. Use a built-in time scheme.`,
      );
    const setting = (this.setting = withFormulaWalls(given, laws));
    this.given = expandFormulas(text, scope);
    this.formulas = scope.fields.map((name) => this.given.find(({ field }) => field === name));
    this.levels = levelsOf(this.given);
    this.rates = scope.fields.flatMap((name, rate) =>
      this.formulas[rate]
        ? []
        : [[rate, scope.fields.findIndex((of) => scope.rateFieldOf(of) === name)] as const],
    );
    for (const formula of this.given) {
      this.checkLoads(formula);
      checkWalls(setting, formula);
      const absorbing = setting.walls.find((wall) => absorptionAt(wall, formula.field) !== ZERO);
      if (absorbing && this.estimatesRateOf(formula) && !this.given.every((other) => this.solved(other)))
        throw errorAt(
          formula.span,
          `The condition on ${absorbing.name} holds ${formula.field}_t, so an implicit scheme needs a formula for ${formula.field}_t too.`,
        );
    }
  }

  private estimatesRateOf({ field }: DifferenceFormula): boolean {
    return this.rates.some(([, of]) => this.setting.stencils.scope.fields[of] === field);
  }

  private checkLoads({ residual, span }: DifferenceFormula): void {
    const { scope, layout } = this.setting.stencils;
    for (const { field, level, offsets, isGiven } of nodesOf([residual]).flatMap(
      (node) => loadOf(node) ?? [],
    )) {
      const reach = Math.max(...offsets.map(Math.abs));
      if (reach > layout.ghosts)
        throw errorAt(
          span,
          `This formula reads ${field} ${reach} points away, and the grid keeps ${layout.ghosts} beyond its ends. With space: finiteDifference({ order: 4 }) it keeps 3, and with order 6 it keeps 4.`,
        );
      if (!isGiven && level === 1 && !this.formulas[scope.fields.indexOf(field)])
        throw errorAt(span, `${field} is read at the new level, so it needs a formula of its own.`);
    }
  }

  scalesWithStep(t: number, dt: number): boolean {
    const { stencils } = this.setting;
    const { axes } = stencils.layout.points;
    const axisOf = (name: string): (typeof axes)[number] => axes[stencils.scope.axes.indexOf(name)];
    const isAtRest = (formula: DifferenceFormula, probe: number): boolean => {
      const draw = (key: string): number => uniformDraws(`${key} ${probe}`, 1)[0];
      const values: FormulaValues = {
        dt: 1e-14 * dt,
        t,
        spacing: (name) => axisOf(name).spacing,
        coordinate: (name) => axisOf(name).from + draw(name) * (axisOf(name).to - axisOf(name).from),
        parameter: (name) => stencils.layout.heap.view(stencils.parameterAddress(name), 1)[0],
        load: ({ field, offsets }: Load) => 0.25 + 0.5 * draw(`${field} ${offsets}`),
      };
      const weights = linearCoefficients(formula, values).map(({ value }) => Math.abs(value));
      return Math.abs(evaluateFormula(formula.residual, values)) <= 1e-9 * Math.max(...weights);
    };
    const isConstraint = ({ residual }: DifferenceFormula): boolean =>
      loadsIn(residual).every(({ level }) => level === 1);
    return (
      this.levels === 2 &&
      this.given.every(
        (formula) =>
          isConstraint(formula) ||
          Array.from({ length: PROBES }).every((_, probe) => isAtRest(formula, probe)),
      )
    );
  }

  /** Turns a residual into loads from the grid. Scalar 0 is the time of the new level. */
  private lowering(dt: Expr): (expr: Expr) => Expr {
    const { stencils } = this.setting;
    const { scope, layout, machine } = stencils;
    return rewriter((node) => {
      const taken = loadOf(node);
      if (taken?.isGiven)
        return stencils.sample(
          variable("data", taken.field),
          taken.offsets.map((steps) => 2 * steps),
        );
      if (taken)
        return load(layout.field(slotOf(taken.level), scope.fields.indexOf(taken.field)), taken.offsets);
      if (node === TIME) return subtract(machine.scalar(0), dt);
      if (node === stepAlong("t")) return dt;
      const axis = scope.axes.findIndex((name) => node === stepAlong(name));
      if (axis >= 0) return lift(stencils.spacing(axis));
      return node.kind === "variable" ? stencils.sample(node) : undefined;
    });
  }

  /** What fills the ghosts that the formulas read at an old level, whose vector is in slot 0 meanwhile. */
  private padding(level: number): () => void {
    const { stencils, ghosts } = this.setting;
    const { scope, layout, machine, producers } = stencils;
    const stores = loadsIn(...this.given.map(({ residual }) => residual))
      .filter((one) => one.level === level)
      .map(({ field, offsets }) => load(layout.field(0, scope.fields.indexOf(field)), offsets))
      .map((value) => ({ target: value, value }));
    const phases = prerequisites([{ box: layout.box, stores }], [], ghosts, producers);
    return phases.flat().length > 0 ? machine.compile(phases) : () => {};
  }

  /** A formula's one new value in terms of the old ones, if it gives that outright. */
  private solved({ residual }: DifferenceFormula): Expr | undefined {
    const [own, other] = loadsIn(residual).filter(({ level }) => level === 1);
    if (other || own.offsets.some((steps) => steps !== 0) || !isAffine([residual], [own.leaf]))
      return undefined;
    const [rest, weight] = [negate(substitute(residual, [[own.leaf, ZERO]])), partial(residual, own.leaf)];
    return isUniform(weight) ? multiply(rest, divide(1, weight)) : divide(rest, weight);
  }

  private explicitStep(lower: (expr: Expr) => Expr): Operation | undefined {
    const { setting } = this;
    if (!this.given.every((formula) => this.solved(formula))) return undefined;
    const updates = this.formulas.map((formula, field) => {
      const old = entryOf(setting.stencils, field).vector(slotOf(0));
      let value = old;
      if (formula) {
        value = lower(this.solved(formula) as Expr);
        if (this.levels > 2 && this.estimatesRateOf(formula))
          value = withCentredWallRates(setting, formula.field, lower(stepAlong("t")), value);
        value = withSlantedOutflow(setting, this.laws[field], formula, value);
        value = exceptAtPinned(formula.field, setting.walls, value, () => old);
      }
      return { assign: [[0, value]] as const, reduce: [["max", abs(value)]] as const };
    });
    return compileUpdates(setting.stencils, updates);
  }

  /** The formulas as 0 = F(u), where u is the new level. */
  private implicitForm(lower: (expr: Expr) => Expr): ImplicitForm {
    const { setting } = this;
    const { stencils, ghosts, walls } = setting;
    const rates = this.formulas.map((formula, field) => {
      if (!formula) return ZERO;
      const own = loadsIn(formula.residual).find(
        (one) => one.field === formula.field && one.level === 1 && one.offsets.every((steps) => steps === 0),
      );
      // The solvers for definite matrices need a positive diagonal, whichever side a term was written on.
      const sign = own ? -writtenSign(partial(formula.residual, own.leaf)) : -1;
      return exceptAtPinned(formula.field, walls, lower(multiply(sign || -1, formula.residual)), (imposed) =>
        subtract(imposed, entryOf(stencils, field).vector(0)),
      );
    });
    const side = new RightSide(setting, () => rates, []);
    const active = this.formulas.flatMap((formula, field) => (formula ? field : []));
    const never = active.map(() => false);
    return {
      withRate: (describe) => side.operation((rate, entry) => describe(rate, ZERO, entry)),
      linearize(choice) {
        const masses = stencils.layout.heap.allocate(stencils.layout.vectorSize(rates.length));
        const jacobian = new GridJacobian(stencils, ghosts, rates, active, (passes) => side.before(passes));
        const kinds = {
          isAlgebraic: active.map(() => true),
          isFloating: never,
          isLoose: never,
          isProjected: never,
        };
        return new GridLinearization(
          jacobian,
          stencils,
          walls,
          { active, ...kinds, slack: 0, masses: () => masses },
          choice,
        );
      },
    };
  }

  step(fixed?: number): DifferenceStep {
    const { layout, machine } = this.setting.stencils;
    const size = layout.heap.view(layout.heap.allocate(1), 1);
    const lower = this.lowering(fixed === undefined ? scalarAt(size.byteOffset, Trait.time) : lift(fixed));
    const paddings = Array.from({ length: this.levels - 1 }, (_, age) => this.padding(0 - age));
    const prepare = (olds: readonly Vector[], t: number, dt: number): void => {
      size[0] = dt;
      paddings.forEach((pad, age) => {
        machine.vectors[0] = machine.vectors[slotOf(-age)] = olds[age];
        machine.scalars[0] = t - age * dt;
        pad();
      });
    };
    const explicit = this.explicitStep(lower);
    return explicit ? { prepare, explicit } : { prepare, form: this.implicitForm(lower) };
  }
}
