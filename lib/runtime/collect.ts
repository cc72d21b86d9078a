import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** V8 does not count shared memory towards its next collection, so past these amounts we ask for one. */
const BYTES_PER_COLLECTION = 2 ** 28;
const HEAPS_PER_COLLECTION = 64;

let collector: (() => void) | undefined;
let debt = 0;

/** Notes a heap that this thread may no longer need, and collects garbage once enough have piled up. */
export function noteDisposableHeap(bytes: number): void {
  debt += Math.max(bytes, BYTES_PER_COLLECTION / HEAPS_PER_COLLECTION);
  if (debt < BYTES_PER_COLLECTION) return;
  debt = 0;
  if (!collector) {
    setFlagsFromString("--expose-gc");
    collector = runInNewContext("gc") as () => void;
  }
  collector();
}
