// Decides what shows a mesh.
import { InputError } from "../common/errors.js";
import { centreOf } from "../mesh/geometry.js";
import { cellCount, type MeshData } from "../mesh/mesh-data.js";
import { subdivide } from "../mesh/subdivide.js";
import type { ElementSpace } from "../space/elements/space.js";
import { solidPanel } from "./domain-panels.js";
import type { PlotOptions } from "./options.js";
import type { Layer, Panel } from "./panel.js";

/** Edges as lines that NaN parts. Corners where a line goes straight on are left out. */
function linesOf({ vertices }: MeshData, lists: Iterable<Int32Array>): { x: number[]; y: number[] } {
  const ends = new Map<number, Set<number>>();
  for (const list of lists)
    list.forEach((vertex, at) => ends.set(vertex, (ends.get(vertex) ?? new Set()).add(list[at ^ 1])));
  const [x, y]: number[][] = [[], []];
  for (const start of [...ends.keys()].sort(
    (a, b) => ((ends.get(b)?.size ?? 0) % 2) - ((ends.get(a)?.size ?? 0) % 2),
  )) {
    while (ends.get(start)?.size) {
      for (let vertex: number | undefined = start; vertex !== undefined;) {
        const [px, py, n] = [vertices[2 * vertex], vertices[2 * vertex + 1], x.length];
        const isStraight =
          (px - x[n - 1]) * (y[n - 1] - y[n - 2]) === (py - y[n - 1]) * (x[n - 1] - x[n - 2]);
        x[n - Number(isStraight)] = px;
        y[n - Number(isStraight)] = py;
        const [next]: Iterable<number | undefined> = ends.get(vertex) ?? [];
        ends.get(vertex)?.delete(next as number);
        ends.get(next as number)?.delete(vertex);
        vertex = next;
      }
      x.push(NaN);
      y.push(NaN);
    }
  }
  return { x, y };
}

/** What lies over a field on a plane mesh: its walls and interfaces, and if asked for its cells. */
export function meshOverlay({ mesh, geometry }: ElementSpace, { cells }: PlotOptions): Layer[] {
  const drawn = geometry.basis.degree > 1 ? subdivide(mesh) : mesh;
  const outline: Layer = {
    type: "outline",
    label: "",
    ...linesOf(drawn, [...drawn.walls.values(), ...drawn.interfaces.values()]),
  };
  return cells ? [{ type: "cells", label: "", mesh }, outline] : [outline];
}

/** Each region's name, at the one of its own cells that is furthest from every named edge and near its middle. */
function regionNames(mesh: MeshData): Layer[] {
  const size = mesh.cells.length / cellCount(mesh);
  const edges = [
    ...new Set([...mesh.walls.values(), ...mesh.interfaces.values()].flatMap((list) => [...list])),
  ];
  const some = <T>(list: readonly T[]): T[] => list.filter((_, k) => k % Math.ceil(list.length / 500) === 0);
  const corners = some(edges);
  return [...mesh.regions].map(([label, cells]) => {
    const centres = some([...cells]).map((cell) =>
      centreOf(mesh.vertices, 2, mesh.cells.subarray(size * cell, size * (cell + 1))),
    );
    const middle = [0, 1].map(
      (axis) => centres.reduce((total, centre) => total + centre[axis], 0) / centres.length,
    );
    const merits = centres.map(
      ([x, y]) =>
        Math.min(
          ...corners.map((vertex) =>
            Math.hypot(mesh.vertices[2 * vertex] - x, mesh.vertices[2 * vertex + 1] - y),
          ),
        ) -
        0.1 * Math.hypot(x - middle[0], y - middle[1]),
    );
    const [x, y] = centres[merits.indexOf(Math.max(...merits))];
    return { type: "text", label, x, y };
  });
}

/** A mesh with its names. One of intervals is drawn as the width of its cells. */
export function meshPanel(mesh: MeshData, options: PlotOptions): Panel {
  const { axes, vertices, cells } = mesh;
  if (axes.length === 3 && mesh.walls.size === 0)
    throw new InputError("This mesh has no walls for plot() to draw. To see it, end a cell with it.");
  if (axes.length === 3) return solidPanel(mesh, options);
  const title = `${cellCount(mesh)} ${mesh.shape}s`;
  if (axes.length === 1) {
    const ends = Array.from({ length: cells.length / 2 }, (_, cell) => [
      vertices[cells[2 * cell]],
      vertices[cells[2 * cell + 1]],
    ]).sort(([a], [b]) => a - b);
    const y = ends.flatMap(([a, b]) => [b - a, b - a]);
    const layer: Layer = { type: "curve", label: "cell width", x: ends.flat(), y, style: options };
    return {
      layers: [layer],
      options: { title, xLabel: axes[0].name, yLabel: layer.label, logY: true, ...options },
    };
  }
  const room = 0.02 * Math.min(...axes.map(({ from, to }) => to - from));
  const [xRange, yRange] = axes.map(({ from, to }) => [from - room, to + room]);
  const edges = [...mesh.walls, ...mesh.interfaces].map(([label, list]): Layer => ({
    type: "curve",
    label,
    ...linesOf(mesh, [list]),
    style: {},
    isPath: true,
  }));
  return {
    layers: [{ type: "cells", label: "mesh", mesh }, ...regionNames(mesh), ...edges],
    isMap: true,
    options: { title, xLabel: axes[0].name, yLabel: axes[1].name, xRange, yRange, ...options },
  };
}
