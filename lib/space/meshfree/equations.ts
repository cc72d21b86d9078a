import { type BalanceLaw, type Term, totalFlux, withTerms } from "../../equation/balance.js";
import { boundaryConditions } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import { add, type Expr, hasRole, multiply, select, sum, variable, ZERO } from "../../equation/expression.js";
import { flowOf, withPressure } from "../../equation/flow.js";
import type { Scope } from "../../equation/scope.js";
import { fieldOf } from "../../equation/statements.js";
import { weighedTerms } from "../../equation/terms.js";
import { nodesOf } from "../../equation/traverse.js";
import { type Axis, joinedWalls } from "../../mesh/grid.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import { expandedRate } from "../collocation/walls.js";
import { flowFieldsOf } from "../flow.js";
import { checkConditionCount } from "../grid/support.js";
import type { Evaluator, Program } from "../linked/evaluator.js";
import { frozen } from "../linked/links.js";
import { AT_REST, type Form, type LinkedEquations, type Row } from "../linked/system.js";
import type { FlowFields, Vector } from "../system.js";
import { type Closing, WallConditions } from "./conditions.js";
import { Lowering } from "./lowering.js";
import { type Motion, velocityOf } from "./motion.js";
import type { Operators } from "./operators.js";
import { latticeOf } from "./remeshing.js";
import type { Places } from "./samples.js";
import { driftDamping, pressureDamping } from "./stabilization.js";
import { FieldWalls } from "./walls.js";

/** The conditions of each wall, by its name. */
function closingsOf(
  scope: Scope,
  laws: readonly BalanceLaw[],
  { cloud, scheme }: Operators,
): [string, Closing[]][] {
  const { axes, walls } = cloud;
  const uneven = latticeOf(cloud)
    ? undefined
    : { velocity: scheme.move ? velocityOf(scope, scheme.move) : [] };
  const stated = boundaryConditions(scope, laws, [...walls.keys()], joinedWalls(axes));
  checkConditionCount(laws, axes, stated.values());
  return [...walls].map(([name, { normals }]) => {
    const across = scope.axes.filter((_, k) => normals[k].some((part) => Math.abs(part) > 1e-9));
    return [
      name,
      new WallConditions(scope, laws, name, across, stated.get(name) ?? new Map(), uneven).closings(),
    ];
  });
}

/** A model's equations at the points of a cloud. On a wall, the condition takes the place of the equation. */
export class PointEquations implements LinkedEquations {
  readonly axes: readonly Axis[];
  readonly expressions: readonly Expr[];
  readonly volumes: Float64Array;
  readonly slack: number;
  readonly isLimited = false;
  readonly hasImplicitWalls: boolean;
  readonly flow?: FlowFields;
  motion?: Motion;
  private readonly closings: Closing[];
  private readonly walls: FieldWalls[];
  /** Reads the fields with the values that their walls impose. */
  private readonly lowering: Lowering;
  private readonly imposed: { fields: number[]; program: Program };

  /**
   * @param laws As the points see them.
   * @param stated As they were written.
   * @param plain Reads the fields as they are stored.
   */
  constructor(
    readonly scope: Scope,
    readonly laws: readonly BalanceLaw[],
    private readonly stated: readonly BalanceLaw[],
    private readonly operators: Operators,
    places: Places,
    plain: Lowering,
    private readonly evaluator: Evaluator,
  ) {
    const { cloud, count } = operators;
    const byWall = closingsOf(scope, stated, operators);
    this.axes = cloud.axes;
    this.closings = byWall.flatMap(([, closings]) => closings);
    this.expressions = [
      ...laws.map(({ written }) => written),
      ...this.closings.map(({ residual }) => residual),
    ];
    this.volumes = cloud.weights.map((_, point) => places.points.weightAt(point));
    this.slack = balanceSlack(stated, cloud.axes);
    this.walls = laws.map(({ field }) => {
      const own = byWall.flatMap(([name, closings]) =>
        closings.flatMap((closing) => (closing.field === field ? [[name, closing] as const] : [])),
      );
      return new FieldWalls(field, new Map(own), operators, plain);
    });
    const fields = laws.flatMap(({ mass }, k) =>
      mass !== ZERO && this.walls[k].imposed && this.walls[k].holds !== ZERO ? k : [],
    );
    const values = new Map(fields.map((k) => [fieldOf(laws[k].field), this.walls[k].imposed as Expr]));
    this.imposed = {
      fields,
      program: evaluator.program([...values.values()].map((value) => [value, count])),
    };
    this.lowering = new Lowering(operators, places, laws, (field) => values.get(field) ?? field);
    this.hasImplicitWalls = laws.some(({ mass }, k) => mass !== ZERO && !this.walls[k].imposed);
    const flow = flowFieldsOf(laws, cloud.axes);
    this.flow = flow && { ...flow, outflow: this.outflowMeasure(flow, plain) };
  }

