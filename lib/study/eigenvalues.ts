import { SolverFailure } from "../algebra/sparse.js";
import { InputError, RunError } from "../common/errors.js";
import { checkOptions, finiteNumber, oneOf, optional, refuse, wholeNumber } from "../common/options.js";
import { dependsOnState, type Expr, variable } from "../equation/expression.js";
import { nodesOf } from "../equation/traverse.js";
import { Field } from "../simulation/field.js";
import { Simulation } from "../simulation/simulation.js";
import { Solution } from "../simulation/solution.js";
import type { State } from "../simulation/state.js";
import type { Samples } from "../space/discretization.js";
import { GridSamples } from "../space/grid/points.js";
import type { Vector } from "../space/system.js";
import { Arnoldi, type Mode } from "./arnoldi.js";
import { Resolvent } from "./resolvent.js";
import { StudyTable } from "./study-table.js";

const MOST_MODES = 60;

/** What {@link eigenvalues} takes besides the state. */
export interface EigenvalueOptions {
  /** How many to find. A complex pair is never split, so there may be one more. Default: 6. */
  count?: number;
  /** Finds those nearest to this real number, instead of the rightmost. Use it where all lie on one upright line, as for waves. */
  near?: number;
}

type Part = "re" | "im";

/** Eigenvalues λ, whose disturbances go as exp(λ t), in the columns `re` and `im`. `plot` draws them in the complex plane. */
export class Eigenvalues extends StudyTable {
  /** @internal */
  constructor(
    modes: readonly Mode[],
    private readonly fields: readonly string[],
    private readonly fieldOf: (mode: number, name: string, part: Part) => Field,
  ) {
    const columns = ["re", "im"].map((name, k) => [name, modes.map(({ value }) => value[k])] as const);
    super(new Map(columns), { digits: 6 }, { x: "re", y: ["im"], kind: "points" });
  }

  /**
   * One field of the mode in a row, counted from 0; by default the first field. The mode is scaled so that its largest
   * value, over all fields, is 1.
   * @param part The real part (default), or the imaginary one.
   * @example plot(spectrum.mode(0, "u"))
   */
  mode(row: number, field: string = this.fields[0], part: "re" | "im" = "re"): Field {
    return this.fieldOf(
      wholeNumber("The row of a mode", row, 0, this.length - 1),
      oneOf("The field", field, this.fields),
      oneOf("The part", part, ["re", "im"] as const),
    );
  }
}

/** The complex factor that makes the largest of some values 1. They come as a real and an imaginary part for each field. */
function scaleOf(fields: readonly (readonly Samples[])[]): [re: number, im: number] {
  let [a, b] = [0, 0];
  for (const [{ values: re }, { values: im }] of fields)
    for (let k = 0; k < re.length; k++)
      if (re[k] ** 2 + im[k] ** 2 > a ** 2 + b ** 2) [a, b] = [re[k], im[k]];
  return [a / (a ** 2 + b ** 2), -b / (a ** 2 + b ** 2)];
}

/**
 * Whether a model holds the largest or least value over the domain, which Jacobians leave out.
 * @internal
 */
export function holdsExtreme({ discretization }: State): boolean {
  const isExtreme = (node: Expr): boolean =>
    node.kind === "nonlocal" && ["min", "max"].includes(node.name) && dependsOnState(node);
  return nodesOf(discretization.expressions).some(isExtreme);
}

function checkLinearizable(state: State): void {
  if (!state.hasTimeDerivative)
    throw new InputError(
      'eigenvalues() needs a time derivative in the model. For those of an operator, write it as "u_t = laplace(u)".',
    );
  if (state.discretization.system.bounded)
    throw new InputError("eigenvalues() cannot linearise bounds. Take them out of the space scheme.");
  if (holdsExtreme(state))
    throw new InputError(
      "eigenvalues() cannot linearise max() or min() over the domain. Use at() or an integral.",
    );
}

/**
 * The rightmost eigenvalues of a model, linearised about a steady solution or the present state of a simulation, with
 * their modes. They are those of the space scheme, so walls and nonlocal terms count. A positive real part means growth.
 * @example
 * const spectrum = await eigenvalues(await solve(mesh, model), { count: 4 });
 * plot(spectrum.mode(0));
 */
export async function eigenvalues(
  about: Simulation | Solution,
  options: EigenvalueOptions = {},
): Promise<Eigenvalues> {
  const simulation = about instanceof Solution ? about.solved : about;
  if (!(simulation instanceof Simulation))
    refuse("The first argument of eigenvalues()", "a simulation, or the awaited result of solve()", about);
  checkOptions("eigenvalues()", options, ["count", "near"]);
  const count = wholeNumber("count", options.count ?? 6, 1, MOST_MODES);
  const near = optional(finiteNumber, "near", options.near);
  checkLinearizable(simulation.idleState());
  const state = simulation.idleState().evolvingCopy(simulation.model);
  const operator = new Resolvent(state);
  const search = new Arnoldi(operator, count, near);
  const modes = await search.run().catch((error: unknown) => {
    if (!(error instanceof SolverFailure)) throw error;
    throw new RunError(
      `The eigenvalues could not be found: ${error.message}. Ask for fewer, or for those near a number, as in { near: 0 }.`,
    );
  });
  const { scope, parameters, discretization, progress } = state;
  const [re, im, zero] = [0, 1, 2].map(() => operator.create());
  const sample = (name: string, vector: Vector): Samples => {
    const [taken, offset] = [vector, zero].map((at) =>
      discretization.sample(variable("field", name), at, progress.t),
    );
    if (!(taken instanceof GridSamples)) return taken;
    // What a grid adds on walls comes from the conditions on the state, which are not those on a disturbance.
    return new GridSamples(
      taken.points,
      taken.values.map((value, k) => value - offset.values[k]),
      new Map(),
    );
  };
  // A pressure is found from a whole state when it is asked for, so a mode has none.
  const fields = scope.shownFields.filter(
    (name) => name !== scope.fields[discretization.system.flow?.pressure ?? -1],
  );
  return new Eigenvalues(modes, fields, (row, name, part) => {
    [re, im].forEach((vector, k) => operator.assemble(vector, search.basis, modes[row].weights[k]));
    const [a, b] = scaleOf(fields.map((field) => [sample(field, re), sample(field, im)]));
    if (part === "re") operator.combine(re, a, im, -b);
    else operator.combine(re, b, im, a);
    const title = `${modes[row].value[1] === 0 ? name : `${part}(${name})`} in mode ${row}`;
    return new Field(title, state.mesh, [sample(name, re)], {
      scope,
      parameters,
      t: progress.t,
      isSteady: true,
    });
  });
}
