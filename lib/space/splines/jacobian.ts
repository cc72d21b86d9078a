import type { Border } from "../../algebra/bordered.js";
import type { Graph } from "../../algebra/ordering.js";
import { differentiator, jumpsWith } from "../../equation/differentiate.js";
import { apply, type Expr, hasRole, multiply, ONE, Trait, ZERO } from "../../equation/expression.js";
import { memoized, nodesOf } from "../../equation/traverse.js";
import type { Arena } from "../../runtime/workspace.js";
import type { Evaluator, Placed, Program } from "../linked/evaluator.js";
import { isFrozen, leavesOf, linkOf } from "../linked/links.js";
import { BlockAdder, type Blocks, patternOf, type Places } from "./blocks.js";
import type { FieldEquation, Load, Rows } from "./equations.js";
import { SPLINE_KERNELS } from "./kernels.js";
import { Reduction } from "./lowering.js";
import type { Joins } from "./smoothness.js";
import type { SplineSpace } from "./space.js";
import { Derivative, type Stations, type Weighted } from "./stations.js";

/** Derivatives of one unknown at some stations, each with the position of its weights among the program's results. */
interface Sum {
  readonly at: Stations;
  readonly rank: number;
  readonly parts: (readonly [along: readonly number[], result: number])[];
}

/** Blocks of products of tests with slopes. With no tests, they are minus those of the slopes with themselves. */
interface Product extends Blocks {
  readonly tests?: Sum;
  readonly slopes: Sum;
}

/** What a load adds to the matrix. */
interface Plan {
  readonly products: Product[];
  readonly joins: (Blocks & Omit<Joins, "columns">)[];
  /** The tests times the slope in a reduction, by its position. */
  readonly columns: [reduction: number, tests: Sum][];
}

/** The values of the two parts of the matrix `fixed` + gamma `scaled`, and the borders' columns likewise. */
export interface Assembled {
  readonly parts: readonly { readonly values: Float64Array; readonly columns: readonly Float64Array[] }[];
  readonly borders: readonly Omit<Border, "column">[];
}

/** Minus the slope of a step's equations in some fields. How the tests of a least-squares row change is left out. */
export class SplineJacobian {
  readonly pattern: Graph;
  readonly isSymmetric: boolean;
  readonly isConstant: boolean;
  /** Whether nothing has been left out. */
  readonly isWhole: boolean;
  private readonly wanted: Placed[] = [];
  private readonly reductions: { node: Expr; sums: Sum[]; inner: [reduction: number, result: number][] }[] =
    [];
  private readonly plans: Plan[][];
  private readonly masses: Blocks[];
  private readonly program: Program;
  private readonly count: number;
  private readonly names: string[];

  constructor(
    private readonly space: SplineSpace,
    evaluator: Evaluator,
    unknowns: readonly FieldEquation[],
  ) {
    this.count = evaluator.count;
    this.names = unknowns.map(({ field }) => evaluator.fields[field]);
    this.plans = (["fit", "rate"] as const).map((part) =>
      unknowns.map((own, rank) => this.planOf(own[part], rank)),
    );
    const { size } = space.basis;
    this.masses = unknowns.flatMap(({ hasMass }, rank) => {
      const places = { list: space.elements.layout.cellNodes, step: size, size, offset: rank * this.count };
      return hasMass ? [{ rows: places, columns: places }] : [];
    });
    const plans = this.plans.flat();
    this.pattern = patternOf(unknowns.length * this.count, [
      ...this.masses,
      ...plans.flatMap(({ products, joins }) => [...products, ...joins]),
    ]);
    this.isSymmetric = plans.every(({ products }) => products.every(({ tests }) => !tests));
    this.program = evaluator.program(this.wanted);
    const rows = unknowns.flatMap(({ fit, rate }) => [...fit.rows, ...rate.rows]);
    const depends = memoized<boolean>(
      (node, recur) => (hasRole(node, "field") && this.names.includes(node.name)) || node.args.some(recur),
    );
    const residuals = rows.map(({ residual }) => residual);
    this.isWhole =
      !nodesOf(residuals).some((node) => this.isOpaque(node) && depends(node)) &&
      rows.every(({ tests, weight }) => !depends(weight) && tests.every(([, factor]) => !depends(factor)));
    this.isConstant =
      this.isWhole &&
      !this.wanted.some(([{ traits }]) => traits & (Trait.state | Trait.time)) &&
      !residuals.some((residual) => jumpsWith(residual, depends));
  }

  private isOpaque(node: Expr): boolean {
    return isFrozen(node) || ["max", "min"].includes(linkOf(node)?.reduction ?? "");
  }

  private want(expr: Expr, at: Stations): number {
    return this.wanted.push([expr, at.size]) - 1;
  }

  /** The slopes of an expression in the unknowns' derivatives, times a factor, and those in reductions. */
  private slopesOf(
    expr: Expr,
    factor: (at: Stations, rank: number) => Expr,
  ): { sums: Sum[]; inner: [number, Expr][] } {
    const [sums, inner]: [Sum[], [number, Expr][]] = [[], []];
    for (const leaf of leavesOf(expr)) {
      const [link, [operand]] = [linkOf(leaf), leaf.args];
      if (!link || this.isOpaque(leaf) || !(leaf.traits & Trait.state)) continue;
      const slope = differentiator((node) => (node === leaf ? ONE : ZERO))(expr);
      if (slope === ZERO) continue;
      if (link instanceof Reduction) inner.push([this.reductionOf(leaf, link), slope]);
      const rank = hasRole(operand, "field") ? this.names.indexOf(operand.name) : -1;
      if (!(link instanceof Derivative) || rank < 0) continue;
      const { at, along } = link;
      const sum =
        sums.find((other) => other.at === at && other.rank === rank) ??
        sums[sums.push({ at, rank, parts: [] }) - 1];
      sum.parts.push([along, this.want(multiply(factor(at, rank), slope), at)]);
    }
    return { sums, inner };
  }

