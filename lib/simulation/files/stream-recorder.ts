import { closeSync, existsSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../common/errors.js";
import { fileError } from "../../common/files.js";
import type { Syntax } from "../../equation/syntax.js";
import type { Recorder } from "../recorder.js";
import type { Ending, Recording } from "../recording.js";
import type { RunPlan } from "../run-plan.js";
import type { State } from "../state.js";
import { encodeRecord, RecordReader, type Tagged } from "./record.js";
import type { StoredSetup } from "./stored-setup.js";
import type { StoredState } from "./stored-state.js";
import { type Contents, type End, type Entry, type Frame, type Head, scanEntries } from "./stream-format.js";
import { readRecording } from "./stream-reader.js";
import { encodeTree } from "./tree.js";

/** Rows of monitors wait for the next recorded time, unless they have this many numbers. */
const MOST_WAITING = 2 ** 17;

function contentsOf({ fields, numbers, monitors }: RunPlan): Contents {
  const texts = (parsed: ReadonlyMap<string, Syntax>): Map<string, string> =>
    new Map([...parsed].map(([name, { span }]) => [name, span.text]));
  return { fields: texts(fields), numbers: texts(numbers), monitors: texts(monitors) };
}

/** What a file holds of the same simulation, up to a time. */
function earlierPart(
  path: string,
  { id, contents }: Head,
  t: number,
): { head: Head; size: number; lastTime?: number } | undefined {
  if (!existsSync(path)) return undefined;
  return RecordReader.using(path, (reader) => {
    let first;
    try {
      first = reader.read();
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
    const head = first.content as Head;
    if (head.kind !== "recording" || head.id !== id) return undefined;
    const kept = scanEntries(reader, first.place.end).entries.filter((entry) => entry.t <= t);
    if (kept.length === 0) return undefined;
    if (encodeTree(head.contents).json !== encodeTree(contents).json)
      throw new InputError(
        `${path} holds an earlier part of this simulation, with another record or monitor. Give the same, or stream to another file.`,
      );
    return { head, size: kept[kept.length - 1].end, lastTime: kept.findLast(({ numbers }) => numbers)?.t };
  });
}

/** Writes what a run records to a file as it goes, and keeps none of it in memory. */
export class StreamRecorder implements Recorder {
  private readonly descriptor: number;
  private size: number;
  private readonly changed: StoredState["parameters"];
  private lastTime?: number;
  private rows: number[] = [];
  private hasFailed = false;
  private isClosed = false;

  constructor(
    private readonly path: string,
    private readonly plan: RunPlan,
    private readonly state: State,
    setup: StoredSetup,
  ) {
    const { parameters, progress } = state;
    const head: Head = { kind: "recording", ...setup, contents: contentsOf(plan), parameters };
    const earlier = earlierPart(path, head, progress.t);
    const known = (earlier?.head ?? head).parameters;
    this.changed = new Map(
      [...parameters].filter(([name, value]) => !isDeepStrictEqual(value, known.get(name))),
    );
    this.size = earlier?.size ?? 0;
    this.lastTime = earlier?.lastTime;
    this.descriptor = this.writing(() => openSync(path, earlier ? "r+" : "w"));
    try {
      this.writing(() => ftruncateSync(this.descriptor, this.size));
      if (earlier) return;
      this.append(head);
      this.addRows(plan.monitors.size > 0 ? [progress.t, ...this.valuesOf(plan.monitors)] : []);
      this.capture();
    } catch (error) {
      closeSync(this.descriptor);
      throw error;
    }
  }

  private valuesOf(parsed: ReadonlyMap<string, Syntax>): number[] {
    return [...parsed.values()].map((syntax) => this.state.number(syntax));
  }

  private writing<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      this.hasFailed = true;
      throw fileError("write", this.path, error);
    }
  }

  private append(...records: readonly Tagged[]): void {
    for (const piece of records.flatMap(encodeRecord))
      for (let done = 0; done < piece.length;) {
        const count = this.writing(() =>
          writeSync(this.descriptor, piece, done, piece.length - done, this.size),
        );
        [done, this.size] = [done + count, this.size + count];
      }
  }

  private appendEntry(numbers?: readonly number[], frame?: Frame): void {
    const { t } = this.state.progress;
    const entry: Entry = {
      kind: "entry",
      t,
      monitors: Float64Array.from(this.rows),
      numbers,
      hasState: !!frame,
    };
    this.append(entry, ...(frame ? [frame] : []));
    this.rows = [];
  }

  capture(): void {
    const { plan, state } = this;
    if (this.lastTime === state.progress.t) return;
    this.appendEntry(
      this.valuesOf(plan.numbers),
      plan.fields.size > 0 ? { kind: "state", ...state.store(), parameters: this.changed } : undefined,
    );
    this.lastTime = state.progress.t;
  }

  addRows(rows: ArrayLike<number>): void {
    for (let k = 0; k < rows.length; k++) this.rows.push(rows[k]);
    if (this.rows.length > MOST_WAITING) this.appendEntry();
  }

  flush(): void {
    if (this.hasFailed || this.isClosed) return;
    if (this.rows.length > 0) this.appendEntry();
    this.writing(() => fsyncSync(this.descriptor));
  }

  finish(ending: Ending): Recording {
    try {
      if (!this.hasFailed) {
        this.capture();
        const end: End = { kind: "ending", ending, rate: this.state.progress.memory.rateOfChange };
        this.append(end);
        this.flush();
      }
    } finally {
      this.abandon();
    }
    return readRecording(this.path);
  }

  abandon(): void {
    this.isClosed = true;
    closeSync(this.descriptor);
  }
}
