// What steppers and solvers remember from step to step. A checkpoint holds it, so that a run goes on with the same bits.

/** Plain data, and the addresses of whole state vectors. */
export interface Carried<T = unknown> {
  readonly data: T;
  readonly vectors?: readonly number[];
}

/** Something that remembers. */
export interface Rememberer<T> {
  keep(): Carried<T>;
  /** Takes up what another has kept. The vectors are its own from now on. */
  resume(data: T, vectors: readonly number[]): void;
}

let gathered: Map<string, Rememberer<unknown>> | undefined;

/**
 * Enrols something that is being built. It is named by its kind and its place among those of that kind. Whatever a
 * file does not name starts afresh, so a change to what is kept needs a new kind.
 */
export function carryOver<T>(kind: string, rememberer: Rememberer<T>): void {
  let place = 1;
  while (gathered?.has(`${kind} ${place}`)) place++;
  gathered?.set(`${kind} ${place}`, rememberer);
}

/** Remembers a list of vectors with their times. Those that are unused have no time, and come last. */
export function timedVectors(list: { t: number; vector: number }[]): Rememberer<number[]> {
  return {
    keep() {
      const used = list.filter(({ t }) => !Number.isNaN(t));
      return { data: used.map(({ t }) => t), vectors: used.map(({ vector }) => vector) };
    },
    resume: (times, vectors) => times.forEach((t, k) => (list[k] = { t, vector: vectors[k] })),
  };
}

/** Builds something, and finds all the parts of it that remember. */
export function withRememberers<T>(build: () => T): [T, ReadonlyMap<string, Rememberer<unknown>>] {
  const found = (gathered = new Map());
  try {
    return [build(), found];
  } finally {
    gathered = undefined;
  }
}
