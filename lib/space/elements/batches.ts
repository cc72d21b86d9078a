// Sets of cells, facets or nodes that one compiled loop can serve.
import { REFERENCE_CELLS } from "../../mesh/cells.js";
import { facetsOf, facetVertices } from "../../mesh/topology.js";
import { type Layout, seamKey } from "./layout.js";
import { facetRule, type Rule } from "./quadrature.js";
import type { ElementSpace } from "./space.js";

/** The cells on one side of each member of a batch, with their nodes in turn. */
export interface Side {
  /** Left out if the members are all the cells in order. */
  readonly cells?: Int32Array;
  readonly nodes: Int32Array;
  readonly geometryNodes: Int32Array;
}

/**
 * Members that share a rule. The corners of a facet's cells are relabelled so that it is the first facet of both, and
 * the same way round, which leaves one table of basis values for all.
 */
export interface Batch {
  /** `lumps` are cells with their nodes as the rule; `nodes` are single nodes of weight one. */
  readonly kind: "cells" | "lumps" | "walls" | "faces" | "nodes";
  readonly count: number;
  readonly rule: Rule;
  readonly sides: readonly Side[];
}

/** A facet seen from one cell: its slot, and its vertices in the order to be kept. */
export interface HalfFacet {
  readonly slot: number;
  readonly vertices: readonly number[];
}

function sideOf(space: ElementSpace, halves: readonly HalfFacet[]): Side {
  const { shape, cells: vertices } = space.mesh;
  const { corners, facets } = REFERENCE_CELLS[shape];
  const cells = Int32Array.from(halves, ({ slot }) => Math.floor(slot / facets.length));
  const orders = halves.map((half, k) => {
    const start = cells[k] * corners.length;
    const own = half.vertices.map((vertex) => vertices.indexOf(vertex, start) - start);
    if (shape === "quadrilateral") return [...own, (own[0] + 2) % 4, (own[1] + 2) % 4];
    return [...own, corners.findIndex((_, corner) => !own.includes(corner))];
  });
  const relabelled = ({ basis, cellNodes }: Layout): Int32Array => {
    const nodes = new Int32Array(halves.length * basis.size);
    orders.forEach((order, k) =>
      basis
        .relabelled(order)
        .forEach((old, i) => (nodes[k * basis.size + i] = cellNodes[cells[k] * basis.size + old])),
    );
    return nodes;
  };
  return { cells, nodes: relabelled(space.layout), geometryNodes: relabelled(space.geometry) };
}

/** All the cells. */
export function cellBatch(space: ElementSpace, rule: Rule, kind: "cells" | "lumps" = "cells"): Batch {
  const side = { nodes: space.layout.cellNodes, geometryNodes: space.geometry.cellNodes };
  return { kind, count: space.cellCount, rule, sides: [side] };
}

/** Facets, each seen from one cell. */
export function wallBatch(space: ElementSpace, slots: readonly number[], degree: number): Batch {
  const halves = slots.map((slot) => ({ slot, vertices: facetVertices(space.mesh, slot) }));
  return {
    kind: "walls",
    count: slots.length,
    rule: facetRule(space.mesh.shape, degree),
    sides: [sideOf(space, halves)],
  };
}

/** Facets, each seen from both its cells. */
export function faceBatch(
  space: ElementSpace,
  pairs: readonly (readonly HalfFacet[])[],
  degree: number,
): Batch {
  const sides = [0, 1].map((side) =>
    sideOf(
      space,
      pairs.map((pair) => pair[side]),
    ),
  );
  return { kind: "faces", count: pairs.length, rule: facetRule(space.mesh.shape, degree), sides };
}

/** The nodes on the facets of a wall batch that pass a test, each once. */
export function nodeBatch(
  space: ElementSpace,
  { sides: [side] }: Batch,
  isWanted: (node: number) => boolean,
): Batch {
  const { nodes: places, size } = space.layout.basis;
  const owners = new Map<number, number>();
  side.nodes.forEach((node, at) => {
    if (places[at % size].at(-1) === 0 && !owners.has(node) && isWanted(node))
      owners.set(node, (side.cells as Int32Array)[Math.floor(at / size)]);
  });
  const nodes = Int32Array.from(owners.keys());
  const sides = [{ cells: Int32Array.from(owners.values()), nodes, geometryNodes: nodes }];
  return { kind: "nodes", count: nodes.length, rule: { points: [[]], weights: [1] }, sides };
}

/** Both halves of a facet between two cells. */
export function halvesOf({ mesh }: ElementSpace, facet: number): HalfFacet[] {
  const { first, second } = facetsOf(mesh);
  const vertices = facetVertices(mesh, first[facet]);
  return [first[facet], second[facet]].map((slot) => ({ slot, vertices }));
}

/** The pairs of outer facets that periodic axes join. */
export function seamsOf({ mesh }: ElementSpace): HalfFacet[][] {
  const { axes, vertices } = mesh;
  const { first, second } = facetsOf(mesh);
  const pointOf = (vertex: number): number[] => axes.map((_, axis) => vertices[axes.length * vertex + axis]);
  const pairs = new Map<string, HalfFacet[]>();
  for (
    let facet = axes.some(({ periodic }) => periodic) ? second.indexOf(-1) : -1;
    facet >= 0;
    facet = second.indexOf(-1, facet + 1)
  ) {
    const corners = facetVertices(mesh, first[facet]);
    const key = seamKey(
      axes,
      axes.map((_, axis) => corners.reduce((sum, v) => sum + pointOf(v)[axis], 0) / corners.length),
    );
    // A shift along an axis keeps the order of points by their coordinates.
    const order = (a: number, b: number): number =>
      pointOf(a).reduce((sign, x, axis) => sign || x - pointOf(b)[axis], 0);
    if (key)
      pairs.set(key, [...(pairs.get(key) ?? []), { slot: first[facet], vertices: corners.sort(order) }]);
  }
  return [...pairs.values()];
}
