// Finite volumes for a model that holds conservation laws.
import { InputError } from "../../common/errors.js";
import { along } from "../../compile/ir.js";
import { type BalanceLaw, withTerms } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { add, type Expr, multiply, sum, variable, weightedSum, ZERO } from "../../equation/expression.js";
import type { Axis } from "../../mesh/grid.js";
import type { Drift } from "../grid/faces.js";
import type { GridMethod, RateContext } from "../grid/method.js";
import type { Stencils } from "../grid/stencils.js";
import type { Wall } from "../grid/wall.js";
import { RiemannFaces, waveFlux } from "./riemann.js";
import type { FiniteVolumeScheme } from "./scheme.js";
import { type WaveSystem, withWaves } from "./systems.js";
import { type WaveWall, waveWall } from "./wave-walls.js";
import { WENO_REACH } from "./weno.js";

/** A law's right side, given the law without its waves and what those carry through faces. */
export type SideWithWaves = (law: BalanceLaw, context: RateContext, waves?: [BalanceLaw, Drift]) => Expr;

const withoutWaves = (law: BalanceLaw): BalanceLaw =>
  withTerms(
    law,
    law.terms.filter(({ isWave }) => !isWave),
    law.fluxes.length,
  );

/** Gives the waves of some systems a Riemann flux, and leaves all other terms to the usual method. */
export class WaveVolumes implements GridMethod {
  readonly centring = "cells";
  readonly order = 2;
  readonly isLimited: boolean;
  readonly reach?: number;
  readonly implicitCost?: number;
  readonly laws: BalanceLaw[];
  private readonly walls = new Map<Wall, WaveWall[]>();
  /** The fields of a system share most of their fluxes, so these are written once for all of them. */
  private readonly written = new WeakMap<readonly BalanceLaw[], Map<string, Expr[]>>();

  constructor(
    private readonly scheme: FiniteVolumeScheme,
    private readonly systems: readonly WaveSystem[],
    laws: readonly BalanceLaw[],
    axes: readonly Axis[],
    private readonly usual: SideWithWaves,
  ) {
    if (scheme.isWeno && axes[0].curvature)
      throw new InputError(
        "WENO reconstruction needs straight axes. On a grid with symmetry, use a limiter.",
      );
    this.isLimited = scheme.drift === "positive";
    if (scheme.isWeno) this.reach = WENO_REACH;
    // Implicit steps longer than a wave takes to cross a cell would ring at every shock.
    if (systems.some(({ isInviscid }) => isInviscid)) this.implicitCost = Infinity;
    this.laws = laws.map((law) => (this.systemOf(law) ? withWaves(law, axes) : law));
  }

  private systemOf({ field }: BalanceLaw): WaveSystem | undefined {
    return this.systems.find(({ laws }) => laws.some((law) => law.field === field));
  }

  closeWall(
    wall: Wall,
    stated: ReadonlyMap<string, Condition>,
    close: (conditions: ReadonlyMap<string, Condition>) => void,
  ): void {
    const met = this.systems.map((system) => waveWall(system, wall, stated));
    this.walls.set(wall, met);
    const others = [...stated].filter(
      ([field]) => !this.systems.some(({ laws }) => laws.some((law) => law.field === field)),
    );
    close(new Map([...others, ...met.flatMap(({ conditions }) => [...conditions])]));
    for (const field of met.flatMap(({ sealed }) => sealed))
      wall.closures.set(field, { ...wall.closureOf(field), flux: ZERO });
  }

  /** @param laws Those of the model, or of a part of it. */
  private faces(
    system: WaveSystem,
    laws: readonly BalanceLaw[],
    axis: number,
    stencils: Stencils,
  ): RiemannFaces {
    const own = laws.filter((law) => this.systemOf(law) === system);
    const isWhole = own.every(({ terms }) => terms.every(({ weight = 1 }) => weight === 1));
    return new RiemannFaces(own, axis, stencils, this.scheme, system.isInviscid && isWhole);
  }

  rightSide(law: BalanceLaw, context: RateContext): Expr {
    const system = this.systemOf(law);
    if (!system) return this.usual(law, context);
    const { laws, stencils } = context;
    const rest = withoutWaves(law);
    if (context.isSketch) return add(this.usual(rest, context), this.damping(law, system, context));
    const known = this.written.get(laws) ?? new Map<string, Expr[]>();
    this.written.set(laws, known);
    const number = this.systems.indexOf(system);
    const through = (axis: number, place: string, write: (faces: RiemannFaces) => Expr[]): Expr => {
      if (waveFlux(law, axis) === ZERO) return ZERO;
      const key = `${number} ${axis} ${place}`;
      const fluxes = known.get(key) ?? write(this.faces(system, laws, axis, stencils));
      known.set(key, fluxes);
      return fluxes[system.laws.findIndex(({ field }) => field === law.field)];
    };
    const drift: Drift = {
      throughFace: (axis) => through(axis, "", (faces) => faces.throughFace()),
      throughWall: (wall) =>
        through(wall.axis, wall.name, (faces) =>
          faces.throughWall(wall, this.walls.get(wall)?.[number].parities),
        ),
    };
    return this.usual(law, context, [rest, drift]);
  }

  /** The diffusion of the first-order scheme, with its speeds held fixed. Its Gerschgorin discs are those of upwinding. */
  private damping(law: BalanceLaw, system: WaveSystem, { laws, stencils }: RateContext): Expr {
    const own = variable("field", law.field);
    return sum(
      law.fluxes.map((_, axis) => {
        if (waveFlux(law, axis) === ZERO) return ZERO;
        const speed = stencils.stage(this.faces(system, laws, axis, stencils).topSpeed, stencils.layout.box);
        const bend = weightedSum([0.5, -1, 0.5], (k) => stencils.sample(own, along(axis, 2 * k - 2)));
        return multiply(
          multiply(speed, stencils.sample(law.mass)),
          multiply(bend, 1 / stencils.spacing(axis)),
        );
      }),
    );
  }
}
