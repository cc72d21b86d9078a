// Formulas for the coefficients of a modified equation. Each is a polynomial in numbers such as a dt/dx, whose
// fractions are fitted to measurements at other steps, cells and parameters, and kept only if they match them all.
import { inner, lengthOf, singularDirections } from "../../algebra/singular.js";
import { range } from "../../algebra/weights.js";
import { InputError, RunError } from "../../common/errors.js";
import { uniformDraws } from "../../common/random.js";
import { divide, type Expr, hasRole, isOperation, lift, negate } from "../../equation/expression.js";
import { type Model, readFieldSource } from "../../equation/model.js";
import { printer } from "../../equation/print.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import { timeOrder } from "../dispersion.js";
import { expand, type Expanded } from "./expansion.js";
import { breathe } from "./limit.js";
import { totalOf } from "./series.js";
import { altered, ExactWaves, type Subject } from "./subject.js";
import { combinations } from "./waves.js";

const MOST_MONOMIALS = 24;
const SPARE_SAMPLES = 3;
const LARGEST_DENOMINATOR = 10080;

/** A term of one equation, solved for its highest time derivative. */
export interface ModelTerm {
  readonly power: readonly number[];
  readonly isRate: boolean;
  readonly value: number;
  readonly formula: Expr;
}

/** A number times powers of some symbols, which are text. */
export interface Monomial {
  readonly factor: number;
  readonly symbols: readonly (readonly [text: string, power: number])[];
}

/** The order in time and the other terms of a model, if it is one equation that can be solved for u_t or u_tt. */
export function solvedForm({ rows, scope }: ExactWaves): { depth: number; terms: ModelTerm[] } | undefined {
  const depth = Math.max(...rows[0].map(timeOrder));
  const [lead, ...others] = rows[0].filter((term) => timeOrder(term) === depth);
  if (rows.length > 1 || depth > 2 || others.length > 0 || lead.along.length > depth) return undefined;
  const terms = rows[0]
    .filter((term) => term !== lead)
    .map((term) => ({
      power: scope.axes.map((axis) => term.along.filter((other) => other === axis).length),
      isRate: timeOrder(term) > 0,
      value: -term.weight / lead.weight,
      formula: negate(divide(term.formula, lead.formula)),
    }));
  return { depth, terms };
}

/** The denominator of a fraction that is within a distance of a number, if a small one is. */
export function denominatorOf(value: number, within: number): number | undefined {
  return range(1, LARGEST_DENOMINATOR).find(
    (below) => Math.abs(value * below - Math.round(value * below)) <= within * below,
  );
}

/** A coefficient as a number times powers of the parts that are no products. */
function factored(formula: Expr, print: (expr: Expr) => string, power = 1): Monomial {
  if (formula.kind === "constant") return { factor: formula.value ** power, symbols: [] };
  const [a, b] = formula.args;
  const product = (...parts: [Expr, number][]): Monomial => {
    const each = parts.map(([part, times]) => factored(part, print, times * power));
    return {
      factor: each.reduce((all, { factor }) => all * factor, 1),
      symbols: each.flatMap(({ symbols }) => symbols),
    };
  };
  if (isOperation(formula, "negate")) return product([lift(-1), 1], [a, 1]);
  if (isOperation(formula, "multiply")) return product([a, 1], [b, 1]);
  if (isOperation(formula, "divide")) return product([a, 1], [b, -1]);
  if (isOperation(formula, "pow") && b.kind === "constant" && Number.isInteger(b.value))
    return product([a, b.value]);
  return { factor: 1, symbols: [[print(formula), power]] };
}

