// How a scheme shows itself. Schemes are plain data, so that they can cross to a worker, and have no methods for it.
import { polynomialWeights, range } from "../algebra/weights.js";
import type { MimeBundle } from "../common/display.js";
import { isPlainObject } from "../common/options.js";
import type { SpaceScheme } from "../space/discretization.js";
import { weightsAt } from "../time/adams.js";
import { describeControl } from "../time/control.js";
import type { DifferenceScheme } from "../time/difference-scheme.js";
import type { TimeScheme } from "../time/stepper.js";
import type { FullTableau } from "../time/tableau.js";
import { arrayToLatex, differenceLatex, fractionToLatex, spaceLatex } from "./stencil-display.js";

const DT = "\\Delta t";

/** The settings that the formulas below read, each from the schemes that have it. */
interface Settings
  extends Omit<DifferenceScheme, "method" | "control">, Pick<TimeScheme, "method" | "control"> {
  readonly tableau: FullTableau;
  readonly pair: Record<"explicit" | "implicit", FullTableau>;
  readonly theta: number;
  readonly weights: readonly unknown[];
  readonly order: number;
  readonly isSymmetric: boolean;
  readonly parts: readonly unknown[];
}

function tableauToLatex({ a, b, c, embedded }: FullTableau): string {
  const stages = a.map((row, i) => [
    fractionToLatex(c[i]),
    ...b.map((_, j) => (j < i || row[j] ? fractionToLatex(row[j] ?? 0) : "")),
  ]);
  const results = [b, ...(embedded ? [embedded] : [])].map((row) => ["", ...row.map(fractionToLatex)]);
  return arrayToLatex([...stages, ...results], stages.length);
}

/** A weighted sum of some terms. */
function combination(weights: readonly number[], term: (k: number) => string): string {
  const parts = weights.flatMap((weight, k) =>
    weight === 0
      ? []
      : `${weight < 0 ? "-" : "+"} ${Math.abs(weight) === 1 ? "" : fractionToLatex(Math.abs(weight))}${term(k)}`,
  );
  return parts.join(" ").replace(/^\+ /, "");
}

/** A symbol some levels before the new one. */
const before = (symbol: string, age: number): string =>
  `${symbol}^{n${age === 0 ? "+1" : age === 1 ? "" : 1 - age}}`;

const FORMULAS: Record<string, (scheme: Settings) => string[]> = {
  difference: ({ text }) => differenceLatex(text),
  rungeKutta: ({ tableau }) => [tableauToLatex(tableau)],
  imex: ({ pair }) => [
    `\\text{explicit: } ${tableauToLatex(pair.explicit)} \\qquad \\text{implicit: } ${tableauToLatex(pair.implicit)}`,
  ],
  theta: ({ theta, weights }) => [
    `\\frac{u^{n+1} - u^n}{${DT}} = ${combination([theta, 1 - theta], (age) => `F(${before("u", age)})`)}`,
    ...(weights.length > 0 ? ["\\text{Some terms have weights of their own.}"] : []),
  ],
  bdf: ({ order, control }) => [
    `${combination(
      polynomialWeights(
        range(0, order).map((age) => -age),
        0,
        1,
      ),
      (age) => before("u", age),
    )} = ${DT}\\,F(u^{n+1})`,
    ...(control.kind === "fixed" ? [] : ["\\text{This is its highest order, for equal steps.}"]),
  ],
  adams: ({ order }) => {
    const step = (newest: number, term: (k: number) => string): string =>
      `u^n + ${DT}\\left(${combination(weightsAt(range(0, order - 1).map((k) => newest - k)), term)}\\right)`;
    return [
      `u^* = ${step(0, (k) => before("F", k + 1))}`,
      `u^{n+1} = ${step(1, (k) => (k === 0 ? "F(u^*)" : before("F", k)))}`,
    ];
  },
  adi: () => [
    `u^* = u^n + \\tfrac{${DT}}{2}\\left(F_x(u^*) + F_y(u^n)\\right)`,
    `u^{n+1} = u^* + \\tfrac{${DT}}{2}\\left(F_x(u^*) + F_y(u^{n+1})\\right)`,
  ],
  exponential: () => [
    `u^{n+1} = e^{${DT} L} u^n + \\int_0^{${DT}} e^{(${DT} - s) L} N(u(t_n + s))\\,\\mathrm{d}s`,
    "\\text{with } N \\text{ interpolated between stages}",
  ],
  rkc: () => [
    `u^{n+1} = \\left(a_s + b_s\\,T_s(w_0 + w_1 ${DT}\\,\\lambda)\\right) u^n \\quad \\text{for } u' = \\lambda u`,
  ],
  splitting: ({ parts, isSymmetric }) => {
    const flow = (k: number, share = ""): string => `S_{${k}}(${DT}${share})`;
    const halves = range(1, parts.length - 1).map((k) => flow(k, "/2"));
    const flows = isSymmetric
      ? [...halves, flow(parts.length), ...halves.toReversed()]
      : range(1, parts.length)
          .map((k) => flow(k))
          .reverse();
    return [`u^{n+1} = ${flows.join("\\,")}\\,u^n`];
  },
};

const isScheme = (value: unknown): value is SpaceScheme | TimeScheme =>
  isPlainObject(value) &&
  typeof value.method === "string" &&
  typeof value.description === "string" &&
  (value.kind === "space" || (value.kind === "time" && isPlainObject(value.control)));

/** A scheme in words, and its stencil, tableau or formula typeset. Nothing for any other value. */
export function schemeBundle(value: unknown): MimeBundle | undefined {
  if (!isScheme(value)) return undefined;
  const withSteps = (name: string): string =>
    value.kind === "time" ? `${name}, ${describeControl(value.control)}` : name;
  const lines =
    value.kind === "space" ? spaceLatex(value) : (FORMULAS[value.method]?.(value as Settings) ?? []);
  const caption = withSteps(value.method === "difference" ? "difference scheme" : value.description).replace(
    /[\\{}$&#^_%~]/g,
    " ",
  );
  return {
    "text/plain": withSteps(value.description),
    ...(lines.length > 0 && {
      "text/latex": `$$\\begin{gathered}\n${[`\\text{${caption}}`, ...lines].join(" \\\\[6pt]\n")}\n\\end{gathered}$$`,
    }),
  };
}
