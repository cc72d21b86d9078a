import { FUNCTIONS } from "../equation/operations.js";

/** Runs a compiled routine on the rows from `from` up to `to` of the outermost axis. */
export type Entry = (from: number, to: number) => void;

/** A compiled routine, as it is sent to the members of a team. */
export interface Code {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  /** The rows to share out. */
  readonly rows: number;
}

/** Links code to this thread. `meet` is called between its phases. */
export function instantiate({ module, memory }: Code, meet: () => void): Entry {
  return new WebAssembly.Instance(module, { host: { ...FUNCTIONS, memory, meet } }).exports.run as Entry;
}
