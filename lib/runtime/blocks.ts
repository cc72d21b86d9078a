// A range is cut into blocks that do not depend on the team, and each member takes the next one that is free.

/** Works on the part of a range from `from` up to `to`, and may return its share of a sum. */
export type BlockKernel = (from: number, to: number, ...args: number[]) => number | undefined;

/** The most blocks in one range. */
export const MOST_BLOCKS = 1024;
// The numbers at the start of a memory. The count of blocks taken has the cache line before them to itself.
const [KERNEL, COUNT, GRAIN, BYTES, ARITY, ARGUMENTS, SUMS] = [8, 9, 10, 11, 12, 13, 128];
/** The bytes at the start of a memory through which a job is handed out. */
export const JOB_BYTES = 8 * (SUMS + MOST_BLOCKS);

/** A member's work on the job that is posted in a memory. */
export function blockTaker(kernels: readonly BlockKernel[], memory: WebAssembly.Memory): () => void {
  const taken = new Int32Array(memory.buffer, 0, 1);
  const job = new Float64Array(memory.buffer, 0, SUMS + MOST_BLOCKS);
  return () => {
    // Growing by nothing makes this thread see what the leader has grown.
    if (memory.buffer.byteLength < job[BYTES]) memory.grow(0);
    const args: number[] = [];
    for (let k = 0; k < job[ARITY]; k++) args.push(job[ARGUMENTS + k]);
    for (let block, from; (from = (block = Atomics.add(taken, 0, 1)) * job[GRAIN]) < job[COUNT];)
      job[SUMS + block] = kernels[job[KERNEL]](from, Math.min(from + job[GRAIN], job[COUNT]), ...args) ?? 0;
  };
}

/** The leader's side: posts a job, has the team `run` it, and adds up the blocks' results in order. */
export function blockGiver(
  memory: WebAssembly.Memory,
  run: () => void,
): (kernel: number, count: number, grain: number, args: readonly number[]) => number {
  const job = new Float64Array(memory.buffer, 0, SUMS + MOST_BLOCKS);
  return (kernel, count, grain, args) => {
    job[0] = 0;
    job.set([kernel, count, grain, memory.buffer.byteLength, args.length, ...args], KERNEL);
    run();
    let total = 0;
    for (let block = 0; block * grain < count; block++) total += job[SUMS + block];
    return total;
  };
}
