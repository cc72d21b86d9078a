// The entry of the type checker's thread, and the only file that knows tslab. Its converter is an internal module,
// which is why the version is pinned. We use its diagnostics, declarations, completion and help, and none of its output.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { type MessagePort, parentPort } from "node:worker_threads";
import type { Converter, Diagnostic } from "tslab/dist/converter.js";
import type { Problem } from "./emit.js";
import { LIBRARY_TYPES } from "./type-service.js";

const require = createRequire(import.meta.url);
const tslab = require("tslab/dist/converter.js") as typeof import("tslab/dist/converter.js");

const NODE_TYPES = `import ${JSON.stringify(`${dirname(require.resolve("@types/node/package.json")).replaceAll("\\", "/")}/index`)};\n`;
const MOST_COMPLETIONS = 500;

/** The names that a declaration file exports in lists, its own and those of the files that it exports whole. */
function exportedNames(path: string): string[] {
  const text = readFileSync(path, "utf8");
  const listed = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) => list.split(","));
  const passedOn = [...text.matchAll(/^export \* from "(.+)\.js"/gm)].flatMap(([, file]) =>
    exportedNames(join(dirname(path), `${file}.d.ts`)),
  );
  return [...listed.map((name) => name.trim()).filter(Boolean), ...passedOn];
}

/** The declarations that every notebook starts with. */
function initialDeclarations(): string {
  const names = exportedNames(`${LIBRARY_TYPES}.d.ts`);
  const library = JSON.stringify(LIBRARY_TYPES);
  return `
    import { ${names.join(", ")} } from ${library};
    import * as pdebook from ${library};
    /** Shows values in the middle of a cell, as they would show at its end. */
    declare function display(...values: unknown[]): void;
    declare function $same<T>(value: T): T;
    declare function $each<T>(values: AsyncIterable<T> | Iterable<T>): Awaited<T>[];`;
}

/** Diagnostics that only say that a type cannot be written into a declaration file. */
const concernsDeclarations = ({ code }: Diagnostic): boolean =>
  (code >= 4000 && code < 4100) || code === 2742 || code === 7056;

/** The types of a notebook's variables, from cell to cell. */
export class TypeChecker {
  private converter: Converter = tslab.createConverter({});
  private declarations = initialDeclarations();

  private get context(): string {
    return NODE_TYPES + this.declarations;
  }

  /** Runs a query. The converter's file watching can trip it up, in which case a fresh one gets a second try. */
  private query<T>(ask: (converter: Converter) => T): T {
    try {
      return ask(this.converter);
    } catch {
      this.converter.close();
      return ask((this.converter = tslab.createConverter({})));
    }
  }

  /** Returns a cell's type errors. If it has none, later cells see its declarations, or at least its `names`. */
  check(code: string, names: readonly string[], isUnchecked: boolean): Problem[] {
    const convert = (source: string): ReturnType<Converter["convert"]> =>
      this.query((converter) => converter.convert(this.context, source));
    const { diagnostics, declOutput } = convert(code);
    const errors = diagnostics.filter(
      (diagnostic) =>
        !concernsDeclarations(diagnostic) &&
        !(diagnostic.fileName && [2307, 5097, 7016].includes(diagnostic.code)),
    );
    if (errors.length > 0 && !isUnchecked) {
      // One error comes as a chain of messages about one place, of which the last is the most exact.
      const exact = errors.filter(({ start }, k) => errors[k + 1]?.start.offset !== start.offset);
      return exact.map(({ start, end, messageText, fileName }) =>
        fileName
          ? { start: -1, end: -1, message: `${fileName}, line ${start.line + 1}: ${messageText}` }
          : { start: start.offset, end: end.offset, message: messageText },
      );
    }
    this.declarations =
      declOutput ??
      convert(names.map((name) => `let ${name.replace(/^__/, "$$_")}: any;`).join("")).declOutput ??
      this.declarations;
    // The converter forgets a var that is declared inside a block.
    const words = new Set(this.declarations.split(/[^\p{ID_Continue}$]+/u));
    for (const name of names)
      if (!words.has(name) && !name.startsWith("__")) this.declarations += `\ndeclare let ${name}: any;`;
    return [];
  }

  /** The names that could stand at a position. */
  complete(code: string, position: number): { start: number; end: number; matches: string[] } {
    const { start, end, candidates } = this.query((converter) =>
      converter.complete(this.context, code, position),
    );
    return {
      start,
      end,
      matches: candidates.filter((name) => !name.startsWith("$")).slice(0, MOST_COMPLETIONS),
    };
  }

  /** The type and documentation of the name at a position, or else of the call around it. */
  inspect(code: string, position: number): string | undefined {
    const callee = /[\w$]\s*\([^()]*$/.exec(code.slice(0, position))?.index;
    for (const at of [position, position - 1, callee]) {
      const info =
        at === undefined || at < 0
          ? undefined
          : this.query((converter) => converter.inspect(this.context, code, at));
      if (!info) continue;
      const words = (parts: readonly { text: string }[] = []): string =>
        parts.map((part) => part.text).join("");
      const signature = words(info.displayParts)
        .replace(/^\(alias\) /, "")
        .replace(/\nimport \S+$/, "");
      const tags = (info.tags ?? []).map(
        (tag) => `${tag.name === "example" ? "Example:\n" : ""}${words(tag.text)}`,
      );
      return [signature, words(info.documentation), ...tags].filter(Boolean).join("\n\n");
    }
    return undefined;
  }

  /** Whether a console should run some code or wait for another line. */
  completeness(code: string): { status: string; indent?: string } {
    const { completed, indent = "" } = tslab.isCompleteCode(code);
    return completed ? { status: "complete" } : { status: "incomplete", indent };
  }
}

const checker = new TypeChecker();
const port = parentPort as MessagePort;
port.on("message", ({ method, args }: { method: keyof TypeChecker; args: unknown[] }) => {
  try {
    port.postMessage({ result: Reflect.apply(checker[method], checker, args) });
  } catch (error) {
    port.postMessage({ error });
  }
});
