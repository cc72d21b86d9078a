// Gives the names in a difference formula their meaning under a model.
import { didYouMean, listOf } from "../common/errors.js";
import { AXIS_DERIVATIVES, CONSTANTS } from "./builtins.js";
import { type DifferenceText, type Indexed, indexedOf, TIME_INDEX } from "./difference-text.js";
import { isSmoothFormula, expandDerivatives } from "./differentiate.js";
import { type Bindings, isRandom } from "./expander.js";
import { add, type Expr, extension, hasRole, multiply, TIME, Trait, variable } from "./expression.js";
import type { Definition } from "./model-text.js";
import { isDeclared } from "./names.js";
import type { Scope } from "./scope.js";
import { type Equation, errorAt, type Span, type Syntax, textOf } from "./syntax.js";
import { componentsOf, mapTensor, type Tensor } from "./tensor.js";
import { nodesOf, rewriter } from "./traverse.js";

/** A field at a time level, where 1 is the new one, and at some steps from the point along each axis. */
export interface Load {
  readonly field: string;
  readonly level: number;
  readonly offsets: readonly number[];
  /** Whether it is a parameter that varies, rather than an unknown. Its offsets may then be halves. */
  readonly isGiven?: boolean;
}

/** The leaf that stands for a load. */
export function loadLeaf(load: Load): Expr {
  const key = `difference ${load.field} ${load.level} ${load.offsets}`;
  return extension(key, load, load.isGiven ? Trait.space : Trait.space | Trait.state);
}

/** The load that a node stands for, if any. */
export function loadOf(node: Expr): Load | undefined {
  return node.kind === "extension" && node.key.startsWith("difference ") ? (node.payload as Load) : undefined;
}

/** The leaf for the step along an axis, or along "t". */
export const stepAlong = (axis: string): Expr => variable("parameter", `step ${axis}`);

/** An expression as it reads some levels later and some steps further on. Bare fields are placed there. */
export function moved(expr: Expr, axes: readonly string[], level: number, offsets: readonly number[]): Expr {
  return rewriter((node) => {
    if (node === TIME) return add(node, multiply(level, stepAlong("t")));
    if (hasRole(node, "axis"))
      return add(node, multiply(offsets[axes.indexOf(node.name)], stepAlong(node.name)));
    if (hasRole(node, "field")) return loadLeaf({ field: node.name, level, offsets });
    if (hasRole(node, "data")) return loadLeaf({ field: node.name, level: 0, offsets, isGiven: true });
    const load = loadOf(node);
    return (
      load &&
      loadLeaf({
        ...load,
        level: load.isGiven ? 0 : load.level + level,
        offsets: load.offsets.map((steps, axis) => steps + offsets[axis]),
      })
    );
  })(expr);
}

/** Expands the sides of difference formulas into expressions in loads, with levels as they are written. */
export class DifferenceExpander {
  /** The formulas that give fields. */
  readonly updates: Equation[] = [];
  /** Those that give a value on the way: a name of the scheme's own, or a field half a step on. */
  private readonly stages: { head: Indexed; formula: Equation }[] = [];
  private readonly steps: Map<string, Expr>;
  private readonly used = new Set<Equation>();
  private readonly open: (Definition | Equation)[] = [];

  constructor(
    private readonly text: DifferenceText,
    private readonly scope: Scope,
  ) {
    const { axes } = scope;
    // One-dimensional texts call the spacing dx, whatever the axis is called.
    this.steps = new Map([
      ["dx", stepAlong(axes[0])],
      ...["t", ...axes].map((axis) => [`d${axis}`, stepAlong(axis)] as const),
    ]);
    for (const [name, { body }] of text.definitions)
      if (this.isKnown(name) || this.steps.has(name))
        throw errorAt(body.span, `"${name}" already has a meaning here. Give this definition another name.`);
    for (const formula of text.formulas) {
      const head = indexedOf(formula.left);
      const isBetween = (head?.shifts.get(TIME_INDEX) ?? 0) % 1 !== 0;
      if (!head || (this.isKnown(head.name) && !isBetween)) this.updates.push(formula);
      else if (this.stageOf(head))
        throw errorAt(formula.left.span, `This is a second formula for ${head.name}.`);
      else this.stages.push({ head, formula });
    }
  }

