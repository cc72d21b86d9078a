// The points of each kind of scheme as VTK's points and cells.
import type { Axis } from "../../mesh/grid.js";
import type { AnyMesh } from "../../mesh/domain.js";
import { Network } from "../../mesh/network.js";
import { drawingOf } from "../../mesh/network-layout.js";
import type { Points, Samples } from "../../space/discretization.js";
import { jet } from "../../space/elements/jets.js";
import { unknownLayout } from "../../space/elements/layout.js";
import { ElementSamples } from "../../space/elements/samples.js";
import { ElementSpace } from "../../space/elements/space.js";
import { GridPoints } from "../../space/grid/points.js";
import { MaskedPoints } from "../../space/masked/points.js";
import { TensorPoints } from "../../space/tensor-points.js";
import { slotOf } from "./quantities.js";
import { vtkCell } from "./vtk-nodes.js";

const VERTEX = 1;
/** A line, a quadrilateral and a hexahedron. */
const BOX_TYPES = [3, 9, 12];
/** The corners of a box in VTK's order. Their bits say which end of each axis they are at. */
const BOX_CORNERS = [0, 1, 3, 2, 4, 5, 7, 6];

/** Where a file has its values. */
export interface Placement {
  /** Whether they belong to the cells. Otherwise they belong to the points. */
  readonly isPerCell: boolean;
  valuesOf(samples: Samples): Float64Array;
  /** Arrays by cell that describe the mesh. */
  readonly labels?: ReadonlyMap<string, Float64Array>;
}

/** Points, and cells of one type. */
export interface Geometry extends Placement {
  /** x, y and z of each point in turn. */
  readonly positions: Float64Array;
  readonly type: number;
  readonly nodesPerCell: number;
  readonly cells: Int32Array;
}

/** The corners of the boxes of a grid. */
export interface Lattice extends Placement {
  /** By axis. */
  readonly lines: readonly Float64Array[];
}

const own = ({ values }: Samples): Float64Array => values;

function picking(sources: Int32Array): Placement["valuesOf"] {
  return ({ values }) => new Float64Array(sources.length).map((_, k) => values[sources[k]]);
}

function inSpace(axes: readonly Axis[], coordinates: readonly Float64Array[]): Float64Array {
  const positions = new Float64Array(3 * coordinates[0].length);
  axes.forEach(({ name }, axis) => {
    const slot = slotOf(name, axes);
    coordinates[axis].forEach((x, k) => (positions[3 * k + slot] = x));
  });
  return positions;
}

/** The boxes between a grid's points, or around them if they are centres. Periodic axes get their first nodes again at the far end. */
export function latticeOf(points: TensorPoints): Lattice {
  const { axes, coordinates, shape } = points;
  if (points instanceof GridPoints && points.centring === "cells") {
    const open = axes.map((axis) => ({ ...axis, periodic: false }));
    return { lines: new GridPoints(open, "nodes", 2).coordinates, isPerCell: true, valuesOf: own };
  }
  const lines = axes.map(({ periodic, from, to }, k) =>
    periodic ? Float64Array.from([...coordinates[k], coordinates[k][0] + (to - from)]) : coordinates[k],
  );
  const [[nx, ny = 1, nz = 1], [sx, sy = 1, sz = 1]] = [lines.map(({ length }) => length), shape];
  const sources = new Int32Array(nx * ny * nz);
  for (let k = 0, at = 0; k < nz; k++)
    for (let j = 0; j < ny; j++)
      for (let i = 0; i < nx; i++) sources[at++] = ((k % sz) * sy + (j % sy)) * sx + (i % sx);
  return { lines, isPerCell: false, valuesOf: picking(sources) };
}

/** The boxes of a lattice, or some of them, with only the corners that they use. */
function ofBoxes(axes: readonly Axis[], lattice: Lattice, kept?: Int32Array): Geometry {
  const { lines } = lattice;
  const [nx, ny = 1, nz = 1] = lines.map(({ length }) => length);
  const [across, up, deep] = [nx - 1, Math.max(ny - 1, 1), Math.max(nz - 1, 1)];
  const offsets = BOX_CORNERS.slice(0, 2 ** axes.length).map(
    (bits) => (bits & 1) + nx * ((bits >> 1) & 1) + nx * ny * (bits >> 2),
  );
  const cells = new Int32Array(offsets.length * (kept?.length ?? across * up * deep));
  const numbers = new Int32Array(nx * ny * nz).fill(Number(!kept));
  for (let at = 0, k = 0; at < cells.length; k++) {
    const box = kept?.[k] ?? k;
    const row = Math.floor(box / across);
    const first = (box % across) + nx * ((row % up) + ny * Math.floor(row / up));
    for (const offset of offsets) numbers[(cells[at++] = first + offset)] = 1;
  }
  const coordinates = axes.map(() => new Float64Array(numbers.reduce((a, b) => a + b)));
  let count = 0;
  new TensorPoints(axes, lines, lines).forEach((point, corner) => {
    if (!numbers[corner]) return;
    for (let axis = 0; axis < point.length; axis++) coordinates[axis][count] = point[axis];
    numbers[corner] = count++;
  });
  return {
    ...lattice,
    positions: inSpace(axes, coordinates),
    type: BOX_TYPES[axes.length - 1],
    nodesPerCell: offsets.length,
    cells: cells.map((corner) => numbers[corner]),
  };
}

