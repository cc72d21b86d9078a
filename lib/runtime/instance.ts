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
  /** The index of the first of them, if that is not 0. */
  readonly firstRow?: number;
  readonly tiling?: Tiling;
  /** By phase: whether the team waits before it, while the leader does something. */
  readonly pauses?: readonly boolean[];
  /** Whether the functions are kernels instead, of which the start of the memory names one to run block by block. */
  readonly isBlockwise?: boolean;
}

/**
 * Links code to this thread. `meet` is called between its phases.
 * @param pause What the leader does in the pause before a phase.
 */
export function instantiate(code: Code, meet: () => void, pause?: (phase: number) => void): Entry {
  const { module, memory, rows, firstRow, tiling, pauses, isBlockwise } = code;
  const exported = Object.values(
    new WebAssembly.Instance(module, { host: { ...FUNCTIONS, memory } }).exports,
  ) as Entry[];
  if (isBlockwise) return blockTaker(exported as BlockKernel[], memory);
  const phases = firstRow
    ? exported.map(
        (phase): Entry =>
          (from, to) =>
            phase(from + firstRow, to + firstRow),
      )
    : exported;
  const before = (phase: number, isFirst = false): void => {
    if (!isFirst) meet();
    if (!pauses?.[phase % pauses.length]) return;
    pause?.(phase);
    meet();
  };
  if (tiling) return tiled(phases, tiling, rows, before);
  if (phases.length === 1 && !pauses?.[0]) return phases[0];
  return (from, to) => {
    for (let phase = 0; phase < phases.length; phase++) {
      before(phase, phase === 0);
      phases[phase](from, to);
    }
  };
}
