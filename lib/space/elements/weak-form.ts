import { type BalanceLaw, withTerms } from "../../equation/balance.js";
import { boundaryConditions } from "../../equation/conditions.js";
import { add, type Expr, multiply, negate, subtract, variable, ZERO } from "../../equation/expression.js";
import { flowOf, type FlowWall, flowWall } from "../../equation/flow.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt } from "../../equation/syntax.js";
import { contains } from "../../equation/traverse.js";
import { joinedWalls } from "../../mesh/grid.js";
import { facetsOf } from "../../mesh/topology.js";
import { type Balance, balanceOf, localIntegrand, slidingIntegrand } from "./balance.js";
import { type Batch, cellBatch, wallBatch } from "./batches.js";
import { type Patch, patchesOf } from "./boundaries.js";
import type { Form, Integral } from "./forms.js";
import { inner, jet, jetsIn, normalOf } from "./jets.js";
import { Interface, tracedRegions } from "./membrane.js";
import { InteriorPenalty } from "./penalty.js";
import { cellRule } from "./quadrature.js";
import type { ElementScheme } from "./scheme.js";
import type { ElementSpace } from "./space.js";
import { streamlineIntegrand } from "./streamline.js";
import { checkFlow, TaylorHood } from "./taylor-hood.js";
import { Wall } from "./wall.js";

/** A patch that acts as a wall, from one side or from both. */
export interface WallPatch {
  readonly patch: Patch;
  readonly batch: Batch;
  readonly wall: Wall;
  /** What lies beyond it for a flow. */
  readonly outside?: FlowWall;
}

/** A patch between cells on which some fields are not tied together. */
interface Membrane {
  readonly patch: Patch;
  readonly sides: Interface;
  /** By field: the outflow from the near side. It is zero for one that has a wall there. */
  readonly fluxes: ReadonlyMap<string, Expr>;
}

/** Derives integrals from balance laws: R(u, u_t) = 0 for every test function. */
export class WeakForm {
  readonly walls: readonly WallPatch[];
  readonly balances: readonly Balance[];
  readonly patches: readonly Patch[];
  private readonly membranes: readonly Membrane[];
  private readonly cells: Batch;
  private readonly lumps: Batch;
  readonly flow?: TaylorHood;
  private plainFaces?: Batch;

  constructor(
    private readonly scope: Scope,
    private readonly space: ElementSpace,
    private readonly scheme: ElementScheme,
    private readonly laws: readonly BalanceLaw[],
  ) {
    const { mesh, kind } = space;
    checkFlow(laws, scope, space);
    this.balances = this.balancesOf(laws);
    this.cells = cellBatch(space, cellRule(mesh.shape, kind.quadrature));
    this.lumps = kind.isLumped ? cellBatch(space, space.layout.basis.nodalRule, "lumps") : this.cells;
    this.patches = patchesOf(
      mesh,
      boundaryConditions(scope, laws, scope.places.boundaries, joinedWalls(mesh.axes)),
    );
    this.walls = this.patches.flatMap((patch) => this.wallOf(patch) ?? []);
    this.membranes = this.patches.flatMap((patch) => this.membraneOf(patch) ?? []);
    const flow = flowOf(laws);
    this.flow = flow && new TaylorHood(scope, space, flow, this.cells, this.walls);
  }

  /** A pressure's law is no balance: it has integrals of its own. */
  private balancesOf(laws: readonly BalanceLaw[]): Balance[] {
    const { scope } = this;
    return laws.map((law) => balanceOf(law.flow ? withTerms(law, [], scope.axes.length) : law, scope));
  }

  private wallOf(patch: Patch): WallPatch | undefined {
    const { names, facets, isInterface } = patch;
    const flow = isInterface ? undefined : flowOf(this.laws);
    const outside = flow && flowWall(this.scope, flow, patch.conditions);
    const conditions = [...(outside ?? patch).conditions].filter(
      ([, { residual }]) => !isInterface || tracedRegions([residual]).length === 0,
    );
    if (isInterface && conditions.length === 0) return undefined;
    const { first, second } = facetsOf(this.space.mesh);
    const slots = facets.flatMap((facet) => (isInterface ? [first[facet], second[facet]] : first[facet]));
    const wall = new Wall(this.scope, this.balances, names[0], new Map(conditions), !isInterface);
    return { patch, wall, outside, batch: wallBatch(this.space, slots, this.space.kind.quadrature) };
  }

