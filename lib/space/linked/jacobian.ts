import { type Sparse, SparseBuilder } from "../../algebra/sparse.js";
import { differentiator, jumpsWith } from "../../equation/differentiate.js";
import { type Expr, hasRole, ONE, Trait, variable, ZERO } from "../../equation/expression.js";
import { memoized, nodesOf } from "../../equation/traverse.js";
import type { Evaluator, Placed, Program } from "./evaluator.js";
import { isFrozen, leavesOf, type Link, linkOf } from "./links.js";

/** One leaf's share in the slopes of an array: through a link from another array, or straight to a column. */
interface Share {
  /** The position of the partial derivative among the program's results. */
  readonly coefficient: number;
  readonly through?: { readonly link: Link; readonly block: Block };
  /** The column of the first point, and how it moves from one point to the next. */
  readonly column: number;
  readonly stride: number;
}

/** The slopes of one array by the unknowns. */
interface Block {
  readonly size: number;
  readonly shares: readonly Share[];
  matrix?: Sparse;
}

/**
 * The sparse Jacobian of linked expressions, by the chain rule. A reduction would fill it, so each is one more unknown,
 * with a column after those of the fields.
 */
export class Jacobian {
  /** Whether it is exact, and the same at every state. */
  readonly isLinear: boolean;
  readonly dependsOnTime: boolean;
  private readonly blocks: Block[] = [];
  private readonly roots: Block[];
  private readonly reductions: Block[] = [];
  private readonly program: Program;
  private readonly sums: Float64Array;
  /** The links' rows for which the blocks were laid out. */
  private patterns: Sparse[] = [];

  /** @param exprs One for each of `fields`, over the cells. */
  constructor(evaluator: Evaluator, exprs: readonly Expr[], fields: readonly string[]) {
    const { count } = evaluator;
    const isUnknown = (node: Expr): boolean => hasRole(node, "field") && fields.includes(node.name);
    const isOpaque = (node: Expr): boolean =>
      isFrozen(node) || ["max", "min"].includes(linkOf(node)?.reduction ?? "");
    const depends = memoized<boolean>((node, recur) => isUnknown(node) || node.args.some(recur));
    const moves = memoized<boolean>(
      (node, recur) => isUnknown(node) || (!isOpaque(node) && node.args.some(recur)),
    );
    const slopeBy = memoized((leaf) => differentiator((node) => (node === leaf ? ONE : ZERO)));
    const coefficients: Placed[] = [];
    const add = (size: number, shares: Share[]): Block => this.blocks[this.blocks.push({ size, shares }) - 1];

    const routeOf = memoized<Omit<Share, "coefficient">>((leaf) => {
      const link = linkOf(leaf);
      if (!link)
        return { column: fields.findIndex((name) => variable("field", name) === leaf) * count, stride: 1 };
      const linked = { through: { link, block: blockOf(leaf.args[0])(link.width) }, column: 0, stride: 0 };
      if (!link.reduction) return linked;
      const block = add(1, [{ ...linked, coefficient: coefficients.push([ONE, 1]) - 1 }]);
      return { column: fields.length * count + this.reductions.push(block) - 1, stride: 0 };
    });
    const sharesOf = (expr: Expr, size: number): Share[] =>
      leavesOf(expr).flatMap((leaf) => {
        const slope = moves(leaf) ? slopeBy(leaf)(expr) : ZERO;
        return slope === ZERO ? [] : { ...routeOf(leaf), coefficient: coefficients.push([slope, size]) - 1 };
      });
    const blockOf = memoized((expr) => {
      const bySize = new Map<number, Block>();
      return (size: number): Block =>
        bySize.get(size) ?? (bySize.set(size, add(size, sharesOf(expr, size))).get(size) as Block);
    });
    // Solvers need a place on the diagonal, even if it holds zero.
    this.roots = exprs.map((expr, rank) =>
      add(count, [
        ...sharesOf(expr, count),
        { column: rank * count, stride: 1, coefficient: coefficients.push([ZERO, count]) - 1 },
      ]),
    );
    this.program = evaluator.program(coefficients);
    this.sums = new Float64Array(fields.length * count + this.reductions.length);
    this.isLinear =
      !coefficients.some(([slope]) => depends(slope)) &&
      !nodesOf(exprs).some((node) => isOpaque(node) && depends(node)) &&
      !exprs.some((expr) => jumpsWith(expr, depends));
    this.dependsOnTime = coefficients.some(([{ traits }]) => traits & (Trait.state | Trait.time));
  }

  private patternOf({ size, shares }: Block): Sparse {
    const builder = new SparseBuilder(this.sums.length);
    const routes = shares.map(
      ({ through }) => through && [through.link.current(), through.block.matrix as Sparse],
    );
    for (let row = 0; row < size; row++) {
      shares.forEach(({ column, stride }, share) => {
        const [link, inner] = routes[share] ?? [];
        if (!link) return builder.add(column + stride * row, 0);
        for (let k = link.starts[row]; k < link.starts[row + 1]; k++)
          for (let at = inner.starts[link.columns[k]]; at < inner.starts[link.columns[k] + 1]; at++)
            builder.add(inner.columns[at], 0);
      });
      builder.endRow();
    }
    return builder.finish();
  }

  private fill(block: Block): void {
    const { sums, program } = this;
    const links = block.shares.map(({ through }) => through?.link.current());
    const { rows, starts, columns, values } = (block.matrix ??= this.patternOf(block));
    for (let row = 0; row < rows; row++) {
      for (let share = 0; share < links.length; share++) {
        const { coefficient, through, column, stride } = block.shares[share];
        const slope = program.results[coefficient][row];
        // A branch that is not taken may hold anything.
        if (slope === 0) continue;
        if (!through) sums[column + stride * row] += slope;
        else addLinked(sums, slope, links[share] as Sparse, row, through.block.matrix as Sparse);
      }
      for (let at = starts[row]; at < starts[row + 1]; at++) {
        values[at] = sums[columns[at]];
        sums[columns[at]] = 0;
      }
    }
  }

  /** The rows of each field and of each reduction at the evaluator's state, in arrays that the next call overwrites. */
  evaluate(): { fields: Sparse[]; reductions: Sparse[] } {
    this.program.run();
    const patterns = this.blocks.flatMap(({ shares }) =>
      shares.flatMap(({ through }) => through?.link.current() ?? []),
    );
    if (patterns.some((pattern, k) => pattern !== this.patterns[k]))
      for (const block of this.blocks) block.matrix = undefined;
    this.patterns = patterns;
    for (const block of this.blocks) this.fill(block);
    const matrices = (blocks: Block[]): Sparse[] => blocks.map(({ matrix }) => matrix as Sparse);
    return { fields: matrices(this.roots), reductions: matrices(this.reductions) };
  }
}

function addLinked(sums: Float64Array, slope: number, link: Sparse, row: number, inner: Sparse): void {
  const { starts, columns, values } = inner;
  for (let k = link.starts[row]; k < link.starts[row + 1]; k++) {
    const weight = slope * link.values[k];
    const point = link.columns[k];
    for (let at = starts[point]; at < starts[point + 1]; at++) sums[columns[at]] += weight * values[at];
  }
}
