import { REFERENCE_CELLS } from "#lib/mesh/cells";
import { measureOf } from "#lib/mesh/geometry";
import { facetNumbers, facetsOf } from "#lib/mesh/topology";
import { expect } from "vitest";

/** The length, area or volume of a mesh, or of one of its regions. */
export function measure(mesh, region = undefined) {
  const cells = region
    ? [...mesh.data.regions.get(region)]
    : Array.from({ length: mesh.cellCount }, (_, k) => k);
  return cells.reduce((sum, cell) => sum + measureOf(mesh.data, cell), 0);
}

/** The corners of each facet of a wall or interface. */
export function facetsNamed({ data }, name) {
  const list = data.walls.get(name) ?? data.interfaces.get(name);
  const size = data.axes.length;
  const points = [...list].map((vertex) => [...data.vertices.subarray(size * vertex, size * (vertex + 1))]);
  return Array.from({ length: list.length / size }, (_, k) => points.slice(size * k, size * (k + 1)));
}

/** The count, length or area of a wall or interface. */
export function extentOf(mesh, name) {
  return facetsNamed(mesh, name).reduce((sum, [origin, ...others]) => {
    const [a, b] = others.map((point) => point.map((x, k) => x - origin[k]));
    if (!b) return sum + (a ? Math.hypot(...a) : 1);
    return sum + Math.hypot(...[0, 1, 2].map((k) => a[k] * b[(k + 1) % 3] - a[(k + 1) % 3] * b[k])) / 2;
  }, 0);
}

/** Checks orientation, that every vertex is used, and that the named walls are exactly the unshared facets. */
export function expectSound({ data, cellCount, vertexCount }) {
  const facets = facetsOf(data);
  const numbersIn = (lists) => [
    ...new Set([...lists.values()].flatMap((list) => [...facetNumbers(data, list)])),
  ];
  const outer = Array.from(facets.second.keys()).filter((facet) => facets.second[facet] < 0);
  expect(numbersIn(data.walls).sort((a, b) => a - b)).toEqual(outer);
  expect(numbersIn(data.interfaces).every((facet) => facets.second[facet] >= 0)).toBe(true);
  expect(2 * facets.count - outer.length).toBe(cellCount * REFERENCE_CELLS[data.shape].facets.length);
  expect(
    Array.from({ length: cellCount }, (_, cell) => measureOf(data, cell)).every((size) => size > 0),
  ).toBe(true);
  expect(new Set(data.cells).size).toBe(vertexCount);
}