/** Cells of the elements' own degree. They share nodes only if the elements are continuous. */
function ofElements(space: ElementSpace): Geometry {
  const { mesh, axes, kind, geometry, layout } = space;
  const { type, nodes } = vtkCell(mesh.shape, kind.degree);
  const size = nodes.length;
  const labels = new Map(
    [...mesh.regions.keys()].map((name) => [`region ${name}`, Float64Array.from(space.indicator(name))]),
  );
  const common = { type, nodesPerCell: size, labels, isPerCell: false };
  const inTurn = new Int32Array(size * space.cellCount).map((_, k) => k);
  const places = nodes.map((node) => node.map((steps) => steps / kind.degree));
  const valuesOf = (samples: Samples): Float64Array => (samples as ElementSamples).inCells(places);
  const known = { values: () => new Float64Array(), number: () => NaN };
  const ownPositions = (): Float64Array =>
    inSpace(
      axes,
      axes.map(({ name }) => valuesOf(new ElementSamples(space, jet("axis", name), known))),
    );
  // A spline's nodes are not evenly spaced, as VTK's must be. Its values at those give the same polynomial.
  if (kind.basis) return { ...common, positions: ownPositions(), cells: inTurn, valuesOf };
  const order = nodes.map((node) => layout.basis.powers.findIndex((powers) => `${powers}` === `${node}`));
  const reordered = (cellNodes: Int32Array): Int32Array =>
    inTurn.map((at) => cellNodes[at - (at % size) + order[at % size]]);
  const ownNodes = reordered(layout.cellNodes);
  if (!kind.isContinuous)
    return { ...common, positions: ownPositions(), cells: inTurn, valuesOf: picking(ownNodes) };
  // Nodes that periodic axes join need a point at each end.
  const open = axes.some(({ periodic }) => periodic)
    ? unknownLayout(
        { ...mesh, axes: axes.map((axis) => ({ ...axis, periodic: false })) },
        geometry,
        kind.degree,
        true,
      )
    : layout;
  const [cells, sources] = [reordered(open.cellNodes), new Int32Array(open.coordinates[0].length)];
  cells.forEach((point, at) => (sources[point] = ownNodes[at]));
  return { ...common, positions: inSpace(axes, open.coordinates), cells, valuesOf: picking(sources) };
}

/** A line for each cell, where `plot` draws it. */
function ofNetwork({ data, edges }: Network, points: Points): Geometry {
  const { nodes, paths } = drawingOf(data);
  const numbers = new Map([...nodes.keys()].map((name, k) => [name, k]));
  const positions = [...nodes.values()].flatMap((place) => [...place, 0]);
  const cells = edges.flatMap(({ from, to, cells: count }, edge) => {
    const ends = [numbers.get(from) as number];
    for (let k = 1; k < count; k++) {
      const inner = positions.push(...paths[edge](k / count), 0) / 3 - 1;
      ends.push(inner, inner);
    }
    return [...ends, numbers.get(to) as number];
  });
  return {
    positions: Float64Array.from(positions),
    type: BOX_TYPES[0],
    nodesPerCell: 2,
    cells: Int32Array.from(cells),
    isPerCell: true,
    valuesOf: own,
    labels: new Map([
      ["edge number", Float64Array.from(edges.flatMap(({ cells: count }, edge) => Array(count).fill(edge)))],
      ["x along edge", points.coordinates[0]],
    ]),
  };
}

/** The points of a scheme on a mesh, with the cells between them. */
export function geometryOf(mesh: AnyMesh, points: Points): Geometry {
  const { axes } = points;
  if (mesh instanceof Network) return ofNetwork(mesh, points);
  if (points instanceof ElementSpace) return ofElements(points);
  if (points instanceof MaskedPoints)
    return ofBoxes(axes, latticeOf(points.lattice), points.latticeIndices());
  if (points instanceof TensorPoints) return ofBoxes(axes, latticeOf(points));
  return {
    positions: inSpace(axes, points.coordinates),
    type: VERTEX,
    nodesPerCell: 1,
    cells: new Int32Array(points.count).map((_, k) => k),
    isPerCell: false,
    valuesOf: own,
  };
}
