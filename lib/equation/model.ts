import { Displayable, type MimeBundle } from "../common/display.js";
import { InputError, quote } from "../common/errors.js";
import { asList, checkOptions, entriesOf, finiteNumber, oneOf, refuse } from "../common/options.js";
import { KINDS, rankOf } from "./kinds.js";
import { nameToLatex, numberToLatex, Typesetter } from "./latex.js";
import { readMirror } from "./mirror.js";
import type { Definition, ModelText } from "./model-text.js";
import { checkCall, isDeclared } from "./names.js";
import { parseEquation, parseExpression } from "./parse.js";
import { errorAt, type Syntax, walk } from "./syntax.js";
import { isName } from "./tokens.js";

/** A list of numbers, or of such lists. */
export type NestedArray = ArrayLike<number> | readonly NestedArray[];

/**
 * Values over space: a field from any simulation, an image, what `fromArray` or `fromTable` give, a function of the
 * coordinates, or one number per mesh point.
 */
export type SpatialData = { at(...point: number[]): number } | ((...point: number[]) => number) | NestedArray;

/** The components of a vector, or the rows of a tensor. */
export type Components = readonly (string | number | SpatialData | Components)[];

const PARTS = [
  "equations",
  "fields",
  "parameters",
  "definitions",
  "initial",
  "boundary",
  "mirror",
  "dimensions",
];

/** What {@link pde} takes. */
export interface ModelOptions {
  /** One equation per unknown, such as `"dt(u) = D*laplace(u)"`. The unknowns are the names left over. */
  equations: string | readonly string[];
  /**
   * The unknowns that are not real scalar fields: a `"vector"`, a `"unit vector"` that keeps length one, a `"tensor"` or
   * `"symmetric tensor"`, a `"uniform"` value for the whole mesh, or a `"complex"` field, which brings `i`, `re`, `im`,
   * `conj` and `arg` into the text.
   */
  fields?: Readonly<Record<string, string>>;
  /** Named numbers, or fields for coefficients that vary. `sim.set` changes them without recompiling. */
  parameters?: Readonly<Record<string, number | SpatialData>>;
  /** Named formulas, such as `r2: "x^2 + y^2"`, and functions, such as `"f(s)": "s/(1 + s)"`. */
  definitions?: Readonly<Record<string, string | number>>;
  /**
   * The start of each unknown: text in the coordinates, a number, a field, a function or an array. With `u_tt`, give
   * `u_t` too; for a vector or tensor, a list of its components or 0. For a constraint or a steady problem it is only the first guess, by default 0.
   */
  initial?: Readonly<Record<string, string | number | SpatialData | Components>>;
  /**
   * Equations by boundary name, such as `{ left: "u = sin(t)", right: "dn(u) + 3*u = 1" }`. `all` covers,
   * field by field, what is left. With nothing stated, nothing flows through a wall.
   */
  boundary?: Readonly<Record<string, string | readonly string[]>>;
  /**
   * What the fields of a wave become when x is reversed: `{ q: "-q" }` for a flux, `{ right: "left" }` for a pair that
   * runs both ways. Networks and `finiteVolume({ waves: true })` need it to reflect waves and to pass them on.
   */
  mirror?: Readonly<Record<string, string>>;
  /**
   * 3 gives vectors, tensors, `grad` and `identity` the components x, y and z on any mesh. Nothing varies along an axis
   * that the mesh lacks. Default: as many as the mesh has.
   */
  dimensions?: number;
}

/** A value of a field, checked and parsed. */
export type FieldSource = { readonly syntax: Syntax } | { readonly data: SpatialData };

/** Whether a value can serve as data over space. */
export function isSpatialData(value: unknown): value is SpatialData {
  if (typeof value === "function" || Array.isArray(value) || ArrayBuffer.isView(value)) return true;
  return typeof value === "object" && typeof (value as { at?: unknown } | null)?.at === "function";
}

function refuseTable(label: string, value: unknown): void {
  if (typeof (value as { column?: unknown } | null)?.column === "function")
    throw new InputError(`${label} is a whole table. Choose its column, as in fromTable(table, "u").`);
}

/** Checks and parses what is given as the value of a field. */
export function readFieldSource(label: string, value: unknown, isTensor = false): FieldSource {
  const textOf = (part: unknown): string =>
    Array.isArray(part) ? `[${part.map(textOf).join(", ")}]` : String(part);
  const isText = (part: unknown, depth = 0): boolean =>
    Array.isArray(part)
      ? depth < 2 && part.length <= 3 && part.every((inner) => isText(inner, depth + 1))
      : !isSpatialData(part);
  if (isTensor && Array.isArray(value) && isText(value))
    return { syntax: parseExpression(textOf(value), label) };
  if (typeof value === "number")
    return { syntax: parseExpression(String(finiteNumber(label, value)), label) };
  if (typeof value === "string") return { syntax: parseExpression(value, label) };
  refuseTable(label, value);
  return isSpatialData(value)
    ? { data: value }
    : refuse(label, "text, a number, a field, a function or an array", value);
}

