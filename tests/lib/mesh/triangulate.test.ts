import { difference, disk, grid, polygon, rectangle, triangulate, union } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectSound, extentOf, facetsNamed, measure } from "../../support/meshes";
import { seeded } from "../../support/numerics";

const square = rectangle([0, 1], [0, 1]);
const unitGrid = (cells) => grid({ x: [0, 1], y: [0, 1] }, { cells });

describe("shapes", () => {
  test("a square with a hole has named walls, good angles and edges of the size asked for", () => {
    const mesh = triangulate(difference(square, disk([0.5, 0.5], 0.2)), { size: 0.03 });
    expectSound(mesh);
    expect(mesh.boundaries).toEqual(["bottom", "right", "top", "left", "hole"]);
    expect(mesh.leastAngle).toBeGreaterThanOrEqual(28);
    expect(measure(mesh) / mesh.cellCount / ((Math.sqrt(3) / 4) * 0.03 ** 2)).toBeCloseTo(0.95, 1);
    expect(
      facetsNamed(mesh, "left")
        .flat()
        .every(([x]) => x === 0),
    ).toBe(true);
    const { edges, midpoints } = mesh.data.arcs;
    expect(edges.length).toBe(mesh.data.walls.get("hole").length);
    for (let k = 0; k < edges.length; k += 2) {
      expect(Math.hypot(midpoints[k] - 0.5, midpoints[k + 1] - 0.5)).toBeCloseTo(0.2, 14);
      expect(Math.abs(midpoints[k] - mesh.data.vertices[2 * edges[k]])).toBeLessThan(0.02);
    }
  });

  test.each([5, 20])("%i set segments are kept, whatever the size", (segments) => {
    const shape = difference(rectangle([0, 1], [0, 1], { segments }), disk([0.5, 0.5], 0.2, { segments }));
    for (const size of [undefined, 0.02, 3]) {
      const mesh = triangulate(shape, { size });
      expectSound(mesh);
      for (const wall of mesh.boundaries) expect(facetsNamed(mesh, wall)).toHaveLength(segments);
      expect(measure(mesh)).toBeCloseTo(1 - 0.02 * segments * Math.sin((2 * Math.PI) / segments), 13);
      expect(mesh.leastAngle).toBeGreaterThan(20);
    }
  });

  test("a set count is shared among the parts of a side that a region cuts", () => {
    const regions = { a: rectangle([0, 0.3], [0, 1]) };
    const mesh = triangulate(rectangle([0, 1], [0, 1], { segments: 10 }), { regions });
    const lengths = facetsNamed(mesh, "top").map(([a, b]) => Math.abs(a[0] - b[0]));
    expect(lengths).toEqual(Array(10).fill(expect.closeTo(0.1, 12)));
  });

  test("holes may cross the outline and each other", () => {
    const holes = [rectangle([0.5, 1], [0.5, 2]), rectangle([0.25, 0.75], [0.25, 0.75], { name: "bay" })];
    const mesh = triangulate(difference(square, ...holes), { size: 0.1 });
    expectSound(mesh);
    expect(measure(mesh)).toBeCloseTo(1 - 0.5 + 0.0625, 13);
    const lengths = ["top", "right", "hole", "bay"].map((name) => extentOf(mesh, name));
    expect(lengths).toEqual([0.5, 0.5, 0.5, 1.5].map((length) => expect.closeTo(length, 13)));
  });

  test("a union loses the sides that its parts share", () => {
    const mesh = triangulate(union(square, rectangle([1, 2], [0, 0.5])), { size: 0.2 });
    expect([measure(mesh), extentOf(mesh, "right")]).toEqual([
      expect.closeTo(1.5, 13),
      expect.closeTo(1, 13),
    ]);
  });

  test("text and a function give the same graded mesh", () => {
    const mesh = triangulate(square, { size: "0.005 + 0.2*x" });
    expect(triangulate(square, { size: (x) => 0.005 + 0.2 * x }).data.cells).toEqual(mesh.data.cells);
    expect([facetsNamed(mesh, "left").length, facetsNamed(mesh, "right").length]).toEqual([200, 5]);
    expect(mesh.leastAngle).toBeGreaterThanOrEqual(28);
  });

  test.each([1e-9, 1e9])("lengths may be in units of %d", (unit) => {
    const mesh = triangulate(difference(disk([0, 0], unit), disk([0.3 * unit, 0], 0.001 * unit)));
    expectSound(mesh);
    expect(mesh.leastAngle).toBeGreaterThanOrEqual(28);
    expect(measure(mesh) / unit ** 2).toBeCloseTo(Math.PI, 1);
  });

  test("sharp corners and cusps end the refinement", () => {
    const wedge = triangulate(polygon([[0, 0], [1, 0], [0.8, 0.01]]), { size: 0.1 }); // prettier-ignore
    expect(measure(wedge)).toBeCloseTo(0.005, 14);
    const crescent = triangulate(difference(disk([0, 0], 1), disk([0.5, 0], 0.5)), { size: 0.2 });
    for (const mesh of [wedge, crescent]) {
      expectSound(mesh);
      expect(mesh.cellCount).toBeLessThan(1000);
    }
  });

  test("random star-shaped polygons, in either direction, keep their area", () => {
    const random = seeded(1);
    for (let trial = 0; trial < 30; trial++) {
      const points = Array.from({ length: 5 + trial }, (_, k) => {
        const [angle, radius] = [
          ((-1) ** trial * 2 * Math.PI * (k + 0.9 * random())) / (5 + trial),
          0.2 + random(),
        ];
        return [radius * Math.cos(angle), radius * Math.sin(angle)];
      });
      const twice = points.reduce(
        (sum, [x, y], k) => sum + x * points.at(k - 1)[1] - y * points.at(k - 1)[0],
        0,
      );
      const mesh = triangulate(polygon(points), { size: 0.3 });
      expectSound(mesh);
      expect(measure(mesh)).toBeCloseTo(Math.abs(twice) / 2, 12);
    }
  });
});

