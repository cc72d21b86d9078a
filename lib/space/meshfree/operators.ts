// The links of a scheme on points. Their rows are found when they are first used, and follow the points.
import type { Sparse } from "../../algebra/sparse.js";
import { InputError } from "../../common/errors.js";
import { type Expr, multiply } from "../../equation/expression.js";
import { type CloudData, pointOf } from "../../mesh/cloud-data.js";
import { Link, matrixOf, numbers } from "../linked/links.js";
import { differences } from "./differences.js";
import { latticeOf, remeshing } from "./remeshing.js";
import type { MeshfreeScheme } from "./scheme.js";
import { Stencils } from "./stencils.js";

/** The points of all walls in one list. A corner stands once for each face that meets there. */
export interface Rim {
  readonly points: Int32Array;
  readonly walls: readonly string[];
  /** By axis. */
  readonly normals: readonly Float64Array[];
  readonly areas: Float64Array;
}

function rimOf({ walls, axes }: CloudData): Rim {
  const all = [...walls.values()];
  return {
    points: Int32Array.from(all.flatMap(({ points }) => [...points])),
    walls: [...walls].flatMap(([name, { points }]) => Array<string>(points.length).fill(name)),
    normals: axes.map((_, k) => Float64Array.from(all.flatMap(({ normals }) => [...normals[k]]))),
    areas: Float64Array.from(all.flatMap(({ weights }) => [...weights])),
  };
}

function rowsAt({ starts, columns, values }: Sparse, rows: Int32Array): Sparse {
  const own = new Int32Array(rows.length + 1);
  rows.forEach((row, k) => (own[k + 1] = own[k] + starts[row + 1] - starts[row]));
  const size = own[rows.length];
  const part = {
    rows: rows.length,
    starts: own,
    columns: new Int32Array(size),
    values: new Float64Array(size),
  };
  rows.forEach((row, k) => {
    part.columns.set(columns.subarray(starts[row], starts[row + 1]), own[k]);
    part.values.set(values.subarray(starts[row], starts[row + 1]), own[k]);
  });
  return part;
}

/** The adjoint of a square matrix, under the inner product with some weights. */
function adjointOf({ rows, starts, columns, values }: Sparse, weights: Float64Array): Sparse {
  const next = new Int32Array(rows + 2);
  for (const column of columns) next[column + 2]++;
  for (let row = 2; row < rows + 2; row++) next[row] += next[row - 1];
  const adjoint = {
    rows,
    starts: next.subarray(0, rows + 1),
    columns: columns.slice(),
    values: values.slice(),
  };
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const at = next[columns[k] + 1]++;
      adjoint.columns[at] = row;
      adjoint.values[at] = (values[k] * weights[row]) / weights[columns[k]];
    }
  }
  return adjoint;
}

/** The derivatives and interpolations of a cloud. */
export class Operators {
  readonly count: number;
  readonly rim: Rim;
  /** The weights for the points where they started. */
  readonly home: Stencils;
  /** From the points to the rim. */
  readonly toRim: Link;
  /** 1 at the points that lie on no wall. */
  readonly isFree: Expr;
  private present: Stencils;
  /** By axis: how far the points are from home. */
  private readonly moves: Float64Array[];
  private readonly links = new Map<string, Link>();
  /** What has been found for the present arrangement. */
  private found = new Map<string, unknown>();

  constructor(
    readonly cloud: CloudData,
    readonly scheme: MeshfreeScheme,
  ) {
    this.count = cloud.weights.length;
    this.rim = rimOf(cloud);
    const isFree = new Float64Array(this.count).fill(1);
    for (const point of this.rim.points) isFree[point] = 0;
    this.isFree = numbers(isFree);
    this.home = this.present = new Stencils(cloud, scheme.order);
    this.moves = cloud.axes.map(() => new Float64Array(scheme.move ? this.count : 0));
    this.toRim = new Link(
      this.count,
      Array.from(this.rim.points, (point) => [[point, 1]]),
    );
  }

