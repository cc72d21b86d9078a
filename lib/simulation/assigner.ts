import { didYouMean, InputError, listOf } from "../common/errors.js";
import { type Expr, hasRole } from "../equation/expression.js";
import type { FieldSource, SpatialData } from "../equation/model.js";
import type { Scope } from "../equation/scope.js";
import type { Syntax } from "../equation/syntax.js";
import { nodesOf } from "../equation/traverse.js";
import type { Discretization } from "../space/discretization.js";
import type { Vector } from "../space/system.js";
import { componentsAt } from "./data/components.js";
import { checkFinite, normalized, valuesAt } from "./spatial-data.js";

/** Turns text and data into the values of unknowns, at one state. */
export class Assigner {
  /** @param drawRandom Fills the uses of random() in an expression, afresh for those in the text of a label. */
  constructor(
    private readonly scope: Scope,
    private readonly discretization: Discretization,
    private readonly vector: Vector,
    private readonly t: number,
    private readonly drawRandom: (expr: Expr, afresh?: string) => void,
  ) {}

  /** The names under which values can be given: the unknowns, and those of their rates that are unknowns too. */
  get settable(): string[] {
    const { scope } = this;
    const withRates = (name: string, rate = `${name}_t`): string[] => [
      name,
      ...(scope.fields.includes(scope.partsOf(rate)[0]) ? withRates(rate, `${rate}t`) : []),
    ];
    return scope.unknowns.flatMap((name) => withRates(name));
  }

  /** The values to store when a field is given an expression. */
  storable(field: string, expr: Expr): Float64Array {
    const { discretization, vector, t } = this;
    return (
      discretization.represent?.(field, expr, vector, t) ?? discretization.sample(expr, vector, t).values
    );
  }

  /** The values that a source gives each stored part of an unknown. */
  evaluate(name: string, label: string, source: FieldSource, afresh?: string): [string, Float64Array][] {
    const { discretization, scope } = this;
    const { points } = discretization;
    const parts = scope.partsOf(name);
    const sample = (part: string, expr: Expr, { span }: Syntax): Float64Array => {
      discretization.checkObservable(expr, span);
      this.drawRandom(expr, afresh);
      return checkFinite(label, this.storable(part, expr), points);
    };
    const read = (data: SpatialData): Float64Array[] => {
      if (!scope.hasComponents(name))
        return [valuesAt(label, data, discretization.pointsOf?.(name) ?? points)];
      return componentsAt(name, label, data, scope, (part) => discretization.pointsOf?.(part) ?? points);
    };
    const values =
      "data" in source
        ? read(source.data)
        : scope.valuesFor(name, source.syntax).map((expr, k) => sample(parts[k], expr, source.syntax));
    const stored = scope.kindOf(name) === "unit vector" ? normalized(label, values, points) : values;
    return parts.map((part, k) => {
      const own = stored[k] ?? new Float64Array(points.count);
      if (scope.isUniformField(part) && own.some((value) => value !== own[0]))
        throw new InputError(`${name} is uniform, so ${label} must be one number.`);
      return [part, own];
    });
  }

  /** Gives each field its start. One field's start may use another's. For a constraint it is a guess, and may be missing. */
  initialize(initial: ReadonlyMap<string, FieldSource>): void {
    const { scope, settable } = this;
    const { system } = this.discretization;
    const stray = [...initial.keys()].find((name) => !settable.includes(name));
    if (stray)
      throw new InputError(
        `initial.${stray} is not for any unknown.${didYouMean(stray, settable)} The unknowns are ${listOf(settable)}.`,
      );
    const done = new Set<string>();
    const start = (name: string, path: readonly string[]): void => {
      const source = initial.get(name);
      const isGuess = system.constraints.includes(scope.fields.indexOf(scope.partsOf(name)[0]));
      if (!source && isGuess && path.length === 1) return;
      if (!source)
        throw new InputError(`${name} has no initial value. Give it one, as in initial: { ${name}: 0 }.`);
      for (const node of "syntax" in source ? nodesOf(scope.valuesFor(name, source.syntax)) : []) {
        const used =
          hasRole(node, "field") && settable.find((other) => scope.partsOf(other).includes(node.name));
        if (!used || done.has(used) || !("syntax" in source)) continue;
        if (path.includes(used))
          throw scope.errorAt(node, source.syntax.span, `The initial value of ${used} depends on itself.`);
        start(used, [...path, used]);
      }
      for (const [part, values] of this.evaluate(name, `initial.${name}`, source))
        this.discretization.writeField(this.vector, part, values);
      done.add(name);
    };
    for (const name of settable) if (!done.has(name)) start(name, [name]);
  }
}
