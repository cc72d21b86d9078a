// Point clouds and meshes of tetrahedra, on flat axes.
import { type CloudData, entriesOfWalls, pointOf } from "../mesh/cloud-data.js";
import { VIEW } from "../mesh/cloud-picture.js";
import { centreOf } from "../mesh/geometry.js";
import { cellCount, type MeshData } from "../mesh/mesh-data.js";
import { NamedLists } from "../mesh/names.js";
import { dot, type Vector } from "../mesh/vectors.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, rangeOf } from "./panel.js";

const MOST_DOTS = 5000;

/** Right, up and toward the eye. */
const seen = (point: Vector): Vector =>
  point.length === 3 ? VIEW.map((row, k) => (k === 1 ? -1 : 1) * dot(row, point)) : [point[0], point[1] ?? 0];

function rangesAround(places: readonly Vector[]): PlotOptions {
  const ranges = [0, 1].map((k) => rangeOf([places.map((place) => place[k])]));
  const room = 0.03 * Math.max(...ranges.map(([low, high]) => high - low));
  const [xRange, yRange] = ranges.map(([low, high]) => [low - room, high + room]);
  return { xRange, yRange };
}

/** The points of each wall, and the inner ones. Of a solid, only the walls that face the eye. */
export function cloudPanel(cloud: CloudData, options: PlotOptions): Panel {
  const [entries, isSolid] = [entriesOfWalls(cloud.walls), cloud.axes.length === 3];
  const onWalls = new Set(entries.map(({ point }) => point));
  const groups = new NamedLists();
  for (const { name, point, normal } of entries)
    if (!isSolid || seen(normal)[2] >= 0) groups.add(name, [point]);
  if (!isSolid || onWalls.size === 0)
    groups.add(
      "inner points",
      [...cloud.weights.keys()].filter((k) => !onWalls.has(k)),
    );
  const drawn = [...groups.finish()].map(([label, points]) => ({
    label,
    places: [...points]
      .filter((_, k) => (k * 0.6180339887) % 1 < MOST_DOTS / points.length)
      .map((k) => seen(pointOf(cloud, k))),
  }));
  const layers = drawn.map(({ label, places }): Layer => {
    const [x, y] = [0, 1].map((k) => places.map((place) => place[k]));
    return { type: "curve", label, x, y, style: { kind: "points" }, isPath: true };
  });
  const [xLabel, yLabel = ""] = cloud.axes.map(({ name }) => name);
  const ranges = rangesAround(drawn.flatMap(({ places }) => places));
  return {
    layers,
    isMap: true,
    isBare: isSolid,
    options: { title: `${cloud.weights.length} points`, xLabel, yLabel, ...ranges, ...options },
  };
}

/** The walls of a mesh of tetrahedra, each in a colour, painted from the back to the front. */
export function solidPanel(mesh: MeshData, options: PlotOptions): Panel {
  const places = Array.from({ length: mesh.vertices.length / 3 }, (_, k) =>
    seen(centreOf(mesh.vertices, 3, [k])),
  );
  const facets = [...mesh.walls].flatMap(([name, list]) =>
    Array.from({ length: list.length / 3 }, (_, k) => {
      const corners = [...list.subarray(3 * k, 3 * k + 3)];
      return { name, corners, nearness: corners.reduce((sum, corner) => sum + places[corner][2], 0) };
    }),
  );
  facets.sort((a, b) => a.nearness - b.nearness);
  const regions = new NamedLists([...mesh.walls.keys()].map((name) => [name, []]));
  facets.forEach(({ name }, k) => regions.add(name, [k]));
  const flat: MeshData = {
    shape: "triangle",
    axes: mesh.axes.slice(0, 2),
    vertices: Float64Array.from(places.flatMap(([x, y]) => [x, y])),
    cells: Int32Array.from(facets.flatMap(({ corners }) => corners)),
    walls: new Map(),
    interfaces: new Map(),
    regions: regions.finish(),
  };
  return {
    layers: [{ type: "cells", label: "mesh", mesh: flat }],
    isMap: true,
    isBare: true,
    options: { title: `${cellCount(mesh)} tetrahedra`, ...rangesAround(places), ...options },
  };
}
