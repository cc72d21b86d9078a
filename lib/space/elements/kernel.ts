import { range } from "../../algebra/weights.js";
import { axesOf, load, type Pass } from "../../compile/ir.js";
import { Machine, type Routine } from "../../compile/machine.js";
import { add, type Expr, lift, multiply, subtract, sum, Trait, ZERO } from "../../equation/expression.js";
import { localNodesOf, rewriter } from "../../equation/traverse.js";
import { cornerWeights } from "../../mesh/cells.js";
import type { Heap } from "../../runtime/heap.js";
import type { Launcher } from "../../runtime/team.js";
import type { Basis } from "./basis.js";
import type { Batch } from "./batches.js";
import { type Jet, jetOf } from "./jets.js";
import { centreOf } from "./pull-back.js";
import type { ElementSpace } from "./space.js";

/** The members that lie side by side in the innermost loop. */
const LANES = 32;
const MOST_CHUNKS = 128;
/** The numbers that one round may use, which then stay in cache. */
export const SCRATCH_SIZE = 2 ** 17;

/** Some numbers for each member of a batch: each is the sum, over terms and points, of a table times a coefficient. */
export interface Block {
  readonly rows: number;
  /** A table runs by point, then by row, and includes the rule's weights. */
  readonly terms: readonly { readonly coefficient: Expr; readonly table: Float64Array }[];
}

/** What a kernel reads its numbers from. */
export interface Sources {
  readonly space: ElementSpace;
  readonly heap: Heap;
  readonly launch: Launcher;
  /** The address of `SCRATCH_SIZE` numbers that kernels take turns to use. */
  readonly scratch: number;
  /** The load of a leaf that has one value for the whole mesh. */
  scalar(leaf: Expr): Expr;
  /** Brings the number behind such a load up to date. */
  refresh(leaf: Expr): void;
  /** The values at the nodes of a field, a rate or a given field. */
  values(role: Jet["role"], name: string): Float64Array;
}

/** Takes a block's numbers for `count` members from `first` on. Row r of member `first + k` is at `r * stride + k`. */
export type Collector = (
  block: number,
  numbers: Float64Array,
  stride: number,
  first: number,
  count: number,
) => void;

/** Numbers that are copied in for each member. */
interface Input {
  readonly row: number;
  readonly size: number;
  readonly indices?: Int32Array;
  values(): ArrayLike<number>;
}

/** A basis, or a derivative of it, at each point of a batch's rule. */
export function tableOf(basis: Basis, { kind, rule }: Batch, { along, only }: Jet): number[][] {
  if (kind === "nodes") return [[1]];
  return rule.points.map((point) => {
    const values = basis.at(point, along);
    if (!only) return values;
    const linear = cornerWeights(basis.shape, point);
    return only === "corners" ? values.map((_, node) => linear[node] ?? 0) : values.fill(0, 0, linear.length);
  });
}

/**
 * Compiled loops that compute blocks. Members pass through in rounds: their values are gathered into rows, the
 * coefficients are computed at every point, and the tables are applied, with members in the vector lanes throughout.
 */
export class Kernel {
  private readonly inputs = new Map<string, Input>();
  private readonly scalars: Expr[];
  private readonly perRound: number;
  private readonly stride: number;
  private readonly scratch: Float64Array;
  private readonly results: Float64Array[] = [];
  private readonly routine: Routine;

  constructor(
    private readonly sources: Sources,
    private readonly batch: Batch,
    blocks: readonly Block[],
  ) {
    const { heap, launch } = sources;
    const points = batch.rule.points.length;
    const coefficients = [
      ...new Set(blocks.flatMap(({ terms }) => terms.map(({ coefficient }) => coefficient))),
    ];
    const leaves = localNodesOf(...coefficients).filter(
      ({ kind }) => kind !== "operation" && kind !== "constant",
    );
    this.scalars = leaves.filter((leaf) => !jetOf(leaf));
    let rows = 0;
    for (const found of leaves.flatMap((leaf) => jetOf(leaf) ?? [])) {
      if (!this.inputs.has(this.keyOf(found))) this.inputs.set(this.keyOf(found), this.inputOf(found, rows));
      rows = Math.max(rows, this.input(found).row + this.input(found).size);
    }
    const total = blocks.reduce((count, block) => count + block.rows, rows + points * coefficients.length);
    const fitting = Math.max(1, Math.min(MOST_CHUNKS, Math.floor((SCRATCH_SIZE / total - 8) / LANES)));
    const rounds = Math.ceil(batch.count / (fitting * LANES));
    const chunks = Math.max(1, Math.ceil(batch.count / rounds / LANES) || 1);
    this.perRound = chunks * LANES;
    // Rows a power of two apart would fight over the same cache lines.
    this.stride = this.perRound + 8;
    const needed = total * this.stride;
    this.scratch = heap.view(needed <= SCRATCH_SIZE ? sources.scratch : heap.allocate(needed), needed);

    const boxOf = (count: number): Pass["box"] => [[0, LANES], [0, count], [0, chunks]]; // prettier-ignore
    const lower = rewriter((node) => {
      const found = jetOf(node);
      return found ? this.interpolate(found) : this.scalars.includes(node) ? sources.scalar(node) : undefined;
    });
    const stored = coefficients.map((coefficient) => {
      const value = lower(coefficient);
      const count = axesOf(value) & 2 ? points : 1;
      return { value, count, row: (rows += count) - count };
    });
    const passes: Pass[] = [...new Set([1, points])].map((count) => ({
      box: boxOf(count),
      stores: stored
        .filter((item) => item.count === count)
        .map(({ value, row }) => ({ target: this.rows(row), value })),
    }));
    for (const block of blocks) {
      const products = block.terms.flatMap(({ coefficient, table }) => {
        const { count, row } = stored[coefficients.indexOf(coefficient)];
        const lines = range(0, points - 1).map((q) => table.subarray(q * block.rows, (q + 1) * block.rows));
        // A coefficient that is the same at all points meets the sum of the table's lines.
        const used = count > 1 ? lines : [lines.reduce((a, b) => a.map((entry, r) => entry + b[r]))];
        return used.map((line, q) => multiply(this.alongRows(line), this.row(row + q)));
      });
      const value = products.reduce(add, ZERO);
      passes.push({ box: boxOf(block.rows), stores: [{ target: this.rows(rows), value }] });
      this.results.push(this.scratch.subarray(rows * this.stride));
      rows += block.rows;
    }
    this.routine = new Machine(heap, launch, chunks).compile([passes]);
  }

