import { range } from "../../algebra/weights.js";
import type { MimeBundle } from "../../common/display.js";
import { formatNumber, InputError, listOf, quote } from "../../common/errors.js";
import { nameToLatex, numberToLatex, Typesetter } from "../../equation/latex.js";
import { parseExpression } from "../../equation/parse.js";
import type { Axis } from "../../mesh/grid.js";
import { FiguredTable } from "../../plot/figured-table.js";
import type { Layer, Panel } from "../../plot/panel.js";
import type { Cell } from "../../simulation/table.js";
import type { Expanded } from "./expansion.js";
import { totalOf } from "./series.js";
import { denominatorOf, type Monomial } from "./symbols.js";

const TERMS_IN_A_LINE = 3;
const LINEARISED = "For a small disturbance. A field in a coefficient stands for its value in the state.";

/** @internal */
export interface ModifiedTerm extends Expanded {
  /** Its coefficient in the model, if that is one equation. */
  readonly inModel?: number;
  readonly formula?: readonly Monomial[];
}

/** How to write the pieces of an equation. */
interface Notation {
  number(value: number): string;
  symbol(text: string, power: number): string;
  fraction(above: readonly string[], below: readonly string[]): string;
  group(sum: string): string;
  derivative(name: string): string;
  readonly times: string;
}

const TEXT: Notation = {
  number: (value) => formatNumber(value, 10),
  symbol: (text, power) => text + (power > 1 ? `^${power}` : ""),
  fraction: (above, below) =>
    above.join("*") + (below.length > 1 ? `/(${below.join("*")})` : below.map((part) => `/${part}`).join("")),
  group: (sum) => `(${sum})`,
  derivative: (name) => name,
  times: "*",
};

function latexNotation(axes: readonly Axis[]): Notation {
  const steps = ["t", ...axes.map(({ name }) => name)];
  return {
    number: numberToLatex,
    symbol(text, power) {
      const step = steps.find((name) => text === `d${name}`);
      const own = step
        ? `\\Delta ${nameToLatex(step)}`
        : new Typesetter(() => true).expression(
            parseExpression(text.replace(/^\((.*)\)$/, "$1"), "a coefficient"),
          );
      return (text.startsWith("(") ? this.group(own) : own) + (power > 1 ? `^{${power}}` : "");
    },
    fraction: (above, below) =>
      below.length > 0 ? `\\frac{${above.join("\\,")}}{${below.join("\\,")}}` : above.join("\\,"),
    group: (sum) => `\\left(${sum}\\right)`,
    derivative: (name) =>
      name.replace(
        /^(.*?)(?:_([^_]+))?$/,
        (_, field: string, along?: string) => `{${nameToLatex(field)}}${along ? `_{${along}}` : ""}`,
      ),
    times: "\\,",
  };
}

/** Something to add or, if its sign is negative, to take away. */
type Signed = readonly [sign: number, text: string];

const joined = (parts: readonly Signed[], isFirst = true): string =>
  parts
    .map(([sign, text], k) => (k === 0 && isFirst ? (sign < 0 ? "-" : "") : sign < 0 ? " - " : " + ") + text)
    .join("") || "0";

function monomialIn(notation: Notation, { factor, symbols }: Monomial): Signed {
  const size = Math.abs(factor);
  const below = denominatorOf(size, 1e-12 * size) ?? 1;
  const side = (number: number, sign: number): string[] => [
    ...(Math.abs(number - 1) < 1e-10 ? [] : [notation.number(number)]),
    ...symbols
      .filter(([, power]) => sign * power > 0)
      .map(([text, power]) => notation.symbol(text, sign * power)),
  ];
  const above = side(size * below, 1);
  return [factor, notation.fraction(above.length > 0 ? above : ["1"], side(below, -1))];
}

function nameOf({ field, isRate, power }: Expanded, axes: readonly Axis[]): string {
  const along = (isRate ? "t" : "") + axes.map(({ name }, axis) => name.repeat(power[axis])).join("");
  return along === "" ? field : /_t+$/.test(field) ? field + along : `${field}_${along}`;
}

const isShown = ({ value, inModel, formula }: ModifiedTerm): boolean =>
  Boolean(value || inModel || formula?.length);
const textOf = (formula: readonly Monomial[]): string =>
  joined(formula.map((part) => monomialIn(TEXT, part)));

/**
 * A modified equation, with a row for each term on its right: `equation`, `term`, `coefficient`, the `model`'s own
 * coefficient, and the `formula`. It shows itself typeset, and `plot` draws the size of each error against the wave number.
 */
export class ModifiedEquation extends FiguredTable {
  /** @internal */
  constructor(
    private readonly schemes: string,
    private readonly axes: readonly Axis[],
    private readonly terms: readonly ModifiedTerm[],
    private readonly isLinear: boolean,
  ) {
    const shown = terms.filter(isShown);
    super(
      new Map<string, Cell[]>([
        ["equation", shown.map(({ left }) => left)],
        ["term", shown.map((term) => nameOf(term, axes))],
        ["coefficient", shown.map(({ value }) => value)],
        ["model", shown.map(({ inModel }) => inModel)],
        ["formula", shown.map(({ formula }) => formula && textOf(formula))],
      ]),
    );
  }

