import { invertDense } from "../../algebra/dense.js";
import { InputError } from "../../common/errors.js";
import { interpreter } from "../../equation/evaluate.js";
import { type Expr, ONE } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import { regionsOf, submesh } from "../../mesh/regions.js";
import { facetNumbers, facetsOf } from "../../mesh/topology.js";
import type { Quadrature, Samples } from "../discretization.js";
import { type Batch, cellBatch, wallBatch } from "./batches.js";
import { Cursor } from "./cursor.js";
import { jet, type Jet, jetOf, jetsIn, mapJets, slopeOf } from "./jets.js";
import { cellRule } from "./quadrature.js";
import { ElementSpace } from "./space.js";

/** The numbers behind an expression's leaves. */
export interface Known {
  values(role: Jet["role"], name: string): Float64Array;
  number(leaf: Expr): number;
}

/** A copy of the numbers that an expression reads. */
export function copyOf(
  known: Known,
  expr: Expr,
  pick = (values: Float64Array): Float64Array => values.slice(),
): Known {
  const leaves = nodesOf([expr], (node) => node.kind === "operation").filter(
    ({ kind }) => kind !== "operation",
  );
  const numbers = new Map(
    leaves.flatMap((leaf) => (jetOf(leaf) ? [] : [[leaf, known.number(leaf)] as const])),
  );
  const arrays = new Map<string, Float64Array>();
  for (const { role, name } of jetsIn(expr, "field", "data", "previous"))
    if (!arrays.has(`${role} ${name}`)) arrays.set(`${role} ${name}`, pick(known.values(role, name)));
  return {
    values: (role, name) => arrays.get(`${role} ${name}`) as Float64Array,
    number: (leaf) => numbers.get(leaf) as number,
  };
}

/** An expression in piecewise polynomials. It is evaluated where it is asked for, not interpolated from the nodes. */
export class ElementSamples implements Samples {
  private readonly cursor: Cursor;
  private readonly evaluate: () => number;
  private nodal?: Float64Array;

  /** @param expr In jets. */
  constructor(
    readonly points: ElementSpace,
    readonly expr: Expr,
    readonly known: Known,
  ) {
    const cursor = (this.cursor = new Cursor(points));
    this.evaluate = this.reader(({ role, name, along }) => {
      if (role === "axis") {
        const axis = this.axisOf(name);
        return () => cursor.point[axis];
      }
      if (role === "region") {
        const indicator = points.indicator(name);
        return () => indicator[cursor.cell];
      }
      const values = known.values(role, name);
      return () => cursor.read(values, along[0]);
    });
  }

  /** The function of a space that has some values at its nodes. */
  static through(space: ElementSpace, values: Float64Array): ElementSamples {
    const coefficients = space.fromNodes(values);
    return new ElementSamples(space, jet("data"), { values: () => coefficients, number: () => NaN });
  }

  private axisOf(name: string): number {
    return this.points.axes.findIndex((axis) => axis.name === name);
  }

  private reader(read: (found: Jet) => () => number): () => number {
    return interpreter(this.expr, (leaf) => {
      const found = jetOf(leaf);
      if (found) return read(found);
      const value = this.known.number(leaf);
      return () => value;
    });
  }

  /** At a node that cells share, what jumps between them is averaged. */
  get values(): Float64Array {
    const isPerCell = jetsIn(this.expr, "field", "data", "previous", "region").some(
      ({ role, along }) => role === "region" || along.length > 0,
    );
    return (this.nodal ??= isPerCell ? this.averaged() : this.nodeByNode());
  }

  private nodeByNode(): Float64Array {
    const arrayOf = ({ role, name }: Jet): Float64Array =>
      role === "axis"
        ? this.points.coordinates[this.axisOf(name)]
        : this.points.toNodes(this.known.values(role, name));
    const bare = jetOf(this.expr);
    if (bare) return arrayOf(bare).slice();
    let node = 0;
    const evaluate = this.reader((found) => {
      const values = arrayOf(found);
      return () => values[node];
    });
    const values = new Float64Array(this.points.count);
    for (; node < values.length; node++) values[node] = evaluate();
    return values;
  }

  private averaged(): Float64Array {
    const { points, cursor } = this;
    const [totals, counts] = [new Float64Array(points.count), new Float64Array(points.count)];
    points.layout.basis.nodes.forEach((place, local) => {
      const station = cursor.stationAt(place);
      for (let cell = 0; cell < points.cellCount; cell++) {
        cursor.moveTo(cell, station);
        totals[cursor.node(local)] += this.evaluate();
        counts[cursor.node(local)]++;
      }
    });
    return totals.map((total, node) => total / counts[node]);
  }

  at(point: readonly number[]): number {
    this.points.goTo(this.cursor, point);
    return this.evaluate();
  }

  /** The value at a point, or NaN outside the mesh. With `isLenient`, a point beside a curved wall counts as inside. */
  probe(point: readonly number[], isLenient = false): number {
    return this.points.enter(this.cursor, point, isLenient) ? this.evaluate() : NaN;
  }

  /** The values in every cell at some points of the unit cell, cell after cell. */
  inCells(places: readonly (readonly number[])[]): Float64Array {
    const rule = { points: places, weights: places.map(() => 1) };
    return this.over(cellBatch(this.points, rule)).values;
  }

