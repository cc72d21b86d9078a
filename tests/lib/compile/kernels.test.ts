import { describe, expect, it } from "vitest";
import { load, scalarAt } from "#lib/compile/ir";
import { Machine } from "#lib/compile/machine";
import { interpreter } from "#lib/equation/evaluate";
import { apply, lift, Trait } from "#lib/equation/expression";
import { OPERATIONS } from "#lib/equation/operations";
import { Heap } from "#lib/runtime/heap";
import { launchAlone } from "#lib/runtime/team";
import { seeded } from "../../support/numerics";

const heap = new Heap();
const machine = new Machine(heap, launchAlone, 1);
const SPECIAL = [
  0,
  1,
  -1,
  0.5,
  2,
  -3,
  1e-310,
  1e-300,
  1e300,
  -1e300,
  709.7,
  710,
  -745,
  -746,
  1e7,
  Infinity,
  -Infinity,
  NaN,
];

function array(values) {
  const address = heap.allocate(values.length + 2);
  heap.view(address, values.length).set(values);
  return {
    node: load({ address, strides: [1], traits: Trait.state }),
    values: heap.view(address, values.length + 2),
  };
}

/** Compiles a function of some columns, and returns its results beside the interpreter's. */
function compare(build, columns, fused = true) {
  const inputs = columns.map(array);
  const count = columns[0].length;
  const output = array(new Float64Array(count));
  const value = build(...inputs.map(({ node }) => node));
  machine.compile([[{ box: [[0, count]], stores: [{ target: output.node, value }] }]], fused)();
  expect(output.values[count]).toBe(0);
  let row = 0;
  const reference = interpreter(value, (leaf) => () => inputs.find(({ node }) => node === leaf).values[row]);
  return columns[0].map(
    (_, k) => (
      (row = k),
      { got: output.values[k], want: reference(), at: columns.map((column) => column[k]) }
    ),
  );
}

function expectWithinUlps(results, most) {
  const ulps = ({ got, want }) =>
    got === want || (got !== got && want !== want)
      ? 0
      : Math.abs(got - want) / Math.max(Math.abs(want) * 2 ** -52, 5e-324) || Infinity;
  const worst = results.reduce((a, b) => (ulps(b) > ulps(a) ? b : a));
  expect(ulps(worst), `${worst.got} for ${worst.want} at ${worst.at}`).toBeLessThanOrEqual(most);
}

describe.each([true, false])("elementary functions, multiply-adds %s", (fused) => {
  const random = seeded(11);
  const spread = (decades) =>
    Array.from({ length: 20001 }, () => (random() - 0.5) * 10 ** (decades * (2 * random() - 1)));

  it.each(["exp", "expm1", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "erf", "atan"])(
    "%s is good to 4 ulp",
    (name) => {
      const nearTurns = Array.from({ length: 999 }, (_, k) => (k * Math.PI) / 2);
      expectWithinUlps(
        compare((x) => apply(name, x), [[...spread(3), ...spread(300), ...nearTurns, ...SPECIAL]], fused),
        4,
      );
    },
  );

  it("pow is good to 4 ulp", () => {
    const pairs = SPECIAL.flatMap((x) => SPECIAL.map((y) => [x, y]));
    const bases = [...spread(8).map(Math.abs), ...pairs.map(([x]) => x)];
    expectWithinUlps(
      compare((x, y) => apply("pow", x, y), [bases, [...spread(2), ...pairs.map(([, y]) => y)]], fused),
      4,
    );
  });

  it.each([2, 3, -1, -4, 0.5, 2.5, -1.5, 1 / 3])("a power of %d is good to 4 ulp", (power) => {
    expectWithinUlps(
      compare((x) => apply("pow", x, power), [spread(8)], fused),
      4,
    );
  });
});

it("agrees with the interpreter to the bit on random arithmetic, at awkward lengths", () => {
  const random = seeded(5);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const names =
    "add subtract multiply divide negate abs sqrt floor ceil min max less lessOrEqual equal and or not select mod".split(
      " ",
    );
  for (let length = 1; length <= 150; length++) {
    const grow = (leaves, depth) => {
      const name = pick(names);
      return depth === 0
        ? pick(leaves)
        : apply(
            name,
            ...Array.from({ length: OPERATIONS[name].length }, () =>
              grow(leaves, Math.floor(random() * depth)),
            ),
          );
    };
    const columns = [0, 1].map(() => Array.from({ length }, () => Math.round(16 * random() - 8) / 3));
    expectWithinUlps(
      compare((a, b) => grow([a, b, a, b, lift(0), lift(1.5)], 6), columns, false),
      0,
    );
  }
});

it.each([1, 2, 7, 33])("reduces %i values, and lets a NaN through", (length) => {
  const reduce = (values) =>
    ["sum", "max", "min"].map((kind) => {
      const address = heap.allocate(1);
      machine.compile([
        [
          {
            box: [[0, length]],
            stores: [{ target: scalarAt(address, Trait.state), value: array(values).node, reduce: kind }],
          },
        ],
      ])();
      return heap.view(address, 1)[0];
    });
  const values = Array.from({ length }, (_, k) => -1 - k);
  expect(reduce(values)).toEqual([(-length * (length + 1)) / 2, -1, -length]);
  expect(reduce(values.with(length >> 1, NaN))).toEqual([NaN, NaN, NaN]);
});
