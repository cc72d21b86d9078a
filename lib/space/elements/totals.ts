// Integrals that users ask for, as integrals that can be assembled.
import { InputError } from "../../common/errors.js";
import { partial } from "../../equation/differentiate.js";
import {
  add,
  dependsOnState,
  divide,
  type Expr,
  multiply,
  negate,
  ONE,
  subtract,
  TIME,
  variable,
  ZERO,
} from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { isAffine } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import type { Balance } from "./balance.js";
import { cellBatch, nodeBatch } from "./batches.js";
import type { Patch } from "./boundaries.js";
import type { Integral } from "./forms.js";
import { across, holdsNormal, jet, jetsIn, mapJets, slopeOf, withJets } from "./jets.js";
import { fromFarSide, Interface, tracedRegions } from "./membrane.js";
import type { ElementSpace } from "./space.js";
import type { WallPatch, WeakForm } from "./weak-form.js";

const fluxOf = ({ field }: Balance): Expr => variable("flux", field);

/** Integrals over the mesh and its boundaries. The fluxes and time derivatives in them are those that the scheme has. */
export class Totals {
  /** Functions that are 1 at the nodes of some walls and 0 at all others, by their names as given fields. */
  readonly marks = new Map<string, Float64Array>();

  constructor(
    private readonly scope: Scope,
    private readonly space: ElementSpace,
    private readonly weak: WeakForm,
  ) {}

  /** The walls on whose nodes a field is prescribed. */
  private pinning({ field }: Balance): WallPatch[] {
    return this.weak.walls.filter(
      ({ wall }) => this.space.kind.isContinuous && wall.conditions.get(field)?.kind === "value",
    );
  }

  private markOf(walls: readonly WallPatch[]): Expr {
    if (walls.length === 0) return ZERO;
    const name = `mark ${walls.map((wall) => this.weak.walls.indexOf(wall))}`;
    if (!this.marks.has(name)) {
      const values = new Float64Array(this.space.count);
      for (const { batch } of walls)
        for (const node of nodeBatch(this.space, batch, () => true).sides[0].nodes) values[node] = 1;
      this.marks.set(name, values);
    }
    return jet("data", name);
  }

  /** Integrals with formulas in place of the test function and the time derivative. */
  private tested(integrals: readonly Integral[], test: Expr, rate: Expr): Integral[] {
    return integrals.map(({ batch, integrand }) => ({
      batch,
      integrand: mapJets(integrand, ({ role, along, side }) => {
        if (role !== "test") return role === "rate" ? rate : undefined;
        const value = along.reduce((expr, axis) => slopeOf(expr, axis, this.scope.axes), test);
        return side === 1 ? across(value) : value;
      }),
    }));
  }

  /** The time derivative of the value that a wall prescribes, which the cells beside it nearly share. */
  private wallRate({ wall }: WallPatch, field: string): Expr {
    const value = wall.values.get(field)?.value ?? ZERO;
    return dependsOnState(value) ? ZERO : partial(value, TIME);
  }

  /** The integral of a weight times a field's time derivative: its equation, with that weight as the test function. */
  private weighedRate(balance: Balance, weight: Expr): Integral[] {
    if (balance.loads.length > 0)
      throw errorAt(
        balance.span,
        "Under elements, a multiplier cannot hold a field that has a point source. finiteVolume() can.",
      );
    const walls = this.pinning(balance);
    const test = multiply(divide(weight, balance.mass), subtract(1, this.markOf(walls)));
    return [
      ...this.tested(this.weak.equationOf(balance), test, ZERO),
      ...walls.map((wall) =>
        this.overCells(multiply(multiply(weight, this.markOf([wall])), this.wallRate(wall, balance.field))),
      ),
    ];
  }

  private overCells(integrand: Expr): Integral {
    return { batch: cellBatch(this.space, this.space.integralRule), integrand };
  }

