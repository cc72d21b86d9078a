import { createRequire } from "node:module";
import { runInThisContext } from "node:vm";
import { Interrupted } from "../../lib/common/errors.js";
import { setHost } from "../../lib/common/host.js";
import * as library from "../../lib/index.js";
import type { Comms } from "../server/comms.js";
import { Flag } from "../server/flags.js";
import type { Outputs } from "../server/outputs.js";
import { checkableCopy } from "./checkable.js";
import { type Emitted, emitCell, RUNTIME } from "./emit.js";
import { CellRuntime, defineGlobal } from "./runtime.js";
import { ts } from "./syntax.js";
import { type CellSource, describeProblems, describeThrown, type Failure, scriptName } from "./traceback.js";
import type { TypeService } from "./type-service.js";

/** The variables of a notebook, and the running of its cells. It takes over the globals of its process. */
export class Session {
  readonly languageVersion: string = ts.version;
  private readonly runtime: CellRuntime;
  private readonly cells: CellSource[] = [];
  /** Node's own globals, which the kernel and the library rely on. */
  private readonly builtins = new Set(Object.getOwnPropertyNames(globalThis));
  /** The built-ins that cells have declared anew. Those variables live under another name. */
  private readonly shadowed = new Set<string>();

  constructor(
    private readonly types: TypeService,
    private readonly flags: Int32Array,
    outputs: Outputs,
    comms: Comms,
  ) {
    const runtime = (this.runtime = new CellRuntime(flags));
    Object.defineProperty(globalThis, RUNTIME, { value: runtime });
    const display = (...values: unknown[]): void => values.forEach((value) => outputs.display(value));
    const inScope = { ...library, pdebook: library, display, require: createRequire(runtime.meta.url) };
    for (const [name, value] of Object.entries(inScope)) defineGlobal(name, value);
    setHost({
      get signal() {
        return runtime.signal;
      },
      display,
      createDisplay: () => outputs.createDisplay(),
      showProgress: outputs.showProgress,
      openWidget: (state, onChange) =>
        comms.openWidget(state, (changes) => {
          // Moving a control after an interrupt asks for new work, as running a cell does.
          runtime.begin();
          onChange?.(changes);
        }),
    });
    // Frames of the library must not crowd out the cell's own.
    Error.stackTraceLimit = 200;
    const report = (thrown: unknown): void => {
      if (!(thrown instanceof Interrupted))
        outputs.write("stderr", `${describeThrown(thrown, this.cells).traceback.join("\n")}\n`);
    };
    process.on("uncaughtException", report).on("unhandledRejection", report);
  }

  /** Stops the running cell, and whatever earlier cells left running. */
  interrupt(): void {
    this.runtime.interrupt();
  }

  /** Checks and runs a cell, and hands its last value to `show`. Returns what went wrong, if anything did. */
  async run(
    code: string,
    count: number,
    show: (value: unknown) => Promise<void>,
  ): Promise<Failure | undefined> {
    this.runtime.begin();
    try {
      const emitted = emitCell(
        code,
        (names) => (name) =>
          this.builtins.has(name) && (this.shadowed.has(name) || names.includes(name))
            ? `${RUNTIME}$$${name}`
            : name,
      );
      if (Array.isArray(emitted)) return describeProblems("SyntaxError", emitted.slice(0, 1), code, count);
      const copy = checkableCopy(code);
      // If the checker itself breaks down, running unchecked is better than losing the notebook's variables.
      const problems = await this.types
        .ask("check", copy.toString(), emitted.names, /^\s*\/\/\s*@ts-nocheck/m.test(code))
        .catch(() => []);
      if (problems.length > 0) {
        const placed = problems.map(({ start, end, message }) => ({
          start: copy.original(start),
          end: copy.original(end),
          message,
        }));
        return describeProblems("TypeError", placed, code, count);
      }
      const result = await this.start({ code, count, emitted });
      await show(await this.runtime.interruptible(result?.value));
      return undefined;
    } catch (thrown) {
      return describeThrown(thrown, this.cells);
    }
  }

  private declare({ names, globals }: Emitted): void {
    for (const name of names) if (this.builtins.has(name)) this.shadowed.add(name);
    for (const name of globals) if (!Object.hasOwn(globalThis, name)) defineGlobal(name, undefined);
  }

  private start(cell: CellSource): Promise<{ value: unknown } | undefined> {
    this.declare(cell.emitted);
    if (this.flags[Flag.interrupted]) this.runtime.stop();
    const filename = scriptName(this.cells.push(cell) - 1);
    Atomics.store(this.flags, Flag.breakable, 1);
    try {
      return runInThisContext(cell.emitted.script, { filename, breakOnSigint: true, displayErrors: false });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_INTERRUPTED") this.runtime.stop();
      throw error;
    } finally {
      Atomics.store(this.flags, Flag.breakable, 0);
    }
  }
}
