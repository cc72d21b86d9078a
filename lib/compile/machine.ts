import { type Expr, lift, Trait } from "../equation/expression.js";
import { nodesOf, rewriter } from "../equation/traverse.js";
import type { Heap } from "../runtime/heap.js";
import type { Launcher } from "../runtime/team.js";
import type { Tiling } from "../runtime/tiling.js";
import { elementaryLowering } from "./elementary.js";
import {
  arrayIn,
  axesOf,
  type Box,
  kernelNode,
  load,
  mapValues,
  type Pass,
  type Phase,
  scalarAt,
  sizeOf,
  type Store,
  valuesOf,
} from "./ir.js";
import { type Linkage, NEUTRAL, writePass } from "./loops.js";
import { withMultiplyAdds } from "./multiply-add.js";
import { isPartialSum, withPartialSums } from "./partial-sums.js";
import { type Partition, type Pause, rowGatherer, type RowValues } from "./partition.js";
import { peel } from "./peel.js";
import { hostCall } from "./values.js";
import { encodeModule, FunctionWriter, type Import } from "./wasm.js";

const MOST_VECTORS = 128;
/** Enough to hide the cost of a call, and few enough to stay in cache with the rows that trail them. */
export const POINTS_PER_BAND = 4096;
const MOST_SCALARS = 4096;
/** A formula cheaper than this many operations is recomputed rather than read from a table. */
const WORTH_A_TABLE = 8;

/** Compiled phases. Its arguments are set on the machine beforehand. */
export type Routine = () => void;

/** A phase, and what the leader does before it. */
interface Stage {
  readonly passes: Phase;
  readonly pause?: Pause;
}

/** Compiles passes to WebAssembly over one heap, and holds the arguments of the routines. */
export class Machine {
  /** The addresses that loads with a `slot` start from. */
  readonly vectors: Uint32Array;
  /** The numbers that `scalar` reads. */
  readonly scalars: Float64Array;
  private readonly constants = new Map<number, number>();
  private readonly tables = new Map<string, { load: Expr; formula: Expr; refresh: Routine }>();

  /** @param rows The length of the outermost axis, which a team shares out. */
  constructor(
    readonly heap: Heap,
    readonly launch: Launcher,
    private readonly rows: number,
    readonly partition?: Partition,
  ) {
    const words = heap.view(heap.named("vector arguments", MOST_VECTORS / 2), MOST_VECTORS / 2);
    this.vectors = new Uint32Array(words.buffer, words.byteOffset, MOST_VECTORS);
    this.scalars = heap.view(heap.named("scalar arguments", MOST_SCALARS), MOST_SCALARS);
  }

  /** A scalar argument, as an expression. */
  scalar(index: number): Expr {
    return scalarAt(this.scalars.byteOffset + 8 * index, Trait.time);
  }

  /**
   * A routine for some phases, compiled at its first call. A reduction's target is one number, and its result
   * does not depend on how rows are shared out.
   * @param repeated Whether it will run often enough for tables of its fixed coefficients to pay.
   */
  compile(phases: readonly Phase[], repeated = true): Routine {
    let routine: Routine | undefined;
    return () => (routine ??= this.buildInTurns(phases, repeated))();
  }

  /**
   * A routine that takes `steps` steps from vector 0 to vector 1 and back, several to a sweep. All phases but the
   * last may only fill ghosts, and none may reduce.
   */
  compileTiled(phases: readonly Phase[], steps: number): Routine {
    const [{ box }] = phases[phases.length - 1];
    const offsets = nodesOf(valuesOf(phases.flat())).map((node) => {
      const meaning = kernelNode(node);
      return meaning?.type === "load" ? Math.abs(meaning.offset[box.length - 1] ?? 0) : 0;
    });
    // The long offsets are those of periodic copies, which are made where the ends of the shares are filled in.
    const reach = Math.max(1, ...offsets.filter((offset) => offset < sizeOf(box.slice(-1)) / 2));
    const tiling = { steps, reach, band: Math.ceil(POINTS_PER_BAND / sizeOf(box.slice(0, -1))) };
    let routine: Routine | undefined;
    return () => (routine ??= this.build(phases, true, tiling))();
  }

