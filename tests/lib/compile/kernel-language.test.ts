import { Kernels } from "#lib/compile/kernel-language";
import { Arena, Workspace, WorkspaceFull } from "#lib/runtime/workspace";
import { expect, test } from "vitest";
import { seeded } from "../../support/numerics.js";

function run(body) {
  const arena = new Arena(new Workspace());
  const kernels = new Kernels(
    { twice: "(v: view): real { return 2 * v.x[v.at]; }", main: `(n, v: view): real { ${body} }` },
    { view: "x: real[], at" },
  );
  return arena.space.link(kernels).main(7, { x: arena.reals([1.5, 2.5, 4]), at: 2 });
}

test.each([
  ["return n / 2 + n % 4 * 0.5 - -1;", 5.5],
  ["return n > 3 && !(n & 1) || n << 1 == 14 ? max(n, 7.5) : 0;", 7.5],
  ["let t = 0; for (i in reversed 1..n by 2) t = 10 * t + i; return t;", 531],
  [
    "let t = 0; for (i in 0..n) { if (i == 1) continue; else if (i == 4) break; t = 10 * t + i + 1; } return t;",
    134,
  ],
  ["let t = 0; while (n < 0) t++; if (n) { let t = 5; } return t;", 0],
  ["let p = v.x[[1]] - 2 * pair(1, 3); return 10 * low(p) + high(p);", 3],
  ["v.x[[0]] += 1; clear(v.x + 1, 1); return v.x[0] + v.x[1] + twice(v);", 10.5],
])("the kernel %s", (body, expected) => expect(run(body)).toBe(expected));

test.each([
  ["n = 0.5;", /real is not int/],
  ["return m;", /m is unknown/],
  ["return twice(n);", /no twice takes/],
  ["return n[0];", /no such elements/],
])("refuses the kernel %s", (body, message) => expect(() => run(body)).toThrow(message));

test("a workspace gives out zeros that never overlap, and reuses what is freed", () => {
  const [space, random] = [new Workspace(), seeded(3)];
  const owners = Array.from({ length: 8 }, () => ({ arena: new Arena(space), array: new Int32Array() }));
  for (let round = 1; round <= 400; round++) {
    const number = Math.floor(random() * owners.length);
    const owner = owners[number];
    expect(owner.array.every((value) => value === number + 1)).toBe(true);
    owner.arena.free();
    owner.array = owner.arena.ints(Math.floor(random() * 2000));
    expect(owner.array.some(Boolean)).toBe(false);
    owner.array.fill(number + 1);
  }
  expect(space.size).toBeLessThan(2 * owners.length * 8000);
  expect(() => new Arena(space).reals(2 ** 29)).toThrow(WorkspaceFull);
});
