// Notebooks as plain scripts: "// %%" starts a code cell, and "// %% [markdown]" a cell of comment lines.
import { InputError } from "../../lib/common/errors.js";
import { isJsonObject, type Json } from "../protocol/message.js";
import { createNotebook, type Notebook } from "./notebook.js";

const MARKER = /^\s*\/\/\s?%%(?=\s|$|\[)(.*)$/;
/** A line of a cell that looks like a marker is written with one more slash. */
const LOOKALIKE = /^(\s*\/\/+)(\s?%%(?=\s|$|\[))/;
const ESCAPED = /^(\s*\/\/+)\/(\s?%%(?=\s|$|\[))/;

function readMarker(rest: string, where: string): { cell_type: string; metadata: Json } {
  const [, words, json] = /^([^{]*)(.*)$/.exec(rest) as string[];
  const kind = /\[(markdown|md|raw)\]/i.exec(words)?.[1].toLowerCase() ?? "code";
  const title = words.replace(/\[(markdown|md|raw)\]/i, "").trim();
  try {
    const metadata: unknown = json ? JSON.parse(json) : {};
    if (isJsonObject(metadata))
      return {
        cell_type: kind === "md" ? "markdown" : kind,
        metadata: { ...(title && { title }), ...metadata },
      };
  } catch {
    // Refused below.
  }
  throw new InputError(
    `${where}: what follows "{" in a cell's marker must be its metadata as JSON, such as {"tags": ["slow"]}.`,
  );
}

/** Reads a script. Code before the first marker is a cell too. */
export function parseScript(text: string, name: string): Notebook {
  const parts = [{ cell_type: "code", metadata: {} as Json, lines: [] as string[] }];
  text.split(/\r\n?|\n/).forEach((line, index) => {
    const marker = MARKER.exec(line);
    if (marker) return void parts.push({ ...readMarker(marker[1], `${name}, line ${index + 1}`), lines: [] });
    const { cell_type, lines } = parts[parts.length - 1];
    const plain = line.replace(ESCAPED, "$1$2");
    if (cell_type !== "code" && plain.trim() && !/^\s*\/\//.test(plain)) {
      throw new InputError(
        `${name}, line ${index + 1}: every line of a ${cell_type} cell must start with //. To start a code cell, put "// %%" before this line.`,
      );
    }
    lines.push(cell_type === "code" ? plain : plain.replace(/^\s*\/\/ ?/, ""));
  });
  const cells = parts.map(({ lines, ...cell }) => ({
    ...cell,
    source: lines
      .join("\n")
      .replace(/^(\s*\n)+/, "")
      .trimEnd(),
  }));
  return createNotebook(cells.filter((cell, index) => index > 0 || cell.source !== ""));
}

/** Writes a notebook's cells, without their outputs, as a script. */
export function formatScript({ cells }: Notebook): string {
  return cells
    .map(({ cell_type, source, metadata }) => {
      const marker = [
        "// %%",
        cell_type !== "code" && `[${cell_type}]`,
        Object.keys(metadata).length > 0 && JSON.stringify(metadata),
      ]
        .filter(Boolean)
        .join(" ");
      const lines = source
        .split(/\r?\n/)
        .map((line) => (cell_type === "code" ? line : `//${line && " "}${line}`).replace(LOOKALIKE, "$1/$2"));
      return `${marker}\n${lines.join("\n")}\n`;
    })
    .join("\n");
}
