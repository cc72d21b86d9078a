import { Displayable, escapeHtml, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import { asList, checkOptions, finiteNumber, flag, oneOf, optional, refuse } from "../common/options.js";
import type { DataFrame } from "../simulation/data-frame.js";
import { tabulate } from "../simulation/table.js";

/** The MIME type under which a check's verdict is stored in a notebook. */
export const CHECK_TYPE = "application/vnd.pdebook.check+json";
const CHECK_VERSION = 1;

/** The verdicts, from best to worst. */
export const STATUSES = ["reproduced", "reduced", "stand-in", "differs", "failed"] as const;
export type Status = "reproduced" | "reduced" | "stand-in" | "differs" | "failed";

const COLORS: Record<Status, string> = {
  reproduced: "#1a7f37",
  reduced: "#0969da",
  "stand-in": "#6e5494",
  differs: "#9a6700",
  failed: "#cf222e",
};

/** One thing that must hold. Give `expected` with a tolerance, or bounds, or a `trend`, or `holds`. */
export interface Comparison {
  /** What is compared, in words. */
  what: string;
  /** The number or numbers from the run. */
  computed?: number | readonly number[];
  /** What they should be. */
  expected?: number | readonly number[];
  /** The largest difference allowed. With neither tolerance, the numbers must be equal. */
  within?: number;
  /** The largest difference allowed, as a part of the expected value. */
  relative?: number;
  /** A bound that every computed number must exceed. */
  above?: number;
  /** A bound that every computed number must stay under. */
  below?: number;
  /** The computed numbers must strictly rise, or fall. */
  trend?: "rising" | "falling";
  /** A condition worked out from the run. */
  holds?: boolean;
  /** What the paper says, where that is not what is expected. It is shown and not tested. */
  printed?: number | readonly number[] | string;
}

/** What {@link check} takes. */
export interface CheckOptions {
  /** The paper's short name, such as `"chiu-yu"`. */
  paper: string;
  /** The table, figure or section, such as `"fig-2"`. */
  id: string;
  /** What is being checked, in a sentence. */
  claim: string;
  /** What must hold. If any of it does not, the status is `failed`. */
  tests: readonly Comparison[];
  /**
   * The status if all tests pass: `"reproduced"` (default); `"reduced"` on a smaller set-up; `"stand-in"` with our own
   * data or parameters; `"differs"` where the paper's figure does not hold.
   */
  status?: "reproduced" | "reduced" | "stand-in" | "differs";
  /** Why the status is not `reproduced`, or any other remark. */
  reason?: string;
}

/** One comparison's outcome, as it is shown and stored. */
export interface Finding {
  what: string;
  printed?: string;
  expected: string;
  computed: string;
  passed: boolean;
}

/** How far a number may be from the expected one. With both, they add up. */
export type Tolerance = Pick<Comparison, "within" | "relative">;

/** Whether a number is within a tolerance of the expected one. NaN is not. */
export function isClose(value: number, expected: number, { within = 0, relative = 0 }: Tolerance): boolean {
  return Math.abs(value - expected) <= within + relative * Math.abs(expected);
}

/** A number, a list or a typed array, as a list. */
export function listOfNumbers(values: number | ArrayLike<number>): readonly number[] {
  return ArrayBuffer.isView(values) ? Array.from(values as ArrayLike<number>) : asList(values as number);
}

const show = (values: number | readonly number[] | string): string =>
  typeof values === "string"
    ? values
    : asList(values)
        .map((value) => formatNumber(value, 5))
        .join(", ");

function judge(test: Comparison): Finding {
  checkOptions("A test of check()", test, [
    "what",
    "computed",
    "expected",
    "within",
    "relative",
    "above",
    "below",
    "trend",
    "holds",
    "printed",
  ]);
  const { what, expected, trend, holds } = test;
  if (typeof what !== "string") refuse("what", "text that names the quantity", what);
  const [within, relative, above, below] = (["within", "relative", "above", "below"] as const).map((name) =>
    optional(finiteNumber, name, test[name]),
  );
  const computed = listOfNumbers(test.computed ?? []);
  const rules: [words: string, passed: boolean][] = [];
  const forAll = (words: string, passes: (value: number, k: number) => boolean, least = 1): void =>
    void rules.push([
      words,
      computed.length >= least && computed.every((value, k) => typeof value === "number" && passes(value, k)),
    ]);

  if (expected !== undefined) {
    const target = (k: number): number => (typeof expected === "number" ? expected : expected[k]);
    const slack = [within && `± ${formatNumber(within)}`, relative && `± ${formatNumber(100 * relative)}%`]
      .filter(Boolean)
      .join(" ");
    forAll(
      `${show(expected)} ${slack}`.trim(),
      (value, k) => isClose(value, target(k), { within, relative }),
      asList(expected).length,
    );
  }
  if (above !== undefined) forAll(`above ${show(above)}`, (value) => value > above);
  if (below !== undefined) forAll(`below ${show(below)}`, (value) => value < below);
  if (trend !== undefined) {
    const sign = oneOf("trend", trend, ["rising", "falling"]) === "rising" ? 1 : -1;
    forAll(trend, (value, k) => k === 0 || sign * (value - computed[k - 1]) > 0, 2);
  }
  if (holds !== undefined) rules.push(["true", flag("holds", holds)]);
  if (rules.length === 0)
    throw new InputError(`The test "${what}" cannot fail. Give it expected, above, below, trend or holds.`);
  return {
    what,
    ...(test.printed !== undefined && { printed: show(test.printed) }),
    expected: rules.map(([words]) => words).join(", "),
    computed: computed.length > 0 ? show(computed) : String(holds),
    passed: rules.every(([, passed]) => passed),
  };
}

/** The verdict on one experiment, with expected beside computed. */
export class Check extends Displayable {
  /** The verdict. */
  readonly status: Status;
  /** The outcome of each test. */
  readonly findings: readonly Finding[];

  /** @internal */
  constructor(private readonly options: CheckOptions) {
    super();
    checkOptions("check()", options, ["paper", "id", "claim", "tests", "status", "reason"]);
    for (const name of ["paper", "id", "claim"] as const)
      if (typeof options[name] !== "string" || !options[name]) refuse(name, "text", options[name]);
    if (!Array.isArray(options.tests) || options.tests.length === 0)
      refuse("tests", "a list of at least one comparison", options.tests);
    const claimed = oneOf("status", options.status ?? "reproduced", STATUSES.slice(0, -1));
    if (claimed !== "reproduced" && !options.reason)
      throw new InputError(`The status "${claimed}" needs a reason.`);
    this.findings = options.tests.map(judge);
    if (claimed === "differs" && this.findings.every((finding) => finding.printed === undefined)) {
      throw new InputError(
        'The status "differs" shows the paper beside ours, so a test needs a printed value.',
      );
    }
    this.status = this.findings.every((finding) => finding.passed) ? claimed : "failed";
  }

  private get table(): ReturnType<typeof tabulate> {
    const hasPrinted = this.findings.some((finding) => finding.printed !== undefined);
    return tabulate(
      this.findings.map(({ what, printed, expected, computed, passed }) => ({
        test: what,
        ...(hasPrinted && { paper: printed }),
        expected,
        computed,
        holds: passed ? "yes" : "NO",
      })),
    );
  }

  /** Its table as a danfo DataFrame, with a row for each test. */
  toDataFrame(): DataFrame {
    return this.table.toDataFrame();
  }

  /** The verdict and its table as text. */
  override toString(): string {
    const { paper, id, claim, reason } = this.options;
    return [`${paper} ${id}: ${this.status}. ${claim}`, this.table, reason].filter(Boolean).join("\n");
  }

  protected override richForms(): MimeBundle {
    const { paper, id, claim, reason } = this.options;
    const { status, findings } = this;
    const heading = `<p><b style="color:${COLORS[status]}">${escapeHtml(id)}: ${status}.</b> ${escapeHtml(claim)}</p>`;
    return {
      "text/html": `<div>${heading}${this.table.toHtml()}${reason ? `<p>${escapeHtml(reason)}</p>` : ""}</div>`,
      [CHECK_TYPE]: { version: CHECK_VERSION, paper, id, status, claim, reason, findings },
    };
  }
}

/**
 * Compares a run with what was expected. In a notebook the verdict shows at once, wherever the call stands in its
 * cell, and `pdebook reproduce` collects it.
 * @example
 * check({ paper: "heat", id: "table-1", claim: "The scheme is of second order.",
 *   tests: [{ what: "observed order", computed: order, expected: 2, within: 0.1 }] })
 */
export function check(options: CheckOptions): Check {
  const verdict = new Check(options);
  currentHost()?.display(verdict);
  return verdict;
}
