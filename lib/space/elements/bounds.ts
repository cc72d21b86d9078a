import { didYouMean, formatNumber, InputError, listOf } from "../../common/errors.js";
import { entriesOf, refuse } from "../../common/options.js";
import { type BalanceLaw, isTimeDerivative } from "../../equation/balance.js";
import { multiplierName } from "../../equation/builtins.js";
import { dependsOnState, type Expr, lift, Trait, variable, ZERO } from "../../equation/expression.js";
import { parseExpression } from "../../equation/parse.js";
import { errorAt, type Span, type Syntax } from "../../equation/syntax.js";
import { contains, nodesOf } from "../../equation/traverse.js";
import type { Bounded, Vector } from "../system.js";
import type { Assembler } from "./assembler.js";
import type { Pins } from "./pins.js";

/** A given value may miss a bound by this part of the field's size, as sin(pi) misses zero. */
const ROUND_OFF = 1e-12;

/** The bounds of one field, as plain data. An infinite end is left out. */
export interface FieldBounds {
  readonly field: string;
  readonly ends: readonly (number | Syntax | undefined)[];
}

/** Checks the `bounds` of a scheme, as far as that needs no model. */
export function readBounds(given: Readonly<Record<string, unknown>> | undefined): FieldBounds[] {
  if (Array.isArray(given)) refuse("bounds", "an object that names the fields, such as { u: [0, 1] }", given);
  return entriesOf("bounds", given).map(([field, pair]) => {
    const label = `bounds.${field}`;
    const isEnd = (end: unknown): boolean =>
      typeof end === "string" || (typeof end === "number" && !Number.isNaN(end));
    if (!Array.isArray(pair) || pair.length !== 2 || !isEnd(pair[0]) || !isEnd(pair[1]))
      return refuse(label, "a pair [lower, upper] of numbers or texts, such as [0, Infinity]", pair);
    const [lower, upper] = pair as (number | string)[];
    if (lower === Infinity || upper === -Infinity || (pair.every(Number.isFinite) && lower > upper))
      throw new InputError(
        `${label} leaves no room: it runs from ${lower} to ${upper}. Give [lower, upper].`,
      );
    const ends = [lower, upper].map((end) =>
      typeof end === "string" ? parseExpression(end, label) : Number.isFinite(end) ? end : undefined,
    );
    return { field, ends };
  });
}

/** The bounds on the nodal values of a model's fields. */
export class ElementBounds implements Bounded {
  /** The positions of the bounded fields. */
  readonly fields: readonly number[];
  readonly evolving: readonly string[];
  /** Their formulas. */
  readonly expressions: readonly Expr[];
  private readonly ends = new Map<number, (Expr | undefined)[]>();
  private readonly counter: Float64Array;
  private readonly known = new Map<number, { version: number; t: number; values: Float64Array[] }>();