  /** The farthest that a point is from home along an axis, in spacings. */
  get drift(): number {
    return Math.max(
      ...this.moves.map(
        (list, k) => list.reduce((most, x) => Math.max(most, Math.abs(x)), 0) / this.cloud.axes[k].spacing,
      ),
    );
  }

  /** Puts the points at some displacements from home. */
  place(moves: readonly Float64Array[]): void {
    const { cloud } = this;
    if (moves.every((list, k) => list.every((x, point) => x === this.moves[k][point]))) return;
    // A step that has failed is judged by its values, for which any weights will do.
    if (!moves.every((list) => list.every(Number.isFinite))) return;
    moves.forEach((list, k) => this.moves[k].set(list));
    const coordinates = cloud.coordinates.map((list, k) => list.map((x, point) => x + moves[k][point]));
    this.present =
      this.drift === 0 ? this.home : new Stencils(cloud, this.scheme.order, coordinates, this.home);
    this.found = new Map();
  }

  private once<T>(key: string, find: () => T): T {
    if (!this.found.has(key)) this.found.set(key, find());
    return this.found.get(key) as T;
  }

  private link(key: string, count: number, find: () => Sparse): Link {
    const link = this.links.get(key) ?? new Link(this.count, { count, current: () => this.once(key, find) });
    this.links.set(key, link);
    return link;
  }

  /** A first or second derivative, by its orders along the axes, at the points or only on the rim. */
  derivative(orders: readonly number[], onRim = false): Link {
    const { cloud, scheme, rim } = this;
    if (onRim)
      return this.link(`rim ${orders}`, rim.points.length, () =>
        rowsAt(this.derivative(orders).current(), rim.points),
      );
    const order = orders.reduce((a, b) => a + b) as 1 | 2;
    const findAll = (): Map<string, Sparse> =>
      scheme.method === "meshfree"
        ? this.present.derivatives(order)
        : differences(cloud.axes, scheme.order, order);
    return this.link(
      `${orders}`,
      this.count,
      () => this.once(`order ${order}`, findAll).get(`${orders}`) as Sparse,
    );
  }

  /** Refuses a condition on the slope at points where a high order would make it unstable. */
  checkSlopes(points: readonly number[]): void {
    const { cloud, scheme, home } = this;
    if (scheme.order === 2 || scheme.method !== "meshfree" || points.length === 0) return;
    this.derivative(cloud.axes.map((_, k) => Number(k === 0))).current();
    const point = points.find((own) => home.cramped.has(own));
    if (point !== undefined)
      throw new InputError(
        `The corner at ${home.describe(pointOf(cloud, point))} is too sharp for a slope or a flux at order ${scheme.order}. Use order 2, or finiteElement().`,
      );
  }

  /**
   * The gradient of the weighted squared roughness of some values. It is zero for polynomials of a degree, and as a term can only
   * damp, which the roughness itself cannot promise on scattered points.
   */
  ripples(values: Expr, degree: number, weight: Expr): Expr {
    const rough = this.link(`roughness ${degree}`, this.count, () => this.present.roughness(degree));
    const back = this.link(`adjoint ${degree}`, this.count, () =>
      adjointOf(rough.current(), this.cloud.weights),
    );
    return back.of(multiply(weight, rough.of(values)));
  }

  private get identity(): Sparse {
    return matrixOf(Array.from({ length: this.count }, (_, point) => [[point, 1]]));
  }

  /** From the points as they lie to their homes. */
  get homeward(): Link {
    const { cloud, scheme } = this;
    return this.link("homeward", this.count, () => {
      if (this.present === this.home) return this.identity;
      const shape = scheme.order === 2 && this.drift < 1 && latticeOf(cloud);
      return shape ? remeshing(cloud, shape, this.moves) : this.present.interpolation(cloud.coordinates);
    });
  }

  /** From their homes to the points as they lie. */
  get outward(): Link {
    return this.link("outward", this.count, () =>
      this.present === this.home ? this.identity : this.home.interpolation(this.present.coordinates),
    );
  }
}
