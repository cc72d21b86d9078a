// What happens to waves at nodes. Where cells are many free paths wide, the half cell before a node holds back the flow
// as it would in a steady state, which is what gives the right diffusion through the node.
import { InputError } from "../../common/errors.js";
import {
  add,
  divide,
  type Expr,
  less,
  multiply,
  negate,
  select,
  subtract,
  ZERO,
} from "../../equation/expression.js";
import { mirrored } from "../../equation/mirror.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import { balanced, type Closure, fluxOf, othersIn, type Setting } from "./balance.js";
import type { Fade } from "./fade.js";
import type { Flow, Wave } from "./flows.js";
import { frozen } from "../linked/links.js";
import type { Lower, Lowering } from "./lowering.js";
import { byRule, OTHER_TRACES, solveTraces, TRACE } from "./rules.js";
import { fluxJacobian, quotient, speedsOf } from "./speeds.js";

/** A wave as it comes to the ends. */
export interface Arrival extends Wave {
  readonly fade: Fade;
  /** By field: the change across the end cell, towards the node. */
  readonly changes: readonly Expr[];
}

/** At the ends: the share of the half cell that is taken as steady, its friction, and the fields as they enter it. */
function halfCell(
  { layout }: Lowering,
  { flows, fade, changes }: Arrival,
): { share: Expr; friction: Expr; values: [Expr, Expr][] } {
  const { endCell } = layout;
  const share = subtract(1, endCell(fade.upwind));
  const reach = multiply(0.5, endCell(fade.upwind));
  return {
    share,
    friction: multiply(share, endCell(fade.friction)),
    values: flows.map(({ own }, k) => [own, add(endCell(own), multiply(reach, changes[k]))]),
  };
}

/** The closure of a density and its flux. The wave that enters an edge ties them, which leaves one condition for each end. */
export function twoWayClosure(setting: Setting, wave: Arrival): Closure {
  const { lowering, mirror } = setting;
  const { normal, ends } = lowering.layout;
  const { flows } = wave;
  const [density, current] = flows;
  const names = flows.map(({ law }) => law.field);
  const { rules, free } = setting.rules.take(({ field }) => names.includes(field));
  if (!mirror.has(names[1]) && (free.length > 0 || rules.some(({ atJunction }) => atJunction)))
    throw new InputError(
      `${names.join(" and ")} carry a wave together, and ${free[0] ?? "a junction"} needs to know which of them changes sign with the direction of x. Add that to the model, as in mirror: { ${names[1]}: "-${names[1]}" }.`,
    );
  const onCurrent = rules.find(
    ({ condition, atJunction }) => atJunction && contains(condition.residual, current.own),
  );
  if (onCurrent)
    throw errorAt(
      onCurrent.condition.span,
      `At a junction ${names[1]} has no one sign. Write the condition with flux(${names[0]}).`,
    );

  const { share, friction, values: inside } = halfCell(lowering, wave);
  const here = lowering.endsWith(new Map(inside));
  const [[a, b]] = fluxJacobian(flows).map((row) => row.map((entry) => frozen(here(entry))));
  const speed = frozen(here(speedsOf(flows).top));
  const rise = subtract(TRACE, here(density.own));
  const unhindered = negate(multiply(quotient(add(multiply(normal, speed), a), b), rise));
  const push = multiply(multiply(share, ends.width), lowering.endCells(divide(current.source, current.mass)));
  const gain = quotient(
    add(multiply(multiply(2, speed), unhindered), push),
    add(multiply(2, speed), friction),
  );
  const fluxes = [
    multiply(
      normal,
      add(here(density.carried), multiply(here(density.mass), add(multiply(a, rise), multiply(b, gain)))),
    ),
    subtract(
      multiply(normal, here(current.carried)),
      multiply(multiply(speed, here(current.mass)), unhindered),
    ),
  ];
  const values = new Map([[density.own, TRACE], [current.own, add(here(current.own), gain)], [fluxOf(current), fluxes[1]]]); // prettier-ignore
  const { trace, missOf } = balanced(
    setting,
    rules,
    [density.own, density],
    values,
    fluxes[0],
    here(density.own),
  );
  const solved = (expr: Expr): Expr => substitute(expr, [[TRACE, trace]]);
  const totals = [subtract(solved(fluxes[0]), missOf(false)), solved(fluxes[1])];
  const known = new Map([...values].map(([node, value]) => [node, solved(value)]));
  return {
    known: known.set(fluxOf(density), totals[0]),
    outflows: new Map(flows.map((flow, k) => [flow, { total: totals[k], carried: totals[k] }])),
  };
}

/** A field of a wave that runs one way. */
interface Beam {
  readonly flow: Flow;
  readonly wave: Arrival;
  /** 1 at the ends where it enters its edge. */
  readonly enters: Expr;
}

/**
 * The outward fluxes of a field and of its mirror image, if what arrives on one edge leaves in equal parts along the
 * others. Passing on fluxes rather than values keeps mass where the speeds differ from edge to edge.
 */
