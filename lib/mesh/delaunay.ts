// A constrained Delaunay triangulation that takes more points.
import { createRequire } from "node:module";
import Delaunator from "delaunator";
import { OUTSIDE, type Outline } from "./outline.js";
import type { Point } from "./shapes.js";

/** The package gives its TypeScript source as its types, which does not compile with our settings. */
type Constrainer = new (delaunay: unknown) => {
  constrainOne(from: number, to: number): void;
  delaunify(deep: boolean): void;
};
const Constrainautor: Constrainer = createRequire(import.meta.url)("@kninnug/constrainautor");

/** No half-edge, or no piece. */
export const NONE = -1;
const UNKNOWN = -2;

/** The next half-edge, anticlockwise, in a triangle. */
export const next = (edge: number): number => (edge % 3 === 2 ? edge - 2 : edge + 1);
export const triangleOf = (edge: number): number => (edge / 3) | 0;

/** Triangle t has the half-edges 3t, 3t + 1 and 3t + 2. Triangles that are outside are kept, but have no neighbours. */
export class Triangulation {
  readonly x: number[] = [];
  readonly y: number[] = [];
  /** By vertex: the piece that it divides. The ends of pieces have none. */
  readonly vertexPieces: number[] = [];
  /** By half-edge: its first vertex, the half-edge that faces it, and the piece that it lies on. */
  starts: number[] = [];
  twins: number[] = [];
  pieces: number[] = [];
  /** By triangle. */
  zones: number[] = [];
  /** The triangles that the last `dig` found, or that the last `fill` made. */
  readonly cavity: number[] = [];
  /** The half-edges around the cavity. */
  readonly rim: number[] = [];
  private readonly visits: number[] = [];
  private visit = 0;
  private readonly spokes: number[] = [];
  private readonly saved: number[] = [];

  /** Triangulates the vertices along the pieces, or returns nothing if the edges between them cross. */
  static of(outline: Outline, chains: readonly (readonly Point[])[]): Triangulation | undefined {
    const mesh = new Triangulation();
    const numbers = new Map<Point, number>();
    const edges = chains.flatMap((chain, piece) => {
      const vertices = chain.map((point, k) => {
        const isEnd = k === 0 || k === chain.length - 1;
        if (!numbers.has(point)) numbers.set(point, mesh.addVertex(...point, isEnd ? NONE : piece));
        return numbers.get(point) as number;
      });
      return vertices.slice(1).map((to, k) => [vertices[k], to, piece]);
    });
    return mesh.connect(outline, edges) && mesh.markZones(outline, edges) ? mesh : undefined;
  }

  private addVertex(x: number, y: number, piece: number): number {
    this.x.push(x);
    this.y.push(y);
    this.spokes.push(NONE);
    return this.vertexPieces.push(piece) - 1;
  }

  private connect({ low, high, extent }: Outline, edges: readonly number[][]): boolean {
    // A frame keeps the walls off the hull, where rounding would leave slivers.
    for (const x of [low[0] - extent, high[0] + extent])
      for (const y of [low[1] - extent, high[1] + extent]) this.addVertex(x, y, NONE);
    // Delaunator has an absolute tolerance, and its y points down.
    const scale = 2 ** -Math.round(Math.log2(extent));
    const delaunay = new Delaunator(
      Float64Array.from(this.x.flatMap((x, k) => [x * scale, -this.y[k] * scale])),
    );
    try {
      const constrained = new Constrainautor(delaunay);
      for (const [from, to] of edges) constrained.constrainOne(from, to);
      constrained.delaunify(true);
    } catch {
      return false;
    }
    [this.starts, this.twins] = [Array.from(delaunay.triangles), Array.from(delaunay.halfedges)];
    return true;
  }

  /** Spreads the zones from the two sides of every piece. They disagree if a straight edge cuts something off. */
  private markZones({ pieces }: Outline, edges: readonly number[][]): boolean {
    const { starts, twins } = this;
    const halfEdges = new Map(starts.map((from, edge) => [from * this.x.length + starts[next(edge)], edge]));
    this.pieces = starts.map(() => NONE);
    const zones = (this.zones = Array.from({ length: starts.length / 3 }, () => UNKNOWN));
    const seeds = [[triangleOf(twins.indexOf(NONE)), OUTSIDE]];
    for (const [from, to, piece] of edges) {
      const edge = halfEdges.get(from * this.x.length + to);
      if (edge === undefined || this.pieces[edge] !== NONE) return false;
      this.pieces[edge] = this.pieces[twins[edge]] = piece;
      seeds.push([triangleOf(edge), pieces[piece].left], [triangleOf(twins[edge]), pieces[piece].right]);
    }
    for (const [triangle, zone] of seeds) {
      if (zones[triangle] === zone) continue;
      if (zones[triangle] !== UNKNOWN) return false;
      zones[triangle] = zone;
      for (let edge = 3 * triangle; edge < 3 * triangle + 3; edge++)
        if (this.pieces[edge] === NONE && twins[edge] !== NONE) seeds.push([triangleOf(twins[edge]), zone]);
    }
    this.twins = twins.map((twin) => (twin === NONE || zones[triangleOf(twin)] === OUTSIDE ? NONE : twin));
    for (let triangle = 0; triangle < zones.length; triangle++) this.visits.push(0);
    return true;
  }

