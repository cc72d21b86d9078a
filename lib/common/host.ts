/** An output that can be replaced. */
export interface Display {
  /** With `isDraft`, forms that are slow to make and only serve readers without a kernel are left out. */
  update(value: unknown, isDraft?: boolean): Promise<void>;
}

/** A widget in the front end. */
export interface Comm {
  readonly id: string;
  close(): void;
}

/** What a kernel offers to the library. A plain script has no host. */
export interface Host {
  /** Aborted when the user interrupts; a fresh signal then takes its place. */
  readonly signal: AbortSignal;
  /** Shows a value under the running cell. */
  display(value: unknown): void;
  /** An output that appears at its first update. */
  createDisplay(): Display;
  /** Shows how far a run is, or with nothing, that it has ended. */
  showProgress(progress?: { readonly fraction?: number; readonly text: string }): void;
  /** Opens a model of the ipywidgets protocol. `onChange` hears what the user changes. */
  openWidget(state: Record<string, unknown>, onChange?: (changes: Record<string, unknown>) => void): Comm;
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
