// A small language for loops over arrays, compiled straight to WebAssembly. A kernel reads like a function:
//
//   (from, to, x: real[], y: real[]): real {
//     let total = pair(0);
//     for (i in from..to by 2) total += x[[i]] * y[[i]];
//     return low(total) + high(total);
//   }
//
// - Numbers are `int` (the default for parameters), `real` and `pair`, which is two reals in a SIMD register.
//   Arrays are addresses and know no length. `x[[i]]` is the pair `x[i]`, `x[i + 1]`.
// - A parameter of a record type stands for all its members, such as `a.starts`.
// - Statements are `let`, assignments, `if`, `while`, `for (i in a..b)`, `for (i in reversed a..b)`, `break`,
//   `continue` and `return`. A range leaves out its end. A kernel can call those before it, and `BUILT_IN`.
import {
  binary,
  BUILT_IN,
  choice,
  computed,
  converted,
  element,
  literal,
  storageOf,
  type Type,
  type Value,
  variable,
} from "./kernel-values.js";
import { encodeModule, FunctionWriter, NO_RESULT, Op } from "./wasm.js";

/** Record types by name, each as a list of parameters. */
export type Records = Readonly<Record<string, string>>;

/** One number that a compiled kernel takes: an argument, or a member of one. */
export interface Parameter {
  readonly name: string;
  readonly type: Type;
}

const TOKEN =
  /\/\/.*|\d+(?:\.\d+)?(?:e[-+]?\d+)?|\w+(?:\.\w+)*(?:\[\])?|\.\.|\+\+|--|&&|\|\||<<|>>|[-+*/<>=!]=|\S/g;
/** From loose to tight. */
const OPERATORS = [["||"], ["&&"], ["==", "!=", "<", ">", "<=", ">="], ["&"], ["<<", ">>"], ["+", "-"], ["*", "/", "%"]]; // prettier-ignore

function parametersOf(list: string, records: Records): Parameter[] {
  return list.split(",").flatMap((item) => {
    const [name, type = "int"] = item.split(":").map((part) => part.trim());
    if (!(type in records)) return { name, type: type as Type };
    return parametersOf(records[type], records).map((member) => ({
      ...member,
      name: `${name}.${member.name}`,
    }));
  });
}

/** Compiles one kernel, in one pass over its text. */
class Kernel {
  readonly code: FunctionWriter;
  readonly parameters: Parameter[];
  private readonly result: Type;
  private readonly tokens: string[];
  private at = 0;
  private names: Map<string, Value>;
  /** What a branch to each of the enclosing blocks means. */
  private readonly labels: string[] = [];

