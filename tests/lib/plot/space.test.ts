import { decode } from "fast-png";
import { animate, grid, plot, triangulate } from "pdebook";
import { describe, expect, it } from "vitest";
import { Field } from "#lib/simulation/field";
import { heat } from "../../support/numerics";

const cube = (cells) => grid({ x: [-1, 1], y: [-1, 1], z: [-1, 1] }, { cells });
const space = heat({}, { threads: 1 }, cube(16));
const plane = heat({}, { threads: 1 }, grid({ x: [-1, 1], y: [-1, 1] }, { cells: 20 }));
const ball = (x, y, z, radius) => `${radius ** 2} - (x - ${x})^2 - (y - ${y})^2 - (z - ${z})^2`;
const [FRONT, TOP] = [[-90, 0], [-90, 90]]; // prettier-ignore

const vectorOf = (sim, ...parts) => {
  const { mesh, moment } = sim.field("u");
  return new Field(
    "p",
    mesh,
    parts.map((part) => sim.field(part).samples),
    moment,
  );
};

/** A field that is known only through a list of points and `probe`. */
function scattered(sim, isIn, ...parts) {
  const { mesh, moment, samples } = sim.field("u");
  const list = [];
  samples.points.forEach((point) => isIn(...point) && list.push([...point]));
  const volume = (samples.points.volume * list.length) / samples.points.count;
  const coordinates = mesh.axes.map((_, axis) => Float64Array.from(list, (point) => point[axis]));
  const points = { axes: mesh.axes, isScattered: true, count: list.length, volume, coordinates };
  const components = parts.map((part) => ({
    points,
    values: Float64Array.from(list, (point) => part(...point)),
    at: (point) => (isIn(...point) ? part(...point) : expect.unreachable("read outside")),
    probe: (point) => (isIn(...point) ? part(...point) : NaN),
  }));
  return new Field("c", mesh, components, moment);
}

/** The picture of the cube, in units of length from its middle. */
function pictureOf({ url, x, x2, y, y2 }) {
  const { data, width, height, palette } = decode(Buffer.from(url.split(",")[1], "base64"));
  const scale = (x + x2) / 2;
  const [across, up] = [(x2 - x) / scale, (y2 - y) / scale];
  const at = (right, above) =>
    palette[
      data[Math.floor((0.5 - above / up) * height) * width + Math.floor((0.5 + right / across) * width)]
    ];
  const [area, ...moments] = data.reduce(
    (sums, entry, k) => {
      const part = (palette[entry][3] / 255) * (across / width) * (up / height);
      const place = [
        (((k % width) + 0.5) / width - 0.5) * across,
        (0.5 - (Math.floor(k / width) + 0.5) / height) * up,
      ];
      return [sums[0] + part, sums[1] + part * place[0], sums[2] + part * place[1]];
    },
    [0, 0, 0],
  );
  return { at, area, centre: moments.map((moment) => moment / area) };
}
const imagesOf = (spec) => spec.layer[0].layer[1].data.values;
const seen = async (thing, options) =>
  pictureOf(imagesOf(await plot(thing, { width: 80, view: FRONT, ...options }).toVegaLite())[0]);
const solid = { kind: "isosurface", levels: [0] };
const redBlue = { colormap: "redblue", colorRange: [-0.2, 0.2] };
const hueOf = ([red, , blue]) => (red > blue ? "low" : "high");
const near = (list, digits = 2) => list.map((value) => expect.closeTo(value, digits));

