// Gives names to the cells and facets of a finished mesh.
import { InputError } from "../common/errors.js";
import { conditionOf, type Where } from "./formula.js";
import { centreOf } from "./geometry.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { freeName, NamedLists } from "./names.js";
import { facetNumbers, facetsOf, facetVertices } from "./topology.js";

/** What the name of an interface calls the cells that are in no region. */
const REST = "rest";

/**
 * Puts each nameless facet between two regions in an interface, named `a_b` after them.
 * @param preferred By region, another name for its interfaces.
 */
export function withInterfaces(mesh: MeshData, preferred: ReadonlyMap<string, string> = new Map()): MeshData {
  if (mesh.regions.size === 0) return mesh;
  const names = [...mesh.regions.keys()];
  // Cells that are in the same regions are in one zone, which lists the smallest of them last.
  const zoneOf = new Int32Array(cellCount(mesh));
  const zones: string[][] = [[]];
  for (const [name, cells] of [...mesh.regions].sort(([, a], [, b]) => b.length - a.length)) {
    const extended: number[] = [];
    for (const cell of cells)
      zoneOf[cell] = extended[zoneOf[cell]] ??= zones.push([...zones[zoneOf[cell]], name]) - 1;
  }
  const isTaken = (name: string): boolean => mesh.walls.has(name);
  const nameBetween = (a: readonly string[], b: readonly string[]): string => {
    const own = [a.findLast((name) => !b.includes(name)), b.findLast((name) => !a.includes(name))];
    const pair = [own[0] ?? a.at(-1), own[1] ?? b.at(-1)];
    const inOrder = [...names.filter((name) => pair.includes(name)), REST].slice(0, 2);
    return (
      own.map((name) => preferred.get(name as string)).find(Boolean) ?? freeName(inOrder.join("_"), isTaken)
    );
  };
  const { count, first, second, perCell } = facetsOf(mesh);
  const named = new Set([...mesh.interfaces.values()].flatMap((list) => [...facetNumbers(mesh, list)]));
  const interfaces = new NamedLists(mesh.interfaces);
  for (let facet = 0; facet < count; facet++) {
    if (second[facet] < 0) continue;
    const a = zoneOf[Math.floor(first[facet] / perCell)];
    const b = zoneOf[Math.floor(second[facet] / perCell)];
    if (a !== b && !named.has(facet))
      interfaces.add(nameBetween(zones[a], zones[b]), facetVertices(mesh, first[facet]));
  }
  return { ...mesh, interfaces: interfaces.finish() };
}

/** Tells whether a condition holds at the middle of a facet and at one of its vertices, which a facet that only crosses a line does not pass. */
function facetTest(
  mesh: MeshData,
  holds: (point: readonly number[]) => boolean,
): (facet: number[]) => boolean {
  const dimension = mesh.axes.length;
  const middles = new Map<string, number[]>();
  const { edges = [], midpoints = new Float64Array() } = (dimension === 2 && mesh.arcs) || {};
  for (let k = 0; k < edges.length; k += 2)
    middles.set([edges[k], edges[k + 1]].sort().join(), [...midpoints.subarray(k, k + 2)]);
  return (facet) =>
    holds(middles.get(facet.toSorted().join()) ?? centreOf(mesh.vertices, dimension, facet)) &&
    facet.some((vertex) => holds(centreOf(mesh.vertices, dimension, [vertex])));
}

/** Renames the outer facets where each condition holds, or if there are none, those of the interfaces. */
export function withBoundaries(mesh: MeshData, boundaries: readonly (readonly [string, Where])[]): MeshData {
  if (boundaries.length === 0) return mesh;
  const size = mesh.axes.length;
  const keyOf = (facet: number[]): string => facet.toSorted().join();
  const groups = [mesh.walls, mesh.interfaces].map((lists) => ({
    old: [...lists].flatMap(([name, list]) =>
      Array.from({ length: list.length / size }, (_, k) => ({
        name,
        facet: [...list.subarray(k * size, (k + 1) * size)],
      })),
    ),
    renamed: new Set<string>(),
    added: new NamedLists(),
  }));
  for (const [name, where] of boundaries) {
    const passes = facetTest(mesh, conditionOf(`boundaries.${name}`, where, mesh.axes));
    const group = groups.find(({ old }) => old.some(({ facet }) => passes(facet)));
    if (!group)
      throw new InputError(
        `boundaries.${name} holds on no wall and on no interface between regions. It must hold along a whole side of a cell.`,
      );
    const chosen = new Map(
      group.old.filter(({ facet }) => passes(facet)).map(({ facet }) => [keyOf(facet), facet]),
    );
    for (const [key, facet] of chosen) {
      group.renamed.add(key);
      group.added.add(name, facet);
    }
  }
  const [walls, interfaces] = groups.map(({ old, renamed, added }) => {
    const kept = old.filter(({ facet }) => !renamed.has(keyOf(facet)));
    return new NamedLists([
      ...kept.map(({ name, facet }) => [name, facet] as const),
      ...added.finish(),
    ]).finish();
  });
  return { ...mesh, walls, interfaces };
}
