import { expect, test } from "vitest";
import {
  ball,
  box,
  cylinder,
  difference,
  finiteElement,
  pde,
  plot,
  pointCloud,
  solve,
  torus,
  triangulate,
} from "pdebook";
import { measureOf } from "#lib/mesh/geometry";
import { facetsOf } from "#lib/mesh/topology";
import { cross, minus, norm } from "#lib/mesh/vectors";

const [O, PI] = [[0, 0, 0], Math.PI];
function measures(mesh) {
  const [points, walls] = [mesh.vertices, [...mesh.data.walls.values()].flatMap((list) => [...list])];
  const volumes = mesh.cells.map((_, k) => measureOf(mesh.data, k));
  expect(volumes.every((volume) => volume > 0)).toBe(true);
  expect(facetsOf(mesh.data).second.filter((slot) => slot < 0).length).toBe(walls.length / 3);
  let area = 0;
  for (let k = 0; k < walls.length; k += 3)
    area += norm(cross(...[1, 2].map((i) => minus(points[walls[k + i]], points[walls[k]])))) / 2;
  return [volumes.reduce((a, b) => a + b), area];
}

test("boxes are exact, with their names", () => {
  const ell = difference(box([0, 2], [0, 2], [0, 1]), box([1, 2], [1, 2], [0, 1]));
  const mesh = triangulate(ell, { size: 5, regions: { foot: box([1, 3], [0, 1], [0, 1]) } });
  expect(mesh.cellCount).toBe(18);
  measures(mesh).forEach((value, k) => expect(value).toBeCloseTo([3, 14][k], 12));
  expect(mesh.boundaries.slice(5)).toEqual(["back", "hole", "foot_rest"]);
});

test.each([
  ["cut ball", difference(ball(O, 1), box([0, 1], [0, 1], [-1, 1])), 0.5, [PI, 4 * PI]],
  ["shell", difference(ball(O, 1), ball(O, 0.5)), 0.5, [(7 * PI) / 6, 5 * PI]],
  ["cylinder", cylinder(O, [1, 2, 2], 1), 1, [3 * PI, 8 * PI]],
  ["torus", torus(O, 1, 0.4), 0.8, [0.32 * PI ** 2, 1.6 * PI ** 2]],
])("the volume and area of a %s converge at second order", (_, shape, size, exact) => {
  const meshes = [1, 2].map((times) => triangulate(shape, { size }).refine(times));
  const [coarse, fine] = meshes.map(measures);
  exact.forEach((value, k) => expect(Math.log2((coarse[k] - value) / (fine[k] - value))).toBeCloseTo(2, 0.5));
  expect(meshes[0].leastAngle).toBeGreaterThan(10);
});

test("refinement stays on the sphere", () => {
  const mesh = triangulate(ball(O, 1), { size: 2 }).refine({ where: "x > 0", times: 3 }).refine();
  const points = mesh.vertices;
  for (const k of new Set(mesh.data.walls.get("wall"))) expect(norm(points[k])).toBeCloseTo(1, 12);
});

test.each([
  ["ball", ball(O, 1), 0.5, "1 - x^2 - y^2 - z^2", "6"],
  ["torus", torus(O, 1, 0.4), 0.8, "0.16 - (hypot(x, y) - 1)^2 - z^2", "6 - 2/hypot(x, y)"],
])("Poisson's problem on a %s is of second order", async (_, shape, size, exact, source) => {
  const model = pde({ equations: `-div(grad(u)) = ${source}`, boundary: { wall: "u = 0" } });
  const errors = [];
  for (const times of [1, 2]) {
    const solution = await solve(triangulate(shape, { size }).refine(times), model, {
      space: finiteElement({ degree: 1 }),
    });
    errors.push(solution.value(`integral((u - (${exact}))^2)`));
  }
  expect(Math.log2(errors[0] / errors[1]) / 2).toBeGreaterThan(1.7);
});

test("maps keep orientation, and what cannot be meshed is refused", () => {
  const cube = triangulate(box([-1, 1], [0, 1], [0, 1]), { size: 0.5 });
  expect(measures(cube.map(["-2*x", "y + x", "z"]))[0]).toBeCloseTo(4, 12);
  expect(() => cube.map((x, y, z) => [x * x, y, z])).toThrow(/folds/);
  for (const hole of [ball([0.1, 0, 0], 0.5), box([0.3, 2], [0, 2], [0, 2])])
    expect(() => triangulate(difference(ball(O, 1), hole))).toThrow(/pointCloud.*readMesh/);
  expect(String(plot([cube, pointCloud(ball(O, 1), { spacing: 0.5 })]))).toMatch(/96 tetrahedra.*points/);
});
