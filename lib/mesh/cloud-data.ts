// A point cloud as plain data, which can cross to a worker.
import { bodiesOf, holds, roughDepth, treeOf, wrapped } from "./bodies.js";
import { type Axis, wallNames } from "./grid.js";
import { PointBins } from "./point-bins.js";
import type { Shape } from "./shapes.js";
import { eachIndex, moved, type Vector } from "./vectors.js";

/** A point on a corner or an edge is listed once for each smooth face that meets there. */
export interface CloudWall {
  points: Int32Array;
  /** By axis, outward, one for each entry of `points`. */
  normals: Float64Array[];
  /** Each entry's share of the wall's length or area. */
  weights: Float64Array;
}

export interface CloudData {
  /** The bounding box and the lattice. A periodic axis holds no point at its upper end. */
  axes: readonly Axis[];
  spacing: number;
  /** By axis. */
  coordinates: Float64Array[];
  /** Each point's share of the volume, which is positive. */
  weights: Float64Array;
  walls: ReadonlyMap<string, CloudWall>;
  /** Left out when the domain is the whole box. */
  shape?: Shape;
}

/** One point of one face. */
export interface WallEntry {
  readonly name: string;
  readonly point: number;
  readonly normal: Vector;
  readonly weight: number;
}

/** A direction along no likely face, in which to step off one. */
export const ASKEW = [0.5377, 0.6911, 0.4829];

export function gatherWalls(entries: readonly WallEntry[]): Map<string, CloudWall> {
  const names = new Set(entries.map(({ name }) => name));
  return new Map(
    [...names].map((name) => {
      const own = entries.filter((entry) => entry.name === name);
      const normals = own[0].normal.map((_, k) => Float64Array.from(own, ({ normal }) => normal[k]));
      return [
        name,
        {
          points: Int32Array.from(own, ({ point }) => point),
          normals,
          weights: Float64Array.from(own, ({ weight }) => weight),
        },
      ];
    }),
  );
}

export function entriesOfWalls(walls: CloudData["walls"]): WallEntry[] {
  return [...walls].flatMap(([name, { points, normals, weights }]) =>
    Array.from(points, (point, k) => ({
      name,
      point,
      normal: normals.map((along) => along[k]),
      weight: weights[k],
    })),
  );
}

export const pointOf = ({ coordinates }: CloudData, point: number): number[] =>
  coordinates.map((along) => along[point]);

/** How many nodes each axis has. */
export const nodeCounts = (axes: readonly Axis[]): number[] =>
  axes.map(({ cells, periodic }) => cells + Number(!periodic));

export const nodeAlong = ({ from, to, cells, spacing }: Axis, i: number): number =>
  i === cells ? to : from + i * spacing;

/** The nodes of a Cartesian grid, the first axis running fastest, with the weights of the trapezoidal rule. */
export function cloudOfGrid(axes: readonly Axis[]): CloudData {
  const counts = nodeCounts(axes);
  const weights = new Float64Array(counts.reduce((a, b) => a * b));
  const coordinates = axes.map(() => new Float64Array(weights.length));
  const faces = axes.flatMap((): WallEntry[][] => [[], []]);
  let point = 0;
  eachIndex(counts, (index) => {
    const sides = axes.map(({ periodic, cells }, k) =>
      periodic || index[k] % cells ? -1 : index[k] / cells,
    );
    const widths = axes.map(({ spacing }, k) => (sides[k] < 0 ? spacing : spacing / 2));
    weights[point] = widths.reduce((a, b) => a * b);
    sides.forEach((side, k) => {
      coordinates[k][point] = nodeAlong(axes[k], index[k]);
      if (side < 0) return;
      const normal = axes.map((_, other) => (other === k ? 2 * side - 1 : 0));
      faces[2 * k + side].push({
        name: wallNames(k)[side],
        point,
        normal,
        weight: weights[point] / widths[k],
      });
    });
    point++;
  });
  const spacing = Math.max(...axes.map((axis) => axis.spacing));
  return { axes, spacing, coordinates, weights, walls: gatherWalls(faces.flat()) };
}

/** About the distance to the walls: positive inside, negative outside. Periodic ends are no walls. */
export function depthIn(cloud: CloudData): (point: ArrayLike<number>) => number {
  const { axes, shape, spacing } = cloud;
  if (!shape)
    return (point) =>
      axes.reduce(
        (least, { periodic, from, to }, k) =>
          periodic ? least : Math.min(least, point[k] - from, to - point[k]),
        Infinity,
      );
  const tree = treeOf(shape);
  const [rough, isSimple] = [roughDepth(tree, axes), bodiesOf(tree).length === 1];
  const onWalls = new PointBins(
    axes,
    isSimple ? [] : entriesOfWalls(cloud.walls).map(({ point }) => pointOf(cloud, point)),
  );
  return (given) => {
    const point = wrapped(Array.from(given), axes);
    const depth = rough(point);
    if (isSimple || Math.abs(depth) >= spacing) return depth;
    // A face that another body hides is no wall, so ask the real ones how near they are.
    const nearest = onWalls.nearest(point, 2 * spacing);
    const distance = nearest < 0 ? 2 * spacing : onWalls.distance(point, nearest);
    if (Math.abs(depth) > 1e-10 * spacing)
      return Math.sign(depth) * Math.max(Math.abs(depth), distance - spacing);
    const [ahead, behind] = [1e-8, -1e-8].map((step) =>
      holds(tree, wrapped(moved(point, step * spacing, ASKEW), axes)),
    );
    return ahead === behind ? (ahead ? 1 : -1) * Math.min(distance, spacing) : depth;
  };
}
