// Nested arrays as data over space.
import { InputError, listOf, quote } from "../../common/errors.js";
import { entriesOf, isPlainObject, refuse } from "../../common/options.js";
import type { NestedArray } from "../../equation/model.js";
import { ownRange } from "../../mesh/slab.js";
import type { Points, PointSet } from "../../space/discretization.js";
import { MaskedPoints } from "../../space/masked/points.js";
import { TensorPoints } from "../../space/tensor-points.js";
import { onLattice } from "./interpolants.js";
import { type Interpolant, readOutside, SampledData, type SampleOptions } from "./sampled-data.js";

/** The numbers of nested lists, the last index fastest. */
interface Block {
  readonly shape: readonly number[];
  readonly values: Float64Array;
}

/** Whether data are a list or a typed array. */
export function isList(data: unknown): data is ArrayLike<number> {
  return Array.isArray(data) || ArrayBuffer.isView(data);
}

function blockOf(label: string, array: unknown): Block {
  if (!isList(array)) refuse(label, "a list of numbers, or of such lists", array);
  const shape: number[] = [];
  for (let part: unknown = array; isList(part) && shape.length < 8; part = part[0]) shape.push(part.length);
  const values = new Float64Array(shape.reduce((a, b) => a * b));
  let at = 0;
  const copy = (list: unknown, depth: number, path: string): void => {
    if (!isList(list) || list.length !== shape[depth])
      throw new InputError(
        `${label} is ragged: ${path} ${isList(list) ? `has ${list.length} entries` : `is ${quote(list)}`}, but ${"[0]".repeat(depth)} has ${shape[depth]}${isList(list) ? "" : " entries"}.`,
      );
    for (let k = 0; k < list.length; k++) {
      if (depth < shape.length - 1) copy(list[k], depth + 1, `${path}[${k}]`);
      else if (typeof list[k] === "number") values[at++] = list[k];
      else throw new InputError(`${label} has ${quote(list[k])} at ${path}[${k}]. It must be a number.`);
    }
  };
  copy(array, 0, "");
  return { shape, values };
}

/** The grid whose points, or some of whose points, a scheme uses. */
function latticeOf(label: string, points: PointSet): TensorPoints {
  const lattice = (points as Points).lattice ?? (points as Points).whole ?? points;
  if (lattice instanceof TensorPoints) return lattice;
  const ranges = points.axes.map(({ name, from, to }) => `${name}: [${from}, ${to}]`).join(", ");
  throw new InputError(
    `${label} is an array, but this scheme's points are no grid. Say where its values lie, as in fromArray(values, { ${ranges} }), or give a flat list in the order of a field's coordinates.`,
  );
}

/** An array with one value for each point of a grid. `order` has the axis of each index. */
function ontoLattice(
  label: string,
  { shape, values }: Block,
  points: PointSet,
  order: readonly number[],
): Float64Array {
  const lattice = latticeOf(label, points);
  const strides = [0, 0, 0];
  order.forEach((axis, k) => (strides[axis] = shape.slice(k + 1).reduce((a, b) => a * b, 1)));
  if (order.some((axis, k) => lattice.shape[axis] !== shape[k])) {
    const axes = order.map((axis) => points.axes[axis]);
    throw new InputError(
      `${label} has ${shape.join(" × ")} values along ${listOf(axes.map(({ name }) => name))}, but this scheme has ${order.map((axis) => lattice.shape[axis]).join(" × ")} points. Check the order of the axes; or to interpolate, say where the values lie, as in fromArray(values, { ${axes.map(({ name, from, to }) => `${name}: [${from}, ${to}]`).join(", ")} }).`,
    );
  }
  const [nx, ny = 1, nz = 1] = lattice.shape;
  const whole = new Float64Array(lattice.count);
  for (let k = 0, at = 0; k < nz; k++)
    for (let j = 0; j < ny; j++)
      for (let i = 0; i < nx; i++) whole[at++] = values[i * strides[0] + j * strides[1] + k * strides[2]];
  if (points instanceof MaskedPoints) return Float64Array.from(points.latticeIndices(), (at) => whole[at]);
  const { slab } = points as Points;
  return slab ? whole.slice(...ownRange(slab, slab.points)) : whole;
}

