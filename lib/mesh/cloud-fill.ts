// Fills a shape with points, and shares its volume among them.
import { InputError } from "../common/errors.js";
import { holds, roughDepth, type Tree, wrapped } from "./bodies.js";
import { ASKEW, type CloudData, gatherWalls, nodeAlong, nodeCounts } from "./cloud-data.js";
import { surfacesOf } from "./cloud-surface.js";
import { entriesOn, placeWallPoints } from "./cloud-walls.js";
import type { Axis } from "./grid.js";
import { fillWeights, PointBins } from "./point-bins.js";
import { between, eachIndex, lastHolding, moved, norm, type Vector } from "./vectors.js";

type Depth = (point: Vector) => number;

/** Refuses a periodic axis unless the shape is open, and alike, at both of its ends. */
function checkEnds(tree: Tree, axes: readonly Axis[], depth: Depth): void {
  axes.forEach(({ periodic, name, from, to, spacing }, axis) => {
    if (!periodic) return;
    let [isOpen, isAlike] = [false, true];
    eachIndex(
      axes.map(({ cells }, k) => (k === axis ? 1 : 2 * cells)),
      (index) => {
        const point = axes.map((other, k) => other.from + ((index[k] + ASKEW[k]) * other.spacing) / 2);
        const ends = [from + 1e-9 * spacing, to - 1e-9 * spacing].map((x) => point.with(axis, x));
        const [low, high] = ends.map((end) => holds(tree, end));
        isOpen ||= low && high;
        isAlike &&= low === high || ends.every((end) => Math.abs(depth(end)) < 1e-6 * spacing);
      },
    );
    if (!isOpen || !isAlike)
      throw new InputError(
        `To be periodic in ${name}, the shape must be cut off flat and alike at ${name} = ${from} and ${name} = ${to}.`,
      );
  });
}

/** Visits the parts of a small box that are in a shape, as thin columns that run toward the nearest wall. */
function eachColumn(
  tree: Tree,
  depth: Depth,
  centre: Vector,
  widths: Vector,
  visit: (at: Vector, volume: number) => void,
): void {
  const [here, volume] = [depth(centre), widths.reduce((a, b) => a * b)];
  if (Math.abs(here) > 0.75 * norm(widths)) return here > 0 ? visit(centre, volume) : undefined;
  // The bias settles ties the same way all along a wall.
  const slopes = widths.map(
    (width, k) => ((1 + k / 64) * Math.abs(depth(centre.with(k, centre[k] + width / 64)) - here)) / width,
  );
  const along = Math.max(0, slopes.indexOf(Math.max(...slopes)));
  const isIn = (point: Vector): boolean => holds(tree, point);
  const share = volume / 2 ** (widths.length - 1);
  eachIndex(
    widths.map((_, k) => (k === along ? 1 : 2)),
    (index) => {
      const [a, b] = [-0.4999999, 0.4999999].map((end) =>
        centre.map((x, k) => x + widths[k] * (k === along ? end : index[k] / 2 - 0.25 + 1e-8 * ASKEW[k])),
      );
      const [hasA, hasB] = [isIn(a), isIn(b)];
      if (hasA === hasB) return hasA ? visit(between(a, b, 0.5), share) : undefined;
      const [inner, outer] = hasA ? [a, b] : [b, a];
      const wall = lastHolding(inner, outer, isIn, 18);
      visit(between(inner, wall, 0.5), (share * Math.abs(wall[along] - inner[along])) / widths[along]);
    },
  );
}

/** The points of the walls come first. */
export function fillShape(tree: Tree, axes: readonly Axis[], spacing: number): CloudData {
  const depth = roughDepth(tree, axes);
  checkEnds(tree, axes, depth);
  const surfaces = surfacesOf(tree, axes, spacing);
  const bins = new PointBins(axes);
  placeWallPoints(bins, tree, surfaces, axes, spacing);
  const onWalls = [...bins.points];
  const widths = axes.map((axis) => axis.spacing);
  const clearance = 0.4999 * Math.min(spacing, ...widths);
  const isClear = (node: Vector, here: number): boolean => {
    if (here < -1e-8 * spacing) return false;
    if (here < 2 * spacing && bins.nearest(node, clearance) >= 0) return false;
    if (here >= clearance) return true;
    // The face that is near may be hidden inside another body.
    return (
      holds(tree, wrapped(moved(node, 1e-7 * spacing, ASKEW), axes)) &&
      surfaces.every(({ centres }) => centres.nearest(node, 0.6 * spacing) < 0)
    );
  };
  const whole: number[] = [];
  const cut: Vector[] = [];
  eachIndex(nodeCounts(axes), (index) => {
    const node = axes.map((axis, k) => nodeAlong(axis, index[k]));
    const here = depth(wrapped(node, axes));
    const isKept = isClear(node, here);
    if (isKept) bins.add(node);
    if (isKept && here > 0.75 * norm(widths)) whole.push(bins.points.length - 1);
    else if (here > -norm(widths)) cut.push(node);
  });
  if (bins.points.length === onWalls.length)
    throw new InputError(
      "No point fits inside the shape. Check that it is not empty, or use a smaller spacing.",
    );
  const weights = new Float64Array(bins.points.length);
  for (const point of whole) weights[point] = widths.reduce((a, b) => a * b);
  const halves = widths.map((width) => width / 2);
  for (const node of cut)
    eachIndex(
      axes.map(() => 2),
      (index) => {
        const centre = wrapped(
          node.map((x, k) => x + (index[k] - 0.5) * halves[k]),
          axes,
        );
        eachColumn(
          tree,
          depth,
          centre,
          halves,
          (at, volume) => (weights[bins.nearestAnywhere(at)] += volume),
        );
      },
    );
  fillWeights(bins, weights);
  const coordinates = axes.map((_, k) => Float64Array.from(bins.points, (point) => point[k]));
  const walls = gatherWalls(surfaces.flatMap((surface) => entriesOn(surface, onWalls, axes, spacing)));
  return { axes, spacing, coordinates, weights, walls };
}