  /**
   * A weighed outflow through a wall whose values are prescribed, as what the equation lacks at its nodes. That is an
   * order better than the slopes of the cells, and keeps the balance.
   */
  private reaction(balance: Balance, weight: Expr, patch: WallPatch): Integral[] {
    const neighbours = this.pinning(balance)
      .filter((other) => other !== patch)
      .map(({ batch, wall }) => ({
        batch,
        integrand: negate(multiply(this.weak.outflowOf(balance, wall), jet("test", balance.field))),
      }));
    const test = multiply(weight, this.markOf([patch]));
    return this.tested(
      [...this.weak.equationOf(balance), ...neighbours],
      test,
      this.wallRate(patch, balance.field),
    );
  }

  private withFluxes(integrand: Expr, formulaOf: (balance: Balance) => Expr): Expr {
    const used = this.weak.balances.filter((balance) => contains(integrand, fluxOf(balance)));
    return substitute(
      integrand,
      used.map((balance) => [fluxOf(balance), formulaOf(balance)]),
    );
  }

  private overWall(expr: Expr, patch: WallPatch): Integral[] {
    const { batch, wall } = patch;
    const integrand = wall.evaluate(withJets(expr, this.scope.axes), true);
    const reacting = this.weak.balances.filter((balance) => {
      const weight = partial(integrand, fluxOf(balance));
      const isPlain =
        isAffine([integrand], this.weak.balances.map(fluxOf)) &&
        !holdsNormal(weight) &&
        jetsIn(weight, "field", "data").every(({ along }) => along.length === 0);
      const countsAll =
        balance.loads.length === 0 && balance.flux.every((part, axis) => part === balance.counted[axis]);
      return weight !== ZERO && isPlain && countsAll && this.pinning(balance).includes(patch);
    });
    const rest = this.withFluxes(integrand, (balance) =>
      reacting.includes(balance) ? ZERO : this.weak.outflowOf({ ...balance, flux: balance.counted }, wall),
    );
    return [
      { batch, integrand: rest },
      ...reacting.flatMap((balance) => this.reaction(balance, partial(integrand, fluxOf(balance)), patch)),
    ];
  }

  private overInterface(expr: Expr, name: string, patch: Patch): Integral {
    const regions = tracedRegions([expr]);
    // The near side must be the one that the interface's own laws take to be near.
    const lawful = tracedRegions([...patch.conditions.values()].map(({ residual }) => residual));
    const sides = new Interface(this.scope, this.space, name, patch.facets, [
      ...new Set([...lawful, ...regions]),
    ]);
    const near = regions.length > 0 ? undefined : withJets(expr, this.scope.axes);
    if (near && (holdsNormal(near) || this.withFluxes(near, () => ONE) !== near))
      throw new InputError(
        `Say from which region the normal or the flux on ${name} points, as in flux(u).${this.scope.places.regions[0] ?? "region"}.`,
      );
    const integrand = near
      ? multiply(0.5, add(near, fromFarSide(near)))
      : sides.resolve(expr, (_, message) => new InputError(message));
    return {
      batch: sides.batch,
      integrand: this.withFluxes(integrand, (balance) =>
        this.weak.crossingOf({ ...balance, flux: balance.counted }, patch),
      ),
    };
  }

  /** The integrals of an expression over the mesh, or over a boundary. On an interface, a value is the mean of both sides. */
  integralsOf(expr: Expr, boundary?: string): Integral[] {
    const { scope, weak } = this;
    if (boundary === undefined) {
      const integrand = withJets(expr, scope.axes);
      const rates = jetsIn(integrand, "rate");
      return [
        this.overCells(
          substitute(
            integrand,
            rates.map(({ leaf }) => [leaf, ZERO]),
          ),
        ),
        ...rates.flatMap(({ name, leaf }) =>
          this.weighedRate(weak.balances[scope.fields.indexOf(name)], partial(integrand, leaf)),
        ),
      ];
    }
    return weak.patches
      .filter(({ names }) => names.includes(boundary))
      .flatMap((patch) => {
        if (patch.isInterface) return this.overInterface(expr, boundary, patch);
        const [region] = tracedRegions([expr]);
        if (region) throw new InputError(`${boundary} has only one side. Leave .${region} out.`);
        return this.overWall(expr, weak.walls.find((other) => other.patch === patch) as WallPatch);
      });
  }
}
