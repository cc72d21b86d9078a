import { Displayable, escapeHtml, type MimeBundle } from "../common/display.js";
import { InputError, Interrupted, toErrorData } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import { checkOptions, finiteNumber, flag, isPlainObject, optional, refuse } from "../common/options.js";
import { isClose, listOfNumbers, type Tolerance } from "./check.js";

/** The MIME type under which the verdict on an answer is stored in a notebook. */
export const EXERCISE_TYPE = "application/vnd.pdebook.exercise+json";
const EXERCISE_VERSION = 1;
const ROUND_OFF = 1e-9;

/** How far a student is with an exercise. */
export type Progress = "unsolved" | "not yet" | "right";

const COLORS: Record<Progress, string> = { unsolved: "#6e7781", "not yet": "#bf8700", right: "#1a7f37" };

/** What the test of an exercise works with. The first hint that applies ends the test, and is shown. */
export interface Marking {
  /** Gives the hint unless the condition holds. A comparison with NaN does not hold, so a blow-up cannot pass. */
  need(holds: boolean, hint: string): void;
  /** Gives the hint if the condition holds. It is for a mistake that you expect, and goes before the more general `need`. */
  mistake(isMade: boolean, hint: string): void;
  /** Whether two numbers, or two lists of one length, agree: by default, to 1e-9 of the largest expected number. */
  near(
    computed: number | ArrayLike<number>,
    expected: number | ArrayLike<number>,
    tolerance?: Tolerance,
  ): boolean;
  /** Words to show if the answer turns out right. */
  remark(text: string): void;
}

/** The verdict on a student's answer. */
export class Verdict extends Displayable {
  /** @internal */
  constructor(
    /** The name of the exercise. */
    readonly id: string,
    /** `"unsolved"`, `"not yet"` or `"right"`. */
    readonly status: Progress,
    /** The hint, or the remark on a right answer. */
    readonly message: string,
    /** The error that trying the answer ended in, if it did. */
    readonly error?: string,
  ) {
    super();
  }

  /** The verdict as text. */
  override toString(): string {
    return [`Exercise ${this.id}: ${this.status}. ${this.message}`.trim(), this.error]
      .filter(Boolean)
      .join("\n");
  }

