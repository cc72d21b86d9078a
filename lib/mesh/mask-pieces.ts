// The pieces of a mask: its kept cells, joined through their faces.
import type { Axis } from "./grid.js";
import { KEPT, type MaskData, openBit, packCells, Packing } from "./mask.js";

/** By slot the number of its piece, counted from 1, and by that number how many cells the piece has. */
export function piecesOf(
  axes: readonly Axis[],
  { blocks, places, flags, count }: MaskData,
): { labels: Int32Array; sizes: number[] } {
  const packing = new Packing(axes, blocks, places);
  const [labels, queue, sizes, cell] = [new Int32Array(flags.length), new Int32Array(count), [0], [0, 0, 0]];
  for (let seed = 0; seed < flags.length; seed++) {
    if (labels[seed] || !(flags[seed] & (1 << KEPT))) continue;
    let size = 1;
    queue[0] = seed;
    labels[seed] = sizes.length;
    for (let next = 0; next < size; next++) {
      const slot = queue[next];
      for (let axis = 0; axis < axes.length; axis++) cell[axis] = packing.indexOf(slot, axis);
      for (let axis = 0; axis < axes.length; axis++)
        for (let sign = -1; sign < 2; sign += 2) {
          if (!(flags[slot] & (1 << openBit(axis, sign)))) continue;
          cell[axis] += sign;
          const other = packing.slotOf(cell[0], cell[1], cell[2]);
          cell[axis] -= sign;
          if (!labels[other]) labels[(queue[size++] = other)] = sizes.length;
        }
    }
    sizes.push(size);
  }
  return { labels, sizes };
}

/** A mask without all but its largest piece. */
export function largestPiece(axes: readonly Axis[], mask: MaskData): MaskData {
  const { labels, sizes } = piecesOf(axes, mask);
  const largest = sizes.reduce((best, size, piece) => (size > sizes[best] ? piece : best), 0);
  const [packing, levels] = [new Packing(axes, mask.blocks, mask.places), new Float64Array(axes[0].cells)];
  return packCells(axes, (j, k) => {
    const row = packing.rowOf(j, k);
    for (let i = 0; i < levels.length; i++) levels[i] = Number(labels[packing.slotIn(row, i)] === largest);
    return levels;
  });
}