  private membraneOf(patch: Patch): Membrane | undefined {
    const conditions = [...patch.conditions.values()];
    if (!patch.isInterface || conditions.length === 0) return undefined;
    const laws = conditions.filter(({ residual }) => tracedRegions([residual]).length > 0);
    if (this.space.kind.isContinuous) {
      const parting = laws[0] ?? conditions.find(({ kind }) => kind !== "value");
      if (!parting) return undefined;
      throw errorAt(
        parting.span,
        `Continuous elements cannot jump at ${patch.names[0]}, so only a value can be prescribed there. discontinuousGalerkin() can take this.`,
      );
    }
    const regions = tracedRegions(laws.map(({ residual }) => residual));
    const sides = new Interface(this.scope, this.space, patch.names[0], patch.facets, regions);
    const fluxes = laws.length > 0 ? sides.fluxesOf(laws) : undefined;
    return {
      patch,
      sides,
      fluxes: new Map(conditions.map(({ field }) => [field, fluxes?.get(field) ?? ZERO])),
    };
  }

  private penaltyFor(balances: readonly Balance[]): InteriorPenalty {
    const { degree } = this.space.kind;
    const strength = this.scheme.penalty ?? 2 * (this.scope.axes.length + 1);
    return new InteriorPenalty(
      this.scope.axes,
      balances,
      this.space.kind.isContinuous ? 0 : strength * degree ** 2,
    );
  }

  /** What some of a field's terms carry out through a wall. They take a `share` of a flux that is prescribed. */
  private outflow(balance: Balance, share: number, wall: Wall, penalty: InteriorPenalty): Expr {
    const { field, flux, counted } = balance;
    const normal = normalOf(this.scope.axes);
    if (!wall.givesFlux(field))
      return this.space.kind.isContinuous
        ? wall.evaluate(inner(flux, normal))
        : penalty.wallFlux(balance, wall);
    const uncounted = inner(
      flux.map((part, axis) => subtract(part, counted[axis])),
      normal,
    );
    return wall.evaluate(add(multiply(share, variable("flux", field)), uncounted));
  }

  /** All that a field's terms carry out through a wall. */
  outflowThrough(wall: Wall, balance: Balance): Expr {
    return this.outflow(balance, 1, wall, this.penaltyFor(this.balances));
  }

  private wallIntegrals(balance: Balance, share: number, penalty: InteriorPenalty): Integral[] {
    const { field } = balance;
    const { isContinuous } = this.space.kind;
    return this.walls.flatMap(({ batch, wall }) => {
      const kind = wall.conditions.get(field)?.kind;
      const isIdle = (isContinuous && kind === "value") || (!wall.isSealed && !kind);
      const outflow = isIdle
        ? ZERO
        : multiply(this.outflow(balance, share, wall, penalty), jet("test", field));
      return {
        batch,
        integrand: isContinuous ? negate(outflow) : subtract(penalty.wallLifts(balance, wall), outflow),
      };
    });
  }

  private faceIntegrals(balance: Balance, share: number, penalty: InteriorPenalty): Integral[] {
    if (this.space.kind.isContinuous || slidingIntegrand(balance, this.scope.axes) === ZERO) return [];
    const parted = new Set(this.membranes.flatMap(({ patch }) => patch.facets));
    this.plainFaces ??= this.space.faces((facet) => !parted.has(facet));
    const faces = [
      { batch: this.plainFaces, fluxes: new Map<string, Expr>() },
      ...this.membranes.map(({ sides, fluxes }) => ({ batch: sides.batch, fluxes })),
    ];
    return faces.map(({ batch, fluxes }) => {
      const jumps = penalty.jumpsOf(this.scope.fields.filter((field) => !fluxes.has(field)));
      const stated = fluxes.get(balance.field);
      const flux = stated ? multiply(share, stated) : penalty.faceFlux(balance, jumps);
      return { batch, integrand: penalty.faceIntegrand(balance, jumps, flux) };
    });
  }