function checkName(owner: string, name: string): string {
  if (name === "t")
    throw new InputError(`"t" is the time, so it cannot be one of the ${owner}. Choose another name.`);
  if (isName(name)) return name;
  throw new InputError(
    `${quote(name)} in ${owner} is not a name. Use letters, digits and _, starting with a letter.`,
  );
}

function readParameter(name: string, value: unknown): number | SpatialData {
  if (typeof value === "string") {
    throw new InputError(
      `parameters.${name} must be a number or a field, not the text ${quote(value)}. Formulas go in definitions.`,
    );
  }
  refuseTable(`parameters.${name}`, value);
  return isSpatialData(value) ? value : finiteNumber(`parameters.${name}`, value);
}

/** Checks and parses one entry of `definitions`. */
export function readDefinition(
  key: string,
  value: string | number,
  parse: (text: string, label: string) => Syntax = parseExpression,
): [string, Definition] {
  const [, head = key, list] = /^([^(]*)\((.*)\)\s*$/.exec(key) ?? [];
  const name = checkName("definitions", head.trim());
  const body = parse(
    typeof value === "number" ? String(finiteNumber(`definitions.${name}`, value)) : value,
    `definitions.${name}`,
  );
  const names = list?.split(",").map((argument) => argument.trim());
  if (names && (!names.every(isName) || new Set(names).size < names.length)) {
    throw new InputError(
      `The arguments of the definition ${quote(key)} must be distinct names, as in "f(a, b)".`,
    );
  }
  return [name, { arguments: names, body }];
}

function refuseCircularDefinitions(definitions: ReadonlyMap<string, Definition>): void {
  const cleared = new Set<string>();
  const visit = (name: string, path: readonly string[]): void => {
    const definition = definitions.get(name);
    if (!definition || cleared.has(name)) return;
    for (const node of walk(definition.body)) {
      if ((node.kind !== "name" && node.kind !== "call") || definition.arguments?.includes(node.name))
        continue;
      const used = definitions.has(node.name) ? node.name : node.name.replace(/_[^_]+$/, "");
      if (node.kind === "call" && !definitions.get(used)?.arguments) continue;
      if (path.includes(used) && (used === node.name || /_[txyz]+$/.test(node.name))) {
        throw errorAt(node.span, `The definitions go round in a circle: ${[...path, used].join(" uses ")}.`);
      }
      if (!path.includes(used)) visit(used, [...path, used]);
    }
    cleared.add(name);
  };
  for (const name of definitions.keys()) visit(name, [name]);
}

/** A system of PDEs with its parameters, initial values and boundary conditions. It shows itself typeset. */
export class Model extends Displayable {
  /** @internal */
  readonly text: ModelText;
  /** @internal */
  readonly parameterValues: ReadonlyMap<string, number | SpatialData>;
  /** @internal */
  readonly initialValues: ReadonlyMap<string, FieldSource>;

  /** @internal */
  constructor(private readonly options: ModelOptions) {
    super();
    checkOptions("pde()", options, PARTS);
    const equations = asList(options.equations ?? []);
    if (equations.length === 0)
      throw new InputError('pde() needs equations, such as { equations: ["dt(u) = laplace(u)"] }.');
    this.parameterValues = new Map(
      entriesOf("parameters", options.parameters).map(([name, value]) => [
        checkName("parameters", name),
        readParameter(name, value),
      ]),
    );
    this.initialValues = new Map(
      entriesOf("initial", options.initial).map(([name, value]) => [
        name,
        readFieldSource(
          `initial.${name}`,
          value,
          rankOf(String(options.fields?.[name.replace(/_t+$/, "")])) > 0,
        ),
      ]),
    );
    this.text = {
      equations: equations.map((text, index) => parseEquation(text, `equation ${index + 1}`)),
      kinds: new Map(
        entriesOf("fields", options.fields).map(([name, kind]) => [
          name,
          oneOf(`fields.${name}`, kind, KINDS),
        ]),
      ),
      parameters: new Map(
        [...this.parameterValues].map(([name, value]) => [
          name,
          typeof value === "number" ? "number" : "field",
        ]),
      ),
      definitions: new Map(
        entriesOf("definitions", options.definitions).map(([key, value]) => readDefinition(key, value)),
      ),
      initial: new Set(this.initialValues.keys()),
      boundary: new Map(
        entriesOf("boundary", options.boundary).map(([name, texts]) => [
          name,
          asList(texts).map((text) => parseEquation(text, `boundary.${name}`)),
        ]),
      ),
      mirror: readMirror(options.mirror),
      dimensions: options.dimensions === undefined ? undefined : oneOf("dimensions", options.dimensions, [3]),
    };
    this.checkNames();
  }

  /** The checks that need no mesh. Which names are unknowns depends on the mesh's axes, so it waits for one. */
  private checkNames(): void {
    const { equations, definitions, parameters, boundary, initial } = this.text;
    const twice = [...definitions.keys()].find((name) => parameters.has(name));
    if (twice) throw new InputError(`"${twice}" is both a parameter and a definition. Keep one of them.`);
    refuseCircularDefinitions(definitions);
    const sides = [...equations, ...[...boundary.values()].flat()].flatMap(({ left, right }) => [
      left,
      right,
    ]);
    const formulas = [...this.initialValues.values()].flatMap((source) =>
      "syntax" in source ? [source.syntax] : [],
    );
    for (const root of [...sides, ...formulas, ...[...definitions.values()].map(({ body }) => body)]) {
      for (const node of walk(root)) {
        if (node.kind === "call")
          checkCall(node, this.text, (name) => isDeclared(this.text, name) || initial.has(name));
      }
    }
  }

  /**
   * A copy with some parts changed. Equations are replaced whole; the other parts are merged by name.
   * @example model.with({ parameters: { chi: 2 }, initial: { n: "1 + 0.1*random()" } })
   */
  with(changes: Partial<ModelOptions>): Model {
    checkOptions("model.with()", changes, PARTS);
    const { equations, fields, parameters, definitions, initial, boundary } = this.options;
    return new Model({
      equations: changes.equations ?? equations,
      fields: { ...fields, ...changes.fields },
      parameters: { ...parameters, ...changes.parameters },
      definitions: { ...definitions, ...changes.definitions },
      initial: { ...initial, ...changes.initial },
      boundary: { ...boundary, ...changes.boundary },
      mirror: { ...this.options.mirror, ...changes.mirror },
      dimensions: changes.dimensions ?? this.options.dimensions,
    });
  }

  /**
   * A copy in which some parameters are formulas.
   * @internal
   */
  withFormulas(formulas: Readonly<Record<string, string>>): Model {
    const { parameters = {}, definitions } = this.options;
    return new Model({
      ...this.options,
      parameters: Object.fromEntries(Object.entries(parameters).filter(([name]) => !(name in formulas))),
      definitions: { ...definitions, ...formulas },
    });
  }

  /** The model as LaTeX, without the enclosing dollar signs. */
  toLatex(): string {
    const { equations, definitions, boundary, initial } = this.text;
    const typesetter = new Typesetter(
      (name) => isDeclared(this.text, name) || (initial.has(name) && !name.endsWith("_t")),
    );
    const lines = equations.map((equation) => typesetter.equation(equation, "&="));
    for (const [name, { arguments: names, body }] of definitions) {
      lines.push(
        `${nameToLatex(name)}${names ? `(${names.map(nameToLatex).join(", ")})` : ""} &= ${typesetter.expression(body)}`,
      );
    }
    for (const [name, source] of this.initialValues) {
      const value = "syntax" in source ? typesetter.expression(source.syntax) : "\\text{given data}";
      lines.push(`${nameToLatex(name)} &= ${value} \\qquad \\text{at } t = 0`);
    }
    for (const [name, conditions] of boundary) {
      const where =
        name === "all"
          ? `${boundary.size > 1 ? "the other" : "all"} walls`
          : name.replace(/[^\p{L}\d]/gu, " ");
      lines.push(
        ...conditions.map(
          (condition) => `${typesetter.equation(condition, "&=")} \\qquad \\text{on ${where}}`,
        ),
      );
    }
    const numbers = [...this.parameterValues].map(
      ([name, value]) =>
        `${nameToLatex(name)} = ${typeof value === "number" ? numberToLatex(value) : "\\text{given data}"}`,
    );
    for (let at = 0; at < numbers.length; at += 5)
      lines.push(
        numbers
          .slice(at, at + 5)
          .join(",\\quad ")
          .replace(" = ", " &= "),
      );
    return `\\begin{aligned}\n${lines.join(" \\\\[3pt]\n")}\n\\end{aligned}`;
  }

  /** The equations as they were written. */
  override toString(): string {
    return this.text.equations.map(({ span }) => span.text).join("\n");
  }

  protected override richForms(): MimeBundle {
    return { "text/latex": `$$${this.toLatex()}$$` };
  }
}

/**
 * States a system of PDEs as text. The model never mentions a mesh or a scheme.
 * @example
 * pde({
 *   equations: ["dt(n) = laplace(n) - chi*div(n*grad(c))", "dt(c) = laplace(c) - c + n"],
 *   parameters: { chi: 4 },
 *   initial: { n: "1 + 0.1*random()", c: 1 },
 * })
 */
export function pde(options: ModelOptions): Model {
  return new Model(options);
}

/** Refuses anything but a model. */
export function checkModel(what: string, model: unknown): void {
  if (!(model instanceof Model)) refuse(what, "a model made by pde()", model);
}