  private isInCircle(triangle: number, px: number, py: number): boolean {
    const { x, y, starts } = this;
    const a = starts[3 * triangle], b = starts[3 * triangle + 1], c = starts[3 * triangle + 2]; // prettier-ignore
    const ax = x[a] - px, ay = y[a] - py, bx = x[b] - px, by = y[b] - py, cx = x[c] - px, cy = y[c] - py; // prettier-ignore
    return (
      (ax * ax + ay * ay) * (bx * cy - by * cx) +
        (bx * bx + by * by) * (cx * ay - cy * ax) +
        (cx * cx + cy * cy) * (ax * by - ay * bx) >
      0
    );
  }

  /**
   * Finds the triangles that a new point would replace, starting from one and crossing no piece.
   * @param split A half-edge of that triangle, on a piece, which the point is to divide.
   */
  dig(triangle: number, px: number, py: number, split = NONE): void {
    const { cavity, rim, twins, pieces, visits } = this;
    const visit = ++this.visit;
    const facing = split === NONE ? NONE : twins[split];
    cavity.length = rim.length = 0;
    cavity.push(triangle);
    if (facing !== NONE) cavity.push(triangleOf(facing));
    for (const seed of cavity) visits[seed] = visit;
    for (let k = 0; k < cavity.length; k++) {
      for (let edge = 3 * cavity[k], end = edge + 3; edge < end; edge++) {
        if (edge === split || edge === facing) continue;
        const neighbour = pieces[edge] === NONE ? triangleOf(twins[edge]) : NONE;
        if (neighbour !== NONE && visits[neighbour] === visit) continue;
        if (neighbour !== NONE && this.isInCircle(neighbour, px, py)) {
          visits[neighbour] = visit;
          cavity.push(neighbour);
        } else rim.push(edge);
      }
    }
  }

  /** Joins a point to the rim that `dig` found for it, unless that would fold or flatten a triangle. */
  fill(px: number, py: number, split = NONE): boolean {
    const { x, y, cavity, rim, starts, twins, pieces, zones, spokes, saved } = this;
    const isOnWall = split !== NONE && twins[split] === NONE;
    if (rim.length !== cavity.length + (isOnWall ? 1 : 2)) return false;
    saved.length = 0;
    for (const edge of rim) {
      const a = starts[edge], b = starts[next(edge)]; // prettier-ignore
      const dx = x[b] - x[a], dy = y[b] - y[a], ex = px - x[a], ey = py - y[a]; // prettier-ignore
      if (!(dx * ey - dy * ex > 1e-10 * (dx * dx + dy * dy + ex * ex + ey * ey))) return false;
      saved.push(a, b, twins[edge], pieces[edge], zones[triangleOf(edge)]);
    }
    const piece = split === NONE ? NONE : pieces[split];
    const from = split === NONE ? NONE : starts[split];
    const to = split === NONE ? NONE : starts[next(split)];
    const vertex = this.addVertex(px, py, piece);
    if (isOnWall) spokes[from] = NONE;
    while (cavity.length < rim.length) cavity.push(this.visits.push(0) - 1);
    for (let k = 0; k < rim.length; k++) {
      const edge = 3 * cavity[k], a = saved[5 * k], b = saved[5 * k + 1], twin = saved[5 * k + 2]; // prettier-ignore
      starts[edge] = a;
      starts[edge + 1] = b;
      starts[edge + 2] = vertex;
      twins[edge] = twin;
      twins[edge + 1] = twins[edge + 2] = NONE;
      if (twin !== NONE) twins[twin] = edge;
      pieces[edge] = saved[5 * k + 3];
      pieces[edge + 1] = b === from || b === to ? piece : NONE;
      pieces[edge + 2] = a === from || a === to ? piece : NONE;
      zones[cavity[k]] = saved[5 * k + 4];
      spokes[a] = edge + 2;
    }
    for (const triangle of cavity) {
      const twin = (twins[3 * triangle + 1] = spokes[starts[3 * triangle + 1]]);
      if (twin !== NONE) twins[twin] = 3 * triangle + 1;
    }
    return true;
  }
}
