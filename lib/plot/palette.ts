// Stores a picture in 256 colours, chosen by splitting the group with the largest error.
import { encode } from "fast-png";
import type { Picture } from "./tracer.js";

const COLORS = 256;

/** Colours, each packed in one number, that one entry of the palette stands for. */
interface Group {
  readonly members: readonly number[];
  readonly mean: readonly number[];
  /** The channel that varies most, and its squared error. */
  readonly widest: number;
  readonly error: number;
}

const channelOf = (color: number, channel: number): number => (color >> (8 * channel)) & 255;

function groupOf(members: readonly number[], counts: ReadonlyMap<number, number>): Group {
  const [sums, squares] = [new Float64Array(4), new Float64Array(4)];
  let total = 0;
  for (const color of members) {
    const count = counts.get(color) as number;
    total += count;
    for (let k = 0; k < 4; k++) {
      sums[k] += count * channelOf(color, k);
      squares[k] += count * channelOf(color, k) ** 2;
    }
  }
  const errors = squares.map((square, k) => square - sums[k] ** 2 / total);
  const error = Math.max(...errors);
  return { members, mean: [...sums].map((sum) => sum / total), widest: errors.indexOf(error), error };
}

/** A picture as the address of an indexed PNG. */
export function indexedPng({ width, data }: Picture): string {
  const pixels = new Int32Array(data.buffer);
  const counts = new Map<number, number>();
  for (const color of pixels) if (color !== 0) counts.set(color, (counts.get(color) ?? 0) + 1);
  const groups = counts.size > 0 ? [groupOf([...counts.keys()], counts)] : [];
  while (groups.length > 0 && groups.length < COLORS - 1 && groups[0].error > 0.1) {
    const { members, mean, widest } = groups.shift() as Group;
    for (const isLow of [true, false])
      groups.push(
        groupOf(
          members.filter((color) => channelOf(color, widest) < mean[widest] === isLow),
          counts,
        ),
      );
    groups.sort((a, b) => b.error - a.error);
  }
  // The encoder needs the entries that are not opaque first.
  groups.sort((a, b) => a.mean[3] - b.mean[3]);
  const entries = new Map(
    groups.flatMap(({ members }, k) => members.map((color) => [color, k + 1] as const)),
  );
  const palette = groups.map(({ mean }) =>
    mean.map((part, k) => Math.min(255, Math.round(k < 3 ? (255 * part) / (mean[3] || 1) : part))),
  );
  const indices = new Uint8Array(pixels.length).map((_, k) => entries.get(pixels[k]) ?? 0);
  return pngOf(indices, width, palette);
}

/** The address of a PNG whose pixels count from 1 in a palette. Zero is transparent. */
export function pngOf(data: Uint8Array, width: number, palette: number[][]): string {
  const png = encode(
    {
      width,
      height: data.length / width,
      data,
      depth: 8,
      channels: 1,
      palette: [[255, 255, 255, 0], ...palette],
    },
    { zlib: { level: 6 } },
  );
  return `data:image/png;base64,${Buffer.from(png).toString("base64")}`;
}
