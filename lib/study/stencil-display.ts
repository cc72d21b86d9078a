// Stencils as LaTeX: the points of a difference formula, and the weights of a space scheme.
import type { Matrix } from "../algebra/matrix.js";
import { overCommonDenominator, range } from "../algebra/weights.js";
import { formatNumber, InputError } from "../common/errors.js";
import { type DifferenceText, indexedOf, TIME_INDEX } from "../equation/difference-text.js";
import { nameToLatex, numberToLatex, Typesetter } from "../equation/latex.js";
import { pde } from "../equation/model.js";
import { type Syntax, walk } from "../equation/syntax.js";
import { grid } from "../mesh/grid.js";
import type { SpaceScheme } from "../space/discretization.js";
import { discretize } from "./discretize.js";

const CELLS = 24;
const WIDEST = 11;

/** A number as a fraction if it is a simple one. */
export function fractionToLatex(value: number): string {
  const { numerators: [top], denominator } = overCommonDenominator([value]); // prettier-ignore
  if (Math.abs(top / denominator - value) > 1e-13 * Math.max(1, Math.abs(value)) || !Number.isInteger(top))
    return numberToLatex(Number(value.toPrecision(5)));
  return denominator === 1 ? String(top) : `${top < 0 ? "-" : ""}\\tfrac{${Math.abs(top)}}{${denominator}}`;
}

/** Rows of cells with a rule after the first column, and one above the row `ruled`. */
export function arrayToLatex(rows: readonly (readonly string[])[], ruled: number): string {
  const lines = rows.map((row, k) => `${k === ruled ? "\\hline " : ""}${row.join(" & ")}`);
  return `\\begin{array}{c|${"c".repeat(rows[0].length - 1)}}${lines.join(" \\\\ ")}\\end{array}`;
}

const shifted = (letter: string, shift: number): string =>
  shift === 0 ? letter : `${letter}${shift > 0 ? "+" : ""}${fractionToLatex(shift)}`;

/** The level and the offsets of each value that the formulas read, through definitions and values on the way. */
function pointsOf({ formulas, definitions, indices }: DifferenceText): number[][] {
  const letters = [TIME_INDEX, ...indices];
  const stages = formulas.flatMap((formula) => {
    const head = indexedOf(formula.left);
    return head && (head.shifts.get(TIME_INDEX) ?? 0.5) % 1 !== 0 ? [{ head, formula }] : [];
  });
  const visit = (root: Syntax, from: readonly number[], open: readonly Syntax[]): number[][] =>
    open.includes(root)
      ? []
      : [...walk(root)].flatMap((node) => {
          const indexed = indexedOf(node);
          const name = indexed?.name ?? ("name" in node ? node.name : "");
          const steps = letters.map((letter) => indexed?.shifts.get(letter) ?? 0);
          const stepsFrom = ({ head }: (typeof stages)[number]): number[] =>
            letters.map((letter, k) => steps[k] - (head.shifts.get(letter) ?? 0));
          const stage = stages.find(
            (one) => indexed && one.head.name === name && stepsFrom(one).every(Number.isInteger),
          );
          const place = (stage ? stepsFrom(stage) : steps).map((step, k) => from[k] + step);
          const body = stage?.formula.right ?? definitions.get(name)?.body;
          if (body) return visit(body, place, [...open, root]);
          return indexed?.shifts.size === letters.length && place.every(Number.isInteger) ? [place] : [];
        });
  return formulas
    .filter((formula) => stages.every((stage) => stage.formula !== formula))
    .flatMap(({ left, right }) =>
      [left, right].flatMap((side) =>
        visit(
          side,
          letters.map(() => 0),
          [],
        ),
      ),
    );
}

/** The formulas of a scheme and, up to two dimensions, their points: open for new values and filled for old ones. */
export function differenceLatex(text: DifferenceText): string[] {
  const typesetter = new Typesetter(() => true, true);
  const lines = [
    ...text.formulas.map((formula) => typesetter.equation(formula)),
    ...[...text.definitions].map(
      ([name, { arguments: names, body }]) =>
        `${nameToLatex(name)}${names ? `(${names.map(nameToLatex).join(", ")})` : ""} = ${typesetter.expression(body)}`,
    ),
  ];
  const points = pointsOf(text);
  const [levels, across, up] = [0, 1, 2].map((k) => {
    const steps = points.map((point) => point[k] ?? 0);
    return range(Math.min(...steps), Math.max(...steps));
  });
  const [first, second, third] = text.indices.map(nameToLatex);
  if (third || points.length === 0 || Math.max(levels.length, across.length, up.length) > WIDEST)
    return lines;
  const row = (label: string, level: number, ...rest: number[]): string[] => [
    label,
    ...across.map((offset) =>
      points.some((point) => point.join() === [level, offset, ...rest].join())
        ? `{\\Large${level === levels.at(-1) ? "\\circ" : "\\bullet"}}`
        : "",
    ),
  ];
  const table = (corner: string, rows: string[][]): string =>
    arrayToLatex(
      [...rows.reverse(), [corner, ...across.map((offset) => shifted(first, offset))]],
      rows.length,
    );
  const tables = second
    ? levels.map((level) =>
        table(
          `t_{${shifted(TIME_INDEX, level)}}`,
          up.map((offset) => row(shifted(second, offset), level, offset)),
        ),
      )
    : [
        table(
          "",
          levels.map((level) => row(shifted(TIME_INDEX, level), level)),
        ),
      ];
  return [...lines, tables.join(" \\qquad ")];
}

