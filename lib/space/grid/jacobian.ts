import type { Border } from "../../algebra/bordered.js";
import { type Sparse, SparseBuilder } from "../../algebra/sparse.js";
import { type Box, kernelNode, load, type Pass, type Phase, scalarAt, type Store } from "../../compile/ir.js";
import type { Routine } from "../../compile/machine.js";
import { peelFully } from "../../compile/peel.js";
import { partial } from "../../equation/differentiate.js";
import { type Expr, isUniform, Trait, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Ghosts } from "./ghosts.js";
import type { Stencils } from "./stencils.js";

/** The derivative of a value with respect to one thing that it reads, at every point of a box. */
export interface Partial {
  /** The field that is read, or -1 for a reduction. */
  readonly field: number;
  readonly offset: readonly number[];
  /** Elements from the point to what is read, or the number of the reduction. */
  readonly step: number;
  readonly isUniform: boolean;
  readonly values: Float64Array;
}

/** The derivatives of one store of a pass. */
export interface Piece {
  readonly box: Box;
  readonly target: Expr;
  readonly partials: readonly Partial[];
}

/** The Jacobian of some fields' rates, as a sparse matrix and a border for each integral that they read. */
export interface Assembled {
  readonly matrix: Sparse;
  readonly borders: Border[];
}

function readsUnknowns(node: Expr): boolean {
  const meaning = kernelNode(node);
  return meaning?.type === "load" && meaning.array.slot !== 1 && (node.traits & Trait.state) !== 0;
}

/**
 * Differentiates the passes that make up a right-hand side, and chains the results: rates read ghosts and
 * reductions, which read the state. Unknowns are numbered point by point, the fields within each.
 */
export class GridJacobian {
  /** For each active field, the pieces of its rate, which together cover the grid. */
  readonly rates: Piece[][];
  readonly ghostPieces: Piece[];
  readonly reductions: Piece[][] = [];
  /** What the derivatives depend on, as bits of `Trait`. */
  traits = 0;
  /** Whether they are free of the state that is solved for; they may still read a lagged one. */
  isLinear = true;
  private readonly reductionNumbers = new Map<Pass, number>();
  private readonly passes: Pass[] = [];
  readonly evaluate: Routine;
  private pointAt?: Int32Array;

  /** @param before Gives the phases that must precede some passes. */
  constructor(
    private readonly stencils: Stencils,
    private readonly ghosts: Ghosts,
    rates: readonly Expr[],
    private readonly active: readonly number[],
    before: (passes: readonly Pass[]) => Phase[],
  ) {
    const own = active.map((field) => ({
      box: stencils.layout.box,
      stores: [{ target: ZERO, value: rates[field] }],
    }));
    this.rates = own.map((pass) => this.differentiate(pass));
    const isActiveGhost = ({ target }: Store): boolean =>
      active.includes(ghosts.stateLoad(target)?.field ?? -1);
    this.ghostPieces = before(own)
      .flat()
      .flatMap(({ box, stores }) => this.differentiate({ box, stores: stores.filter(isActiveGhost) }));
    this.evaluate = stencils.machine.compile([...before([...own, ...this.passes]), this.passes]);
  }

  /** The field and the offset of the ghosts that one of `ghostPieces` fills. */
  ghostOf({ target }: Pick<Piece, "target">): { field: number; offset: readonly number[] } {
    return this.ghosts.stateLoad(target) as { field: number; offset: readonly number[] };
  }

  private stepOf(offset: readonly number[]): number {
    return offset.reduce((total, steps, axis) => total + steps * this.stencils.layout.strides[axis], 0);
  }

  /** Extremes are left out: Newton's method converges without them, if more slowly. */
  private reductionNumber(node: Expr): number | undefined {
    const meaning = kernelNode(node);
    const producer =
      meaning?.type === "load" &&
      meaning.array.slot === undefined &&
      this.stencils.producers.get(meaning.array.address);
    if (!producer || !isUniform(node) || producer.stores[0].reduce !== "sum") return undefined;
    if (!this.reductionNumbers.has(producer)) {
      const pieces = this.differentiate(producer);
      this.reductionNumbers.set(
        producer,
        pieces.some(({ partials }) => partials.length > 0) ? this.reductions.push(pieces) - 1 : -1,
      );
    }
    const number = this.reductionNumbers.get(producer) as number;
    return number < 0 ? undefined : number;
  }

