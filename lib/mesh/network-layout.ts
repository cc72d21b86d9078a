// Where a network's nodes and edges are drawn.
import { degreesOf, type Edge, type NetworkData } from "./network.js";

export type Place = readonly [x: number, y: number];

/** The pairs of nodes that one layout may look at, over all its sweeps. */
const EFFORT = 2e7;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** The lengths of the shortest ways between nodes. Parts that are not joined are put a little further apart than any. */
function distancesOf(nodes: readonly string[], edges: readonly Edge[]): Float64Array[] {
  const numbers = new Map(nodes.map((node, k) => [node, k]));
  const ways = nodes.map((): [number, number][] => []);
  for (const { from, to, length } of edges) {
    const [a, b] = [from, to].map((node) => numbers.get(node) as number);
    ways[a].push([b, length]);
    ways[b].push([a, length]);
  }
  let longest = edges[0].length;
  const rows = nodes.map((_, start) => {
    const row = new Float64Array(nodes.length).fill(Infinity).fill(0, start, start + 1);
    const waiting = [start];
    for (const node of waiting)
      for (const [next, length] of ways[node])
        if (row[node] + length < row[next]) row[waiting[waiting.push(next) - 1]] = row[node] + length;
    longest = row.reduce(
      (most, distance) => (distance < Infinity ? Math.max(most, distance) : most),
      longest,
    );
    return row;
  });
  return rows.map((row) => row.map((distance) => Math.min(distance, 1.2 * longest)));
}

/** Places whose distances are near those along the edges, by stress majorisation. */
function layOut(edges: readonly Edge[]): Map<string, Place> {
  const nodes = [...degreesOf(edges).keys()];
  const distances = distancesOf(nodes, edges);
  const furthest = (from: number): number =>
    distances[from].indexOf(distances[from].reduce((a, b) => Math.max(a, b)));
  const [west, east] = [furthest(furthest(0)), furthest(0)];
  const span = distances[west][east];
  // The longest way is laid from left to right, and what is off it is fanned out to both sides.
  const places = nodes.map((_, k): [number, number] => [
    (distances[west][k] - distances[east][k]) / 2,
    Math.sin(GOLDEN_ANGLE * k + 1) * (distances[west][k] + distances[east][k] - 0.99 * span),
  ]);
  for (let sweep = 0; sweep < Math.min(500, EFFORT / nodes.length ** 2); sweep++) {
    places.forEach(([x, y], k) => {
      let [sumX, sumY, total] = [0, 0, 0];
      places.forEach(([otherX, otherY], j) => {
        if (j === k) return;
        const stretch = distances[k][j] / (Math.hypot(x - otherX, y - otherY) || 1);
        const weight = distances[k][j] ** -2;
        sumX += weight * (otherX + stretch * (x - otherX));
        sumY += weight * (otherY + stretch * (y - otherY));
        total += weight;
      });
      if (total > 0) places[k] = [sumX / total, sumY / total];
    });
  }
  return new Map(nodes.map((node, k) => [node, places[k]]));
}

/** A network in the plane: its nodes, and for each edge the place at a part of its length. */
export interface Drawing {
  readonly nodes: ReadonlyMap<string, Place>;
  readonly paths: readonly ((part: number) => Place)[];
}

function draw({ edges, positions }: NetworkData): Drawing {
  const nodes = (positions as Drawing["nodes"] | undefined) ?? layOut(edges);
  const paths = edges.map((edge) => {
    const { from, to, length } = edge;
    const [[x, y], [endX, endY]] = [from, to].map((node) => nodes.get(node) as Place);
    const twins = edges.filter(
      (other) => (other.from === from && other.to === to) || (other.from === to && other.to === from),
    );
    const rank = twins.indexOf(edge);
    if (from === to) {
      // A loop points away from the node's neighbours.
      const near = edges.flatMap((other) =>
        other.from === from ? other.to : other.to === from ? other.from : [],
      );
      const [awayX, awayY] = [x, y].map((own, axis) =>
        [...new Set(near)].reduce((total, node) => total + own - (nodes.get(node) as Place)[axis], 0),
      );
      const turn =
        Math.atan2(awayY, awayX) + (2 * Math.PI * rank) / Math.max(twins.length, nodes.size > 1 ? 4 : 1);
      const radius = length / (2 * Math.PI);
      return (part: number): Place => [
        x + radius * (Math.cos(turn) - Math.cos(turn + 2 * Math.PI * part)),
        y + radius * (Math.sin(turn) - Math.sin(turn + 2 * Math.PI * part)),
      ];
    }
    // Parallel edges bow out to both sides.
    const bow =
      ((rank - (twins.length - 1) / 2) / Math.max(2.5, twins.length - 1)) * (from === twins[0].from ? 4 : -4);
    return (part: number): Place => {
      const aside = bow * part * (1 - part);
      return [x + part * (endX - x) - aside * (endY - y), y + part * (endY - y) + aside * (endX - x)];
    };
  });
  return { nodes, paths };
}

const drawings = new WeakMap<NetworkData, Drawing>();

/** The drawing of a network, which is found once. */
export function drawingOf(network: NetworkData): Drawing {
  if (!drawings.has(network)) drawings.set(network, draw(network));
  return drawings.get(network) as Drawing;
}
