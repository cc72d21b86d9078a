import { along, atIndex, kernelNode, load, type Pass, scalarAt } from "../../compile/ir.js";
import { type BalanceLaw, cofactor, differentiates, type Term, totalFlux } from "../../equation/balance.js";
import {
  add,
  dependsOnState,
  derivative,
  divide,
  type Expr,
  isUniform,
  select,
  subtract,
  sum,
  Trait,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, nodesOf } from "../../equation/traverse.js";
import type { Transport } from "../system.js";
import type { GridSetting } from "./right-side.js";
import { prerequisites } from "./schedule.js";

const OTHER_SCHEMES = "crankNicolson(), bdf(), imex() and the explicit schemes can.";

/** A law as u_t + div(u w) = Σ kappa u_xx + source. */
interface Coefficients {
  readonly source: Expr;
  /** By axis: the flux that does not hold u. Its divergence is one more source. */
  readonly flow: readonly Expr[];
  readonly velocity: readonly Expr[];
  readonly diffusivity: readonly Expr[];
}

/** Reads the coefficients off a law, and refuses every term that is none of them. */
function coefficientsOf(law: BalanceLaw, { stencils }: GridSetting): Coefficients {
  const { scope, layout } = stencils;
  const { field, mass, span } = law;
  const own = variable("field", field);
  const refuse = (what: string, term?: Term): never => {
    const message = `characteristics() cannot handle ${what}. ${OTHER_SCHEMES}`;
    if (term) scope.refuseAny(law.written, span, (node) => node === term.written, message);
    throw errorAt(span, message);
  };
  if (mass === ZERO) refuse(`${field} as a carried field, since it has no time derivative`);
  if (!isUniform(mass)) refuse(`a factor on dt(${field}) that varies in space`);
  const flow = scope.axes.map(() => ZERO);
  const velocity = scope.axes.map(() => ZERO);
  const diffusivity = scope.axes.map(() => ZERO);
  for (const term of law.terms) {
    const { slot, expr, axis = 0 } = term;
    if (slot === "diffusive") {
      const factor = cofactor(expr, derivative(own, scope.axes[axis]));
      if (factor && isUniform(factor)) diffusivity[axis] = subtract(diffusivity[axis], factor);
      else refuse(`diffusion of ${field} other than a uniform coefficient times a second derivative`, term);
    } else if (slot === "drift") {
      const speed = cofactor(expr, own);
      if (speed) velocity[axis] = add(velocity[axis], speed);
      else if (!contains(expr, own)) flow[axis] = add(flow[axis], expr);
      else refuse(`a flux of ${field} that is not proportional to ${field}`, term);
    } else if (slot === "velocity") {
      // Only here do w u_x and (w u)_x mean the same, walls included.
      if (isUniform(expr) && layout.points.axes[axis].periodic) velocity[axis] = add(velocity[axis], expr);
      else refuse(`advection of ${field} that is not written as div(${field}*w)`, term);
    } else if (slot === "unbalanced" || differentiates(expr, own))
      refuse(`a derivative of ${field} that is no divergence, or has a factor that varies in space`, term);
  }
  return {
    source: divide(law.source, mass),
    flow: flow.map((flux) => divide(flux, mass)),
    velocity: velocity.map((speed) => divide(speed, mass)),
    diffusivity: diffusivity.map((factor) => divide(factor, mass)),
  };
}

/** Refuses a wall that is not known to keep a field in. */
function checkWalls(law: BalanceLaw, { walls }: GridSetting): void {
  for (const wall of walls) {
    const { flux, isValue } = wall.closureOf(law.field);
    if (!isValue && (flux ?? wall.sample(totalFlux(law.fluxes[wall.axis]))) === ZERO) continue;
    throw errorAt(
      law.span,
      `characteristics() needs walls that are closed or periodic, and the condition on ${wall.name} may let ${law.field} through. State "flux(${law.field}) = 0" there, or use another scheme: ${OTHER_SCHEMES}`,
    );
  }
}

