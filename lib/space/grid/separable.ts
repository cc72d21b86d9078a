import { type Extension, type Series, seriesOf } from "../../algebra/series.js";
import { type Solve, SolverFailure } from "../../algebra/sparse.js";
import { type AxisMap, Transforms } from "../../algebra/transforms.js";
import { Vectors } from "../../algebra/vectors.js";
import { sizeOf } from "../../compile/ir.js";
import { dependsOnState } from "../../equation/expression.js";
import { Arena, type Workspace } from "../../runtime/workspace.js";
import type { GridJacobian, Partial } from "./jacobian.js";
import type { GridPoints } from "./points.js";
import type { Wall } from "./wall.js";

/** One field whose Jacobian is a constant stencil. */
interface Block {
  /** Its position among the active fields. */
  readonly rank: number;
  readonly stencil: readonly Partial[];
  /** Its dependence on the fields that are solved before it, at the same point. */
  readonly couplings: readonly (Partial & { rank: number })[];
  readonly series: readonly Series[];
  /** The nodes whose values are prescribed. */
  readonly pinned: readonly number[];
}

/** What a solver keeps in its workspace. The lists are by block, and the transforms then by axis. */
interface Prepared {
  readonly work: Float64Array;
  readonly vectors: Vectors;
  readonly symbols: readonly Float64Array[];
  readonly transforms: readonly { forward: AxisMap; inverse: AxisMap }[][];
}

function extensionOf(field: string, walls: readonly Wall[]): Extension | undefined {
  const kinds = walls.map((wall) => {
    const { isValue, value, slope, imposed, imposedWhere } = wall.closureOf(field);
    return imposedWhere || dependsOnState(isValue ? (imposed ?? value) : slope)
      ? undefined
      : isValue
        ? "odd"
        : "even";
  });
  const [low, high] = kinds;
  if (walls.length === 0) return "periodic";
  return low && high && (low === high ? low : low === "odd" ? "odd-even" : "even-odd");
}

const isMirrorSymmetric = (stencil: readonly Partial[]): boolean =>
  stencil.every(({ offset, values: [value] }) =>
    offset.every((steps, axis) =>
      stencil.some(
        (other) =>
          String(other.offset) === String(offset.with(axis, -steps + 0)) &&
          Math.abs(other.values[0] - value) <= 1e-13 * Math.abs(value),
      ),
    ),
  );

/** Adds a multiple of one field of an interleaved vector to `work`. */
function addField(
  work: Float64Array,
  factor: number,
  vector: Float64Array,
  rank: number,
  stride: number,
): void {
  for (let point = 0; point < work.length; point++) work[point] += factor * vector[point * stride + rank];
}

function setField(vector: Float64Array, rank: number, stride: number, work: Float64Array): void {
  if (stride === 1) vector.set(work);
  else for (let point = 0; point < work.length; point++) vector[point * stride + rank] = work[point];
}

/** Solves by Fourier, sine and cosine transforms, where every field has constant coefficients, and values or slopes on its walls. */
export class SeparableSolver {
  private prepared?: Prepared;

  private constructor(
    private readonly space: Workspace,
    private readonly points: GridPoints,
    private readonly blocks: readonly Block[],
  ) {}

  /** A solver for a Jacobian, if its pattern allows one. */
  static for(
    space: Workspace,
    jacobian: GridJacobian,
    points: GridPoints,
    walls: readonly Wall[],
    active: readonly number[],
    names: readonly string[],
  ): SeparableSolver | undefined {
    if (jacobian.reductions.length > 0 || (points.order > 2 && walls.length > 0)) return undefined;
    const blocks: Block[] = [];
    for (const [rank, field] of active.entries()) {
      const pieces = jacobian.rates[rank];
      const extensions = points.axes.map((_, axis) =>
        extensionOf(
          names[field],
          walls.filter((wall) => wall.axis === axis),
        ),
      );
      const pinning = walls.filter((wall) => wall.closureOf(names[field]).imposed);
      const free = pieces.filter(({ box }) => !pinning.some(({ axis, index }) => box[axis][0] === index));
      const { partials = [] } = free[0] ?? {};
      const fits = ({ isUniform, offset, field: read }: Partial): boolean =>
        isUniform &&
        offset.every(
          (steps, axis) =>
            steps === 0 || (read === field && (extensions[axis] === "periodic" || Math.abs(steps) === 1)),
        );
      const isCross = partials.some(({ offset }) => offset.filter(Boolean).length > 1);
      if (
        extensions.includes(undefined) ||
        free.length !== 1 ||
        sizeOf(free[0].box) === 0 ||
        !partials.every(fits) ||
        (isCross && walls.length > 0)
      )
        return undefined;
      const pinned: number[] = [];
      for (let point = 0; pinning.length > 0 && point < points.count; point++)
        if (pinning.some(({ axis, index }) => points.indexAlong(point, axis) === index)) pinned.push(point);
      blocks.push({
        rank,
        pinned,
        stencil: partials.filter((read) => read.field === field),
        couplings: partials
          .filter((read) => read.field !== field)
          .map((read) => ({ ...read, rank: active.indexOf(read.field) })),
        series: extensions.map((extension, axis) =>
          seriesOf(points.shape[axis], extension as Extension, points.centring === "nodes"),
        ),
      });
    }
    const ordered: Block[] = [];
    while (ordered.length < blocks.length) {
      const next = blocks.find(
        (block) =>
          !ordered.includes(block) && block.couplings.every(({ rank }) => ordered.includes(blocks[rank])),
      );
      if (!next) return undefined;
      ordered.push(next);
    }
    return new SeparableSolver(space, points, ordered);
  }