describe("names", () => {
  test("cells follow regions that are shapes, and interfaces take the shape's name or both regions'", () => {
    const regions = {
      west: rectangle([0, 0.5], [0, 1]),
      core: disk([0.5, 0.5], 0.25, { name: "skin", segments: 12 }),
    };
    const mesh = triangulate(square, { size: 0.1, regions });
    expectSound(mesh);
    expect(mesh.boundaries.slice(4)).toEqual(["skin", "west_core", "west_rest"]);
    expect([measure(mesh, "west"), measure(mesh, "core")]).toEqual([
      expect.closeTo(0.5, 13),
      expect.closeTo(3 / 16, 13),
    ]);
    expect([extentOf(mesh, "west_core"), extentOf(mesh, "west_rest")]).toEqual([
      expect.closeTo(0.5, 13),
      expect.closeTo(0.5, 13),
    ]);
  });

  test("an interface between nested regions is named after the smallest on each side", () => {
    const regions = { core: "x < 0.25", shell: "x < 0.5", whole: "1" };
    expect(triangulate(unitGrid(4), { regions }).boundaries.slice(4)).toEqual(["core_shell", "shell_whole"]);
  });

  test("text names regions, parts of walls and interfaces, despite rounding", () => {
    const mesh = triangulate(grid({ x: [-1, 1], y: [0, 1] }, { cells: [20, 5] }), {
      cells: "quadrilaterals",
      regions: { a: "x < 0.3", b: (x) => x > 0.3 },
      boundaries: { membrane: "x == 0.3", inlet: "x == -1 and y < 0.4" },
    });
    expectSound(mesh);
    expect([...mesh.data.interfaces.keys()]).toEqual(["membrane"]);
    const lengths = ["membrane", "inlet", "left"].map((name) => extentOf(mesh, name));
    expect(lengths).toEqual([1, 0.4, 0.6].map((length) => expect.closeTo(length, 13)));
  });
});

