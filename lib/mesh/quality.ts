// Delaunay refinement (Ruppert 1995). Points are placed from the front of finished triangles (Rebay 1993), which
// makes most triangles nearly equilateral, and thin triangles in sharp corners are left alone (Miller, Pav and Walkington 2003).
import { distance, pointAlong } from "./curves.js";
import { next, NONE, triangleOf, type Triangulation } from "./delaunay.js";
import type { Size } from "./division.js";
import { SHORTEST } from "./mesh-data.js";
import { OUTSIDE, type Outline, type Piece } from "./outline.js";
import type { Point } from "./shapes.js";

const LEAST_ANGLE = (28 * Math.PI) / 180;
/** The largest circumradius, in units of the shortest edge and in units of the size. */
const THINNEST = 1 / (2 * Math.sin(LEAST_ANGLE));
const LARGEST = 0.72;
/** The height of a new triangle over an edge, in units of that edge. */
const EQUILATERAL = Math.sqrt(3) / 2;
const TALLEST = 1.3;

/** The way in which a piece leaves one of its ends. */
function directionFrom(piece: Piece, end: Point): number {
  const [x, y] = pointAlong(piece, end === piece.from ? 1e-3 : 1 - 1e-3);
  return Math.atan2(y - end[1], x - end[0]);
}

class Refiner {
  private readonly isFinished: boolean[];
  private queue: number[] = [];

  constructor(
    private readonly mesh: Triangulation,
    private readonly outline: Outline,
    private readonly size: Size,
  ) {
    this.isFinished = mesh.zones.map((zone) => zone === OUTSIDE);
  }

  run(onGrowth: (triangles: number) => void): void {
    const { mesh, isFinished } = this;
    this.queue = mesh.zones.map((_, triangle) => triangle);
    while (this.queue.length > 0) {
      const batch = this.queue;
      this.queue = [];
      for (const triangle of batch) if (!isFinished[triangle]) this.treat(triangle);
      onGrowth(mesh.zones.length);
    }
  }

  private finish(triangle: number): void {
    const { twins } = this.mesh;
    this.isFinished[triangle] = true;
    for (let edge = 3 * triangle; edge < 3 * triangle + 3; edge++)
      if (twins[edge] !== NONE && !this.isFinished[triangleOf(twins[edge])])
        this.queue.push(triangleOf(twins[edge]));
  }

  private squaredLength(edge: number): number {
    const { x, y, starts } = this.mesh;
    const a = starts[edge], b = starts[next(edge)]; // prettier-ignore
    return (x[b] - x[a]) ** 2 + (y[b] - y[a]) ** 2;
  }

