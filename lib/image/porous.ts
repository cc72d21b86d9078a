// Seeded porous media. Lengths here are in voxels, whose centres lie at whole numbers.
import { InputError } from "../common/errors.js";
import { checkOptions, finiteNumber, refuse, wholeNumber } from "../common/options.js";
import { uniformDraws } from "../common/random.js";
import type { Axis } from "../mesh/grid.js";
import { Image } from "./image.js";
import { axesFromOrigin, countVoxels, shapeOf } from "./voxels.js";

/** What every generator takes. */
export interface MediumOptions {
  /** Voxels along each axis: one number for a cube, or a list of two or three. Default: 64. */
  cells?: number | readonly number[];
  /** The side of a voxel. Default: 1. */
  voxel?: number;
  /** The same seed gives the same medium. Default: 1. */
  seed?: number;
}

/** What {@link packedBed} takes. */
export interface BedOptions extends MediumOptions {
  /** The part of the voxels that is pore. Default: 0.5. */
  porosity?: number;
  /** The radius of the grains, in voxels. Default: 5. */
  radius?: number;
}

/** What {@link strutFoam} takes. */
export interface FoamOptions extends MediumOptions {
  /** The part of the voxels that is solid. Default: 0.1. */
  fraction?: number;
  /** About how far apart the joints are, in voxels. Default: 16, or 32 in 2D. */
  spacing?: number;
}

type Point = readonly number[];

function readMedium({ cells = 64, voxel = 1, seed = 1 }: MediumOptions): {
  axes: Axis[];
  count: number;
  seed: number;
} {
  const listed: readonly unknown[] = Array.isArray(cells) ? cells : [cells, cells, cells];
  if (listed.length < 2 || listed.length > 3) refuse("cells", "one number, or a list of two or three", cells);
  const shape = listed.map((count) => wholeNumber("cells", count, 2));
  const axes = axesFromOrigin(shape, finiteNumber("voxel", voxel));
  return { axes, count: countVoxels(shape), seed: wholeNumber("seed", seed, 0) };
}

function properFraction(what: string, value: number): number {
  return finiteNumber(what, value) > 0 && value < 1 ? value : refuse(what, "between 0 and 1", value);
}

function lengthWithin(what: string, value: number, least: number, axes: readonly Axis[]): number {
  const most = Math.max(...shapeOf(axes));
  const isValid = finiteNumber(what, value) >= least && value <= most;
  return isValid ? value : refuse(what, `from ${least} to ${most} voxels`, value);
}

/** Calls `visit` with the index and the squared distance of each voxel within reach of a segment. */
function nearSegment(
  shape: Point,
  a: Point,
  b: Point,
  reach: number,
  visit: (index: number, square: number) => void,
): void {
  const [i0, j0, k0] = a.map((x, axis) => Math.max(0, Math.ceil(Math.min(x, b[axis]) - reach)));
  const [i1, j1, k1] = a.map((x, axis) => Math.min(shape[axis] - 1, Math.max(x, b[axis]) + reach));
  const [[ax, ay, az], [dx, dy, dz]] = [a, b.map((x, axis) => x - a[axis])];
  const scale = 1 / (dx * dx + dy * dy + dz * dz || 1);
  for (let k = k0; k <= k1; k++)
    for (let j = j0; j <= j1; j++)
      for (let i = i0; i <= i1; i++) {
        const along = Math.min(Math.max(((i - ax) * dx + (j - ay) * dy + (k - az) * dz) * scale, 0), 1);
        const square = (i - ax - along * dx) ** 2 + (j - ay - along * dy) ** 2 + (k - az - along * dz) ** 2;
        if (square <= reach * reach) visit((k * shape[1] + j) * shape[0] + i, square);
      }
}

/**
 * A bed of overlapping spheres, or in 2D disks, at random places: +1 in the pores and -1 in the grains. The last
 * grain is smaller, so that the porosity is met to a voxel.
 * @example packedBed({ cells: [256, 128], porosity: 0.7, radius: 6, seed: 2 })
 */
