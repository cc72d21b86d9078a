import { didYouMean, InputError, listOf } from "../common/errors.js";
import { AXIS_DERIVATIVES, BUILTINS, CALLABLE, CONSTANTS, DIFFERENTIAL } from "./builtins.js";
import { componentNames, rankOf } from "./kinds.js";
import type { ModelText } from "./model-text.js";
import { errorAt, type Span, type Syntax, textOf, walk } from "./syntax.js";

const CARTESIAN = ["x", "y", "z"];

/** The argument of a call that names an axis, a region or a boundary, if it has one. */
export function placeIn(node: Syntax): Syntax | undefined {
  return node.kind === "call" && (node.name === "integral" || node.name === "mean")
    ? node.args[1]
    : undefined;
}

/** Whether the model gives a name a meaning of its own, other than as an unknown. */
export function isDeclared(model: ModelText, name: string): boolean {
  return model.parameters.has(name) || model.definitions.has(name);
}

/** Whether a model has a complex field, and with it the imaginary unit. */
export function isComplex(model: ModelText): boolean {
  return [...model.kinds.values()].includes("complex");
}

/** The directions of vectors on a mesh with some axes. */
export function directionsOf(model: ModelText, axes: readonly string[]): readonly string[] {
  if (!model.dimensions || axes.length === 3) return axes;
  const other = axes.find((axis) => !CARTESIAN.includes(axis));
  if (!other) return CARTESIAN;
  throw new InputError(`With dimensions: 3 the mesh's axes must be among x, y and z. Rename ${other}.`);
}

/** Reads `u_xxt` as a name and the derivatives taken of it, if the subscript is made of axes and t. */
export function readSubscript(
  name: string,
  axes: readonly string[],
): { base: string; along: string[] } | undefined {
  const split = name.lastIndexOf("_");
  if (split < 1 || split === name.length - 1) return undefined;
  const choices = [...axes, "t"].sort((a, b) => b.length - a.length);
  const along: string[] = [];
  for (let at = split + 1; at < name.length; at += along[along.length - 1].length) {
    const axis = choices.find((choice) => name.startsWith(choice, at));
    if (!axis) return undefined;
    along.push(axis);
  }
  return { base: name.slice(0, split), along };
}

/** Whether a call goes to a built-in even though the user has a value of the same name. */
export function callsBuiltinAnyway(call: Syntax & { kind: "call" }): boolean {
  const cannotBeProduct = call.args.length !== 1;
  return (
    CALLABLE.has(call.name) &&
    (cannotBeProduct || DIFFERENTIAL.has(call.name) || AXIS_DERIVATIVES.has(call.name))
  );
}

/** Refuses a call to something that is no function, or with the wrong number of arguments. */
export function checkCall(
  call: Syntax & { kind: "call" },
  model: ModelText,
  isValue: (name: string) => boolean,
): void {
  const { name, args } = call;
  const head: Span = { ...call.span, end: call.span.start + name.length };
  const own = model.definitions.get(name)?.arguments;
  if (!own && isValue(name) && !callsBuiltinAnyway(call)) {
    const inner = args.length === 1 ? textOf(args[0].span) : "...";
    throw errorAt(head, `"${name}" is a value, not a function. For a product, write ${name}*(${inner}).`);
  }
  if (!own && !CALLABLE.has(name)) {
    const functions = [...model.definitions]
      .filter(([, definition]) => definition.arguments)
      .map(([key]) => key);
    const hint = didYouMean(name, [...functions, ...CALLABLE]) || ` For a product, write ${name}*(...).`;
    throw errorAt(head, `There is no function "${name}".${hint}`);
  }
  if (!own && name === "integral" && args.length === 3)
    throw errorAt(call.span, "An integral takes both limits or neither, as in integral(u, x, 0, 1).");
  const count =
    own?.length ??
    (name === "d"
      ? 2
      : name === "random"
        ? 0
        : AXIS_DERIVATIVES.has(name) || name === "multiplier"
          ? 1
          : undefined);
  const [least, most] = count === undefined ? (BUILTINS.get(name)?.arity ?? [0, Infinity]) : [count, count];
  if (args.length >= least && args.length <= most) return;
  const wanted =
    least === most ? `${least}` : most === Infinity ? `at least ${least}` : `${least} to ${most}`;
  const comma = /\d,\d/.test(textOf(call.span)) ? " Write a decimal point, not a decimal comma." : "";
  throw errorAt(
    call.span,
    `${name}() takes ${wanted} argument${wanted.endsWith("1") ? "" : "s"}, not ${args.length}.${comma}`,
  );
}

/** The error for a name that means nothing here. */
export function unknownName(
  name: string,
  span: Span,
  known: Iterable<string>,
  axes: readonly string[],
): Error {
  const suggestion = didYouMean(name, known);
  if (CALLABLE.has(name) && name !== "d" && name !== "gamma" && !suggestion) {
    return errorAt(
      span,
      `"${name}" is a function. Call it as ${name}(...), or give it a value in parameters.`,
    );
  }
  if (name.startsWith("Δ"))
    return errorAt(
      span,
      `Unknown name "${name}". For the Laplacian, write laplace(${name.slice(1) || "u"}).`,
    );
  const offMesh = /(^|_[xyzt]*)[xyz][xyzt]*$/.test(name)
    ? ` The mesh has only the ax${axes.length > 1 ? "es" : "is"} ${listOf(axes)}.`
    : "";
  return errorAt(
    span,
    `Unknown name "${name}".${offMesh || suggestion} Give it a value in parameters or a formula in definitions.`,
  );
}