/** The whole fractions by which some columns sum to some values, if there are any. */
function fractionsOf(
  columns: readonly (readonly number[])[],
  values: readonly number[],
): number[] | undefined {
  const lengths = columns.map(lengthOf);
  const scaled = columns.map((column, j) => column.map((entry) => entry / lengths[j]));
  // Coefficients that are plain numbers can make monomials alike; the first of those stands for all.
  const kept: number[] = [];
  for (const j of scaled.keys())
    if (singularDirections([...kept, j].map((k) => scaled[k])).every(({ size }) => size > 1e-9)) kept.push(j);
  const directions = singularDirections(kept.map((j) => scaled[j]));
  const fitted = columns.map((_, j) =>
    kept.includes(j)
      ? totalOf(
          directions.map(
            ({ direction, image, size }) => (direction[kept.indexOf(j)] * inner(image, values)) / size ** 2,
          ),
        ) / lengths[j]
      : 0,
  );
  const fractions = fitted.map((value) => {
    const below = denominatorOf(value, 1e-7);
    return below === undefined ? NaN : Math.round(value * below) / below;
  });
  return fractions.every(Number.isFinite) ? fractions : undefined;
}

/** One setting, and what was measured in it. */
interface Sample {
  readonly dt: number;
  readonly spacings: readonly number[];
  readonly terms: readonly ModelTerm[];
  readonly found: readonly Expanded[];
}

/** The model with the parameters and the state in its coefficients moved by some tenths, which keeps their signs. */
function varied(model: Model, terms: readonly ModelTerm[], draw: (name: string) => number): Model {
  const used = nodesOf(terms.map(({ formula }) => formula)).flatMap((node) =>
    hasRole(node, "parameter") || hasRole(node, "field") ? node.name : [],
  );
  const moved = (name: string): number => (used.includes(name) ? 1.5 ** draw(name) : 1);
  return altered(model, {
    parameterValues: new Map(
      [...model.parameterValues].map(([name, value]) => [name, (value as number) * moved(name)]),
    ),
    initialValues: new Map(
      [...model.initialValues].map(([name, source]) => [
        name,
        "syntax" in source && used.includes(name)
          ? readFieldSource(name, `${moved(name)}*(${source.syntax.span.text})`)
          : source,
      ]),
    ),
  });
}

/**
 * A formula for each of the terms that were found, where one can be had.
 * @param spare By how many derivatives a product of the model's terms may pass the term that it explains.
 */