describe("an isosurface", () => {
  it("has the outline of its sphere, from a grid, from tetrahedra and from scattered points", async () => {
    const text = ball(0, 0, 0, 0.7);
    const fields = [
      space.field(text),
      heat({}, {}, triangulate(cube(3))).field(text),
      scattered(
        space,
        (x) => x < 0.9,
        (x, y, z) => 0.49 - x * x - y * y - z * z,
      ),
    ];
    for (const field of fields) expect((await seen(field, solid)).area / (Math.PI * 0.49)).toBeCloseTo(1, 2);
  });

  it.each([
    [FRONT, [0.5, 0.1]],
    [
      [0, 0],
      [-0.3, 0.1],
    ],
    [
      [90, 0],
      [-0.5, 0.1],
    ],
    [TOP, [0.5, -0.3]],
  ])("is seen in right-handed axes from %j", async (view, centre) => {
    expect((await seen(space.field(ball(0.5, -0.3, 0.1, 0.4)), { ...solid, view })).centre).toEqual(
      near(centre),
    );
  });

  it("hides what is behind it, within a field and between fields", async () => {
    const [front, back] = [ball(0, -0.5, 0, 0.3), ball(0, 0.5, 0, 0.45)];
    const options = { ...solid, ...redBlue, colorBy: space.field("y") };
    for (const thing of [
      space.field(`max(${front}, ${back})`),
      [back, front].map((text) => space.field(text)),
    ]) {
      const { at } = await seen(thing, { ...options, overlay: true });
      expect([at(0, 0), at(0.38, 0)].map(hueOf)).toEqual(["low", "high"]);
      expect(hueOf((await seen(thing, { ...options, overlay: true, view: [90, 0] })).at(0, 0))).toBe("high");
    }
  });

  it("is closed at the box on its solid side, and open with several levels", async () => {
    const tube = space.field("0.25 - x^2 - z^2");
    expect((await seen(tube, solid)).area).toBeCloseTo(Math.PI / 4, 1);
    expect((await seen(tube, { ...solid, solid: "below" })).area).toBeCloseTo(4 - Math.PI / 4, 1);
    expect((await seen(tube, { ...solid, levels: [0, 0.1] })).area).toBe(0);
  });

  it("keeps one level through a film", async () => {
    const growing = heat({ equations: "dt(u) = 1", initial: { u: "-x^2 - z^2" } }, { threads: 1 }, cube(16));
    const film = animate(await growing.run({ until: 1, every: 1 }), {
      kind: "isosurface",
      view: FRONT,
      width: 60,
    });
    const spec = (await film[Symbol.for("Jupyter.display")]())["application/vnd.vegalite.v5+json"];
    const level = (1 - 2 * (15 / 16) ** 2 - 2 / 16 ** 2) / 2;
    const [first, last] = imagesOf(spec).map(pictureOf);
    expect(first.area).toBeCloseTo(-Math.PI * level, 1);
    expect(last.area).toBeGreaterThan(3.5);
  });
});

it("marks each axis of the box where its values are", async () => {
  const spec = await plot(space, { kind: "slices", width: 200, view: [90, 0] }).toVegaLite();
  const words = spec.layer[0].layer[3].data.values;
  expect(words.filter(({ text }) => /[xyz]/.test(text)).map(({ text }) => text)).toEqual(["x", "z"]);
  expect(words.find(({ text, y }) => text === "0.5" && y < 0).x).toBe(50);
  expect(words.find(({ text, x }) => text === "0.5" && x < 0).y).toBe(150);
});

it("draws the walls of a domain, and slices only inside it", async () => {
  const field = scattered(
    space,
    (x, y, z) => x * x + y * y + z * z < 0.64,
    (x) => x,
  );
  const [whole, cut] = [{ kind: "surface" }, { kind: "slices", slice: { y: 0.5 } }];
  for (const [options, area] of [
    [whole, 0.64 * Math.PI],
    [cut, 0.39 * Math.PI],
  ]) {
    const picture = await seen(field, { ...options, ...redBlue });
    expect(picture.area / area).toBeCloseTo(1, 1);
    expect([picture.at(-0.4, 0), picture.at(0.4, 0)].map(hueOf)).toEqual(["low", "high"]);
  }
});

