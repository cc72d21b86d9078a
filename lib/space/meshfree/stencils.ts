// The weights of derivatives and of interpolation on one arrangement of points.
import { dot, type Sparse } from "../../algebra/sparse.js";
import { range } from "../../algebra/weights.js";
import { formatNumber, InputError } from "../../common/errors.js";
import { type CloudData, depthIn } from "../../mesh/cloud-data.js";
import { derivativesOf, Moments, type Purpose } from "./moments.js";
import { Neighbours } from "./neighbours.js";

/** A neighbourhood that is ill-conditioned grows by this factor, up to a multiple of its first radius. */
const WIDENING = 1.15;
const MOST_WIDENED = 4;
/** In spacings: how far outside the domain the line between two neighbours may stray. */
const GRAZING = 0.15;

/** A radius that has about twice as many points as a polynomial of a degree has terms. */
const radiusFor = (degree: number): number => degree / 2 + 1.1;
/** Several times the sizes of one-sided weights on a lattice. More would amplify errors that a wider stencil avoids. */
const mostWeightFor = (degree: number, order: number): number =>
  order === 0 ? 2 ** (degree + 2) : 4 * 2 ** (degree + order - 1);

/** The least part that a wall's own point has in its outward slope. With less, a condition on that can feed a spurious mode. */
const leastShareFor = (degree: number): number => 0.25 / (degree + 1);

/** Points to evaluate at: their coordinates by axis. */
type Places = readonly ArrayLike<number>[];

function grown<T extends Int32Array | Float64Array>(array: T, size: number): T {
  if (array.length >= size) return array;
  const larger = new (array.constructor as new (size: number) => T)(2 * size);
  larger.set(array);
  return larger;
}

/** A fit, and what writes its weights for each derivative of an order. */
interface Fitter {
  readonly fit: Moments;
  readonly weighers: ReturnType<Moments["weigher"]>[];
  /** The sum of the weights' sizes from which on a neighbourhood is ill-conditioned. */
  readonly most: number;
  readonly leastShare: number;
}

/** Matrices of one pattern, as they are filled. */
interface Rows {
  count: number;
  readonly starts: Int32Array;
  columns: Int32Array;
  values: Float64Array[];
  /** By row: the radius from which the search starts, and then the one that it took. */
  readonly radii: Float64Array;
}

/** What finds the weights for the points of a cloud, as they lie now. */
export class Stencils {
  /** The points on walls whose slopes have had to fall below the order. */
  readonly cramped = new Set<number>();
  private readonly neighbours: Neighbours;
  private readonly fitters = new Map<string, Fitter>();
  private readonly depthAt?: (point: readonly number[]) => number;
  private readonly isOnWall: Uint8Array;
  /** By axis: the sum of the normals at each point, per spacing. */
  private readonly outward: Float64Array[];
  /** The radii of the points' neighbourhoods, for each kind of weights that has been found. */
  private readonly radii = new Map<string, Float64Array>();

  /**
   * @param home The arrangement that the points have moved from. No neighbourhood gets narrower than it is there, since
   * weights that jump from one radius to another cost the order in time.
   */
  constructor(
    private readonly cloud: CloudData,
    private readonly order: number,
    readonly coordinates: readonly Float64Array[] = cloud.coordinates,
    private readonly home?: Stencils,
  ) {
    this.neighbours = new Neighbours(cloud.axes, coordinates);
    this.isOnWall = new Uint8Array(cloud.weights.length);
    this.outward = cloud.axes.map(() => new Float64Array(cloud.weights.length));
    for (const { points, normals } of cloud.walls.values()) {
      points.forEach((point, entry) => {
        this.isOnWall[point] = 1;
        normals.forEach((normal, k) => (this.outward[k][point] += normal[entry] / cloud.axes[k].spacing));
      });
    }
    this.depthAt = cloud.shape && depthIn(cloud);
  }

