import { createHash } from "node:crypto";
import { InputError } from "../../lib/common/errors.js";
import { KERNELSPEC, LANGUAGE_INFO } from "../package-info.js";
import { isJsonObject, type Json } from "../protocol/message.js";

/** One output of a cell, as in the notebook format. */
export interface Output extends Json {
  output_type: string;
  data?: Json;
}

/** One cell, with its source as a single text. */
export interface Cell extends Json {
  cell_type: string;
  source: string;
  metadata: Json;
  outputs?: Output[];
}

/** A notebook in format 4. Whatever else the file held is carried along. */
export interface Notebook extends Json {
  cells: Cell[];
  metadata: Json;
}

/** The format may store a text as a list of lines. */
export function joined(text: unknown): string {
  return Array.isArray(text) ? text.join("") : String(text ?? "");
}

/** A notebook for this kernel. Ids follow from the sources, so that converting again changes nothing. */
export function createNotebook(cells: readonly Pick<Cell, "cell_type" | "source" | "metadata">[]): Notebook {
  const repeats = new Map<string, number>();
  return {
    cells: cells.map(({ cell_type, source, metadata }) => {
      repeats.set(source, (repeats.get(source) ?? 0) + 1);
      const id = createHash("sha256")
        .update(`${repeats.get(source)} ${source}`)
        .digest("hex")
        .slice(0, 12);
      return {
        cell_type,
        id,
        metadata,
        source,
        ...(cell_type === "code" && { execution_count: null, outputs: [] }),
      };
    }),
    metadata: { kernelspec: KERNELSPEC, language_info: LANGUAGE_INFO },
    nbformat: 4,
    nbformat_minor: 5,
  };
}

/** Reads the text of an .ipynb file. */
export function parseNotebook(text: string, name: string): Notebook {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw new InputError(
      `${name} is not a notebook: it is not valid JSON (${(error as Error).message}). It may be cut short, or hold merge markers.`,
    );
  }
  if (!isJsonObject(parsed) || parsed.nbformat === undefined)
    throw new InputError(`${name} is JSON, but not a notebook: it has no "nbformat".`);
  if (parsed.nbformat !== 4)
    throw new InputError(
      `${name} is in notebook format ${String(parsed.nbformat)}; pdebook reads format 4. Save it from a current Jupyter.`,
    );
  if (!Array.isArray(parsed.cells)) throw new InputError(`${name} is damaged: it has no list of cells.`);
  const cells = parsed.cells.map((cell: unknown, index): Cell => {
    const isWhole =
      isJsonObject(cell) &&
      typeof cell.cell_type === "string" &&
      [cell.source].flat().every((line) => typeof line === "string");
    if (!isWhole) throw new InputError(`${name} is damaged: cell ${index + 1} has no type or no source.`);
    return {
      ...cell,
      cell_type: cell.cell_type as string,
      source: joined(cell.source),
      metadata: isJsonObject(cell.metadata) ? cell.metadata : {},
    };
  });
  return { ...parsed, cells, metadata: isJsonObject(parsed.metadata) ? parsed.metadata : {} };
}

/** The text of an .ipynb file. Sources go line by line, for diffs; a figure's data goes on one line, for size. */
export function formatNotebook(notebook: Notebook): string {
  const compact: string[] = [];
  const marker = `compact ${Math.random()} `;
  const replacer = (key: string, value: unknown): unknown =>
    key.startsWith("application/vnd.vega") ? `${marker}${compact.push(JSON.stringify(value)) - 1}` : value;
  const cells = notebook.cells.map((cell) => ({
    ...cell,
    source: cell.source.match(/[^\n]*\n|[^\n]+/g) ?? [],
  }));
  return `${JSON.stringify({ ...notebook, cells }, replacer, 1).replace(new RegExp(`"${marker}(\\d+)"`, "g"), (_, index) => compact[index])}\n`;
}
