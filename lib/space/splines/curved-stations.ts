// A polynomial can be read beyond its cell, so a condition can stand on the true wall. On the straight facets, a value
// would also flatten a smooth spline at every vertex, which leaves an error of the first order.
import type { Expr } from "../../equation/expression.js";
import { cornerWeights } from "../../mesh/cells.js";
import type { CurvedFacet } from "../../mesh/curved-facets.js";
import { between, dot, minus, type Vector } from "../../mesh/vectors.js";
import { numbers } from "../linked/links.js";
import { Stations } from "./stations.js";

/** The stations of some facets, moved to the wall that those stand for. Their weights stay those of the facets. */
export class CurvedStations extends Stations {
  private readonly points: { place: Vector; normal: Vector }[][];

  /**
   * @param curves By member.
   * @param deepest How far a point may move into its cell, as a part of the cell's height.
   */
  constructor(flat: Stations, curves: readonly (CurvedFacet | undefined)[], deepest = Infinity) {
    super(flat.space, flat.arena, flat.batch);
    const { dimension, shape } = this.basis;
    const rule = this.rule.points.map((point) => cornerWeights(shape, point).slice(0, dimension));
    this.points = curves.map((curve, member) => {
      const outward = this.space.axes.map((_, axis) => this.normal(member, axis));
      const starts = rule.map((weights) =>
        outward.map((_, axis) => weights.reduce((x, w, k) => x + w * this.corner(member, k, axis), 0)),
      );
      const ends = rule.map((weights, q) => curve?.(weights) ?? { place: starts[q], normal: outward });
      const depth = Math.max(...ends.map(({ place }, q) => dot(minus(starts[q], place), outward)), 0);
      const share = Math.min(1, deepest / (depth * this.steepness(member)));
      return ends.map(({ place, normal }, q) => ({
        place: between(starts[q], place, share),
        normal: normal.map((x) => x * Math.sign(dot(normal, outward))),
      }));
    });
  }

  protected override placesIn(member: number): number[][] {
    const origin = this.space.axes.map((_, axis) => this.corner(member, 0, axis));
    const slopes = this.indices[0].map((_, corner) =>
      origin.map((_, axis) => this.gradient(member, corner, axis)),
    );
    return this.points[member].map(({ place }) =>
      slopes.map((slope, corner) => Number(corner === 0) + dot(slope, minus(place, origin))),
    );
  }

  private component(part: "place" | "normal", axis: number): Expr {
    return this.once(`${part} ${axis}`, () =>
      numbers(Float64Array.from(this.points.flat(), (point) => point[part][axis])),
    );
  }

  override coordinate(axis: number): Expr {
    return this.component("place", axis);
  }

  override normals(axis: number): Expr {
    return this.component("normal", axis);
  }
}
