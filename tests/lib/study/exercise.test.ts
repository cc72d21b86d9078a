import { differenceScheme, exercise, grid, pde, rk4, simulate } from "pdebook";
import { expect, it } from "vitest";
import { Interrupted } from "#lib/common/errors";

const root = exercise("1", (x, { need, mistake, near, remark }) => {
  remark("Well done.");
  mistake(x < 0, "Positive, `x` < $1.");
  need(near(x * x, 2, { within: 1e-3 }), "Square it.");
});
const doubling = exercise("2", async (double, { need }) => need((await double(2)) === 4, "Twice."));
const anything = exercise("3", (_, { need }) => need(true, "Never."));

it.each([
  [root, undefined, "unsolved", /undefined/],
  [root, -1.4142, "not yet", /^Positive/],
  [root, 1.5, "not yet", /^Square it.$/],
  [root, NaN, "not yet", /^Square it.$/],
  [root, null, "not yet", /^Square it.$/],
  [root, 1.4142, "right", /^Well done.$/],
  [root, Promise.resolve(1.4142), "right", /./],
  [doubling, function twice() {}, "unsolved", /`twice` does not return/],
  [doubling, async () => {}, "unsolved", /does not return/],
  [doubling, () => "u = ...", "unsolved", /dots/],
  [doubling, async (x) => x + x, "right", /^$/],
  [doubling, 4, "not yet", /error/],
  [anything, "u[n+1, j] = ...", "unsolved", /dots/],
  [anything, [1, undefined], "unsolved", /undefined/],
  [anything, { a: 1, b: undefined }, "unsolved", /in `b`/],
  [anything, rk4({ dt: 1 }), "right", /^$/],
  [anything, 0, "right", /^$/],
])("marks answer %#", async (check, answer, status, message) =>
  expect(await check(answer)).toMatchObject({ status, message: expect.stringMatching(message) }),
);

it("reports what a student's code throws, and a scheme that blows up", async () => {
  for (const thrown of [new RangeError("Oops"), "Oops"])
    expect(await doubling(() => Promise.reject(thrown))).toMatchObject({
      status: "not yet",
      error: expect.stringMatching(/Oops/),
    });
  const heat = exercise("4", async (formula, { need }) => {
    const model = pde({ equations: "u_t = u_xx", initial: { u: "x < 0.5" } });
    const sim = simulate(grid({ x: [0, 1] }, { cells: 8 }), model, {
      time: differenceScheme(formula, { dt: 1 }),
    });
    await sim.step(2000);
    need(sim.field("u").max() <= 1, "It grows.");
  });
  expect(String(await heat("u[n+1, j] = 9*u[n, j]"))).toMatch(/not yet.*\nRunError/);
  expect(String(await heat("u[n+1, j] = u[n, j"))).toMatch(/not yet.*\nInputError/);
  expect((await heat("u[n+1, j] = u[n, j]")).status).toBe("right");
});

it("lets an interrupt through", async () => {
  await expect(doubling(() => Promise.reject(new Interrupted("Stop")))).rejects.toThrow("Stop");
});

it("keeps a hint that the test catches", async () => {
  const catching = exercise("5", async (_, { need }) => {
    await (async () => need(false, "First."))().catch(() => {});
    need(true, "Second.");
  });
  expect(await catching(1)).toMatchObject({ status: "not yet", message: "First." });
});

it.each([
  [() => {}, /must call need/],
  [(_, { mistake }) => mistake(false, "Hint."), /must call need/],
  [(_, { need }) => (need(true, "Hint."), false), /return nothing/],
  [(_, { need }) => need(Promise.resolve(false), "Hint."), /Put await/],
  [(_, { need }) => need(true), /hint must be text/],
  [(x, { need, near }) => need(near(x, 1, { withn: 1 }), "Hint."), /Did you mean "within"/],
])("never calls an answer right under faulty test %#", async (test, error) =>
  expect(await exercise("6", test)(1)).toMatchObject({
    status: "not yet",
    error: expect.stringMatching(error),
  }),
);

it.each([
  [[1, 1e-12], [1, 0], undefined, true],
  [new Float64Array([1, 2]), [1, 2], undefined, true],
  [1e-12, 2e-12, undefined, false],
  [[1], [1, 1], undefined, false],
  [[], [], undefined, false],
  ["1", 1, undefined, false],
  [Infinity, Infinity, undefined, false],
  [101, 100, { relative: 0.02 }, true],
  [103, 100, { relative: 0.02 }, false],
])("finds %j near %j with %j: %s", async (computed, expected, tolerance, isNear) => {
  const check = exercise("7", (_, { need, near }) => need(near(computed, expected, tolerance), "Far."));
  expect((await check(1)).toString()).toMatch(isNear ? /right/ : /Far/);
});

it("carries its verdict as data, and escapes its hint", async () => {
  const bundle = await (await root(-1))[Symbol.for("Jupyter.display")]();
  expect(bundle["application/vnd.pdebook.exercise+json"]).toMatchObject({
    version: 1,
    id: "1",
    status: "not yet",
  });
  expect(bundle["text/html"]).toContain("<code>x</code> &#60; <span>$</span>1.");
});

it("refuses an exercise with no name or no test", () => {
  expect(() => exercise(1, () => {})).toThrow(/name of an exercise/);
  expect(() => exercise("1")).toThrow(/function that tests/);
});
