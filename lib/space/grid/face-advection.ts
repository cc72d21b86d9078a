// The advective form as a sum over faces, which equals the conservative form where the flow has no divergence.
import { along, atIndex, shift, withRange } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import {
  abs,
  dependsOnState,
  divide,
  type Expr,
  hasRole,
  isUniform,
  less,
  multiply,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { contains, localNodesOf, rewriter } from "../../equation/traverse.js";
import { areaAt, type Drift } from "./faces.js";
import type { RateContext } from "./method.js";
import type { Wall } from "./wall.js";

/** Whether some velocity holds a field's derivative across its own direction, as the curl of a stream function does. */
export function isStreamed({ velocity }: BalanceLaw, axes: readonly string[]): boolean {
  return velocity.some((speed, axis) =>
    localNodesOf(speed).some(
      (node) => node.kind === "derivative" && node.along !== axes[axis] && dependsOnState(node),
    ),
  );
}

/**
 * A drift on a face of a node's cell: the low one along an axis, or a wall. Another wall cuts that face in half, so a
 * derivative off that wall is taken over the part inside. A curl then has no divergence there either.
 */
export function onFaceOfNode(flux: Expr, face: number | Wall, { stencils, walls }: RateContext): Expr {
  const [axis, place] = typeof face === "number" ? [face, along(face, -1)] : [face.axis, face.place];
  return rewriter((node) => {
    if (node.kind === "operation") return undefined;
    const whole = typeof face === "number" ? stencils.sample(node, place) : face.sample(node);
    const [operand] = node.args;
    if (node.kind !== "derivative" || !hasRole(operand, "field") || whole === ZERO) return whole;
    return walls
      .filter((wall) => wall.axis !== axis && stencils.scope.axes[wall.axis] === node.along)
      .reduce((inner, wall) => {
        const half = stencils.sample(node, along(wall.axis, -wall.sign, place));
        return select(atIndex(wall.axis, wall.index), half, inner);
      }, whole);
  })(flux);
}

/** Along one axis: what the faces carry out, less what they would if they all had the point's own value. */
function alongAxis(axis: number, centre: Expr, speeds: Drift, flows: Drift, context: RateContext): Expr {
  const { stencils, walls, share } = context;
  const { box, points } = stencils.layout;
  const line = points.axes[axis];
  const ends = walls.filter((wall) => wall.axis === axis);
  const faces = withRange(box, axis, ends.length / 2, points.shape[axis] + 1 - ends.length / 2);
  const area = areaAt(line, stencils.sample(variable("axis", line.name), along(axis, -1)));
  const flow = share(multiply(area, flows.throughFace(axis)), faces);
  const speed = multiply(area, speeds.throughFace(axis));
  const [low, high] = [0, 1].map((side) =>
    subtract(shift(flow, axis, side), multiply(shift(speed, axis, side), centre)),
  );
  const perWidth = line.curvature ? divide(1, stencils.weight(axis)) : 1 / stencils.spacing(axis);
  const net = ends.reduce(
    (otherwise, wall) => {
      const [onWall, inner] = [speeds.throughWall(wall), wall.sign < 0 ? high : low];
      const excess = multiply(
        areaAt(line, wall.sign < 0 ? line.from : line.to),
        subtract(flows.throughWall(wall), multiply(onWall, centre)),
      );
      // A speed such as 1/x has no value on the wall, so the other face stands for both.
      const mayBeInfinite = !dependsOnState(onWall) && !isUniform(speed);
      const outer = mayBeInfinite ? select(less(abs(onWall), Infinity), excess, multiply(-1, inner)) : excess;
      const halves = points.centring === "nodes" && !line.curvature ? 2 : 1;
      return select(
        atIndex(axis, wall.index),
        multiply(halves * wall.sign, subtract(outer, inner)),
        otherwise,
      );
    },
    subtract(high, low),
  );
  return multiply(net, perWidth);
}

/**
 * velocity · grad(field) from a scheme's own face fluxes, and the law with the velocities that are left: those that
 * depend on the field.
 * @param driftIn How the scheme carries the drift of a law.
 */
export function overFaces(
  law: BalanceLaw,
  context: RateContext,
  driftIn: (law: BalanceLaw) => Drift,
): [advection: Expr, rest: BalanceLaw] {
  const own = variable("field", law.field);
  const isTaken = (speed: Expr): boolean => speed !== ZERO && !contains(speed, own);
  const [speeds, flows] = [1, own].map((carried) =>
    driftIn({
      ...law,
      fluxes: law.fluxes.map((flux, axis) => ({ ...flux, drift: multiply(law.velocity[axis], carried) })),
    }),
  );
  const centre = context.stencils.sample(own);
  return [
    sum(
      law.velocity.map((speed, axis) =>
        isTaken(speed) ? alongAxis(axis, centre, speeds, flows, context) : ZERO,
      ),
    ),
    { ...law, velocity: law.velocity.map((speed) => (isTaken(speed) ? ZERO : speed)) },
  ];
}
