import { execFile, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { COMMAND } from "#kernel/package-info";

/** A folder, with a space and an accent in its name, that is removed after the file's tests. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "pdebook tést "));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs a program to its end. */
export function runProgram(program, args, options = {}) {
  return new Promise((resolve) =>
    execFile(program, args, { maxBuffer: 1e8, ...options }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

/** Runs the pdebook command. */
export const pdebook = (args, options) => runProgram(process.execPath, [COMMAND, ...args], options);

/** Whether a system package is there. Tests that need it skip without it, except where CI forbids that. */
export function isInstalled(program, args) {
  const found = spawnSync(program, args).status === 0;
  if (!found && process.env.PDEBOOK_NO_SKIP)
    throw new Error(`${program} ${args.join(" ")} failed, and no test may be skipped.`);
  if (!found) console.warn(`Skipping tests: "${program} ${args.join(" ")}" does not work here.`);
  return found;
}