  private differentiate(whole: Pass): Piece[] {
    const { layout } = this.stencils;
    const { heap } = layout;
    return peelFully(whole).flatMap(({ box, stores }) => {
      const [varying, uniform]: Store[][] = [[], []];
      const pieces = stores.map(({ target, value }) => {
        const partials = nodesOf([value]).flatMap((node): Partial[] => {
          const { field = -1, offset = [] } = this.ghosts.stateLoad(node) ?? {};
          const step =
            field < 0
              ? this.reductionNumber(node)
              : this.active.includes(field)
                ? this.stepOf(offset)
                : undefined;
          const slope = step === undefined ? ZERO : partial(value, node);
          if (slope === ZERO || step === undefined) return [];
          this.traits |= slope.traits;
          this.isLinear &&= !nodesOf([slope]).some(readsUnknowns);
          const { array, values } = isUniform(slope)
            ? { values: heap.view(heap.allocate(1), 1) }
            : layout.arrayOver(box);
          if (array) varying.push({ target: load(array), value: slope });
          else uniform.push({ target: scalarAt(values.byteOffset, Trait.state), value: slope });
          return [{ field, offset, step, isUniform: isUniform(slope), values }];
        });
        return { box, target, partials };
      });
      this.passes.push({ box, stores: varying }, { box: [[0, 1]], stores: uniform });
      return pieces;
    });
  }

  /** The matrix at the state of the last `evaluate`. Its pattern never changes, and has the whole diagonal. */
  assemble(): Assembled {
    const { layout } = this.stencils;
    const { blockSize, box, points } = layout;
    const { active } = this;
    const size = points.count * active.length;
    if (!this.pointAt) {
      const numbers = (this.pointAt = new Int32Array(blockSize).fill(-1));
      let point = 0;
      layout.forEachPoint(box, (element) => (numbers[element] = point++));
    }
    const { pointAt } = this;
    const rank = this.stencils.scope.fields.map((_, field) => active.indexOf(field));
    const ghostRows = new Map<number, [column: number, value: number][]>();
    /** Adds a row's entries. Columns from `size` on are reductions. */
    const expand = (
      partials: readonly Partial[],
      element: number,
      position: number,
      add: (column: number, value: number) => void,
    ): void => {
      for (const { field, offset, step, values, isUniform } of partials) {
        const value = values[isUniform ? 0 : position];
        const point = field < 0 ? -1 : pointAt[layout.neighbour(element, offset, step)];
        if (field < 0) add(size + step, value);
        else if (point >= 0) add(point * active.length + rank[field], value);
        else
          for (const [column, weight] of ghostRows.get(field * blockSize + element + step) ?? [])
            add(column, value * weight);
      }
    };
    for (const { box: part, target, partials } of this.ghostPieces) {
      const { field, offset } = this.ghostOf({ target });
      const step = field * blockSize + this.stepOf(offset);
      layout.forEachPoint(part, (element, position) => {
        const row: [number, number][] = [];
        expand(partials, element, position, (column, value) => row.push([column, value]));
        ghostRows.set(element + step, row);
      });
    }
    const borders = this.reductions.map((pieces, own) => {
      const [row, corner] = [
        new Float64Array(size),
        this.reductions.map((_, other): number => (other === own ? -1 : 0)),
      ];
      const add = (column: number, value: number): number =>
        column < size ? (row[column] += value) : (corner[column - size] += value);
      for (const { box: part, partials } of pieces)
        layout.forEachPoint(part, (element, position) => expand(partials, element, position, add));
      return { row, corner, column: new Float64Array(size) };
    });

    const [pieceOf, positionOf] = [new Int32Array(size), new Int32Array(size)];
    this.rates.forEach((pieces, field) =>
      pieces.forEach((piece, number) =>
        layout.forEachPoint(piece.box, (element, position) => {
          pieceOf[pointAt[element] * active.length + field] = number;
          positionOf[pointAt[element] * active.length + field] = position;
        }),
      ),
    );
    const builder = new SparseBuilder(size);
    let row = 0;
    const add = (column: number, value: number): unknown =>
      column < size ? builder.add(column, value) : (borders[column - size].column[row] += value);
    layout.forEachPoint(box, (element) => {
      for (let field = 0; field < active.length; field++, row++) {
        builder.add(row, 0);
        expand(this.rates[field][pieceOf[row]].partials, element, positionOf[row], add);
        builder.endRow();
      }
    });
    return { matrix: builder.finish(), borders };
  }
}
