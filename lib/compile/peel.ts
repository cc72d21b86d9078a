import { lift } from "../equation/expression.js";
import { nodesOf, rewriter } from "../equation/traverse.js";
import { kernelNode, mapValues, type Pass, sizeOf, valuesOf, withRange } from "./ir.js";

function peelAxis(pass: Pass, axis: number): Pass[] {
  const [from, to] = pass.box[axis];
  const tested = nodesOf(valuesOf([pass])).flatMap((node) => {
    const meaning = kernelNode(node);
    return meaning?.type === "at" && meaning.axis === axis ? [meaning.value] : [];
  });
  if (tested.length === 0) return [pass];
  const inside = tested.filter((value) => value >= from && value < to);
  const cuts = [...new Set([from, to, ...inside, ...inside.map((value) => value + 1)])].sort((a, b) => a - b);
  return cuts.slice(1).map((end, k) => {
    const decide = rewriter((node) => {
      const meaning = kernelNode(node);
      return meaning?.type === "at" && meaning.axis === axis
        ? lift(Number(meaning.value === cuts[k]))
        : undefined;
    });
    return mapValues({ box: withRange(pass.box, axis, cuts[k], end), stores: pass.stores }, decide);
  });
}

/** Splits a pass until no piece tests an index. */
export function peelFully(pass: Pass): Pass[] {
  return pass.box.reduce(
    (pieces: Pass[], _, axis) => pieces.flatMap((piece) => peelAxis(piece, axis)),
    [pass],
  );
}

/**
 * Splits a pass into its bulk, which tests no index, and the layers where a test holds. A layer keeps its
 * tests along the other axes, so the code grows with the number of walls rather than of corners.
 */
export function peel(pass: Pass): Pass[] {
  if (sizeOf(pass.box) === 0 || pass.stores.length === 0) return [];
  const layers: Pass[] = [];
  let bulk = [pass];
  for (let axis = pass.box.length - 1; axis >= 0; axis--) {
    bulk = bulk.flatMap((part) => {
      const pieces = peelAxis(part, axis);
      if (pieces.length === 1) return pieces;
      const isLayer = ({ box }: Pass): boolean => box[axis][1] - box[axis][0] === 1;
      layers.push(...pieces.filter(isLayer));
      return pieces.filter((piece) => !isLayer(piece));
    });
  }
  return [...bulk, ...layers];
}