  get remesh(): Motion["remesh"] | undefined {
    return this.motion?.remesh;
  }

  /** The scheme loses some fluid everywhere, so the walls' balance is measured on them. */
  private outflowMeasure({ velocities, pressure }: FlowFields, plain: Lowering): FlowFields["outflow"] {
    const [{ evaluator, laws, axes }, { rim }] = [this, this.operators];
    const across = sum(
      axes.map(({ name }, k) => multiply(variable("normal", name), fieldOf(laws[velocities[k]].field))),
    );
    const program = evaluator.program([[plain.onRim(across), rim.points.length]]);
    const volume = this.volumes.reduce((a, b) => a + b);
    const hasSource = nodesOf([laws[pressure].source], ({ kind }) => kind !== "derivative").some(
      (node) => node.kind === "variable" || (node.kind === "constant" && node !== ZERO),
    );
    if (hasSource || !this.isFloating(pressure)) return () => 0;
    return (vector, t) => {
      evaluator.bind(vector, t);
      program.run();
      return program.results[0].reduce((total, speed, k) => total + speed * rim.areas[k], 0) / volume;
    };
  }

  insideOf(field: number): Float64Array {
    return this.walls[field].inside;
  }

  /** The rate of a field off the walls, or the residual of its constraint. */
  private rateOf(whole: BalanceLaw, field: number, isImpulse: boolean): Expr {
    const { scope, axes, lowering, stated } = this;
    const flow = whole.flow && flowOf(stated);
    const damping = flow
      ? pressureDamping(stated, flow, scope, axes, isImpulse)
      : multiply(-1, field < stated.length ? driftDamping(stated[field], whole, scope, axes) : ZERO);
    const { operators } = this;
    const degree = operators.scheme.order - Number(flow !== undefined);
    const ripples = operators.ripples(
      lowering.inside(fieldOf(whole.field)),
      degree,
      frozen(lowering.inside(damping)),
    );
    const own = lowering.inside(expandedRate(whole, scope));
    // On a wall the velocity is given, and the pressure only continues smoothly.
    return add(flow ? select(operators.isFree, own, 0) : own, ripples);
  }

  rows(form: Form, weigh: (term: Term) => number, lag: (reaction: Term, law: BalanceLaw) => Expr): Row[] {
    const isImpulse = form === "constraints" && (this.flow?.isProjected ?? false);
    return this.laws.map((law, field) => {
      const { holds, residual, imposed } = this.walls[field];
      const isAlgebraic = law.mass === ZERO;
      const isLeft =
        form === "rates" ? isAlgebraic : form === "constraints" && !isAlgebraic && imposed && !law.push;
      if (isLeft) return AT_REST;
      const terms = isAlgebraic ? law.terms : form === "constraints" ? [] : weighedTerms(law, weigh, lag);
      const part = withTerms(law, terms, this.axes.length);
      const rate = this.rateOf(form === "rates" ? part : withPressure(part, this.scope), field, isImpulse);
      return {
        rate: select(holds, form === "rates" ? ZERO : residual, rate),
        mass: isAlgebraic ? ZERO : select(holds, 0, 1),
      };
    });
  }

  isFloating(field: number): boolean {
    const { stated, scope } = this;
    const law = stated[field];
    if (law?.mass !== ZERO || isAnchored(law, stated, scope.axes)) return false;
    const outflows = (residual: Expr): Expr[] =>
      nodesOf([residual]).flatMap((node) =>
        hasRole(node, "flux") ? stated[scope.fields.indexOf(node.name)].fluxes.map(totalFlux) : [],
      );
    const feelsLevel = ({ residual, field: closed }: Closing): boolean =>
      (closed === law.field || law.flow !== undefined) &&
      [residual, ...outflows(residual)].some(
        (expr) => partial(expandDerivatives(expr), fieldOf(law.field)) !== ZERO,
      );
    return !this.closings.some(feelsLevel);
  }

  keepsSigns(): boolean {
    return false;
  }

  constrain(vector: Vector, t: number): void {
    const [{ fields, program }, { evaluator }] = [this.imposed, this];
    evaluator.bind(vector, t);
    program.run();
    fields.forEach((field, k) => evaluator.vectors.valuesOf(vector, field).set(program.results[k]));
  }
}
