import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { InputError } from "../../lib/common/errors.js";
import { fileError, writeAtomically } from "../../lib/common/files.js";
import { decodeText } from "../../lib/common/text.js";
import { formatNotebook, type Notebook, parseNotebook } from "./notebook.js";
import { formatScript, parseScript } from "./script.js";

/** Whether a file is a script rather than an .ipynb notebook, by its name. */
export function isScript(path: string): boolean {
  const extension = extname(path).toLowerCase();
  if ([".ts", ".mts", ".js", ".mjs", ".ipynb"].includes(extension)) return extension !== ".ipynb";
  throw new InputError(`${path} must end in .ipynb for a notebook, or in .ts for a script with // %% cells.`);
}

/** Reads a notebook or a script. */
export async function readNotebook(path: string): Promise<Notebook> {
  const parse = isScript(path) ? parseScript : parseNotebook;
  const bytes = await readFile(path).catch((error: unknown) => {
    throw fileError("read", path, error);
  });
  return parse(decodeText(bytes, path), path);
}

/** Writes a notebook or a script. */
export async function writeNotebook(path: string, notebook: Notebook): Promise<void> {
  await writeAtomically(path, isScript(path) ? formatScript(notebook) : formatNotebook(notebook));
}
