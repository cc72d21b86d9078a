import { formatNumber, InputError } from "../common/errors.js";
import { type CellShape, REFERENCE_CELLS } from "./cells.js";
import type { Axis } from "./grid.js";
import type { Solid } from "./solids.js";

/** Beyond this, a mesh and its matrices outgrow the memory of one process. */
const MOST_CELLS = 2 ** 24;

/** No edge is cut to less than this, in units of the whole mesh, and points this near to a line count as on it. */
export const SHORTEST = 1e-9;

/** Cells and their names, as plain data that can cross to a worker. */
export interface MeshData {
  readonly shape: CellShape;
  /** The bounding box. An axis's `spacing` is the width of a typical cell, and `cells` how many of those span it. */
  readonly axes: readonly Axis[];
  /** The coordinates of each vertex in turn. */
  readonly vertices: Float64Array;
  /** The vertices of each cell in turn, positively oriented. */
  readonly cells: Int32Array;
  /** By name, the vertices of each outer facet in turn. Every one has a name, or several, unless it is periodic. */
  readonly walls: ReadonlyMap<string, Int32Array>;
  /** The same for named facets between two cells. */
  readonly interfaces: ReadonlyMap<string, Int32Array>;
  /** By name, the numbers of some cells. Regions may overlap, and need not cover the mesh. */
  readonly regions: ReadonlyMap<string, Int32Array>;
  /** The edges that stand for a curve: their two vertices, and the coordinates of the curve half-way along. */
  readonly arcs?: {
    readonly edges: Int32Array;
    readonly midpoints: Float64Array;
    /** Whether the curves are arcs of circles. Otherwise they are parabolas. */
    readonly isCircular?: boolean;
    /** The solids on whose curved faces refinement keeps the walls and interfaces. */
    readonly surfaces?: readonly Solid[];
  };
  /**
   * After bisection of intervals or triangles: for each vertex in turn, the two that it was put between, or -1 twice.
   * The two halves of a cell then follow each other, and a triangle's first corner is its newest.
   */
  readonly parents?: Int32Array;
}

/** The number of cells. */
export function cellCount({ shape, cells }: Pick<MeshData, "shape" | "cells">): number {
  return cells.length / REFERENCE_CELLS[shape].corners.length;
}

/** Refuses a mesh that would have too many cells. */
export function checkCellCount(count: number, advice: string): void {
  if (count <= MOST_CELLS) return;
  throw new InputError(
    `That makes about ${formatNumber(Math.round(count), 2)} cells, and a mesh can have ${MOST_CELLS}. ${advice}`,
  );
}
