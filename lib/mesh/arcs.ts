// Keeps curved edges curved as they are divided.
import { InputError } from "../common/errors.js";
import { flawOf } from "./build.js";
import { centreOf, formatPoint } from "./geometry.js";
import { cellCount, type MeshData } from "./mesh-data.js";

/** More vertices than any mesh has, so that a pair of them makes one exact number. */
const BASE = 2 ** 26;

const keyOf = (a: number, b: number): number => Math.min(a, b) * BASE + Math.max(a, b);

/** The bulge of each curved edge: the vector from the middle of its chord to the middle of its curve. */
export class Bulges {
  private readonly known = new Map<number, number[]>();
  private readonly halved: number[] = [];
  private readonly dimension: number;

  /** @param vertices Those of the mesh, with room for the new ones. */
  constructor(
    private readonly mesh: MeshData,
    private readonly vertices: Float64Array,
  ) {
    const dimension = (this.dimension = mesh.axes.length);
    const { edges = [], midpoints = [] } = mesh.arcs ?? {};
    for (let k = 0; 2 * k < edges.length; k++) {
      const chord = centreOf(vertices, dimension, [edges[2 * k], edges[2 * k + 1]]);
      const bulge = chord.map((x, axis) => midpoints[dimension * k + axis] - x);
      this.known.set(keyOf(edges[2 * k], edges[2 * k + 1]), bulge);
    }
  }

  has(a: number, b: number): boolean {
    return this.known.has(keyOf(a, b));
  }

  of(a: number, b: number): readonly number[] | undefined {
    return this.known.get(keyOf(a, b));
  }

  /** Puts a new vertex half-way along an edge. The halves of a curved edge follow its curve. */
  halve(a: number, b: number, middle: number): void {
    const { vertices: v, dimension } = this;
    const bulge = this.mesh.arcs && this.known.get(keyOf(a, b));
    for (let axis = 0; axis < dimension; axis++)
      v[dimension * middle + axis] =
        (v[dimension * a + axis] + v[dimension * b + axis]) / 2 + (bulge?.[axis] ?? 0);
    if (!bulge) return;
    this.halved.push(keyOf(a, b));
    if (!this.mesh.arcs?.isCircular) {
      for (const end of [a, b])
        this.known.set(
          keyOf(end, middle),
          bulge.map((x) => x / 4),
        );
      return;
    }
    // A chord's bulge is half its length times the tangent of a quarter of the angle that it spans.
    const [dx, dy] = [v[2 * b] - v[2 * a], v[2 * b + 1] - v[2 * a + 1]];
    const turn = Math.tan(Math.atan((2 * (dx * bulge[1] - dy * bulge[0])) / (dx * dx + dy * dy)) / 2) / 2;
    for (const [from, to] of [
      [a, middle],
      [middle, b],
    ])
      // prettier-ignore
      this.known.set(keyOf(from, to), [-turn * (v[2 * to + 1] - v[2 * from + 1]), turn * (v[2 * to] - v[2 * from])]);
  }

  /** Lays a new edge in a quadratic cell, where its bulge is a weighted sum of those of the cell's edges. */
  blend(from: number, to: number, terms: readonly (readonly [weight: number, a: number, b: number])[]): void {
    const bulges = terms.map(([weight, a, b]) => (weight === 0 ? undefined : this.known.get(keyOf(a, b))));
    if (!bulges.some(Boolean)) return;
    const along = (axis: number): number =>
      terms.reduce((sum, [weight], k) => sum + weight * (bulges[k]?.[axis] ?? 0), 0);
    this.known.set(keyOf(from, to), [0, 1, 2].map(along));
  }

  /** The curved edges that are left. */
  finish(): MeshData["arcs"] {
    if (!this.mesh.arcs) return undefined;
    for (const key of this.halved) this.known.delete(key);
    const [edges, midpoints]: number[][] = [[], []];
    for (const [key, bulge] of this.known) {
      const ends = [Math.floor(key / BASE), key % BASE];
      edges.push(...ends);
      midpoints.push(...centreOf(this.vertices, this.dimension, ends).map((x, axis) => x + bulge[axis]));
    }
    return { ...this.mesh.arcs, edges: Int32Array.from(edges), midpoints: Float64Array.from(midpoints) };
  }
}

/** Refuses a refined mesh if a cell with a vertex from `firstNew` on has been turned over by a curved edge. */
export function checkNewCells(mesh: MeshData, firstNew: number): void {
  if (!mesh.arcs) return;
  const size = mesh.cells.length / cellCount(mesh);
  for (let at = 0; at < mesh.cells.length; at++) {
    if (mesh.cells[at] < firstNew) continue;
    const cell = Math.floor(at / size);
    at = (cell + 1) * size - 1;
    if (!flawOf(mesh, cell)) continue;
    const place = formatPoint(centreOf(mesh.vertices, mesh.axes.length, [mesh.cells[at]]));
    throw new InputError(
      `Cannot refine at ${place}: a curve bulges through a cell. Start from a finer mesh.`,
    );
  }
}
