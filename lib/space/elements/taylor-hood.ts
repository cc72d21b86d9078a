// Taylor and Hood's elements: a quadratic velocity and a linear pressure. The pressure is stored like every other
// field, with its values between the vertices tied to those at them.
import type { BalanceLaw } from "../../equation/balance.js";
import {
  derivative,
  type Expr,
  multiply,
  negate,
  subtract,
  sum,
  variable,
} from "../../equation/expression.js";
import { type Flow, refuseFlow, refusePressure } from "../../equation/flow.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt } from "../../equation/syntax.js";
import { checkPointwise } from "./balance.js";
import { type Batch, cellBatch } from "./batches.js";
import { Cursor } from "./cursor.js";
import type { Integral } from "./forms.js";
import { jet, partJet, slopeOf, withJets } from "./jets.js";
import type { ElementSpace } from "./space.js";
import type { WallPatch } from "./weak-form.js";

/** Whether a wall's normal has a part along an axis anywhere. */
function faces(space: ElementSpace, { count, rule, sides: [side] }: Batch, axis: number): boolean {
  const cursor = new Cursor(space);
  const station = cursor.stationAt(rule.points[0]);
  return Array.from({ length: count }).some((_, member) => {
    cursor.moveTo(member, station, side);
    const normal = cursor.inverse.subarray(-space.axes.length);
    return Math.abs(normal[axis]) > 1e-9 * Math.hypot(...normal);
  });
}

/** Refuses a flow that these elements cannot hold. */
export function checkFlow(laws: readonly BalanceLaw[], scope: Scope, { kind }: ElementSpace): void {
  if (!kind.isContinuous) refuseFlow(laws, "discontinuousGalerkin()");
  if (kind.degree === 1) refuseFlow(laws, "finiteElement() of degree 1");
  if (kind.isLumped) refuseFlow(laws, "A lumped mass");
  if (scope.curvature > 0) refuseFlow(laws, "A grid with polar symmetry");
  const inviscid = laws.find(({ push, terms }) => push && !terms.some((term) => term.kind === "diffusion"));
  if (inviscid)
    throw errorAt(inviscid.span, "Elements need a viscous term in a flow. finiteVolume() does not.");
}

/** The integrals that hold the pressure of a flow. */
export class TaylorHood {
  /** Whether the fluid is free to pass some wall, which fixes the pressure's level. */
  readonly isOpen: boolean;
  private readonly nodes: Batch;

  constructor(
    private readonly scope: Scope,
    private readonly space: ElementSpace,
    private readonly flow: Flow,
    private readonly cells: Batch,
    private readonly walls: readonly WallPatch[],
  ) {
    this.nodes = cellBatch(space, space.layout.basis.nodalRule, "lumps");
    const open = walls.filter(
      ({ wall, batch, outside }) =>
        outside && flow.velocities.some((field) => !wall.values.has(field) && this.crosses(field, batch)),
    );
    for (const one of walls)
      if (one.outside?.stated && !open.includes(one))
        throw refusePressure(one.outside.stated, one.patch.names[0]);
    this.isOpen = open.length > 0;
  }

  /** Whether a field is a velocity that crosses a wall, rather than running along it. */
  crosses(field: string, wall: Batch): boolean {
    const axis = this.flow.velocities.indexOf(field);
    return axis >= 0 && faces(this.space, wall, axis);
  }

  /** The constraint on the divergence, tested by linear polynomials, and what keeps the pressure linear. */
  continuity({ field, fluxes, source, span }: BalanceLaw): Integral[] {
    const { scope } = this;
    const miss = subtract(source, sum(fluxes.map(({ drift }, axis) => derivative(drift, scope.axes[axis]))));
    checkPointwise(scope, miss, span);
    const bend = subtract(partJet("field", field, "corners"), jet("field", field));
    return [
      {
        batch: this.cells,
        integrand: multiply(withJets(miss, scope.axes), partJet("test", field, "corners")),
      },
      { batch: this.nodes, integrand: multiply(bend, partJet("test", field, "others")) },
    ];
  }

  /** The pressure's force on a velocity, integrated by parts. */
  push({ field, push }: BalanceLaw): Integral[] {
    if (!push) return [];
    const { axes } = this.scope;
    const tested = multiply(withJets(push.factor, axes), jet("test", field));
    return [
      {
        batch: this.cells,
        integrand: negate(
          multiply(partJet("field", push.pressure, "corners"), slopeOf(tested, push.axis, axes)),
        ),
      },
    ];
  }

  /** The force on a velocity of a pressure on each wall, or of none. */
  onWalls({ field, push }: BalanceLaw, pressureOn: (wall: WallPatch) => Expr): Integral[] {
    if (!push) return [];
    const { axes } = this.scope;
    const weight = multiply(push.factor, variable("normal", axes[push.axis]));
    return this.walls
      .filter(({ outside }) => outside)
      .map((wall) => ({
        batch: wall.batch,
        integrand: multiply(withJets(multiply(weight, pressureOn(wall)), axes), jet("test", field)),
      }));
  }
}
