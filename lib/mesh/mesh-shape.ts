// From a shape to its triangles.
import { formatNumber, InputError } from "../common/errors.js";
import { buildMesh } from "./build.js";
import { boxOf, distanceTo, lengthOf, pointAlong } from "./curves.js";
import { next, NONE, triangleOf, Triangulation } from "./delaunay.js";
import { dividePieces, setCounts, type Size } from "./division.js";
import { formatPoint } from "./geometry.js";
import { checkCellCount, type MeshData, SHORTEST } from "./mesh-data.js";
import { NamedLists } from "./names.js";
import { isWall, OUTSIDE, type Outline, outlineOf } from "./outline.js";
import { improve } from "./quality.js";
import { isInside, type Shape } from "./shapes.js";
import { smooth } from "./smoothing.js";

const EDGES_ACROSS = 24;
const SAMPLES_ACROSS = 48;
const EQUILATERAL_AREA = Math.sqrt(3) / 4;
const ADVICE = "Use a larger size.";

/** By Green's theorem. */
function areaOf({ pieces, low }: Outline): number {
  return pieces.reduce((area, { from, to, arc, left, right }) => {
    const chord = (from[0] - low[0]) * (to[1] - low[1]) - (from[1] - low[1]) * (to[0] - low[0]);
    const bulge = arc ? arc.radius ** 2 * (arc.sweep - Math.sin(arc.sweep)) : 0;
    return area + ((Number(right === OUTSIDE) - Number(left === OUTSIDE)) * (chord + bulge)) / 2;
  }, 0);
}

/** Where every wall has a set count, the inside follows the longest of their edges. */
function defaultSize(outline: Outline): number {
  const counts = setCounts(outline.pieces);
  const walls = outline.pieces.filter(isWall);
  if (!walls.every((wall) => counts.has(wall))) return Math.sqrt(areaOf(outline)) / EDGES_ACROSS;
  return walls.reduce((longest, wall) => Math.max(longest, lengthOf(wall) / (counts.get(wall) as number)), 0);
}

/** Refuses sizes that make no sense, as they are asked for. */
function checked(size: Size, extent: number): Size {
  return (x, y) => {
    const value = size(x, y);
    if (value >= SHORTEST * extent) return Math.min(value, 2 * extent);
    const cause =
      value > 0 ? "too small for a shape of width " + formatNumber(extent) : "not a positive number";
    throw new InputError(
      `The size at ${formatPoint([x, y])} is ${formatNumber(value)}, which is ${cause}. ${ADVICE}`,
    );
  };
}

/** Beside edges that may not be split, smaller triangles would be thin. */
function easedBesideSetEdges(size: Size, { pieces }: Outline): Size {
  const long = [...setCounts(pieces)]
    .map(([piece, count]) => ({ piece, length: lengthOf(piece) / count, box: boxOf(piece) }))
    .filter(({ piece, length }) =>
      [0.1, 0.5, 0.9].some((at) => length > 1.25 * size(...pointAlong(piece, at))),
    );
  if (long.length === 0) return size;
  return (x, y) => {
    let eased = size(x, y);
    for (const { piece, length, box } of long) {
      const toBox = Math.max(box[0][0] - x, x - box[1][0], box[0][1] - y, y - box[1][1]);
      if (length - toBox / 2 > eased) eased = Math.max(eased, length - distanceTo(piece, [x, y]) / 2);
    }
    return eased;
  };
}

function expectedCount(shape: Shape, outline: Outline, size: Size): number {
  const { low, high, pieces } = outline;
  const densities: number[] = [];
  for (let k = 0; k < SAMPLES_ACROSS ** 2; k++) {
    // Uneven offsets keep the samples off the lines of symmetry, where a size is often at its smallest.
    const x = low[0] + ((high[0] - low[0]) * ((k % SAMPLES_ACROSS) + 0.47)) / SAMPLES_ACROSS;
    const y = low[1] + ((high[1] - low[1]) * (Math.floor(k / SAMPLES_ACROSS) + 0.56)) / SAMPLES_ACROSS;
    if (isInside(shape, x, y)) densities.push(size(x, y) ** -2);
  }
  if (densities.length === 0) densities.push(size(...pointAlong(pieces[0], 0.5)) ** -2);
  return (areaOf(outline) * densities.reduce((a, b) => a + b)) / densities.length / EQUILATERAL_AREA;
}

function firstTriangles(outline: Outline, size: Size): Triangulation {
  for (let fineness = 1; fineness <= 64; fineness *= 2) {
    const mesh = Triangulation.of(outline, dividePieces(outline.pieces, size, fineness));
    if (mesh) return mesh;
  }
  throw new InputError(
    "The straight edges that stand for a circle cut across another part of the shape. Give the circle more segments, or move it a little.",
  );
}

function meshOf(mesh: Triangulation, outline: Outline, regionNames: readonly string[]): MeshData {
  const { x, y, starts, zones } = mesh;
  const facets = new NamedLists(outline.pieces.flatMap(({ name }) => (name ? [[name, []] as const] : [])));
  const regions = new NamedLists(regionNames.map((name) => [name, []]));
  const [cells, edges, midpoints]: number[][] = [[], [], []];
  for (let edge = 0; edge < starts.length; edge++) {
    const zone = zones[triangleOf(edge)];
    if (zone === OUTSIDE) continue;
    if (edge % 3 === 0) for (const k of outline.zones[zone]) regions.add(regionNames[k], [cells.length / 3]);
    cells.push(starts[edge]);
    if (mesh.pieces[edge] === NONE || mesh.twins[edge] > edge) continue;
    const { name, arc, left } = outline.pieces[mesh.pieces[edge]];
    const ends = [starts[edge], starts[next(edge)]];
    if (name) facets.add(name, ends);
    if (!arc) continue;
    // Arcs run anticlockwise, so they bulge to the right of their chords.
    const [a, b] = zone === left ? ends : ends.toReversed();
    const stretch = arc.radius / Math.hypot(x[b] - x[a], y[b] - y[a]);
    edges.push(a, b);
    midpoints.push(arc.centre[0] + stretch * (y[b] - y[a]), arc.centre[1] - stretch * (x[b] - x[a]));
  }
  return buildMesh({
    shape: "triangle",
    vertices: new Float64Array(2 * x.length).map((_, k) => (k & 1 ? y : x)[k >> 1]),
    cells: Int32Array.from(cells),
    facets: facets.finish(),
    regions: regions.finish(),
    arcs: { edges: Int32Array.from(edges), midpoints: Float64Array.from(midpoints), isCircular: true },
  });
}

/** Quality triangles that fill a shape and follow the outlines of its regions. */
export function meshShape(shape: Shape, regions: ReadonlyMap<string, Shape>, wanted?: Size): MeshData {
  const outline = outlineOf(shape, [...regions.values()]);
  const usual = wanted ? 0 : defaultSize(outline);
  const size = easedBesideSetEdges(checked(wanted ?? (() => usual), outline.extent), outline);
  checkCellCount(expectedCount(shape, outline, size), ADVICE);
  const mesh = firstTriangles(outline, size);
  improve(mesh, outline, size, (count) => checkCellCount(count, ADVICE));
  smooth(mesh);
  return meshOf(mesh, outline, [...regions.keys()]);
}