  /** Loops and ordinary code in turn. The leader runs the latter while the team waits. */
  private buildInTurns(phases: readonly Phase[], repeated: boolean): Routine {
    const turns: Routine[] = [];
    let loops: Phase[] = [];
    for (const phase of phases) {
      loops.push(phase.map(({ box, stores }) => ({ box, stores: stores.filter(({ by }) => !by) })));
      const steps = phase.flatMap(({ stores }) =>
        stores.flatMap(({ by, value, target }) => by?.(arrayIn(value), arrayIn(target)) ?? []),
      );
      if (steps.length === 0) continue;
      turns.push(this.build(loops, repeated), ...steps);
      loops = [];
    }
    const last = this.build(loops, repeated);
    if (turns.length === 0) return last;
    return () => {
      for (const turn of turns) turn();
      last();
    };
  }

  protected build(phases: readonly Phase[], repeated: boolean, tiling?: Tiling): Routine {
    const stages = phases.flatMap((phase) => this.stagesOf(phase.flatMap(withPartialSums)));
    return this.buildStages(stages, repeated, tiling);
  }

  private buildStages(stages: readonly Stage[], repeated: boolean, tiling?: Tiling): Routine {
    const refreshes = new Set<Routine>();
    const lower = elementaryLowering();
    const prepared = stages
      .map(({ passes, pause }) => ({
        pause,
        passes: passes
          .flatMap(peel)
          .map((pass) =>
            repeated
              ? withMultiplyAdds(mapValues(this.tabulate(pass, refreshes), lower))
              : mapValues(pass, lower),
          ),
      }))
      .filter(({ passes, pause }) => passes.length > 0 || pause);
    if (prepared.length === 0) return () => {};
    const code = {
      module: this.assemble(
        prepared.map(({ passes }) => passes),
        tiling !== undefined,
      ),
      memory: this.heap.memory,
      rows: this.rows,
      firstRow: this.partition?.firstRow,
      tiling,
      pauses: prepared.map(({ pause }) => pause !== undefined),
    };
    const run = this.launch(code, (phase) => {
      const exchange = Math.floor(phase / prepared.length);
      prepared[phase % prepared.length].pause?.((slot) => this.vectors[slot ^ exchange]);
    });
    if (refreshes.size === 0) return run;
    const tables = [...refreshes];
    return () => {
      for (const refresh of tables) refresh();
      run();
    };
  }

  /** Folds each row of the outermost axis apart, then the rows in order on one thread. */
  private stagesOf(phase: Phase): Stage[] {
    const { heap, partition } = this;
    const lists: RowValues[] = [];
    const resets: Pass[] = [];
    const totals: Pass[] = [];
    const passes = phase.map((pass) => {
      const outermost = pass.box.length - 1;
      const [from, to] = (partition?.own(pass) ?? pass).box[outermost];
      const { count, origin } = (outermost > 0 && partition?.rowsOf(pass)) || {
        count: to - from,
        origin: -from,
      };
      const [clearRows, clearTotals, addUp]: Store[][] = [[], [], []];
      const stores = pass.stores.map((store): Store => {
        if (!store.reduce || isPartialSum(store)) return store;
        const neutral = lift(NEUTRAL[store.reduce]);
        clearTotals.push({ target: store.target, value: neutral });
        if (outermost === 0) return store;
        const address = heap.allocate(count);
        const strides = pass.box.map((_, axis) => Number(axis === outermost));
        const target = load({ address: address + 8 * origin, strides, traits: Trait.state });
        if (partition)
          lists.push({ values: heap.view(address, count), from: origin + from, to: origin + to });
        clearRows.push({ target, value: neutral });
        addUp.push({ ...store, value: load({ address, strides: [1], traits: Trait.state }) });
        return { ...store, target };
      });
      resets.push(
        { box: [[0, 1]], stores: clearTotals },
        { box: pass.box.map((range, axis) => (axis === outermost ? range : [0, 1])), stores: clearRows },
      );
      totals.push({ box: [[0, count]], stores: addUp });
      return { box: pass.box, stores };
    });
    return [
      {
        passes: [...resets, ...passes].map((pass) => partition?.own(pass) ?? pass),
        pause: partition?.exchangeFor(phase),
      },
      { passes: totals, pause: rowGatherer(lists) },
    ];
  }