function passedOn(
  lowering: Lowering,
  here: Lower,
  { flow, wave, enters }: Beam,
  image: Flow,
  sign: number,
): Expr[] {
  const { layout, endCells } = lowering;
  const { normal, degree } = layout;
  const { share, friction } = halfCell(lowering, wave);
  const [own, other] = [flow.carried, multiply(sign, image.carried)];
  const arriving = multiply(normal, select(enters, here(other), here(own)));
  const lead = endCells(subtract(flow.source, multiply(sign, image.source)));
  const push = multiply(multiply(share, divide(layout.ends.width, 4)), select(enters, negate(lead), lead));
  const returned = select(less(1, degree), OTHER_TRACES, TRACE);
  const held = subtract(add(multiply(normal, endCells(add(own, other))), returned), TRACE);
  const resistance = quotient(friction, multiply(4, layout.endCell(wave.fade.speed)));
  const residual = add(subtract(add(arriving, push), TRACE), multiply(resistance, held));
  const leaving = friction === ZERO ? arriving : solveTraces(layout, residual, arriving, ZERO);
  // Where nothing is held back, round-off must not give an empty edge something to pass on.
  const out = select(resistance, leaving, arriving);
  const back = negate(layout.others(out));
  return [select(enters, back, out), multiply(sign, select(enters, out, back))];
}

/** The closure of all waves that run one way. A stated condition acts only where its field enters an edge. */
export function oneWayClosure(
  { lowering, rules: stated, mirror }: Setting,
  waves: readonly Arrival[],
): Closure {
  const { layout } = lowering;
  const { normal, endCell, innerCell } = layout;
  const here = lowering.endsWith(new Map(waves.flatMap((wave) => halfCell(lowering, wave).values)));
  const beams = waves.flatMap((wave) => {
    const { low, high } = speedsOf(wave.flows);
    const enters = frozen(less(multiply(normal, here(add(low, high))), 0));
    return wave.flows.map((flow) => ({
      flow,
      wave,
      enters,
      ...stated.take(({ field }) => field === flow.law.field),
    }));
  });
  // Stated conditions see the values at the node itself, which for wide cells are continued from inside.
  const arriving = new Map(
    beams.map(({ flow: { own }, wave }) => {
      const reach = multiply(0.5, halfCell(lowering, wave).share);
      return [own, add(here(own), multiply(reach, subtract(endCell(own), innerCell(own))))];
    }),
  );
  const arrived = lowering.endsWith(new Map(arriving));
  for (const { flow, enters } of beams)
    arriving.set(fluxOf(flow), select(enters, 0, multiply(normal, arrived(flow.carried))));
  const fromOthers = (node: Expr): Expr => {
    const lower = lowering.endsWith(arriving);
    return layout.others(lower(node), lower(mirrored(node, mirror)));
  };

  const known = new Map(
    beams.map(({ flow: { own }, enters }) => [own, select(enters, fromOthers(own), arrived(own))]),
  );
  for (const { flow, enters, rules } of beams.filter(({ rules }) => rules.length > 0)) {
    const values = new Map([...arriving, ...known]).set(flow.own, TRACE);
    values.set(fluxOf(flow), multiply(normal, lowering.endsWith(values)(flow.carried)));
    const lowered = (residual: Expr): Expr =>
      lowering.endsWith(new Map([...values, ...othersIn(residual, lowering, arriving, mirror)]))(residual);
    const usual = subtract(TRACE, known.get(flow.own) as Expr);
    const residual = byRule(rules, ({ condition }) => lowered(condition.residual), usual);
    known.set(
      flow.own,
      select(enters, solveTraces(layout, residual, arrived(flow.own), ZERO), arrived(flow.own)),
    );
  }

  const there = lowering.endsWith(new Map(known));
  const outflows = new Map<Flow, { total: Expr; carried: Expr }>();
  for (const beam of beams) {
    const { field, sign } = mirror.get(beam.flow.law.field) ?? { field: "", sign: 0 };
    const image = beams.find(({ flow }) => flow.law.field === field);
    if (!image)
      throw errorAt(
        beam.flow.law.span,
        `mirror turns ${beam.flow.law.field} into ${field}, which does not travel.`,
      );
    if (outflows.has(beam.flow)) continue;
    const usual = passedOn(lowering, here, beam, image.flow, sign);
    [beam, image].forEach(({ flow, rules }, k) => {
      const unstated = subtract(arriving.get(fluxOf(flow)) as Expr, fromOthers(fluxOf(flow)));
      const otherwise = byRule([image, beam][k].rules, () => unstated, usual[k]);
      const total = byRule(rules, () => multiply(normal, there(flow.carried)), otherwise);
      known.set(fluxOf(flow), total);
      outflows.set(flow, { total, carried: total });
    });
  }
  return { known, outflows };
}
