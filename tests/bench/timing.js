export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** How long some work takes. */
export async function seconds(work) {
  const before = performance.now();
  await work();
  return (performance.now() - before) / 1000;
}
