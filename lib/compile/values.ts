import { type Expr, ZERO } from "../equation/expression.js";
import { LOGICAL } from "../equation/operations.js";
import { kernelNode, type KernelNode, type PrimitiveName } from "./ir.js";
import { type FunctionWriter, I32, Simd, V128 } from "./wasm.js";

const DIRECT: ReadonlyMap<string, number> = new Map(
  (
    [
      "add",
      "subtract",
      "multiply",
      "divide",
      "negate",
      "abs",
      "sqrt",
      "floor",
      "ceil",
      "min",
      "max",
      "less",
      "lessOrEqual",
      "equal",
    ] as const
  ).map((name) => [name, Simd[name]]),
);
const BITWISE: ReadonlyMap<string, number> = new Map([["and", Simd.and], ["or", Simd.or], ["not", Simd.not]]); // prettier-ignore

/** The scalar function that a node calls, and with how many arguments. */
export function hostCall(node: Expr): { name: string; arity: number } | undefined {
  const meaning = kernelNode(node);
  if (meaning?.type === "fallback") return { name: meaning.name, arity: node.args.length - 2 };
  if (node.kind !== "operation" || DIRECT.has(node.name) || BITWISE.has(node.name) || node.name === "select")
    return undefined;
  return { name: node.name, arity: node.args.length };
}

/** Truths are held as lane masks rather than as numbers. */
function isMask(node: Expr): boolean {
  return node.kind === "operation"
    ? LOGICAL.has(node.name)
    : ["at", "flag"].includes(kernelNode(node)?.type ?? "");
}

/** What the surrounding loops supply. Each method leaves one vector on the stack. */
export interface Surroundings {
  constant(value: number): void;
  load(meaning: KernelNode & { type: "load" }): void;
  index(axis: number): void;
  /** The function index of a scalar function. */
  hostFunction(name: string): number;
}

/** Writes the instructions for expression nodes, each into a local of its own. */
export class ValueWriter {
  constructor(
    private readonly code: FunctionWriter,
    private readonly around: Surroundings,
    private readonly locals = new Map<Expr, number>(),
  ) {}

  /** A writer for a loop body, which sees what has been computed so far. */
  nested(around: Surroundings): ValueWriter {
    return new ValueWriter(this.code, around, new Map(this.locals));
  }

  /** Computes a node whose arguments have been computed, unless it has been already. */
  compute(node: Expr): void {
    if (this.locals.has(node)) return;
    this.write(node);
    const meaning = kernelNode(node);
    const isPattern = meaning?.type === "load" && meaning.array.element === "pattern";
    this.locals.set(node, this.code.keep(isPattern ? I32 : V128));
  }

  /** Pushes a computed node as a number. */
  number(node: Expr): FunctionWriter {
    this.code.get(this.locals.get(node) as number);
    return isMask(node) ? this.with(1, Simd.and) : this.code;
  }

  private mask(node: Expr): FunctionWriter {
    this.code.get(this.locals.get(node) as number);
    return isMask(node) ? this.code : this.with(0, Simd.notEqual);
  }

  /** Applies an instruction to the top of the stack and a constant. */
  private with(constant: number, instruction: number): FunctionWriter {
    this.around.constant(constant);
    return this.code.simd(instruction);
  }

  private call(name: string, args: readonly Expr[]): void {
    for (const lane of [0, 1]) {
      for (const argument of args) this.number(argument).simd(Simd.extractLane, lane);
      this.code.call(this.around.hostFunction(name));
      if (lane === 0) this.code.simd(Simd.splat);
      else this.code.simd(Simd.replaceLane, 1);
    }
  }

  private primitive(name: PrimitiveName, args: readonly Expr[]): void {
    const { code } = this;
    for (const argument of args) this.number(argument);
    if (name === "nearest" || name === "multiplyAdd" || name === "multiplySubtract") code.simd(Simd[name]);
    // Beside 2^52, the low bits of a number's mantissa are the number itself.
    else if (name === "twoToThe")
      this.with(2 ** 52 + 1023, Simd.add)
        .int(52)
        .simd(Simd.shiftLeft);
    else if (name === "exponentOf") {
      code.int(52).simd(Simd.shiftRight);
      this.with(2 ** 52, Simd.or);
      this.with(2 ** 52 + 1023, Simd.subtract);
    } else {
      this.with(-Infinity, Simd.andNot);
      this.with(1, Simd.or);
    }
  }

  private operation(name: string, args: readonly Expr[]): void {
    const [condition, yes, no] = args;
    if (name === "select") {
      if (no !== ZERO) this.number(no);
      if (yes === ZERO || no === ZERO) {
        if (no === ZERO) this.number(yes);
        this.mask(condition).simd(no === ZERO ? Simd.and : Simd.andNot);
      } else {
        const otherwise = this.code.keep(V128);
        this.number(yes).get(otherwise);
        this.mask(condition).simd(Simd.bitSelect);
      }
      return;
    }
    const instruction = DIRECT.get(name) ?? BITWISE.get(name);
    if (instruction === undefined) return this.call(name, args);
    for (const argument of args) {
      if (BITWISE.has(name)) this.mask(argument);
      else this.number(argument);
    }
    this.code.simd(instruction);
  }

  private write(node: Expr): void {
    if (node.kind === "constant") return this.around.constant(node.value);
    if (node.kind === "operation") return this.operation(node.name, node.args);
    const meaning = kernelNode(node);
    switch (meaning?.type) {
      case "load":
        return this.around.load(meaning);
      case "index":
        this.around.index(meaning.axis);
        if (meaning.offset !== 0) this.with(meaning.offset, Simd.add);
        return;
      case "at":
        this.around.index(meaning.axis);
        return void this.with(meaning.value, Simd.equal);
      case "flag":
      case "entry":
        return void this.number(node.args[0]).access(Simd.load, meaning.address);
      case "primitive":
        return this.primitive(meaning.name, node.args);
      case "fallback": {
        const [condition, fast, ...args] = node.args;
        const result = this.number(fast).keep(V128);
        this.mask(condition)
          .simd(Simd.anyTrue)
          .when(() => {
            this.call(meaning.name, args);
            this.code.get(result);
            this.mask(condition).simd(Simd.bitSelect).set(result);
          });
        return void this.code.get(result);
      }
      default:
        throw new Error(`A ${node.kind} node reached the compiler without being discretised.`);
    }
  }
}
