// What the `save` methods take.
import { extname } from "node:path";
import { InputError, listOf, quote } from "../../common/errors.js";
import { checkWritable } from "../../common/files.js";
import { checkOptions, oneOf } from "../../common/options.js";

/** What `save` takes besides the path. */
export interface ExportOptions {
  /** For CSV. `","` writes decimal commas between semicolons, as many European spreadsheets expect. Default: `"."`. */
  decimal?: "." | ",";
}

/** What the `save` of a solution takes besides the path. */
export interface SolutionExportOptions extends ExportOptions {
  /** The fields, or any expressions in them. Default: every unknown. */
  fields?: string | readonly string[];
}

/** What the `save` of a recording takes besides the path. */
export interface RecordingExportOptions extends ExportOptions {
  /** Some of the recorded fields; `"v"` stands for all the components of v. Default: all. */
  fields?: string | readonly string[];
  /** One recorded time, in place of all. */
  t?: number;
  /** For `.pvd`: the format of each snapshot. `"vti"` is for grids, and much smaller. Default: `"vtu"`. */
  frames?: "vtu" | "vti";
}

const ADVICE: Readonly<Record<string, string>> = {
  ".vtk": "ParaView opens the fields in a .vtu file, and a recording in a .pvd file.",
  ".pvd": "A .pvd file is for a recording.",
  ".png": "For a picture, use plot(...).save().",
  ".svg": "For a picture, use plot(...).save().",
  ".gif": "For a film, use animate(...).save().",
  ".xlsx": "Spreadsheets open .csv.",
  ".pdebook": "For a checkpoint, use sim.save().",
};

const extensionOf = (path: unknown): string => (typeof path === "string" ? extname(path).toLowerCase() : "");

/** Checks the arguments of `save`, and returns the extension. */
export function readFormat(
  what: string,
  path: string,
  formats: readonly string[],
  options: RecordingExportOptions,
  otherOptions: readonly string[] = [],
): string {
  const format = extensionOf(path);
  if (!formats.includes(format))
    throw new InputError(
      `${what} is saved to a file whose name ends in ${listOf(formats, "or")}, not to ${quote(path)}. ${ADVICE[format] ?? ""}`.trim(),
    );
  checkOptions("save()", options, [...otherOptions, "decimal"]);
  oneOf("decimal", options.decimal ?? ".", [".", ","]);
  oneOf("frames", options.frames ?? "vtu", ["vtu", "vti"]);
  for (const [option, only] of [
    ["decimal", ".csv"],
    ["frames", ".pvd"],
  ] as const)
    // prettier-ignore
    if (options[option] !== undefined && format !== only)
      throw new InputError(`${option} is an option for ${only} files. Leave it out for ${path}.`);
  checkWritable(path);
  return format;
}

/** Refuses to give a checkpoint the name of a file for other programs. */
export function checkCheckpointName(path: string, field: string): void {
  const format = extensionOf(path);
  if (![".vtu", ".vti", ".vtk", ".pvd", ".csv", ".npy"].includes(format)) return;
  const [one, all] = [format.replace(/\.vtk|\.pvd/, ".vtu"), format.replace(/\.vt./, ".pvd")];
  throw new InputError(
    `sim.save() writes a checkpoint, such as "run.pdebook", which only loadSimulation() reads. For other programs, use sim.field("${field}").save("field${one}"), or sim.recording.save("run${all}") for the last run.`,
  );
}
