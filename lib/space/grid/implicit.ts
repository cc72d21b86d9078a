import type { SolverChoice } from "../../algebra/solvers.js";
import { kernelNode, valuesOf } from "../../compile/ir.js";
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  dependsOnState,
  derivative,
  type Expr,
  isUniform,
  lift,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { withFrozenCoefficients } from "../../equation/frozen.js";
import { orderIn } from "../../equation/problem.js";
import { contains, nodesOf } from "../../equation/traverse.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import type { Entry, ImplicitForm, Linearization, Operation, Update } from "../system.js";
import { GridJacobian } from "./jacobian.js";
import { GridLinearization, type Unknowns } from "./linearization.js";
import { MatrixFreeLinearization, readsNonlocally } from "./matrix-free.js";
import { compileUpdates } from "./operations.js";
import { exceptAtPinned, type GridSetting, rateOf, RightSide } from "./right-side.js";
import type { Wall } from "./wall.js";

/** Whether a constant can be added to a field with no effect on its own stencils or walls: a pure Neumann problem. */
function isLoose(law: BalanceLaw, { stencils, walls, holdsLevel }: GridSetting): boolean {
  const own = variable("field", law.field);
  const flows = law.fluxes.map((flux, axis) => derivative(totalFlux(flux), stencils.scope.axes[axis]));
  const whole = expandDerivatives(sum([law.source, ...flows, ...law.velocity]));
  const holds = walls.some((wall) => {
    const { isValue, imposed, slope, flux = ZERO, isHighOrder, isExtrapolated } = wall.closureOf(law.field);
    const readsOwn = (expr: Expr): boolean => dependsOnState(expr) && contains(expr, stencils.sample(own));
    const isCarriedOut =
      wall.closureOf(law.field).flux !== undefined &&
      partial(expandDerivatives(totalFlux(law.fluxes[wall.axis])), own) !== ZERO;
    return (
      isCarriedOut ||
      isValue ||
      imposed ||
      readsOwn(flux) ||
      (isHighOrder ? wall.closureOf(law.field).flux === undefined : !isExtrapolated && readsOwn(slope))
    );
  });
  return !holds && !holdsLevel?.(law.field) && contains(whole, own) && partial(whole, own) === ZERO;
}

/**
 * The fields that stand still while others are solved for, but whose walls move with those and are read by them. They
 * must be in the Jacobian too.
 */
export function wallPassengers(
  { stencils, ghosts, walls }: GridSetting,
  laws: readonly BalanceLaw[],
  solved: readonly BalanceLaw[],
): BalanceLaw[] {
  const readsSolved = (exprs: readonly Expr[]): boolean =>
    nodesOf(exprs).some((node) => {
      const meaning = kernelNode(node);
      if (meaning?.type !== "load") return false;
      const producer = meaning.array.slot === undefined && stencils.producers.get(meaning.array.address);
      return producer
        ? readsSolved(valuesOf([producer]))
        : solved.includes(laws[ghosts.stateLoad(node)?.field ?? -1]);
    });
  return laws.filter((law) => {
    const closures = walls.map((wall) => wall.closureOf(law.field));
    const reads = (least: number): boolean =>
      solved.some(
        ({ written }) => orderIn(written, variable("field", law.field)) >= (isUniform(written) ? 0 : least),
      );
    // A wall node is read in place only by equations that hold there.
    const isRead = (wall: Wall): boolean =>
      reads(1) ||
      solved.some(({ written }) => nodesOf([written]).some((node) => node.kind === "nonlocal") && reads(0)) ||
      solved.some(({ field, written }) => {
        const { imposed, imposedWhere } = wall.closureOf(field);
        const isFree = !imposed || imposedWhere || dependsOnState(imposed);
        return isFree && orderIn(written, variable("field", law.field)) >= 0;
      });
    return (
      !solved.includes(law) &&
      (readsSolved(walls.filter(isRead).flatMap((wall) => wall.closureOf(law.field).imposed ?? [])) ||
        (reads(1) && readsSolved(closures.map(({ ghost }) => ghost(1)))))
    );
  });
}

/** M u' = F(t, u), in which constraints and prescribed wall nodes have no mass. */
export class GridImplicitForm implements ImplicitForm {
  private readonly side: RightSide;
  private readonly sideOf: (laws: readonly BalanceLaw[]) => RightSide;
  private readonly masses: Expr[];

  /** @param active The fields to solve for. The others have no rate. */
  constructor(
    private readonly setting: GridSetting,
    private readonly laws: readonly BalanceLaw[],
    private readonly active: readonly number[],
  ) {
    const { stencils, walls } = setting;
    const residual = (law: BalanceLaw, inside: Expr): Expr =>
      exceptAtPinned(law.field, walls, inside, (imposed) =>
        subtract(
          imposed,
          stencils.sample(variable("field", law.field), stencils.staggered?.placeOf(law.field)),
        ),
      );
    this.sideOf = (given) =>
      new RightSide(
        setting,
        (share) =>
          given.map((law, field) =>
            active.includes(field) ? residual(law, rateOf(law, setting, share)) : ZERO,
          ),
        [],
      );
    this.side = this.sideOf(laws);
    this.masses = laws.map((law, field) =>
      active.includes(field)
        ? exceptAtPinned(law.field, walls, lift(Number(law.mass !== ZERO)), () => ZERO)
        : lift(1),
    );
  }

  withRate(describe: (rate: Expr, mass: Expr, entry: Entry) => Update): Operation {
    return this.side.operation((rate, entry) => describe(rate, this.masses[entry.field], entry));
  }

  linearize(choice: SolverChoice): Linearization {
    const { setting, active } = this;
    const side =
      choice.iteration === "picard" ? this.sideOf(this.laws.map(withFrozenCoefficients)) : this.side;
    const { stencils, ghosts, walls } = setting;
    const laws = active.map((field) => this.laws[field]);
    const writeMasses = compileUpdates(
      stencils,
      this.masses.map((mass) => ({ assign: [[0, mass]] })),
    );
    let vector: number | undefined;
    const masses = (t: number): number => {
      writeMasses(
        [(vector ??= stencils.layout.heap.allocate(this.laws.length * stencils.layout.blockSize))],
        [t],
      );
      return vector;
    };
    const loose = laws.map((law) =>
      law.flow
        ? stencils.staggered?.openWalls.length === 0
        : law.mass === ZERO && !law.push && isLoose(law, setting),
    );
    const unknowns = {
      active,
      masses,
      slack: balanceSlack(laws, stencils.layout.points.axes),
      isAlgebraic: laws.map(({ mass }) => mass === ZERO),
      isLoose: loose,
      isProjected: laws.map(
        ({ push, mass, terms }) => push !== undefined && mass !== ZERO && terms.length === 1,
      ),
      isFloating: laws.map(
        (law, rank) => loose[rank] && (Boolean(law.flow) || !isAnchored(law, laws, stencils.scope.axes)),
      ),
    };
    const jacobian = new GridJacobian(stencils, ghosts, side.rates, active, (passes) => side.before(passes));
    const local = (given: Unknowns): Linearization =>
      new GridLinearization(jacobian, stencils, walls, given, choice);
    if (!readsNonlocally(setting, side, active)) return local(unknowns);
    const isUnfixed = laws.map(
      (law, rank) =>
        (loose[rank] && !unknowns.isFloating[rank]) ||
        (law.mass === ZERO && !law.flow && !law.push && !contains(law.written, variable("field", law.field))),
    );
    return new MatrixFreeLinearization(setting, side, this.masses, { ...unknowns, isUnfixed }, local, choice);
  }
}
