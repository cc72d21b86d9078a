// The mask option of a grid. Its staircase is larger than the true wall, so each face also gets that wall's slant.
import { formatNumber, InputError } from "../common/errors.js";
import { formulaOf } from "./formula.js";
import type { Axis } from "./grid.js";
import { type MaskData, packCells } from "./mask.js";

/** The name of the wall that a mask makes. */
export const MASK_WALL = "wall";
/** In cells: how far around a face the kept cells are weighed, where a mask tells only in from out. */
const REACH = 4;

/** Whatever has a value at each point, such as a field or an image. */
interface Sampled {
  at(...point: number[]): number;
}

/** The offsets of the cells around a face, from the cell behind it, with their weighed directions. */
function surroundings(
  dimensions: number,
  axis: number,
  sign: number,
): { offset: number[]; pull: number[] }[] {
  const steps = (k: number): number[] =>
    k < dimensions ? Array.from({ length: 2 * REACH + 1 }, (_, i) => i - REACH) : [0];
  return steps(2).flatMap((k) =>
    steps(1).flatMap((j) =>
      steps(0).flatMap((i) => {
        const away = [i, j, k].map((step, along) => step - (along === axis ? sign / 2 : 0));
        const weight = 1 - (Math.hypot(...away) / REACH) ** 2;
        return weight > 0 ? { offset: [i, j, k], pull: away.map((step) => step * weight ** 2) } : [];
      }),
    ),
  );
}

/** Reads the mask option. */
export function readMask(given: unknown, axes: readonly Axis[]): MaskData {
  if (axes[0].curvature > 0)
    throw new InputError("A grid cannot have both a mask and a symmetry. Use triangulate() for that shape.");
  const isSampled =
    typeof (given as Sampled | undefined)?.at === "function" &&
    typeof given === "object" &&
    !Array.isArray(given) &&
    !ArrayBuffer.isView(given);
  const formula = formulaOf(
    "mask",
    isSampled ? (given as Sampled).at.bind(given) : given,
    axes.map(({ name }) => name),
  );
  const point = axes.map(() => 0);
  const levelAt = (...cell: number[]): number => {
    for (let axis = 0; axis < axes.length; axis++)
      point[axis] = axes[axis].from + (cell[axis] + 0.5) * axes[axis].spacing;
    return formula(point);
  };
  const isKept = (i: number, j: number, k: number): boolean => {
    const level = levelAt(i, j, k);
    if (!Number.isNaN(level)) return level > 0;
    throw new InputError(
      `The mask is NaN at (${point.map((x) => formatNumber(x)).join(", ")}). It must be a number at the centre of every cell.`,
    );
  };
  const around = axes.flatMap((_, axis) => [-1, 1].map((sign) => surroundings(axes.length, axis, sign)));
  const inBox = (axis: number, i: number): number =>
    axes[axis]?.periodic ? i : Math.min(Math.max(i, 0), (axes[axis]?.cells ?? 1) - 1);

  return packCells(axes, isKept, (cell, axis, sign, has) => {
    const face = cell.with(axis, cell[axis] + sign / 2);
    const near = (k: number, steps: number): number =>
      levelAt(...face.with(k, Math.min(Math.max(face[k] + steps, -0.5), axes[k].cells - 0.5)));
    // A level set passes through zero on a line; a test such as x > 0 jumps there.
    const [before, after] = [-0.5, 0.5].map((steps) => near(axis, steps));
    const isSmooth = Math.abs(near(axis, 0) - (before + after) / 2) < 0.25 * Math.abs(after - before);
    const normal = axes.map((_, k) => (isSmooth ? near(k, 0.25) - near(k, -0.25) : 0));
    if (!isSmooth)
      for (const { offset, pull } of around[2 * axis + Number(sign > 0)])
        if (has(inBox(0, cell[0] + offset[0]), inBox(1, cell[1] + offset[1]), inBox(2, cell[2] + offset[2])))
          for (let k = 0; k < axes.length; k++) normal[k] += pull[k];
    const slopes = normal.map((change, k) => change / axes[k].spacing);
    const length = Math.hypot(...slopes);
    return length > 0 && length < Infinity ? Math.abs(slopes[axis]) / length : 1;
  });
}
