import { next, NONE, triangleOf, type Triangulation } from "./delaunay.js";
import { OUTSIDE } from "./outline.js";

const SWEEPS = 3;

/** Grows with the least angle of the triangles from a point to a closed ring of others, and is negative if one is folded. */
function leastSine({ x, y }: Triangulation, ring: readonly number[], px: number, py: number): number {
  let least = 1;
  for (let k = 0, a = ring[ring.length - 1]; k < ring.length; a = ring[k++]) {
    const ax = x[a] - px, ay = y[a] - py, bx = x[ring[k]] - px, by = y[ring[k]] - py; // prettier-ignore
    const p = ax * ax + ay * ay, q = bx * bx + by * by, r = (ax - bx) ** 2 + (ay - by) ** 2; // prettier-ignore
    const cross = ax * by - ay * bx;
    least = Math.min(least, (cross * Math.abs(cross)) / Math.max(p * q, q * r, r * p));
  }
  return least;
}

/** Moves each vertex that is on no piece to the mean of its neighbours, if that widens the least angle around it. */
export function smooth(mesh: Triangulation): void {
  const { x, y, starts, twins, pieces, zones } = mesh;
  const spokes = new Int32Array(x.length).fill(NONE);
  for (let edge = 0; edge < starts.length; edge++)
    if (zones[triangleOf(edge)] !== OUTSIDE) spokes[starts[edge]] = edge;
  for (let edge = 0; edge < starts.length; edge++) if (pieces[edge] !== NONE) spokes[starts[edge]] = NONE;
  const ring: number[] = [];
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (let vertex = 0; vertex < x.length; vertex++) {
      let edge = spokes[vertex];
      if (edge === NONE) continue;
      let dx = 0, dy = 0; // prettier-ignore
      ring.length = 0;
      do {
        const neighbour = starts[next(edge)];
        ring.push(neighbour);
        dx += x[neighbour] - x[vertex];
        dy += y[neighbour] - y[vertex];
        edge = twins[next(next(edge))];
      } while (edge !== spokes[vertex]);
      const px = x[vertex] + dx / ring.length, py = y[vertex] + dy / ring.length; // prettier-ignore
      if (leastSine(mesh, ring, px, py) <= leastSine(mesh, ring, x[vertex], y[vertex])) continue;
      x[vertex] = px;
      y[vertex] = py;
    }
  }
}
