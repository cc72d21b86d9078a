import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { uniformDraws } from "#lib/common/random";
import * as p from "#lib/index";
import { vtkCell } from "#lib/simulation/exports/vtk-nodes";
import { scratchFolder } from "../../support/process";
import { hasMeshio, python } from "../../support/python";

const folder = scratchFolder();
const path = (name) => join(folder, name);
const text = (name) => readFileSync(path(name), "utf8");

const line = p.grid({ x: [0, 1] }, { cells: 6 });
const plane = p.grid({ x: [0, 1], y: [0, 2] }, { cells: [4, 5] });
const solid = p.grid({ x: [0, 1], y: [0, 2], z: [0, 3] }, { cells: [2, 3, 4] });
const ring = p.grid({ x: [0, 1], y: [0, 2] }, { cells: [4, 6], periodic: "x" });
const masked = p.grid({ x: [0, 1], y: [0, 2] }, { cells: [11, 9], mask: "x + y - 1" });
const triangles = p.triangulate(p.rectangle([0, 1], [0, 2]), { size: 0.7 });
const fork = p.network({ nodes: { a: [0, 0], b: [3, 4], c: [3, 0] }, edges: { up: ["a", "b"], on: ["a", "c"] } }, { cells: 4 }); // prettier-ignore

const decay = (u) => p.pde({ equations: "dt(u) = -u", initial: { u } });
const start = (mesh, u, space) => p.simulate(mesh, decay(u), { space, threads: 1 });
const slope = (x, y = 0, z = 0) => 1 + x + 0.5 * y - 0.25 * z;
const closeTo = (values) => Array.from(values, (value) => expect.closeTo(value, 9));

/** Each has a mesh, a scheme, meshio's name for its cells, their total size, and a function that the scheme holds exactly. */
const CASES = {
  cells1: [line, p.finiteVolume(), "line", 1],
  cells2: [plane, p.finiteVolume(), "quad", 2],
  cells3: [solid, p.finiteVolume(), "hexahedron"],
  nodes: [plane, p.finiteDifference(), "quad", 2],
  polar: [p.grid({ r: [0, 1], z: [0, 2] }, { cells: [4, 5], symmetry: "polar" }), undefined, "quad", 2],
  masked: [masked, undefined, "quad", 2 * masked.occupancy.kept],
  spectral: [ring, p.spectral(), "quad", undefined, (x, y) => Math.sin(2 * Math.PI * x) + y],
  linear: [triangles, p.finiteElement(), "triangle", 2],
  curved: [p.triangulate(p.disk([0, 0], 1), { size: 0.7 }), p.finiteElement({ degree: 2 }), "triangle6"],
  tetrahedra: [solid, p.finiteElement({ degree: 2 }), "tetra10"],
  periodic: [ring, p.finiteElement({ degree: 2 }), "quad9", 2, (x, y) => Math.sin(2 * Math.PI * x) + y],
  cubic1: [line, p.discontinuousGalerkin({ degree: 3 }), "VTK_LAGRANGE_CURVE", 1, (x) => x ** 3],
  cubic2: [
    triangles,
    p.discontinuousGalerkin({ degree: 3 }),
    "VTK_LAGRANGE_TRIANGLE",
    2,
    (x, y) => x * x * y,
  ],
  spline: [
    triangles,
    p.splineCollocation({ degree: 5 }),
    "VTK_LAGRANGE_TRIANGLE",
    2,
    (x, y) => x ** 3 * y * y,
  ],
  cloud: [p.pointCloud(p.disk([0, 0], 1), { spacing: 0.3 }), p.meshfree(), "vertex"],
};

const fields = {};
let recording;

