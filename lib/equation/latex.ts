import { AXIS_DERIVATIVES } from "./builtins.js";
import { readSubscript } from "./names.js";
import { type Equation, type Infix, type Syntax, walk } from "./syntax.js";

const GREEK = new Set(
  (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi " +
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
  ).split(" "),
);
const NAMED_FUNCTIONS = new Set(
  "sin cos tan sec csc cot sinh cosh tanh coth exp log ln min max det".split(" "),
);

const Binding = { or: 1, and: 2, comparison: 3, sum: 4, product: 5, operator: 6, power: 7, atom: 8 } as const;
const INFIX: Partial<Record<Infix, [symbol: string, binding: number]>> = {
  or: ["\\text{ or }", Binding.or],
  and: ["\\text{ and }", Binding.and],
  "<": ["<", Binding.comparison],
  ">": [">", Binding.comparison],
  "<=": ["\\le", Binding.comparison],
  ">=": ["\\ge", Binding.comparison],
  "==": ["=", Binding.comparison],
  "!=": ["\\ne", Binding.comparison],
  "+": ["+", Binding.sum],
  "-": ["-", Binding.sum],
};
const PREFIX_OPERATORS = new Map([["grad", "\\nabla"], ["div", "\\nabla\\cdot"], ["curl", "\\nabla\\times"], ["laplace", "\\nabla^2"], ["hessian", "\\nabla\\nabla"], ["integral", "\\int_\\Omega"]]); // prettier-ignore
const PRODUCTS = new Map([["dot", "\\cdot"], ["inner", ":"], ["cross", "\\times"], ["outer", "\\otimes"], ["convolve", "\\ast"]]); // prettier-ignore
const FENCES = new Map([["abs", ["\\left|", "\\right|"]], ["norm", ["\\left\\|", "\\right\\|"]], ["sqrt", ["\\sqrt{", "}"]], ["mean", ["\\left\\langle ", "\\right\\rangle"]]]); // prettier-ignore

/** Typeset text and how tightly it holds together. */
type Piece = readonly [latex: string, binding: number];

function word(text: string): string {
  if (text === "eps") return "\\varepsilon";
  if (GREEK.has(text)) return `\\${text}`;
  return [...text].length === 1 || /^\d+$/.test(text) ? text : `\\mathrm{${text.replaceAll("_", "\\_")}}`;
}

/** A name, with Greek spelled out as letters and a trailing number or `_part` lowered. */
export function nameToLatex(name: string): string {
  const [, base, subscript] =
    /^([^_]+)_(.+)$/.exec(name) ?? /^(\D+)(\d+)$/.exec(name) ?? /^([A-Z])([a-z])$/.exec(name) ?? [];
  const keepWhole = !base || GREEK.has(name) || ["Re", "Pe", "Sc", "Pr", "Ra", "Da"].includes(name);
  return keepWhole ? word(name === "_" ? "__" : name) : `${word(base)}_{${word(subscript)}}`;
}

/** A number, with a power of ten where it has one. */
export function numberToLatex(value: number): string {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(10));
  const [digits, exponent] = (
    size !== 0 && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded)
  ).split("e");
  if (!exponent) return digits;
  return `${digits === "1" ? "" : `${digits}\\times `}10^{${Number(exponent)}}`;
}

/** Typesets syntax as it was written. `isPlainName` tells a name such as D_x from a derivative. */
export class Typesetter {
  /** @param hasSteps Whether dt and dx are steps, as in a difference formula. */
  constructor(
    private readonly isPlainName: (name: string) => boolean,
    private readonly hasSteps = false,
  ) {}

  /** Both sides, with `equals` between them. */
  equation({ left, right }: Equation, equals = "="): string {
    return `${this.expression(left)} ${equals} ${this.expression(right)}`;
  }

  /** An expression, in brackets if it holds together less tightly than `binding`. */
  expression(node: Syntax, binding = 0): string {
    const [latex, own] = this.piece(node);
    return own < binding ? `\\left(${latex}\\right)` : latex;
  }

  private derivative(operand: string, simple: boolean, along: readonly string[]): Piece {
    const powers = [...new Set(along)].map((axis) => {
      const count = along.filter((other) => other === axis).length;
      return `\\partial ${word(axis)}${count > 1 ? `^${count}` : ""}`;
    });
    const top = `\\partial${along.length > 1 ? `^${along.length}` : ""}`;
    const bottom = powers.join("\\,");
    return [
      simple ? `\\frac{${top} ${operand}}{${bottom}}` : `\\frac{${top}}{${bottom}}${operand}`,
      Binding.operator,
    ];
  }

