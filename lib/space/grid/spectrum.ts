import { perronRoot } from "../../algebra/perron.js";
import { partial } from "../../equation/differentiate.js";
import { abs, type Expr, negate, subtract, add, sum } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Operation, SpectrumBounds, Vector } from "../system.js";
import type { Ghosts } from "./ghosts.js";

/** Per field: the leftmost and rightmost reach of its own discs, its drain, then its coupling to each field. */
const OWN = 3;

/**
 * Gerschgorin's bounds from the symbolic Jacobian. Discs are taken field by field, and the couplings between
 * fields enter through a Perron root; that amounts to the best choice of units, so the bounds depend on none.
 * @param compileMaxima Compiles the largest value over the grid of each field's list of expressions.
 */
export function gerschgorin(
  rates: readonly Expr[],
  ghosts: Ghosts,
  compileMaxima: (lists: Expr[][]) => Operation,
): (vector: Vector, t: number) => SpectrumBounds {
  const measure = compileMaxima(
    rates.map((withGhosts, own) => {
      const rate = ghosts.inline(withGhosts);
      const diagonal: Expr[] = [];
      const radii: Expr[][] = rates.map(() => []);
      for (const node of nodesOf([rate])) {
        const source = ghosts.stateLoad(node);
        if (!source) continue;
        if (source.field === own && source.offset.every((steps) => steps === 0))
          diagonal.push(partial(rate, node));
        else radii[source.field].push(abs(partial(rate, node)));
      }
      const [centre, radius] = [sum(diagonal), sum(radii[own])];
      return [
        subtract(radius, centre),
        add(centre, radius),
        negate(centre),
        ...radii.map((terms, field) => sum(field === own ? [] : terms)),
      ];
    }),
  );
  return (vector, t) => {
    const maxima = measure([vector], [t]);
    const rows = rates.map((_, field) => [
      ...maxima.subarray(field * (OWN + rates.length), (field + 1) * (OWN + rates.length)),
    ]);
    const reach = (column: number): number =>
      perronRoot(rows.map((row, field) => row.slice(OWN).with(field, row[column])));
    return { lowest: -reach(0), highest: reach(1), drain: Math.max(...rows.map((row) => row[2])) };
  };
}
