import { InputError } from "../../common/errors.js";
import { add, divide, type Expr, hasRole, max, min, multiply, subtract } from "../../equation/expression.js";
import { boundaryOf } from "../../equation/places.js";
import { memoized, rewriter } from "../../equation/traverse.js";
import { JUNCTIONS } from "../../mesh/network.js";
import type { Layout, Sites } from "./layout.js";
import { Link, type Row } from "../linked/links.js";

/** Turns an expression of the model into one over a set of points. */
export type Lower = (expr: Expr) => Expr;
/** What stands for some nodes, such as fields. */
export type Values = ReadonlyMap<Expr, Expr>;

const NONE: Values = new Map();

/** The model's expressions in the cells, on the faces and at the ends. */
export class Lowering {
  readonly cells: Lower;
  readonly faces: Lower;
  readonly ends: Lower;
  /** At the ends, with the values of the cells there. */
  readonly endCells: Lower;
  private readonly reduce = memoized((node) => this.reduction(node as Expr & { kind: "nonlocal" }));

  /** @param known The fields and fluxes at the ends. Other fields are continued from inside. */
  constructor(
    readonly layout: Layout,
    private readonly known: Values,
  ) {
    this.cells = this.on(layout.cells, NONE, (node) =>
      node.kind === "derivative"
        ? layout.divergence(this.faces(node.args[0]), multiply(layout.normal, this.ends(node.args[0])))
        : node,
    );
    this.faces = this.facesWith(NONE);
    this.ends = this.endsWith(NONE);
    this.endCells = rewriter((node) =>
      node.kind === "operation" ? undefined : layout.endCell(this.cells(node)),
    );
  }

  private on(sites: Sites, values: Values, spread: Lower): Lower {
    return rewriter((node) => {
      if (values.has(node)) return values.get(node);
      if (node.kind === "operation" || node.kind === "constant") return undefined;
      if (node.kind === "nonlocal") return this.reduce(node);
      if (hasRole(node, "axis")) return sites.x;
      return hasRole(node, "region") ? sites.indicator(node) : spread(node);
    });
  }

  facesWith(values: Values): Lower {
    const { layout } = this;
    return this.on(layout.faces, values, (node) =>
      node.kind === "derivative" ? layout.slope(this.cells(node.args[0])) : layout.mean(node),
    );
  }

  /**
   * @param inSlopes What stands for nodes under a derivative, if that differs.
   * @param slopeScale A factor on every slope.
   */
  endsWith(values: Values, inSlopes = values, slopeScale: Expr | number = 1): Lower {
    const { layout } = this;
    const lower = this.on(layout.ends, values, (node) => {
      if (hasRole(node, "normal")) return layout.normal;
      if (hasRole(node, "flux") && !this.known.has(node))
        throw new InputError(
          `flux(${node.name}) is not yet known where a condition needs it. Write it out there.`,
        );
      if (node.kind !== "derivative") return this.known.get(node) ?? this.continued(node);
      const change = subtract(underSlopes(node.args[0]), layout.endCell(this.cells(node.args[0])));
      return multiply(multiply(slopeScale, divide(multiply(2, layout.normal), layout.ends.width)), change);
    });
    const underSlopes: Lower = inSlopes === values ? lower : this.endsWith(inSlopes);
    return lower;
  }

  /** A value continued in a straight line to the ends. Given data are often coefficients, so they keep their sign. */
  private continued(node: Expr): Expr {
    const value = this.layout.endCell(node);
    const line = add(value, multiply(0.5, subtract(value, this.layout.innerCell(node))));
    const twice = multiply(2, value);
    return hasRole(node, "data") ? min(max(line, min(twice, 0)), max(twice, 0)) : line;
  }

  private reduction(node: Expr & { kind: "nonlocal" }): Expr {
    const { cells, ends, nodes } = this.layout;
    const place = boundaryOf(node);
    if (place !== undefined) {
      const chosen =
        place === JUNCTIONS
          ? [...nodes.values()].filter(({ length }) => length > 1)
          : [nodes.get(place) ?? []];
      const row: Row = chosen.flat().map((end) => [end, 1]);
      return new Link(ends.list.length, [row], "sum").of(this.ends(node.args[0]));
    }
    const size = node.name === "mean" ? cells.list.reduce((total, { width }) => total + width, 0) : 1;
    const row: Row =
      node.name === "first" ? [[0, 1]] : cells.list.map(({ width }, cell) => [cell, width / size]);
    const kind = node.name === "max" || node.name === "min" ? node.name : "sum";
    return new Link(cells.list.length, [row], kind).of(this.cells(node.args[0]));
  }
}
