import { scalarAt } from "../../compile/ir.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import { interpreter } from "../../equation/evaluate.js";
import { type Expr, hasRole, lift, multiply, nonlocal, sum, TIME, Trait } from "../../equation/expression.js";
import { boundaryOf } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import type { Heap } from "../../runtime/heap.js";
import type { Launcher } from "../../runtime/team.js";
import { FlatVectors } from "../flat-vectors.js";
import type { Vector } from "../system.js";
import { Cursor } from "./cursor.js";
import { compileNumber, compileVector, type Form, type Integral } from "./forms.js";
import { jet, type Jet, jetsIn, withJets } from "./jets.js";
import { SCRATCH_SIZE, type Sources } from "./kernel.js";
import { ElementSamples, type Known } from "./samples.js";
import type { ElementSpace } from "./space.js";
import { Totals } from "./totals.js";
import type { WeakForm } from "./weak-form.js";

/** A node with one value for the whole mesh. */
export type Reduction = Expr & { kind: "nonlocal" };

/** Remembers what was made for an expression, for as long as the expression lives. */
function remembering<T>(make: (expr: Expr) => T): (expr: Expr) => T {
  const made = new WeakMap<Expr, T>();
  return (expr) => {
    if (!made.has(expr)) made.set(expr, make(expr));
    return made.get(expr) as T;
  };
}

/** Evaluates forms, and reductions over the mesh, at the state that it is bound to. */
export class Assembler implements Sources, Known {
  readonly vectors: FlatVectors;
  readonly scratch: number;
  /** Where the jets of rates read from. */
  readonly rates: Vector;
  private state: Vector = 0;
  private previous: Vector = 0;
  private t = 0;
  private readonly reduced = new Map<Expr, number>();
  private readonly cursor: Cursor;
  private readonly totals: Totals;
  private readonly cellOf = remembering(() => this.heap.view(this.heap.allocate(1), 1));
  private readonly jetsOf = remembering((expr) => withJets(expr, this.scope.axes));
  private readonly integralOf = remembering((node) => compileNumber(this.integralsOf(node), this));
  private readonly formulaOf = remembering((expr) =>
    interpreter(expr, (leaf) => {
      if (leaf.kind === "nonlocal") return () => this.reduce(leaf);
      const cell = leaf.kind === "variable" && leaf !== TIME && this.parameter(leaf.name);
      return cell ? () => cell[0] : () => this.t;
    }),
  );

  constructor(
    readonly scope: Scope,
    readonly space: ElementSpace,
    readonly weak: WeakForm,
    readonly heap: Heap,
    readonly launch: Launcher,
  ) {
    this.vectors = new FlatVectors(heap, space.count);
    this.scratch = heap.named("element scratch", SCRATCH_SIZE);
    this.rates = heap.named("element rates", scope.fields.length * space.count);
    this.cursor = new Cursor(space);
    this.totals = new Totals(scope, space, weak);
  }

  /** Sets the state at which everything is evaluated. Call it again after changing that state. */
  bind(state: Vector, t: number, previous = state): void {
    [this.state, this.t, this.previous] = [state, t, previous];
    this.reduced.clear();
  }

  /** Where a parameter is kept. */
  parameter(name: string): Float64Array {
    return this.heap.view(this.heap.named(`parameter ${name}`, 1), 1);
  }

  values(role: Jet["role"], name: string): Float64Array {
    if (role === "data")
      return (
        this.totals.marks.get(name) ??
        this.vectors.valuesOf(this.heap.named(`data ${name}`, this.space.count))
      );
    const vector = role === "rate" ? this.rates : role === "previous" ? this.previous : this.state;
    return this.vectors.valuesOf(vector, this.scope.fields.indexOf(name));
  }

  scalar(leaf: Expr): Expr {
    const cell = hasRole(leaf, "parameter") ? this.parameter(leaf.name) : this.cellOf(leaf);
    return scalarAt(cell.byteOffset, Trait.state);
  }

  refresh(leaf: Expr): void {
    if (!hasRole(leaf, "parameter")) this.cellOf(leaf)[0] = this.number(leaf);
  }

  /** An expression that has one value for the whole mesh. */
  number(expr: Expr): number {
    return this.formulaOf(expr)();
  }

  /** An expression over the mesh. It reads the bound state itself, not a copy. */
  samplesOf(expr: Expr): ElementSamples {
    return new ElementSamples(this.space, this.jetsOf(expr), this);
  }

