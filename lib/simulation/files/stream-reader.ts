import { InputError } from "../../common/errors.js";
import { noteDisposableHeap } from "../../runtime/collect.js";
import { Field } from "../field.js";
import { Recording } from "../recording.js";
import { readSettings } from "../settings.js";
import { State } from "../state.js";
import { Table } from "../table.js";
import { type Place, RecordReader } from "./record.js";
import { restoreMesh } from "./stored-mesh.js";
import { restoreModel } from "./stored-model.js";
import { restoreOptions } from "./stored-setup.js";
import { type Frame, type Head, scanEntries } from "./stream-format.js";

/** Snapshots that have been read stay in memory until they have this many values between them. */
const MOST_CACHED_VALUES = 2 ** 23;

/** Takes snapshots of the states in a file. */
class Viewer {
  private state?: State;
  private shown?: Place;
  private readonly cache = new Map<string, Field>();

  constructor(
    private readonly path: string,
    private readonly head: Head,
  ) {}

  private show(place: Place): State {
    if (this.state && this.shown === place) return this.state;
    return RecordReader.using(this.path, (reader) => {
      if (!reader.holds(place))
        throw new InputError(
          `${this.path} has been written over since this recording was made. Open it again with loadRecording().`,
        );
      const frame = reader.read(place.start).content as Frame;
      const stored = { ...frame, parameters: new Map([...this.head.parameters, ...frame.parameters]) };
      noteDisposableHeap(place.end - place.start);
      return reader.interpreting(() => {
        this.shown = undefined;
        if (this.state) this.state.restore(stored);
        else {
          const [mesh, model] = [
            restoreMesh(this.head.mesh),
            restoreModel(this.head.model, stored.parameters),
          ];
          const { space, seed, time } = readSettings(mesh, model, restoreOptions(this.head));
          this.state = new State(mesh, model, space, seed, time, stored);
        }
        this.shown = place;
        return this.state;
      });
    });
  }

  snapshot(name: string, place: Place): Field {
    const { cache } = this;
    const key = `${place.start} ${name}`;
    const known = cache.get(key);
    if (known) return known;
    const state = this.show(place);
    const field = state.field(
      name,
      state.parseField(this.head.contents.fields.get(name) as string, "record"),
    );
    const room = Math.max(
      2,
      MOST_CACHED_VALUES / (state.discretization.points.count * state.scope.fields.length),
    );
    for (const oldest of cache.keys()) if (cache.size >= room) cache.delete(oldest);
    cache.set(key, field);
    return field;
  }
}

function tableOf(names: readonly string[], rows: readonly ArrayLike<number>[]): Table {
  const columns = names.map((): number[] => []);
  for (const part of rows) for (let k = 0; k < part.length; k++) columns[k % names.length].push(part[k]);
  return new Table(new Map(names.map((name, k) => [name, columns[k]])));
}

/** The recording in a file. Its snapshots are read when they are used. */
export function readRecording(path: string): Recording {
  return RecordReader.using(path, (reader) => {
    const { content, place } = reader.read();
    if (content.kind !== "recording")
      throw new InputError(
        `${path} is a ${content.kind}, not a recording. Open a checkpoint with loadSimulation().`,
      );
    const { entries, end } = scanEntries(reader, place.end);
    const recorded = entries.filter(({ numbers }) => numbers);
    if (recorded.length === 0) throw new InputError(`${path} is truncated before its first recorded time.`);
    return reader.interpreting(() => {
      const { fields, numbers, monitors } = (content as Head).contents;
      const viewer = new Viewer(path, content as Head);
      const framesOf = (name: string): Field[] =>
        recorded.map(({ t, state }) => Field.deferred(name, t, () => viewer.snapshot(name, state as Place)));
      return new Recording(
        new Map([...fields.keys()].map((name) => [name, framesOf(name)])),
        tableOf(
          ["t", ...numbers.keys()],
          recorded.map((entry) => [entry.t, ...(entry.numbers as number[])]),
        ),
        tableOf(
          ["t", ...monitors.keys()],
          entries.map((entry) => entry.monitors),
        ),
        end?.ending ?? "aborted",
        end?.rate,
      );
    });
  });
}
