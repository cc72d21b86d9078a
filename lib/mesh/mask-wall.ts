// The wall of a mask. Its staircase is larger than the true wall, so each face gets that wall's slant.
import type { Axis } from "./grid.js";
import { BLOCK, KEPT, type MaskData, type MaskWall, openBit, Packing } from "./mask.js";

/** In cells: how far around a face the kept cells are weighed, where a mask tells only in from out. */
const REACH = 4;
const FACES_PER_BATCH = 256;

/** Gives the level of a mask at several points: write those, call `evaluate`, and read the values. */
export interface Levels {
  readonly points: readonly Float64Array[];
  readonly values: Float64Array;
  evaluate(): void;
}

/** A row of cells near a face: its offset from the cell behind that, and each cell's offset and weighed direction. */
interface Strip {
  readonly up: number;
  readonly back: number;
  readonly cells: readonly { ahead: number; pull: number[] }[];
}

function surroundings(dimensions: number, direction: number): Strip[] {
  const steps = (axis: number): number[] =>
    axis < dimensions ? Array.from({ length: 2 * REACH + 1 }, (_, i) => i - REACH) : [0];
  const strips = steps(2).flatMap((back) =>
    steps(1).map((up) => {
      const cells = steps(0).flatMap((ahead) => {
        const away = [ahead, up, back].map(
          (step, axis) => step - (axis === direction >> 1 ? (direction & 1) - 0.5 : 0),
        );
        const weight = 1 - (Math.hypot(...away) / REACH) ** 2;
        return weight > 0 ? { ahead, pull: away.map((step) => step * weight ** 2) } : [];
      });
      return { up, back, cells };
    }),
  );
  return strips.filter(({ cells }) => cells.length > 0);
}

/** The mean direction of the kept cells around a face. Beyond the box, the mask goes on as at its edge. */
function pullOn(packing: Packing, flags: Uint8Array, slot: number, strips: readonly Strip[]): number[] {
  const { axes, shape } = packing;
  const inBox = (axis: number, i: number): number =>
    axes[axis]?.periodic ? packing.wrapped(axis, i) : Math.min(Math.max(i, 0), shape[axis] - 1);
  const [i, j, k] = [0, 1, 2].map((axis) => packing.indexOf(slot, axis));
  let [x, y, z] = [0, 0, 0];
  for (const { up, back, cells } of strips) {
    const row = packing.rowOf(inBox(1, j + up), inBox(2, k + back));
    for (const { ahead, pull } of cells) {
      if (!(flags[packing.slotIn(row, inBox(0, i + ahead))] & (1 << KEPT))) continue;
      x += pull[0];
      y += pull[1];
      z += pull[2];
    }
  }
  return [x, y, z];
}

/** The faces of the wall, cell by cell in the order of the grid. */
export function listFaces(packing: Packing, flags: Uint8Array): Int32Array {
  const faces: number[] = [];
  for (let slot = BLOCK; slot < flags.length; slot++) {
    if (!(flags[slot] & (1 << KEPT))) continue;
    for (let axis = 0; axis < packing.axes.length; axis++)
      for (let sign = -1; sign < 2; sign += 2)
        if (
          !(flags[slot] & (1 << openBit(axis, sign))) &&
          packing.wrapped(axis, packing.indexOf(slot, axis) + sign) >= 0
        )
          faces.push(6 * slot + 2 * axis + Number(sign > 0));
  }
  return Int32Array.from(faces);
}

/** Writes the points at which a face is probed: its centre, and two along each axis. */
function placeProbes(packing: Packing, face: number, { points }: Levels, first: number): void {
  const [slot, across] = [Math.floor(face / 6), (face % 6) >> 1];
  packing.axes.forEach(({ from, to, spacing }, axis) => {
    const centre = from + spacing * (packing.indexOf(slot, axis) + (axis === across ? face & 1 : 0.5));
    const step = spacing * (axis === across ? 0.5 : 0.25);
    points[axis].fill(centre, first, first + 1 + 2 * points.length);
    points[axis][first + 1 + 2 * axis] = Math.max(centre - step, from);
    points[axis][first + 2 + 2 * axis] = Math.min(centre + step, to);
  });
}

/** The change of the level per cell along each axis, if it is smooth. A test such as x > 0 jumps instead. */
function gradientAt(across: number, { points, values }: Levels, first: number): number[] | undefined {
  const [before, after] = [values[first + 1 + 2 * across], values[first + 2 + 2 * across]];
  if (!(Math.abs(values[first] - (before + after) / 2) < 0.25 * Math.abs(after - before))) return undefined;
  return points.map(
    (_, axis) => (values[first + 2 + 2 * axis] - values[first + 1 + 2 * axis]) * (axis === across ? 1 : 2),
  );
}

/** @param levelsAt Gives nothing if only the kept cells should be weighed. */
export function findWall(
  axes: readonly Axis[],
  { blocks, places, flags }: MaskData,
  levelsAt: (count: number) => Levels | undefined,
): MaskWall {
  const packing = new Packing(axes, blocks, places);
  const faces = listFaces(packing, flags);
  const slants = new Float32Array(faces.length);
  const probes = 1 + 2 * axes.length;
  const levels = levelsAt(probes * FACES_PER_BATCH);
  const around = [...axes, ...axes].map((_, direction) => surroundings(axes.length, direction));
  for (let start = 0; start < faces.length; start += FACES_PER_BATCH) {
    for (let k = 0; levels && k < FACES_PER_BATCH; k++)
      placeProbes(packing, faces[Math.min(start + k, faces.length - 1)], levels, probes * k);
    levels?.evaluate();
    faces.subarray(start, start + FACES_PER_BATCH).forEach((face, k) => {
      const across = (face % 6) >> 1;
      const changes =
        (levels && gradientAt(across, levels, probes * k)) ??
        pullOn(packing, flags, Math.floor(face / 6), around[face % 6]);
      const slopes = axes.map(({ spacing }, axis) => changes[axis] / spacing);
      const length = Math.hypot(...slopes);
      slants[start + k] = length > 0 && length < Infinity ? Math.abs(slopes[across]) / length : 1;
    });
  }
  return { faces, slants };
}
