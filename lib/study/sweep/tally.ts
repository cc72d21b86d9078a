// The results of a sweep so far, wherever they are kept.
import { currentHost } from "../../common/host.js";
import type { Identity } from "./identity.js";
import type { Journal } from "./journal.js";
import type { Result } from "./runner.js";

const MOST_REMEMBERED = 4;

/** In a kernel: the results of the latest sweeps that have not ended, so that running a cell again goes on. */
const unfinished = new Map<string, Map<number, Result>>();

/** Gathers results, and keeps them from being lost. */
export class Tally {
  readonly results = new Map<number, Result>();
  private readonly key: string;
  private readonly remembered: Map<number, Result>;

  constructor(
    identity: Identity,
    private readonly journal?: Journal,
  ) {
    this.key = JSON.stringify(identity);
    this.remembered = unfinished.get(this.key) ?? new Map();
    unfinished.delete(this.key);
    if (currentHost()) unfinished.set(this.key, this.remembered);
    for (const oldest of unfinished.keys()) if (unfinished.size > MOST_REMEMBERED) unfinished.delete(oldest);
    for (const result of journal?.results ?? []) this.results.set(result.index, result);
    for (const result of this.remembered.values()) this.add(result);
  }

  add(result: Result): void {
    if (this.results.has(result.index)) return;
    this.results.set(result.index, result);
    if (result.isAccident) return;
    this.remembered.set(result.index, result);
    this.journal?.add(result);
  }

  /** The results in the order of their cases, once all are there. */
  finish(): Result[] {
    unfinished.delete(this.key);
    return [...this.results.values()].sort((a, b) => a.index - b.index);
  }
}
