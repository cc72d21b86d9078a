import { add, ZERO } from "../equation/expression.js";
import { axesOf, type Pass, type Store } from "./ir.js";

/** Whether a store adds up into an array, which lacks the axes that are summed over. */
export const isPartialSum = ({ reduce, target }: Store): boolean => reduce === "sum" && axesOf(target) !== 0;

/** A pass with its partial sums in loops of their own, each after one that clears its targets. */
export function withPartialSums({ box, stores }: Pass): Pass[] {
  const masks = new Set(stores.filter(isPartialSum).map(({ target }) => axesOf(target)));
  const loops = [...masks].flatMap((mask): Pass[] => {
    const group = stores.filter((store) => isPartialSum(store) && axesOf(store.target) === mask);
    // Threads share the outermost axis, so a sum along it gets one more, of one row, and a fixed order with that.
    const whole = mask & (1 << (box.length - 1)) ? box : [...box, [0, 1] as const];
    return [
      {
        box: whole.map((range, axis) => (mask & (1 << axis) ? range : [0, 1])),
        stores: group.map(({ target }) => ({ target, value: ZERO })),
      },
      {
        box: whole,
        stores: mask & 1 ? group.map(({ target, value }) => ({ target, value: add(target, value) })) : group,
      },
    ];
  });
  return [{ box, stores: stores.filter((store) => !isPartialSum(store)) }, ...loops];
}
