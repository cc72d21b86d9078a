import type { Operation, SemiDiscreteSystem } from "../space/system.js";

/** Below this, numbers lose digits to underflow and a relative error means nothing. */
export const UNDERFLOW = 1e-290;

/** Compiles the copy of vector 0 into vector 1. */
export function copier(system: SemiDiscreteSystem): Operation {
  return system.pointwise(({ vector }) => ({ assign: [[1, vector(0)]] }));
}