beforeAll(async () => {
  for (const [name, [mesh, space, , , exact = slope]] of Object.entries(CASES))
    fields[name] = start(mesh, exact, space).field("u");
  fields.network = start(fork, "x + 10*on").field("u");
  for (const [name, field] of Object.entries(fields))
    for (const format of ["vtu", "npy", "csv"]) await field.save(path(`${name}.${format}`));
  const model = p.pde({
    equations: ["dt(u) = 1", "dt(v) = 0*v", "dt(S) = 0*S"],
    fields: { v: "vector", S: "symmetric tensor" },
    initial: { u: "x + 10*y", v: ["x", "-y"], S: [[1, 2], [2, 3]] }, // prettier-ignore
  });
  recording = await p.simulate(plane, model).run({ until: 1, every: 0.5, stream: path("run.pdebook") });
});

describe.skipIf(!hasMeshio)("meshio and numpy", () => {
  let read;
  beforeAll(async () => {
    await recording.save(path("run & é.pvd"));
    await recording.save(path("images.pvd"), { frames: "vti", fields: "u" });
    await recording.save(path("u.npy"), { fields: "u" });
    await recording.save(path("v.npy"), { fields: "v", t: 1 });
    await fields.masked.save(path("masked.vti"));
    const poisson = p.pde({ equations: "laplace(u) = 0", boundary: { all: "u = x*z" }, dimensions: 3 });
    const section = p.grid({ x: [0, 1], z: [0, 2] }, { cells: 3 });
    const solution = await p.solve(section, poisson, { space: p.finiteElement() });
    await solution.save(path("solution.vtu"), { fields: ["u", "grad(u)", "outer([1, 2, 3], [1, 10, 100])"] });
    await p.tabulate({ t: [0, null], "µ'": ["é𝛼", ""], ok: [true, false] }).save(path("table.npy"));
    read = await python(
      `
import base64, glob, meshio, zlib
from xml.etree import ElementTree
result = {name: np.load(name) for name in glob.glob("*.npy")}
result["names"] = result["table.npy"].dtype.names
result["csv"] = np.loadtxt("cells2.csv", delimiter=",", skiprows=1)
result["series"] = [entry.attrib for entry in ElementTree.parse("run & é.pvd").iter("DataSet")]
for name in glob.glob("**/*.vtu", recursive=True):
    mesh = meshio.read(name)
    [cells] = mesh.cells
    result[name] = dict(points=mesh.points, type=cells.type, cells=cells.data, atPoints=mesh.point_data,
        inCells={key: data for key, [data] in mesh.cell_data.items()})
for name in glob.glob("**/*.vti", recursive=True):
    image = ElementTree.parse(name).find("ImageData")
    packed = base64.b64decode(image.find("Piece/CellData/DataArray").text[24:])
    result[name] = dict(image.attrib, values=np.frombuffer(zlib.decompress(packed)))`,
      folder,
    );
  });

  const centresOf = ({ cells, points }) =>
    cells.map((cell) =>
      [0, 1, 2].map((k) => cell.reduce((sum, node) => sum + points[node][k], 0) / cell.length),
    );

  it.each(Object.keys(CASES))("finds each value of %s in its place", (name) => {
    const [mesh, , type, size, exact = slope] = CASES[name];
    const file = read[`${name}.vtu`];
    const [places, values] = file.atPoints.u
      ? [file.points, file.atPoints.u]
      : [centresOf(file), file.inCells.u];
    expect(file.type).toBe(type);
    expect(values).toEqual(closeTo(places.map((place) => exact(...place))));
    expect(values.length).toBeGreaterThanOrEqual(fields[name].values.length);
    expect(new Set(file.cells.flat()).size).toBe(file.points.length);
    const measureOf = (cell) => {
      const corners = cell.slice(0, /quad/.test(type) ? 4 : 3).map((node) => file.points[node]);
      if (mesh.axes.length === 1) return corners[1][0] - corners[0][0];
      return corners.reduce(
        (sum, [x, y], k) => sum + (corners.at(k - 1)[0] * y - corners.at(k - 1)[1] * x) / 2,
        0,
      );
    };
    if (size) expect(file.cells.reduce((sum, cell) => sum + measureOf(cell), 0)).toBeCloseTo(size, 12);
  });

  it.each([
    ["cubic2", 3],
    ["spline", 5],
    ["tetrahedra", 2],
  ])("has the nodes of %s where VTK expects them", (name, degree) => {
    const { cells, points } = read[`${name}.vtu`];
    const { nodes } = vtkCell(degree === 2 ? "tetrahedron" : "triangle", degree);
    for (const cell of cells) {
      const [origin, ...others] = cell.map((node) => points[node]);
      const placeOf = (node) =>
        origin.map((x, axis) =>
          node.reduce((sum, steps, k) => sum + (steps / degree) * (others[k][axis] - x), x),
        );
      expect([origin, ...others].flat()).toEqual(closeTo(nodes.flatMap(placeOf)));
    }
  });

  it("draws a network between its nodes", () => {
    const file = read["network.vtu"];
    const expected = centresOf(file).map(([x, y]) => Math.hypot(x, y) + (y === 0 ? 10 : 0));
    expect(file.inCells.u).toEqual(closeTo(expected));
    expect(file.inCells["edge number"]).toEqual([0, 0, 0, 0, 1, 1, 1, 1]);
    expect(file.points.length).toBe(9);
  });

  it("reads a streamed recording as a series, with whole vectors and tensors", () => {
    expect(read.series.map(({ timestep }) => Number(timestep))).toEqual([0, 0.5, 1]);
    for (const { timestep, file } of read.series) {
      const [centres, { u, v, S }] = [centresOf(read[file]), read[file].inCells];
      expect(u).toEqual(closeTo(centres.map(([x, y]) => x + 10 * y + Number(timestep))));
      expect(v.flat()).toEqual(closeTo(centres.flatMap(([x, y]) => [x, -y, 0])));
      expect(S[0]).toEqual([1, 2, 0, 2, 3, 0, 0, 0, 0]);
    }
  });

  it("puts axes and components in the directions that they name", () => {
    const { points, atPoints } = read["solution.vtu"];
    expect(atPoints.u).toEqual(closeTo(points.map(([x, , z]) => x * z)));
    expect(atPoints["grad(u)"].flat()).toEqual(closeTo(points.flatMap(([x, , z]) => [z, 0, x])));
    expect(atPoints["outer([1, 2, 3], [1, 10, 100])"][0]).toEqual([1, 10, 100, 2, 20, 200, 3, 30, 300]);
  });

  it("writes grids as images, with NaN outside a mask", () => {
    expect(read["images_frames/images_0002.vti"]).toEqual({
      WholeExtent: "0 4 0 5 0 0",
      Origin: "0 0 0",
      Spacing: "0.25 0.4 1",
      values: [...recording.field("u").values],
    });
    const { values } = read["masked.vti"];
    expect([values.length, values[0]]).toEqual([99, null]);
    expect(values.filter((value) => value !== null)).toEqual([...fields.masked.values]);
  });

  it("indexes arrays by time, component and the axes in their order", () => {
    expect(read["cells3.npy"][1][0][3]).toBeCloseTo(slope(0.75, 1 / 3, 2.625), 12);
    expect(read["u.npy"][1][3][1]).toBeCloseTo(0.875 + 6 + 0.5, 9);
    expect(read["v.npy"].map((part) => part[3][1])).toEqual(closeTo([0.875, -0.6]));
    expect(read["masked.npy"][0][0]).toBe(null);
    expect(read["masked.npy"][10][2]).toBeCloseTo(slope(10.5 / 11, 5 / 9), 12);
    expect(read["cubic2.npy"]).toEqual([...fields.cubic2.values]);
    expect(read.csv.map(([, , u]) => u)).toEqual(closeTo(read.csv.map(([x, y]) => slope(x, y))));
  });

  it("keeps the names and kinds of a table's columns", () => {
    expect(read.names).toEqual(["t", "µ'", "ok"]);
    expect(read["table.npy"]).toEqual([[0, "é𝛼", true], [null, "", false]]); // prettier-ignore
  });
});

