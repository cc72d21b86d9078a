import { afterEach, beforeEach, vi } from "vitest";
import { grid, pde } from "#lib/index";
import { RecordReader } from "#lib/simulation/files/record";

export const rod = grid({ x: [0, Math.PI] }, { cells: 8 });
export const fading = pde({
  equations: "u_t = D*u_xx - k*u",
  parameters: { D: 1, k: 0 },
  initial: { u: "1 + cos(x)" },
});

/** The warnings of the test that is running. */
export function catchWarnings() {
  const warnings = [];
  beforeEach(() => {
    warnings.length = 0;
    vi.spyOn(console, "warn").mockImplementation((text) => warnings.push(text));
  });
  afterEach(() => vi.restoreAllMocks());
  return warnings;
}

/** The whole records of a file. */
export function recordsOf(path) {
  return RecordReader.using(path, (reader) => {
    const records = [];
    try {
      for (let at = 0; at < reader.size; at = records.at(-1).place.end) records.push(reader.read(at));
    } catch (error) {
      if (!/truncated/.test(error.message)) throw error;
    }
    return records;
  });
}

/** The cases that a file holds, in its order. */
export const casesIn = (path) =>
  recordsOf(path)
    .slice(1)
    .map(({ content }) => content.index);
