import type { Kernels, Parameter } from "../compile/kernel-language.js";
import { blockGiver, type BlockKernel, JOB_BYTES, MOST_BLOCKS } from "./blocks.js";
import { noteDisposableHeap } from "./collect.js";
import { launchAlone, type Launcher } from "./team.js";

const PAGE = 65536;
const MOST_PAGES = 65536;
const FIRST_PAGES = 64;
const CACHE_LINE = 64;

/** A number, an array in the workspace, or a record of such. */
type Argument = number | boolean | object;

/** A kernel that is linked to a workspace. Calling it runs it on this thread. */
interface Linked {
  (...args: Argument[]): number;
  /**
   * Runs a kernel that starts with `from, to` on the range up to `count`, in blocks of `grain` or a multiple of it,
   * which the team shares out. Returns the sum of its results, which does not depend on the team.
   */
  split(count: number, grain: number, ...args: Argument[]): number;
}

/** The functions that linking some kernels gives. */
export type LinkedSet<Set> = Set extends Kernels<infer Name> ? Record<Name, Linked> : never;

/** Thrown when a workspace would pass the 4 GiB of a WebAssembly memory. */
export class WorkspaceFull extends Error {}

type Adapter = <T>(target: (...numbers: number[]) => T) => (...args: Argument[]) => T;
const adapters = new WeakMap<readonly Parameter[], Adapter>();

/** Turns arrays into addresses and records into members. It is generated, since small solves consist mostly of calls. */
function adapterFor(parameters: readonly Parameter[]): Adapter {
  const names = new Set(parameters.map(({ name }) => name.split(".")[0]));
  const numbers = parameters.map(({ name, type }) =>
    type.endsWith("[]") ? `${name}.byteOffset` : `+${name}`,
  );
  const adapter =
    adapters.get(parameters) ?? (new Function("$", `return (${[...names]}) => $(${numbers})`) as Adapter);
  adapters.set(parameters, adapter);
  return adapter;
}

/** A shared memory in which kernels work. Unlike a heap, it reuses what is freed. It goes when it is garbage. */
export class Workspace {
  private opened?: WebAssembly.Memory;
  /** The free stretches, in order. */
  private readonly gaps = [{ start: JOB_BYTES, end: PAGE * MOST_PAGES }];
  /** A memory has a new buffer each time that it grows. */
  private readonly buffers = new WeakSet<ArrayBufferLike>();
  private readonly linked = new Map<unknown, unknown>();
  /** The bytes that have ever been in use. */
  size = JOB_BYTES;

  constructor(private readonly launch: Launcher = launchAlone) {}

  /** A workspace that is never used costs nothing. */
  private get memory(): WebAssembly.Memory {
    if (!this.opened) noteDisposableHeap(PAGE * FIRST_PAGES);
    return (this.opened ??= new WebAssembly.Memory({
      initial: FIRST_PAGES,
      maximum: MOST_PAGES,
      shared: true,
    }));
  }

  /** Whether an array was claimed here. */
  holds({ buffer }: Float64Array): boolean {
    return this.buffers.has(buffer);
  }

  /** Zeros for a multiple of a cache line. */
  claim(bytes: number): Uint8Array {
    const gap = this.gaps.find(({ start, end }) => end - start > bytes);
    if (!gap) throw new WorkspaceFull("the solver needs more than the 4 GiB that WebAssembly allows");
    const { start } = gap;
    gap.start += bytes;
    const pages = this.memory.buffer.byteLength / PAGE;
    if (gap.start > pages * PAGE) {
      const more = Math.min(Math.ceil((1.25 * gap.start) / PAGE), MOST_PAGES) - pages;
      this.memory.grow(more);
      noteDisposableHeap(more * PAGE);
    }
    // Pages that were never touched are zero, and cost nothing until they are.
    new Float64Array(this.memory.buffer, start, Math.min(bytes, this.size - start) / 8).fill(0);
    this.size = Math.max(this.size, gap.start);
    const { buffer } = this.memory;
    this.buffers.add(buffer);
    return new Uint8Array(buffer, start, bytes);
  }

  /** Takes back what was claimed. */
  release({ byteOffset: start, byteLength }: Uint8Array): void {
    const { gaps } = this;
    const next = gaps.findIndex((gap) => gap.start > start);
    if (gaps[next].start === start + byteLength) gaps[next].start = start;
    else gaps.splice(next, 0, { start, end: start + byteLength });
    if (gaps[next - 1]?.end === start) gaps[next - 1].end = gaps.splice(next, 1)[0].end;
  }

  /** Kernels as functions on this memory. */
  link<Name extends string>(kernels: Kernels<Name>): Record<Name, Linked> {
    if (!this.linked.has(kernels)) this.linked.set(kernels, this.instantiate(kernels));
    return this.linked.get(kernels) as Record<Name, Linked>;
  }

  private instantiate({ compiled: { module, parameters } }: Kernels<string>): Record<string, Linked> {
    const { memory, launch } = this;
    const functions = new WebAssembly.Instance(module, { host: { memory } }).exports;
    let give: ReturnType<typeof blockGiver> | undefined;
    const entries = [...parameters].map(([name, list], index) => {
      const kernel = functions[index] as BlockKernel;
      const split = adapterFor(list)((count, least, ...args) => {
        const grain = least * Math.ceil(count / least / MOST_BLOCKS);
        if (count >= 2 * grain && count > 0 && launch !== launchAlone) {
          give ??= blockGiver(memory, launch({ module, memory, rows: 0, isBlockwise: true }));
          return give(index, count, grain, args);
        }
        let total = 0;
        for (let from = 0; from < count; from += grain)
          total += kernel(from, Math.min(from + grain, count), ...args) ?? 0;
        return total;
      });
      return [name, Object.assign(adapterFor(list)(kernel), { split })];
    });
    return Object.fromEntries(entries) as Record<string, Linked>;
  }
}

/** Arrays in a workspace that are freed together. Each starts as zeros, with at least one more past its end. */
export class Arena {
  private readonly claims: Uint8Array[] = [];

  constructor(readonly space: Workspace) {}

  private claim(bytes: number): [buffer: ArrayBufferLike, address: number] {
    const claim = this.space.claim(Math.ceil((bytes + 8) / CACHE_LINE) * CACHE_LINE);
    this.claims.push(claim);
    return [claim.buffer, claim.byteOffset];
  }

  /** Room for a count of reals, or a copy of some. */
  reals(content: number | ArrayLike<number>): Float64Array {
    if (typeof content === "number") return new Float64Array(...this.claim(8 * content), content);
    const array = this.reals(content.length);
    array.set(content);
    return array;
  }

  /** Room for a count of ints, or a copy of some. */
  ints(content: number | ArrayLike<number>): Int32Array {
    if (typeof content === "number") return new Int32Array(...this.claim(4 * content), content);
    const array = this.ints(content.length);
    array.set(content);
    return array;
  }

  /** Does some work with arrays that last only as long as it does. */
  briefly<T>(work: (scratch: Arena) => T): T {
    const scratch = new Arena(this.space);
    try {
      return work(scratch);
    } finally {
      scratch.free();
    }
  }

  /** Frees all its arrays. It can be used again. */
  free(): void {
    for (const claim of this.claims.splice(0)) this.space.release(claim);
  }
}
