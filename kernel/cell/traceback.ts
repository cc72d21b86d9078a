import { inspect } from "node:util";
import { type Emitted, type Problem, RUNTIME } from "./emit.js";

const MOST_FRAMES = 8;
const MOST_PROBLEMS = 5;
const OWN_FILES = new URL("../../", import.meta.url);

/** An error, as the Jupyter protocol carries it. */
export interface Failure {
  readonly ename: string;
  readonly evalue: string;
  readonly traceback: string[];
}

/** A cell that has run, kept so that errors in its functions can point into it later. */
export interface CellSource {
  readonly code: string;
  readonly count: number;
  readonly emitted: Emitted;
}

/** The file name under which the script of a cell runs. */
export const scriptName = (serial: number): string => `<cell-script-${serial}>`;

/** Mistakes found before a cell runs, each with a caret. */
export function describeProblems(
  ename: string,
  problems: readonly Problem[],
  code: string,
  count: number,
): Failure {
  const traceback = problems.slice(0, MOST_PROBLEMS).flatMap(({ start, end, message }) => {
    if (start < 0) return [`${ename}: ${message}`];
    const before = code.slice(0, start).split("\n");
    const line = code.split("\n")[before.length - 1];
    const indent = before[before.length - 1].replace(/[^\t]/g, " ");
    const caret = indent + "^".repeat(Math.max(1, Math.min(end - start, line.length - indent.length)));
    return [`${ename}: ${message}`, `In [${count}], line ${before.length}:`, `    ${line}`, `    ${caret}`];
  });
  return { ename, evalue: problems[0].message, traceback };
}

/** A thrown value, with the lines of the cells that it passed through and without the kernel's own frames. */
export function describeThrown(thrown: unknown, cells: readonly CellSource[]): Failure {
  if (!(thrown instanceof Error))
    return { ename: "Error", evalue: inspect(thrown), traceback: [`Uncaught ${inspect(thrown)}`] };
  const isExpected = ["InputError", "RunError", "Interrupted"].includes(thrown.name);
  const frames = String(thrown.stack)
    .split("\n")
    .filter((line) => /^\s+at /.test(line))
    .flatMap((frame) => {
      const [, serial, line, column] = /<cell-script-(\d+)>:(\d+):(\d+)/.exec(frame)?.map(Number) ?? [];
      const cell = cells[serial];
      if (!cell) {
        const isOwn =
          frame.includes(OWN_FILES.href) && (isExpected || frame.includes(`${OWN_FILES.href}kernel/`));
        return isOwn || /\(?node:|<anonymous>|\(index \d+\)/.test(frame) ? [] : [frame.trim()];
      }
      const number = cell.emitted.lineOf(line, column);
      const inFunction = /at (?:async )?([^ <]+) \(/.exec(frame)?.[1].replace(`${RUNTIME}$`, "");
      return [
        `In [${cell.count}], line ${number}${inFunction ? `, in ${inFunction}` : ""}:\n    ${cell.code.split("\n")[number - 1]?.trim()}`,
      ];
    });
  const message = String(thrown.message).replaceAll(`${RUNTIME}$`, "");
  return {
    ename: thrown.name,
    evalue: message,
    traceback: [`${thrown.name}: ${message}`, ...[...new Set(frames)].slice(0, MOST_FRAMES)],
  };
}