it("points an arrow along its vector, and gives a rod no head", async () => {
  const field = vectorOf(space, "1", "0", "1");
  const arrow = await seen(field, { spacing: 2 });
  expect(
    [arrow.at(0.33, 0.05), arrow.at(-0.33, -0.05), arrow.at(-0.5, -0.5), arrow.at(-0.5, 0.5)].map(
      (color) => color[3],
    ),
  ).toEqual([255, 0, 255, 0]);
  const rod = await seen(field, { kind: "directors", spacing: 2 });
  expect(rod.centre).toEqual(near([0, 0]));
  expect([rod.at(0.5, 0.5)[3], rod.at(-0.5, 0.5)[3]]).toEqual([255, 0]);
});

describe("in a plane", () => {
  it("a director keeps its length where its sign changes", () => {
    const [rods] = plot(vectorOf(plane, "sign(y)", "0"), { kind: "directors", spacing: 0.4 }).panels[0]
      .layers;
    expect(rods.arrows.map(([, , u]) => Math.abs(u))).toEqual(near(Array(25).fill(1), 9));
  });

  it("the third component is a map, which gives way to another", () => {
    const field = vectorOf(plane, "1", "0", "-2");
    const [map] = plot(field).panels[0].layers;
    expect([map.label, map.raster.range]).toEqual(["p.z", [-2, -2]]);
    expect(plot(field, { kind: "directors" }).panels[0].layers[0].raster.range).toEqual([0, 2]);
    expect(
      plot([plane.field("u"), field], { overlay: true }).panels[0].layers.map(({ label }) => label),
    ).toEqual(["u", "p"]);
    const [across, { arrows }] = plot(vectorOf(space, "1", "2", "3"), { slice: { y: 0 } }).panels[0].layers;
    expect([across.raster.range[0], ...arrows[0].slice(2)]).toEqual(near([2, 1, 3], 9));
  });

  it("scattered values are read through probe alone", () => {
    const isIn = (x, y) => Math.hypot(x, y) > 0.5 && Math.hypot(x, y) < 1;
    const [field, swirl] = [
      scattered(plane, isIn, (x) => x),
      scattered(
        plane,
        isIn,
        (x, y) => -y,
        (x) => x,
      ),
    ];
    const layerOf = (thing, kind) => plot(thing, { kind }).panels[0].layers[0];
    const { values } = layerOf(field, "contour").raster;
    expect((4 * values.filter(Number.isFinite).length) / values.length).toBeCloseTo(0.75 * Math.PI, 1);
    const { arrows } = layerOf(swirl, "arrows");
    expect(arrows.length).toBeGreaterThan(200);
    expect(arrows.every(([x, y, u, v]) => isIn(x, y) && u === -y && v === x)).toBe(true);
    const [line] = layerOf(swirl, "streamlines").lines.filter(
      (points) => `${points[0]}` === `${points.at(-1)}`,
    );
    for (const point of line) expect(Math.hypot(...point)).toBeCloseTo(Math.hypot(...line[0]), 4);
    const cut = field.cut([-0.9, 0], [0.9, 0]);
    expect([cut.at(0.2), cut.at(0.9)]).toEqual([expect.closeTo(-0.7, 9), NaN]);
  });
});

it.each([
  [plane, { kind: "isosurface" }, /three axes/],
  [space, { kind: "isosurface", levels: 0.5 }, /list such as/],
  [space, { kind: "isosurface", slice: { z: 0 } }, /takes no slice/],
  [space, { kind: "isosurface", colorBy: plane.field("u") }, /must cover/],
  [space, { kind: "slices", slice: { z: 3 } }, /from -1 to 1/],
  [space, { kind: "surface", zRange: [2, 3] }, /partly between/],
  [space, { kind: "directors" }, /need a vector/],
  [space, { view: [0, 100] }, /two angles/],
  [space, { colorBy: "x" }, /colorBy needs/],
  [space.field("u"), { kind: "surface", colorBy: "x" }, /give sim.field/],
])("refuses bad options %#", (thing, options, message) => {
  expect(() => plot(thing, options)).toThrow(message);
});
