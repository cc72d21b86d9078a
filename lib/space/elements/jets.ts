// The leaves of a weak form. Unlike derivatives of variables, they hold no other node, so each can be replaced alone.
import { differentiator, expandDerivatives } from "../../equation/differentiate.js";
import {
  type Expr,
  extension,
  hasRole,
  multiply,
  ONE,
  sum,
  Trait,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { localNodesOf, rewriter } from "../../equation/traverse.js";

const TRAITS = {
  field: Trait.state,
  /** A field's time derivative. */
  rate: Trait.state,
  previous: Trait.time,
  /** The test function of a field's equation. */
  test: 0,
  data: 0,
  axis: 0,
  region: 0,
  /** The change of the unit cell's coordinate `along[0]` along the axis `along[1]`. */
  metric: 0,
  /** One over the cell's height above the facet. */
  steepness: 0,
} as const;

/** A value or a derivative, seen from one side of a facet or from within a cell. */
export interface Jet {
  readonly role: keyof typeof TRAITS;
  readonly name: string;
  readonly along: readonly number[];
  /** 1 for the far side of a facet, into which the normal points. */
  readonly side: number;
  /** Whether `along` counts axes of the unit cell rather than of the mesh. */
  readonly isReference: boolean;
  /** For a value made of some of a cell's nodes: the linear polynomial through the corners, or the other nodes' own. */
  readonly only?: "corners" | "others";
}

/** The leaf for a jet. */
export function jet(
  role: Jet["role"],
  name = "",
  along: readonly number[] = [],
  side = 0,
  isReference = false,
): Expr {
  const payload: Jet = { role, name, along, side, isReference: isReference && along.length > 0 };
  return extension(
    `jet ${role} ${name} ${along} ${side} ${payload.isReference}`,
    payload,
    TRAITS[role] | Trait.space,
  );
}

/** The leaf for a value made of some of a cell's nodes. */
export function partJet(role: "field" | "test", name: string, only: Jet["only"]): Expr {
  const payload: Jet = { role, name, along: [], side: 0, isReference: false, only };
  return extension(`jet ${only} ${role} ${name}`, payload, TRAITS[role] | Trait.space);
}

/** What a leaf stands for, if it is a jet. */
export function jetOf(node: Expr): Jet | undefined {
  return node.kind === "extension" && node.key.startsWith("jet ") ? (node.payload as Jet) : undefined;
}

/** The jets in an expression that have a role, with their leaves. */
export function jetsIn(expr: Expr, ...roles: Jet["role"][]): (Jet & { leaf: Expr })[] {
  return localNodesOf(expr).flatMap((leaf) => {
    const found = jetOf(leaf);
    return found && roles.includes(found.role) ? [{ ...found, leaf }] : [];
  });
}

/** An expression with its derivatives taken down to jets. Reductions over the mesh stay as they are. */
export function withJets(expr: Expr, axes: readonly string[]): Expr {
  return rewriter((node) => {
    if (node.kind === "operation") return undefined;
    const along: number[] = [];
    let operand: Expr = node;
    for (; operand.kind === "derivative"; operand = operand.args[0]) along.push(axes.indexOf(operand.along));
    if (operand.kind !== "variable" || !(operand.role in TRAITS)) return node;
    const role = along.includes(-1) ? "rate" : (operand.role as Jet["role"]);
    return jet(role, operand.name, along.filter((axis) => axis >= 0).sort());
  })(expandDerivatives(expr));
}

/** The derivative of an expression in jets along an axis, within a cell. */
export function slopeOf(expr: Expr, axis: number, axes: readonly string[]): Expr {
  return differentiator((leaf) => {
    const found = jetOf(leaf);
    if (!found || found.role === "region") return ZERO;
    if (found.role === "axis") return found.name === axes[axis] ? ONE : ZERO;
    return jet(found.role, found.name, [...found.along, axis].sort());
  })(expr);
}

/** Replaces jets. One for which `rule` returns nothing stays. */
export function mapJets(expr: Expr, rule: (found: Jet, leaf: Expr) => Expr | undefined): Expr {
  return rewriter((node) => {
    const found = jetOf(node);
    return found ? (rule(found, node) ?? node) : node.kind === "nonlocal" ? node : undefined;
  })(expr);
}

/** An expression as the far side of a facet has it. The normal stays. */
export function across(expr: Expr): Expr {
  return mapJets(expr, ({ role, name, along }) => jet(role, name, along, 1));
}

/** The unit normal of a facet, by axis. */
export function normalOf(axes: readonly string[]): Expr[] {
  return axes.map((axis) => variable("normal", axis));
}

/** The slopes of a field, or of its test function, by axis. */
export function gradientOf(role: Jet["role"], name: string, axes: readonly string[]): Expr[] {
  return axes.map((_, axis) => jet(role, name, [axis]));
}

/** The inner product of two lists. */
export function inner(a: readonly Expr[], b: readonly Expr[]): Expr {
  return sum(a.map((part, k) => multiply(part, b[k])).filter((term) => term !== ZERO));
}

/** Whether an expression holds the normal. */
export function holdsNormal(expr: Expr): boolean {
  return localNodesOf(expr).some((node) => hasRole(node, "normal"));
}
