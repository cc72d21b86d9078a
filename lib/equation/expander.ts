import { didYouMean, listOf } from "../common/errors.js";
import {
  AXIS_DERIVATIVES,
  BUILTINS,
  CONSTANTS,
  DIFFERENTIAL,
  multiplierName,
  writtenDerivative,
} from "./builtins.js";
import { IMAGINARY } from "./complex.js";
import {
  add,
  apply,
  divide,
  type Expr,
  hasRole,
  isUniform,
  less,
  lift,
  multiply,
  negate,
  nonlocal,
  select,
  subtract,
  TIME,
  variable,
  ZERO,
} from "./expression.js";
import type { Definition } from "./model-text.js";
import { checkCall, isComplex, isDeclared, placeIn, readSubscript, unknownName } from "./names.js";
import { integralAlong, isPartial, ONLY_ON_GRIDS } from "./partial-nonlocal.js";
import { boundaryIntegral, inRegion, trace } from "./places.js";
import type { Scope } from "./scope.js";
import { errorAt, type Infix, type Span, type Syntax, textOf } from "./syntax.js";
import {
  asScalar,
  componentsOf,
  dot,
  isScalar,
  mapTensor,
  product,
  ShapeError,
  shapeOf,
  type Tensor,
  zipTensors,
} from "./tensor.js";
import { rewriter } from "./traverse.js";

/** Names bound to values inside a definition with arguments, or in a limiter. */
export type Bindings = ReadonlyMap<string, Tensor>;

const RANDOM_PREFIX = "random ";
const MOST_EXPANSIONS = 1e6;

const SCALAR_INFIX: Partial<Record<Infix, (a: Expr, b: Expr) => Expr>> = {
  "^": (a, b) => apply("pow", a, b),
  "<": less,
  ">": (a, b) => less(b, a),
  "<=": (a, b) => apply("lessOrEqual", a, b),
  ">=": (a, b) => apply("lessOrEqual", b, a),
  "==": (a, b) => apply("equal", a, b),
  "!=": (a, b) => apply("not", apply("equal", a, b)),
  and: (a, b) => apply("and", a, b),
  or: (a, b) => apply("or", a, b),
};

/** Whether a node is one use of `random()`, which is a given field of seeded draws. */
export function isRandom(node: Expr): boolean {
  return hasRole(node, "data") && node.name.startsWith(RANDOM_PREFIX);
}

/** Gives the error for a wrong shape the place in the text. */
export function placed<T>(span: Span, build: () => T): T {
  try {
    return build();
  } catch (error) {
    throw error instanceof ShapeError ? errorAt(span, error.message) : error;
  }
}

/** Turns syntax into scalar expressions, expanding tensors and definitions. */
export class Expander {
  /** The text that each node first came from. */
  readonly origins = new WeakMap<Expr, Span>();
  private readonly expanded = new Map<string, Tensor>();
  private expansions = 0;
  /** Drops what stands for a change along a direction that the mesh lacks. */
  private readonly onMesh = rewriter((node) => {
    const along = node.kind === "derivative" ? node.along : hasRole(node, "normal") ? node.name : "t";
    return along === "t" || this.scope.axes.includes(along) ? undefined : ZERO;
  });

  constructor(private readonly scope: Scope) {}

  /** The value of some text, which may be complex. */
  valueOf(syntax: Syntax, bindings: Bindings = new Map()): Tensor {
    this.expansions = 0;
    return this.expand(syntax, bindings);
  }

  private expand(node: Syntax, bindings: Bindings): Tensor {
    if (++this.expansions > MOST_EXPANSIONS)
      throw errorAt(node.span, "The definitions expand to over a million terms. Simplify them.");
    const whole = placed(node.span, () => this.expandNode(node, bindings));
    const result = this.scope.directions === this.scope.axes ? whole : mapTensor(whole, this.onMesh);
    const remember = (part: Expr): void => {
      if (this.origins.has(part)) return;
      if (this.scope.lacksPartials && isPartial(part)) throw errorAt(node.span, ONLY_ON_GRIDS);
      this.origins.set(part, node.span);
      part.args.forEach(remember);
    };
    for (const part of componentsOf(result)) {
      if (part.kind === "constant" && !Number.isFinite(part.value))
        throw errorAt(node.span, `This is ${part.value}, not a finite number.`);
      remember(part);
    }
    return result;
  }

