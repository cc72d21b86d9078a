// A tinted part of the plane, with its edge.
import type { Frame } from "./curves.js";
import { contourLayer, imageLayer } from "./maps.js";
import { pngOf } from "./palette.js";
import type { Layer } from "./panel.js";
import type { Spec } from "./scales.js";

/** The tint is finer than the raster, so that it meets the edge without steps. */
const PIXELS = 400;

/** The layers for the part of a raster that is at most 1. */
export function regionLayers({ label, raster }: Layer & { type: "region" }, frame: Frame): Spec[] {
  const { values, columns, rows } = raster;
  const data = new Uint8Array(PIXELS * PIXELS).map((_, pixel) => {
    const across = (((pixel % PIXELS) + 0.5) / PIXELS) * (columns - 1);
    const up = (1 - (Math.floor(pixel / PIXELS) + 0.5) / PIXELS) * (rows - 1);
    const [i, j] = [Math.floor(across), Math.floor(up)];
    const inRow = (row: number): number =>
      values[row * columns + i] * (1 - across + i) + values[row * columns + i + 1] * (across - i);
    return Number(inRow(j) * (1 - up + j) + inRow(j + 1) * (up - j) <= 1);
  });
  const coloring = { range: raster.range, isLog: false, colormap: "" };
  const edge = contourLayer({ type: "contour", label, raster, levels: [1] }, coloring, true, frame, 0);
  return [
    imageLayer(pngOf(data, PIXELS, [[214, 234, 222, 255]]), raster.x, raster.y, frame),
    { ...edge, mark: { type: "line", clip: true, color: "#3c7d58", strokeWidth: 1.4 } },
  ];
}