it("numbers nodes as VTK does", () => {
  const digits = (shape, degree) => vtkCell(shape, degree).nodes.map((node) => node.join("")).join(" "); // prettier-ignore
  expect(digits("triangle", 4)).toBe("00 40 04 10 20 30 31 22 13 03 02 01 11 21 12");
  expect(digits("quadrilateral", 3)).toBe("00 30 33 03 10 20 31 32 13 23 01 02 11 21 12 22");
  expect(digits("tetrahedron", 3)).toBe(
    "000 300 030 003 100 200 210 120 020 010 001 002 201 102 021 012 101 111 011 110",
  );
});

it.each([...Object.keys(CASES), "network"])("takes %s back from CSV and NPY", async (name) => {
  const [mesh, space] = CASES[name] ?? [fork];
  const array = await p.readArray(path(`${name}.npy`));
  const axes = mesh.axes.map((axis) => axis.name);
  const sources = [
    p.fromTable(await p.readTable(path(`${name}.csv`)), "u"),
    array[0].length ? p.fromArray(array, axes) : array,
  ];
  const sim = start(mesh, 0, space);
  for (const u of sources) {
    sim.set({ u: 0 });
    sim.set({ u });
    expect([...sim.field("u").values]).toEqual(closeTo(fields[name].values));
  }
});

