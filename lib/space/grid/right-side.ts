import { atIndex, type Pass, type Phase } from "../../compile/ir.js";
import type { Routine } from "../../compile/machine.js";
import type { BalanceLaw } from "../../equation/balance.js";
import {
  dependsOnState,
  divide,
  type Expr,
  isUniform,
  multiply,
  select,
  ZERO,
} from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Entry, Operation, Update } from "../system.js";
import type { Ghosts } from "./ghosts.js";
import type { GridMethod, RateContext } from "./method.js";
import { compileUpdates, entryOf } from "./operations.js";
import { withPotentialDrift } from "./potential.js";
import { prerequisites } from "./schedule.js";
import type { Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

/** A flux with more operations than this is computed once into an array, not by both its neighbours. */
const WORTH_SHARING = 14;

/** What all the forms and parts of one discretisation have in common. */
export interface GridSetting {
  readonly method: GridMethod;
  readonly stencils: Stencils;
  readonly walls: readonly Wall[];
  readonly ghosts: Ghosts;
  /** The laws of the system or part in hand. */
  readonly laws?: readonly BalanceLaw[];
  /** Whether conditions other than those of `walls` fix the level of a field. */
  holdsLevel?(field: string): boolean;
}

/** A law's rate; for a constraint, its residual. */
export function rateOf(
  law: BalanceLaw,
  { method, stencils, walls, laws = [law] }: GridSetting,
  share: RateContext["share"],
  isSketch = false,
): Expr {
  const { staggered } = stencils;
  const right = staggered?.has(law.field)
    ? staggered.rightSide(law)
    : method.rightSide(withPotentialDrift(law, stencils), { stencils, walls, share, laws, isSketch });
  if (law.mass === ZERO) return right;
  const mass = stencils.sample(stencils.prepare(law.mass), staggered?.placeOf(law.field));
  return isUniform(mass) ? multiply(right, divide(1, mass)) : divide(right, mass);
}

/** An expression, replaced at the wall nodes whose value is prescribed. */
export function exceptAtPinned(
  field: string,
  walls: readonly Wall[],
  inside: Expr,
  atNode: (imposed: Expr) => Expr,
): Expr {
  return walls.reduce((otherwise, wall) => {
    const { imposed, imposedWhere = 1 } = wall.closureOf(field);
    return imposed
      ? select(atIndex(wall.axis, wall.index), select(imposedWhere, atNode(imposed), otherwise), otherwise)
      : otherwise;
  }, inside);
}

/** One expression per field, and all that must run before them. */
export class RightSide {
  /** With every flux written out, as differentiation needs them. */
  readonly rates: Expr[];
  private compiled?: { rates: Expr[]; prepare: Routine };

  /** @param imposing What sets wall nodes before each evaluation. */
  constructor(
    private readonly setting: GridSetting,
    private readonly build: (share: RateContext["share"]) => Expr[],
    private readonly imposing: readonly Phase[],
  ) {
    this.rates = build((value) => value);
  }

  /** What must run before passes that read the state in vector 0. */
  before(passes: readonly Pass[]): Phase[] {
    return prerequisites(passes, this.imposing, this.setting.ghosts, this.setting.stencils.producers);
  }

  /** What must run before some expressions. */
  beforeValues(values: readonly Expr[]): Phase[] {
    return this.before([
      { box: this.setting.stencils.layout.box, stores: values.map((value) => ({ target: value, value })) },
    ]);
  }

  /** The rates with costly fluxes read from arrays, and the routine that fills those and the ghosts. */
  get shared(): { rates: Expr[]; prepare: Routine } {
    const { stencils } = this.setting;
    const costOf = (value: Expr): number =>
      nodesOf([value], dependsOnState).filter((node) => node.args.length > 0).length;
    const rates =
      this.compiled?.rates ??
      this.build((value, box) => (costOf(value) > WORTH_SHARING ? stencils.stage(value, box) : value));
    return (this.compiled ??= { rates, prepare: stencils.machine.compile(this.beforeValues(rates)) });
  }

  /** Compiles an update that uses the rates. */
  operation(describe: (rate: Expr, entry: Entry) => Update): Operation {
    const { stencils } = this.setting;
    const { rates, prepare } = this.shared;
    return compileUpdates(
      stencils,
      rates.map((rate, field) => describe(rate, entryOf(stencils, field))),
      () => prepare,
    );
  }
}