  /** The same function on the mesh of one region. */
  within(region: string): ElementSamples {
    const { mesh, kind, layout } = this.points;
    const cells = regionsOf(mesh).get(region) as Int32Array;
    const part = new ElementSpace(submesh(mesh, cells), kind);
    const { size } = layout.basis;
    const pick = (values: Float64Array): Float64Array => {
      const picked = new Float64Array(part.count);
      part.layout.cellNodes.forEach(
        (node, at) =>
          (picked[node] = values[layout.cellNodes[cells[Math.floor(at / size)] * size + (at % size)]]),
      );
      return picked;
    };
    const expr = mapJets(this.expr, ({ role, name }) =>
      role === "region" && name === region ? ONE : undefined,
    );
    return new ElementSamples(part, expr, copyOf(this.known, expr, pick));
  }

  /** The derivative along an axis, within each cell. */
  slope(axis: number): ElementSamples {
    const slope = slopeOf(
      this.expr,
      axis,
      this.points.axes.map(({ name }) => name),
    );
    if (jetsIn(slope, "field", "data").some(({ along }) => along.length > 1))
      throw new InputError(
        "Elements have no second derivatives, so a slope has no H1 error. Take its L2 error.",
      );
    return new ElementSamples(this.points, slope, this.known);
  }

  private over({ kind, count, rule, sides: [side] }: Batch, share = 1): Quadrature {
    const { cursor } = this;
    const stations = rule.points.map((point) => cursor.stationAt(point));
    const sweep = (visit: (index: number, q: number) => void): void => {
      for (let member = 0, index = 0; member < count; member++) {
        for (let q = 0; q < stations.length; q++) {
          cursor.moveTo(member, stations[q], side);
          visit(index++, q);
        }
      }
    };
    const [values, weights] = [0, 1].map(() => new Float64Array(count * stations.length));
    sweep((index, q) => {
      values[index] = this.evaluate();
      weights[index] = share * rule.weights[q] * cursor.measure(kind === "walls");
    });
    const forEach = (visit: (point: readonly number[], index: number) => void): void => {
      // The visitor may move this very cursor, so it gets a copy of the place.
      sweep((index) => visit([...cursor.point], index));
    };
    const isIn =
      (region: string) =>
      (index: number): number => {
        const member = Math.floor(index / stations.length);
        return this.points.indicator(region)[side.cells?.[member] ?? member];
      };
    return { values, weights, points: { axes: this.points.axes, count: values.length, forEach, isIn } };
  }

  /**
   * The values at the points of a rule over the mesh, or over a boundary. Both sides of an interface count half.
   * @param isFine Whether the rule must resolve the difference from a smooth function.
   */
  quadrature(isFine: boolean, boundary?: string): Quadrature {
    const { mesh, kind, integralRule } = this.points;
    const degree = 2 * kind.degree + 3;
    if (boundary === undefined)
      return this.over(cellBatch(this.points, isFine ? cellRule(mesh.shape, degree) : integralRule));
    const { first, second } = facetsOf(mesh);
    const isWall = mesh.walls.has(boundary);
    const facets = facetNumbers(mesh, (isWall ? mesh.walls : mesh.interfaces).get(boundary) as Int32Array);
    const slots = [...facets].flatMap((facet) => (isWall ? first[facet] : [first[facet], second[facet]]));
    return this.over(wallBatch(this.points, slots, kind.quadrature), isWall ? 1 : 0.5);
  }

  /** The size of the difference between the two sides of each facet, at the points of a rule. */
  jumps(): Quadrature {
    const faces = this.points.faces();
    const [near, far] = faces.sides.map((side) => this.over({ ...faces, sides: [side] }));
    return { ...near, values: near.values.map((value, k) => Math.abs(value - far.values[k])) };
  }

  /** The largest of those. */
  largestJump(): number {
    return this.jumps().values.reduce((most, value) => Math.max(most, value), 0);
  }

  /** The nodal values of the nearest function of a discontinuous space, in the mean square. */
  projected(): Float64Array {
    const { points, cursor } = this;
    const { size } = cursor;
    const rule = cellRule(points.mesh.shape, 2 * points.kind.degree + 3);
    const stations = rule.points.map((point) => cursor.stationAt(point));
    const [result, mass, loads] = [points.count, size * size, size].map((length) => new Float64Array(length));
    for (let cell = 0; cell < points.cellCount; cell++) {
      mass.fill(0);
      loads.fill(0);
      // Projecting the difference from one value keeps a constant exact, and zero from turning negative.
      let level = 0;
      stations.forEach((station, q) => {
        cursor.moveTo(cell, station);
        const [weight, value, [shapes]] = [
          rule.weights[q] * cursor.measure(),
          this.evaluate(),
          station.unknowns,
        ];
        if (q === 0) level = value;
        for (let i = 0; i < size; i++) {
          loads[i] += weight * shapes[i] * (value - level);
          for (let j = 0; j < size; j++) mass[i * size + j] += weight * shapes[i] * shapes[j];
        }
      });
      invertDense(mass, size);
      for (let i = 0; i < size; i++)
        result[cursor.node(i)] =
          level + loads.reduce((total, load, j) => total + mass[i * size + j] * load, 0);
    }
    return result;
  }
}