/** Whether the walls of a field may read some other fields. */
function wallsRead(field: string, others: readonly number[], { walls, ghosts }: GridSetting): boolean {
  const exprs = walls.flatMap((wall) => {
    const { value, slope, flux = ZERO } = wall.closureOf(field);
    return [value, slope, flux];
  });
  return nodesOf(exprs).some((node) => {
    const loaded = ghosts.stateLoad(node);
    // Any other load that changes with the state is a reduction, which may be over any field.
    return loaded ? others.includes(loaded.field) : kernelNode(node)?.type === "load" && dependsOnState(node);
  });
}

/** Some fields of a cell-centred Cartesian grid as carried densities. */
export function gridTransport(
  setting: GridSetting,
  laws: readonly BalanceLaw[],
  fields: readonly number[],
): Transport {
  const { stencils, ghosts } = setting;
  const { layout, machine } = stencils;
  const { heap, points, box } = layout;
  const coefficients = fields.map((field) => coefficientsOf(laws[field], setting));
  for (const field of fields) checkWalls(laws[field], setting);

  const places = coefficients.map(() => ({
    source: heap.allocate(layout.blockSize),
    velocity: points.axes.map(() => heap.allocate(layout.blockSize)),
    diffusivity: heap.view(heap.allocate(box.length), box.length),
  }));
  /** What crosses the low (-1) or high (1) face of a cell. */
  const across = (flux: Expr, axis: number, side: -1 | 1): Expr => {
    const value = stencils.sample(flux, along(axis, side));
    const { periodic, cells } = points.axes[axis];
    return periodic ? value : select(atIndex(axis, side < 0 ? 0 : cells - 1), 0, value);
  };
  const passes = coefficients.flatMap(({ source, flow, velocity, diffusivity }, k): Pass[] => {
    const block = (address: number): Expr => load(layout.block(address, Trait.state));
    const onFaces = velocity.map((speed, axis) => ({
      target: block(places[k].velocity[axis]),
      value: across(speed, axis, -1),
    }));
    const inflows = flow.map((flux, axis) =>
      divide(subtract(across(flux, axis, -1), across(flux, axis, 1)), stencils.spacing(axis)),
    );
    const gain = sum([stencils.sample(source), ...inflows]);
    const uniform = diffusivity.map((factor, axis) => ({
      target: scalarAt(places[k].diffusivity.byteOffset + 8 * axis, Trait.state),
      value: stencils.sample(factor),
    }));
    return [
      { box, stores: [{ target: block(places[k].source), value: gain }, ...onFaces] },
      { box: box.map(() => [0, 1]), stores: uniform },
    ];
  });
  const fill = machine.compile([...prerequisites(passes, [], ghosts, stencils.producers), passes]);

  const rest = laws.filter((_, field) => !fields.includes(field));
  const read = nodesOf([
    ...coefficients.flatMap(({ source, flow, velocity, diffusivity }) => [
      source,
      ...flow,
      ...velocity,
      ...diffusivity,
    ]),
    ...rest.flatMap(({ mass, terms }) => [mass, ...terms.map(({ expr }) => expr)]),
  ]);
  const isRead = (field: number): boolean => read.includes(variable("field", laws[field].field));
  const unpack = (address: number, field: number, into: Float64Array): void =>
    layout.interleave(address, field, into, 0, 1, false);
  return {
    axes: points.axes,
    feedsBack: fields.some(isRead) || rest.some(({ field }) => wallsRead(field, fields, setting)),
    sample(vector, t, into) {
      machine.vectors[0] = vector;
      machine.scalars[0] = t;
      fill();
      places.forEach(({ source, velocity, diffusivity }, k) => {
        unpack(vector, fields[k], into[k].values);
        unpack(source, 0, into[k].source);
        velocity.forEach((address, axis) => unpack(address, 0, into[k].velocity[axis]));
        into[k].diffusivity.set(diffusivity);
      });
    },
    write: (vector, values) =>
      fields.forEach((field, k) => layout.interleave(vector, field, values[k], 0, 1, true)),
  };
}
