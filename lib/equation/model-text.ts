import type { Kind } from "./kinds.js";
import type { Mirror } from "./mirror.js";
import type { Equation, Syntax } from "./syntax.js";

/** A named formula, or a function if it has arguments. */
export interface Definition {
  readonly arguments?: readonly string[];
  readonly body: Syntax;
}

/** The part of a model that says what is solved, without its numbers. Plain data, so it can cross to a worker. */
export interface ModelText {
  readonly equations: readonly Equation[];
  /** The unknowns that are not real scalar fields. */
  readonly kinds: ReadonlyMap<string, Kind>;
  /** The dimensions of space, if the mesh may have fewer. */
  readonly dimensions?: number;
  readonly parameters: ReadonlyMap<string, "number" | "field">;
  readonly definitions: ReadonlyMap<string, Definition>;
  /** The names that were given an initial value. */
  readonly initial: ReadonlySet<string>;
  readonly boundary: ReadonlyMap<string, readonly Equation[]>;
  readonly mirror?: Mirror;
}
