import { load, type Pass, scalarAt } from "../../compile/ir.js";
import { type Expr, hasRole, TIME, Trait } from "../../equation/expression.js";
import { memoized, nodesOf, rewriter } from "../../equation/traverse.js";
import type { Heap } from "../../runtime/heap.js";
import { launchAlone, type Launcher } from "../../runtime/team.js";
import { FlatVectors } from "../flat-vectors.js";
import type { Vector } from "../system.js";
import { isFrozen, type Link, linkOf, numbersOf } from "./links.js";
import { LinkRunner } from "./runner.js";

/** An expression, and the size of the set that it lives on. */
export type Placed = readonly [expr: Expr, size: number];

/** Compiled work, and the arrays that it leaves its results in. Other programs may overwrite those. */
export interface Program {
  readonly results: readonly Float64Array[];
  run(): void;
}

/** The load of an array that changes. */
export function loadOf({ byteOffset }: Float64Array): Expr {
  return load({ address: byteOffset, strides: [1], traits: Trait.state });
}

/** Evaluates linked expressions in stages: compiled loops do what is pointwise, and links are applied between them. */
export class Evaluator {
  readonly vectors: FlatVectors;
  /** Is told of each new state, if the links depend on it. */
  onBind?: (vector: Vector) => void;
  private readonly runner: LinkRunner;
  private readonly state: Float64Array;
  private readonly previous: Float64Array;
  private readonly clock: Float64Array;
  /** Holding the expressions keeps their arrays from being allocated again. */
  private readonly arrays = new Map<Expr, Map<number, Float64Array>>();

  constructor(
    readonly heap: Heap,
    readonly fields: readonly string[],
    readonly count: number,
    readonly launch: Launcher = launchAlone,
  ) {
    this.runner = new LinkRunner(launch);
    this.vectors = new FlatVectors(heap, count);
    [this.state, this.previous] = [0, 1].map(() => this.allocate(fields.length * count));
    this.clock = this.allocate(1);
  }

  private allocate(size: number): Float64Array {
    return this.heap.view(this.heap.allocate(size), size);
  }

  /** The place of a parameter, or of a given field's values. */
  given(role: "parameter" | "data", name: string): Float64Array {
    const size = role === "data" ? this.count : 1;
    return this.heap.view(this.heap.named(`${role} ${name}`, size), size);
  }

  /** Sets the state that programs read, and the one that lagged terms read. */
  bind(vector: Vector, t: number, previous?: Vector): void {
    this.state.set(this.heap.view(vector, this.state.length));
    if (previous) this.previous.set(this.heap.view(previous, this.state.length));
    this.clock[0] = t;
    this.onBind?.(vector);
  }

  /** The values of a leaf that no program has to compute. */
  private stored(node: Expr): Float64Array | undefined {
    if (hasRole(node, "data")) return this.given("data", node.name);
    if (hasRole(node, "field") || hasRole(node, "previous")) {
      const start = this.fields.indexOf(node.name) * this.count;
      return (node.role === "field" ? this.state : this.previous).subarray(start, start + this.count);
    }
    const [link, list] = [linkOf(node), numbersOf(node)];
    return link ? this.arrayOf(node, link.count) : list && this.arrayOf(node, list.length);
  }

  private arrayOf(expr: Expr, size: number): Float64Array {
    const bySize = this.arrays.get(expr) ?? new Map<number, Float64Array>();
    if (!bySize.has(size)) {
      this.arrays.set(expr, bySize.set(size, this.allocate(size)));
      bySize.get(size)?.set(numbersOf(expr) ?? []);
    }
    return bySize.get(size) as Float64Array;
  }

  /** Where any program leaves the values of an expression. */
  resultOf([expr, size]: Placed): Float64Array {
    return (!linkOf(expr)?.reduction && this.stored(expr)) || this.arrayOf(expr, size);
  }

  program(wanted: readonly Placed[]): Program {
    const lower = rewriter((node, recur) => {
      if (isFrozen(node)) return recur(node.args[0]);
      if (node === TIME) return scalarAt(this.clock.byteOffset, Trait.time);
      if (hasRole(node, "parameter")) return scalarAt(this.given("parameter", node.name).byteOffset, 0);
      const values = this.stored(node);
      return values && (linkOf(node)?.reduction ? scalarAt(values.byteOffset, Trait.state) : loadOf(values));
    });
    const depthOf = memoized<number>(
      (node, recur) => Math.max(0, ...node.args.map(recur)) + Number(linkOf(node) !== undefined),
    );
    const stages = Array.from(
      { length: 1 + wanted.reduce((most, [expr]) => Math.max(most, depthOf(expr)), 0) },
      () => ({
        passes: new Map<number, Map<Float64Array, Expr>>(),
        links: [] as [Link, Float64Array, Float64Array][],
      }),
    );
    const computed = ([expr, size]: Placed): Float64Array => {
      const ready = !linkOf(expr)?.reduction && this.stored(expr);
      if (ready) return ready;
      const [{ passes }, values] = [stages[depthOf(expr)], this.arrayOf(expr, size)];
      passes.set(size, (passes.get(size) ?? new Map()).set(values, lower(expr)));
      return values;
    };
    for (const node of nodesOf(wanted.map(([expr]) => expr))) {
      const link = linkOf(node);
      if (link)
        stages[depthOf(node) - 1].links.push([
          link,
          computed([node.args[0], link.width]),
          this.arrayOf(node, link.count),
        ]);
    }
    const results = wanted.map(computed);
    const steps = stages.map(({ passes, links }) => {
      const loops = [...passes].flatMap(([size, stores]): Pass[] =>
        size > 0
          ? [{ box: [[0, size]], stores: [...stores].map(([to, value]) => ({ target: loadOf(to), value })) }]
          : [],
      );
      return { routine: this.vectors.machine.compile([loops]), links };
    });
    const run = (): void => {
      for (const { routine, links } of steps) {
        routine();
        for (const [link, from, to] of links) this.runner.apply(link, from, to);
      }
    };
    return { results, run };
  }
}
