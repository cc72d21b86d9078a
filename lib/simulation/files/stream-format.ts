// A recording on disk: a head, then entries, each followed by its state if it has one, and last an ending.
import type { Ending } from "../recording.js";
import { type Place, type RecordReader, TruncatedError } from "./record.js";
import type { StoredSetup } from "./stored-setup.js";
import type { StoredState } from "./stored-state.js";

/** What is recorded, each by name with its text. */
export interface Contents {
  readonly fields: ReadonlyMap<string, string>;
  readonly numbers: ReadonlyMap<string, string>;
  readonly monitors: ReadonlyMap<string, string>;
}

/** The first record. */
export interface Head extends StoredSetup {
  readonly kind: "recording";
  readonly contents: Contents;
  readonly parameters: StoredState["parameters"];
}

/** The rows of monitors up to a time, and if that is a recorded time, its numbers. */
export interface Entry {
  readonly kind: "entry";
  readonly t: number;
  readonly monitors: Float64Array;
  readonly numbers?: readonly number[];
  readonly hasState: boolean;
}

/** A state. Its parameters are only those that differ from the head's. */
export interface Frame extends StoredState {
  readonly kind: "state";
}

/** The last record of a run that was not killed. */
export interface End {
  readonly kind: "ending";
  readonly ending: Ending;
  readonly rate?: number;
}

/** The whole entries after a head, without reading their states. */
export function scanEntries(
  reader: RecordReader,
  start: number,
): { entries: (Entry & { state?: Place; end: number })[]; end?: End } {
  const entries = [];
  try {
    for (let at = start; at < reader.size; at = entries[entries.length - 1].end) {
      const { content, place } = reader.read(at);
      if (content.kind === "ending") return { entries, end: content as End };
      if (content.kind !== "entry") throw reader.damaged(`byte ${at} should start an entry`);
      const state = (content as Entry).hasState ? reader.locate(place.end) : undefined;
      entries.push({ ...(content as Entry), state, end: (state ?? place).end });
    }
  } catch (error) {
    // A run that is killed can leave half a record.
    if (!(error instanceof TruncatedError)) throw error;
  }
  return { entries };
}
