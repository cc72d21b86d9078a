import { Bins } from "./bins.js";
import { REFERENCE_CELLS } from "./cells.js";
import { cellCount, type MeshData } from "./mesh-data.js";

/** Where a point is in a mesh. */
export interface Location {
  readonly cell: number;
  /** Its coordinates in the unit cell. */
  readonly reference: number[];
  /** How far outside that cell it is, in units of the cell. At most zero inside. */
  readonly outside: number;
}

const CELLS_PER_BIN = 2;
/** Each cell is also listed in the bins this near, in units of its size, so that points beside a curved wall find it. */
const MARGIN = 0.25;

/** The low and high end of each cell along each axis in turn, margin included. */
function boxesOf(mesh: MeshData): Float64Array {
  const { vertices, cells } = mesh;
  const { dimension, corners } = REFERENCE_CELLS[mesh.shape];
  const boxes = new Float64Array(2 * dimension * cellCount(mesh));
  for (let start = 0, at = 0; start < cells.length; start += corners.length) {
    for (let axis = 0; axis < dimension; axis++) {
      let least = Infinity;
      let most = -Infinity;
      for (let k = 0; k < corners.length; k++) {
        least = Math.min(least, vertices[dimension * cells[start + k] + axis]);
        most = Math.max(most, vertices[dimension * cells[start + k] + axis]);
      }
      boxes[at++] = least - MARGIN * (most - least);
      boxes[at++] = most + MARGIN * (most - least);
    }
  }
  return boxes;
}

/** Finds the cell that holds a point, however graded the mesh. Cells count as straight-sided. */
export class Locator {
  private readonly bins: Bins;

  constructor(private readonly mesh: MeshData) {
    const { axes } = mesh;
    const total = cellCount(mesh);
    const volume = axes.reduce((product, { cells }) => product * cells, 1);
    const shrink = (total / CELLS_PER_BIN / volume) ** (1 / axes.length);
    const counts = axes.map(({ cells }) => Math.max(1, Math.min(total, Math.round(cells * shrink))));
    const all = new Int32Array(total).map((_, cell) => cell);
    const widths = axes.map(({ from, to }, axis) => (to - from) / counts[axis]);
    this.bins = new Bins(
      boxesOf(mesh),
      all,
      axes.map(({ from }) => from),
      widths,
      counts,
    );
  }

  /** Writes a point's coordinates in a cell, and returns how far outside it is. */
  private place(cell: number, point: readonly number[], into: number[]): number {
    const { vertices: v, cells, shape } = this.mesh;
    const { dimension, corners } = REFERENCE_CELLS[shape];
    const start = cell * corners.length;
    const o = dimension * cells[start];
    const p = dimension * cells[start + 1];
    const x = point[0] - v[o];
    const ax = v[p] - v[o];
    if (dimension === 1) return Math.max(-(into[0] = x / ax), into[0] - 1);
    const q = dimension * cells[start + (shape === "quadrilateral" ? 3 : 2)];
    const y = point[1] - v[o + 1], ay = v[p + 1] - v[o + 1], bx = v[q] - v[o], by = v[q + 1] - v[o + 1]; // prettier-ignore
    if (shape === "triangle") {
      into[0] = (x * by - y * bx) / (ax * by - ay * bx);
      into[1] = (ax * y - ay * x) / (ax * by - ay * bx);
      return Math.max(-into[0], -into[1], into[0] + into[1] - 1);
    }
    const r = dimension * cells[start + (shape === "quadrilateral" ? 2 : 3)];
    if (shape === "quadrilateral") {
      // The point is s a + t b + s t c. Crossing with the side through it leaves a quadratic in s, or in t.
      const cx = v[r] - v[o] - ax - bx, cy = v[r + 1] - v[o + 1] - ay - by; // prettier-ignore
      const root = (square: number, linear: number, constant: number): number =>
        (2 * constant) / (linear + Math.sqrt(linear * linear + 4 * square * constant));
      into[0] = root(ax * cy - ay * cx, ax * by - ay * bx - (x * cy - y * cx), x * by - y * bx);
      into[1] = root(cx * by - cy * bx, ax * by - ay * bx + (x * cy - y * cx), ax * y - ay * x);
      return Math.max(-into[0], -into[1], into[0] - 1, into[1] - 1);
    }
    const z = point[2] - v[o + 2], az = v[p + 2] - v[o + 2], bz = v[q + 2] - v[o + 2]; // prettier-ignore
    const cx = v[r] - v[o], cy = v[r + 1] - v[o + 1], cz = v[r + 2] - v[o + 2]; // prettier-ignore
    const nx = by * cz - bz * cy, ny = bz * cx - bx * cz, nz = bx * cy - by * cx; // prettier-ignore
    const mx = ay * z - az * y, my = az * x - ax * z, mz = ax * y - ay * x; // prettier-ignore
    const volume = ax * nx + ay * ny + az * nz;
    into[0] = (x * nx + y * ny + z * nz) / volume;
    into[1] = (cx * mx + cy * my + cz * mz) / volume;
    into[2] = -(bx * mx + by * my + bz * mz) / volume;
    return Math.max(-into[0], -into[1], -into[2], into[0] + into[1] + into[2] - 1);
  }

  /** The cell that holds a point, or else the nearest among those close by, if there is any. */
  find(point: readonly number[], admits?: (cell: number) => boolean): Location | undefined {
    const reference = point.map(() => 0);
    let best = -1;
    let least = Infinity;
    this.bins.search(point, (cell) => {
      const outside = admits?.(cell) === false ? Infinity : this.place(cell, point, reference);
      if (outside < least) {
        best = cell;
        least = outside;
      }
      return least <= 0;
    });
    return best < 0 ? undefined : { cell: best, outside: this.place(best, point, reference), reference };
  }
}

const locators = new WeakMap<Int32Array, Locator>();

/** The locator of a mesh, built on first use. */
export function locatorOf(mesh: MeshData): Locator {
  const locator = locators.get(mesh.cells) ?? new Locator(mesh);
  locators.set(mesh.cells, locator);
  return locator;
}
