/** Where a line starts in an array, if each has `length` values that lie `stride` places apart. */
export function lineStart(line: number, length: number, stride: number): number {
  return (line % stride) + Math.floor(line / stride) * stride * length;
}