describe("CSV", () => {
  it("has a row for each time and point", async () => {
    await recording.save(path("run.csv"), { fields: ["u", "v"] });
    const table = await p.readTable(path("run.csv"));
    expect([table.columns, table.length]).toEqual([["t", "x", "y", "u", "v.x", "v.y"], 60]);
    expect(table.column("u")).toEqual(closeTo(table.rows.map(({ t, x, y }) => t + x + 10 * y)));
  });

  it("keeps text from becoming a formula, a number or a date", async () => {
    const cells = [
      "=1+1",
      "+a",
      "-u",
      "@x",
      "\t=2",
      "007",
      "1/2",
      "MAR1",
      "TRUE",
      "a;=b",
      'say "no"',
      "plain",
    ];
    await p.tabulate({ "-u": cells, n: cells.map(() => -1.5) }).save(path("text.csv"));
    const expected = [
      "'=1+1",
      "'+a",
      "'-u",
      "'@x",
      `"'\t'=2"`,
      "'007",
      "'1/2",
      "'MAR1",
      "'TRUE",
      `"a;'=b"`,
      '"say ""no"""',
      "plain",
    ];
    expect(text("text.csv")).toBe(`'-u,n\n${expected.map((cell) => `${cell},-1.5\n`).join("")}`);
  });

  it("marks UTF-8 only where that matters, and writes decimal commas", async () => {
    await p.tabulate({ µ: [1.125, -0.5], b: [1e-9, 2] }).save(path("eu.csv"), { decimal: "," });
    expect(text("eu.csv")).toBe("\ufeffµ;b\n1,1250;1e-9\n-0,5;2\n");
  });

  it("reads back any table that it writes", async () => {
    const draws = uniformDraws("tables", 1e5).values();
    const pick = (list) => list[Math.floor(draws.next().value * list.length)];
    const bits = [..."=+-@'\",;|\t\n #%.1é", "a", "m", "s", "e5", "NaN", "n/a", "true", "\r\n", "1.234"];
    const word = () => Array.from({ length: pick([1, 1, 2, 3, 5]) }, () => pick(bits)).join("");
    const number = () => pick([0, -0, 1, 1.125, -2e-300, 1e21, NaN, -Infinity, 1234, draws.next().value]);
    const kinds = [number, number, word, () => pick([true, false]), () => pick([number, word])()];
    for (let round = 0; round < 300; round++) {
      const length = pick([0, 1, 2, 3, 8]);
      const column = (make) => Array.from({ length }, () => pick([make, make, make, () => null])());
      const table = p.tabulate(
        Object.fromEntries(Array.from({ length: pick([1, 2, 3, 5]) }, () => [word(), column(pick(kinds))])),
      );
      await table.save(path("any.csv"), { decimal: pick([".", ","]) });
      const back = await p.readTable(path("any.csv")).catch((error) => error);
      expect([back.message ?? back.columns, back.rows], text("any.csv")).toEqual([table.columns, table.rows]);
    }
  });
});

