import type { SolverChoice } from "../algebra/solvers.js";
import { InputError } from "../common/errors.js";
import { checkOptions, oneOf } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import { readSelection, type Selection } from "../equation/terms.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { additiveMethod } from "./additive.js";
import { controlled, type ImplicitOptions, readImplicit } from "./control.js";
import type { Stepper, TimeScheme } from "./stepper.js";
import { amplificationOf, completeTableau, type FullTableau, orderOfPair, type Tableau } from "./tableau.js";
import { IMEX_PAIRS } from "./tableaux.js";

/** What {@link imex} takes. */
export interface ImexOptions extends ImplicitOptions {
  /**
   * `"euler"` (first order), the pairs of Ascher, Ruuth and Spiteri `"ars222"` (second; default) and `"ars443"`
   * (third), or two tableaux with equally many stages, of which the implicit one may have a diagonal.
   */
  pair?: "euler" | "ars222" | "ars443" | { explicit: Tableau; implicit: Tableau };
  /** The implicit terms, by kind (`"diffusion"`, `"drift"`, `"reaction"`) or by a piece of their text. Default: `"diffusion"`. */
  implicit?: string | readonly string[];
}

interface ImexScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly pair: { explicit: FullTableau; implicit: FullTableau };
  readonly implicit: Selection;
}

function readPair(pair: NonNullable<ImexOptions["pair"]>): ImexScheme["pair"] {
  if (typeof pair === "string") return IMEX_PAIRS[oneOf("pair", pair, ["euler", "ars222", "ars443"])];
  checkOptions("pair", pair, ["explicit", "implicit"]);
  const [explicit, implicit] = [completeTableau(pair.explicit), completeTableau(pair.implicit, true)];
  if (explicit.b.length === implicit.b.length) return { explicit, implicit };
  throw new InputError(
    "The two tableaux need equally many stages. Pad the shorter with a row and a column of zeros.",
  );
}

/** Builds the stepper of an IMEX scheme. */
export function imexStepper(
  { pair, implicit, solver, control }: ImexScheme,
  system: SemiDiscreteSystem,
): Stepper {
  const isImplicit = system.selects(implicit);
  const explicitPart = system.part((term) => Number(!isImplicit(term)));
  const parts = [
    { system: explicitPart, tableau: pair.explicit },
    { system: system.part((term) => Number(isImplicit(term))), tableau: pair.implicit },
  ];
  const order = orderOfPair(pair.explicit, pair.implicit);
  return controlled(system, control, () =>
    additiveMethod(system, {
      parts,
      order,
      explicitPart,
      amplification: amplificationOf(pair.explicit),
      solver,
      control,
    }),
  );
}

/**
 * An implicit-explicit Runge-Kutta scheme: stiff terms are implicit, and the others limit the step.
 * @example imex({ dt: 1e-3, implicit: ["diffusion", "k*u"] })
 */
export function imex(options: ImexOptions = {}): TimeScheme {
  const common = readImplicit("imex()", options, ["pair", "implicit"]);
  const { pair = "ars222", implicit = "diffusion" } = options;
  const tableaux = readPair(pair);
  const description = `IMEX ${typeof pair === "string" ? pair : `pair of order ${orderOfPair(tableaux.explicit, tableaux.implicit)}`}`;
  const scheme: ImexScheme = {
    ...common,
    method: "imex",
    description,
    pair: tableaux,
    implicit: readSelection("implicit", implicit),
  };
  return madeBy("imex", [options], scheme);
}
