// From the model's expressions to linked ones at some stations.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import { divide, type Expr, hasRole, multiply, sum, variable } from "../../equation/expression.js";
import { boundaryOf } from "../../equation/places.js";
import { rewriter } from "../../equation/traverse.js";
import { jetOf, withJets } from "../elements/jets.js";
import { Link } from "../linked/links.js";
import type { SplineSpace } from "./space.js";
import type { Stations } from "./stations.js";

/** The link that reduces the values at some stations to one number. */
export class Reduction extends Link {
  constructor(
    readonly at: Stations,
    kind: "sum" | "max" | "min" = "sum",
  ) {
    super(at.size, [[]], kind);
  }

  override apply(from: Float64Array, to: Float64Array): void {
    if (this.reduction !== "sum") return super.apply(from, to);
    let [total, lost] = [0, 0];
    for (let k = 0; k < from.length; k++) {
      const grown = total + (from[k] - lost);
      lost = Number.isFinite(grown) ? grown - total - (from[k] - lost) : 0;
      total = grown;
    }
    to[0] = total;
  }
}

/** Lowers expressions. Equal ones come out as the same nodes. */
export class Lowering {
  private readonly axes: readonly string[];
  private readonly rewriters = new Map<Stations, (expr: Expr) => Expr>();
  private readonly reductions = new Map<Expr, Expr>();
  private readonly withFluxes: (expr: Expr) => Expr;

  constructor(
    private readonly space: SplineSpace,
    laws: readonly BalanceLaw[],
  ) {
    this.axes = space.mesh.axes.map(({ name }) => name);
    this.withFluxes = rewriter((node) =>
      hasRole(node, "flux")
        ? this.outward((laws.find(({ field }) => field === node.name) as BalanceLaw).fluxes.map(totalFlux))
        : undefined,
    );
  }

  /** The part of a vector along the normal. */
  outward(components: readonly Expr[]): Expr {
    return sum(this.axes.map((axis, k) => multiply(variable("normal", axis), components[k])));
  }

  /** An expression in jets, with its fluxes written out. */
  inJets(expr: Expr): Expr {
    return withJets(this.withFluxes(expr), this.axes);
  }

  /** An expression in jets, at some stations. */
  at(stations: Stations, expr: Expr): Expr {
    const lower = this.rewriters.get(stations) ?? rewriter((node) => this.leaf(stations, node));
    this.rewriters.set(stations, lower);
    return lower(expr);
  }

  private leaf(at: Stations, node: Expr): Expr | undefined {
    if (node.kind === "nonlocal") {
      if (!this.reductions.has(node)) this.reductions.set(node, this.reduced(node));
      return this.reductions.get(node);
    }
    if (hasRole(node, "normal")) return at.normals(this.axes.indexOf(node.name));
    const found = jetOf(node);
    if (!found) return node.kind === "operation" ? undefined : node;
    const { role, name, along } = found;
    if (role === "axis") return at.coordinate(this.axes.indexOf(name));
    if (role === "region")
      return at.listed(`region ${name}`, (member) => at.space.indicator(name)[at.cellOf(member)]);
    return at.derivative(along).of(variable(role as "field" | "data" | "previous", name));
  }

  private reduced(node: Expr & { kind: "nonlocal" }): Expr {
    const { space } = this;
    const [{ name }, [given, ...place], wall] = [node, node.args, boundaryOf(node)];
    const operand = this.inJets(expandDerivatives(this.withFluxes(given)));
    const over = (at: Stations, kind?: "max" | "min"): Expr =>
      new Reduction(at, kind).of(this.at(at, operand));
    const integral = (at: Stations): Expr => new Reduction(at).of(multiply(at.weights, this.at(at, operand)));
    if (wall) return divide(sum(space.along(wall).map(integral)), space.along(wall).length);
    if (name === "min" || name === "max") return over(space.nodes, name);
    if (name === "at") return over(space.around(place.map((x) => (x.kind === "constant" ? x.value : NaN))));
    if (name === "first")
      return over(space.around(space.mesh.axes.map((_, axis) => space.cells.corner(0, 0, axis))));
    const volume =
      space.cells.measures.reduce((total, _, cell) => total + space.massOf(cell), 0) * space.basis.size;
    return divide(integral(space.cells), name === "mean" ? volume : 1);
  }
}