  private expandNode(node: Syntax, bindings: Bindings): Tensor {
    if (node.kind === "number") return lift(node.value);
    if (node.kind === "name")
      return bindings.get(node.name) ?? this.expandName(node.name, node.span, bindings);
    if (node.kind === "call") return this.expandCall(node, bindings);
    const args = node.args.map((argument) => this.expand(argument, bindings));
    const [a, b, c] = args;
    switch (node.kind) {
      case "prefix":
        return node.operator === "-" ? mapTensor(a, negate) : apply("not", asScalar(a));
      case "conditional":
        return zipTensors(b, c, (yes, no) => select(asScalar(a), yes, no));
      case "list":
        if (args.every((item) => shapeOf(item).join() === shapeOf(a).join())) return args;
        throw new ShapeError("The items of a list must all have one shape.");
      case "component":
        return this.component(a, node.axis);
      case "infix": {
        const scalarOperator = SCALAR_INFIX[node.operator];
        if (scalarOperator) return scalarOperator(asScalar(a), asScalar(b));
        if (node.operator === "*") return product(a, b);
        if (node.operator === "/") return mapTensor(a, (part) => divide(part, asScalar(b)));
        return zipTensors(a, b, node.operator === "+" ? add : subtract);
      }
    }
  }

  private component(tensor: Tensor, axis: string): Tensor {
    const { regions } = this.scope.places;
    if (regions.includes(axis))
      return mapTensor(tensor, (part) => (isUniform(part) ? part : trace(part, axis)));
    if (isScalar(tensor)) {
      const sides = regions.length > 0 ? ` On an interface, name a side: ${listOf(regions, "or")}.` : "";
      throw new ShapeError(`A scalar has no components. For a derivative, write dx(u) or u_x.${sides}`);
    }
    const names =
      tensor.length === this.scope.axes.length ? this.scope.axes : ["x", "y", "z"].slice(0, tensor.length);
    if (names.includes(axis)) return tensor[names.indexOf(axis)];
    const first = names.find((name) => axis.startsWith(name));
    if (first && !isScalar(tensor[0]))
      return this.component(tensor[names.indexOf(first)], axis.slice(first.length));
    throw new ShapeError(`There is no component "${axis}". The components are ${listOf(names)}.`);
  }

  private lookUp(name: string): Tensor | undefined {
    const kind = this.scope.model.parameters.get(name);
    if (kind) return variable(kind === "number" ? "parameter" : "data", name);
    const definition = this.scope.model.definitions.get(name);
    if (definition?.arguments)
      throw new ShapeError(
        `"${name}" is a function. Call it as ${name}(${definition.arguments.join(", ")}).`,
      );
    if (definition) return this.expandDefinition(name, definition, []);
    if (this.scope.unknowns.includes(name)) {
      const parts = this.scope.partsOf(name).map((part) => this.scope.storedValue(part));
      if (this.scope.hasComponents(name)) return this.scope.assemble(name, parts);
      const [re, im] = parts;
      return im ? add(re, multiply(IMAGINARY, im)) : re;
    }
    if (name === "i" && isComplex(this.scope.model)) return IMAGINARY;
    if (this.scope.axes.includes(name)) return variable("axis", name);
    if (this.scope.places.regions.includes(name)) return inRegion(name);
    if (name === "normal") return this.scope.directions.map((axis) => variable("normal", axis));
    if (name === "identity")
      return this.scope.directions.map((row) =>
        this.scope.directions.map((column) => lift(Number(row === column))),
      );
    return name === "t" ? TIME : undefined;
  }

  private expandName(name: string, span: Span, bindings: Bindings): Tensor {
    const value = this.lookUp(name) ?? CONSTANTS.get(name);
    if (value !== undefined) return typeof value === "number" ? lift(value) : value;
    const subscript = readSubscript(name, this.scope.directions);
    if (subscript && this.scope.model.parameters.get(subscript.base) !== "number") {
      const base = bindings.get(subscript.base) ?? this.lookUp(subscript.base);
      if (base) return subscript.along.reduce((operand, along) => writtenDerivative(operand, along), base);
    }
    const { parameters, definitions } = this.scope.model;
    throw unknownName(
      name,
      span,
      [
        ...bindings.keys(),
        ...this.scope.unknowns,
        ...parameters.keys(),
        ...definitions.keys(),
        ...this.scope.places.regions,
        "pi",
      ],
      this.scope.axes,
    );
  }

  private expandDefinition(name: string, definition: Definition, args: readonly Tensor[]): Tensor {
    const key = [
      name,
      ...args.map((value) => `${shapeOf(value)}:${componentsOf(value).map((part) => part.id)}`),
    ].join(" ");
    const bindings = new Map(definition.arguments?.map((argument, index) => [argument, args[index]]));
    const value = this.expanded.get(key) ?? this.expand(definition.body, bindings);
    this.expanded.set(key, value);
    return value;
  }

