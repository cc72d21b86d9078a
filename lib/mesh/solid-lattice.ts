// A lattice of boxes, bent so that its planes lie in the faces of some solids.
import { InputError } from "../common/errors.js";
import { rangesOf, treeOf } from "./bodies.js";
import { stepsIn } from "./faces.js";
import { checkCellCount, SHORTEST } from "./mesh-data.js";
import { type Primitive, primitivesOf, type Shape } from "./shapes.js";
import type { Ranges, Solid } from "./solids.js";
import { cross, dot, minus, moved, norm, unit, type Vector } from "./vectors.js";

/** Whole steps along three directions, and where they lead. */
export interface Lattice {
  readonly counts: Vector;
  /** Along each direction, the step about which the cuts of the boxes are mirrored. */
  readonly mirrors: Vector;
  /** Whether the third direction ends where it starts. */
  readonly isRing?: boolean;
  /** The point at some steps, which need not be whole. */
  place(steps: Vector): Vector;
}

/** A solid with a curved face. */
export type Round = Extract<Solid, { radius: number }>;

const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]; // prettier-ignore
const ADVICE = "Use a larger size.";
/** How far a torus may stand off the chords that run around it, in units of its tube. */
const MOST_SAG = 0.3;

export const isRound = (part: Primitive): part is Round => part.kind !== "disk" && "radius" in part;
const radiusOf = (part: Round): number => (part.kind === "torus" ? part.tube : part.radius);
const originOf = (part: Round): Vector => (part.kind === "cylinder" ? part.from : part.centre);
const axisOf = (part: Round): Vector =>
  part.kind === "ball" ? AXES[2] : unit(part.kind === "torus" ? part.axis : minus(part.to, part.from));

function refuseShape(cause: string): never {
  throw new InputError(
    `triangulate() cannot ${cause}. Fill the shape with pointCloud(), or read a mesh with readMesh(). A region can also be given as text.`,
  );
}

/** The parts that a shape is made of before its holes are cut. */
function fillingParts(shape: Shape): Primitive[] {
  if ("sides" in shape) return [shape];
  return (shape.kind === "union" ? shape.parts : [shape.parts[0]]).flatMap(fillingParts);
}

/** The ends of a range, and in order the distinct marks between them. */
function stopsIn([from, to]: Vector, marks: Vector): number[] {
  const slack = SHORTEST * (to - from);
  const inner = marks.filter((x) => x > from + slack && x < to - slack).sort((a, b) => a - b);
  return [from, ...inner.filter((x, k) => k === 0 || x - inner[k - 1] > slack), to];
}

/** Lines about `size` apart that include all the stops. */
function linesThrough(stops: Vector, size: number): number[] {
  checkCellCount((6 * (stops[stops.length - 1] - stops[0])) / size, ADVICE);
  return stops.flatMap((to, k) => {
    if (k === 0) return [to];
    const steps = stepsIn(to - stops[k - 1], size);
    return Array.from({ length: steps }, (_, i) => to - ((steps - 1 - i) / steps) * (to - stops[k - 1]));
  });
}

/** The value some steps along a list, continued beyond its ends. */
function along(lines: Vector, steps: number): number {
  const k = Math.max(0, Math.min(lines.length - 2, Math.floor(steps)));
  return lines[steps] ?? lines[k] + (steps - k) * (lines[k + 1] - lines[k]);
}

/** The radii of the layers. Thin shells and small cores get shorter steps, or their cells would be flat or folded. */
function layerRadii(stops: Vector, size: number): number[] {
  const gaps = stops.slice(2).map((radius, k) => radius - stops[k + 1]);
  const even = linesThrough(stops, Math.min(size, 2 * Math.min(...gaps)));
  return even.flatMap((radius, k) => {
    if (k < 2) return [radius];
    const ratio = radius / even[k - 1];
    const steps = Math.ceil(Math.log(ratio) / Math.log(2.5));
    return Array.from({ length: steps }, (_, i) => radius / ratio ** ((steps - 1 - i) / steps));
  });
}

/** Takes nested squares or cubes to circles or spheres, with their points spread nearly evenly. */
function rounded(steps: Vector, radii: Vector): number[] {
  const sizes = steps.map(Math.abs).sort((a, b) => b - a);
  // The directions to the middle of a face, the middle of an edge and a corner are blended.
  const shares = sizes.map((size, k) => (size - (sizes[k + 1] ?? 0)) / Math.sqrt(k + 1));
  const direction = steps.map(
    (x) => Math.sign(x) * shares.reduce((sum, share, k) => sum + (Math.abs(x) >= sizes[k] ? share : 0), 0),
  );
  return unit(direction).map((x) => x * along(radii, sizes[0]));
}

function boxLattice(boxes: readonly Ranges[], bounds: Ranges, size: number): Lattice {
  const lines = bounds.map((range, k) =>
    linesThrough(
      stopsIn(
        range,
        boxes.flatMap((box) => box[k]),
      ),
      size,
    ),
  );
  return {
    counts: lines.map(({ length }) => length - 1),
    mirrors: [0, 0, 0],
    place: (steps) => steps.map((step, k) => along(lines[k], step)),
  };
}

