// Local conforming refinement. A triangle is cut from its first corner, which is its newest vertex (Mitchell 1991);
// a tetrahedron along its longest edge, with the longest edge of each face cut first (Plaza and Carey 2000).
import { InputError } from "../common/errors.js";
import { type Adaptation, inherited, type Marks, periodicImages, unchanged } from "./adaptation.js";
import { Bulges, checkNewCells } from "./arcs.js";
import { REFERENCE_CELLS } from "./cells.js";
import { centreOf, squaredDistance, formatPoint } from "./geometry.js";
import { cellCount, checkCellCount, type MeshData, SHORTEST } from "./mesh-data.js";
import { mapLists } from "./names.js";
import { onSurfaces } from "./surfaces.js";
import { edgesOf, type Parts } from "./topology.js";

/** The edges of each face of a tetrahedron. */
const FACE_EDGES = [[0, 1, 3], [0, 2, 4], [1, 2, 5], [3, 4, 5]]; // prettier-ignore

/** Whether edge ab is longer than cd. Ties go by position, so that neighbours and periodic images agree. */
function isLonger({ vertices: v, axes }: MeshData, a: number, b: number, c: number, d: number): boolean {
  const size = axes.length;
  let excess = squaredDistance(v, size, a, b) - squaredDistance(v, size, c, d);
  for (let k = 0; k < size && excess === 0; k++)
    excess = v[size * a + k] + v[size * b + k] - (v[size * c + k] + v[size * d + k]);
  return excess > 0;
}

/** Turns each triangle so that its first corner faces its longest edge. Then every cut can be undone. */
function facingLongestEdges(mesh: MeshData): MeshData {
  const cells = mesh.cells.slice();
  for (let at = 0; at < cells.length; at += 3) {
    const [a, b, c] = cells.subarray(at, at + 3);
    if (isLonger(mesh, c, a, b, c) && isLonger(mesh, c, a, a, b)) cells.set([b, c, a], at);
    else if (isLonger(mesh, a, b, b, c)) cells.set([c, a, b], at);
  }
  return { ...mesh, cells };
}

class Bisection {
  private readonly edges: Parts;
  /** By edge: its new vertex, or 0 if it stays whole. */
  private readonly middles: Int32Array;
  /** The edges to be cut, in the order of their new vertices. */
  private readonly cut: number[] = [];
  private readonly old: number;
  private readonly size: number;
  private readonly locals: readonly (readonly number[])[];

  constructor(private readonly mesh: MeshData) {
    this.edges = edgesOf(mesh);
    this.middles = new Int32Array(this.edges.count);
    this.old = mesh.vertices.length / mesh.axes.length;
    this.size = mesh.axes.length + 1;
    this.locals = REFERENCE_CELLS[mesh.shape].edges;
  }

  private end(edge: number, which: number): number {
    const { first, perCell } = this.edges;
    return this.mesh.cells[
      this.size * Math.floor(first[edge] / perCell) + this.locals[first[edge] % perCell][which]
    ];
  }

  private mark(edge: number): void {
    if (!this.middles[edge]) this.middles[edge] = this.old + this.cut.push(edge) - 1;
  }

  private longest(edges: readonly number[]): number {
    return edges.reduce((best, edge) =>
      isLonger(this.mesh, this.end(edge, 0), this.end(edge, 1), this.end(best, 0), this.end(best, 1))
        ? edge
        : best,
    );
  }

  private edgesOfCell(cell: number): number[] {
    return [...this.edges.numbers.subarray(6 * cell, 6 * cell + 6)];
  }

  /** Marks the edge that must be cut before any other of a cell. */
  private markCell(cell: number): void {
    const { numbers, perCell } = this.edges;
    this.mark(
      perCell === 6 ? this.longest(this.edgesOfCell(cell)) : numbers[perCell * cell + (perCell >> 1)],
    );
  }

  private sweepTetrahedra(): void {
    const { numbers } = this.edges;
    for (let slot = 0; slot < numbers.length; slot++) {
      if (!this.middles[numbers[slot]]) continue;
      const cell = Math.floor(slot / 6);
      const own = this.edgesOfCell(cell);
      this.markCell(cell);
      for (const face of FACE_EDGES)
        if (face.some((k) => this.middles[own[k]])) this.mark(this.longest(face.map((k) => own[k])));
      slot = 6 * cell + 5;
    }
  }

  /** Marks the edges of the chosen cells, and all others that must go with them. */
  choose(marks: Marks): boolean {
    const { cut, edges, mesh } = this;
    for (let cell = 0; cell < marks.length; cell++) if (marks[cell]) this.markCell(cell);
    const images = mesh.axes.length > 1 ? periodicImages(mesh) : [];
    for (let done = 0; done < cut.length;) {
      for (; done < cut.length; done++) {
        const edge = cut[done];
        this.markCell(Math.floor(edges.first[edge] / edges.perCell));
        if (edges.second[edge] >= 0) this.markCell(Math.floor(edges.second[edge] / edges.perCell));
        for (const image of images) {
          const [a = -1, b = -1] = [image.get(this.end(edge, 0)), image.get(this.end(edge, 1))];
          const other = a >= 0 && b >= 0 ? edges.find([a, b]) : -1;
          if (other >= 0) this.mark(other);
        }
      }
      if (mesh.shape === "tetrahedron") this.sweepTetrahedra();
    }
    return cut.length > 0;
  }

