import { partial } from "../../equation/differentiate.js";
import { interpreter } from "../../equation/evaluate.js";
import { add, divide, ZERO } from "../../equation/expression.js";
import type { Mirror } from "../../equation/mirror.js";
import { errorAt } from "../../equation/syntax.js";
import { contains } from "../../equation/traverse.js";
import type { Nodal } from "./flows.js";

/**
 * Refuses what looks like a kinetic model with no `mirror`. Its fields would follow the directions of the edges, and
 * their upwinding would not fade.
 */
export function refuseUnpaired(nodals: readonly Nodal[], mirror: Mirror): void {
  const flows = nodals
    .map(({ flow }) => flow)
    .filter(
      ({ central, unbalanced, law }) => central === ZERO && unbalanced === ZERO && !mirror.has(law.field),
    );
  // Any values serve to tell whether two formulas are opposite.
  const speeds = flows.map(({ carried, own, velocity, mass }) =>
    interpreter(
      divide(add(partial(carried, own), velocity), mass),
      (leaf) => () => 1 + Math.sin(leaf.id) / 2,
    )(),
  );
  flows.forEach(({ law, own, source }, k) => {
    const twin = flows.find(
      (other, j) =>
        Math.abs(speeds[k] + speeds[j]) < 1e-9 * Math.abs(speeds[k]) &&
        contains(source, other.own) &&
        contains(other.source, own),
    );
    if (twin)
      throw errorAt(
        law.span,
        `${law.field} and ${twin.law.field} run opposite ways and turn into each other. If reversing x swaps them, add mirror: { ${law.field}: "${twin.law.field}" } to the model, with every other such pair. If not, add mirror: { ${law.field}: "${law.field}" }.`,
      );
  });
}
