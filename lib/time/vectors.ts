import type { Operation, SemiDiscreteSystem } from "../space/system.js";

/** Below this, numbers lose digits to underflow and a relative error means nothing. */
export const UNDERFLOW = 1e-290;

/** Compiles the copy of vector 0 into vector 1. */
export function copier(system: SemiDiscreteSystem): Operation {
  return system.pointwise(({ vector }) => ({ assign: [[1, vector(0)]] }));
}

/** Sizes by field, with the components of a vector all given the largest of theirs, since one may be zero but for round-off. */
export function sharedByComponents(fields: readonly string[], sizes: number[]): number[] {
  if (!fields.some((name) => name.includes("."))) return sizes;
  const owners = fields.map((name) => name.replace(/\.[^_]+/, ""));
  return owners.map((owner) => Math.max(...sizes.filter((_, field) => owners[field] === owner)));
}