  /** A formula for a value on the way that nothing has read so far. */
  get unused(): Equation | undefined {
    return this.stages.find(({ formula }) => !this.used.has(formula))?.formula;
  }

  private isKnown(name: string): boolean {
    const { fields, axes, model } = this.scope;
    return name === "t" || fields.includes(name) || axes.includes(name) || isDeclared(model, name);
  }

  private stageOf({ name, shifts }: Indexed): { head: Indexed; formula: Equation } | undefined {
    return this.stages.find(
      ({ head }) =>
        head.name === name &&
        head.shifts.size === shifts.size &&
        [...head.shifts].every(([letter, shift]) => ((shifts.get(letter) ?? NaN) - shift) % 1 === 0),
    );
  }

  /** One side of a formula. */
  side(syntax: Syntax): Expr {
    return this.scope.scalar(...this.bound(syntax, new Map(), true));
  }

  private within(
    owner: Definition | Equation,
    span: Span,
    body: Syntax,
    bindings: Bindings,
    isPlaced: boolean,
  ): Tensor {
    if (this.open.includes(owner))
      throw errorAt(span, "This is defined by itself. The definitions go round in a circle.");
    this.open.push(owner);
    const value = this.scope.tensor(...this.bound(body, bindings, isPlaced));
    this.open.pop();
    return value;
  }

  /**
   * Syntax in which a bound name takes the place of everything that the model's own expander cannot read.
   * @param isPlaced Whether every field must have its indices.
   */
  private bound(root: Syntax, given: Bindings, isPlaced: boolean): [Syntax, Bindings] {
    const bindings = new Map(given);
    const visit = (node: Syntax): Syntax => {
      const value = this.meaningOf(node, given, isPlaced);
      if (!value) return { ...node, args: node.args.map(visit) };
      const name = `#${bindings.size}`;
      bindings.set(name, value);
      return { kind: "name", name, span: node.span, args: [] };
    };
    return [visit(root), bindings];
  }

  private meaningOf(node: Syntax, bindings: Bindings, isPlaced: boolean): Tensor | undefined {
    if (node.kind !== "name" && node.kind !== "call") return undefined;
    const { name, span } = node;
    const indexed = indexedOf(node);
    if (indexed) return this.indexedValue(indexed, span, bindings);
    if (node.kind === "name" && bindings.has(name)) return undefined;
    const example = `${name}[${[TIME_INDEX, ...this.text.indices].join(", ")}]`;
    if (node.kind === "call" && this.scope.fields.includes(name) && node.args.length > 1)
      throw errorAt(span, `Indices go in square brackets, as in ${example}.`);
    if (node.kind === "call" && isPlaced && AXIS_DERIVATIVES.has(name))
      throw errorAt(
        span,
        `In a difference formula ${name} is the step. For a product, write ${name}*(...); for a derivative, its difference.`,
      );
    if (node.kind === "name" && this.steps.has(name)) {
      if (!this.isKnown(name)) return this.steps.get(name);
      if (isPlaced)
        throw errorAt(
          span,
          `${name} is the step here, but the model has that name too. Rename it in the model.`,
        );
    }
    const value =
      this.definedValue(node, bindings, isPlaced) ??
      (node.kind === "name" ? this.plainValue(name, span) : undefined);
    if (value && isPlaced && nodesOf(componentsOf(value)).some((part) => hasRole(part, "field")))
      throw errorAt(
        span,
        `Say when and where this is taken, as in ${node.kind === "name" ? example : "u[n, j]"}.`,
      );
    return value;
  }

  private definedValue(
    node: Syntax & { name: string },
    bindings: Bindings,
    isPlaced: boolean,
  ): Tensor | undefined {
    const definition = this.text.definitions.get(node.name) ?? this.scope.model.definitions.get(node.name);
    if (!definition) return undefined;
    const names = definition.arguments ?? [];
    if (names.length !== node.args.length)
      throw errorAt(
        node.span,
        names.length > 0
          ? `"${node.name}" is a function. Call it as ${node.name}(${names.join(", ")}).`
          : `"${node.name}" is a value, not a function. For a product, write ${node.name}*(...).`,
      );
    const args = node.args.map((argument) => this.scope.tensor(...this.bound(argument, bindings, isPlaced)));
    const value = this.within(
      definition,
      node.span,
      definition.body,
      new Map(names.map((name, k) => [name, args[k]])),
      false,
    );
    return mapTensor(value, (part) => this.pointwise(part, node.span));
  }

