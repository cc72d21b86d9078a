import { FUNCTIONS } from "../equation/operations.js";
import { blockTaker, type BlockKernel } from "./blocks.js";
import { tiled, type Tiling } from "./tiling.js";

/** Runs a compiled routine on the rows from `from` up to `to` of the outermost axis. */
export type Entry = (from: number, to: number) => void;

/** A compiled routine, as it is sent to the members of a team. */
export interface Code {
  /** It exports one function per phase. */
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  /** The rows to share out. */
  readonly rows: number;
  readonly tiling?: Tiling;
  /** Whether the functions are kernels instead, of which the start of the memory names one to run block by block. */
  readonly isBlockwise?: boolean;
}

/** Links code to this thread. `meet` is called between its phases. */
export function instantiate({ module, memory, rows, tiling, isBlockwise }: Code, meet: () => void): Entry {
  const phases = Object.values(
    new WebAssembly.Instance(module, { host: { ...FUNCTIONS, memory } }).exports,
  ) as Entry[];
  if (isBlockwise) return blockTaker(phases as BlockKernel[], memory);
  if (tiling) return tiled(phases, tiling, rows, meet);
  if (phases.length === 1) return phases[0];
  return (from, to) => {
    for (let phase = 0; phase < phases.length; phase++) {
      if (phase > 0) meet();
      phases[phase](from, to);
    }
  };
}
