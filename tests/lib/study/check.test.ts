import { check } from "pdebook";
import { expect, it } from "vitest";

const verdict = (test, more = {}) =>
  check({ paper: "p", id: "fig-1", claim: "It holds.", tests: [{ what: "w", ...test }], ...more });

it.each([
  [{ computed: 1.05, expected: 1, within: 0.1 }, "reproduced"],
  [{ computed: 1.15, expected: 1, within: 0.1 }, "failed"],
  [{ computed: [101, 1], expected: [100, 1], relative: 0.02 }, "reproduced"],
  [{ computed: [100], expected: [100, 1], relative: 0.02 }, "failed"],
  [{ computed: [100, 1], expected: [100], relative: 0.02 }, "failed"],
  [{ computed: NaN, below: 1 }, "failed"],
  [{ computed: [], above: 1 }, "failed"],
  [{ computed: undefined, below: 1 }, "failed"],
  [{ computed: [3, 2, 1], trend: "falling", above: 0 }, "reproduced"],
  [{ computed: [1, 1], trend: "rising" }, "failed"],
  [{ holds: false }, "failed"],
])("judges %j as %s", (test, status) => expect(verdict(test).status).toBe(status));

it("carries its verdict as data, and expected beside computed", async () => {
  const bundle = await verdict(
    { computed: 2, expected: 2, printed: 3 },
    { status: "differs", reason: "A slip." },
  )[Symbol.for("Jupyter.display")]();
  expect(bundle["application/vnd.pdebook.check+json"]).toMatchObject({
    version: 1,
    paper: "p",
    id: "fig-1",
    status: "differs",
  });
  expect(bundle["text/html"]).toContain("<td>3</td><td>2</td><td>2</td>");
});

it("refuses a check that cannot fail, or a lesser status with no reason", () => {
  expect(() => verdict({ computed: 1 })).toThrow(/cannot fail/);
  expect(() => verdict({ holds: true }, { tests: [] })).toThrow(/at least one/);
  expect(() => verdict({ holds: true }, { status: "reduced" })).toThrow(/needs a reason/);
  expect(() => verdict({ holds: true }, { status: "differs", reason: "r" })).toThrow(/printed value/);
});
