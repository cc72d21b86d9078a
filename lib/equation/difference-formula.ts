// A difference scheme under a model: one residual for each field, in loads of fields at levels and offsets.
import { didYouMean, InputError, listOf } from "../common/errors.js";
import { DifferenceExpander, type Load, loadOf, moved, stepAlong } from "./difference-expander.js";
import { type DifferenceText, indexedOf } from "./difference-text.js";
import { partial } from "./differentiate.js";
import { interpreter } from "./evaluate.js";
import { type Expr, hasRole, subtract, TIME } from "./expression.js";
import type { Scope } from "./scope.js";
import { errorAt, type Span } from "./syntax.js";
import { nodesOf } from "./traverse.js";

/** The most time levels that a formula may span. */
export const MOST_LEVELS = 5;

/**
 * The formula for one field, as residual = 0. Its newest level is 1, and `TIME` is the time of level 0. The other
 * leaves are loads (see `loadOf`), steps (see `stepAlong`), axes and parameters.
 */
export interface DifferenceFormula {
  readonly field: string;
  readonly residual: Expr;
  readonly span: Span;
}

/** The loads of unknowns in an expression, each with its leaf. */
export function loadsIn(...exprs: Expr[]): (Load & { leaf: Expr })[] {
  return nodesOf(exprs).flatMap((leaf) => {
    const load = loadOf(leaf);
    return load && !load.isGiven ? [{ ...load, leaf }] : [];
  });
}

/** How many time levels some formulas span: 2 for a one-step scheme. */
export function levelsOf(formulas: readonly DifferenceFormula[]): number {
  return 2 - Math.min(0, ...loadsIn(...formulas.map(({ residual }) => residual)).map(({ level }) => level));
}

/** Gives each formula one of the fields that it has at the new level, the first written if it can. */
function assignFields(residuals: readonly Expr[], spans: readonly Span[]): Map<string, number> {
  const owners = new Map<string, number>();
  const newFields = (k: number): string[] =>
    loadsIn(residuals[k]).flatMap(({ field, level }) => (level === 1 ? field : []));
  const place = (k: number, tried: Set<string>): boolean => {
    const chosen =
      newFields(k).find((field) => !owners.has(field)) ??
      newFields(k).find((field) => !tried.has(field) && place(owners.get(field) as number, tried.add(field)));
    return chosen !== undefined && Boolean(owners.set(chosen, k));
  };
  residuals.forEach((_, k) => {
    if (!place(k, new Set()))
      throw errorAt(
        spans[k],
        `This is a second formula for ${newFields(k)[0]}. Each field needs exactly one.`,
      );
  });
  return owners;
}

/**
 * The formulas of a scheme, in the order of the model's fields. A rate such as u_t may be without one.
 * @param scope The model's names, after `balanceLaws` has added the rates to them.
 */
export function expandFormulas(text: DifferenceText, scope: Scope): DifferenceFormula[] {
  const { axes, fields, model } = scope;
  const [[special, kind] = []] = model.kinds;
  if (special)
    throw new InputError(
      `Difference formulas are for real scalar fields, but ${special} is declared "${kind}". Write its parts as fields of their own.`,
    );
  if (text.indices.length !== axes.length)
    throw errorAt(
      text.formulas[0].left.span,
      `The grid has the ax${axes.length > 1 ? "es" : "is"} ${listOf(axes)}, so a field takes ${axes.length + 1} indices, as in u[n+1, ${["j", "i, j", "i, j, k"][axes.length - 1]}].`,
    );
  const expander = new DifferenceExpander(text, scope);
  const here = axes.map(() => 0);
  const residuals = expander.updates.map(({ left, right, span }) => {
    const written = moved(
      expander.pointwise(subtract(expander.side(left), expander.side(right)), span),
      axes,
      0,
      here,
    );
    const loads = loadsIn(written);
    const levels = loads.map(({ level }) => level);
    if (loads.length === 0)
      throw errorAt(span, `This formula holds none of the fields, which are ${listOf(fields)}.`);
    const [oldest, newest] = [Math.min(...levels), Math.max(...levels)];
    if (newest - oldest >= MOST_LEVELS)
      throw errorAt(span, `A formula can span at most ${MOST_LEVELS} time levels.`);
    // The formula holds for every n and j, so it is moved to where its one new value is u[n+1, j].
    const fresh = loads.filter(({ level }) => level === newest);
    return moved(
      written,
      axes,
      1 - newest,
      fresh.length === 1 ? fresh[0].offsets.map((steps) => 0 - steps) : here,
    );
  });
  const spans = expander.updates.map(({ span }) => span);
  const { unused } = expander;
  if (unused) {
    const name = indexedOf(unused.left)?.name as string;
    throw errorAt(
      unused.left.span,
      `No formula uses this, and it is no field of the model at a whole step.${didYouMean(name, fields)} The model has ${listOf(fields)}.`,
    );
  }
  const owners = assignFields(residuals, spans);
  const missing = scope.shownFields.find((field) => !owners.has(field));
  if (missing)
    throw new InputError(
      `The scheme has no formula for ${missing}. Give a list of formulas, one for each of ${listOf(scope.shownFields)}.`,
    );
  return fields.flatMap((field) => {
    const k = owners.get(field);
    return k === undefined ? [] : [{ field, residual: residuals[k], span: spans[k] }];
  });
}

/** The numbers at which formulas are evaluated. */
export interface FormulaValues {
  readonly dt: number;
  readonly t: number;
  /** By axis name. */
  spacing(axis: string): number;
  coordinate(axis: string): number;
  parameter(name: string): number;
  /** A field, or a parameter that varies. */
  load(load: Load): number;
}

/** The value of a residual, or of anything derived from one. */
export function evaluateFormula(expr: Expr, values: FormulaValues): number {
  return interpreter(expr, (leaf) => () => {
    const load = loadOf(leaf);
    if (load) return values.load(load);
    if (leaf === TIME) return values.t;
    if (leaf === stepAlong("t")) return values.dt;
    if (hasRole(leaf, "axis")) return values.coordinate(leaf.name);
    const { name } = leaf as Expr & { kind: "variable" };
    return name.startsWith("step ") ? values.spacing(name.slice("step ".length)) : values.parameter(name);
  })();
}

/** The linearisation of a formula: the derivative of its residual by each load of an unknown. */
export function linearCoefficients(
  { residual }: DifferenceFormula,
  values: FormulaValues,
): (Load & { value: number })[] {
  return loadsIn(residual).map(({ leaf, ...load }) => ({
    ...load,
    value: evaluateFormula(partial(residual, leaf), values),
  }));
}
