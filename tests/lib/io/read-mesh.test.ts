import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readMesh } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectSound, extentOf, facetsNamed, measure } from "../../support/meshes";
import { scratchFolder } from "../../support/process";

const path = join(scratchFolder(), "sample.msh");
const DIMENSIONS = { 15: 0, 1: 1, 8: 1, 2: 2, 3: 2, 9: 2, 10: 2, 4: 3, 5: 3, 6: 3, 7: 3, 11: 3 };

function read(contents) {
  writeFileSync(path, contents);
  return readMesh(path);
}

/** Writes nodes and elements [type, groups, nodes], whose numbers from 0 become tags with gaps. */
function write({ nodes, elements, names = [] }, version = "2.2", order = undefined) {
  const tagOf = (node) => 7 * (nodes.length - node);
  const point = (node) => [0, 1, 2].map((axis) => nodes[node][axis] ?? 0);
  const [int, size, real] = [
    ["Int32", 4, Number],
    ["BigUInt64", 8, BigInt],
    ["Double", 8, Number],
  ].map(
    // prettier-ignore
    ([kind, width, convert]) =>
      (...values) =>
        values.map((value) => {
          const bytes = Buffer.alloc(width);
          if (order) bytes[`write${kind}${order}`](convert(value));
          return order ? bytes : `${value} `;
        }),
  );
  const end = order ? "" : "\n";
  const section = (name, ...parts) => [`$${name}\n`, parts, order ? "\n" : "", `$End${name}\n`];
  const copies = elements.flatMap(([type, groups, own], k) =>
    (groups.length ? groups : [0]).map((group) => ({ type, group, own, k })),
  );
  const ofDimension = [0, 1, 2, 3].map((d) =>
    [...elements.entries()].filter(([, [type]]) => DIMENSIONS[type] === d),
  );
  // prettier-ignore
  const body = version === "2.2" ? [
    section("Nodes", `${nodes.length}\n`, nodes.map((_, k) => [int(tagOf(k)), real(...point(k)), end])),
    section("Elements", `${copies.length}\n`, copies.map(({ type, group, own, k }) =>
      [order ? int(type, 1, 2, 10 + k) : int(10 + k, type, 2), int(group, 1, ...own.map(tagOf)), end])),
  ] : [
    section("Entities", size(...ofDimension.map((all) => all.length)), end, ofDimension.map((all, d) => all.map(([k, [, groups]]) =>
      [int(k + 1), real(...Array(d ? 6 : 3).fill(0)), size(groups.length), int(...groups), d ? size(0) : "", end]))),
    section("Nodes", size(1, nodes.length, 7, tagOf(0)), end, int(2, 1, 0), size(nodes.length), end,
      nodes.map((_, k) => [size(tagOf(k)), end]), nodes.map((_, k) => [real(...point(k)), end])),
    section("Elements", size(elements.length, elements.length, 10, 9 + elements.length), end, elements.map(([type, , own], k) =>
      [int(DIMENSIONS[type], k + 1, type), size(1), end, size(10 + k, ...own.map(tagOf)), end])),
  ];
  const parts = [
    section("MeshFormat", `${version} ${order ? 1 : 0} 8\n`, order ? int(1) : ""),
    section(
      "PhysicalNames",
      `${names.length}\n`,
      names.map(([d, tag, name]) => `${d} ${tag} "${name}"\n`),
    ),
    section("Comments", "anything at all\n"),
    body,
  ];
  return Buffer.concat(parts.flat(Infinity).map((part) => Buffer.from(part)));
}

// A quadrilateral and two triangles, one of them clockwise, at z = 5, with a node that nothing uses.
// prettier-ignore
const PLATE = {
  nodes: [[0, 0, 5], [1, 0, 5], [2, 0, 5], [0, 1, 5], [1, 1, 5], [2, 1, 5], [9, 9, 9]],
  elements: [[15, [1], [6]], [1, [1], [0, 3]], [1, [3], [5, 2]], [1, [4], [1, 4]], [3, [1, 2], [0, 1, 4, 3]], [2, [2], [1, 2, 5]], [2, [2], [1, 4, 5]]],
  names: [[1, 1, "cold inlet"], [1, 4, "all"], [2, 1, "cœur"]],
};
const ENCODINGS = ["2.2", "4.1"].flatMap((version) =>
  [undefined, "LE", "BE"].map((order) => [version, order]),
);

describe.each(ENCODINGS)("version %s, byte order %s", (version, order) => {
  test("gives the cells and usable names", async () => {
    const mesh = await read(write(PLATE, version, order));
    expectSound(mesh);
    expect(String(mesh)).toBe("mesh of 4 triangles and 6 vertices, x in [0, 2], y in [0, 1]");
    expect(mesh.boundaries.map((name) => [name, extentOf(mesh, name)])).toEqual(
      Object.entries({ cold_inlet: 1, boundary3: 1, wall: 4, boundary_all: 1 }),
    );
    expect([...mesh.data.interfaces.keys()]).toEqual(["boundary_all"]);
    expect(mesh.regions.map((name) => [name, measure(mesh, name)])).toEqual(
      Object.entries({ cœur: 1, region2: 2 }),
    );
  });

  test("refuses a file cut short, saying where", async () => {
    const whole = write(PLATE, version, order);
    for (let length = 13; length < whole.length - 1; length += 11)
      await expect(read(whole.subarray(0, length))).rejects.toThrow(
        /sample.msh, (line|byte) \d+: .*cut short/,
      );
  });

  test("refuses a flat cell by its number", async () => {
    const elements = [...PLATE.elements, [2, [2], [0, 1, 2]]];
    await expect(read(write({ ...PLATE, elements }, version, order))).rejects.toThrow(
      /Element 17, at \(1, 0\), has no area/,
    );
  });
});