  /** Finds the points around a place that no wall hides from it. */
  around(place: readonly number[], radius: number): Neighbours {
    const [{ neighbours, depthAt }, { axes, spacing }] = [this, this.cloud];
    neighbours.search(place, radius);
    const clear = depthAt ? depthAt(place) / spacing : Infinity;
    if (!depthAt || clear > radius) return neighbours;
    const { offsets } = neighbours;
    const between = [...place];
    neighbours.filter((found) => {
      const distance = Math.hypot(offsets[3 * found], offsets[3 * found + 1], offsets[3 * found + 2]);
      // The depth is a step that cannot pass a wall.
      for (let gone = Math.max(clear, 0.5); gone < distance - 0.25;) {
        axes.forEach(
          (axis, k) => (between[k] = place[k] + (axis.spacing * offsets[3 * found + k] * gone) / distance),
        );
        const depth = depthAt(between) / spacing;
        if (depth < -GRAZING) return false;
        gone += Math.max(depth, 0.5);
      }
      return true;
    });
    return neighbours;
  }

  /** A place in words. */
  describe(place: readonly number[]): string {
    return place.map((x, k) => `${this.cloud.axes[k].name} = ${formatNumber(x)}`).join(", ");
  }

  private refusal(place: readonly number[]): InputError {
    const advice =
      this.coordinates === this.cloud.coordinates
        ? "The domain is too thin there: use a smaller spacing, or a lower order."
        : "The flow has drawn them apart: remesh sooner, or take shorter steps.";
    return new InputError(
      `The points around ${this.describe(place)} are too few, or too nearly in line, for derivatives of order ${this.order}. ${advice}`,
    );
  }

  private fitter(purpose: Purpose, degree: number, order: number): Fitter {
    const [key, dimensions] = [`${purpose} ${degree} ${order}`, this.cloud.axes.length];
    if (!this.fitters.has(key)) {
      const fit = new Moments(dimensions, degree, purpose);
      this.fitters.set(key, {
        fit,
        most: mostWeightFor(degree, order),
        leastShare: order === 1 ? leastShareFor(degree) : 0,
        weighers: derivativesOf(dimensions, order).map((orders) => fit.weigher(orders)),
      });
    }
    return this.fitters.get(key) as Fitter;
  }

  /** The weight of a wall's point in its outward slope, as a part of the sizes of all, for the row being written. */
  private ownShare({ starts, count, values }: Rows, end: number, point: number): number {
    let [own, others] = [0, 0];
    for (let at = starts[count]; at < end; at++) {
      const weight = values.reduce((total, list, k) => total + list[at] * this.outward[k][point], 0);
      own -= weight;
      others += Math.abs(weight);
    }
    return own / (Math.abs(own) + others);
  }

  /**
   * Writes the weights at a place as the next row, from the narrowest neighbourhood that is well-conditioned, if any is.
   * @param inwardOf A point on a wall, which then sees no other there.
   */
  private tryRow(
    rows: Rows,
    { fit, weighers, most, leastShare }: Fitter,
    place: readonly number[],
    inwardOf: number,
  ): boolean {
    const [least, start] = [radiusFor(fit.degree), rows.starts[rows.count]];
    const first = Math.max(least, rows.radii[rows.count]);
    for (let radius = first; radius <= MOST_WIDENED * least; radius *= WIDENING) {
      const found = this.around(place, radius);
      if (inwardOf >= 0) found.filter((k) => found.points[k] === inwardOf || !this.isOnWall[found.points[k]]);
      const end = start + found.count;
      if (end > rows.columns.length)
        [rows.columns, rows.values] = [grown(rows.columns, end), rows.values.map((list) => grown(list, end))];
      let isGood = fit.fit(found, radius);
      for (let k = 0; isGood && k < weighers.length; k++) isGood = weighers[k](rows.values[k], start) < most;
      if (!isGood || (inwardOf >= 0 && leastShare > 0 && this.ownShare(rows, end, inwardOf) < leastShare))
        continue;
      for (let q = 0; q < found.count; q++) rows.columns[start + q] = found.points[q];
      rows.radii[rows.count] = radius;
      rows.starts[++rows.count] = end;
      return true;
    }
    return false;
  }