  constructor(
    name: string,
    text: string,
    records: Records,
    private readonly earlier: ReadonlyMap<string, Kernel>,
  ) {
    const [, list, result = "nothing", body] = /^\(([^)]*)\)(?:: (\w+))?(.*)$/s.exec(text) as string[];
    this.parameters = parametersOf(list, records);
    this.result = result as Type;
    this.tokens = (body.match(TOKEN) as string[]).filter((token) => !token.startsWith("//"));
    this.names = new Map(this.parameters.map(({ name, type }, local) => [name, variable(type, local)]));
    this.code = new FunctionWriter(
      this.parameters.map(({ type }) => storageOf(type)),
      result === "nothing" ? [] : [storageOf(this.result)],
    );
    try {
      this.statement();
    } catch (cause) {
      const place = this.tokens.slice(Math.max(0, this.at - 12), this.at).join(" ");
      throw new SyntaxError(`In the kernel ${name}, at "${place}": ${(cause as Error).message}`, { cause });
    }
    if (result !== "nothing") this.code.op(Op.unreachable);
  }

  private take(...options: string[]): string | undefined {
    return options.includes(this.tokens[this.at]) ? this.tokens[this.at++] : undefined;
  }

  /** Passes over `tokens`, which must come next, and hands on what came before them. */
  private before<T>(value: T, ...tokens: string[]): T {
    for (const token of tokens) if (!this.take(token)) throw new SyntaxError(`${token} is missing`);
    return value;
  }

  private call(name: string): Value {
    const args: Value[] = [];
    do {
      const members = [...this.names].filter(([known]) => known.startsWith(`${this.tokens[this.at]}.`));
      if (members.length > 0) this.at++;
      args.push(...(members.length > 0 ? members.map(([, value]) => value) : [this.expression()]));
    } while (this.take(","));
    if (name in BUILT_IN) return BUILT_IN[name](...args);
    const callee = this.earlier.get(name);
    if (callee?.parameters.length !== args.length) throw new TypeError(`no ${name} takes these arguments`);
    const operands = args.map((arg, k) => converted(arg, callee.parameters[k].type));
    return computed(callee.result, operands, (code) => code.call([...this.earlier.keys()].indexOf(name)));
  }

  private operand(): Value {
    const token = this.tokens[this.at++];
    if (token === "-") return binary(literal(0), "-", this.operand());
    if (token === "!") return binary(this.operand(), "==", literal(0));
    if (/^\d/.test(token)) return literal(Number(token), /^\d+$/.test(token) ? "int" : "real");
    if (token === "(") return this.before(this.expression(), ")");
    if (this.take("(")) return this.before(this.call(token), ")");
    const value = this.names.get(token);
    if (!value) throw new ReferenceError(`${token} is unknown`);
    if (!this.take("[")) return value;
    if (this.take("[")) return element(value, this.before(this.expression(), "]", "]"), true);
    return element(value, this.before(this.expression(), "]"), false);
  }

  private chain(level: number): Value {
    if (level === OPERATORS.length) return this.operand();
    let value = this.chain(level + 1);
    for (let operator; (operator = this.take(...OPERATORS[level]));)
      value = binary(value, operator, this.chain(level + 1));
    return value;
  }

  private expression(): Value {
    const value = this.chain(0);
    return this.take("?") ? choice(value, this.before(this.expression(), ":"), this.expression()) : value;
  }

  private keep(value: Value): Value {
    value.emit(this.code);
    return variable(value.type, this.code.keep(storageOf(value.type)));
  }

  private assign(target: Value, value: Value): void {
    if (!target.assign) throw new TypeError("that cannot be assigned to");
    target.assign(this.code, value);
  }

  /** Writes a block, to which names declared in it are confined. */
  private within(instruction: number, label: string, body: () => void): void {
    const { names } = this;
    this.names = new Map(names);
    this.labels.unshift(label);
    this.code.op(instruction).op(NO_RESULT);
    body();
    this.code.op(Op.end);
    this.labels.shift();
    this.names = names;
  }

  /** The next statement as a loop. The test comes before it and at its end, which saves a jump in each round. */
  private loop(condition: Value, advance: () => void, start?: () => void): void {
    converted(condition, "int").emit(this.code);
    this.within(Op.if, "break", () =>
      this.code.repeat(() => {
        this.labels.unshift("");
        start?.();
        this.within(Op.block, "continue", () => this.statement());
        advance();
        condition.emit(this.code);
        this.labels.shift();
      }),
    );
  }

  private forLoop(): void {
    const name = this.before(this.tokens[this.at++], "in");
    const isReversed = this.take("reversed");
    const from = this.keep(this.before(this.expression(), ".."));
    const to = this.keep(this.expression());
    const step = this.before(this.take("by") ? this.expression() : literal(1), ")");
    const counter = isReversed ? to : from;
    const move = (): void => this.assign(counter, binary(counter, isReversed ? "-" : "+", step));
    const declare = (): unknown => this.names.set(name, counter);
    if (isReversed)
      this.loop(
        binary(from, "<", to),
        () => {},
        () => (declare(), move()),
      );
    else this.loop(binary(from, "<", to), move, declare);
  }

  private simpleStatement(): void {
    const jump = this.take("break", "continue");
    if (jump) this.code.withIndex(Op.branch, this.labels.indexOf(jump));
    else if (this.take("return")) {
      if (this.result !== "nothing") converted(this.expression(), this.result).emit(this.code);
      this.code.op(Op.return);
    } else if (this.take("let")) {
      do this.names.set(this.before(this.tokens[this.at++], "="), this.keep(this.expression()));
      while (this.take(","));
    } else {
      const target = this.operand();
      const operator = this.take("=", "+=", "-=", "*=", "/=", "++", "--");
      if (!operator) return void converted(target, "nothing").emit(this.code);
      const value = operator.endsWith("=") ? this.expression() : literal(1);
      this.assign(target, operator === "=" ? value : binary(target, operator[0], value));
    }
  }

  private statement(): void {
    if (this.take("{")) while (!this.take("}")) this.statement();
    else if (this.take("for")) this.before(this, "(").forLoop();
    else if (this.take("while")) this.loop(this.operand(), () => {});
    else if (this.take("if")) {
      converted(this.operand(), "int").emit(this.code);
      this.within(Op.if, "", () => {
        this.statement();
        if (!this.take("else")) return;
        this.code.op(Op.else);
        this.statement();
      });
    } else this.before(this.simpleStatement(), ";");
  }
}

/** Kernels by name, which are compiled together when they are first needed. */
export class Kernels<Name extends string> {
  private result?: { module: WebAssembly.Module; parameters: Map<Name, Parameter[]> };

  constructor(
    private readonly texts: Readonly<Record<Name, string>>,
    private readonly records: Records = {},
  ) {}

  /** A module that exports them in order, and what each takes. */
  get compiled(): { module: WebAssembly.Module; parameters: Map<Name, Parameter[]> } {
    if (this.result) return this.result;
    const kernels = new Map<Name, Kernel>();
    for (const name in this.texts)
      kernels.set(name, new Kernel(name, this.texts[name], this.records, kernels));
    const writers = [...kernels.values()].map(({ code }) => code);
    return (this.result = {
      module: new WebAssembly.Module(encodeModule([], writers, writers.length)),
      parameters: new Map([...kernels].map(([name, { parameters }]) => [name, parameters])),
    });
  }
}

/** The text for 0, 1, … up to `count`, one after another. */
export function unrolled(count: number, text: (k: number) => string): string {
  return Array.from({ length: count }, (_, k) => text(k)).join("\n");
}