/** The names that an expression uses and nothing explains, through definitions, with where each first stands. */
function collectLeftOver(
  model: ModelText,
  axes: readonly string[],
): { uses: Map<string, Span>; evolving: Set<string>; differentiated: Set<string> } {
  const uses = new Map<string, Span>();
  const evolving = new Set<string>();
  const differentiated = new Set<string>();
  const entered = new Set<string>();
  const visit = (root: Syntax, bound: readonly string[]): void => {
    const places = new Set([...walk(root)].map(placeIn));
    for (const node of walk(root)) {
      if ((node.kind !== "name" && node.kind !== "call") || places.has(node)) continue;
      const [operand] = node.args;
      if (node.name === "dt" && operand?.kind === "name") evolving.add(operand.name);
      if (node.kind === "name" && bound.includes(node.name)) continue;
      const given = isDeclared(model, node.name) || (model.initial.has(node.name) && !/_t+$/.test(node.name));
      const subscript =
        given || node.kind === "call" ? undefined : readSubscript(node.name, directionsOf(model, axes));
      const derived = subscript && model.parameters.get(subscript.base) !== "number";
      const name = derived ? subscript.base : node.name;
      if (derived && subscript.along.includes("t")) evolving.add(name);
      if (derived) differentiated.add(name);
      if (operand?.kind === "name" && (DIFFERENTIAL.has(name) || AXIS_DERIVATIVES.has(name)))
        differentiated.add(operand.name);
      const definition = model.definitions.get(name);
      if (definition && !entered.has(name)) {
        entered.add(name);
        visit(definition.body, definition.arguments ?? []);
      }
      const explained =
        isDeclared(model, name) || name === "t" || axes.includes(name) || bound.includes(name);
      if (node.kind === "name" && !explained && !uses.has(name)) uses.set(name, node.span);
    }
  };
  for (const { left, right } of model.equations) [left, right].forEach((side) => visit(side, []));
  // A uniform unknown may act through a wall alone.
  for (const node of [...model.boundary.values()]
    .flat()
    .flatMap(({ left, right }) => [...walk(left), ...walk(right)]))
    if (node.kind === "name" && model.kinds.get(node.name) === "uniform" && !uses.has(node.name))
      uses.set(node.name, node.span);
  return { uses, evolving, differentiated };
}

/** The unknowns of a model on a mesh with the given axes: the names left over, one per equation. */
export function findUnknowns(
  model: ModelText,
  axes: readonly string[],
  regions: readonly string[],
): string[] {
  const { uses, evolving, differentiated } = collectLeftOver(model, axes);
  const evidence = (name: string): number =>
    (evolving.has(name) ? 2 : 0) + (model.initial.has(name) || model.kinds.has(name) ? 1 : 0);
  const names = [...uses.keys()].filter(
    (name) =>
      !(
        CONSTANTS.has(name) ||
        regions.includes(name) ||
        name === "normal" ||
        name === "identity" ||
        (name === "i" && isComplex(model))
      ) || evidence(name) > 0,
  );
  const undeclared = [...model.kinds.keys()].find((name) => !names.includes(name));
  if (undeclared)
    throw new InputError(
      `fields.${undeclared} is not an unknown of the equations.${didYouMean(undeclared, names)}`,
    );
  const count = model.equations.length;
  if (names.length > count) {
    // Where nothing marks the unknowns, as in a steady problem, they are the names that are differentiated.
    const ranked = names.toSorted(
      (a, b) => evidence(b) - evidence(a) || Number(differentiated.has(b)) - Number(differentiated.has(a)),
    );
    const stray = ranked[count];
    const span = uses.get(stray) as Span;
    if (evidence(stray) > 0) {
      throw errorAt(
        span,
        `There are ${names.length} unknowns (${listOf(names)}) but only ${count} equation${count > 1 ? "s" : ""}. Add an equation for "${stray}", or move it to parameters.`,
      );
    }
    throw unknownName(
      stray,
      span,
      [...ranked.slice(0, count), ...model.parameters.keys(), ...model.definitions.keys(), "pi"],
      axes,
    );
  }
  // A vector's equation may be written component by component.
  const components = names
    .map((name) => model.kinds.get(name))
    .reduce(
      (total, kind) =>
        total + (kind && rankOf(kind) ? componentNames(kind, directionsOf(model, axes)).length : 1),
      0,
    );
  if (components < count) {
    const taken = [...evolving].find((name) => !names.includes(name));
    const reason = taken
      ? ` "${taken}" is ${axes.includes(taken) ? "an axis" : "a parameter or definition"}, so it cannot be an unknown too.`
      : "";
    const found =
      names.length === 0 ? "no unknown" : `only the unknown${names.length > 1 ? "s" : ""} ${listOf(names)}`;
    throw errorAt(
      model.equations[count - 1].span,
      `The model has ${count} equation${count > 1 ? "s" : ""} but ${found}.${reason}`,
    );
  }
  const order = [...evolving, ...names];
  return names.sort((a, b) => order.indexOf(a) - order.indexOf(b));
}