  private radiiOf(purpose: Purpose, order: number, accuracy: number): Float64Array {
    const key = `${purpose} ${order} ${accuracy}`;
    if (!this.radii.has(key)) this.matrices(this.coordinates, purpose, order, accuracy);
    return this.radii.get(key) as Float64Array;
  }

  /** One matrix for each derivative of an order. All have the same pattern. */
  private matrices(places: Places, purpose: Purpose, order: number, accuracy = this.order): Sparse[] {
    const degree = accuracy + Math.max(0, order - 1);
    const inner = [this.fitter(purpose, degree, order)];
    // A one-sided slope errs by more, which one more degree makes up for. The tip of a sharp corner has room for less.
    const outer = range(order, degree + Number(order === 1))
      .reverse()
      .map((own) => this.fitter(purpose, own, order));
    const [size, place] = [places[0].length, this.cloud.axes.map(() => 0)];
    const isOwn = places === this.coordinates;
    const rows: Rows = {
      count: 0,
      starts: new Int32Array(size + 1),
      columns: new Int32Array(24 * size),
      values: inner[0].weighers.map(() => new Float64Array(24 * size)),
      radii:
        isOwn && this.home ? this.home.radiiOf(purpose, order, accuracy).slice() : new Float64Array(size),
    };
    for (let row = 0; row < size; row++) {
      for (let k = 0; k < place.length; k++) place[k] = places[k][row];
      const isOnWall = purpose !== "value" && this.isOnWall[row] === 1;
      // Points on a wall that lean on each other can feed a ripple along it, so each looks only inwards.
      const inwardOf = isOnWall && order < 2 ? row : -1;
      const used = (isOnWall ? outer : inner).find((fitter) => this.tryRow(rows, fitter, place, inwardOf));
      if (!used && !(inwardOf >= 0 && this.tryRow(rows, outer[outer.length - 1], place, -1)))
        throw this.refusal(place);
      if (order === 1 && (used?.fit.degree ?? 0) < accuracy) this.cramped.add(row);
    }
    if (isOwn) this.radii.set(`${purpose} ${order} ${accuracy}`, rows.radii);
    const { starts } = rows;
    const columns = rows.columns.slice(0, starts[size]);
    return rows.values.map((list) => ({ rows: size, starts, columns, values: list.slice(0, starts[size]) }));
  }

  /** The first or the second derivatives at the points, by their orders along the axes, joined with commas. */
  derivatives(order: 1 | 2): Map<string, Sparse> {
    const { axes } = this.cloud;
    const matrices = this.matrices(this.coordinates, "derivative", order);
    return new Map(
      derivativesOf(axes.length, order).map((orders, k) => {
        const scale = axes.reduce((product, { spacing }, axis) => product / spacing ** orders[axis], 1);
        return [orders.join(), ofDifferences(matrices[k], scale)];
      }),
    );
  }

  /** What is left at each point of values less the guess from its neighbours: nothing of a polynomial, and much of a ripple. */
  roughness(degree: number): Sparse {
    const matrix = ofDifferences(this.matrices(this.coordinates, "guess", 0, degree)[0], -1);
    // A guess from one side has large weights, which would make the damping stiff.
    for (let row = 0; row < matrix.rows; row++) {
      const weights = matrix.values.subarray(matrix.starts[row], matrix.starts[row + 1]);
      const length = Math.sqrt(dot(weights, weights));
      for (let k = 0; k < weights.length; k++) weights[k] /= length;
    }
    return matrix;
  }

  /** The values at some places, from those at the points. */
  interpolation(places: Places): Sparse {
    return this.matrices(places, "value", 0)[0];
  }
}

/** Scales weights, and makes them those of differences from each row's own point. */
function ofDifferences(matrix: Sparse, scale: number): Sparse {
  const { rows, starts, columns, values } = matrix;
  for (let row = 0; row < rows; row++) {
    let [total, own] = [0, 0];
    for (let at = starts[row]; at < starts[row + 1]; at++) {
      total += values[at] *= scale;
      if (columns[at] === row) own = at;
    }
    values[own] -= total;
  }
  return matrix;
}
