// The mask option of a grid: text, a function, an image or a field, read as a level at many points at a time.
import { formatNumber, InputError, listOf } from "../common/errors.js";
import { interval, refuse } from "../common/options.js";
import { load } from "../compile/ir.js";
import { Machine } from "../compile/machine.js";
import { variable } from "../equation/expression.js";
import { substitute } from "../equation/traverse.js";
import { Heap } from "../runtime/heap.js";
import { launchAlone } from "../runtime/team.js";
import { expressionOf, formulaOf } from "./formula.js";
import type { Axis } from "./grid.js";
import { type MaskData, packCells, withWall } from "./mask.js";
import { largestPiece } from "./mask-pieces.js";
import { findWall, type Levels } from "./mask-wall.js";

/** The name of the wall that a mask makes. */
export const MASK_WALL = "wall";

/** What is used of an image, which lies in a layer above this one. */
interface Voxels {
  readonly axes: readonly Axis[];
  interpolate(x: number, y: number, z: number): number;
}

const isImage = (given: unknown): given is Voxels =>
  typeof (given as Voxels | undefined)?.interpolate === "function";

function compiledLevels(text: string, names: readonly string[], count: number): Levels {
  const heap = new Heap();
  const machine = new Machine(heap, launchAlone, 1);
  const [values, ...points] = [0, ...names].map(() => heap.view(heap.allocate(count), count));
  const [target, ...loads] = [values, ...points].map(({ byteOffset }) =>
    load({ address: byteOffset, strides: [1], traits: 0 }),
  );
  const value = substitute(
    expressionOf("mask", text, names),
    names.map((name, k) => [variable("axis", name), loads[k]]),
  );
  return {
    points,
    values,
    evaluate: machine.compile([[{ box: [[0, count]], stores: [{ target, value }] }]], false),
  };
}

/** The levels of a mask at `count` points. */
function levelsOf(given: unknown, axes: readonly Axis[], count: number): Levels {
  const names = axes.map(({ name }) => name);
  if (typeof given === "string") return compiledLevels(given, names, count);
  const [values, ...points] = [0, ...names].map(() => new Float64Array(count));
  if (isImage(given)) {
    const [xs, ys, zs = ys] = points;
    const evaluate = (): void => {
      for (let k = 0; k < count; k++) values[k] = given.interpolate(xs[k], ys[k], zs[k]);
    };
    return { points, values, evaluate };
  }
  const field = given as { mesh?: unknown; at(...point: number[]): number } | null;
  if (typeof given !== "function" && !field?.mesh)
    refuse("mask", `text in ${listOf(names)}, a function of them, an image or a field`, given);
  const formula = formulaOf("mask", field?.mesh ? field.at.bind(field) : given, names);
  const point = axes.map(() => 0);
  const evaluate = (): void => {
    for (let k = 0; k < count; k++) {
      for (let axis = 0; axis < point.length; axis++) point[axis] = points[axis][k];
      values[k] = formula(point);
    }
  };
  return { points, values, evaluate };
}

function checkImage(image: Voxels, count: number): void {
  if (image.axes.length !== count)
    throw new InputError(
      `The mask is an image in ${image.axes.length}D, but the grid has ${count} axes. Give grid() image.box as its axes.`,
    );
}

/** If a mask is an image: how many of its voxels each range spans. */
export function voxelsAcross(given: unknown, ranges: readonly [string, unknown][]): number[] | undefined {
  if (!isImage(given)) return undefined;
  checkImage(given, ranges.length);
  return ranges.map(([name, range], k) => {
    const [from, to] = interval(`The axis ${name}`, range);
    return Math.max(1, Math.round((to - from) / given.axes[k].spacing));
  });
}

/** Reads the mask option. */
export function readMask(given: unknown, axes: readonly Axis[], isConnected: boolean): MaskData {
  if (axes[0].curvature > 0)
    throw new InputError("A grid cannot have both a mask and a symmetry. Use triangulate() for that shape.");
  if (isImage(given)) checkImage(given, axes.length);
  const centre = (axis: number, i: number): number => axes[axis].from + (i + 0.5) * axes[axis].spacing;
  const { points, values, evaluate } = levelsOf(given, axes, axes[0].cells);
  points[0].forEach((_, i) => (points[0][i] = centre(0, i)));
  const mask = packCells(axes, (j, k) => {
    points[1]?.fill(centre(1, j));
    points[2]?.fill(centre(2, k));
    evaluate();
    for (let i = 0; i < values.length; i++) {
      if (!Number.isNaN(values[i])) continue;
      const where = points.map((along) => formatNumber(along[i])).join(", ");
      throw new InputError(`The mask is NaN at (${where}). It must be a number at the centre of every cell.`);
    }
    return values;
  });
  const kept = isConnected ? largestPiece(axes, mask) : mask;
  // Even a distance that is made from voxels keeps traces of their staircase, so an image gives no gradient.
  const levels = (count: number): Levels | undefined =>
    isImage(given) ? undefined : levelsOf(given, axes, count);
  return withWall(kept, () => findWall(axes, kept, levels));
}