describe("what cannot be saved", () => {
  it("is refused with the call that works", async () => {
    const sim = start(line, 1);
    for (const [attempt, message] of [
      [() => sim.save(path("a.vtu")), /checkpoint.*sim\.field\("u"\)\.save\("field\.vtu"\).*"run\.pvd"/],
      [() => sim.save(path("a.CSV")), /"field\.csv"/],
      [() => fields.nodes.save(path("a.vtk")), /ends in \.vtu, .*ParaView opens/],
      [() => fields.nodes.save(path("a.png")), /plot\(/],
      [() => fields.nodes.save(), /not to undefined/],
      [() => fields.nodes.save(path("no/a.csv")), /no such file or folder/],
      [() => fields.nodes.save(path("a.npy"), { decimal: "," }), /option for \.csv/],
      [() => fields.linear.save(path("a.vti")), /Use \.vtu/],
      [() => recording.save(path("a.vtu")), /holds one time.*\.pvd.*t: 1/],
      [() => recording.save(path("a.npy")), /u, v and S\. Choose one/],
      [() => recording.save(path("a.csv"), { fields: "w" }), /No field "w"/],
      [() => recording.save(path("a.csv"), { t: 0.3 }), /nearest time is 0\.5/],
      [async () => (await sim.run({ until: 1, record: "max(u)" })).save(path("a.pvd")), /history\.save/],
      [() => p.readImage(path("cells2.npy")), /would be turned/],
    ])
      await expect(attempt()).rejects.toThrow(message);
    expect(readdirSync(folder).filter((name) => /^a[._]|\.tmp$/.test(name))).toEqual([]);
  });

  it("gives each snapshot its own mesh if that adapts, and so no one array", async () => {
    const model = p.pde({ equations: "u_t + u_x = 1e-3*u_xx", initial: { u: "exp(-200*(x - 0.3)^2)" } });
    const time = p.characteristics({ dt: 0.05, adapt: { tolerance: 1e-2 } });
    const run = await p.simulate(line, model, { space: p.finiteElement(), time }).run({ until: 0.3 });
    await run.save(path("adapted.pvd"));
    const counts = [0, 1].map((k) =>
      Number(/NumberOfPoints="(\d+)"/.exec(text(`adapted_frames/adapted_000${k}.vtu`))[1]),
    );
    expect(counts).toEqual(run.frames("u").map(({ values }) => values.length));
    await expect(run.save(path("adapted.npy"))).rejects.toThrow(/points have changed/);
  });

  it("leaves an earlier series whole, and other files in its folder alone", async () => {
    mkdirSync(path("kept_frames"));
    writeFileSync(path("kept_frames/notes.txt"), "mine");
    await recording.save(path("kept.pvd"));
    const contents = () => [
      text("kept.pvd"),
      ...readdirSync(path("kept_frames")).map((name) => text(`kept_frames/${name}`)),
    ];
    const before = contents();
    const damaged = await start(line, 1).run({ until: 1, every: 0.25, stream: path("damaged.pdebook") });
    damaged.frames("u")[0].max();
    writeFileSync(path("damaged.pdebook"), "");
    await expect(damaged.save(path("kept.pvd"))).rejects.toThrow(/damaged\.pdebook/);
    expect(contents()).toEqual(before);
    await recording.save(path("kept.pvd"), { t: 1 });
    expect(readdirSync(path("kept_frames"))).toEqual(["kept_0000.vtu", "notes.txt"]);
  });
});
