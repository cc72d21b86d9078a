import { mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { decode } from "fast-png";
import { animate, finiteDifference, grid, interact, plot } from "pdebook";
import { parse, View } from "vega";
import { compile } from "vega-lite";
import { describe, expect, it, vi } from "vitest";
import { heat } from "../../support/numerics";

const SPEC = "application/vnd.vegalite.v5+json";
const show = (thing) => thing[Symbol.for("Jupyter.display")]();
const plane = (cells) => heat({ initial: { u: "x + 4*y" } }, {}, grid({ x: [0, 2], y: [0, 1] }, { cells }));
const imageOf = (spec) => decode(Buffer.from(/base64,([^"]+)/.exec(JSON.stringify(spec))[1], "base64"));

describe("a heat map", () => {
  it("has true aspect, and y running upwards", async () => {
    const spec = await plot(plane(16).field("u")).toVegaLite();
    expect(spec.width / spec.height).toBeCloseTo(2, 1);
    const { data, width, height } = imageOf(spec);
    expect([width, height, data[15], data[15 * 16]]).toEqual([16, 16, 255, 1]);
  });

  it("repeats the first nodes of a periodic axis at its far end", async () => {
    const ring = grid({ x: [0, 2], y: [0, 1] }, { cells: 8, periodic: "x" });
    const sim = heat({ initial: { u: "x + y" } }, { space: finiteDifference() }, ring);
    const { data, width, height } = imageOf(await plot(sim.field("u")).toVegaLite());
    expect([width, height, data[8]]).toEqual([9, 9, data[0]]);
  });

  it("does not grow with the grid", async () => {
    const sizes = [];
    for (const cells of [400, 1600])
      sizes.push(JSON.stringify(await show(plane(cells).field("sin(9*u)"))).length);
    expect(sizes[1]).toBeLessThan(1.2 * sizes[0]);
    expect(sizes[1]).toBeLessThan(400_000);
  });

  it("leaves values that are not finite blank, and says so", async () => {
    const spec = await plot(plane(16).field("sqrt(x - 1)")).toVegaLite();
    expect(imageOf(spec).data[0]).toBe(0);
    expect(spec.title.subtitle).toEqual(["values that are not finite are left blank"]);
    await expect(plot(plane(16).field("sqrt(-u)")).toVegaLite()).rejects.toThrow(/no finite value/);
  });
});

it("puts contours where the field has their value", async () => {
  const spec = await plot(plane(32).field("u"), { kind: "contour", levels: [3] }).toVegaLite();
  const lines = spec.layer[0].layer[0].data.values;
  expect(lines.length).toBeGreaterThan(0);
  for (const { x, y } of lines) x.forEach((_, k) => expect(x[k] + 4 * y[k]).toBeCloseTo(3, 3));
});

it("keeps a narrow spike when it thins a long curve", async () => {
  const spec = await plot(
    heat({}, {}, grid({ x: [0, 1] }, { cells: 1e5 })).field("abs(x - 0.3) < 1e-5 ? 7 : 0"),
  ).toVegaLite();
  const [{ y }] = spec.layer[0].layer[0].data.values;
  expect([Math.max(...y), y.length < 1000]).toEqual([7, true]);
});

it("draws every kind of thing without a warning", async () => {
  const warn = vi.spyOn(console, "warn");
  const [flat, line] = [plane(12), heat()];
  const recording = await line.run({ until: 0.1, every: 0.01, monitor: "max(u)" });
  const cube = heat({}, {}, grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: 6 }));
  const figures = [
    [plot(line), 1],
    [plot(recording), 1],
    [plot(recording, { kind: "spacetime" }), 1],
    [plot(recording, { y: "max(u)", logY: true }), 1],
    [plot(await flat.run({ until: 0.02, every: 0.01 }), { logColor: true }), 3],
    [plot([flat.field("u"), flat.field("grad(u)"), plot(flat, { kind: "contour" })], { overlay: true }), 1],
    [plot(flat.field("u"), { slice: { y: 0.5 } }), 1],
    [plot(cube), 3],
    [
      plot([
        plot(line),
        plot(
          [
            { h: 0.1, "e.x": 1 },
            { h: 0.01, "e.x": 0.01 },
          ],
          { logX: true, logY: true },
        ),
      ]),
      2,
    ],
  ];
  for (const [figure, panels] of figures) {
    const bundle = await show(figure);
    expect(bundle[SPEC].concat?.length ?? 1).toBe(panels);
    expect(decode(Buffer.from(bundle["image/png"], "base64")).width).toBeGreaterThan(400);
  }
  expect(warn).not.toHaveBeenCalled();
});

it("saves PNG and SVG, with the user's text as text", async () => {
  const folder = mkdtempSync(join(tmpdir(), "pdebook plots é"));
  const figure = (title) => plot({ x: [1, 2], y: [3, 4] }, { title });
  await figure("<b> & co").save(join(folder, "a.svg"));
  await figure("one").save(join(folder, "a.png"));
  await figure("two").save(join(folder, "b.png"));
  expect(readFileSync(join(folder, "a.svg"), "utf8")).toContain("&lt;b&gt; &amp; co");
  expect(readFileSync(join(folder, "a.png")).equals(readFileSync(join(folder, "b.png")))).toBe(false);
  await expect(figure("").save(join(folder, "a.pdf"))).rejects.toThrow(/\.png or \.svg/);
  await expect(figure("").save(join(folder, "no", "a.png"))).rejects.toThrow(/no such file or folder/);
  expect(readdirSync(folder)).toEqual(["a.png", "a.svg", "b.png"]);
});

describe("an animation", () => {
  const record = () => plane(16).run({ until: 0.2, every: 0.05 });

  it("plays every frame on one colour scale, with the user's title as text", async () => {
    const title = '"]; </script>';
    const spec = (await show(animate(await record(), { title })))[SPEC];
    const view = new View(parse(compile(spec).spec), { renderer: "none" });
    const frames = [];
    for (const frame of [0, 4]) frames.push(await view.signal("play", false).signal("frame", frame).toSVG());
    view.finalize();
    expect(frames.map((svg) => /&lt;\/script&gt;: (u at t = [\d.]+)</.exec(svg)[1])).toEqual([
      "u at t = 0",
      "u at t = 0.2",
    ]);
    const pictures = frames.map((svg) => svg.match(/base64,[^"]+/g));
    expect([pictures[0].length, pictures[0][0] === pictures[1][0]]).toEqual([1, false]);
    expect(Math.max(...imageOf(pictures[1][0]).data)).toBeLessThan(220);
  });

  it("saves as a GIF with a frame per snapshot", async () => {
    const path = join(mkdtempSync(join(tmpdir(), "pdebook")), "film.gif");
    await animate(await record()).save(path);
    const text = readFileSync(path, "latin1");
    expect([text.slice(0, 6), text.split("\x21\xf9\x04").length - 1]).toEqual(["GIF89a", 5]);
  });

  it("needs a recording with fields", async () => {
    expect(() => animate(heat())).toThrow(/a recording from await sim.run/);
    const numbers = await heat().run({ until: 0.01, record: "max(u)" });
    expect(() => animate(numbers)).toThrow(/needs fields at several times/);
  });
});

it("runs an interaction once outside a kernel, and refuses a bad control", async () => {
  const respond = vi.fn();
  await interact(
    { a: [0, 1], b: { min: 1e-4, max: 1, log: true }, c: { options: { coarse: 8, fine: 64 }, value: 64 } },
    respond,
  );
  expect(respond.mock.calls).toEqual([[{ a: 0.5, b: 0.01, c: 64 }]]);
  await expect(interact({ a: [1, 0] }, respond)).rejects.toThrow(/from < to/);
  await expect(interact({ a: [16, 32, 64] }, respond)).rejects.toThrow(/\{ options/);
});

it.each([
  [() => plot(heat().run({ until: 0.01 })), /Put await before/],
  [() => plot([1, 2, 3]), /\{ x: \[\.\.\.\], y/],
  [() => plot(heat(), { logy: true }), /Did you mean "logY"/],
  [() => plot(heat(), { kind: "contour" }), /over one axis must be "line"/],
  [() => plot(plane(4), { kind: "arrows" }), /Arrows need a vector/],
  [() => plot(plane(4), { slice: { z: 0 } }), /must be "x" or "y"/],
  [() => plot({ a: [1], b: [2] }, { y: "c" }), /no column "c"/],
])("refuses what it cannot draw: %#", (make, message) => expect(make).toThrow(message));