describe("grids and listed cells", () => {
  test.each([
    [{ x: [0, 2] }, 3],
    [{ x: [0, 2], y: [0, 1] }, 18],
    [{ x: [0, 2], y: [0, 1], z: [0, 1] }, 162],
  ])("the grid %j is cut into %i cells", (axes, count) => {
    const mesh = triangulate(grid(axes, { cells: 3 }), { regions: { a: "x < 2/3" } });
    expectSound(mesh);
    expect(mesh.cellCount).toBe(count);
    expect([measure(mesh, "a"), extentOf(mesh, "a_rest")]).toEqual([
      expect.closeTo(2 / 3, 13),
      expect.closeTo(1, 13),
    ]);
  });

  test("the diagonal, periodic axes and symmetry are kept", () => {
    const shared = (diagonal) => {
      const [first, second] = triangulate(unitGrid(1), { diagonal }).cells;
      return first.filter((vertex) => second.includes(vertex)).sort();
    };
    expect([shared("rising"), shared("falling")]).toEqual([[0, 3], [1, 2]]); // prettier-ignore
    const tube = grid({ r: [0, 1], z: [0, 1] }, { cells: 2, periodic: "z", symmetry: "polar" });
    expect(triangulate(tube)).toMatchObject({ axes: tube.axes, boundaries: ["right"] });
  });

  test("lines may be uneven", () => {
    const mesh = triangulate({ x: [0, 0.1, 0.3, 1] });
    expect([mesh.vertices.flat(), mesh.boundaries]).toEqual([[0, 0.1, 0.3, 1], ["left", "right"]]); // prettier-ignore
  });

  test("listed cells are turned the right way, and spare vertices are dropped", () => {
    const vertices = [[9, 9], [0, 0], [1, 0], [1, 1], [0, 1]]; // prettier-ignore
    const mesh = triangulate({ vertices, cells: [[1, 2, 3], [1, 4, 3]] }); // prettier-ignore
    expectSound(mesh);
    expect([mesh.vertexCount, mesh.boundaries.toSorted()]).toEqual([4, ["bottom", "left", "right", "top"]]);
  });
});

const corners = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [0.7, 0.3]]; // prettier-ignore
// prettier-ignore
test.each([
  [() => triangulate(square, { size: 1e-5 }), /about 2.3e10 cells.*larger size/],
  [() => triangulate(square, { size: "x - 0.5" }), /size at .* not a positive number/],
  [() => triangulate(square, { size: "0.1 + t" }), /only on x, y/],
  [() => triangulate(square, { diagonal: "rising" }), /of a shape has no option "diagonal"/],
  [() => triangulate(unitGrid(2), { size: 0.1 }), /of a grid has no option "size"/],
  [() => triangulate(difference(square, disk([0, 0], 5))), /no area/],
  [() => triangulate(polygon([[0, 0], [1, 1], [1, 0], [0, 1]])), /crosses itself at \(0.5, 0.5\)/],
  [() => triangulate(difference(disk([0, 0], 1, { segments: 4 }), disk([0.6, 0.6], 0.05))), /more segments/],
  [() => triangulate(square, { regions: { a: disk([5, 5], 1) } }), /regions.a holds no cell/],
  [() => triangulate(square, { regions: { x: "x > 0.5" } }), /coordinate/],
  [() => triangulate(unitGrid(3), { boundaries: { a: "x == 0.5" } }), /holds on no wall/],
  [() => triangulate(square, { regions: { a: disk([0.5, 0.5], 0.2, { name: "top" }) } }), /both a wall and an interface/],
  [() => disk([0, 0], 1, { name: "all" }), /cannot name a boundary/],
  [() => rectangle([0, 1], [0, 1], { name: ["a", "b"] }), /list of 4/],
  [() => triangulate({ x: [0, 1, 1] }), /rising order/],
  [() => triangulate({ vertices: corners, cells: [[0, 1, 2], [0, 1, 4]] }), /Cell 1, at \(1, 0\), has no area/],
  [() => triangulate({ vertices: corners, cells: [[0, 1, 2], [0, 1, 3]] }), /Cell 1, .* overlaps/],
  [() => triangulate({ vertices: corners, cells: [[0, 5, 2, 1]] }), /Cell 0, .* not convex/],
  [() => triangulate({ vertices: corners, cells: [[0, 1, 6]] }), /from 0 to 5/],
])("bad input %# is refused", (make, message) => {
  expect(make).toThrow(message);
});