/** A bare array with an index for each axis of a grid. It is taken only if its shape shows that they are in the grid's order. */
export function bareArrayAt(label: string, array: unknown, points: PointSet): Float64Array {
  const block = blockOf(label, array);
  const [{ shape }, names] = [block, points.axes.map(({ name }) => name)];
  const { shape: wanted } = latticeOf(label, points);
  if (shape.length !== names.length)
    throw new InputError(
      `${label} is an array of ${shape.join(" × ")} values, but this mesh has ${listOf(names)}, with ${wanted.join(" × ")} points. It needs one index for each axis.`,
    );
  const isDistinct = new Set(shape).size === shape.length;
  if (`${shape.toSorted()}` !== `${wanted.toSorted()}` || (isDistinct && `${shape}` === `${wanted}`))
    return ontoLattice(label, block, points, [...names.keys()]);
  const [forwards, backwards] = [names, names.toReversed()].map(
    (list) => `fromArray(values, [${list.map(quote).join(", ")}]) if values[i][j] has i along ${list[0]}`,
  );
  throw new InputError(
    `${label} is an array of ${shape.join(" × ")} values for ${wanted.join(" × ")} points, which leaves the order of its axes in doubt. Write ${forwards}, or ${backwards}. Indices count upwards from the low end of each axis.`,
  );
}

class ArrayData extends SampledData {
  constructor(
    private readonly block: Block,
    names: readonly string[],
    outside: SampleOptions["outside"],
    private readonly lines?: readonly Float64Array[],
  ) {
    super(names, outside);
  }

  protected interpolant(label: string): Interpolant {
    if (this.lines) return onLattice(this.lines, this.block.values);
    throw new InputError(
      `${label} is an array without positions. Give them, as in fromArray(values, { ${this.names.map((name) => `${name}: [0, 1]`).join(", ")} }).`,
    );
  }

  protected own(label: string, points: PointSet, order: readonly number[]): Float64Array | undefined {
    return this.lines ? undefined : ontoLattice(label, this.block, points, order);
  }

  override toString(): string {
    return `array of ${this.block.shape.join(" × ")} values along ${listOf(this.names)}`;
  }
}

/** The position of each index along an axis, from all of them or from the first and the last. */
function positionsOf(name: string, given: unknown, count: number): Float64Array {
  if (count < 2) throw new InputError(`The array needs two or more values along ${name} to be interpolated.`);
  if (!isList(given) || (given.length !== 2 && given.length !== count))
    refuse(
      `The positions along ${name}`,
      `[first, last], or one for each of the ${count} values along it`,
      given,
    );
  const [first, last] = [given[0], given[given.length - 1]];
  const positions = new Float64Array(count).map((_, k) =>
    given.length === count ? given[k] : first + ((last - first) * k) / (count - 1),
  );
  const isOrdered = positions.every(
    (x, k) => k === 0 || Math.sign(last - first) * (x - positions[k - 1]) > 0,
  );
  return isOrdered && Array.from(given).every(Number.isFinite)
    ? positions
    : refuse(`The positions along ${name}`, "finite numbers that rise or fall throughout", given);
}

/**
 * Makes an initial value or a parameter of nested lists, by naming the axis of each index, outermost first.
 * @param axes A list of names, if there is one value for each point of the scheme's grid. Or by name, the positions of
 * the values, which are then interpolated onto any mesh: `[first, last]` if they are evenly spaced, or all of them.
 * @example fromArray(rows, ["y", "x"])
 * @example fromArray(rows, { y: [1, 0], x: [0, 2] }) // the first row is at the top
 */
export function fromArray(
  values: NestedArray,
  axes: readonly string[] | Readonly<Record<string, ArrayLike<number>>>,
  options: SampleOptions = {},
): SampledData {
  const block = blockOf("The array", values);
  const outside = readOutside("fromArray()", options);
  const given = isPlainObject(axes) ? entriesOf("The axes", axes) : undefined;
  const names: unknown = given?.map(([name]) => name) ?? axes;
  const { shape } = block;
  if (shape.length > 3)
    throw new InputError(
      `The array has ${shape.length} indices, and space has at most 3. Take one time or component, as in values[0].`,
    );
  if (
    !Array.isArray(names) ||
    new Set(names).size !== shape.length ||
    names.length !== shape.length ||
    names.some((name) => typeof name !== "string")
  )
    refuse(
      "The axes of fromArray()",
      `one for each index of the array of ${shape.join(" × ")} values, such as ${JSON.stringify([..."xyz".slice(0, shape.length)])}`,
      axes,
    );
  const lines = given?.map(([name, positions], k) => positionsOf(name, positions, shape[k]));
  return new ArrayData(block, names, outside, lines);
}