  private plainValue(name: string, span: Span): Tensor {
    const { fields, model } = this.scope;
    if (fields.includes(name)) return variable("field", name);
    if (!this.isKnown(name) && !CONSTANTS.has(name) && !name.includes("_")) {
      const stage = this.stages.find(({ head }) => head.name === name);
      if (stage) throw errorAt(span, `Say where this is taken, as in ${textOf(stage.formula.left.span)}.`);
      if (name === TIME_INDEX || this.text.indices.includes(name))
        throw errorAt(
          span,
          `${name} is an index, and stands only in square brackets. Write t for the time, and ${this.scope.axes[0]} for the place.`,
        );
      const known = [
        ...this.text.definitions.keys(),
        ...model.parameters.keys(),
        ...model.definitions.keys(),
      ];
      throw errorAt(
        span,
        `Unknown name "${name}".${didYouMean(name, known)} Define it in the scheme, as in definitions: { ${name}: "..." }, or make it a parameter of the model. The steps are ${listOf(this.steps.keys())}.`,
      );
    }
    return mapTensor(this.scope.tensor({ kind: "name", name, span, args: [] }), (part) =>
      this.pointwise(part, span),
    );
  }

  /** An expression without derivatives of formulas. It refuses what cannot be computed from values at points. */
  pointwise(expr: Expr, span: Span): Expr {
    return rewriter((node) => {
      if (node.kind === "derivative" && !nodesOf([node]).some(loadOf) && isSmoothFormula(node))
        return expandDerivatives(node);
      if (node.kind === "derivative")
        throw errorAt(
          span,
          "A difference formula holds no derivative. Write it as a difference, such as (u[n, j+1] - u[n, j-1])/(2*dx).",
        );
      if (
        node.kind === "nonlocal" ||
        isRandom(node) ||
        (node.kind === "extension" && !loadOf(node)) ||
        hasRole(node, "normal") ||
        hasRole(node, "flux")
      )
        throw errorAt(
          span,
          "A difference formula can hold only values at points: no integral, mean, extreme, flux, dirac() or random().",
        );
      return undefined;
    })(expr);
  }

  private indexedValue(indexed: Indexed, span: Span, bindings: Bindings): Tensor {
    const { name, shifts } = indexed;
    const { axes, fields } = this.scope;
    const stage = this.stageOf(indexed);
    const shiftOf = (letter: string): number =>
      (shifts.get(letter) ?? 0) - (stage?.head.shifts.get(letter) ?? 0);
    const other = !stage && !this.isKnown(name) && this.stages.find(({ head }) => head.name === name);
    if (other)
      throw errorAt(
        span,
        `${name} is given only as ${textOf(other.formula.left.span)}, and at whole steps from there.`,
      );
    if (!stage && !this.isKnown(name) && !this.text.definitions.has(name) && !bindings.has(name))
      throw errorAt(
        span,
        `The model has no field "${name}".${didYouMean(name, fields)} It has ${listOf(fields)}.`,
      );
    if (stage) this.used.add(stage.formula);
    const value = stage
      ? this.within(stage.formula, span, stage.formula.right, new Map(), true)
      : this.scope.tensor(...this.bound({ kind: "name", name, span, args: [] }, bindings, false));
    if (nodesOf(componentsOf(value)).some((node) => hasRole(node, "field"))) {
      const letters = [TIME_INDEX, ...this.text.indices];
      if (shifts.size < letters.length)
        throw errorAt(
          span,
          `${name} needs the time level and the place, as in ${name}[${letters.join(", ")}].`,
        );
      if (letters.some((letter) => shiftOf(letter) % 1 !== 0))
        throw errorAt(
          span,
          `${name} has values only at whole steps. Take the mean of two, or add a formula that has this on its left.`,
        );
    }
    const result = mapTensor(value, (part) =>
      moved(part, axes, shiftOf(TIME_INDEX), this.text.indices.map(shiftOf)),
    );
    const isBetween = (load?: Load): boolean =>
      load !== undefined && !load.isGiven && [load.level, ...load.offsets].some((steps) => steps % 1 !== 0);
    if (nodesOf(componentsOf(result)).some((node) => isBetween(loadOf(node))))
      throw errorAt(span, "This reads a field between its points. Take the mean of two values.");
    return result;
  }
}
