/** The words that the socket thread shares with the main thread. */
export const Flag = {
  /** Set by an interrupt, and cleared when the next cell starts. Loops in cells read it. */
  interrupted: 0,
  /** Set while a cell runs code that SIGINT can safely break into. */
  breakable: 1,
  /** Set when the sockets have closed. */
  closed: 2,
} as const;

/** A fresh set of flags. */
export function createFlags(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(12));
}