export function packedBed(options: BedOptions = {}): Image {
  checkOptions("packedBed()", options, ["cells", "porosity", "radius", "voxel", "seed"]);
  const { axes, count, seed } = readMedium(options);
  const radius = lengthWithin("radius", options.radius ?? 5, 1, axes);
  let missing = Math.round(count * (1 - properFraction("porosity", options.porosity ?? 0.5)));
  const [shape, signs] = [shapeOf(axes), new Int8Array(count).fill(1)];
  for (let grain = 0; missing > 0; grain++) {
    const draws = uniformDraws(`bed ${seed} ${grain}`, 3);
    // Centres also fall outside the box, or it would be more porous near its walls.
    const centre = shape.map((cells, k) =>
      k < axes.length ? draws[k] * (cells - 1 + 2 * radius) - radius : 0,
    );
    const covered: { index: number; square: number }[] = [];
    nearSegment(shape, centre, centre, radius, (index, square) => {
      if (signs[index] > 0) covered.push({ index, square });
    });
    if (covered.length > missing) covered.sort((a, b) => a.square - b.square).length = missing;
    for (const { index } of covered) signs[index] = -1;
    missing -= covered.length;
  }
  return new Image(axes, signs, "pores");
}

/**
 * One joint in each box of a lattice, tied to those in the boxes around it, and to the walls. The longest side of each
 * triangle is left out, which cannot cut the network in two.
 */
function strutsOf(axes: readonly Axis[], spacing: number, seed: number): [Point, Point][] {
  const shape = shapeOf(axes);
  const boxes = shape.map((cells, k) => (k < axes.length ? Math.max(1, Math.round(cells / spacing)) : 1));
  const strides = [1, boxes[0], boxes[0] * boxes[1]];
  const joints = Array.from({ length: strides[2] * boxes[2] }, (_, index) => {
    const box = boxes.map((count, k) => Math.floor(index / strides[k]) % count);
    const draws = uniformDraws(`foam ${seed} ${index}`, 3);
    return { box, point: box.map((i, k) => ((i + 0.1 + 0.8 * draws[k]) * (shape[k] - 1)) / boxes[k]) };
  });
  const neighbours = joints.map(({ box, point }) => {
    const lengths = new Map<number, number>();
    nearSegment(boxes, box, box, 1.8, (other) =>
      lengths.set(other, Math.hypot(...point.map((x, k) => x - joints[other].point[k]))),
    );
    return lengths;
  });
  return joints.flatMap(({ box, point }, index) => {
    const around = [...neighbours[index]];
    const isNeeded = ([other, length]: [number, number]): boolean =>
      other > index &&
      !around.some(([third, side]) => side < length && (neighbours[other].get(third) ?? length) < length);
    const ends = around.filter(isNeeded).map(([other]) => joints[other].point);
    for (const k of axes.keys()) {
      if (box[k] === 0) ends.push(point.with(k, 0));
      if (box[k] === boxes[k] - 1) ends.push(point.with(k, shape[k] - 1));
    }
    return ends.map((end): [Point, Point] => [point, end]);
  });
}

/**
 * An open foam: one connected network of round struts that reaches every wall, +1 in the struts and -1 between them.
 * Their radius is chosen to meet the solid fraction.
 * @example strutFoam({ cells: 96, fraction: 0.09, spacing: 24 })
 */
export function strutFoam(options: FoamOptions = {}): Image {
  checkOptions("strutFoam()", options, ["cells", "fraction", "spacing", "voxel", "seed"]);
  const { axes, count, seed } = readMedium(options);
  const spacing = lengthWithin("spacing", options.spacing ?? (axes.length === 3 ? 16 : 32), 6, axes);
  const fraction = properFraction("fraction", options.fraction ?? 0.1);
  const [struts, wanted] = [strutsOf(axes, spacing, seed), Math.ceil(count * fraction)];
  const squares = new Float32Array(count).fill(Infinity);
  let reached = 0;
  for (let reach = spacing / 5; reached < wanted; reach *= 1.5)
    for (const [a, b] of struts)
      nearSegment(shapeOf(axes), a, b, reach, (index, square) => {
        if (squares[index] === Infinity) reached++;
        if (square < squares[index]) squares[index] = square;
      });
  const near = new Float32Array(reached);
  for (let i = 0, at = 0; i < count; i++) if (squares[i] < Infinity) near[at++] = squares[i];
  const limit = near.sort()[wanted - 1];
  // Half a diagonal takes in every voxel that the middle of a strut passes through, and those share faces.
  if (limit <= axes.length / 4) {
    throw new InputError(
      `At a fraction of ${fraction} the struts are too thin for their voxels to hold together. Raise spacing or fraction.`,
    );
  }
  const signs = new Int8Array(count);
  // Along a strut that follows an axis, many voxels are equally far.
  let ties = wanted - near.indexOf(limit);
  for (let i = 0; i < count; i++)
    signs[i] = squares[i] < limit || (squares[i] === limit && ties-- > 0) ? 1 : -1;
  return new Image(axes, signs, "struts");
}