  protected override richForms(): MimeBundle {
    const { id, status, message, error } = this;
    const words = escapeHtml(message).replace(/`([^`]+)`/g, "<code>$1</code>");
    const heading = `<b style="color:${COLORS[status]}">Exercise ${escapeHtml(id)}: ${status}.</b>`;
    const details = error ? `<pre>${escapeHtml(error)}</pre>` : "";
    return {
      "text/html": `<div style="border-left:4px solid ${COLORS[status]};padding:4px 10px">${heading} ${words}${details}</div>`,
      [EXERCISE_TYPE]: { version: EXERCISE_VERSION, id, status, message, error },
    };
  }
}

function near(computed: unknown, expected: number | ArrayLike<number>, tolerance?: Tolerance): boolean {
  const [found, wanted] = [listOfNumbers(computed as number), listOfNumbers(expected)];
  const allowed = tolerance ?? {
    within: ROUND_OFF * wanted.reduce((most, value) => Math.max(most, Math.abs(value)), 0),
  };
  checkOptions("near()", allowed, ["within", "relative"]);
  if (tolerance) for (const [name, value] of Object.entries(tolerance)) optional(finiteNumber, name, value);
  return (
    found.length > 0 &&
    found.length === wanted.length &&
    found.every((value, k) => Number.isFinite(value) && isClose(value, wanted[k], allowed))
  );
}

const isBlank = (value: unknown): boolean =>
  value === undefined || (typeof value === "string" && /\.\.\.|…/.test(value));

/** A scheme is a plain object too, but options that it leaves out are no blanks. */
const hasParts = (value: unknown): value is Record<string, unknown> =>
  Array.isArray(value) || (isPlainObject(value) && !("method" in value && "description" in value));

/** One try at an exercise. It keeps its first outcome, even if the test or the library catches what that throws. */
class Attempt {
  outcome?: [Progress, string];
  needsMet = 0;
  remark = "";

  end(status: Progress, message: string): never {
    this.outcome ??= [status, message];
    throw new Error(message);
  }

  readonly marking: Marking = {
    need: (holds, hint) => {
      this.hintIf(!flag("The condition of need()", holds), hint);
      this.needsMet++;
    },
    mistake: (isMade, hint) => this.hintIf(flag("The condition of mistake()", isMade), hint),
    near,
    remark: (text) => void (this.remark = String(text)),
  };

  private hintIf(applies: boolean, hint: string): void {
    if (typeof hint !== "string" || !hint) refuse("A hint", "text", hint);
    if (applies) this.end("not yet", hint);
  }

  /** The answer, unless it has a blank. Its functions are watched for results that are blank. */
  filled(answer: unknown, name?: string): unknown {
    if (isBlank(answer)) {
      const blank = answer === undefined ? "`undefined`" : "the dots";
      this.end("unsolved", `Put your answer in the place of ${blank}${name ? ` in \`${name}\`` : ""}.`);
    }
    if (typeof answer === "function")
      return (...values: unknown[]): unknown => this.returned(answer(...values), name ?? answer.name);
    if (!hasParts(answer)) return answer;
    if (Array.isArray(answer)) return Array.from(answer, (part) => this.filled(part, name));
    return Object.fromEntries(Object.entries(answer).map(([key, part]) => [key, this.filled(part, key)]));
  }

  private returned(result: unknown, name: string): unknown {
    if (result instanceof Promise) return result.then((value) => this.returned(value, name));
    if (result === undefined)
      this.end("unsolved", `Your function${name && ` \`${name}\``} does not return anything yet.`);
    if (isBlank(result)) this.filled(result, name);
    return result;
  }
}

async function mark<Answer>(
  id: string,
  test: (answer: Answer, marking: Marking) => unknown,
  answer: Answer,
): Promise<Verdict> {
  const attempt = new Attempt();
  try {
    const result = await test(attempt.filled(await answer) as Answer, attempt.marking);
    // A test that returns false, or a hint, must not pass for one that found nothing wrong.
    if (result !== undefined || attempt.needsMet === 0)
      throw new InputError("The exercise itself is at fault: its test must call need(), and return nothing.");
  } catch (thrown) {
    if (thrown instanceof Interrupted) throw thrown;
    const { name, message } = toErrorData(thrown);
    if (!attempt.outcome)
      return new Verdict(id, "not yet", "Trying your answer ended in an error.", `${name}: ${message}`);
  }
  return new Verdict(id, ...(attempt.outcome ?? ["right", attempt.remark]));
}

/**
 * Makes the function to which a student hands an answer. That shows "unsolved", "not yet" with a hint, or "right", and
 * throws only if it is interrupted. An answer is unsolved while it holds `undefined`, text with `...`, or a function
 * that returns one of those.
 * @param id The name of the exercise, such as `"1.2"`.
 * @param test Tries the answer, and may be `async`. The answer is right if the test ends without a hint or an error.
 * @example
 * const check1 = exercise("1", (root: number, { need, mistake, near }) => {
 *   mistake(root < 0, "That may be a root, but we want the positive one.");
 *   need(near(root * root, 2, { within: 1e-3 }), `Its square is ${root * root}.`);
 * });
 * await check1(1.4);
 */
export function exercise<Answer>(
  id: string,
  test: (answer: Answer, marking: Marking) => void | Promise<void>,
): (answer: Answer) => Promise<Verdict> {
  if (typeof id !== "string" || !id) refuse("The name of an exercise", 'text such as "1.2"', id);
  if (typeof test !== "function")
    refuse("The second argument of exercise()", "a function that tests the answer", test);
  return async (answer) => {
    const verdict = await mark(id, test, answer);
    currentHost()?.display(verdict);
    return verdict;
  };
}
