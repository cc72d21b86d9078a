import { InputError } from "../../common/errors.js";
import { along, index, shift } from "../../compile/ir.js";
import {
  add,
  apply,
  dependsOnState,
  divide,
  type Expr,
  hasRole,
  lift,
  multiply,
  nonlocal,
  select,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import { boundaryOf, isDirac } from "../../equation/places.js";
import { nodesOf } from "../../equation/traverse.js";
import { openBit } from "../../mesh/mask.js";
import { type Place, Stencils } from "../grid/stencils.js";
import { slopeOf } from "../grid/wall.js";
import type { MaskedLayout } from "./layout.js";
import type { FaceClosure, FaceWall } from "./walls.js";

/** Central differences that stop at closed faces. */
export class MaskedStencils extends Stencils {
  declare readonly layout: MaskedLayout;
  /** In each direction, the mask's own wall and then that of the box, if there is one. */
  readonly walls: FaceWall[] = [];
  /** What a field's equation carries out through a unit of a closed face. It is known once the walls are closed. */
  outflowThrough?: (wall: FaceWall, field: string) => Expr;
  private readonly totals = new Map<Expr, Expr>();

  /** Whether the neighbour in a direction is kept. */
  isOpen(axis: number, sign: number): Expr {
    return this.layout.has(openBit(axis, sign));
  }

  /** A value on the face in a direction: one formula if it is open, and else that of its wall. */
  onFace(axis: number, sign: number, open: Expr, closed: (wall: FaceWall) => Expr): Expr {
    const [own, box] = this.walls.filter((wall) => wall.axis === axis && wall.sign === sign).map(closed);
    const isOuter = apply("equal", index(axis), sign < 0 ? 0 : this.layout.points.shape[axis] - 1);
    return select(this.isOpen(axis, sign), open, box && box !== own ? select(isOuter, box, own) : own);
  }

  /** What is no unknown on a closed face: coordinates have their own value there, and given fields that of the cell. */
  givenOnFace(node: Expr, axis: number, sign: number): Expr {
    return this.sample(this.prepare(node), hasRole(node, "axis") ? along(axis, sign) : []);
  }

  /** The outward slope on a closed face, as that across the opposite one. */
  slopeFromInside(expr: Expr, axis: number, sign: number): Expr {
    const change = subtract(this.sample(expr), this.sample(expr, along(axis, -2 * sign)));
    return select(this.isOpen(axis, -sign), multiply(change, 1 / this.spacing(axis)), 0);
  }

  override weight(axis: number): Expr {
    return lift(this.spacing(axis));
  }

  protected override sampleNode(node: Expr, place: Place): Expr | undefined {
    if (isDirac(node))
      throw new InputError("A masked grid has no point sources. Use a narrow bump in place of dirac().");
    if (node.kind === "nonlocal") return this.total(node) ?? super.sampleNode(node, place);
    if (node.kind !== "derivative") return super.sampleNode(node, place);
    const axis = this.scope.axes.indexOf(node.along);
    const [operand] = node.args;
    const between = place.findIndex((halves) => halves % 2 !== 0);
    if (between >= 0) {
      const [behind, ahead] = [-1, 1].map((side) =>
        this.sample(between === axis ? operand : node, along(between, side, place)),
      );
      return between === axis
        ? multiply(subtract(ahead, behind), 1 / this.spacing(axis))
        : multiply(0.5, add(behind, ahead));
    }
    const [low, high] = [-1, 1].map((sign) =>
      this.onFace(axis, sign, this.sample(operand, along(axis, sign)), (wall) =>
        wall.sample(operand, (part) => {
          if (!hasRole(part, "field") && !hasRole(part, "data")) return undefined;
          const slope =
            (hasRole(part, "field") && wall.closures.get(part.name)?.slope) ||
            this.slopeFromInside(part, axis, sign);
          return add(this.sample(part), multiply(slope, this.spacing(axis) / 2));
        }),
      ),
    );
    const here = multiply(subtract(high, low), 1 / this.spacing(axis));
    return place.reduce((value, halves, k) => shift(value, k, halves / 2), here);
  }

  /** The reductions that a whole grid takes over part of its box. */
  private total(node: Expr & { kind: "nonlocal" }): Expr | undefined {
    if (node.name === "first") return this.sample(nonlocal("mean", node.args[0]));
    const name = boundaryOf(node);
    if (!name && node.name !== "at") {
      if (node.args.length === 1) return undefined;
      throw new InputError("A masked grid takes integrals only over all its cells, or over a boundary.");
    }
    if (!this.totals.has(node)) {
      const value = name
        ? this.overBoundary(node.args[0], name)
        : this.atPoint(node.args[0], node.args.slice(1));
      this.totals.set(node, this.produce(this.layout.box, value, "sum"));
    }
    return this.totals.get(node);
  }

  /** For each kept cell around a point: its weight, then its indices. Only the main thread has all of a split mask. */
  private cellsAround(point: readonly number[]): Float64Array[] {
    const { heap, kept } = this.layout;
    const [count, width] = [2 ** point.length, 1 + point.length];
    const address = heap.named(`mask around ${point}`, count * width, (start) => {
      const cells = kept.whole
        .around(point)
        .flatMap(({ slot, weight }) => [
          weight,
          ...point.map((_, axis) => kept.whole.packing.indexOf(slot, axis)),
        ]);
      heap.view(start, cells.length).set(cells);
    });
    return Array.from({ length: count }, (_, k) => heap.view(address + 8 * width * k, width)).filter(
      ([weight]) => weight,
    );
  }

  private atPoint(operand: Expr, coordinates: readonly Expr[]): Expr {
    const value = this.sample(this.prepare(operand));
    return sum(
      this.cellsAround(coordinates.map((x) => (x.kind === "constant" ? x.value : NaN))).map(
        ([weight, ...cell]) => {
          const tests = cell.map((i, axis) => apply("equal", index(axis), i));
          return select(
            tests.reduce((a, b) => apply("and", a, b)),
            multiply(weight, value),
            0,
          );
        },
      ),
    );
  }

  private overBoundary(operand: Expr, name: string): Expr {
    const { outflowThrough } = this;
    if (!outflowThrough && dependsOnState(operand))
      throw new InputError(
        "On a masked grid, a condition cannot hold an integral over a boundary. Give that to a uniform unknown.",
      );
    const integrand = (wall: FaceWall): Expr => {
      const framed = wall.framed(operand);
      const slant = wall.slant;
      if (nodesOf([framed]).some((node) => hasRole(node, "normal")))
        throw new InputError(`The normal of a mask's wall can stand only in dn() and flux().`);
      // Slopes and outflows are known for a unit of the face, not of the wall.
      const perWall = (value: Expr): Expr => divide(value, apply("max", slant, 1e-30));
      const value = wall.sample(framed, (node) => {
        if (hasRole(node, "flux")) return perWall(outflowThrough?.(wall, node.name) ?? ZERO);
        const field = this.scope.fields.find((other) => slopeOf(other) === node);
        return field ? perWall((wall.closures.get(field) as FaceClosure).slope) : undefined;
      });
      return multiply(
        multiply(value, apply("max", slant, 1e-30)),
        this.layout.kept.weightAt() / this.spacing(wall.axis),
      );
    };
    return sum(
      this.walls
        .filter((wall) => wall.name === name)
        .map(({ axis, sign }) =>
          this.onFace(axis, sign, ZERO, (wall) => (wall.name === name ? integrand(wall) : ZERO)),
        ),
    );
  }
}
