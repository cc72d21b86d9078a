import { differentiator, jumpsWith } from "../../equation/differentiate.js";
import {
  dependsOnState,
  type Expr,
  multiply,
  ONE,
  select,
  subtract,
  TIME,
  Trait,
  ZERO,
} from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { contains } from "../../equation/traverse.js";
import type { Vector } from "../system.js";
import type { Assembler } from "./assembler.js";
import { type Batch, nodeBatch } from "./batches.js";
import { compileVector, type Form } from "./forms.js";
import { holdsNormal, jet, jetOf } from "./jets.js";
import type { Prescribed } from "./wall.js";

interface Pin extends Prescribed {
  readonly field: string;
  readonly batch: Batch;
}

/** The time derivative of a prescribed value, in the rates of the fields that it reads at the same node. */
const rateOf = (value: Expr): Expr =>
  differentiator((leaf) => {
    const found = jetOf(leaf);
    return leaf === TIME ? ONE : found?.role === "field" ? jet("rate", found.name) : ZERO;
  })(value);

/** The nodes of continuous elements whose values walls prescribe. */
export class Pins {
  /** Their equations, which take the place of the weak form's at those nodes. */
  readonly form: Form;
  /** Whether the values can be followed through a step by their time derivatives. */
  readonly areSmooth: boolean;
  readonly readState: boolean;
  /** Whether which nodes are pinned can change other than with the parameters. */
  readonly move: boolean;
  private readonly pins: Pin[] = [];
  private readonly fill: Record<"values" | "rates" | "marks", (vector: Float64Array) => void>;
  private readonly work: Float64Array;
  private marked = { version: -1, unknowns: new Int32Array() };

  constructor(private readonly assembler: Assembler) {
    const { scope, space, weak } = assembler;
    for (const field of space.kind.isContinuous ? scope.fields : []) {
      const found = weak.walls.flatMap(({ batch, wall }) =>
        wall.values.has(field) ? { batch, ...(wall.values.get(field) as Prescribed) } : [],
      );
      const taken = new Set<number>();
      // Where walls meet, the first to claim a node has it. A flow across a wall comes first, or corners would leak.
      const claimOf = ({ where, batch }: (typeof found)[number]): number =>
        2 * Number(where === ONE) + Number(weak.flow?.crosses(field, batch) ?? 0);
      for (const pin of found.sort((a, b) => claimOf(b) - claimOf(a))) {
        if (holdsNormal(pin.value))
          throw errorAt(
            pin.condition.span,
            "finiteElement() prescribes values at nodes, which have no normal. discontinuousGalerkin() can take this.",
          );
        const batch = nodeBatch(space, pin.batch, (node) => !taken.has(node));
        for (const node of batch.sides[0].nodes) taken.add(node);
        this.pins.push({ ...pin, field, batch });
      }
    }
    const formOf = (change: (pin: Pin) => Expr): Form => ({
      integrals: this.pins.map((pin) => ({
        batch: pin.batch,
        integrand: multiply(select(pin.where, change(pin), 0), jet("test", pin.field)),
      })),
      loads: [],
    });
    const compile = (change: (pin: Pin) => Expr): ((vector: Float64Array) => void) =>
      compileVector(formOf(change).integrals, assembler, scope.fields);
    this.form = formOf(({ field, value }) => subtract(value, jet("field", field)));
    this.fill = {
      values: compile(({ value }) => value),
      rates: compile(({ value }) => rateOf(value)),
      marks: compile(() => ONE),
    };
    this.readState = this.pins.some(({ value }) => dependsOnState(value));
    this.move = this.pins.some(({ where }) => where.traits & Trait.time);
    this.areSmooth =
      !this.readState && this.pins.every(({ value }) => !jumpsWith(value, (part) => contains(part, TIME)));
    this.work = new Float64Array(this.pins.length && scope.fields.length * space.count);
  }

  /** The places in a vector that are pinned. */
  get unknowns(): Int32Array {
    const { heap, scope, space } = this.assembler;
    if (this.marked.version === heap.version && !this.move) return this.marked.unknowns;
    const all = Int32Array.from(
      this.pins.flatMap(({ field, batch }) =>
        [...batch.sides[0].nodes].map((node) => scope.fields.indexOf(field) * space.count + node),
      ),
    );
    const isSure = this.pins.every(({ where }) => where === ONE);
    if (!isSure) this.fill.marks(this.work.fill(0));
    this.marked = {
      version: heap.version,
      unknowns: isSure ? all : all.filter((unknown) => this.work[unknown] !== 0),
    };
    return this.marked.unknowns;
  }

  /** The pinned places in a vector that runs through only some fields, given by their positions. */
  among(fields: readonly number[]): Int32Array {
    const { count } = this.assembler.space;
    const rankOf = (unknown: number): number => fields.indexOf(Math.floor(unknown / count));
    return this.unknowns
      .filter((unknown) => rankOf(unknown) >= 0)
      .map((unknown) => rankOf(unknown) * count + (unknown % count));
  }

  /** Overwrites the pinned places of a whole vector with their values, or with the time derivatives of those. */
  write(what: "values" | "rates", into: Float64Array): void {
    const { unknowns, work } = this;
    for (const unknown of unknowns) work[unknown] = 0;
    this.fill[what](work);
    for (const unknown of unknowns) into[unknown] = work[unknown];
  }

  /** Gives the pinned nodes their values at a time. */
  impose(vector: Vector, t: number): void {
    if (this.pins.length === 0) return;
    const { assembler } = this;
    assembler.bind(vector, t);
    this.write("values", assembler.heap.view(vector, this.work.length));
  }
}
