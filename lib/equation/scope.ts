import { didYouMean, InputError, listOf } from "../common/errors.js";
import {
  AXIS_DERIVATIVES,
  BUILTINS,
  CONSTANTS,
  DIFFERENTIAL,
  multiplierName,
  writtenDerivative,
} from "./builtins.js";
import { type Complex, IMAGINARY, splitComplex } from "./complex.js";
import { expandDerivatives } from "./differentiate.js";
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
import { assembled, componentNames, type Kind, rankOf, storedComponents } from "./kinds.js";
import type { Definition, ModelText } from "./model-text.js";
import {
  checkCall,
  directionsOf,
  findUnknowns,
  isComplex,
  isDeclared,
  placeIn,
  readSubscript,
  unknownName,
} from "./names.js";
import { integralAlong, isPartial, ONLY_ON_GRIDS } from "./partial-nonlocal.js";
import {
  boundaryIntegral,
  inRegion,
  NO_PLACES,
  ONLY_ON_BOUNDARIES,
  type Places,
  strayWallQuantity,
  trace,
} from "./places.js";
import { type Equation, errorAt, type Infix, type Span, type Syntax, textOf } from "./syntax.js";
import {
  asScalar,
  asShaped,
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
import { nodesOf, rewriter } from "./traverse.js";

/** Names bound to values inside a definition with arguments, or in a limiter. */
export type Bindings = ReadonlyMap<string, Tensor>;

const NO_BINDINGS: Bindings = new Map();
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

/** A model's names on a mesh: turns syntax into scalar expressions, expanding tensors and definitions. */
export class Scope {
  /** The unknowns as the user names them. */
  readonly unknowns: readonly string[];
  /** The real fields that are stored: complex unknowns in two parts, and then any rates that are unknowns too. */
  readonly fields: string[];
  /** The components of a vector: the axes, and any along which nothing varies. */
  readonly directions: readonly string[];
  /** Whether the scheme in use has no integrals along an axis and no convolutions. */
  lacksPartials = false;
  /** The fields that have a `multiplier()`. The scheme adds them once it has read the equations, which cannot hold one. */
  readonly bounded = new Set<string>();
  private readonly rateFields = new Map<string, string>();
  private readonly origins = new WeakMap<Expr, Span>();
  private readonly expanded = new Map<string, Tensor>();
  private expansions = 0;
  /** Drops what stands for a change along a direction that the mesh lacks. */
  private readonly onMesh = rewriter((node) => {
    const along = node.kind === "derivative" ? node.along : hasRole(node, "normal") ? node.name : "t";
    return along === "t" || this.axes.includes(along) ? undefined : ZERO;
  });

  constructor(
    readonly model: ModelText,
    readonly axes: readonly string[],
    /** The power of the first axis in an area: 1 for polar symmetry, 2 for spherical. */
    readonly curvature = 0,
    unknowns?: readonly string[],
    readonly places: Places = NO_PLACES,
  ) {
    const clash = axes.find((axis) => isDeclared(model, axis));
    if (clash)
      throw new InputError(
        `"${clash}" is an axis of the mesh and also a parameter or definition. Rename one of them.`,
      );
    this.directions = directionsOf(model, axes);
    if (model.dimensions && curvature)
      throw new InputError("dimensions: 3 needs straight axes. Use a grid without symmetry.");
    this.unknowns = unknowns ?? findUnknowns(model, axes, places.regions);
    this.fields = this.unknowns.flatMap((name) => this.partsOf(name));
  }

  /** A scope in which only axes, built-ins and bindings have a meaning. */
  static bare(axes: readonly string[] = []): Scope {
    const model: ModelText = {
      equations: [],
      kinds: new Map(),
      parameters: new Map(),
      definitions: new Map(),
      initial: new Set(),
      boundary: new Map(),
    };
    return new Scope(model, axes, 0, []);
  }

  /** The stored fields that the user has named, which leaves out the rates. */
  get shownFields(): string[] {
    return this.unknowns.flatMap((name) => this.partsOf(name));
  }

  /** The stored fields of an unknown or of its rate: two if it is complex, or the components of a vector or tensor. */
  partsOf(name: string): string[] {
    const [, base, rates] = /^(.*?)((?:_t+)?)$/.exec(name) as string[];
    const [own, suffix] = this.model.kinds.has(name) ? [name, ""] : [base, rates];
    const kind = this.model.kinds.get(own);
    if (kind && rankOf(kind))
      return componentNames(kind, this.directions).map((part) => `${own}.${part}${suffix}`);
    return kind === "complex" ? [`re(${own})${suffix}`, `im(${own})${suffix}`] : [name];
  }

  /** The kind of an unknown or of its rate, unless that is a real scalar field. */
  kindOf(name: string): Kind | undefined {
    return this.model.kinds.get(name) ?? this.model.kinds.get(name.replace(/_t+$/, ""));
  }

  /** Whether an unknown, or its rate, is a vector or a tensor. */
  hasComponents(name: string): boolean {
    return rankOf(this.kindOf(name)) > 0;
  }

  /** The stored parts of a vector or tensor, put together. */
  assemble(name: string, parts: readonly Expr[]): Tensor {
    return assembled(this.kindOf(name) as Kind, this.directions, parts);
  }

  /** Text for an unknown, as one expression for each of its stored fields. */
  valuesFor(name: string, syntax: Syntax): readonly Expr[] {
    if (!this.hasComponents(name))
      return this.partsOf(name).length > 1
        ? this.parts(syntax).map((part) => this.withRateFields(part))
        : [this.scalar(syntax)];
    const [value, kind] = [this.tensor(syntax), this.kindOf(name)];
    const shape = Array<number>(rankOf(kind)).fill(this.directions.length);
    if (value === ZERO) return this.partsOf(name).map(() => ZERO);
    return this.placed(syntax.span, () => storedComponents(kind, asShaped(value, shape)));
  }

  /** Whether a stored field has one value for the whole mesh. */
  isUniformField(name: string): boolean {
    const owner = [...this.rateFields].find(([, rate]) => rate === name);
    return owner ? this.isUniformField(owner[0]) : this.model.kinds.get(name) === "uniform";
  }

  /** The stored field that holds another's time derivative, if there is one. */
  rateFieldOf(name: string): string | undefined {
    return this.rateFields.get(name);
  }

  /** Makes a field's time derivative a stored field, and returns it. */
  addRateField(name: string): Expr {
    const rate = [...this.rateFields.values()].includes(name) ? `${name}t` : `${name}_t`;
    this.rateFields.set(name, rate);
    this.fields.push(rate);
    return this.storedValue(rate);
  }

  private storedValue(name: string): Expr {
    return this.isUniformField(name) ? nonlocal("first", variable("field", name)) : variable("field", name);
  }

  /** Takes time derivatives down to bare fields, and puts the stored rates in their place. */
  withRateFields(expr: Expr): Expr {
    const stored = rewriter((node, recur) => {
      if (hasRole(node, "flux")) return variable("flux", this.rateFields.get(node.name) ?? node.name);
      const [operand] = node.args.map(recur);
      // The rate of a uniform unknown is that of each of its copies.
      if (node.kind === "nonlocal" && node.name === "first" && operand.kind === "derivative") return operand;
      const rate =
        node.kind === "derivative" &&
        node.along === "t" &&
        hasRole(operand, "field") &&
        this.rateFields.get(operand.name);
      return rate ? variable("field", rate) : undefined;
    });
    return stored(
      rewriter((node) =>
        node.kind === "derivative" && node.along === "t" ? expandDerivatives(node) : undefined,
      )(expr),
    );
  }

  private complex(syntax: Syntax, bindings: Bindings): Tensor {
    this.expansions = 0;
    return this.expand(syntax, bindings);
  }

  /** The real and imaginary parts of scalar text. */
  parts(syntax: Syntax): Complex {
    return this.placed(syntax.span, () => splitComplex(asScalar(this.complex(syntax, NO_BINDINGS))));
  }

  /** Expands real text of any shape. */
  tensor(syntax: Syntax, bindings: Bindings = NO_BINDINGS): Tensor {
    const real = (part: Expr): Expr => {
      const [re, im] = isComplex(this.model) ? splitComplex(part) : [part, ZERO];
      if (im !== ZERO) throw new ShapeError("This is complex. Take its re(), im(), abs() or arg().");
      return this.rateFields.size > 0 ? this.withRateFields(re) : re;
    };
    return this.placed(syntax.span, () => mapTensor(this.complex(syntax, bindings), real));
  }

  /** Expands text that must be a scalar. */
  scalar(syntax: Syntax, bindings?: Bindings): Expr {
    return this.placed(syntax.span, () => asScalar(this.tensor(syntax, bindings)));
  }

  /** The left side minus the right, if they are vectors or tensors. */
  tensorResidual({ left, right, span }: Equation): Tensor | undefined {
    const sides = [left, right].map((side) => this.complex(side, NO_BINDINGS));
    const shape = sides.find((side) => componentsOf(side).length > 1);
    if (!shape || ![...this.model.kinds.values()].some(rankOf)) return undefined;
    const [first, second] = sides.map((side) => (side === ZERO ? mapTensor(shape, () => ZERO) : side));
    return this.placed(span, () => zipTensors(first, second, subtract));
  }

  /** The kind of the tensors that a matrix equation is for: those whose rates it holds, or else any in it. */
  private kindOfEquation(residual: Tensor): Kind | undefined {
    if (shapeOf(residual).join() !== [this.directions.length, this.directions.length].join())
      return undefined;
    const kindsIn = (exprs: readonly Expr[]): (Kind | undefined)[] =>
      nodesOf(exprs)
        .flatMap((node) =>
          hasRole(node, "field") || hasRole(node, "flux") ? this.kindOf(node.name.split(".")[0]) : [],
        )
        .filter((kind) => rankOf(kind) === 2);
    const parts = componentsOf(residual);
    const moving = kindsIn(nodesOf(parts).filter((node) => node.kind === "derivative" && node.along === "t"));
    const kinds = moving.length > 0 ? moving : kindsIn(parts);
    return kinds.includes("tensor") ? "tensor" : kinds[0];
  }

  /** The left side minus the right: one residual, the two parts of a complex one, or the components of a tensor. */
  residuals(equation: Equation): Expr[] {
    const [{ left, right }, tensor] = [equation, this.tensorResidual(equation)];
    if (tensor) return storedComponents(this.kindOfEquation(tensor), tensor);
    const [[a, b], [c, d]] = [this.parts(left), this.parts(right)];
    return [subtract(a, c), subtract(b, d)].filter((part, k) => part !== ZERO || (k === 0 && b === d));
  }

  /** Refuses an expression if a node passes `test`, with the caret under that node's text. */
  refuseAny(expr: Expr, within: Span, test: (node: Expr) => boolean, message: string): void {
    const node = nodesOf([expr]).find(test);
    if (node) throw this.errorAt(node, within, message);
  }

  /** Refuses a normal, a flux or a one-sided value that stands on no boundary. */
  refuseWallQuantities(expr: Expr, within: Span): void {
    const node = strayWallQuantity(expr);
    if (node) throw this.errorAt(node, within, ONLY_ON_BOUNDARIES);
  }

  /** Refuses what a snapshot cannot hold. */
  refuseUnobservable(expr: Expr, within: Span): void {
    this.refuseWallQuantities(expr, within);
    const advice = "A time derivative cannot be evaluated here. Write out the right side of the equation.";
    this.refuseAny(expr, within, (node) => node.kind === "derivative" && node.along === "t", advice);
  }

  /** An error with the caret under the text that a node came from, or under `within` if that is not known. */
  errorAt(node: Expr, within: Span, message: string): Error {
    const origin = this.origins.get(node);
    if (!origin || origin.label === within.label || origin.label.startsWith("definitions")) {
      return errorAt(origin ?? within, message);
    }
    // Equal expressions are one node, so the origin may be an earlier text that has the same words.
    const start = within.text.indexOf(textOf(origin));
    return errorAt(start < 0 ? within : { ...within, start, end: start + textOf(origin).length }, message);
  }

  private placed<T>(span: Span, build: () => T): T {
    try {
      return build();
    } catch (error) {
      throw error instanceof ShapeError ? errorAt(span, error.message) : error;
    }
  }

  private expand(node: Syntax, bindings: Bindings): Tensor {
    if (++this.expansions > MOST_EXPANSIONS)
      throw errorAt(node.span, "The definitions expand to over a million terms. Simplify them.");
    const whole = this.placed(node.span, () => this.expandNode(node, bindings));
    const result = this.directions === this.axes ? whole : mapTensor(whole, this.onMesh);
    const remember = (part: Expr): void => {
      if (this.origins.has(part)) return;
      if (this.lacksPartials && isPartial(part)) throw errorAt(node.span, ONLY_ON_GRIDS);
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
    const { regions } = this.places;
    if (regions.includes(axis))
      return mapTensor(tensor, (part) => (isUniform(part) ? part : trace(part, axis)));
    if (isScalar(tensor)) {
      const sides = regions.length > 0 ? ` On an interface, name a side: ${listOf(regions, "or")}.` : "";
      throw new ShapeError(`A scalar has no components. For a derivative, write dx(u) or u_x.${sides}`);
    }
    const names = tensor.length === this.axes.length ? this.axes : ["x", "y", "z"].slice(0, tensor.length);
    if (names.includes(axis)) return tensor[names.indexOf(axis)];
    const first = names.find((name) => axis.startsWith(name));
    if (first && !isScalar(tensor[0]))
      return this.component(tensor[names.indexOf(first)], axis.slice(first.length));
    throw new ShapeError(`There is no component "${axis}". The components are ${listOf(names)}.`);
  }

  private lookUp(name: string): Tensor | undefined {
    const kind = this.model.parameters.get(name);
    if (kind) return variable(kind === "number" ? "parameter" : "data", name);
    const definition = this.model.definitions.get(name);
    if (definition?.arguments)
      throw new ShapeError(
        `"${name}" is a function. Call it as ${name}(${definition.arguments.join(", ")}).`,
      );
    if (definition) return this.expandDefinition(name, definition, []);
    if (this.unknowns.includes(name)) {
      const parts = this.partsOf(name).map((part) => this.storedValue(part));
      if (this.hasComponents(name)) return this.assemble(name, parts);
      const [re, im] = parts;
      return im ? add(re, multiply(IMAGINARY, im)) : re;
    }
    if (name === "i" && isComplex(this.model)) return IMAGINARY;
    if (this.axes.includes(name)) return variable("axis", name);
    if (this.places.regions.includes(name)) return inRegion(name);
    if (name === "normal") return this.directions.map((axis) => variable("normal", axis));
    if (name === "identity")
      return this.directions.map((row) => this.directions.map((column) => lift(Number(row === column))));
    return name === "t" ? TIME : undefined;
  }

  private expandName(name: string, span: Span, bindings: Bindings): Tensor {
    const value = this.lookUp(name) ?? CONSTANTS.get(name);
    if (value !== undefined) return typeof value === "number" ? lift(value) : value;
    const subscript = readSubscript(name, this.directions);
    if (subscript && this.model.parameters.get(subscript.base) !== "number") {
      const base = bindings.get(subscript.base) ?? this.lookUp(subscript.base);
      if (base) return subscript.along.reduce((operand, along) => writtenDerivative(operand, along), base);
    }
    const { parameters, definitions } = this.model;
    throw unknownName(
      name,
      span,
      [
        ...bindings.keys(),
        ...this.unknowns,
        ...parameters.keys(),
        ...definitions.keys(),
        ...this.places.regions,
        "pi",
      ],
      this.axes,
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
    const { regions, boundaries } = this.places;
    const [where, known] = [textOf(place.span), [...regions, ...boundaries]];
    if (!known.includes(where)) {
      const all = [...this.axes, ...known];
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
    if (!this.axes.includes(axis))
      throw errorAt(args[1].span, `Limits need an axis, and the mesh has ${listOf(this.axes)}.`);
    if (this.curvature && axis === this.axes[0])
      throw errorAt(
        args[1].span,
        `With symmetry, write integral(e), which weighs by area or volume, or integral(e*(${axis} < 1)) for a part.`,
      );
    const kind = name === "mean" ? name : "integral";
    const limits = args.slice(2).map((limit) => asScalar(this.expand(limit, bindings)));
    return mapTensor(this.expand(args[0], bindings), (part) =>
      this.axes.length === 1 && limits.length === 0
        ? nonlocal(kind, part)
        : integralAlong(kind, part, axis, limits, this.axes),
    );
  }

  private expandCall(call: Syntax & { kind: "call" }, bindings: Bindings): Tensor {
    const { name, span } = call;
    const isValue = (word: string): boolean =>
      bindings.has(word) ||
      isDeclared(this.model, word) ||
      this.unknowns.includes(word) ||
      this.axes.includes(word);
    checkCall(call, this.model, isValue);
    const expandArguments = (): Tensor[] => call.args.map((argument) => this.expand(argument, bindings));
    const definition = this.model.definitions.get(name);
    if (definition?.arguments) return this.expandDefinition(name, definition, expandArguments());
    if (name === "random") return variable("data", `${RANDOM_PREFIX}${span.label} ${span.start}`);
    if (name === "multiplier") {
      const field = textOf(call.args[0].span);
      if (this.bounded.has(field)) return variable("data", multiplierName(field));
      throw errorAt(
        span,
        "multiplier() is a result, which cannot stand in an equation. It takes the name of a field with bounds, as from finiteElement({ bounds: { u: [0, 1] } }).",
      );
    }
    if (name === "others" && !this.places.hasJunctions)
      throw errorAt(span, "others() is for the junctions of a network.");
    const place = placeIn(call);
    if (place && (call.args.length > 2 || this.axes.includes(textOf(place.span))))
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
        DIFFERENTIAL.has(name) ? this.directions : this.axes,
        this.curvature,
      );
    const along = AXIS_DERIVATIVES.get(name) ?? textOf(call.args[1].span);
    if (along !== "t" && !this.directions.includes(along)) {
      throw errorAt(
        span,
        `The mesh has no axis "${along}".${didYouMean(along, this.axes)} Its axes: ${listOf(this.axes)}.`,
      );
    }
    return writtenDerivative(this.expand(call.args[0], bindings), along, call.args[0].kind === "infix");
  }
}