  /** A name with indices: the time level above, and the others below. */
  private indexed(name: string, indices: readonly Syntax[]): Piece {
    const isLevel = (index: Syntax): boolean =>
      [...walk(index)].some((node) => node.kind === "name" && node.name === "n");
    const [above, below] = [true, false].map((wanted) =>
      indices.flatMap((index) => (isLevel(index) === wanted ? this.expression(index) : [])).join(","),
    );
    return [`{${nameToLatex(name)}}^{${above}}_{${below}}`, Binding.power];
  }

  private call({ name, args }: Syntax & { kind: "call" }): Piece {
    if (name.endsWith("[]")) return this.indexed(name.slice(0, -2), args);
    const [a, b] = args;
    const axis =
      name === "d" && b?.kind === "name" ? b.name : name === "dn" ? "n" : AXIS_DERIVATIVES.get(name);
    if (axis && a) return this.derivative(this.expression(a, Binding.atom), a.kind === "name", [axis]);
    const operator = PREFIX_OPERATORS.get(name);
    if (operator && args.length === 1)
      return [`${operator} ${this.expression(a, Binding.operator)}`, Binding.operator];
    if (name === "integral" && args.length === 4) {
      const [axis, from, to] = args.slice(1).map((argument) => this.expression(argument));
      return [
        `\\int_{${from}}^{${to}} ${this.expression(a, Binding.product)}\\,\\mathrm{d}${axis}`,
        Binding.product,
      ];
    }
    const product = PRODUCTS.get(name);
    if (product && args.length === 2) {
      return [
        `${this.expression(a, Binding.operator)} ${product} ${this.expression(b, Binding.operator)}`,
        Binding.product,
      ];
    }
    const fence = FENCES.get(name);
    if (fence && args.length === 1) return [fence[0] + this.expression(a) + fence[1], Binding.atom];
    const head = NAMED_FUNCTIONS.has(name) ? `\\${name}` : nameToLatex(name);
    return [
      `${head}\\!\\left(${args.map((argument) => this.expression(argument)).join(", ")}\\right)`,
      Binding.atom,
    ];
  }

  private infix(operator: Infix, a: Syntax, b: Syntax): Piece {
    if (operator === "/") return [`\\frac{${this.expression(a)}}{${this.expression(b)}}`, Binding.operator];
    if (operator === "^")
      return [`{${this.expression(a, Binding.atom)}}^{${this.expression(b)}}`, Binding.power];
    if (operator === "*") {
      const right = this.expression(b, Binding.product);
      const negated = a.kind === "prefix" && a.operator === "-";
      const left = this.expression(a, negated ? 0 : Binding.product);
      return [`${left}${/^\{?\d/.test(right) ? " \\cdot " : "\\,"}${right}`, Binding.product];
    }
    const [symbol, binding] = INFIX[operator] as [string, number];
    return [`${this.expression(a, binding)} ${symbol} ${this.expression(b, binding + 1)}`, binding];
  }

  private piece(node: Syntax): Piece {
    const [a, b, c] = node.args;
    switch (node.kind) {
      case "number": {
        const latex = numberToLatex(node.value);
        return [latex, latex.includes("^") ? Binding.product : node.value < 0 ? Binding.sum : Binding.atom];
      }
      case "name": {
        if (this.hasSteps && AXIS_DERIVATIVES.has(node.name))
          return [`\\Delta ${node.name.slice(1)}`, Binding.atom];
        const subscript = this.isPlainName(node.name) ? undefined : readSubscript(node.name, ["x", "y", "z"]);
        return subscript
          ? this.derivative(nameToLatex(subscript.base), true, subscript.along)
          : [nameToLatex(node.name), Binding.atom];
      }
      case "call":
        return this.call(node);
      case "infix":
        return this.infix(node.operator, a, b);
      case "prefix":
        return [
          `${node.operator === "-" ? "-" : "\\text{not }"}${this.expression(a, Binding.product)}`,
          Binding.sum,
        ];
      case "conditional": {
        const [condition, yes, no] = [a, b, c].map((part) => this.expression(part));
        return [
          `\\begin{cases}${yes} & ${condition} \\\\ ${no} & \\text{otherwise}\\end{cases}`,
          Binding.sum,
        ];
      }
      case "list": {
        const row = (item: Syntax): string =>
          (item.kind === "list" ? item.args : [item]).map((entry) => this.expression(entry)).join(" & ");
        return [`\\begin{pmatrix}${node.args.map(row).join(" \\\\ ")}\\end{pmatrix}`, Binding.atom];
      }
      case "component":
        return [`{${this.expression(a, Binding.atom)}}_{${word(node.axis)}}`, Binding.atom];
    }
  }
}
