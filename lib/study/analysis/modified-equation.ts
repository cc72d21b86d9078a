import { InputError } from "../../common/errors.js";
import { checkOptions, wholeNumber } from "../../common/options.js";
import type { Model } from "../../equation/model.js";
import type { Grid } from "../../mesh/grid.js";
import { timeOrder } from "../dispersion.js";
import { expand, type Expanded } from "./expansion.js";
import { ModifiedEquation } from "./modified-table.js";
import { totalOf } from "./series.js";
import { ExactWaves, type SchemeOptions, Subject } from "./subject.js";
import { formulasOf, solvedForm } from "./symbols.js";
import { evenAxes } from "./waves.js";

const HIGHEST_ORDER = 10;

/** What {@link modifiedEquation} takes besides the mesh and the model. */
export interface ModifiedEquationOptions extends SchemeOptions {
  /** The highest derivative to keep, up to 10. Default: two more than the model has, or as far as the first error. */
  order?: number;
}

/**
 * The equation that a scheme solves more nearly than the model: its errors, as derivatives in space. Even ones damp,
 * and odd ones disperse. It is measured on the compiled step, and shows itself typeset.
 * @example
 * const modified = await modifiedEquation(mesh, model, { space: finiteVolume({ drift: "upwind" }), time: forwardEuler({ dt }) });
 * modified.coefficient("u_xx") // the numerical diffusion
 */
export async function modifiedEquation(
  mesh: Grid,
  model: Model,
  options: ModifiedEquationOptions,
): Promise<ModifiedEquation> {
  checkOptions("modifiedEquation()", options ?? {}, ["time", "space", "state", "order"]);
  const subject = new Subject("modifiedEquation()", mesh, model, options ?? {});
  const { control } = subject.simulation.time;
  if (control.kind !== "fixed")
    throw new InputError(
      "modifiedEquation() needs a time scheme with a fixed step, such as forwardEuler({ dt: 0.01 }).",
    );
  const axes = evenAxes(subject);
  const exact = new ExactWaves(
    subject.model,
    axes.map(({ name }) => name),
  );
  const form = solvedForm(exact);
  const isWave = exact.rows.length === 1 && Math.max(...exact.rows[0].map(timeOrder)) === 2;
  const own = Math.max(...exact.rows.flat().map((term) => term.along.length - timeOrder(term)));
  const asked =
    options.order === undefined ? undefined : wholeNumber("order", options.order, 0, HIGHEST_ORDER);
  const all = expand(
    subject,
    subject.model,
    axes,
    control.dt,
    asked ?? Math.min(HIGHEST_ORDER, own + (axes.length > 1 ? 4 : 6)),
    isWave,
  );
  const inModel = ({ power, isRate }: Expanded): number | undefined =>
    form &&
    totalOf(
      form.terms.map((term) =>
        term.isRate === isRate && term.power.join() === power.join() ? term.value : 0,
      ),
    );
  const errors = all
    .filter((term) => Math.abs(term.value - (inModel(term) ?? 0)) > 10 * term.doubt)
    .map(({ power }) => totalOf(power));
  const order = asked ?? Math.max(own + 2, errors.length > 0 ? Math.min(...errors) : 0);
  const found = all.filter(({ power }) => totalOf(power) <= order);
  // The measurements for formulas list their terms in the same order as these.
  const formulas = form ? await formulasOf(subject, axes, control.dt, form, found) : [];
  const terms = found.map((term, k) => ({ ...term, inModel: inModel(term), formula: formulas[k] }));
  return new ModifiedEquation(subject.schemes, axes, terms, subject.isLinear);
}
