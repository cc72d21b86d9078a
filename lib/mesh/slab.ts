// How a grid is cut along its last axis, into one slab for each rank.
import type { Axis } from "./grid.js";
import { BLOCK, KEPT, type MaskData, type MaskWall, Packing, withWall } from "./mask.js";

/** The layers of a mask that are kept beside a slab. Finite volumes read no further. */
const MASK_HALO = 2;

/** From and up to. */
export type Range = readonly [from: number, to: number];

/** One rank's part of a grid. Rank r owns what lies from entry r of each list up to entry r + 1. */
export interface Slab {
  readonly rank: number;
  /** The layers of points across the last axis. */
  readonly layers: readonly number[];
  /** The same by the points' numbers, since those run through the last axis slowest. */
  readonly points: readonly number[];
}

/** The blocks of a slab's mask that its neighbours copy, and those that are copies. Each list has the low side first. */
export interface MaskHalos {
  readonly edges: readonly Range[];
  readonly copies: readonly Range[];
}

/** The entries of a list that bound a rank's own part. */
export const ownRange = ({ rank }: Slab, cuts: readonly number[]): Range => [cuts[rank], cuts[rank + 1]];

/**
 * Cuts between layers so that the ranks have about equal work.
 * @param before The points before each layer, and last all of them.
 * @param least The fewest layers of a slab.
 */
function balanced(rank: number, size: number, before: readonly number[], least: number): Slab {
  const count = before.length - 1;
  const layers = [0];
  for (let next = 1, cut = 0; next < size; next++) {
    const fair = (before[count] * next) / size;
    cut += least;
    while (cut < count - least * (size - next) && before[cut] + before[cut + 1] < 2 * fair) cut++;
    layers.push(cut);
  }
  layers.push(count);
  return { rank, layers, points: layers.map((layer) => before[layer]) };
}

/** The first block of each layer of a mask, and last the number of blocks. */
function layerStarts(axes: readonly Axis[], { places }: MaskData): number[] {
  const { width, shape } = new Packing(axes);
  const perLayer = width * (axes.length === 3 ? shape[1] : 1);
  let block = 1;
  return Array.from({ length: shape[axes.length - 1] + 1 }, (_, layer) => {
    while (block < places.length && places[block] < layer * perLayer) block++;
    return block;
  });
}

/** A rank's slab of a grid that has some points along each axis, or of the cells that its mask keeps. */
export function slabOf(
  { rank, size }: { readonly rank: number; readonly size: number },
  { axes, mask }: { readonly axes: readonly Axis[]; readonly mask?: MaskData },
  shape: readonly number[],
  least: number,
): Slab {
  const perLayer = shape.slice(0, -1).reduce((a, b) => a * b);
  if (!mask) {
    const before = Array.from({ length: shape[shape.length - 1] + 1 }, (_, layer) => layer * perLayer);
    return balanced(rank, size, before, least);
  }
  let [slot, count] = [0, 0];
  const before = layerStarts(axes, mask).map((block) => {
    for (; slot < BLOCK * block; slot++) count += (mask.flags[slot] >> KEPT) & 1;
    return count;
  });
  return balanced(rank, size, before, least);
}

/** The faces of a wall that lie in some runs of blocks, each of which has moved to a new start. */
function wallWithin(
  { faces, slants }: MaskWall,
  runs: readonly Range[],
  starts: readonly number[],
): MaskWall {
  const PER_BLOCK = 6 * BLOCK;
  const runOf = (face: number): number =>
    runs.findIndex(([from, to]) => face >= PER_BLOCK * from && face < PER_BLOCK * to);
  return {
    faces: faces
      .filter((face) => runOf(face) >= 0)
      .map((face) => face + PER_BLOCK * (starts[runOf(face)] - runs[runOf(face)][0])),
    slants: slants.filter((_, k) => runOf(faces[k]) >= 0),
  };
}

/**
 * The part of a mask that a rank stores. Cells keep their indices in the whole grid. Those beside the slab are stored
 * but not kept, as are the copies round a periodic axis. Every rank gets as many blocks, so all lay memory out alike.
 */
export function maskOfSlab(axes: readonly Axis[], whole: MaskData, slab: Slab): MaskData {
  const starts = layerStarts(axes, whole);
  const [count, { periodic }] = [starts.length - 1, axes[axes.length - 1]];
  const blocksOf = (from: number, length: number): Range => {
    const first = periodic ? (from + count) % count : from;
    return first < 0 || first >= count ? [0, 0] : [starts[first], starts[first + length]];
  };
  const runsOf = ([from, to]: Range): Range[] => [
    blocksOf(from - MASK_HALO, MASK_HALO),
    blocksOf(from, to - from),
    blocksOf(to, MASK_HALO),
  ];
  // An empty block before each run keeps apart what does not touch in the grid.
  const lengthOf = (runs: readonly Range[]): number =>
    runs.reduce((sum, [from, to]) => sum + 1 + to - from, 0);
  const most = Math.max(...slab.layers.slice(1).map((to, rank) => lengthOf(runsOf([slab.layers[rank], to]))));
  const [low, high] = ownRange(slab, slab.layers);
  const runs = runsOf([low, high]);
  const firsts = runs.map((_, k) => 1 + lengthOf(runs.slice(0, k)));
  const [blocks, places] = [new Int32Array(whole.blocks.length), new Int32Array(most)];
  const flags = new Uint8Array(BLOCK * most);
  runs.forEach(([from, to], k) => {
    const bits = whole.flags.subarray(BLOCK * from, BLOCK * to);
    flags.set(k === 1 ? bits : bits.map((flag) => flag & ~(1 << KEPT)), BLOCK * firsts[k]);
    places.set(whole.places.subarray(from, to), firsts[k]);
    for (let block = from; block < to; block++) blocks[whole.places[block]] = firsts[k] + block - from;
  });
  const moved = ([from, to]: Range, k: number): Range => [
    from + firsts[k] - runs[k][0],
    to + firsts[k] - runs[k][0],
  ];
  const halos = {
    edges: [low, high - MASK_HALO].map((layer) => moved(blocksOf(layer, MASK_HALO), 1)),
    copies: [0, 2].map((k) => moved(runs[k], k)),
  };
  const [first, end] = ownRange(slab, slab.points);
  // Like findWall, the whole mask stays behind when this one is sent to a worker.
  const mask = Object.defineProperty({ count: end - first, blocks, places, flags, halos }, "whole", {
    value: whole,
  });
  return withWall(mask, () => wallWithin((whole.findWall as () => MaskWall)(), runs, firsts));
}
