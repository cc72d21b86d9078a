import { Displayable } from "../common/display.js";
import { formatNumber } from "../common/errors.js";
import { leastAngleOf } from "./geometry.js";
import type { Axis } from "./grid.js";
import { cellCount, type MeshData } from "./mesh-data.js";

function rowsOf(numbers: Float64Array | Int32Array, count: number): number[][] {
  const length = numbers.length / count;
  return Array.from({ length: count }, (_, row) => [...numbers.subarray(row * length, (row + 1) * length)]);
}

/** A mesh of intervals, triangles, quadrilaterals or tetrahedra. It shows itself with its names. */
export class Mesh extends Displayable {
  /** @internal */
  constructor(
    /** @internal */
    readonly data: MeshData,
  ) {
    super();
  }

  /** The bounding box, with the width of a typical cell as each axis's `spacing`. */
  get axes(): readonly Axis[] {
    return this.data.axes;
  }

  /** The names that boundary conditions can use: the outer walls, and then the interfaces between regions. */
  get boundaries(): string[] {
    return [...this.data.walls.keys(), ...this.data.interfaces.keys()];
  }

  /** The names of the regions. In text, each is 1 inside and 0 outside. */
  get regions(): string[] {
    return [...this.data.regions.keys()];
  }

  /** The number of cells. */
  get cellCount(): number {
    return cellCount(this.data);
  }

  /** The number of vertices. */
  get vertexCount(): number {
    return this.data.vertices.length / this.axes.length;
  }

  /** The coordinates of each vertex. Each use makes a new list, so keep it in a variable. */
  get vertices(): number[][] {
    return rowsOf(this.data.vertices, this.vertexCount);
  }

  /** The vertices of each cell, counted from 0, and anticlockwise in 2D. Each use makes a new list. */
  get cells(): number[][] {
    return rowsOf(this.data.cells, this.cellCount);
  }

  /** The least angle between two sides of a cell, in degrees: a measure of quality. Intervals have 180. */
  get leastAngle(): number {
    return leastAngleOf(this.data);
  }

  /** The size and extent in one line. */
  override toString(): string {
    const cells = this.data.shape === "tetrahedron" ? "tetrahedra" : `${this.data.shape}s`;
    const extents = this.axes.map(
      ({ name, from, to }) => `${name} in [${formatNumber(from)}, ${formatNumber(to)}]`,
    );
    return `mesh of ${this.cellCount} ${cells} and ${this.vertexCount} vertices, ${extents.join(", ")}`;
  }
}