  private keyOf({ role, name, side }: Jet): string {
    return `${role} ${role === "axis" ? this.axisOf(name) : name} ${side}`;
  }

  private axisOf(name: string): number {
    return this.sources.space.axes.findIndex((axis) => name === axis.name || name === centreOf(axis.name));
  }

  private input(found: Jet): Input {
    return this.inputs.get(this.keyOf(found)) as Input;
  }

  private inputOf({ role, name, side }: Jet, row: number): Input {
    const { sources, batch } = this;
    const { space } = sources;
    const { cells, nodes, geometryNodes } = batch.sides[side];
    if (role === "region") return { row, size: 1, indices: cells, values: () => space.indicator(name) };
    const layout = role === "axis" && batch.kind !== "nodes" ? space.geometry : space.layout;
    const size = batch.kind === "nodes" ? 1 : layout.basis.size;
    if (role === "axis")
      return { row, size, indices: geometryNodes, values: () => layout.coordinates[this.axisOf(name)] };
    return { row, size, indices: nodes, values: () => sources.values(role, name) };
  }

  /** One row of the scratch, whatever the middle index. */
  private row(row: number, step = 0): Expr {
    const address = this.scratch.byteOffset + 8 * row * this.stride;
    return load({ address, strides: [1, step, LANES], traits: Trait.state });
  }

  /** The rows from one on, by the middle index. */
  private rows(first: number): Expr {
    return this.row(first, this.stride);
  }

  /** Some numbers, by the middle index. */
  private alongRows(numbers: ArrayLike<number>): Expr {
    const list = Array.from(numbers);
    if (list.every((entry) => entry === list[0])) return lift(list[0]);
    const address = this.sources.heap.allocate(list.length);
    this.sources.heap.view(address, list.length).set(list);
    return load({ address, strides: [0, 1], traits: 0 });
  }

  private interpolate(found: Jet): Expr {
    const { row, size } = this.input(found);
    if (size === 1) return this.row(row);
    const { geometry, layout } = this.sources.space;
    const { role, name, along } = found;
    const isCentre = role === "axis" && name === centreOf(this.sources.space.axes[this.axisOf(name)].name);
    const table = isCentre
      ? [new Array<number>(size).fill(1 / size)]
      : tableOf((role === "axis" ? geometry : layout).basis, this.batch, found);
    // Differences from the first node make constants exact, and keep digits where values have a large offset.
    const changes = range(1, size - 1).map((i) =>
      multiply(this.alongRows(table.map((line) => line[i])), subtract(this.row(row + i), this.row(row))),
    );
    return add(along.length === 0 ? this.row(row) : ZERO, sum(changes));
  }

  /** Computes the blocks for all members. */
  run(collect: Collector): void {
    const { scratch, stride, perRound, batch } = this;
    for (const leaf of this.scalars) this.sources.refresh(leaf);
    for (let first = 0; first < batch.count; first += perRound) {
      const count = Math.min(perRound, batch.count - first);
      for (const { row, size, indices, values } of this.inputs.values()) {
        const numbers = values();
        for (let i = 0; i < size; i++) {
          const start = (row + i) * stride;
          if (indices) gather(scratch, start, count, numbers, indices, first * size + i, size);
          else for (let k = 0; k < count; k++) scratch[start + k] = numbers[first + k];
          // Spare lanes repeat a member, so that they meet no number that slows the loops.
          for (let k = start + count; k < start + perRound; k++) scratch[k] = scratch[start];
        }
      }
      this.routine();
      this.results.forEach((numbers, block) => collect(block, numbers, stride, first, count));
    }
  }
}

function gather(
  into: Float64Array,
  start: number,
  count: number,
  values: ArrayLike<number>,
  indices: Int32Array,
  from: number,
  step: number,
): void {
  for (let k = start, at = from; k < start + count; k++, at += step) into[k] = values[indices[at]];
}
