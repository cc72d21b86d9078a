import { InputError } from "../common/errors.js";
import { type Complex, splitComplex } from "./complex.js";
import { expandDerivatives } from "./differentiate.js";
import { type Bindings, Expander, placed } from "./expander.js";
import { type Expr, hasRole, nonlocal, subtract, variable, ZERO } from "./expression.js";
import { assembled, componentNames, type Kind, rankOf, storedComponents } from "./kinds.js";
import type { ModelText } from "./model-text.js";
import { directionsOf, findUnknowns, isComplex, isDeclared } from "./names.js";
import { NO_PLACES, ONLY_ON_BOUNDARIES, type Places, strayWallQuantity } from "./places.js";
import { type Equation, errorAt, type Span, type Syntax, textOf } from "./syntax.js";
import {
  asScalar,
  asShaped,
  componentsOf,
  mapTensor,
  ShapeError,
  shapeOf,
  type Tensor,
  zipTensors,
} from "./tensor.js";
import { nodesOf, rewriter } from "./traverse.js";

/** A model's names on a mesh: its unknowns, the fields that store them, and the meaning of text. */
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
  private readonly expander = new Expander(this);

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
    return placed(syntax.span, () => storedComponents(kind, asShaped(value, shape)));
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

  /** A stored field as it is read: a uniform one at its first point. */
  storedValue(name: string): Expr {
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

  /** The real and imaginary parts of scalar text. */
  parts(syntax: Syntax): Complex {
    return placed(syntax.span, () => splitComplex(asScalar(this.expander.valueOf(syntax))));
  }

  /** Expands real text of any shape. */
  tensor(syntax: Syntax, bindings?: Bindings): Tensor {
    const real = (part: Expr): Expr => {
      const [re, im] = isComplex(this.model) ? splitComplex(part) : [part, ZERO];
      if (im !== ZERO) throw new ShapeError("This is complex. Take its re(), im(), abs() or arg().");
      return this.rateFields.size > 0 ? this.withRateFields(re) : re;
    };
    return placed(syntax.span, () => mapTensor(this.expander.valueOf(syntax, bindings), real));
  }

  /** Expands text that must be a scalar. */
  scalar(syntax: Syntax, bindings?: Bindings): Expr {
    return placed(syntax.span, () => asScalar(this.tensor(syntax, bindings)));
  }

  /** The left side minus the right, if they are vectors or tensors. */
  tensorResidual({ left, right, span }: Equation): Tensor | undefined {
    const sides = [left, right].map((side) => this.expander.valueOf(side));
    const shape = sides.find((side) => componentsOf(side).length > 1);
    if (!shape || ![...this.model.kinds.values()].some(rankOf)) return undefined;
    const [first, second] = sides.map((side) => (side === ZERO ? mapTensor(shape, () => ZERO) : side));
    return placed(span, () => zipTensors(first, second, subtract));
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
    const origin = this.expander.origins.get(node);
    if (!origin || origin.label === within.label || origin.label.startsWith("definitions")) {
      return errorAt(origin ?? within, message);
    }
    // Equal expressions are one node, so the origin may be an earlier text that has the same words.
    const start = within.text.indexOf(textOf(origin));
    return errorAt(start < 0 ? within : { ...within, start, end: start + textOf(origin).length }, message);
  }
}