  /** Finishes a triangle, or replaces it, or leaves it until the front arrives. */
  private treat(triangle: number): void {
    const { x, y, starts, twins, pieces } = this.mesh;
    let shortest = 3 * triangle, front = NONE, least = Infinity, leastInFront = Infinity, product = 1; // prettier-ignore
    for (let edge = 3 * triangle; edge < 3 * triangle + 3; edge++) {
      const length = Math.sqrt(this.squaredLength(edge));
      product *= length;
      if (length < least) {
        shortest = edge;
        least = length;
      }
      if (length < leastInFront && (pieces[edge] !== NONE || this.isFinished[triangleOf(twins[edge])])) {
        front = edge;
        leastInFront = length;
      }
    }
    const a = starts[3 * triangle], b = starts[3 * triangle + 1], c = starts[3 * triangle + 2]; // prettier-ignore
    const radius = product / (2 * ((x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])));
    const size = this.size((x[a] + x[b] + x[c]) / 3, (y[a] + y[b] + y[c]) / 3);
    const isLarge = radius > LARGEST * size && product > least * (LARGEST * size) ** 2;
    if (isLarge && front === NONE) return;
    const isThin = (): boolean =>
      radius > THINNEST * least && least > SHORTEST * this.outline.extent && !this.spansSharpCorner(shortest);
    const isReplaced =
      (isLarge && this.buildOn(front, size, 0.5)) || (isThin() && this.buildOn(shortest, size, EQUILATERAL));
    if (!isReplaced) return this.finish(triangle);
    for (const made of this.mesh.cavity) {
      this.isFinished[made] = false;
      this.queue.push(made);
    }
    this.queue.push(triangle);
  }

  /** Whether an edge joins two pieces, about equally far from where they meet at less than 60 degrees. */
  private spansSharpCorner(edge: number): boolean {
    const { x, y, starts, vertexPieces } = this.mesh;
    const ends = [starts[edge], starts[next(edge)]];
    const [first, second] = ends.map(
      (vertex): Piece | undefined => this.outline.pieces[vertexPieces[vertex]],
    );
    if (!first || !second || first === second) return false;
    const [p, q] = ends.map((vertex): Point => [x[vertex], y[vertex]]);
    return [first.from, first.to].some((corner) => {
      if (corner !== second.from && corner !== second.to) return false;
      const [toP, toQ] = [distance(p, corner), distance(q, corner)];
      const directions = (piece: Piece): number[] =>
        piece.from === piece.to
          ? [0, Math.PI].map((turn) => turn + directionFrom(piece, corner))
          : [directionFrom(piece, corner)];
      const isSharp = directions(first).some((one) =>
        directions(second).some((other) => Math.cos(one - other) > 0.5),
      );
      return isSharp && Math.abs(toP - toQ) < 0.9 * distance(p, q);
    });
  }

  /** Adds a point over the middle of a half-edge, no farther than the circumcentre, or splits a piece that is in the way. */
  private buildOn(edge: number, sizeInside: number, lowest: number): boolean {
    const { mesh } = this;
    const { x, y, starts, pieces } = mesh;
    const a = starts[edge], b = starts[next(edge)], c = starts[next(next(edge))]; // prettier-ignore
    const dx = x[b] - x[a], dy = y[b] - y[a], cx = x[c] - x[a], cy = y[c] - y[a]; // prettier-ignore
    const mx = x[a] + dx / 2, my = y[a] + dy / 2; // prettier-ignore
    const centre = (cx * (cx - dx) + cy * (cy - dy)) / (2 * (dx * cy - dy * cx));
    // The centre of a long triangle may be far off, so the size is taken just inside the edge.
    const towards = Math.min(1 / 3, (0.5 * (dx * dx + dy * dy)) / (dx * cy - dy * cx));
    const size =
      towards < 1 / 3 ? this.size(mx + towards * (x[c] - mx), my + towards * (y[c] - my)) : sizeInside;
    const ideal = Math.sqrt(Math.max(0, size ** 2 / (dx * dx + dy * dy) - 0.25));
    // A tall triangle would crowd the next edge round a corner, and a set edge cannot give way.
    const tallest =
      pieces[edge] !== NONE && this.outline.pieces[pieces[edge]].side.segments ? EQUILATERAL : TALLEST;
    const height = Math.min(centre, Math.max(lowest, Math.min(tallest, ideal)));
    const px = mx - height * dy, py = my + height * dx; // prettier-ignore
    mesh.dig(triangleOf(edge), px, py);
    const blocking = mesh.rim.filter((side) => pieces[side] !== NONE && this.isTooNear(side, px, py));
    return blocking.length === 0 ? mesh.fill(px, py) : blocking.some((side) => this.split(side));
  }

  /** Whether a point is behind an edge on a piece, or would make a flat triangle with it. */
  private isTooNear(edge: number, px: number, py: number): boolean {
    const { x, y, starts, pieces } = this.mesh;
    const a = starts[edge], b = starts[next(edge)]; // prettier-ignore
    const ax = x[a] - px, ay = y[a] - py, bx = x[b] - px, by = y[b] - py; // prettier-ignore
    const cross = ax * by - ay * bx;
    if (!this.outline.pieces[pieces[edge]].side.segments)
      return cross <= 0 || ax * bx + ay * by < -0.2 * cross;
    // This edge stays as it is, so no later point can mend a thin triangle with its tip close by.
    const toA = ax * ax + ay * ay, toB = bx * bx + by * by, square = this.squaredLength(edge); // prettier-ignore
    const isThin = cross < Math.sin(LEAST_ANGLE) * Math.sqrt(Math.max(toA, toB) * square);
    return cross <= 0 || (isThin && Math.min(toA, toB) < 0.8 * square);
  }

  private split(edge: number): boolean {
    const { x, y, starts, pieces, vertexPieces } = this.mesh;
    const { side, arc } = this.outline.pieces[pieces[edge]];
    const length = Math.sqrt(this.squaredLength(edge));
    if (side.segments || length < 2 * SHORTEST * this.outline.extent) return false;
    let [a, b] = [starts[edge], starts[next(edge)]];
    if (vertexPieces[b] === NONE) [a, b] = [b, a];
    // Cuts beside a corner are a power of two away from it, so that those on its two sides come to match.
    const unit = this.outline.extent;
    const isAtCorner = vertexPieces[a] === NONE && vertexPieces[b] !== NONE;
    const fraction = isAtCorner ? (unit * 2 ** Math.round(Math.log2(length / unit / 2))) / length : 0.5;
    let point: Point = [x[a] + fraction * (x[b] - x[a]), y[a] + fraction * (y[b] - y[a])];
    if (arc) point = onCircle(arc, point);
    this.mesh.dig(triangleOf(edge), ...point, edge);
    return this.mesh.fill(...point, edge);
  }
}

/** The point of a circle that is nearest to another. */
function onCircle({ centre, radius }: NonNullable<Piece["arc"]>, point: Point): Point {
  const stretch = radius / distance(point, centre);
  return [centre[0] + stretch * (point[0] - centre[0]), centre[1] + stretch * (point[1] - centre[1])];
}

/**
 * Adds points until no triangle is too large or has an angle under 28 degrees, except in a sharper corner
 * of the outline or beside edges whose count is set.
 * @param onGrowth Is told the number of triangles now and then, and may throw.
 */
export function improve(
  mesh: Triangulation,
  outline: Outline,
  size: Size,
  onGrowth: (triangles: number) => void,
): void {
  new Refiner(mesh, outline, size).run(onGrowth);
}