function roundLattice(
  filling: readonly Round[],
  parts: readonly Primitive[],
  bounds: Ranges,
  size: number,
): Lattice {
  const [main] = filling;
  const [origin, axis] = [originOf(main), axisOf(main)];
  const first = unit(cross(AXES[Math.abs(axis[1]) < 0.9 ? 1 : 2], axis));
  const frame = [first, cross(axis, first), axis];
  const slack = SHORTEST * Math.max(...bounds.map(([from, to]) => to - from));
  const heightOf = (point: Vector): number => dot(minus(point, origin), axis);
  const endsOf = (part: Round): number[] =>
    part.kind === "cylinder" ? [part.from, part.to].map(heightOf) : [];
  const rounds = parts.filter(isRound);
  for (const part of rounds) {
    const offset = minus(originOf(part), origin);
    const isConcentric =
      part.kind === main.kind &&
      norm(cross(axis, axisOf(part))) < SHORTEST &&
      norm(main.kind === "cylinder" ? cross(offset, axis) : offset) < slack &&
      (main.kind !== "torus" || Math.abs(part.radius - main.radius) < slack);
    if (!isConcentric)
      refuseShape(`combine a ${main.kind} with a ${part.kind}, unless they are of one kind and concentric`);
  }
  const heights = rounds.flatMap(endsOf);
  for (const part of parts) {
    if (part.kind !== "box") continue;
    part.ranges.forEach((range, k) => {
      for (const at of stopsIn(bounds[k], range).slice(1, -1)) {
        const direction = frame.findIndex((other) => norm(cross(other, AXES[k])) < SHORTEST);
        if (direction === 2 && main.kind === "cylinder") heights.push(heightOf(origin.with(k, at)));
        else if (direction < 0 || Math.abs(at - origin[k]) > slack)
          refuseShape(`cut a ${main.kind} at ${"xyz"[k]} = ${at}, only along its planes of symmetry`);
      }
    });
  }
  const outer = Math.max(...filling.map(radiusOf));
  const radii = layerRadii(stopsIn([0, outer], rounds.map(radiusOf)), size);
  const n = radii.length - 1;
  const inFrame = (local: Vector): Vector =>
    frame.reduce<Vector>((point, unitVector, k) => moved(point, local[k], unitVector), origin);
  const section = ([i, j]: Vector): number[] => rounded([i - n, j - n], radii);
  if (main.kind === "ball")
    return {
      counts: [2 * n, 2 * n, 2 * n],
      mirrors: [n, n, n],
      place: (steps) => inFrame(rounded(minus(steps, [n, n, n]), radii)),
    };
  const longest = Math.min(size, (3 * outer) / n);
  if (main.kind === "cylinder") {
    const ends = filling.flatMap(endsOf);
    const lines = linesThrough(stopsIn([Math.min(...ends), Math.max(...ends)], heights), longest);
    return {
      counts: [2 * n, 2 * n, lines.length - 1],
      mirrors: [n, n, 0],
      place: (steps) => inFrame([...section(steps), along(lines, steps[2])]),
    };
  }
  const fewest = Math.PI * Math.sqrt((main.radius + outer) / (2 * MOST_SAG * outer));
  // Whole quarters put the planes of symmetry between cells.
  const around = 4 * stepsIn(Math.max(fewest, (2 * Math.PI * main.radius) / longest), 4, 2);
  return {
    counts: [2 * n, 2 * n, around],
    mirrors: [n, n, 0],
    isRing: true,
    place(steps) {
      const [[out, up], angle] = [section(steps), (2 * Math.PI * steps[2]) / around];
      return inFrame([(main.radius + out) * Math.cos(angle), (main.radius + out) * Math.sin(angle), up]);
    },
  };
}

/** A lattice that covers a solid, none of whose boxes is crossed by a face of the solid or of its regions. */
export function latticeOf(shape: Shape, regions: readonly Shape[], size?: number): Lattice {
  const [parts, filling] = [[shape, ...regions].flatMap(primitivesOf), fillingParts(shape)];
  if (parts.some(({ kind }) => kind === "implicitShape"))
    refuseShape("use a shape made with implicitShape()");
  const bounds = rangesOf(treeOf(shape));
  const step = size ?? Math.max(...bounds.map(([from, to]) => to - from)) / 12;
  const round = parts.find(isRound);
  if (round && !filling.every(isRound)) refuseShape(`fit a ${round.kind} into a box or join it to one`);
  const boxes = parts.flatMap((part) => (part.kind === "box" ? [part.ranges] : []));
  const lattice = round
    ? roundLattice(filling.filter(isRound), parts, bounds, step)
    : boxLattice(boxes, bounds, step);
  checkCellCount(
    lattice.counts.reduce((product, count) => product * count, 6),
    `${ADVICE} A thin shell also makes cells small.`,
  );
  return lattice;
}
