import { readdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { didYouMean, InputError, listOf } from "../../lib/common/errors.js";
import { CHECK_TYPE, type Status, STATUSES } from "../../lib/study/check.js";
import { executeNotebook } from "../notebook/execute.js";
import { readNotebook, writeNotebook } from "../notebook/files.js";
import { joined, type Output } from "../notebook/notebook.js";
import { packagePath } from "../package-info.js";
import { type Command, terminationSignal } from "./command.js";

const PAPERS = packagePath("notebooks/papers");

/** The notebooks of some papers, or of all. A name that ends in .ipynb or .ts is a file of the user's own. */
async function notebooksOf(names: readonly string[]): Promise<string[]> {
  const files = (await readdir(PAPERS).catch(() => [])).filter((file) => file.endsWith(".ipynb")).sort();
  const papers = [...new Set(files.map((file) => file.split(".")[0]))];
  return (names.length > 0 ? names : papers).flatMap((name) => {
    if (/\.(ipynb|ts)$/.test(name)) return [resolve(name)];
    const found = files.filter((file) => file.startsWith(`${name}.`));
    if (found.length > 0) return found.map((file) => join(PAPERS, file));
    throw new InputError(
      `There is no paper "${name}".${didYouMean(name, papers)} The papers are ${listOf(papers)}.`,
    );
  });
}

/** `pdebook reproduce`. It fails if a check does, if a cell does, or if a notebook checks nothing. */
export const command: Command = async ({ positionals, values }) => {
  const signal = terminationSignal();
  const statuses: Status[] = [];
  let broken = 0;
  for (const path of await notebooksOf(positionals)) {
    const notebook = await readNotebook(path);
    const [checksBefore, startedAt] = [statuses.length, performance.now()];
    console.log(basename(path));
    const onOutput = ({ data }: Output): void => {
      const verdict = data?.[CHECK_TYPE] as { id: string; status: Status; claim: string } | undefined;
      if (!verdict) return;
      statuses.push(verdict.status);
      console.log(`  ${verdict.id.padEnd(12)} ${verdict.status.padEnd(11)} ${verdict.claim}`);
      if (verdict.status === "failed") console.log(joined(data?.["text/plain"]).replace(/^/gm, "      "));
    };
    const failure = await executeNotebook(notebook, { folder: dirname(path), signal, onOutput });
    const problem = failure ?? (statuses.length === checksBefore ? "It has no check." : undefined);
    if (problem) broken++;
    else if (values.update && path.endsWith(".ipynb")) await writeNotebook(path, notebook);
    console.log(`  ${problem ?? `ran in ${((performance.now() - startedAt) / 1000).toFixed(0)} s`}`);
    if (signal.aborted) return 130;
  }
  const counts = STATUSES.map((status) => `${statuses.filter((other) => other === status).length} ${status}`);
  console.log(
    `${counts.join(", ")}${broken > 0 ? `; ${broken} notebook${broken > 1 ? "s" : ""} did not finish` : ""}`,
  );
  return broken > 0 || statuses.includes("failed") ? 1 : 0;
};
