import { grid, plot } from "pdebook";
import { expect, it } from "vitest";
import { heat } from "../../support/numerics";

const sheet = heat({}, {}, grid({ x: [0, 2], y: [0, 1] }, { cells: 8 }));
const panelOf = (text, options = {}) => plot(sheet.field(text), { kind: "lattice", ...options }).panels[0];

it("draws the images of lines one gap apart, and frames them", () => {
  const { layers, options } = panelOf("[2*x + y, 3 - y]", { spacing: 0.5 });
  const [{ x, y }] = layers;
  const breaks = x.flatMap((value, k) => (Number.isNaN(value) ? [k] : []));
  const ends = breaks.map((end, k) => [(breaks[k - 1] ?? -1) + 1, end - 1].flatMap((at) => [x[at], y[at]]));
  const expected = [
    ...[0, 0.5, 1, 1.5, 2].map((at) => [2 * at, 3, 2 * at + 1, 2]),
    ...[0, 0.5, 1].map((at) => [at, 3 - at, 4 + at, 3 - at]),
  ];
  expect(ends).toEqual(expected.map((line) => line.map((value) => expect.closeTo(value, 9))));
  expect([...options.xRange, ...options.yRange]).toEqual(
    [-0.1, 5.1, 1.98, 3.02].map((value) => expect.closeTo(value, 9)),
  );
});

it("refuses what it cannot draw", () => {
  expect(() => panelOf("u")).toThrow(/Lattices need a vector/);
  expect(() => panelOf("[x, y]", { colorBy: "u" })).toThrow(/neither colorBy nor cells/);
  expect(() => panelOf("[x, y]", { spacing: 1e-5 })).toThrow(/at least 0.02/);
});