test("line endings, byte order marks and UTF-16 make no difference", async () => {
  const text = write(PLATE, "4.1").toString();
  const { data } = await read(text);
  const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  for (const variant of [windows, Buffer.from(windows, "utf16le"), text.trim()])
    expect((await read(variant)).data).toEqual(data);
});

test("the curved edge of a second-order cell stays a parabola when refined", async () => {
  const corners = [[-1, 0], [1, 0], [1, 4], [-1, 4]]; // prettier-ignore
  const quadrilateral = {
    nodes: [...corners, [0, -1], [1, 2], [0, 4], [-1, 2], [0, 1.5]],
    elements: [[10, [], [0, 1, 2, 3, 4, 5, 6, 7, 8]]],
  };
  const triangle = {
    nodes: [...corners.slice(0, 3), [0, -1], [1, 2], [0, 2]],
    elements: [[9, [], [0, 1, 2, 3, 4, 5]]],
  };
  for (const file of [quadrilateral, triangle]) {
    const mesh = await read(write(file));
    expect(mesh.data.arcs.edges).toHaveLength(2);
    const fine = mesh.refine(3);
    const below = fine.boundaries.flatMap((name) => facetsNamed(fine, name).flat()).filter(([, y]) => y < 0);
    expect(below).toHaveLength(14);
    for (const [x, y] of below) expect(y).toBeCloseTo(x * x - 1, 14);
  }
});

test("the curved face of a tetrahedron stays on its surface when refined", async () => {
  const height = (x, y) => -0.4 * x * y - 0.2 * x * (1 - x - y);
  const floor = (x, y) => [x, y, height(x, y)];
  // prettier-ignore
  const nodes = [floor(0, 0), floor(1, 0), floor(0, 1), [0, 0, 1], floor(0.5, 0), floor(0.5, 0.5), floor(0, 0.5), [0, 0, 0.5], [0, 0.5, 0.5], [0.5, 0, 0.5]];
  const mesh = await read(
    write({
      nodes,
      elements: [
        [11, [], [...nodes.keys()]],
        [2, [1], [0, 1, 2]],
      ],
    }),
  );
  for (const fine of [mesh.refine(3), mesh.refine({ where: "1", times: 6 })]) {
    expect(facetsNamed(fine, "boundary1").length).toBeGreaterThan(8);
    for (const [x, y, z] of facetsNamed(fine, "boundary1").flat()) expect(z).toBeCloseTo(height(x, y), 14);
  }
});

test("a hexahedron, a prism and a pyramid become tetrahedra that fit, however they are numbered", async () => {
  // prettier-ignore
  const points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1], [2, 0, 0], [2, 1, 0], [0.5, 0.5, 2]];
  const solids = [[5, [], [0, 1, 2, 3, 4, 5, 6, 7]], [6, [], [1, 8, 5, 2, 9, 6]], [7, [], [4, 5, 6, 7, 10]], [3, [1], [0, 1, 2, 3]]]; // prettier-ignore
  for (let step = 1; step < 11; step++) {
    const place = (node) => (step * (node + step)) % 11;
    const nodes = points.map((_, k) => points.find((_, node) => place(node) === k));
    const mesh = await read(
      write({ nodes, elements: solids.map(([type, groups, own]) => [type, groups, own.map(place)]) }),
    );
    expectSound(mesh);
    expect(measure(mesh)).toBeCloseTo(1.5 + 1 / 3, 14);
    expect(extentOf(mesh, "boundary1") + extentOf(mesh, "wall")).toBeCloseTo(
      6 + Math.SQRT2 + Math.sqrt(5),
      13,
    );
  }
});

test("lines along x are a 1D mesh", async () => {
  const mesh = await read(write({ nodes: [[0], [3], [1]], elements: [[1, [], [0, 2]], [1, [], [1, 2]]] })); // prettier-ignore
  expect([measure(mesh), facetsNamed(mesh, "right")]).toEqual([3, [[[3]]]]);
});

const text = write(PLATE).toString();
// prettier-ignore
test.each([
  ["Point(1) = {0, 0, 0};", /line 1: this is not a Gmsh mesh/],
  [text.replace("2.2", "4"), /version 4 .* msh41/],
  [text.replace("42 1 0 5", "42 1,5 0 5"), /line 16: expected a number, but found "1,5"/],
  [text.replace("42 1 0 5", "42 1 0"), /line 17: .* the one before it too short/],
  [text.replace("42 1 0 5", "43 1 0 5"), /element 13 uses node 42, which is not listed/],
  [text.replace("42 1 0 5", "49 1 0 5"), /node 49 is listed twice/],
  [text.replace("15 2 2", "15 21 2"), /type 21 .* second order/],
  [text.replace("42 1 0 5", "42 1 0 6"), /z is not constant.*Physical Volume/],
  [write({ ...PLATE, elements: PLATE.elements.slice(0, 4) }), /only lines.*Physical Surface/],
  [write({ ...PLATE, elements: [...PLATE.elements, [1, [8], [0, 5]]] }), /"boundary8" has a part that is no side/],
])("bad file %# is refused", async (contents, message) => {
  await expect(read(contents)).rejects.toThrow(message);
});

test("a missing file is named", async () => {
  await expect(readMesh(`${path}.none`)).rejects.toThrow(/Cannot read .*none: there is no such file/);
});
