import { Displayable, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError } from "../common/errors.js";
import { checkOptions, isPlainObject, wholeNumber } from "../common/options.js";
import type { Adaptation, Marks } from "./adaptation.js";
import { bisect } from "./bisect.js";
import { conditionOf, type Where } from "./formula.js";
import { cellsWhere, centreOf, leastAngleOf } from "./geometry.js";
import type { Axis } from "./grid.js";
import { type Mapping, mapMesh } from "./mapped.js";
import { merge } from "./merge.js";
import { cellCount, checkCellCount, type MeshData } from "./mesh-data.js";
import { drawMesh } from "./picture.js";
import { subdivide } from "./subdivide.js";

/** Where and how often a mesh is refined or coarsened. */
export interface RefineOptions {
  /** Text in the coordinates, such as `"x > 0"`, or a function of them. Default: everywhere. */
  where?: Where;
  /** How many times. Default: 1. */
  times?: number;
}

type Condition = (point: readonly number[]) => boolean;

const MOST_TIMES = 200;

function timesOf(owner: string, options: RefineOptions): number {
  checkOptions(owner, options, ["where", "times"]);
  return wholeNumber("times", options.times ?? 1, 0, MOST_TIMES);
}

function markCentres(mesh: MeshData, holds: Condition): Uint8Array {
  const marks = new Uint8Array(cellCount(mesh));
  for (const cell of cellsWhere(mesh, holds)) marks[cell] = 1;
  return marks;
}

function markTouched(mesh: MeshData, holds: Condition): Uint8Array {
  const { vertices, cells, axes } = mesh;
  const marks = markCentres(mesh, holds);
  const isIn = new Uint8Array(vertices.length / axes.length).map((_, k) =>
    Number(holds(centreOf(vertices, axes.length, [k]))),
  );
  const size = cells.length / marks.length;
  cells.forEach((vertex, at) => (marks[Math.floor(at / size)] |= isIn[vertex]));
  return marks;
}

function repeat(
  start: MeshData,
  times: number,
  adapt: (mesh: MeshData, marks: Marks) => Adaptation,
  mark: (mesh: MeshData) => Marks,
): Mesh {
  let mesh = start;
  for (let round = 0; round < times; round++) mesh = adapt(mesh, mark(mesh)).mesh;
  return new Mesh(mesh);
}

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

  /**
   * A finer mesh with the same names, whose new vertices follow curved walls. With a number, every edge is halved
   * that many times. With `where`, the cells at whose centre or corners it holds are cut in two each time, and
   * enough neighbours to leave no hanging vertex.
   * @example mesh.refine({ where: "hypot(x, y) < 0.1", times: 4 })
   */
  refine(how: number | RefineOptions = 1): Mesh {
    const options: RefineOptions = isPlainObject(how) ? how : { times: how as number };
    const times = timesOf("refine()", options);
    if (options.where !== undefined) {
      const holds = conditionOf("where", options.where, this.axes);
      return repeat(this.data, times, bisect, (mesh) => markTouched(mesh, holds));
    }
    checkCellCount(this.cellCount * 2 ** (this.axes.length * times), "Refine fewer times.");
    return new Mesh(Array.from({ length: times }).reduce<MeshData>(subdivide, this.data));
  }

  /**
   * Undoes `refine({ where })` on intervals or triangles, one generation each time, for cells at whose centres
   * `where` holds. It never goes below the mesh that such refinement started from.
   * @example mesh.coarsen({ where: "x < 0" })
   */
  coarsen(options: RefineOptions = {}): Mesh {
    const times = timesOf("coarsen()", options);
    const holds = conditionOf("where", options.where ?? (() => true), this.axes);
    if (this.data.shape !== "interval" && this.data.shape !== "triangle")
      throw new InputError(
        "Only intervals and triangles can be coarsened. Refine the first mesh afresh instead.",
      );
    return repeat(this.data, times, merge, (mesh) => markCentres(mesh, holds));
  }

  /**
   * The same cells and names with every vertex moved. A map that folds a cell is refused.
   * @param to The new coordinates: text for each, or a function that returns them all.
   * @example mesh.map(["x*cos(y)", "x*sin(y)"])
   */
  map(to: Mapping): Mesh {
    return new Mesh(mapMesh(this.data, to));
  }

  /** The size and extent in one line. */
  override toString(): string {
    const cells = this.data.shape === "tetrahedron" ? "tetrahedra" : `${this.data.shape}s`;
    const extents = this.axes.map(
      ({ name, from, to }) => `${name} in [${formatNumber(from)}, ${formatNumber(to)}]`,
    );
    return `mesh of ${this.cellCount} ${cells} and ${this.vertexCount} vertices, ${extents.join(", ")}`;
  }

  protected override richForms(): MimeBundle {
    return { "image/svg+xml": drawMesh(this.data, this.toString()) };
  }
}
