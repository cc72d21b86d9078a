// The kinds of element in a Gmsh file, and how they are cut into simplices.

/** The corners of an element come first, then one node for each edge if it is of second order, then any others. */
export interface ElementKind {
  readonly dimension: number;
  readonly corners: number;
  readonly nodes: number;
  /** The edges that have a node, in the order of those nodes. */
  readonly edges: readonly (readonly number[])[];
  /** The faces of a solid that is no tetrahedron, with their corners in order around them. */
  readonly faces: readonly (readonly number[])[];
}

/** Each has its dimension and corners, the type numbers with their node counts, its edges, and its faces. */
// prettier-ignore
const FAMILIES: [number, number, Record<number, number>, string, string?][] = [
  [0, 1, { 15: 1 }, ""],
  [1, 2, { 1: 2, 8: 3 }, "01"],
  [2, 3, { 2: 3, 9: 6 }, "01 12 20"],
  [2, 4, { 3: 4, 16: 8, 10: 9 }, "01 12 23 30"],
  [3, 4, { 4: 4, 11: 10 }, "01 12 20 30 32 31"],
  [3, 5, { 7: 5, 19: 13, 14: 14 }, "01 03 04 12 14 23 24 34", "0123 014 124 234 304"],
  [3, 6, { 6: 6, 18: 15, 13: 18 }, "01 02 03 12 14 25 34 35 45", "012 345 0143 1254 2035"],
  [3, 8, { 5: 8, 17: 20, 12: 27 }, "01 03 04 12 15 23 26 37 45 47 56 67", "0123 4567 0154 1265 2376 3047"],
];

const digitsOf = (words: string): number[][] =>
  (words.match(/\d+/g) ?? []).map((word) => [...word].map(Number));

/** By Gmsh's type number. */
export const ELEMENT_KINDS: ReadonlyMap<number, ElementKind> = new Map(
  FAMILIES.flatMap(([dimension, corners, types, edges, faces = ""]) =>
    Object.entries(types).map(([type, nodes]): [number, ElementKind] => [
      Number(type),
      { dimension, corners, nodes, edges: nodes > corners ? digitsOf(edges) : [], faces: digitsOf(faces) },
    ]),
  ),
);

/** The triangles of a face. A quadrilateral is cut from its lowest vertex, so that the solids on both sides agree. */
export function trianglesOf(face: readonly number[]): number[] {
  if (face.length < 4) return [...face];
  const lowest = face.indexOf(Math.min(...face));
  return [0, 1, 2, 0, 2, 3].map((k) => face[(lowest + k) % 4]);
}

/** The tetrahedra from a solid's lowest vertex to the faces that do not touch it (Dompierre and others 1999). */
export function tetrahedraOf({ faces }: ElementKind, corners: readonly number[]): number[] {
  const lowest = Math.min(...corners);
  return faces
    .map((face) => face.map((k) => corners[k]))
    .filter((face) => !face.includes(lowest))
    .flatMap(trianglesOf)
    .flatMap((vertex, k) => (k % 3 === 0 ? [lowest, vertex] : [vertex]));
}