  /** Whether the stencils' present values are those of diffusion rather than of drift. */
  get applies(): boolean {
    return this.blocks.every(({ stencil }) => isMirrorSymmetric(stencil));
  }

  /** Writes one over each eigenvalue of mass - gamma J. */
  private invertSymbol(
    symbol: Float64Array,
    { stencil, series, pinned }: Block,
    mass: number,
    gamma: number,
    isFloating: boolean,
  ): void {
    symbol.fill(mass);
    const largest = mass + gamma * stencil.reduce((total, { values }) => total + Math.abs(values[0]), 0);
    for (const { offset, values } of stencil) {
      const factors = series.map(({ angle }, axis) =>
        new Float64Array(this.points.shape[axis]).map((_, mode) => Math.cos(angle(mode) * offset[axis])),
      );
      const [first, second = [1], third = [1]] = factors;
      let mode = 0;
      for (const c of third)
        for (const b of second)
          for (let i = 0; i < first.length; i++) symbol[mode++] -= gamma * values[0] * first[i] * b * c;
    }
    // A sine series has no modes at the places of its pinned nodes.
    for (const point of isFloating ? [0] : pinned) symbol[point] = Infinity;
    for (let mode = 0; mode < symbol.length; mode++) {
      if (!(Math.abs(symbol[mode]) > 1e-14 * largest)) throw new SolverFailure("the matrix is singular");
      symbol[mode] = 1 / symbol[mode];
    }
  }

  private prepare(): Prepared {
    const { shape, count } = this.points;
    const maker = new Transforms(this.space);
    const arena = new Arena(this.space);
    return {
      work: arena.reals(count),
      vectors: new Vectors(arena, count),
      symbols: this.blocks.map(() => arena.reals(count)),
      transforms: this.blocks.map(({ series }) => series.map((own, axis) => maker.series(own, shape[axis]))),
    };
  }

  /** A solver for M - gamma J, which lasts until the next. `masses` and `floating` are by rank. */
  factor(masses: readonly number[], gamma: number, floating: readonly boolean[]): Solve {
    const { points, blocks } = this;
    const { shape } = points;
    const { work, vectors, symbols, transforms } = (this.prepared ??= this.prepare());
    blocks.forEach((block, number) =>
      this.invertSymbol(symbols[number], block, masses[block.rank], gamma, floating[block.rank]),
    );
    const stride = blocks.length;
    return (vector) =>
      blocks.forEach(({ rank, couplings, stencil, pinned }, number) => {
        if (stride === 1) work.set(vector);
        else addField(work.fill(0), 1, vector, rank, stride);
        for (const { rank: other, values } of couplings)
          addField(work, gamma * values[0], vector, other, stride);
        const known = pinned.map((point) => vector[point * stride + rank] / gamma);
        for (const { offset, values } of stencil) {
          const axis = offset.findIndex(Boolean);
          if (axis < 0 || points.axes[axis].periodic) continue;
          const step = offset[axis] * shape.slice(0, axis).reduce((a, b) => a * b, 1);
          const isRead = (point: number): boolean =>
            points.indexAlong(point, axis) === (offset[axis] < 0 ? 0 : shape[axis] - 1);
          pinned.forEach((point, k) => isRead(point) && (work[point - step] += gamma * values[0] * known[k]));
        }
        transforms[number].forEach(({ forward }, axis) => forward(work, shape, axis));
        vectors.multiply(work, work, symbols[number]);
        transforms[number].forEach(({ inverse }, axis) => inverse(work, shape, axis));
        pinned.forEach((point, k) => (work[point] = known[k]));
        setField(vector, rank, stride, work);
      });
  }
}
