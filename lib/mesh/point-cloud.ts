import { Displayable, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError } from "../common/errors.js";
import {
  checkOptions,
  entriesOf,
  finiteNumber,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { rangesOf, treeOf } from "./bodies.js";
import {
  type CloudData,
  cloudOfGrid,
  depthIn,
  entriesOfWalls,
  gatherWalls,
  nodeCounts,
  pointOf,
} from "./cloud-data.js";
import { fillShape } from "./cloud-fill.js";
import { drawCloud } from "./cloud-picture.js";
import { stepsIn } from "./faces.js";
import { conditionOf, type Where } from "./formula.js";
import { type Axis, Grid, grid, withCells } from "./grid.js";
import { partName } from "./names.js";
import { outlineOf } from "./outline.js";
import { isShape, type Shape } from "./shapes.js";
import { AXIS_NAMES } from "./solids.js";
import { facesOf } from "./cloud-surface.js";
import { dot } from "./vectors.js";

/** What {@link pointCloud} takes besides the domain. A grid brings its own spacing and periodic axes. */
export interface PointCloudOptions {
  /** The distance between points, adjusted along each axis to fit. Default: 40 steps along the longest side in 2D, 16 in 3D. */
  spacing?: number;
  /** `true` joins the ends of every axis; names join only those axes. Default: `false`. */
  periodic?: boolean | string | readonly string[];
  /** Moves each inner point at random along each axis, by up to this part of the spacing, 0.25 at most. Default: 0. */
  jitter?: number;
  /** Chooses the random moves of `jitter`. Default: 0. */
  seed?: number;
  /**
   * Renames the points of the walls where a condition holds.
   * @example { inlet: "x == 0 and y < 0.5" }
   */
  boundaries?: Readonly<Record<string, Where>>;
}

const MOST_POINTS = 2 ** 22;
const MOST_JITTER = 0.25;

/** Points that fill a domain, with no cells between them. It shows itself with the names of its walls. */
export class PointCloud extends Displayable {
  /** @internal */
  constructor(
    /** @internal */
    readonly data: CloudData,
    /** Fills the same domain with a part of the spacing. */
    private readonly finer: (factor: number) => PointCloud,
  ) {
    super();
  }

  /** The bounding box, with the step of the inner lattice as each axis's `spacing`. */
  get axes(): readonly Axis[] {
    return this.data.axes;
  }

  /** The names that boundary conditions can use. */
  get boundaries(): string[] {
    return [...this.data.walls.keys()];
  }

  /** The number of points. */
  get pointCount(): number {
    return this.data.weights.length;
  }

  /** The coordinates of each point. Each use makes a new list, so keep it in a variable. */
  get points(): number[][] {
    return Array.from(this.data.weights, (_, point) => pointOf(this.data, point));
  }

  /** The same domain, with the spacing halved once or several times. */
  refine(times = 1): PointCloud {
    return this.finer(2 ** wholeNumber("times", times, 1, 20));
  }

  /** The size and extent in one line. */
  override toString(): string {
    const extents = this.axes.map(
      ({ name, from, to, periodic }) =>
        `${name} in [${formatNumber(from)}, ${formatNumber(to)}]${periodic ? " (periodic)" : ""}`,
    );
    return `cloud of ${this.pointCount} points, ${extents.join(", ")}`;
  }

  protected override richForms(): MimeBundle {
    return { "image/svg+xml": drawCloud(this.data, this.toString()) };
  }
}

function checkCount(counts: readonly number[]): void {
  if (counts.reduce((a, b) => a * b) > MOST_POINTS)
    throw new InputError(
      `A lattice of ${counts.join(" × ")} points is more than the limit of ${MOST_POINTS}. Use a larger spacing.`,
    );
}

function cloudOfShape(shape: Shape, options: PointCloudOptions): CloudData {
  // This refuses a polygon that crosses itself or has no area.
  if (shape.kind === "polygon") outlineOf(shape, []);
  const tree = treeOf(shape);
  const ranges = rangesOf(tree);
  const lengths = ranges.map(([from, to]) => to - from);
  const spacing = positiveNumber(
    "spacing",
    options.spacing ?? Math.max(...lengths) / (lengths.length === 2 ? 40 : 16),
  );
  const cells = lengths.map((length) => stepsIn(length, spacing));
  checkCount(cells.map((count) => count + 1));
  const { axes } = grid(Object.fromEntries(ranges.map((range, k) => [AXIS_NAMES[k], range])), {
    cells,
    periodic: options.periodic,
  });
  const faces = facesOf(tree).map(({ face, body }, k) => ({
    normal: face.anchor && face.normal(face.anchor),
    side: body.sides[k],
  }));
  const isBox =
    "sides" in shape &&
    faces.length === 2 * axes.length &&
    faces.every(({ normal }) => normal?.filter(Boolean).length === 1);
  if (!isBox) return { ...fillShape(tree, axes, spacing), shape };
  if (axes.some((axis) => !axis.periodic && axis.cells < 2))
    throw new InputError("No point fits inside the shape. Use a smaller spacing.");
  const cloud = cloudOfGrid(axes);
  const entries = entriesOfWalls(cloud.walls).map((entry) => {
    const [{ side }] = faces.filter(({ normal = [] }) => dot(normal, entry.normal) > 0.5);
    return { ...entry, name: side.name ?? side.defaultName };
  });
  return { ...cloud, walls: gatherWalls(entries) };
}

function renamed(cloud: CloudData, name: string, where: Where): CloudData {
  const holds = conditionOf(`boundaries.${partName("a boundary", name)}`, where, cloud.axes);
  const entries = entriesOfWalls(cloud.walls);
  const chosen = entries.filter(({ point }) => holds(pointOf(cloud, point)));
  if (chosen.length === 0)
    throw new InputError(
      `boundaries.${name} holds on no wall. Check where it lies, or use a smaller spacing.`,
    );
  // An edge goes only with the faces that are chosen beside it: "x == 0" takes no part of the floor.
  const counts = new Int32Array(cloud.weights.length);
  for (const { point } of entries) counts[point]++;
  const plain = chosen.filter(({ point }) => counts[point] === 1);
  const taken = new Set(
    chosen.filter((entry) => {
      if (counts[entry.point] === 1 || plain.length === 0) return true;
      const isNear = (point: number): boolean =>
        cloud.coordinates.every((along) => Math.abs(along[point] - along[entry.point]) < 2.5 * cloud.spacing);
      return plain.some(
        (other) => other.name === entry.name && dot(other.normal, entry.normal) > 0.8 && isNear(other.point),
      );
    }),
  );
  return {
    ...cloud,
    walls: gatherWalls(entries.map((entry) => (taken.has(entry) ? { ...entry, name } : entry))),
  };
}

/** Points that are near a wall move less, so that they stay clear of it. */
function jittered(cloud: CloudData, jitter: number, seed: number): CloudData {
  let state = seed;
  const random = (): number => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return (again ^ (again >>> 15)) / 2 ** 31;
  };
  const onWalls = new Set([...cloud.walls.values()].flatMap(({ points }) => [...points]));
  const [depth, coordinates] = [depthIn(cloud), cloud.coordinates.map((along) => along.slice())];
  for (let point = 0; point < cloud.weights.length; point++) {
    if (onWalls.has(point)) continue;
    const room =
      Math.max(0, depth(pointOf(cloud, point)) / cloud.spacing - 0.45) / Math.sqrt(cloud.axes.length);
    cloud.axes.forEach(({ from, to, spacing, periodic }, k) => {
      const x = coordinates[k][point] + Math.min(jitter, room) * spacing * random();
      coordinates[k][point] = periodic && x < from ? x + to - from : x;
    });
  }
  return { ...cloud, coordinates };
}

