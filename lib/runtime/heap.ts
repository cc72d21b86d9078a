import { InputError } from "../common/errors.js";

const PAGE = 65536;
const MOST_PAGES = 65536;
const CACHE_LINE = 64;
/** Bytes kept for the allocation pointer and the data version. */
const HEADER = 64;

/** What another thread needs to open the same heap. */
export interface HeapHandle {
  readonly memory: WebAssembly.Memory;
  readonly names: Map<string, number>;
}

/**
 * The shared memory of one simulation. Nothing is freed before the whole is. Threads take turns: the main
 * thread touches a heap only while no worker is stepping it.
 */
export class Heap {
  readonly memory: WebAssembly.Memory;
  private readonly names: Map<string, number>;
  private readonly header: Float64Array;

  constructor(handle?: HeapHandle) {
    this.memory = handle?.memory ?? new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared: true });
    this.names = handle?.names ?? new Map();
    this.header = this.view(0, 2);
    this.header[0] ||= HEADER;
  }

  get handle(): HeapHandle {
    return { memory: this.memory, names: this.names };
  }

  /** Bytes allocated so far. */
  get size(): number {
    return this.header[0];
  }

  /** Counts changes to parameters and given fields, so that tables computed from them can be refreshed. */
  get version(): number {
    return this.header[1];
  }

  /** Records that a parameter or given field has changed. */
  touch(): void {
    this.header[1]++;
  }

  /** Refuses at once if `count` more numbers cannot fit. */
  ensureRoom(count: number): void {
    const needed = this.size + 8 * count;
    if (needed <= PAGE * MOST_PAGES) return;
    throw new InputError(
      `This simulation needs at least ${(needed / 2 ** 30).toFixed(1)} GiB, and WebAssembly memory ends at 4 GiB. ` +
        "Use fewer cells, or a time scheme with fewer stages.",
    );
  }

  /** The byte address of `count` fresh zeros, aligned to a cache line. */
  allocate(count: number): number {
    const bytes = Math.ceil((8 * count) / CACHE_LINE) * CACHE_LINE;
    this.ensureRoom(bytes / 8);
    const address = this.size;
    const missing = Math.ceil((address + bytes) / PAGE) - this.memory.grow(0);
    if (missing > 0) this.memory.grow(missing);
    this.header[0] += bytes;
    return address;
  }

  /**
   * Like `allocate`, but a name has the same address in every thread that has been told of it.
   * @param fill Is called if the name is new.
   */
  named(name: string, count: number, fill?: (address: number) => void): number {
    const known = this.names.get(name);
    if (known !== undefined) return known;
    const address = this.allocate(count);
    fill?.(address);
    this.names.set(name, address);
    return address;
  }

  /** Learns the names that another thread has allocated. */
  adopt(names: ReadonlyMap<string, number>): void {
    for (const [name, address] of names) this.names.set(name, address);
  }

  /** `count` numbers at an address. The view stays valid when the memory grows. */
  view(address: number, count: number): Float64Array {
    // Growing by nothing makes this thread see what others have grown.
    if (address + 8 * count > this.memory.buffer.byteLength) this.memory.grow(0);
    return new Float64Array(this.memory.buffer, address, count);
  }

  /** The same for bytes. */
  bytes(address: number, count: number): Uint8Array {
    if (address + count > this.memory.buffer.byteLength) this.memory.grow(0);
    return new Uint8Array(this.memory.buffer, address, count);
  }
}