  /** The integrals that an integral or a mean stands for. */
  integralsOf(node: Expr): Integral[] {
    const isMean = node.kind === "nonlocal" && node.name === "mean";
    return this.totals.integralsOf(
      multiply(isMean ? 1 / this.space.volume : 1, node.args[0]),
      boundaryOf(node),
    );
  }

  /** The node at which `first`, `max` or `min` reads its operand, and the value there. */
  private pick({ name, args: [operand] }: Reduction): [node: number, value: number] {
    const values = hasRole(operand, "field")
      ? this.values("field", operand.name)
      : this.samplesOf(operand).values;
    const sign = name === "max" ? 1 : -1;
    let best = 0;
    for (let node = 1; name !== "first" && node < values.length; node++)
      if (sign * values[node] > sign * values[best] || Number.isNaN(values[node])) best = node;
    return [best, values[best]];
  }

  private reduce(node: Reduction): number {
    const [operand, ...place] = node.args;
    const value =
      this.reduced.get(node) ??
      (node.name === "integral" || node.name === "mean"
        ? this.integralOf(node)()
        : node.name === "at"
          ? this.samplesOf(operand).at(place.map((x) => this.number(x)))
          : this.pick(node)[1]);
    this.reduced.set(node, value);
    return value;
  }

  /** Adds a multiple of each node's polynomial at a place, or of its slope there, to a field's values. */
  private addAt(values: Float64Array, place: readonly Expr[], factor: number, axis?: number): void {
    const { cursor } = this;
    this.space.goTo(
      cursor,
      place.map((x) => this.number(x)),
    );
    for (let local = 0; local < cursor.size; local++)
      values[cursor.node(local)] += factor * cursor.weight(local, axis);
  }

  private partOf(vector: Float64Array, rank: number): Float64Array {
    return vector.subarray(rank * this.space.count, (rank + 1) * this.space.count);
  }

  /** Compiles what adds a form to a vector that runs through `fields` in turn. */
  compile({ integrals, loads }: Form, fields: readonly string[]): (vector: Float64Array) => void {
    const addIntegrals = compileVector(integrals, this, fields);
    const wanted = loads.filter(({ field }) => fields.includes(field));
    return (vector) => {
      addIntegrals(vector);
      for (const { field, strength, place } of wanted)
        this.addAt(this.partOf(vector, fields.indexOf(field)), place, this.number(strength));
    };
  }

  /** An extreme as the value at the place where it now is, which has the same derivative. */
  private located(node: Reduction): Expr {
    if (node.name !== "max" && node.name !== "min") return node;
    const [index] = this.pick(node);
    return nonlocal("at", node.args[0], ...this.space.coordinates.map((values) => lift(values[index])));
  }

  /** Compiles what adds the derivative of a reduction by the nodal values of `fields` to a vector. */
  compileGradient(node: Reduction, fields: readonly string[]): (vector: Float64Array) => void {
    const slopesOf = (expr: Expr): (Jet & { slope: Expr })[] =>
      jetsIn(expr, "field").flatMap((found) =>
        fields.includes(found.name) ? { ...found, slope: partial(expr, found.leaf) } : [],
      );
    if (node.name === "integral" || node.name === "mean") {
      const integrals = this.integralsOf(node).map(({ batch, integrand }) => ({
        batch,
        integrand: sum(
          slopesOf(integrand).map(({ name, along, side, slope }) =>
            multiply(slope, jet("test", name, along, side)),
          ),
        ),
      }));
      return compileVector(integrals, this, fields);
    }
    const slopes = slopesOf(this.jetsOf(node.args[0]));
    return (vector) => {
      const [, ...place] = this.located(node).args;
      for (const { name, along, slope } of slopes) {
        const [values, factors] = [
          this.partOf(vector, fields.indexOf(name)),
          new ElementSamples(this.space, slope, this),
        ];
        if (node.name === "first") values[0] += factors.values[0];
        else this.addAt(values, place, factors.at(place.map((x) => this.number(x))), along[0]);
      }
    };
  }

  /** Compiles the derivative of a reduction by another that stands inside it. */
  compileSlope(node: Reduction, inner: Expr): () => number {
    if (node.name === "integral" || node.name === "mean")
      return compileNumber(
        this.integralsOf(node).map(({ batch, integrand }) => ({
          batch,
          integrand: partial(integrand, inner),
        })),
        this,
      );
    const slope = partial(expandDerivatives(node.args[0]), inner);
    return () => {
      const { name, args } = this.located(node) as Reduction;
      return this.number(nonlocal(name, slope, ...args.slice(1)));
    };
  }
}