/**
 * Fills a 2D or 3D shape with points: a lattice inside, and points on the walls, their corners and their edges.
 * A rectangle, a box or a grid gives the nodes of a grid.
 * @example pointCloud(difference(disk([0, 0], 5), disk([0, 0], 1)), { spacing: 0.2 })
 */
export function pointCloud(domain: Shape | Grid, options: PointCloudOptions = {}): PointCloud {
  const isGrid = domain instanceof Grid;
  if (isGrid && domain.mask) throw new InputError("pointCloud() cannot fill a masked grid. Give it a shape.");
  if (!isGrid && !isShape(domain))
    refuse("The domain of pointCloud()", "a shape such as disk([0, 0], 1), or a grid", domain);
  checkOptions(isGrid ? "pointCloud() of a grid" : "pointCloud()", options, [
    ...(isGrid ? [] : ["spacing", "periodic"]),
    "jitter",
    "seed",
    "boundaries",
  ]);
  const [jitter, seed] = [
    finiteNumber("jitter", options.jitter ?? 0),
    wholeNumber("seed", options.seed ?? 0, 0),
  ];
  if (jitter < 0 || jitter > MOST_JITTER) refuse("jitter", `a number from 0 to ${MOST_JITTER}`, jitter);
  if (isGrid && domain.axes[0].curvature > 0)
    throw new InputError(
      "pointCloud() cannot use a grid with symmetry. Fill a disk, a cylinder or a ball instead.",
    );
  if (isGrid) checkCount(nodeCounts(domain.axes));
  const cloud = entriesOf("boundaries", options.boundaries).reduce(
    (before, [name, where]) => renamed(before, name, where),
    isGrid ? cloudOfGrid(domain.axes) : cloudOfShape(domain, options),
  );
  return new PointCloud(jitter > 0 ? jittered(cloud, jitter, seed) : cloud, (factor) =>
    isGrid
      ? pointCloud(
          withCells(
            domain,
            domain.axes.map(({ cells }) => factor * cells),
          ),
          options,
        )
      : pointCloud(domain, { ...options, spacing: cloud.axes[0].spacing / factor }),
  );
}
