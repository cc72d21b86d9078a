// What touches what, derived from the cells' vertices.
import { REFERENCE_CELLS } from "./cells.js";
import { cellCount, type MeshData } from "./mesh-data.js";

type Cells = Pick<MeshData, "shape" | "cells" | "vertices">;

/** The edges or facets of a mesh, each counted once. A slot is `cell * perCell + k`, for a cell's part number k. */
export interface Parts {
  readonly count: number;
  readonly perCell: number;
  /** By slot: the number of the part. */
  readonly numbers: Int32Array;
  /** By part: the first slot that holds it, and the second, or -1 if there is none. */
  readonly first: Int32Array;
  readonly second: Int32Array;
  /** The part with some vertices, in any order, or -1. */
  find(vertices: ArrayLike<number>): number;
}

/** Numbers the parts of one to three vertices, through lists of those that share their lowest vertex. */
function numberParts(mesh: Cells, locals: readonly (readonly number[])[]): Parts {
  const { dimension, corners } = REFERENCE_CELLS[mesh.shape];
  const { cells } = mesh;
  const slots = cellCount(mesh) * locals.length;
  const heads = new Int32Array(mesh.vertices.length / dimension).fill(-1);
  const [numbers, first, second, next, middles, highs] = [0, 1, 2, 3, 4, 5].map(() => new Int32Array(slots));
  let count = 0;
  /** Shorter parts repeat their last vertex, whichever that is, so only the lowest and the highest count. */
  const search = (a: number, b: number, c: number, slot: number): number => {
    const low = Math.min(a, b, c);
    const high = Math.max(a, b, c);
    const middle = b === c ? 0 : a + b + c - low - high;
    for (let part = heads[low] ?? -1; part >= 0; part = next[part]) {
      if (highs[part] !== high || middles[part] !== middle) continue;
      if (slot >= 0 && second[part] < 0) second[part] = slot;
      return part;
    }
    if (slot < 0) return -1;
    next[count] = heads[low];
    highs[count] = high;
    middles[count] = middle;
    first[count] = slot;
    second[count] = -1;
    return (heads[low] = count++);
  };
  const picks = Int32Array.from(locals.flatMap(([a, b = a, c = b]) => [a, b, c]));
  for (let start = 0, slot = 0; start < cells.length; start += corners.length) {
    for (let k = 0; k < picks.length; k += 3, slot++)
      numbers[slot] = search(
        cells[start + picks[k]],
        cells[start + picks[k + 1]],
        cells[start + picks[k + 2]],
        slot,
      );
  }
  return {
    count,
    perCell: locals.length,
    numbers,
    first: first.subarray(0, count),
    second: second.subarray(0, count),
    find: (vertices) => search(vertices[0], vertices[1] ?? vertices[0], vertices[vertices.length - 1], -1),
  };
}

const known = { facets: new WeakMap<Int32Array, Parts>(), edges: new WeakMap<Int32Array, Parts>() };

function partsOf(mesh: Cells, kind: "facets" | "edges"): Parts {
  const parts = known[kind].get(mesh.cells) ?? numberParts(mesh, REFERENCE_CELLS[mesh.shape][kind]);
  known[kind].set(mesh.cells, parts);
  return parts;
}

/** The sides of the cells. One with no second slot is on the outside. */
export function facetsOf(mesh: Cells): Parts {
  return partsOf(mesh, "facets");
}

/** The edges of the cells. */
export function edgesOf(mesh: Cells): Parts {
  return partsOf(mesh, REFERENCE_CELLS[mesh.shape].dimension === 2 ? "facets" : "edges");
}

/** The vertices of the facet in a slot. */
export function facetVertices({ shape, cells }: Cells, slot: number): number[] {
  const { corners, facets } = REFERENCE_CELLS[shape];
  const start = Math.floor(slot / facets.length) * corners.length;
  return facets[slot % facets.length].map((corner) => cells[start + corner]);
}

/** The numbers of facets that are listed by their vertices. */
export function facetNumbers(mesh: Cells, listed: Int32Array): Int32Array {
  const size = REFERENCE_CELLS[mesh.shape].dimension;
  const facets = facetsOf(mesh);
  return new Int32Array(listed.length / size).map((_, k) =>
    facets.find(listed.subarray(k * size, (k + 1) * size)),
  );
}