  /** @param checkFormula Refuses what cannot be evaluated over the mesh. */
  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    readonly laws: readonly BalanceLaw[],
    given: readonly FieldBounds[],
    checkFormula: (expr: Expr, span: Span) => void,
  ) {
    const { scope, heap } = assembler;
    const formulaOf = (end: number | Syntax): Expr => {
      if (typeof end === "number") return lift(end);
      const expr = scope.scalar(end);
      if (dependsOnState(expr))
        throw errorAt(
          end.span,
          "A bound can hold only coordinates, t and parameters. To bound a difference of fields, make that an unknown.",
        );
      checkFormula(expr, end.span);
      return expr;
    };
    for (const { field, ends } of given) {
      this.checkField(field);
      this.ends.set(
        scope.fields.indexOf(field),
        ends.map((end) => (end === undefined ? end : formulaOf(end))),
      );
    }
    this.fields = [...this.ends.keys()];
    this.evolving = this.fields.flatMap((field) => (laws[field].mass === ZERO ? [] : laws[field].field));
    this.expressions = [...this.ends.values()].flat().filter((end) => end !== undefined);
    this.counter = heap.view(heap.named("bound iterations", 1), 1);
    for (const field of this.fields) {
      scope.bounded.add(scope.fields[field]);
      this.multipliersOf(field);
    }
  }

  private checkField(name: string): void {
    const { scope } = this.assembler;
    if (!scope.unknowns.includes(name))
      throw new InputError(
        `bounds.${name} is not for any unknown.${didYouMean(name, scope.unknowns)} The unknowns are ${listOf(scope.unknowns)}.`,
      );
    const holdsRate = (expr: Expr): boolean =>
      nodesOf([expr]).some((node) => isTimeDerivative(node) && contains(node, variable("field", name)));
    // Such a rate has been replaced by the right side of the field's equation, which knows nothing of the bounds.
    const isRateShared =
      this.laws.some(({ field, mass }) => field === name && mass !== ZERO) &&
      this.laws.some(({ field, written }) =>
        field === name
          ? nodesOf([written]).some((node) => node.kind === "nonlocal" && holdsRate(node))
          : holdsRate(written),
      );
    const obstacles = {
      "it is complex": !scope.fields.includes(name),
      "it is uniform": scope.isUniformField(name),
      "it has a second time derivative, and nothing says how it would rebound": scope.rateFieldOf(name),
      "a uniform unknown holds a constraint, which the bounds would upset. Write that unknown out with integral() or mean()":
        this.laws.some(({ held }) => held),
      "its time derivative stands in another equation or in an integral. Make the conserved sum an unknown instead":
        isRateShared,
    };
    for (const [reason, holds] of Object.entries(obstacles))
      if (holds) throw new InputError(`${name} cannot have bounds: ${reason}.`);
  }

  get iterations(): number {
    return this.counter[0];
  }

  set iterations(count: number) {
    this.counter[0] = count;
  }

  /** Where a field's multipliers are kept. */
  multipliersOf(field: number): Float64Array {
    return this.assembler.values("data", multiplierName(this.assembler.scope.fields[field]));
  }

  private describe(node: number, t: number): string {
    const { axes, coordinates } = this.assembler.space;
    const place = axes.map(({ name }, axis) => `${name} = ${formatNumber(coordinates[axis][node])}`);
    return [...place, ...(t === 0 ? [] : [`t = ${formatNumber(t)}`])].join(", ");
  }

  /** A field's lower and upper bounds at its nodes. The assembler must be bound to the time. */
  at(field: number, t: number): Float64Array[] {
    const { assembler } = this;
    const { version } = assembler.heap;
    const [ends, known] = [this.ends.get(field) ?? [], this.known.get(field)];
    const moves = ends.some((end) => end && end.traits & Trait.time);
    if (known?.version === version && (known.t === t || !moves)) return known.values;
    const values = [-Infinity, Infinity].map((open, k) => {
      const end = ends[k];
      return end ? assembler.samplesOf(end).values : new Float64Array(assembler.space.count).fill(open);
    });
    const [lower, upper] = values;
    const size = Math.max(
      ...values.map((all) =>
        all.reduce((most, end) => (Number.isFinite(end) ? Math.max(most, Math.abs(end)) : most), 0),
      ),
    );
    lower.forEach((end, node) => {
      if (end - upper[node] <= ROUND_OFF * size) return void (lower[node] = Math.min(end, upper[node]));
      throw new InputError(
        `bounds.${assembler.scope.fields[field]} leaves no room at ${this.describe(node, t)}: it runs from ${formatNumber(end)} to ${formatNumber(upper[node])}.`,
      );
    });
    this.known.set(field, { version, t, values });
    return values;
  }

  /** Moves a field into its bounds. Unless it is a guess, more than round-off is refused. */
  confine(vector: Vector, field: number, t: number, isGuess: boolean): void {
    const { assembler } = this;
    assembler.bind(vector, t);
    const [lower, upper] = this.at(field, t);
    const values = assembler.vectors.valuesOf(vector, field);
    let size: number | undefined;
    for (let node = 0; node < values.length; node++) {
      const value = values[node];
      if (!(value < lower[node] || value > upper[node])) continue;
      const [side, bound] =
        value < lower[node] ? ["below its lower", lower[node]] : ["above its upper", upper[node]];
      size ??= values.reduce((most, other) => Math.max(most, Math.abs(other)), 0);
      if (!isGuess && Math.abs(value - bound) > ROUND_OFF * Math.max(size, Math.abs(bound))) {
        const name = assembler.scope.fields[field];
        const [what, fix] = this.pins.among([field]).includes(node)
          ? [`The wall value of ${name}`, "Change the boundary condition or the bounds."]
          : [name, "Give it values within the bounds, with clamp() if need be."];
        throw new InputError(
          `${what} is ${formatNumber(value)} at ${this.describe(node, t)}, ${formatNumber(Math.abs(value - bound), 3)} ${side} bound of ${formatNumber(bound)}. ${fix}`,
        );
      }
      values[node] = bound;
    }
  }

  /** Confines a state that has been given. The values of a constraint are only a guess. */
  admit(vector: Vector, t: number): void {
    for (const field of this.fields) this.confine(vector, field, t, this.laws[field].mass === ZERO);
  }
}
