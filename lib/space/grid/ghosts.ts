import { range } from "../../algebra/weights.js";
import {
  along,
  atIndex,
  axesOf,
  type Box,
  kernelNode,
  load,
  type Pass,
  type Phase,
  shift,
  valuesOf,
  withRange,
} from "../../compile/ir.js";
import { peelFully } from "../../compile/peel.js";
import { InputError } from "../../common/errors.js";
import { type Expr, select, variable } from "../../equation/expression.js";
import { nodesOf, rewriter } from "../../equation/traverse.js";
import type { Closure } from "./closure.js";
import type { Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

type Variable = Expr & { kind: "variable" };

/** How far beyond the points a field is read: layers along each axis, and whether past two ends at once. */
interface Reach {
  readonly layers: number[];
  corners: boolean;
}

/** Fills the padding around the points from the boundary conditions. */
export class Ghosts {
  private readonly fields: Variable[];

  constructor(
    private readonly stencils: Stencils,
    private readonly walls: readonly Wall[],
  ) {
    this.fields = stencils.scope.fields.map((name) => variable("field", name) as Variable);
  }

  /** The field whose value in the state a node loads, and at what offset. */
  stateLoad(node: Expr): { field: number; offset: readonly number[] } | undefined {
    const meaning = kernelNode(node);
    if (meaning?.type !== "load" || meaning.array.slot !== 0) return undefined;
    const field = this.fields.findIndex(
      (candidate) => this.stencils.arrayOf(candidate).address === meaning.array.address,
    );
    return { field, offset: meaning.offset };
  }

  /** The phases that fill exactly the ghosts that some passes read. */
  neededBy(passes: readonly Pass[]): Phase[] {
    const { shape } = this.stencils.layout.points;
    const reaches = this.fields.map((): Reach => ({ layers: shape.map(() => 0), corners: false }));
    for (const pass of passes.flatMap(peelFully)) {
      for (const { field, offset } of nodesOf(valuesOf([pass])).flatMap(
        (node) => this.stateLoad(node) ?? [],
      )) {
        const beyond = pass.box.map(([from, to], axis) =>
          Math.max(0, -from - offset[axis], to + offset[axis] - shape[axis]),
        );
        const reach = reaches[field];
        beyond.forEach((layers, axis) => (reach.layers[axis] = Math.max(reach.layers[axis], layers)));
        reach.corners ||= beyond.filter((layers) => layers > 0).length > 1;
      }
    }
    return mergePhases(
      this.fields.map((field, k) => this.fill(field, reaches[k], (wall) => wall.closureOf(field.name))),
    );
  }

  /** The phases that continue a given field smoothly past the walls, or flat if it is noise. */
  forData(name: string, degree: number): Phase[] {
    const { ghosts, points } = this.stencils.layout;
    const node = variable("data", name) as Variable;
    return this.fill(node, { layers: points.shape.map(() => ghosts), corners: true }, (wall) =>
      wall.closerFor(node).extrapolated(false, degree),
    );
  }

  /** Replaces loads of ghosts by their formulas, so that derivatives with respect to the state see the walls. */
  inline(expr: Expr): Expr {
    return rewriter((node) => {
      const { field = -1, offset = [] } = this.stateLoad(node) ?? {};
      const axis = offset.findIndex((steps) => steps !== 0);
      const wall = this.walls.find(
        (candidate) => candidate.axis === axis && candidate.sign === Math.sign(offset[axis]),
      );
      if (!wall || offset.some((steps, k) => steps !== 0 && k !== axis)) return undefined;
      const distance = Math.abs(offset[axis]);
      return range(0, distance - 1).reduce((otherwise, inset) => {
        const ghost = shift(
          wall.closureOf(this.fields[field].name).ghost(distance - inset),
          axis,
          wall.sign * inset,
        );
        return select(atIndex(axis, wall.index - wall.sign * inset), ghost, otherwise);
      }, node);
    })(expr);
  }

  private fill(node: Variable, { layers, corners }: Reach, closureAt: (wall: Wall) => Closure): Phase[] {
    const { layout } = this.stencils;
    const { axes, shape } = layout.points;
    if (Math.max(...layers) > layout.ghosts)
      throw new InputError("This derivative is of too high an order for the scheme's stencils.");
    const array = this.stencils.arrayOf(node);
    const phases: Pass[][] = [];
    // Periodic axes come last, so that their copies carry the other axes' ghosts into the corners.
    const order = axes
      .map((_, axis) => axis)
      .sort((a, b) => Number(axes[a].periodic) - Number(axes[b].periodic));
    let filled: Box = layout.box;
    /** The walls so far whose conditions hold beyond their ends too, each as what fills its ghosts over a box. */
    const endless: { axis: number; over: (box: Box) => Pass }[] = [];
    for (const axis of order.filter((k) => layers[k] > 0)) {
      const [passes, mended]: Pass[][] = [[], []];
      const layerOf = (box: Box, sign: number, ghost: (layer: number) => Expr): Pass => ({
        box: withRange(box, axis, sign < 0 ? 0 : shape[axis] - 1, sign < 0 ? 1 : shape[axis]),
        stores: range(1, layers[axis]).map((layer) => ({
          target: load(array, along(axis, sign * layer)),
          value: ghost(layer),
        })),
      });
      for (const sign of axes[axis].periodic ? [-1, 1] : []) {
        passes.push(
          layerOf(filled, sign, (layer) =>
            load(array, along(axis, sign * (((layer - 1) % shape[axis]) + 1 - shape[axis]))),
          ),
        );
      }
      for (const wall of this.walls.filter((candidate) => candidate.axis === axis)) {
        const { ghost } = closureAt(wall);
        // A condition that varies along the wall, or reads other fields, has no meaning beyond the wall's ends.
        const isLocal = nodesOf([ghost(1)]).every((part) => {
          const meaning = kernelNode(part);
          return (
            !meaning ||
            axesOf(part) === 0 ||
            (meaning.type === "load" && meaning.array.address === array.address)
          );
        });
        if (isLocal) {
          passes.push(layerOf(filled, wall.sign, ghost));
          endless.push({ axis, over: (box) => layerOf(box, wall.sign, ghost) });
        } else {
          // A stream function must keep its value into the corner, or the corner's cell would have a divergence.
          const from = wall.sign < 0 ? -layers[axis] : shape[axis];
          const beyond = withRange(layout.box, axis, from, from + layers[axis]);
          mended.push(...endless.filter((other) => other.axis !== axis).map(({ over }) => over(beyond)));
          const rims = rimsOf(filled, layout.box);
          passes.push(
            layerOf(layout.box, wall.sign, ghost),
            ...rims.map((rim) => layerOf(rim, wall.sign, wall.closerFor(node).extrapolated().ghost)),
          );
        }
      }
      phases[corners ? phases.length : 0] = [...(corners ? [] : (phases[0] ?? [])), ...passes];
      if (corners && mended.length > 0) phases.push(mended);
      if (corners) filled = withRange(filled, axis, -layers[axis], shape[axis] + layers[axis]);
    }
    return phases;
  }
}

/** The boxes that make up `outer` without `inner`. */
function rimsOf(outer: Box, inner: Box): Box[] {
  return outer.flatMap(([from, to], axis) => {
    const rest = outer.map((range, k) => (k < axis ? inner[k] : range));
    return from === inner[axis][0]
      ? []
      : [withRange(rest, axis, from, inner[axis][0]), withRange(rest, axis, inner[axis][1], to)];
  });
}

/** Runs independent lists of phases side by side. Passes over one box become one loop. */
export function mergePhases(lists: readonly (readonly Phase[])[]): Phase[] {
  return range(0, Math.max(0, ...lists.map((list) => list.length)) - 1).map((position) => {
    const byBox = new Map<string, Pass>();
    for (const { box, stores } of lists.flatMap((list) => list[position] ?? [])) {
      byBox.set(box.join(), { box, stores: [...(byBox.get(box.join())?.stores ?? []), ...stores] });
    }
    return [...byBox.values()];
  });
}
