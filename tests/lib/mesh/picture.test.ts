import { DISPLAY } from "#lib/common/display";
import { decode } from "fast-png";
import { difference, disk, grid, rectangle, triangulate } from "pdebook";
import { expect, test } from "vitest";

const svgOf = async (mesh) => (await mesh[DISPLAY]())["image/svg+xml"];
const bitmapsOf = (svg) =>
  [...svg.matchAll(/base64,([^"]+)/g)].map(([, text]) => decode(Buffer.from(text, "base64")));

test("a mesh shows its names, with a region in the colour of its key and a hole left blank", async () => {
  const shape = difference(rectangle([0, 1], [0, 1]), disk([0.25, 0.25], 0.15));
  const svg = await svgOf(triangulate(shape, { size: 0.2, regions: { north: rectangle([0, 1], [0.5, 1]) } }));
  for (const name of ["left", "hole", "north_rest", "north"]) expect(svg).toContain(`>${name}</text>`);
  const [{ data, width, height }] = bitmapsOf(svg);
  const colourAt = (x, y) => {
    const at = 3 * (Math.round(x * width) + width * Math.round((1 - y) * height));
    return [...data.subarray(at, at + 3)];
  };
  const key = /rgb\(([\d,]+)\)"\/><text x="25">north</.exec(svg)[1].split(",");
  expect(colourAt(0.25, 0.25)).toEqual([255, 255, 255]);
  expect(colourAt(0.1, 0.97)).toEqual(key.map((level) => level | 3));
});

test("a solid is shown from two sides, and cut open if it has an interface", async () => {
  const cube = grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: 2 });
  expect(bitmapsOf(await svgOf(triangulate(cube)))).toHaveLength(2);
  expect(bitmapsOf(await svgOf(triangulate(cube, { regions: { a: "z < 0.5" } })))).toHaveLength(3);
});
