// What a wall does to the waves of a system: it reflects them, or is open.
import { range } from "../../algebra/weights.js";
import { listOf } from "../../common/errors.js";
import type { BalanceLaw } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { interpreter } from "../../equation/evaluate.js";
import { derivative, type Expr, hasRole, lift, variable, ZERO } from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, rewriter, substitute } from "../../equation/traverse.js";
import type { Wall } from "../grid/wall.js";
import { isSmoothed, pointwiseFlux, type WaveSystem } from "./systems.js";

/** How a system meets one wall. */
export interface WaveWall {
  /** A condition for each of its fields that needs one. */
  readonly conditions: ReadonlyMap<string, Condition>;
  /** If the wall reflects: the sign that each field has in its mirror image. */
  readonly parities?: readonly number[];
  /** The fields of which nothing passes. */
  readonly sealed: readonly string[];
}

/** The search for a mirror tries every choice of signs among this many fields. */
const MOST_SIGNS = 12;
const TRIALS = 6;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * The sets of fields whose change of sign turns a solution into its mirror image, the smallest first. They must also
 * be able to vanish, which a density cannot. The fluxes are compared at a few unrelated values.
 */
function mirrorsOf({ laws, core }: WaveSystem, axis: number): string[][] {
  const leaves = new Map<Expr, number>();
  let trial = 0;
  let factorOf: (field: string) => number = () => 1;
  const fluxes = laws.map((law) =>
    interpreter(pointwiseFlux(law, axis), (leaf) => {
      const rank = leaves.get(leaf) ?? leaves.size + 1;
      leaves.set(leaf, rank);
      return () =>
        (0.3 + 2 * ((rank * (rank + trial) * GOLDEN) % 1)) *
        (hasRole(leaf, "field") ? factorOf(leaf.name) : 1);
    }),
  );
  const isMirror = (odd: readonly string[]): boolean => {
    const verdicts = range(1, TRIALS).flatMap((number) => {
      trial = number;
      const [plain, turned, resting] = [1, -1, 0].map((factor) => {
        factorOf = (field) => (odd.includes(field) ? factor : 1);
        return fluxes.map((flux) => flux());
      });
      if (!plain.every(Number.isFinite)) return [];
      return laws.every(({ field }, k) => {
        const image = odd.includes(field) ? turned[k] : -turned[k];
        return Math.abs(image - plain[k]) <= 1e-9 * Math.abs(plain[k]) && Math.abs(resting[k]) !== Infinity;
      });
    });
    return verdicts.length > 0 && !verdicts.includes(false);
  };
  return range(1, 2 ** Math.min(core.length, MOST_SIGNS) - 1)
    .map((bits) => core.filter((_, k) => k < MOST_SIGNS && bits & (1 << k)))
    .filter(isMirror)
    .sort((a, b) => a.length - b.length);
}

/** The stated conditions of a system's fields. One like dot(m, normal) = 0 goes to the component that it is about here. */
function statedFor(
  { laws }: WaveSystem,
  wall: Wall,
  stated: ReadonlyMap<string, Condition>,
): Map<string, Condition> {
  const facing = rewriter((node) =>
    hasRole(node, "normal")
      ? lift(node.name === wall.stencils.scope.axes[wall.axis] ? wall.sign : 0)
      : undefined,
  );
  return new Map(
    laws.flatMap(({ field }): [string, Condition][] => {
      const condition = stated.get(field);
      if (!condition) return [];
      const residual = facing(condition.residual);
      const meant = contains(residual, variable("field", field))
        ? undefined
        : laws.find((law) => !stated.has(law.field) && contains(residual, variable("field", law.field)));
      const owner = condition.kind === "value" && meant ? meant.field : field;
      return [[owner, { ...condition, field: owner }]];
    }),
  );
}

/** Whether a condition says that a field, or its flux, is zero. */
function isZero(condition: Condition | undefined, kind: "value" | "flux", wall: Wall): boolean {
  if (condition?.kind !== kind) return false;
  const own = variable(kind === "flux" ? "flux" : "field", condition.field);
  return wall.symbolic(substitute(condition.residual, [[own, ZERO]])) === ZERO;
}

function unstated({ field, span }: BalanceLaw, wall: Wall, kind: "value" | "slope"): Condition {
  const own = variable("field", field);
  const residual = kind === "value" ? own : derivative(own, wall.stencils.scope.axes[wall.axis]);
  return { field, kind, residual, span };
}