  /** The integral or the mean of something over a region or a boundary. */
  private overPlace(name: string, operand: Tensor, place: Syntax): Tensor {
    const { regions, boundaries } = this.scope.places;
    const [where, known] = [textOf(place.span), [...regions, ...boundaries]];
    if (!known.includes(where)) {
      const all = [...this.scope.axes, ...known];
      throw errorAt(
        place.span,
        `The mesh has no region or boundary "${where}", and no such axis.${didYouMean(where, all)} It has ${listOf(all)}.`,
      );
    }
    const integral = (part: Expr): Expr =>
      regions.includes(where)
        ? nonlocal("integral", select(inRegion(where), part, 0))
        : boundaryIntegral(part, where);
    return mapTensor(operand, (part) => divide(integral(part), name === "mean" ? integral(lift(1)) : 1));
  }

  /** The integral or the mean of something along an axis. */
  private alongAxis({ name, args }: Syntax & { kind: "call" }, bindings: Bindings): Tensor {
    const axis = textOf(args[1].span);
    if (!this.scope.axes.includes(axis))
      throw errorAt(args[1].span, `Limits need an axis, and the mesh has ${listOf(this.scope.axes)}.`);
    if (this.scope.curvature && axis === this.scope.axes[0])
      throw errorAt(
        args[1].span,
        `With symmetry, write integral(e), which weighs by area or volume, or integral(e*(${axis} < 1)) for a part.`,
      );
    const kind = name === "mean" ? name : "integral";
    const limits = args.slice(2).map((limit) => asScalar(this.expand(limit, bindings)));
    return mapTensor(this.expand(args[0], bindings), (part) =>
      this.scope.axes.length === 1 && limits.length === 0
        ? nonlocal(kind, part)
        : integralAlong(kind, part, axis, limits, this.scope.axes),
    );
  }

  private expandCall(call: Syntax & { kind: "call" }, bindings: Bindings): Tensor {
    const { name, span } = call;
    const isValue = (word: string): boolean =>
      bindings.has(word) ||
      isDeclared(this.scope.model, word) ||
      this.scope.unknowns.includes(word) ||
      this.scope.axes.includes(word);
    checkCall(call, this.scope.model, isValue);
    const expandArguments = (): Tensor[] => call.args.map((argument) => this.expand(argument, bindings));
    const definition = this.scope.model.definitions.get(name);
    if (definition?.arguments) return this.expandDefinition(name, definition, expandArguments());
    if (name === "random") return variable("data", `${RANDOM_PREFIX}${span.label} ${span.start}`);
    if (name === "multiplier") {
      const field = textOf(call.args[0].span);
      if (this.scope.bounded.has(field)) return variable("data", multiplierName(field));
      throw errorAt(
        span,
        "multiplier() is a result, which cannot stand in an equation. It takes the name of a field with bounds, as from finiteElement({ bounds: { u: [0, 1] } }).",
      );
    }
    if (name === "others" && !this.scope.places.hasJunctions)
      throw errorAt(span, "others() is for the junctions of a network.");
    const place = placeIn(call);
    if (place && (call.args.length > 2 || this.scope.axes.includes(textOf(place.span))))
      return this.alongAxis(call, bindings);
    if (place) return this.overPlace(name, this.expand(call.args[0], bindings), place);
    // As on paper, dot(a, grad(v)) is the derivative of v along a, though grad(v) has a row for each component.
    if (name === "dot" && call.args[1].kind === "call" && call.args[1].name === "grad") {
      const [direction, slopes] = expandArguments();
      if (shapeOf(direction).length === 1 && shapeOf(slopes).length > 1) return dot(slopes, direction);
    }
    const builtin = BUILTINS.get(name);
    if (builtin)
      return builtin.expand(
        expandArguments(),
        DIFFERENTIAL.has(name) ? this.scope.directions : this.scope.axes,
        this.scope.curvature,
      );
    const along = AXIS_DERIVATIVES.get(name) ?? textOf(call.args[1].span);
    if (along !== "t" && !this.scope.directions.includes(along)) {
      throw errorAt(
        span,
        `The mesh has no axis "${along}".${didYouMean(along, this.scope.axes)} Its axes: ${listOf(this.scope.axes)}.`,
      );
    }
    return writtenDerivative(this.expand(call.args[0], bindings), along, call.args[0].kind === "infix");
  }
}
