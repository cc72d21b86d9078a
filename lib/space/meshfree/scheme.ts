import { InputError } from "../../common/errors.js";
import { checkOptions, refuse, wholeNumber } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import { parseExpression } from "../../equation/parse.js";
import type { Syntax } from "../../equation/syntax.js";
import type { SpaceScheme } from "../discretization.js";

/** What {@link meshfree} takes. */
export interface MeshfreeOptions {
  /** The order of the derivatives, : 2 (default), 3 or 4. */
  order?: number;
  /** A velocity, as text such as `"v"`, with which the points move. Those on walls stay. Default: none moves. */
  move?: string;
  /**
   * How far moving points may go, in spacings, before their values are interpolated back to where they started.
   * 0 does that after every step, and `false` never. Default: 0.3.
   */
  remesh?: number | false;
}

/** The settings of a scheme on points. */
export interface MeshfreeScheme extends SpaceScheme {
  readonly order: number;
  readonly move?: Syntax;
  readonly remesh?: number;
}

/**
 * Derivatives on scattered points, by discretisation-corrected particle strength exchange (DC-PSE). On a grid it takes the
 * nodes. It conserves only to its order.
 * @example meshfree({ order: 4 })
 * @example meshfree({ move: "v" })
 */
export function meshfree(options: MeshfreeOptions = {}): SpaceScheme {
  checkOptions("meshfree()", options, ["order", "move", "remesh"]);
  const order = wholeNumber("order", options.order ?? 2, 2, 4);
  const { move, remesh = 0.3 } = options;
  if (move === undefined && options.remesh !== undefined)
    throw new InputError('remesh is for points that move. Give their velocity too, as in move: "v".');
  if (remesh !== false && !(typeof remesh === "number" && remesh >= 0))
    refuse("remesh", "a distance in spacings, or false", remesh);
  const scheme: MeshfreeScheme = {
    kind: "space",
    method: "meshfree",
    description: `DC-PSE of order ${order}${move === undefined ? "" : " on moving points"}`,
    order,
    move: move === undefined ? move : parseExpression(move, "move"),
    remesh: remesh === false ? Infinity : remesh,
  };
  return madeBy("meshfree", [options], scheme);
}
