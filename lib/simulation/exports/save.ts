// The `save` methods of fields, solutions, recordings and tables.
import { InputError, Interrupted } from "../../common/errors.js";
import { writeAtomically } from "../../common/files.js";
import { currentHost } from "../../common/host.js";
import { asList } from "../../common/options.js";
import { parseExpression } from "../../equation/parse.js";
import { shapeOf } from "../../equation/tensor.js";
import { joinedWorld } from "../../runtime/ranks.js";
import type { Field } from "../field.js";
import type { Recording } from "../recording.js";
import type { Solution } from "../solution.js";
import { SplitField } from "../split-field.js";
import type { State } from "../state.js";
import type { Table } from "../table.js";
import { type Columns, columnsOf, csvPieces } from "./csv.js";
import { fieldNpyPieces, tableNpyPieces } from "./npy.js";
import {
  type ExportOptions,
  readFormat,
  type RecordingExportOptions,
  type SolutionExportOptions,
} from "./options.js";
import { indicesOf } from "./quantities.js";
import { writeSeries } from "./series.js";
import { vtiPieces, vtuWriter } from "./vtk.js";

const FORMATS = [".vtu", ".vti", ".npy", ".csv"];

function chosen(fields: string | readonly string[]): readonly string[] {
  if (asList(fields).length > 0) return asList(fields);
  throw new InputError("fields is empty. Name at least one, or leave it out.");
}

function writeMoment(
  path: string,
  format: string,
  fields: readonly Field[],
  options: ExportOptions,
): Promise<void> {
  if (format === ".csv") return writeAtomically(path, csvPieces([columnsOf(fields)], options));
  if (format === ".npy") return writeAtomically(path, fieldNpyPieces([fields]));
  return writeAtomically(path, format === ".vti" ? vtiPieces(fields) : vtuWriter()(fields));
}

/** Has some moments written. Those of a split simulation are gathered one by one, and only rank 0 writes them. */
function writeOnce(
  first: Field,
  moments: Iterable<readonly Field[]>,
  write: (whole: Iterable<readonly Field[]>) => Promise<void>,
): Promise<void> {
  if (!(first instanceof SplitField)) return write(moments);
  function* gathered(): Generator<Field[]> {
    for (const fields of moments) yield fields.map((field) => (field as SplitField).gathered());
  }
  return joinedWorld().inFirst("save()", gathered(), write);
}

/** See `Table.save`. */
export async function saveTable(table: Table, path: string, options: ExportOptions): Promise<void> {
  const format = readFormat("A table", path, [".csv", ".npy"], options);
  const columns = table.columns.map((name) => [name, table.column(name)] as const);
  if (columns.length === 0) throw new InputError("The table has no columns, so there is nothing to save.");
  await writeAtomically(path, format === ".csv" ? csvPieces([columns], options) : tableNpyPieces(columns));
}

/** See `Field.save`. */
export async function saveField(field: Field, path: string, options: ExportOptions): Promise<void> {
  const format = readFormat("A field", path, FORMATS, options);
  await writeOnce(field, [[field]], ([fields]) => writeMoment(path, format, fields, options));
}

/** A snapshot of some text, or of each component if it is a tensor, which no one field can hold. */
function snapshotsOf(state: State, text: string): Field[] {
  const { scope } = state;
  const take = (name: string, part: string): Field => state.field(name, state.parseField(part, "fields"));
  if (scope.kindOf(text) === "complex") return scope.partsOf(text).map((part) => take(part, part));
  if (shapeOf(scope.tensor(parseExpression(text, "fields"))).length < 2) return [take(text, text)];
  return indicesOf(scope.directions, 2).map((index) => take(`${text}.${index}`, `(${text}).${index}`));
}

/** See `Solution.save`. */
export async function saveSolution(
  solution: Solution,
  path: string,
  options: SolutionExportOptions,
): Promise<void> {
  const format = readFormat("A solution", path, FORMATS, options, ["fields"]);
  const state = solution.solved.idleState();
  const fields = chosen(options.fields ?? solution.fields).flatMap((text) => snapshotsOf(state, text));
  await writeMoment(path, format, fields, options);
}

/** The names of the recorded fields that one name stands for. */
function partsOf({ names }: Recording, name: string): string[] {
  const parts = names.filter(
    (own) => own.replace(/\.\w+$/, "") === name || own.replace(/^(re|im)\((.*)\)$/, "$2") === name,
  );
  return names.includes(name) || parts.length === 0 ? [name] : parts;
}

/** See `Recording.save`. */
export async function saveRecording(
  recording: Recording,
  path: string,
  options: RecordingExportOptions,
): Promise<void> {
  const format = readFormat("A recording", path, [".pvd", ...FORMATS], options, ["fields", "t", "frames"]);
  if (recording.names.length === 0)
    throw new InputError(
      'The run recorded no field. Save its numbers with recording.history.save("history.csv").',
    );
  const names = chosen(options.fields ?? recording.names).flatMap((name) => partsOf(recording, name));
  const { t } = options;
  const frames = names.map((name) => (t === undefined ? recording.frames(name) : [recording.field(name, t)]));
  const { length } = frames[0];
  const signal = currentHost()?.signal;
  // A recording on disk may not fit in memory, so nothing here keeps the values of an earlier moment.
  function* moments(): Generator<Field[]> {
    for (let k = 0; k < length; k++) {
      if (signal?.aborted) throw new Interrupted(`Stopped before ${path} was written.`);
      yield frames.map((all) => all[k]);
    }
  }
  function* batches(whole: Iterable<readonly Field[]>): Generator<Columns> {
    for (const fields of whole) yield columnsOf(fields, fields[0].t);
  }
  if (length > 1 && (format === ".vtu" || format === ".vti"))
    throw new InputError(
      `A ${format} file holds one time, and the recording has ${length}. Save them all as .pvd, or choose one, as in { t: ${frames[0][length - 1].t} }.`,
    );
  await writeOnce(frames[0][0], moments(), (whole) => {
    if (format === ".pvd") return writeSeries(path, whole, options.frames ?? "vtu");
    if (t === undefined && format === ".csv")
      return writeAtomically(path, csvPieces(batches(whole), options));
    if (t === undefined && format === ".npy") return writeAtomically(path, fieldNpyPieces(whole, length));
    return writeMoment(path, format, [...whole][0], options);
  });
}
