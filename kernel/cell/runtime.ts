import { register } from "node:module";
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { Interrupted } from "../../lib/common/errors.js";
import { Flag } from "../server/flags.js";
import { FROM_CELL } from "./import-hooks.js";

/** After an interrupt, what a cell is awaiting has this long to wind down by itself, as a simulation does. */
const GRACE_MS = 600;

/** Makes a global an ordinary variable. */
export function defineGlobal(name: string, value: unknown): void {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true, enumerable: true });
}

/** What the code emitted for cells calls. */
export class CellRuntime {
  private controller = new AbortController();
  private readonly awaiting = new Set<() => void>();
  private hasHooks = false;

  constructor(readonly flags: Int32Array) {}

  /** Aborted by an interrupt. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Stands in for `import.meta`. */
  get meta(): { url: string; dirname: string } {
    return { url: pathToFileURL(join(process.cwd(), "cell.ts")).href, dirname: process.cwd() };
  }

  /** Forgets an earlier interrupt. */
  begin(): void {
    Atomics.store(this.flags, Flag.interrupted, 0);
    if (this.signal.aborted) this.controller = new AbortController();
  }

  /** Tells everything that cells have started to stop. */
  interrupt(): void {
    Atomics.store(this.flags, Flag.interrupted, 1);
    this.controller.abort();
    for (const giveUp of this.awaiting) giveUp();
    this.awaiting.clear();
  }

  /** Called by a loop that finds the interrupt flag set. */
  stop(): never {
    this.interrupt();
    throw new Interrupted("The cell was stopped. Its variables are kept.");
  }

  /** What a cell awaits in place of a value: the same, unless an interrupt comes first. */
  interruptible(value: unknown): unknown {
    if (typeof (value as PromiseLike<unknown> | undefined)?.then !== "function") return value;
    return new Promise((resolve, reject) => {
      const { signal } = this;
      const awaitedAt = new Error();
      // An error from a worker or a loader knows nothing of the cell that was waiting for it.
      const fail = (thrown: unknown): void => {
        if (thrown instanceof Error && !String(thrown.stack).includes("<cell-script-"))
          Reflect.set(thrown, "stack", `${thrown.stack}\n${awaitedAt.stack}`);
        reject(thrown);
      };
      const stopped = (): void => fail(new Interrupted("The cell was stopped. Its variables are kept."));
      const giveUp = (): void => void setTimeout(stopped, GRACE_MS);
      if (signal.aborted) giveUp();
      else this.awaiting.add(giveUp);
      void Promise.resolve(value)
        .then((result) => (signal.aborted ? stopped() : resolve(result)), fail)
        .finally(() => this.awaiting.delete(giveUp));
    });
  }

  /** Stands in for `import()`, as if the cell were a file in the working folder. */
  async load(specifier: string): Promise<Record<string, unknown>> {
    if (!this.hasHooks) {
      register(new URL("./import-hooks.js", import.meta.url));
      process.setSourceMapsEnabled(true);
      this.hasHooks = true;
    }
    return import(FROM_CELL + JSON.stringify([pathToFileURL(process.cwd() + sep).href, String(specifier)]));
  }

  /** Stands in for an import declaration. */
  async bind(specifier: string, bindings: readonly [local: string, exported: string][]): Promise<void> {
    const module = (await this.interruptible(this.load(specifier))) as Record<string, unknown>;
    for (const [local, exported] of bindings) {
      const owner = exported in module ? module : Object(module.default);
      if (exported === "*" || exported in owner)
        defineGlobal(local, exported === "*" ? module : owner[exported]);
      else {
        // It may be a type, which is no mistake until it is used as a value.
        const get = (): never => {
          throw new SyntaxError(`"${specifier}" has no export named "${exported}".`);
        };
        Object.defineProperty(globalThis, local, {
          configurable: true,
          get,
          set: (value) => defineGlobal(local, value),
        });
      }
    }
  }
}
