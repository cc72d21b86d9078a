import { cornerWeights } from "#lib/mesh/cells";
import { locatorOf } from "#lib/mesh/locate";
import { disk, grid, triangulate } from "pdebook";
import { expect, test } from "vitest";
import { gap, seeded } from "../../support/numerics";

const lines = [0, ...Array.from({ length: 41 }, (_, k) => 1.5 ** (k - 40))];
const cube = grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: 2 });
const skewed = { vertices: [[0, 0], [2, 0.3], [1.4, 1], [-0.2, 2]], cells: [[0, 1, 2, 3]] }; // prettier-ignore

test.each([
  ["graded intervals", () => triangulate({ x: lines }), 10],
  ["graded triangles", () => triangulate(disk([0, 0], 1), { size: "1e-7 + 0.3*hypot(x, y)" }), 35],
  ["stretched rectangles", () => triangulate({ x: lines, y: lines }, { cells: "quadrilaterals" }), 35],
  ["skewed quadrilaterals", () => triangulate(skewed).refine(3), 35],
  ["graded tetrahedra", () => triangulate(cube).refine({ where: "x + y + z == 0", times: 45 }), 165],
])("a point of each cell is found among few candidates in %s", (_, make, most) => {
  const [mesh, random] = [make(), seeded(2)];
  const { vertices, cells, axes, data } = mesh;
  let [tried, worst] = [0, 0];
  const found = cells.map((corners) => {
    const reference = axes.map(() => (0.01 + 0.98 * random()) / axes.length);
    const weights = cornerWeights(data.shape, reference);
    const point = axes.map((_, axis) =>
      corners.reduce((x, vertex, k) => x + weights[k] * vertices[vertex][axis], 0),
    );
    const location = locatorOf(data).find(point, () => ++tried > 0);
    worst = Math.max(worst, gap(location.reference, reference));
    return location.cell;
  });
  expect(found).toEqual([...cells.keys()]);
  expect(worst).toBeLessThan(1e-7);
  expect(tried / cells.length).toBeLessThan(most);
});

test("a point between a chord and its arc finds the cell beside it", () => {
  const locator = locatorOf(triangulate(disk([0, 0], 1), { size: 0.2 }).data);
  for (let angle = 0.05; angle < 6.28; angle += 0.1)
    expect(locator.find([Math.cos(angle), Math.sin(angle)]).outside).toBeLessThan(0.05);
  expect(locator.find([5, 5])?.outside ?? Infinity).toBeGreaterThan(1);
});

test("a vertex of very many cells is found", () => {
  const rim = Array.from({ length: 300 }, (_, k) => [
    Math.cos((k * Math.PI) / 150),
    Math.sin((k * Math.PI) / 150),
  ]);
  const fan = triangulate({ vertices: [...rim, [0, 0]], cells: rim.map((_, k) => [300, k, (k + 1) % 300]) });
  expect(locatorOf(fan.data).find([0, 0]).outside).toBeCloseTo(0, 14);
});
