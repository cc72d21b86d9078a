// Outputs with HTML or scripts are trusted only in a file that this user's lab wrote, with every such output made here.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Cell, formatNotebook, type Notebook, parseNotebook } from "../notebook/notebook.js";
import { labStateFolder } from "../user-folders.js";

const receiptFor = (text: string): string =>
  join(labStateFolder("trusted"), createHash("sha256").update(text).digest("hex"));

/** Parses a notebook, and tells the page whether to trust its cells. What the file says of that counts for nothing. */
export function openNotebook(text: string, name: string): Notebook {
  const notebook = parseNotebook(text, name);
  const isTrusted = existsSync(receiptFor(text));
  for (const cell of notebook.cells) {
    delete cell.metadata.trusted;
    if (cell.cell_type === "code") cell.metadata.trusted = isTrusted;
  }
  return notebook;
}

/** The text to store for a notebook from the page. If the page trusted all of it, that is remembered. */
export async function sealNotebook(content: unknown, name: string): Promise<string> {
  const notebook = parseNotebook(JSON.stringify(content ?? null), name);
  const isSafe = ({ metadata, outputs }: Cell): boolean =>
    metadata.trusted === true || ![outputs ?? []].flat().some((output) => output?.data);
  const isTrusted = notebook.cells.every(isSafe);
  for (const cell of notebook.cells) delete cell.metadata.trusted;
  const text = formatNotebook(notebook);
  // Without a place for the receipt the notebook merely opens untrusted, which must not stop the save.
  if (isTrusted)
    await mkdir(labStateFolder("trusted"), { recursive: true, mode: 0o700 })
      .then(() => writeFile(receiptFor(text), ""))
      .catch(() => {});
  return text;
}