  private get lefts(): string[] {
    return [...new Set(this.terms.map(({ left }) => left))];
  }

  private find(name: string, left: string): ModifiedTerm {
    const sorted = (text: string): string =>
      String(text).replace(/_[^_]+$/, (along) => [...along].sort().join(""));
    const own = this.terms.filter((term) => term.left === left);
    if (own.length === 0)
      throw new InputError(
        `There is no equation for ${quote(left)}. Choose ${listOf(this.lefts.map(quote), "or")}.`,
      );
    const found = own.find((term) => sorted(nameOf(term, this.axes)) === sorted(name));
    if (found) return found;
    throw new InputError(
      `The expansion has no term ${quote(name)}. Its terms go from ${nameOf(own[0], this.axes)} to ${nameOf(own[own.length - 1], this.axes)}; for higher ones, raise order.`,
    );
  }

  /**
   * The coefficient of a term such as `"u_xx"` on the right side, the model's own part included.
   * @param equation For a system, the left side, such as `"v_t"`. Default: the first.
   */
  coefficient(term: string, equation: string = this.lefts[0]): number {
    return this.find(term, equation).value;
  }

  /** That coefficient as text in `dt`, `dx` and the parameters, if a formula was found. */
  formula(term: string): string | undefined {
    const { formula } = this.find(term, this.lefts[0]);
    return formula && textOf(formula);
  }

  /** For each equation, in symbols if there are any and then in numbers: its left side and its terms. */
  private sides(notation: Notation, digits: number): [left: string, terms: Signed[]][] {
    const written = (term: ModifiedTerm, inSymbols: boolean): Signed[] => {
      const parts = (inSymbols && term.formula?.map((part) => monomialIn(notation, part))) || [];
      if (parts.length === 0 && term.value === 0) return [];
      const [sign, text] =
        parts.length > 1
          ? [1, notation.group(joined(parts))]
          : (parts[0] ?? [term.value, notation.number(Number(Math.abs(term.value).toPrecision(digits)))]);
      return [
        [sign, (text === "1" ? "" : text + notation.times) + notation.derivative(nameOf(term, this.axes))],
      ];
    };
    return this.lefts.flatMap((left) => {
      const own = this.terms.filter((term) => term.left === left);
      const forms = own.some(({ formula }) => formula?.length) ? [true, false] : [false];
      return forms.map((inSymbols): [string, Signed[]] => [
        notation.derivative(left),
        own.flatMap((term) => written(term, inSymbols)),
      ]);
    });
  }

  /** The equation as LaTeX, without the enclosing dollar signs. */
  toLatex(): string {
    const lines = this.sides(latexNotation(this.axes), 5).map(([left, terms]) => {
      const rows = range(0, Math.max(0, Math.ceil(terms.length / TERMS_IN_A_LINE) - 1)).map((row) =>
        joined(terms.slice(row * TERMS_IN_A_LINE, (row + 1) * TERMS_IN_A_LINE), row === 0),
      );
      return `${left} &= ${rows.join(" \\\\\n&\\quad")} + \\cdots`;
    });
    if (!this.isLinear) lines.push(`&\\quad\\text{${LINEARISED}}`);
    return `\\begin{aligned}\n${lines.join(" \\\\[6pt]\n")}\n\\end{aligned}`;
  }

  /** The schemes and the equation as text. */
  override toString(): string {
    return [
      this.schemes,
      ...this.sides(TEXT, 5).map(([left, terms]) => `${left} = ${joined(terms)} + ...`),
      ...(this.isLinear ? [] : [LINEARISED]),
    ].join("\n");
  }

  /** @internal */
  panels(): Panel[] {
    const x = [0.03, 0.1, 0.3, 1, Math.PI];
    const layers = this.terms.flatMap((term): Layer[] => {
      const curve = (label: string, value: number, dashed: boolean): Layer[] => {
        const size = term.power.reduce(
          (product, times, axis) => product / this.axes[axis].spacing ** times,
          Math.abs(value),
        );
        const name = this.lefts.length > 1 ? `${label} in ${term.left}` : label;
        return Math.abs(value) > 10 * term.doubt
          ? [
              {
                type: "curve",
                label: name,
                x,
                y: x.map((angle) => size * angle ** totalOf(term.power)),
                style: { dashed },
              },
            ]
          : [];
      };
      const [name, { value, inModel }] = [nameOf(term, this.axes), term];
      return inModel === undefined
        ? curve(name, value, false)
        : [...curve(`${name}, model`, inModel, true), ...curve(`${name}, error`, value - inModel, false)];
    });
    return [
      {
        layers,
        options: {
          title: "Terms of the modified equation",
          xLabel: "wave number × cell width",
          yLabel: "size for a wave of height 1",
          logX: true,
          logY: true,
        },
      },
    ];
  }

  protected override richForms(): MimeBundle {
    return { "text/latex": `$$${this.toLatex()}$$` };
  }
}
