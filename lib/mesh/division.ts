// Divides the pieces of an outline into mesh edges.
import { InputError } from "../common/errors.js";
import { distanceTo, lengthOf, pointAlong, TURN } from "./curves.js";
import { formatPoint } from "./geometry.js";
import { type Piece } from "./outline.js";
import type { Point, Side } from "./shapes.js";

/** The length that edges should have near a point. */
export type Size = (x: number, y: number) => number;

const FEWEST_ON_A_CIRCLE = 16;
const MOST_ON_A_PIECE = 1e6;

/** How many edges each piece gets of a side whose count is set. The longest edges are the first to be shortened. */
export function setCounts(pieces: readonly Piece[]): Map<Piece, number> {
  const bySide = new Map<Side, Piece[]>();
  for (const piece of pieces)
    if (piece.side.segments) bySide.set(piece.side, [...(bySide.get(piece.side) ?? []), piece]);
  const counts = new Map<Piece, number>();
  for (const [{ segments = 0 }, parts] of bySide) {
    if (parts.length > segments)
      throw new InputError(
        `The side through ${formatPoint(parts[0].from)} is cut into ${parts.length} parts by other shapes, so it needs at least as many segments, not ${segments}.`,
      );
    const [lengths, shares] = [parts.map(lengthOf), parts.map(() => 1)];
    for (let given = parts.length; given < segments; given++)
      shares[
        lengths.reduce((best, length, k) => (length / shares[k] > lengths[best] / shares[best] ? k : best), 0)
      ]++;
    parts.forEach((piece, k) => counts.set(piece, shares[k]));
  }
  return counts;
}

/** The fractions along a piece that make each edge as long as `size` asks there, ends left out. */
function spacedFractions(piece: Piece, size: (point: Point) => number, fewest: number): number[] {
  const length = lengthOf(piece);
  const [stops, totals] = [[0], [0]];
  const measure = (from: number, to: number): void => {
    const middle = (from + to) / 2;
    const edges = ((to - from) * length) / size(pointAlong(piece, middle));
    if (edges > 0.5 || to - from > 0.25) {
      measure(from, middle);
      return measure(middle, to);
    }
    stops.push(to);
    totals.push(totals[totals.length - 1] + edges);
    if (totals[totals.length - 1] > MOST_ON_A_PIECE)
      throw new InputError(
        `The size asks for over a million edges on the side from ${formatPoint(piece.from)}. Use a larger size.`,
      );
  };
  measure(0, 1);
  const total = totals[totals.length - 1];
  const count = Math.max(fewest, Math.ceil(total - 1e-6));
  let k = 0;
  return Array.from({ length: count - 1 }, (_, edge) => {
    const goal = (total * (edge + 1)) / count;
    while (totals[k + 1] < goal) k++;
    return stops[k] + ((goal - totals[k]) / (totals[k + 1] - totals[k])) * (stops[k + 1] - stops[k]);
  });
}

/**
 * The vertices along each piece, ends included.
 * @param fineness Multiplies the fewest edges that a circle may have.
 */
export function dividePieces(pieces: readonly Piece[], size: Size, fineness: number): Point[][] {
  const counts = setCounts(pieces);
  return pieces.map((piece) => {
    const { from, to, arc } = piece;
    let longest = (point: Point): number => size(...point);
    if (arc) {
      // An edge must stay well clear of other curves, though its arc bulges by length² / (8 radius).
      const near = pieces.filter(
        (other) =>
          ![other.from, other.to].some((end) => end === from || end === to) &&
          distanceTo(other, arc.centre) < 1.2 * arc.radius,
      );
      const widest = (arc.radius * TURN) / (FEWEST_ON_A_CIRCLE * fineness);
      longest = (point) =>
        near.reduce(
          (least, other) => Math.min(least, Math.sqrt(arc.radius * distanceTo(other, point))),
          Math.min(size(...point), widest),
        );
    }
    const count = counts.get(piece);
    const fractions = count
      ? Array.from({ length: count - 1 }, (_, k) => (k + 1) / count)
      : spacedFractions(piece, longest, arc ? 2 : 1);
    return [from, ...fractions.map((fraction) => pointAlong(piece, fraction)), to];
  });
}