/** A scalar law keeps the meaning that its wall has under every scheme: `u_x` is no part of `flux(u)`. */
function scalarWall(law: BalanceLaw, wall: Wall, conditions: Map<string, Condition>): WaveWall {
  const condition = conditions.get(law.field);
  const bare = law.terms.some(({ slot, axis }) => slot === "velocity" && axis === wall.axis);
  if (bare && (condition ? condition.kind === "flux" : law.fluxes[wall.axis].drift !== ZERO))
    throw errorAt(
      condition?.span ?? law.span,
      `The flux of ${law.field} through ${wall.name} would leave out its bare derivative. Write all that carries ${law.field} inside div(), or give ${wall.name} a value or a slope.`,
    );
  if (bare && !condition) conditions.set(law.field, unstated(law, wall, "slope"));
  return { conditions, sealed: [] };
}

/** Reads what the stated conditions make of a wall, and adds those that follow. */
export function waveWall(system: WaveSystem, wall: Wall, stated: ReadonlyMap<string, Condition>): WaveWall {
  const { laws, core } = system;
  const conditions = statedFor(system, wall, stated);
  if (laws.length === 1) return scalarWall(laws[0], wall, conditions);
  const isClosed = (field: string): boolean =>
    !conditions.has(field) || isZero(conditions.get(field), "flux", wall);
  const isAtRest = (field: string): boolean => isZero(conditions.get(field), "value", wall);
  const drivers = laws.filter(({ field }) => core.includes(field));
  const mirrors = mirrorsOf(system, wall.axis);
  const pushed = drivers.find(
    (law) =>
      mirrors.length > 0 &&
      mirrors.every((odd) => odd.includes(law.field)) &&
      conditions.get(law.field)?.kind === "flux",
  );
  if (pushed)
    throw errorAt(
      (conditions.get(pushed.field) as Condition).span,
      `flux(${pushed.field}) holds the pressure on ${wall.name}, which the waves decide. Write "${pushed.field} = 0" for a wall that reflects, or "dn(${pushed.field}) = 0" for outflow.`,
    );

  const isSolid = core.every(isClosed);
  /** Whether a wall at which the odd fields rest can meet a field's condition too. */
  const suits = (law: BalanceLaw): boolean =>
    isClosed(law.field) ||
    isAtRest(law.field) ||
    isSmoothed(law) ||
    conditions.get(law.field)?.kind === "slope";
  const isClear = mirrors.length === 1 || mirrors[0]?.length < mirrors[1]?.length;
  const odd = isSolid
    ? isClear && mirrors[0]
    : drivers.every(suits) && mirrors.find((fields) => fields.every(isAtRest));
  if (odd) {
    const even = laws.filter(({ field }) => !odd.includes(field));
    const sealed = even.filter(({ field }) => isClosed(field));
    // Without friction the flow slips along a wall, whatever is asked of it.
    const level = even.filter(
      (law) => sealed.includes(law) || (!isSmoothed(law) && conditions.get(law.field)?.kind === "value"),
    );
    for (const law of level) conditions.set(law.field, unstated(law, wall, "slope"));
    for (const law of laws)
      if (!conditions.has(law.field) && odd.includes(law.field))
        conditions.set(law.field, unstated(law, wall, "value"));
    const parities = laws.map(({ field }) => (odd.includes(field) ? -1 : 1));
    return { conditions, parities, sealed: sealed.map(({ field }) => field) };
  }
  if (!isSolid) {
    for (const law of laws)
      if (!conditions.has(law.field)) conditions.set(law.field, unstated(law, wall, "slope"));
    return { conditions, sealed: [] };
  }
  const isDensity = (law: BalanceLaw): boolean =>
    substitute(pointwiseFlux(law, wall.axis), [[variable("field", law.field), ZERO]]) === ZERO;
  if (drivers.every((law) => isDensity(law) || conditions.has(law.field))) return { conditions, sealed: [] };
  const reflecting =
    mirrors.length > 0
      ? `, ${listOf(
          mirrors.slice(0, 2).map((fields) => `"${fields.map((field) => `${field} = 0`).join('", "')}"`),
          "or",
        )} to reflect them`
      : "";
  throw errorAt(
    drivers[0].span,
    `${listOf(core)} carry waves, which need a condition on ${wall.name}: "dn(${core[0]}) = 0" to let them out${reflecting}, or the values that flow in.`,
  );
}
