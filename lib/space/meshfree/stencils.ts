// The weights of derivatives and of interpolation on one arrangement of points.
import { dot, type Sparse } from "../../algebra/sparse.js";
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
}

/** What finds the weights for the points of a cloud, as they lie now. */
export class Stencils {
  private readonly neighbours: Neighbours;
  private readonly fitters = new Map<string, Fitter>();
  private readonly depthAt?: (point: readonly number[]) => number;
  private readonly isOnWall: Uint8Array;

  constructor(
    private readonly cloud: CloudData,
    private readonly order: number,
    readonly coordinates: readonly Float64Array[] = cloud.coordinates,
  ) {
    this.neighbours = new Neighbours(cloud.axes, coordinates);
    this.isOnWall = new Uint8Array(cloud.weights.length);
    for (const { points } of cloud.walls.values()) for (const point of points) this.isOnWall[point] = 1;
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

  private refusal(place: readonly number[]): InputError {
    const where = place.map((x, k) => `${this.cloud.axes[k].name} = ${formatNumber(x)}`).join(", ");
    const advice =
      this.coordinates === this.cloud.coordinates
        ? "The domain is too thin there: use a smaller spacing, or a lower order."
        : "The flow has drawn them apart: remesh sooner, or take shorter steps.";
    return new InputError(
      `The points around ${where} are too few, or too nearly in line, for derivatives of order ${this.order}. ${advice}`,
    );
  }

  private fitter(purpose: Purpose, degree: number, order: number): Fitter {
    const [key, dimensions] = [`${purpose} ${degree} ${order}`, this.cloud.axes.length];
    if (!this.fitters.has(key)) {
      const fit = new Moments(dimensions, degree, purpose);
      this.fitters.set(key, {
        fit,
        weighers: derivativesOf(dimensions, order).map((orders) => fit.weigher(orders)),
      });
    }
    return this.fitters.get(key) as Fitter;
  }

  /** One matrix for each derivative of an order. All have the same pattern. */
  private matrices(places: Places, purpose: Purpose, order: number, degree = this.order): Sparse[] {
    const [{ axes }, { isOnWall }] = [this.cloud, this];
    const inner = this.fitter(purpose, degree + Math.max(0, order - 1), order);
    // A one-sided slope errs by more, which one more degree makes up for.
    const outer = order === 1 ? this.fitter(purpose, degree + 1, order) : inner;
    const [rows, place] = [places[0].length, axes.map(() => 0)];
    const starts = new Int32Array(rows + 1);
    let [columns, values] = [
      new Int32Array(32 * rows),
      inner.weighers.map(() => new Float64Array(32 * rows)),
    ];
    for (let row = 0; row < rows; row++) {
      for (let k = 0; k < axes.length; k++) place[k] = places[k][row];
      // Points on a wall that lean on each other can feed a ripple along it, so each looks only inwards.
      const looksInwards = purpose !== "value" && order < 2 && isOnWall[row] === 1;
      const { fit, weighers } = looksInwards ? outer : inner;
      const [most, least] = [mostWeightFor(fit.degree, order), radiusFor(fit.degree)];
      for (let radius = least; ; radius *= WIDENING) {
        if (radius > MOST_WIDENED * least) throw this.refusal(place);
        const found = this.around(place, radius);
        if (looksInwards) found.filter((k) => found.points[k] === row || !isOnWall[found.points[k]]);
        const end = (starts[row + 1] = starts[row] + found.count);
        if (end > columns.length)
          [columns, values] = [grown(columns, end), values.map((list) => grown(list, end))];
        if (!fit.fit(found, radius) || !weighers.every((weigh, k) => weigh(values[k], starts[row]) < most))
          continue;
        for (let q = 0; q < found.count; q++) columns[starts[row] + q] = found.points[q];
        break;
      }
    }
    columns = columns.slice(0, starts[rows]);
    return values.map((list) => ({ rows, starts, columns, values: list.slice(0, starts[rows]) }));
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
