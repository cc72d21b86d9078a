/** A 32-bit mixer in which every input bit affects every output bit. */
function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x21f0aaad);
  word = Math.imul(word ^ (word >>> 15), 0x735a2d97);
  return (word ^ (word >>> 15)) >>> 0;
}

/** Uniform numbers in [0, 1). Each is a hash of its position and the key, so the order of drawing cannot matter. */
export function uniformDraws(key: string, count: number, start = 0): Float64Array {
  let [first, second] = [1, 2];
  for (let k = 0; k < key.length; k++)
    [first, second] = [mix(first + key.charCodeAt(k)), mix(second ^ first)];
  return new Float64Array(count).map((_, k) => {
    const index = start + k;
    const high = mix(mix(index ^ first) + second);
    return (high * 2 ** 21 + (mix(high ^ mix(index + second)) >>> 11)) / 2 ** 53;
  });
}
