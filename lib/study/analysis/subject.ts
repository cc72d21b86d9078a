// What is analysed: a model, the state that it is linearised about, and its schemes.
import type { ComplexNumber } from "../../algebra/pencil.js";
import { InputError, listOf } from "../../common/errors.js";
import { entriesOf, oneOf } from "../../common/options.js";
import { partial } from "../../equation/differentiate.js";
import { dependsOnState, type Expr, TIME } from "../../equation/expression.js";
import {
  checkModel,
  type FieldSource,
  type Model,
  type ModelOptions,
  readFieldSource,
} from "../../equation/model.js";
import { balanceLaws } from "../../equation/problem.js";
import { Scope } from "../../equation/scope.js";
import { nodesOf } from "../../equation/traverse.js";
import { type AnyMesh, checkMesh, domainOf, scopeOn } from "../../mesh/domain.js";
import { Network } from "../../mesh/network.js";
import { Simulation } from "../../simulation/simulation.js";
import type { SpaceScheme } from "../../space/discretization.js";
import type { TimeScheme } from "../../time/stepper.js";
import { ratesOf } from "../dispersion.js";
import { type LinearTerm, UniformState } from "../uniform-state.js";

/** The schemes to analyse, and the state to do it about. */
export interface SchemeOptions {
  /** The space scheme. Default: as in `simulate`. */
  space?: SpaceScheme;
  /** The time scheme: a built-in one, or a `differenceScheme`. */
  time: TimeScheme;
  /** For a nonlinear model: the state to linearise about, with a value for each unknown as in `initial`. */
  state?: ModelOptions["initial"];
}

/** The slopes of some expressions by all that they hold of the state, inside derivatives and integrals too. */
function slopesOf(exprs: readonly Expr[]): Expr[] {
  return exprs.flatMap((expr) =>
    nodesOf([expr], (node) => node.kind === "operation")
      .filter((node) => node.kind !== "operation" && dependsOnState(node))
      .flatMap((leaf) => {
        const isExtreme = leaf.kind === "nonlocal" && ["min", "max"].includes(leaf.name);
        return [partial(expr, leaf), ...(isExtreme ? [leaf] : slopesOf(leaf.args))];
      }),
  );
}

/** A model under its schemes, with the state as its start. */
export class Subject {
  readonly model: Model;
  readonly simulation: Simulation;
  readonly isLinear: boolean;

  /** @param caller The function that the user called. */
  constructor(
    readonly caller: string,
    readonly mesh: AnyMesh,
    model: Model,
    readonly options: SchemeOptions,
  ) {
    if (!(mesh instanceof Network)) checkMesh(`The first argument of ${caller}`, mesh);
    checkModel(`The second argument of ${caller}`, model);
    const { space, time, state } = options;
    if (time === undefined)
      throw new InputError(
        `${caller} needs the time scheme to analyse, as in time: forwardEuler({ dt: 0.01 }).`,
      );
    const scope = scopeOn(model.text, domainOf(mesh));
    const stated = entriesOf("state", state).map(([name, value]): [string, FieldSource] => [
      oneOf("Each name in state", name, scope.unknowns),
      readFieldSource(`state.${name}`, value, scope.hasComponents(name)),
    ]);
    const missing = scope.unknowns.filter((name) => state && !(name in state));
    if (missing.length > 0)
      throw new InputError(
        `state has no value for ${listOf(missing)}. Give each unknown one, as in state: { ${missing[0]}: 1 }.`,
      );
    const laws = balanceLaws(scope, false);
    const slopes = slopesOf(laws.map(({ written }) => written));
    const names = scope.unknowns
      .flatMap((name) => ["", "_t", "_tt", "_ttt"].map((rate) => name + rate))
      .filter((name) => scope.fields.includes(scope.partsOf(name)[0]));
    const rest = names.map((name): [string, FieldSource] => [name, readFieldSource(name, 0)]);
    this.model = altered(model, { initialValues: new Map([...rest, ...stated]) });
    this.checkSlopes(slopes, scope);
    this.simulation = new Simulation(mesh, this.model, { space, time, threads: 1 }, caller);
    const withWalls = slopesOf(this.simulation.idleState().discretization.expressions);
    this.checkSlopes(withWalls, scope);
    this.isLinear = ![...slopes, ...withWalls].some(dependsOnState);
  }

  /** The schemes in words. */
  get schemes(): string {
    const { space, time } = this.simulation;
    return time.method === "difference" ? time.description : `${time.description}; ${space.description}`;
  }

  private checkSlopes(slopes: readonly Expr[], { unknowns }: Scope): void {
    if (nodesOf(slopes).includes(TIME))
      throw new InputError(
        `${this.caller} needs coefficients that do not change in time. Put a parameter in place of t.`,
      );
    if (this.options.state === undefined && slopes.some(dependsOnState))
      throw new InputError(
        `The model is nonlinear, so ${this.caller} needs a state to linearise about, as in state: { ${unknowns.map((name) => `${name}: 1`).join(", ")} }.`,
      );
  }
}

/** @internal A model with some of its parts replaced whole. */
export function altered(
  model: Model,
  parts: Partial<Pick<Model, "text" | "initialValues" | "parameterValues">>,
): Model {
  return Object.assign(Object.create(model) as Model, parts);
}

/** The equations themselves, linearised about a uniform state. */
export class ExactWaves {
  readonly scope: Scope;
  readonly rows: readonly (readonly LinearTerm[])[];
  private readonly flat: readonly (readonly LinearTerm[])[];

  /** Throws an `InputError` unless the state and the coefficients are the same everywhere. */
  constructor(model: Model, axes: readonly string[]) {
    this.scope = new Scope(model.text, axes);
    const refusal = new InputError(
      "Fourier modes need a state and coefficients that are the same everywhere, and no nonlocal term but mean().",
    );
    const values = this.scope.unknowns.map((name) => {
      const source = model.initialValues.get(name) as FieldSource;
      if ("syntax" in source) return [name, source.syntax.span.text];
      throw refusal;
    });
    if (
      [...model.text.parameters.values()].includes("field") ||
      [...model.text.kinds.values()].includes("uniform")
    )
      throw refusal;
    try {
      const state = new UniformState(model, this.scope, Object.fromEntries(values));
      [this.flat, this.rows] = [state.linearize(true, false), state.linearize(false, false)];
    } catch (error) {
      throw error instanceof InputError ? refusal : error;
    }
  }

  /** The rates λ of the disturbances exp(λ t + i k·x). */
  rates(k: readonly number[]): ComplexNumber[] {
    return ratesOf(k.some(Boolean) ? this.rows : this.flat, (axis) => k[this.scope.axes.indexOf(axis)] ?? 0);
  }
}
