import type { BalanceLaw } from "../../equation/balance.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import { variable, ZERO } from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { localNodesOf } from "../../equation/traverse.js";
import { piecesOf } from "../../mesh/mask-pieces.js";
import { MASK_WALL } from "../../mesh/mask-source.js";
import type { MaskedPoints } from "./points.js";

/**
 * Refuses a steady field or a constraint that could take any level in a closed pore.
 * @param holding The walls whose conditions fix its level.
 */
export function checkPieces(
  { field, mass, span, written }: BalanceLaw,
  laws: readonly BalanceLaw[],
  points: MaskedPoints,
  holding: readonly string[],
): void {
  const own = variable("field", field);
  const isDifferentiated = localNodesOf(written).some(
    (node) => node.kind === "derivative" && node.along !== "t",
  );
  if (mass !== ZERO || !isDifferentiated || holding.includes(MASK_WALL)) return;
  if (laws.some((law) => partial(expandDerivatives(law.written), own) !== ZERO)) return;
  const { labels, sizes } = piecesOf(points.axes, points.mask);
  const [count, held] = [sizes.length - 1, new Set<number>()];
  for (const name of holding) points.forEachFace(name, (slot) => held.add(labels[slot]));
  if (count > 1 && held.size < count)
    throw errorAt(
      span,
      `The mask has ${count} separate pieces, and in ${count - held.size} of them nothing fixes the level of ${field}. Keep only the largest, with connected: true in grid(), or give ${field} a condition on ${MASK_WALL}.`,
    );
}