  /** Replaces costly coefficients that change only with the parameters by loads from tables. */
  private tabulate(pass: Pass, refreshes: Set<Routine>): Pass {
    const costOf = (node: Expr): number =>
      hostCall(node) ? WORTH_A_TABLE : kernelNode(node)?.type === "index" ? 3 : node.args.length && 1;
    return mapValues(
      pass,
      rewriter((node) => {
        if (node.traits & (Trait.state | Trait.time)) return undefined;
        if (
          axesOf(node) === 0 ||
          nodesOf([node]).reduce((cost, part) => cost + costOf(part), 0) < WORTH_A_TABLE
        )
          return node;
        const table = this.tableOf(
          node,
          pass.box.map((range, axis) => (axesOf(node) & (1 << axis) ? range : [0, 1])),
        );
        refreshes.add(table.refresh);
        return table.load;
      }),
    );
  }

  private tableOf(formula: Expr, box: Box): { load: Expr; refresh: Routine } {
    const key = `${formula.id} ${box}`;
    const known = this.tables.get(key);
    if (known) return known;
    const strides = box.map((_, axis) => (axesOf(formula) & (1 << axis) ? sizeOf(box.slice(0, axis)) : 0));
    const origin = strides.reduce((total, stride, axis) => total + stride * box[axis][0], 0);
    const target = load({ address: this.heap.allocate(sizeOf(box)) - 8 * origin, strides, traits: 0 });
    const passes = [{ box, stores: [{ target, value: formula }] }];
    let fill: Routine | undefined;
    let version = -1;
    const refresh = (): void => {
      if (version !== this.heap.version) (fill ??= this.buildStages([{ passes }], false))();
      version = this.heap.version;
    };
    // Holding the formula keeps its id from being given out afresh.
    this.tables.set(key, { load: target, formula, refresh });
    return { load: target, refresh };
  }

  private constantAddress(value: number): number {
    let address = this.constants.get(value);
    if (address === undefined) {
      address = this.heap.allocate(2);
      this.heap.view(address, 2).fill(value);
      this.constants.set(value, address);
    }
    return address;
  }

  /** With `alternating`, the phases appear a second time with vectors 0 and 1 exchanged. */
  private assemble(phases: readonly Phase[], alternating: boolean): WebAssembly.Module {
    const calls = nodesOf(valuesOf(phases.flat())).flatMap((node) => hostCall(node) ?? []);
    const imports: Import[] = [...new Map(calls.map((call) => [call.name, call])).values()];
    const functions: FunctionWriter[] = [];
    const entries = (alternating ? [0, 1] : [0]).flatMap((exchange) => {
      const linkage: Linkage = {
        slotAddress: (slot) => this.vectors.byteOffset + 4 * (slot ^ exchange),
        constantAddress: (value) => this.constantAddress(value),
        hostFunction: (name) => imports.findIndex((item) => item.name === name),
      };
      return phases.map((phase) => {
        const entry = new FunctionWriter();
        for (const pass of phase)
          entry
            .get(0)
            .get(1)
            .call(imports.length + functions.push(writePass(pass, linkage)) - 1);
        return entry;
      });
    });
    return new WebAssembly.Module(encodeModule(imports, [...functions, ...entries], entries.length));
  }
}