/** One row of a scheme's mass matrix and Jacobian, in the order of the unknowns' places. */
interface Weights {
  readonly places: number[];
  readonly mass: number[];
  /** None if they differ from one mild state to another. */
  readonly slope?: number[];
  /** Whether they are others at a steep state. */
  readonly isLimited: boolean;
}

/** The weights for a model on cells of width one. */
function weightsUnder(space: SpaceScheme, equation: string): Weights {
  const mesh = grid({ x: [0, CELLS] }, { cells: CELLS, periodic: true });
  // It falls unevenly through the middle. At a peak there, every limiter would look like first-order upwinding.
  const u = `9 + sin(2*pi*x/${CELLS}) + sin(x^2)/20`;
  const system = discretize(mesh, pde({ equations: equation, initial: { u } }), space);
  const { initial } = system;
  const { x } = system.field(initial).coordinates;
  const own = x.findIndex((place) => place >= CELLS / 2 - 1e-9 && place <= CELLS / 2 + 0.5);
  const order = [...x.keys()].sort((a, b) => x[a] - x[b]);
  const rowOf = (matrix: Matrix): number[] => order.map((k) => matrix.get(own, k));
  const slope = rowOf(system.jacobian());
  const holdsAt = (state: Float64Array): boolean =>
    rowOf(system.jacobian(state)).every((value, k) => Math.abs(value - slope[k]) < 1e-9);
  return {
    places: order.map((k) => Number((x[k] - x[own]).toFixed(8))),
    mass: rowOf(system.mass()),
    slope: holdsAt(initial.map((value) => 1 / value)) ? slope : undefined,
    isLimited: !holdsAt(initial.map((_, k) => (k > own ? 1 : 1e-3))),
  };
}

/** The stencils that a space scheme is measured to have in one dimension, away from walls. */
export function spaceLatex(space: SpaceScheme): string[] {
  let diffusion, advection;
  try {
    [diffusion, advection] = ["u_t = u_xx", "u_t + u_x = 0"].map((equation) => weightsUnder(space, equation));
  } catch (error) {
    // Some schemes are only for models of their own.
    if (error instanceof InputError) return [];
    throw error;
  }
  const { places, mass } = diffusion;
  const hasMass = mass.some((value) => value !== 0 && Math.abs(value - 1) > 1e-9);
  const rows = [
    ["u_t", hasMass ? mass : undefined],
    ["h\\,u_x", advection.slope?.map((value) => -value)],
    ["h^2 u_{xx}", diffusion.slope],
  ].filter((row): row is [string, number[]] => row[1] !== undefined);
  const counts = (value: number): boolean => Math.abs(value) > 1e-11;
  const used = [...places.keys()].filter((k) => rows.some(([, weights]) => counts(weights[k])));
  const isWide = used.length > WIDEST;
  const shown = isWide ? used.filter((k) => Math.abs(places[k]) < 3.5) : used;
  const isRational = rows.every(([, weights]) =>
    overCommonDenominator(weights).numerators.every(Number.isInteger),
  );
  const cell = (value: number): string =>
    !counts(value) ? "0" : isRational ? fractionToLatex(value) : formatNumber(value);
  // Where a field can jump, two unknowns share a place.
  const head = (k: number): string => {
    const side = places[k + 1] === places[k] ? "-" : places[k - 1] === places[k] ? "+" : "";
    return side ? `(${shifted("j", places[k])})^${side}` : shifted("j", places[k]);
  };
  const line = (label: string, cells: string[]): string[] => [
    label,
    ...(isWide ? ["\\cdots", ...cells, "\\cdots"] : cells),
  ];
  const table = [
    line("", shown.map(head)),
    ...rows.map(([label, weights]) =>
      line(
        label,
        shown.map((k) => cell(weights[k])),
      ),
    ),
  ];
  return [
    arrayToLatex(table, 1),
    ...(advection.slope && !advection.isLimited
      ? []
      : [
          `\\text{The weights of } u_x \\text{ change ${advection.slope ? "where the data are steep" : "with the data"}.}`,
        ]),
  ];
}