  private integralsFor(
    balance: Balance,
    whole: Balance,
    share: number,
    penalty: InteriorPenalty,
  ): Integral[] {
    const { push, flow } = this.laws[this.balances.indexOf(whole)];
    const isStabilised = this.scheme.isStabilised && !push && !flow;
    return [
      { batch: this.cells, integrand: slidingIntegrand(balance, this.scope.axes) },
      { batch: this.lumps, integrand: localIntegrand(balance) },
      {
        batch: this.cells,
        integrand: isStabilised ? streamlineIntegrand(balance, whole, this.space) : ZERO,
      },
      ...this.wallIntegrals(balance, share, penalty),
      ...this.faceIntegrals(balance, share, penalty),
    ];
  }

  /**
   * The form of some laws, which may hold only some of the model's terms.
   * @param shares By law: how much of a prescribed flux belongs to its terms.
   * @param hasPressure Whether the pressure of a flow acts. Explicit steps leave it out, and project instead.
   */
  formOf(laws: readonly BalanceLaw[], shares: readonly number[], hasPressure: boolean): Form {
    const balances = this.balancesOf(laws);
    const penalty = this.penaltyFor(balances);
    const integrals = balances.flatMap((balance, k) =>
      this.integralsFor(balance, this.balances[k], shares[k], penalty),
    );
    laws.forEach((law, k) => {
      const { flow } = this;
      if (!flow) return;
      if (hasPressure) integrals.push(...(law.flow ? flow.continuity(this.laws[k]) : flow.push(law)));
      integrals.push(...flow.onWalls(law, ({ outside }) => multiply(shares[k], outside?.pressure ?? ZERO)));
    });
    return { integrals, loads: balances.flatMap(({ loads }) => loads) };
  }

  /** Whether a constant can be added to a field with no effect on its equation, reductions over the mesh aside. */
  ignoresLevel(position: number): boolean {
    if (this.laws[position].flow) return !this.flow?.isOpen;
    const balance = this.balances[position];
    const { field, reaction } = balance;
    const sliding = slidingIntegrand(balance, this.scope.axes);
    const terms = [sliding, reaction, ...this.walls.map(({ wall }) => this.outflowOf(balance, wall))];
    return (
      jetsIn(sliding, "field").some(({ name }) => name === field) &&
      this.walls.every(({ wall }) => !wall.values.has(field)) &&
      !terms.some((term) => contains(term, jet("field", field)))
    );
  }

  /** The integrals of one whole equation. */
  equationOf(balance: Balance): Integral[] {
    const law = this.laws[this.balances.indexOf(balance)];
    const pressureOn = ({ wall, outside }: WallPatch): Expr =>
      wall.values.has(law.field) ? variable("field", law.push?.pressure ?? "") : (outside?.pressure ?? ZERO);
    const pushes = this.flow ? [...this.flow.push(law), ...this.flow.onWalls(law, pressureOn)] : [];
    return [...this.integralsFor(balance, balance, 1, this.penaltyFor(this.balances)), ...pushes];
  }

  /** What a whole equation carries out through a wall. */
  outflowOf(balance: Balance, wall: Wall): Expr {
    return this.outflow(balance, 1, wall, this.penaltyFor(this.balances));
  }

  /** What it carries from the near side of an interface to the far one. */
  crossingOf(balance: Balance, patch: Patch): Expr {
    const fluxes = this.membranes.find((membrane) => membrane.patch === patch)?.fluxes;
    const penalty = this.penaltyFor(this.balances);
    return (
      fluxes?.get(balance.field) ??
      penalty.faceFlux(balance, penalty.jumpsOf(this.scope.fields.filter((field) => !fluxes?.has(field))))
    );
  }
}
