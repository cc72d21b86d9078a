import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { isInstalled, runProgram } from "./process";

export const hasMpi = isInstalled("mpirun", ["--version"]);

/** Shared memory only, on any number of cores. Ranks that wait give their core to those that work. */
export const MPI_OPTIONS = [
  ...["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"],
  ...Object.entries({
    pml: "ob1",
    btl: "self,vader",
    btl_vader_single_copy_mechanism: "none",
    oob_tcp_if_include: "lo",
    mpi_yield_when_idle: "1",
  }).flatMap((setting) => ["--mca", ...setting]),
];

let scripts = 0;

/**
 * Runs a script in a folder on some ranks, or with 0 as a plain process. It sees the library as `lib`.
 * A job that hangs is ended, and has `timedOut`.
 */
export async function runOnRanks(ranks, cwd, code, env = {}) {
  const script = join(cwd, `script-${++scripts}.mjs`);
  writeFileSync(script, `import * as lib from "${pathToFileURL("dist/lib/index.js")}";\n${code}`);
  const options = { cwd, env: { ...process.env, ...env } };
  const ended = await (ranks === 0
    ? runProgram(process.execPath, [script], options)
    : runProgram(
        "mpirun",
        [...MPI_OPTIONS, "--timeout", "280", "-n", `${ranks}`, process.execPath, script],
        options,
      ));
  return { ...ended, timedOut: /time limit for job execution/.test(ended.stderr) };
}