  private reductionOf(node: Expr, { at }: Reduction): number {
    const known = this.reductions.findIndex((other) => other.node === node);
    if (known >= 0) return known;
    const { sums, inner } = this.slopesOf(node.args[0], () => ONE);
    return (
      this.reductions.push({
        node,
        sums,
        inner: inner.map(([other, slope]) => [other, this.want(slope, at)]),
      }) - 1
    );
  }

  private placesOf({ at, rank, parts }: Sum): Places {
    const size = at.reach(Math.max(...parts.map(([along]) => along.length)));
    return { list: at.nodes, step: at.basis.size, size, offset: rank * this.count };
  }

  private planOf({ rows, joins }: Load, rank: number): Plan {
    const plan: Plan = {
      products: [],
      columns: [],
      joins: joins.map((own) => {
        const places = { list: own.columns, step: own.width, size: own.width, offset: rank * this.count };
        return { ...own, rows: places, columns: places };
      }),
    };
    for (const own of rows) this.planRows(own, rank, plan);
    return plan;
  }

  private planRows({ at, tests, weight, residual, isSquare }: Rows, rank: number, plan: Plan): void {
    if (tests.length === 0) return;
    const isOwn = (place: Stations, other: number): boolean =>
      isSquare === true && place === at && other === rank;
    const tested = (factor: Expr): Sum => ({
      at,
      rank,
      parts: tests.map(([along, test]) => [along, this.want(multiply(test, multiply(weight, factor)), at)]),
    });
    const { sums, inner } = this.slopesOf(residual, (place, other) =>
      isOwn(place, other) ? apply("sqrt", weight) : ONE,
    );
    for (const slopes of sums) {
      const left = isOwn(slopes.at, slopes.rank) ? undefined : tested(ONE);
      plan.products.push({
        tests: left,
        slopes,
        rows: this.placesOf(left ?? slopes),
        columns: this.placesOf(slopes),
      });
    }
    for (const [reduction, slope] of inner) plan.columns.push([reduction, tested(slope)]);
  }

  private weighted({ parts }: Sum): Weighted[] {
    return parts.map(([along, result]) => [along, this.program.results[result]]);
  }

  private gather(sum: Sum, into: Float64Array): void {
    sum.at.gather(this.weighted(sum), into.subarray(sum.rank * this.count, (sum.rank + 1) * this.count));
  }

  private addProducts(product: Product, adder: BlockAdder, scratch: Arena): void {
    const { tests, slopes, rows, columns } = product;
    const { stride, members } = slopes.at;
    const [left, right] = [rows, columns].map(({ size }) => scratch.reals((size + 4) * stride));
    const width = columns.size + 2;
    const block = scratch.reals((rows.size + 4) * width);
    const [testParts, slopeParts] = [tests && this.weighted(tests), this.weighted(slopes)];
    const { products } = scratch.space.link(SPLINE_KERNELS);
    for (let member = 0; member < members; member++) {
      slopes.at.tabulate(member, slopeParts, right);
      if (tests && testParts) tests.at.tabulate(member, testParts, left);
      products(tests ? left : right, rows.size, right, columns.size, stride, !tests, block, width);
      for (let i = 0; !tests && i < rows.size; i++)
        for (let j = 0; j < i; j++) block[j * width + i] = block[i * width + j];
      adder.add(product, member, block, width, tests ? -1 : 1);
    }
  }

  private addJoins(joins: Plan["joins"][number], adder: BlockAdder): void {
    const { width, values } = joins;
    const block = new Float64Array(width * width);
    for (let start = 0; start < values.length; start += width) {
      for (let i = 0; i < width; i++)
        for (let j = 0; j < width; j++) block[i * width + j] = values[start + i] * values[start + j];
      adder.add(joins, start / width, block, width, 1);
    }
  }

  /** The matrix at the evaluator's state. */
  assemble(): Assembled {
    const { space, pattern, reductions, program } = this;
    program.run();
    const parts = this.plans.map((plans, part) => {
      const values = new Float64Array(pattern.columns.length);
      const adder = new BlockAdder({ ...pattern, values });
      const columns = reductions.map(() => new Float64Array(pattern.rows));
      for (const blocks of part === 0 ? this.masses : [])
        for (let cell = 0; cell < space.cells.members; cell++)
          adder.add(blocks, cell, space.basis.mass.entries, space.basis.size, space.massOf(cell));
      for (const plan of plans) {
        for (const product of plan.products)
          space.arena.briefly((scratch) => this.addProducts(product, adder, scratch));
        for (const joins of plan.joins) this.addJoins(joins, adder);
        for (const [reduction, tests] of plan.columns) this.gather(tests, columns[reduction]);
      }
      return { values, columns: columns.map((column) => column.map((entry) => -entry)) };
    });
    const borders = reductions.map(({ sums, inner }, own) => {
      const [row, corner] = [
        new Float64Array(pattern.rows),
        reductions.map((_, k): number => -Number(k === own)),
      ];
      for (const sum of sums) this.gather(sum, row);
      for (const [other, result] of inner) corner[other] += program.results[result].reduce((a, b) => a + b);
      return { row, corner };
    });
    return { parts, borders };
  }
}
