import { add, type Expr, isUniform } from "../../equation/expression.js";
import { memoized } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import type { Edge } from "../../mesh/network.js";
import { Link, numbers, type Row } from "../linked/links.js";

/** A place on an edge, and the width of the cells there. */
interface Site {
  readonly edge: string;
  readonly x: number;
  readonly width: number;
}

/** One end of an edge. `normal` points out of the edge, into the node. */
export interface End extends Site {
  readonly node: string;
  readonly normal: number;
  /** The cell at the end, and the next one. */
  readonly cell: number;
  readonly inner: number;
}

/** One of the three sets of points. */
export class Sites<T extends Site = Site> {
  readonly x: Expr;
  readonly width: Expr;
  /** 1 on the edge that a region's node names. */
  readonly indicator = memoized((region) =>
    this.each(({ edge }) => Number(region.kind === "variable" && edge === region.name)),
  );

  constructor(readonly list: readonly T[]) {
    this.x = this.each(({ x }) => x);
    this.width = this.each(({ width }) => width);
  }

  each(value: (site: T, index: number) => number): Expr {
    return numbers(this.list.map(value));
  }
}

type Map1 = (expr: Expr) => Expr;

/** A link that keeps constants, and so can pass over what is uniform. */
function sampling(width: number, rows: readonly Row[]): Map1 {
  const link = new Link(width, rows);
  return (expr) => (isUniform(expr) ? expr : link.of(expr));
}

function summing(width: number, rows: readonly Row[]): Map1 {
  const link = new Link(width, rows);
  return (expr) => link.of(expr);
}

/** The cells of a network, the faces between them and the ends of its edges, with the links among those sets. */
export class Layout {
  readonly cells: Sites;
  readonly faces: Sites<Site & { left: number; right: number }>;
  readonly ends: Sites<End>;
  /** The positions of the ends at each node. */
  readonly nodes = new Map<string, number[]>();
  /** At the ends: the outward normal, and the number of ends that meet there. */
  readonly normal: Expr;
  readonly degree: Expr;
  /** 1 in the cells that have two neighbours. */
  readonly isInside: Expr;
  /** From the cells to the faces. */
  readonly left: Map1;
  readonly right: Map1;
  readonly mean: Map1;
  readonly slope: Map1;
  /** From the cells to their neighbours, which at an end is the cell itself. */
  readonly before: Map1;
  readonly after: Map1;
  /** From the cells to the ends. */
  readonly endCell: Map1;
  readonly innerCell: Map1;
  /** From the ends to their cells, with zero in the others. */
  readonly intoCells: Map1;
  /** From the ends to the sum over all ends at the same node. */
  readonly atNode: Map1;
  private readonly across: Map1;
  private readonly outward: Map1;
  private readonly opposite: Map1;
  private readonly alike: Map1;

  /** @param axis Where x starts, and whether the one edge is a ring with no ends. */
  constructor(
    readonly edges: readonly Edge[],
    readonly axis: Axis,
  ) {
    const [cells, faces, ends] = [
      [] as Site[],
      [] as (Site & { left: number; right: number })[],
      [] as End[],
    ];
    for (const { name: edge, from, to, length, cells: count } of edges) {
      const [first, last, width] = [cells.length, cells.length + count - 1, length / count];
      const site = (place: number): Site => ({ edge, width, x: axis.from + (length * place) / count });
      for (let k = 0; k < count; k++) cells.push(site(k + 0.5));
      for (let k = 1; k < count; k++) faces.push({ ...site(k), left: first + k - 1, right: first + k });
      if (axis.periodic) faces.push({ ...site(0), left: last, right: first });
      else {
        ends.push({ ...site(0), node: from, normal: -1, cell: first, inner: first + 1 });
        ends.push({ ...site(count), node: to, normal: 1, cell: last, inner: last - 1 });
      }
    }
    ends.forEach(({ node }, k) => this.nodes.set(node, [...(this.nodes.get(node) ?? []), k]));
    const meeting = ({ node }: End): number[] => this.nodes.get(node) as number[];
    [this.cells, this.faces, this.ends] = [new Sites(cells), new Sites(faces), new Sites(ends)];
    this.normal = this.ends.each(({ normal }) => normal);
    this.degree = this.ends.each((end) => meeting(end).length);

    const size = cells.length;
    const copying = (points: readonly number[]): Map1 =>
      sampling(
        size,
        points.map((point) => [[point, 1]]),
      );
    this.left = copying(faces.map(({ left }) => left));
    this.right = copying(faces.map(({ right }) => right));
    this.mean = sampling(size, faces.map(({ left, right }) => [[left, 0.5], [right, 0.5]])); // prettier-ignore
    this.slope = summing(size, faces.map(({ left, right, width }) => [[left, -1 / width], [right, 1 / width]])); // prettier-ignore
    this.endCell = copying(ends.map(({ cell }) => cell));
    this.innerCell = copying(ends.map(({ inner }) => inner));

    const [before, after] = [0, 1].map(() => cells.map((_, cell) => cell));
    const [across, outward] = [0, 1].map(() => cells.map((): [number, number][] => []));
    faces.forEach(({ left, right, width }, face) => {
      [before[right], after[left]] = [left, right];
      across[left].push([face, 1 / width]);
      across[right].push([face, -1 / width]);
    });
    ends.forEach(({ cell, width }, end) => outward[cell].push([end, 1 / width]));
    [this.before, this.after] = [copying(before), copying(after)];
    this.isInside = this.cells.each((_, cell) => Number(outward[cell].length === 0));
    this.across = summing(faces.length, across);
    this.outward = summing(ends.length, outward);
    this.intoCells = summing(
      ends.length,
      outward.map((row) => row.map(([end]) => [end, 1])),
    );

    this.atNode = summing(
      ends.length,
      ends.map((end) => meeting(end).map((other) => [other, 1])),
    );
    const sharing = (isAlike: boolean): Row[] =>
      ends.map((end, own) => {
        const others = meeting(end).length > 1 ? meeting(end).filter((other) => other !== own) : [own];
        return others
          .filter((other) => (ends[other].normal === end.normal) === isAlike)
          .map((other) => [other, 1 / others.length]);
      });
    [this.opposite, this.alike] = [false, true].map((isAlike) => summing(ends.length, sharing(isAlike)));
  }

  /** The divergence in the cells, from a flux along x at the faces and an outward one at the ends. */
  divergence(atFaces: Expr, outOfEnds: Expr): Expr {
    return add(this.across(atFaces), this.outward(outOfEnds));
  }

  /**
   * The mean of something over the other ends at a node, each turned so that x runs straight on through it. A free
   * end meets its own mirror image.
   */
  others(plain: Expr, mirrored: Expr = plain): Expr {
    return add(this.opposite(plain), this.alike(mirrored));
  }
}