async function fitFormulas(
  spare: number,
  subject: Subject,
  axes: readonly Axis[],
  dt: number,
  { depth, terms }: { depth: number; terms: readonly ModelTerm[] },
  found: readonly Expanded[],
): Promise<(Monomial[] | undefined)[]> {
  const orders = terms.map(({ power }) => totalOf(power));
  // A reaction, or damping, enters through a logarithm, which is no polynomial.
  if (terms.length === 0 || terms.length > 6 || orders.includes(0) || terms.some(({ isRate }) => isRate))
    return [];
  const order = Math.max(...found.map(({ power }) => totalOf(power)));
  const monomials = found.map(({ power }) =>
    combinations(orders.map((own) => range(0, Math.floor((totalOf(power) + spare) / own))))
      .filter((counts) =>
        power.every(
          (times, axis) => totalOf(counts.map((count, k) => count * terms[k].power[axis])) <= times + spare,
        ),
      )
      .sort((a, b) => totalOf(a) - totalOf(b)),
  );
  const most = Math.max(...monomials.map(({ length }) => length));
  if (most > MOST_MONOMIALS) return [];

  // The measurements are taken where the terms weigh alike.
  const [low, high] = [Math.min(...orders), Math.max(...orders)].map((own) => terms[orders.indexOf(own)]);
  const gap = totalOf(high.power) - totalOf(low.power);
  const width = gap ? Math.abs(high.value / low.value) ** (1 / gap) : axes[0].spacing;
  const numbersOf = (sample: Omit<Sample, "found">): number[] =>
    sample.terms.map(({ value, power }) =>
      power.reduce(
        (product, times, axis) => product / sample.spacings[axis] ** times,
        value * sample.dt ** depth,
      ),
    );
  const samples: Sample[] = [];
  try {
    for (const n of range(1, most + SPARE_SAMPLES)) {
      await breathe();
      const draw = (name: string): number => 2 * uniformDraws(`symbols ${n} ${name}`, 1)[0] - 1;
      const model = varied(subject.model, terms, draw);
      const own =
        solvedForm(
          new ExactWaves(
            model,
            axes.map(({ name }) => name),
          ),
        )?.terms ?? [];
      if (own.length !== terms.length) return [];
      const spacings = axes.map(({ name }) => width * 2 ** draw(`d ${name}`));
      const step =
        ((0.35 + 0.3 * draw("d t")) /
          Math.max(...numbersOf({ dt: 1, spacings, terms: own }).map(Math.abs))) **
        (1 / depth);
      const spaced = axes.map((axis, k) => ({ ...axis, spacing: spacings[k] }));
      samples.push({
        dt: step,
        spacings,
        terms: own,
        found: expand(subject, model, spaced, step, order, depth === 2),
      });
    }
  } catch (error) {
    if (error instanceof InputError || error instanceof RunError) return [];
    throw error;
  }

  const { print, definitions } = printer("part");
  const parts = terms.map(({ formula }) => factored(formula, print));
  if (Object.keys(definitions).length > 0) return [];
  return found.map(({ power, isRate }, at) => {
    const stepPower = isRate ? -1 : -depth;
    const unitOf = (sample: Sample): number =>
      power.reduce(
        (product, times, axis) => product * sample.spacings[axis] ** times,
        sample.dt ** stepPower,
      );
    const valueOf = (counts: readonly number[], sample: Sample): number =>
      numbersOf(sample).reduce((product, number, k) => product * number ** counts[k], 1);
    const fractions = fractionsOf(
      monomials[at].map((counts) => samples.map((sample) => valueOf(counts, sample))),
      samples.map((sample) => sample.found[at].value / unitOf(sample)),
    );
    const holds = (sample: Sample): boolean => {
      const pieces = monomials[at].map(
        (counts, j) => (fractions?.[j] ?? NaN) * valueOf(counts, sample) * unitOf(sample),
      );
      return (
        Math.abs(totalOf(pieces) - sample.found[at].value) <=
        10 * sample.found[at].doubt + 1e-10 * totalOf(pieces.map(Math.abs))
      );
    };
    if (
      !fractions ||
      ![...samples, { dt, spacings: axes.map(({ spacing }) => spacing), terms, found }].every(holds)
    )
      return undefined;
    return monomials[at].flatMap((counts, j): Monomial[] => {
      const symbols = new Map<string, number>();
      for (const [k, part] of parts.entries())
        for (const [text, times] of part.symbols)
          symbols.set(text, (symbols.get(text) ?? 0) + times * counts[k]);
      symbols.set("dt", depth * totalOf(counts) + stepPower);
      axes.forEach(({ name }, axis) =>
        symbols.set(
          `d${name}`,
          power[axis] - totalOf(counts.map((count, k) => count * terms[k].power[axis])),
        ),
      );
      const factor = parts.reduce((product, part, k) => product * part.factor ** counts[k], fractions[j]);
      return factor === 0 ? [] : [{ factor, symbols: [...symbols].filter(([, times]) => times !== 0) }];
    });
  });
}

/** A formula for each of the terms that were found, where one can be had. */
export async function formulasOf(
  subject: Subject,
  axes: readonly Axis[],
  dt: number,
  form: { depth: number; terms: readonly ModelTerm[] },
  found: readonly Expanded[],
): Promise<(Monomial[] | undefined)[]> {
  const usual = await fitFormulas(0, subject, axes, dt, form, found);
  if (usual.every(Boolean)) return usual;
  // A scheme that is only conditionally consistent, as DuFort and Frankel's is, has dx in its denominators.
  const order = Math.max(...found.map(({ power }) => totalOf(power)));
  const wider = await fitFormulas(Math.max(2, order - 2), subject, axes, dt, form, found);
  return usual.map((formula, k) => formula ?? wider[k]);
}