  /** Lists the parts of a simplex, cut along its longest marked edge again and again. */
  private cutSimplex(corners: number[], into: number[], bulges?: Bulges): void {
    const marked = corners.flatMap((a, k) =>
      corners.slice(0, k).flatMap((b) => {
        const edge = Math.max(a, b) < this.old ? this.edges.find([a, b]) : -1;
        return this.middles[edge] ? [edge] : [];
      }),
    );
    if (marked.length === 0) return void into.push(...corners);
    const edge = this.longest(marked);
    const [a, b, middle] = [this.end(edge, 0), this.end(edge, 1), this.middles[edge]];
    const c = corners.find((corner) => corner !== a && corner !== b);
    // prettier-ignore
    if (c !== undefined) bulges?.blend(middle, c, [[-0.25, a, b], [0.5, a, c], [0.5, b, c]]);
    const ends = corners.indexOf(a) < corners.indexOf(b) ? [b, a] : [a, b];
    for (const end of ends) this.cutSimplex(corners.with(corners.indexOf(end), middle), into, bulges);
  }

  private cutTriangles(): [Int32Array, Int32Array] {
    const { middles, mesh } = this;
    const { numbers } = this.edges;
    const sources = new Int32Array(cellCount(mesh) + 2 * this.cut.length);
    const cells = new Int32Array(3 * sources.length);
    let count = 0;
    const add = (source: number, a: number, b: number, c: number, middle: number): void => {
      if (middle) {
        add(source, middle, a, b, 0);
        return add(source, middle, c, a, 0);
      }
      cells[3 * count] = a;
      cells[3 * count + 1] = b;
      cells[3 * count + 2] = c;
      sources[count++] = source;
    };
    for (let cell = 0, at = 0; at < numbers.length; cell++, at += 3) {
      const a = mesh.cells[at], b = mesh.cells[at + 1], c = mesh.cells[at + 2], middle = middles[numbers[at + 1]]; // prettier-ignore
      if (middle) {
        add(cell, middle, a, b, middles[numbers[at]]);
        add(cell, middle, c, a, middles[numbers[at + 2]]);
      } else add(cell, a, b, c, 0);
    }
    return [cells.slice(0, 3 * count), sources.slice(0, count)];
  }

  private cutCells(): [Int32Array, Int32Array] {
    const { mesh, size, middles } = this;
    const { numbers, perCell } = this.edges;
    if (mesh.shape === "triangle") return this.cutTriangles();
    const [cells, sources]: number[][] = [[], []];
    for (let cell = 0, at = 0; at < mesh.cells.length; cell++, at += size) {
      let middle = 0;
      for (let k = 0; k < perCell; k++) middle ||= middles[numbers[perCell * cell + k]];
      if (!middle) for (let k = 0; k < size; k++) cells.push(mesh.cells[at + k]);
      else if (size === 2) cells.push(mesh.cells[at], middle, middle, mesh.cells[at + 1]);
      else this.cutSimplex([...mesh.cells.subarray(at, at + size)], cells);
      while (size * sources.length < cells.length) sources.push(cell);
    }
    return [Int32Array.from(cells), Int32Array.from(sources)];
  }

  apply(): Adaptation {
    const { mesh, old, cut } = this;
    const dimension = mesh.axes.length;
    const vertices = new Float64Array(dimension * (old + cut.length));
    vertices.set(mesh.vertices);
    const bulges = new Bulges(mesh, vertices);
    const vertexSources = new Int32Array(2 * (old + cut.length));
    for (let k = 0; k < 2 * old; k++) vertexSources[k] = k >> 1;
    const shortest = Math.max(
      ...mesh.axes.flatMap(({ from, to }) => [SHORTEST * (to - from), 1e-15 * Math.abs(to)]),
    );
    for (const edge of cut) {
      const middle = this.middles[edge];
      vertexSources[2 * middle] = this.end(edge, 0);
      vertexSources[2 * middle + 1] = this.end(edge, 1);
      bulges.halve(vertexSources[2 * middle], vertexSources[2 * middle + 1], middle);
      if (squaredDistance(vertices, dimension, middle, vertexSources[2 * middle]) < shortest ** 2)
        throw new InputError(
          `The cells at ${formatPoint(centreOf(vertices, dimension, [middle]))} are too small to be cut again. Refine fewer times.`,
        );
    }
    const [cells, cellSources] = this.cutCells();
    checkCellCount(cellSources.length, "Refine fewer times, or in a smaller place.");
    const cutFacets = (list: Int32Array): Int32Array => {
      const parts: number[] = [];
      for (let at = 0; at < list.length; at += dimension)
        this.cutSimplex([...list.subarray(at, at + dimension)], parts, bulges);
      return Int32Array.from(parts);
    };
    const parents = vertexSources.slice().fill(-1, 0, 2 * old);
    if (mesh.parents) parents.set(mesh.parents);
    const refined: MeshData = {
      shape: mesh.shape,
      vertices,
      cells,
      ...inherited(mesh, vertices, cellSources),
      walls: mapLists(mesh.walls, cutFacets),
      interfaces: mapLists(mesh.interfaces, cutFacets),
      arcs: bulges.finish(),
      parents: dimension < 3 ? parents : undefined,
    };
    checkNewCells(refined, old);
    return { mesh: onSurfaces(refined), vertexSources, cellSources };
  }
}

/**
 * Cuts the marked cells in two, and as many others as keep the mesh conforming, across periodic ends too.
 * Old vertices keep their numbers, and the parts of a cell follow each other.
 */
export function bisect(mesh: MeshData, marks: Marks): Adaptation {
  if (mesh.shape === "quadrilateral")
    throw new InputError(
      "Quadrilaterals can only be refined everywhere, by refine(). Use triangles to refine locally.",
    );
  const bisection = new Bisection(
    mesh.shape === "triangle" && !mesh.parents ? facingLongestEdges(mesh) : mesh,
  );
  return bisection.choose(marks) ? bisection.apply() : unchanged(mesh);
}
