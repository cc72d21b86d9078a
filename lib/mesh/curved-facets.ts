// The curve or surface that a straight facet stands for.
import { Bulges } from "./arcs.js";
import { centreOf } from "./geometry.js";
import type { MeshData } from "./mesh-data.js";
import { faceFinder } from "./surfaces.js";
import { between, cross, dot, minus, moved, unit, type Vector } from "./vectors.js";

/** From the weights of a facet's corners: the place on the true wall, and its unit normal there, to either side. */
export type CurvedFacet = (weights: Vector) => { readonly place: Vector; readonly normal: Vector };

const combined = (vectors: readonly Vector[], weights: Vector): number[] =>
  vectors[0].map((_, axis) => vectors.reduce((sum, vector, k) => sum + weights[k] * vector[axis], 0));

/** @param bulges By pair of corners. */
function parabolic(points: readonly Vector[], bulges: readonly (readonly Vector[])[]): CurvedFacet {
  return (weights) => {
    const pulls = bulges.map((row) => combined(row, weights));
    const slopes = points.map((point, k) => moved(point, 4, pulls[k]));
    const [one, other] = slopes.slice(1).map((slope) => minus(slope, slopes[0]));
    return {
      place: moved(combined(points, weights), 2, combined(pulls, weights)),
      normal: unit(other ? cross(one, other) : [one[1], -one[0]]),
    };
  };
}

function circular([from, to]: readonly Vector[], bulge: Vector): CurvedFacet {
  const [chord, height] = [minus(to, from), dot(bulge, bulge)];
  const toCentre = 0.5 - dot(chord, chord) / (8 * height);
  const centre = moved(between(from, to, 0.5), toCentre, bulge);
  const radius = (1 - toCentre) * Math.sqrt(height);
  return ([, part]) => {
    const normal = unit(minus(between(from, to, part), centre));
    return { place: moved(centre, radius, normal), normal };
  };
}

/** What finds the true wall over a facet, from its vertices. It finds nothing over a flat one. */
export function curvedFacetsOf(mesh: MeshData): (corners: readonly number[]) => CurvedFacet | undefined {
  const { arcs, vertices, axes } = mesh;
  if (!arcs) return () => undefined;
  const [known, faceUnder] = [new Bulges(mesh, vertices), faceFinder(mesh)];
  return (corners) => {
    const bulges = corners.map((a) => corners.map((b) => known.of(a, b) ?? axes.map(() => 0)));
    const points = corners.map((corner) => centreOf(vertices, axes.length, [corner]));
    const side = minus(points[points.length - 1], points[0]);
    if (bulges.flat().every((bulge) => dot(bulge, bulge) <= 1e-18 * dot(side, side))) return undefined;
    if (arcs.isCircular) return circular(points, bulges[0][1]);
    const face = faceUnder(points);
    if (!face) return parabolic(points, bulges);
    return (weights) => {
      const point = combined(points, weights);
      return { place: moved(point, face.level(point), face.normal(point)), normal: face.normal(point) };
    };
  };
}
