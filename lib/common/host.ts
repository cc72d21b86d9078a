/** What a kernel offers to the library. A plain script has no host. */
export interface Host {
  /** Aborted when the user interrupts; a fresh signal then takes its place. */
  readonly signal: AbortSignal;
  /** Shows a value under the running cell. */
  display(value: unknown): void;
}

// A global symbol, so that a second copy of the library imported by a cell finds the same host.
const HOST = Symbol.for("pdebook.host");
const globals = globalThis as { [HOST]?: Host };

/** The kernel that runs this code, if there is one. */
export function currentHost(): Host | undefined {
  return globals[HOST];
}

/** Announces a kernel to the library. */
export function setHost(host: Host): void {
  globals[HOST] = host;
}
