import { load, scalarAt } from "../../../compile/ir.js";
import { Machine, type Routine } from "../../../compile/machine.js";
import { type Expr, hasRole, TIME, Trait } from "../../../equation/expression.js";
import { rewriter } from "../../../equation/traverse.js";
import { launchAlone } from "../../../runtime/team.js";
import type { Assembler } from "../assembler.js";
import { jetOf } from "../jets.js";
import { type Simplices, wrapped } from "./simplices.js";

const BATCH = 128;

/** Points of a mesh, and what formulas may read there. What is left out is zero. Lists run by axis. */
export interface Sites {
  readonly on: Simplices;
  readonly place: readonly Float64Array[];
  readonly t: number | Float64Array;
  readonly value?: Float64Array;
  readonly slope?: readonly Float64Array[];
  readonly normal?: readonly Float64Array[];
  /** The cell of each. Without them, they are looked up if a region is named. */
  readonly cells?: ArrayLike<number>;
}

type Column = (sites: Sites) => Float64Array | number | undefined;

function membership(region: string, { on, place: [xs, ys], cells }: Sites): Float64Array {
  const indicator = on.space.indicator(region);
  return xs.map((x, k) => indicator[cells ? cells[k] : on.locate(x, ys[k])]);
}

function columnOf(leaf: Expr, axes: readonly string[]): Column | undefined {
  if (leaf === TIME) return ({ t }) => t;
  if (hasRole(leaf, "normal")) return ({ normal }) => normal?.[axes.indexOf(leaf.name)];
  const found = jetOf(leaf);
  if (!found) return undefined;
  const { role, name, along } = found;
  if (role === "region") return (sites) => membership(name, sites);
  if (role === "field") return ({ value, slope }) => (along.length > 0 ? slope?.[along[0]] : value);
  const k = axes.indexOf(name);
  return ({ place, on }) => {
    const axis = on.mesh.axes[k];
    return axis.periodic ? place[k].map((x) => wrapped(x, axis)) : place[k];
  };
}

/** Expressions in jets, compiled once to be taken at any number of points of any mesh. */
export class Formulas {
  private readonly inputs: { column: Column; buffer: Float64Array }[] = [];
  private readonly outputs: readonly Float64Array[];
  private readonly run: Routine;

  constructor(assembler: Assembler, exprs: readonly Expr[]) {
    const { heap, scope } = assembler;
    const buffer = (): Float64Array => heap.view(heap.allocate(BATCH), BATCH);
    const entryOf = ({ byteOffset }: Float64Array): Expr =>
      load({ address: byteOffset, strides: [1], traits: Trait.state });
    const withLoads = rewriter((node) => {
      if (hasRole(node, "parameter")) return scalarAt(assembler.parameter(node.name).byteOffset, 0);
      const column = columnOf(node, scope.axes);
      return column && entryOf(this.inputs[this.inputs.push({ column, buffer: buffer() }) - 1].buffer);
    });
    this.outputs = exprs.map(buffer);
    const stores = exprs.map((expr, k) => ({ target: entryOf(this.outputs[k]), value: withLoads(expr) }));
    this.run = new Machine(heap, launchAlone, BATCH).compile([[{ box: [[0, BATCH]], stores }]], false);
  }

  /** For each expression, its values at the sites. */
  at(sites: Sites, into?: Float64Array[]): Float64Array[] {
    const { inputs, outputs } = this;
    const count = sites.place[0].length;
    const results = into ?? outputs.map(() => new Float64Array(count));
    const lists = inputs.map(({ column, buffer }) => {
      const given = column(sites) ?? 0;
      return typeof given === "number" ? void buffer.fill(given) : given;
    });
    for (let from = 0; from < count; from += BATCH) {
      const length = Math.min(BATCH, count - from);
      for (let k = 0; k < inputs.length; k++) {
        const list = lists[k], { buffer } = inputs[k]; // prettier-ignore
        if (list) for (let i = 0; i < length; i++) buffer[i] = list[from + i];
      }
      this.run();
      for (let k = 0; k < outputs.length; k++) {
        const result = results[k], output = outputs[k]; // prettier-ignore
        for (let i = 0; i < length; i++) result[from + i] = output[i];
      }
    }
    return results;
  }
}
