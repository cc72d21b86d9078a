// The arrays of a checkpoint that have a value at every point follow its first record in parts. So a rank reads only
// its own, and no size is too large.
import { ownRange, type Slab } from "../../mesh/slab.js";
import type { World } from "../../runtime/ranks.js";
import { SlabValues } from "../spatial-data.js";
import type { Checkpoint } from "./checkpoint.js";
import { encodeRecord, type RecordReader } from "./record.js";

const MOST_PART_VALUES = 2 ** 20;

interface Part {
  readonly kind: "part";
  readonly values: Float64Array;
}

/** A checkpoint with something else for each such array. They are visited in the order of the file. */
function mapArrays<From>(checkpoint: Checkpoint, replace: (array: From) => unknown): Checkpoint {
  const inMap = <T>(map: ReadonlyMap<string, T>): Map<string, T> =>
    new Map(
      [...map].map(([name, value]) => [
        name,
        typeof value === "number" ? value : (replace(value as unknown as From) as T),
      ]),
    );
  const { state, carried } = checkpoint;
  return {
    ...checkpoint,
    state: { ...state, parameters: inMap(state.parameters), fields: inMap(state.fields) },
    carried: new Map(
      [...carried].map(([name, { data, vectors }]) => [name, { data, vectors: vectors.map(inMap) }]),
    ),
  };
}

const partsOf = (length: number): number[] =>
  Array.from({ length: Math.ceil(length / MOST_PART_VALUES) }, (_, k) =>
    Math.min(MOST_PART_VALUES, length - k * MOST_PART_VALUES),
  );

/** The bytes of a checkpoint's file. Of a split simulation, every rank must go through them, and rank 0 gets them. */
export function* encodeCheckpoint(checkpoint: Checkpoint, ranks?: World): Generator<Uint8Array> {
  const arrays: Float64Array[] = [];
  const lengths: number[][] = [];
  const head = mapArrays(checkpoint, (array: Float64Array) => {
    arrays.push(array);
    lengths.push(ranks?.share("save()", array.length) ?? [array.length]);
    return lengths[lengths.length - 1].flatMap(partsOf);
  });
  const rank = ranks?.rank ?? 0;
  if (rank === 0) yield* encodeRecord(head);
  for (const [k, array] of arrays.entries())
    for (const [owner, total] of lengths[k].entries())
      for (const [position, length] of partsOf(total).entries()) {
        const start = position * MOST_PART_VALUES;
        const values =
          owner === rank ? array.subarray(start, start + length) : new Float64Array(rank ? 0 : length);
        ranks?.deliver("save()", new Uint8Array(values.buffer, values.byteOffset, values.byteLength), owner);
        const part: Part = { kind: "part", values };
        if (rank === 0) yield* encodeRecord(part);
      }
}

/** The checkpoint whose first record ends at a byte, with the values of all points or of one slab. */
export function readParts(reader: RecordReader, head: Checkpoint, start: number, slab?: Slab): Checkpoint {
  const lists: number[][] = [];
  reader.interpreting(() =>
    mapArrays(head, (lengths: number[]) => {
      if (!lengths.every((length) => Number.isInteger(length) && length > 0 && length <= MOST_PART_VALUES))
        throw new RangeError("a part has an impossible length.");
      lists.push(lengths);
    }),
  );
  let end = start;
  // Finding all the parts first refuses a short file before anything large is allocated.
  const places = lists.map((lengths) =>
    lengths.map((length) => {
      const place = reader.locate(end);
      if (place.end - end < 8 * length) throw reader.damaged(`the part at byte ${end} is too short`);
      end = place.end;
      return place;
    }),
  );
  if (end < reader.size) throw reader.damaged("it goes on past its end");
  let next = 0;
  return mapArrays(head, (lengths: number[]) => {
    const total = lengths.reduce((a, b) => a + b, 0);
    if (slab && total !== slab.points.at(-1)) throw reader.damaged("its values do not fit its mesh");
    const [from, to] = slab ? ownRange(slab, slab.points) : [0, total];
    const array = slab ? new SlabValues(to - from) : new Float64Array(total);
    let first = 0;
    places[next++].forEach((place, k) => {
      if (first < to && first + lengths[k] > from) {
        const { values } = reader.read(place.start).content as Part;
        if (values?.length !== lengths[k]) throw reader.damaged(`byte ${place.start} should start a part`);
        array.set(values.subarray(Math.max(0, from - first), to - first), Math.max(0, first - from));
      }
      first += lengths[k];
    });
    return array;
  });
}
