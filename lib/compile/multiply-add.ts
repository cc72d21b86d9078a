import { setFlagsFromString } from "node:v8";
import { isOperation, isUniform } from "../equation/expression.js";
import { rewriter } from "../equation/traverse.js";
import { axesOf, mapValues, type Pass, primitive } from "./ir.js";
import { encodeModule, FunctionWriter, Simd } from "./wasm.js";

let isAvailable: boolean | undefined;

/** Whether the engine has relaxed SIMD with the standard operand order. Node 20 has it behind a flag. */
export function hasMultiplyAdd(): boolean {
  return (isAvailable ??= tryMultiplyAdd());
}

function tryMultiplyAdd(): boolean {
  const probe = new FunctionWriter().int(0);
  for (const value of [2, 3, 1]) probe.lanes(Float64Array.of(value, value));
  const bytes = encodeModule([], [probe.simd(Simd.multiplyAdd).access(Simd.store, 0)]);
  if (!WebAssembly.validate(bytes)) setFlagsFromString("--experimental-wasm-relaxed-simd");
  if (!WebAssembly.validate(bytes)) return false;
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true });
  (new WebAssembly.Instance(new WebAssembly.Module(bytes), { host: { memory } }).exports[0] as () => void)();
  return new Float64Array(memory.buffer)[0] === 7;
}

/**
 * Joins each product with the sum that uses it. Two products that could be mirror images of
 * each other, as fluxes are, are left alone: rounding only one of them would break the symmetry.
 */
export function withMultiplyAdds(pass: Pass): Pass {
  if (!hasMultiplyAdd()) return pass;
  return mapValues(
    pass,
    rewriter((node, recur) => {
      const isSum = isOperation(node, "add");
      if (!isSum && !isOperation(node, "subtract")) return undefined;
      // A product that is fixed along the row is computed outside the loop anyway.
      const [left, right] = node.args.map(
        (part) => isOperation(part, "multiply") && (axesOf(part) & 1) === (axesOf(node) & 1),
      );
      const [product, other] = right ? node.args.toReversed() : node.args;
      const areAlike =
        left === right &&
        (!left ||
          node.args[0].args.some((factor) => product.args.includes(factor)) ||
          !product.args.some(isUniform));
      if (areAlike || (!right && !isSum)) return undefined;
      // V8 overwrites the first factor, so that should be the one that is not needed again in the next round.
      const factors = product.args.toSorted((a, b) => (axesOf(b) & 1) - (axesOf(a) & 1));
      return primitive(isSum ? "multiplyAdd" : "multiplySubtract", ...[...factors, other].map(recur));
    }),
  );
}
