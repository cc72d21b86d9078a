import { mpiFor } from "../runtime/ranks.js";
import type { Pass, Phase } from "./ir.js";

/** What the leader does between two phases. It is told where each vector argument is. */
export type Pause = (vectorIn: (slot: number) => number) => void;

/** How the rows of a machine's passes are dealt out to ranks. */
export interface Partition {
  /** The first row that this rank's team shares. */
  readonly firstRow: number;
  /** What this rank runs of a pass. */
  own(pass: Pass): Pass;
  /** What fetches the values that a phase reads from other ranks. All ranks have one, or none. */
  exchangeFor(phase: Phase): Pause | undefined;
  /** How many rows a pass has on all ranks together, and the place among those of this rank's row 0. */
  rowsOf(pass: Pass): { readonly count: number; readonly origin: number };
}

/** One number for each row of a pass on any rank, and the part of those that this rank computes. */
export interface RowValues {
  readonly values: Float64Array;
  readonly from: number;
  readonly to: number;
}

/** What gives every rank the values of all rows. They then add those in the order that one process would. */
export function rowGatherer(lists: readonly RowValues[]): Pause | undefined {
  if (lists.length === 0) return undefined;
  const own = new Float64Array(lists.reduce((total, { values }) => total + values.length, 0));
  return () => {
    let at = 0;
    for (const { values, from, to } of lists) {
      if (from < to) own.set(values.subarray(from, to), at + from);
      at += values.length;
    }
    const all = mpiFor("a sum or extreme over the grid").overlay(own);
    at = 0;
    for (const { values } of lists) values.set(all.subarray(at, (at += values.length)));
  };
}
