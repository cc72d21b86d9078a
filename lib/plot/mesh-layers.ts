// Draws the cells and the edges of a mesh.
import { Canvas } from "../mesh/canvas.js";
import { cellCount } from "../mesh/mesh-data.js";
import { cellColours } from "../mesh/picture.js";
import { type Frame, joined, packed } from "./curves.js";
import { imageLayer } from "./maps.js";
import type { Layer } from "./panel.js";
import type { Spec } from "./scales.js";

const PIXELS_PER_POINT = 2;

/** The cells as one picture, whose size does not grow with the mesh. Over a heat map, only their lines. */
export function cellsLayer(
  { mesh }: Layer & { type: "cells" },
  isOverlay: boolean,
  frame: Frame,
  width: number,
  height: number,
): Spec {
  const { vertices, cells } = mesh;
  const [[left, right], [bottom, top]] = [frame.xRange, frame.yRange];
  const canvas = new Canvas(PIXELS_PER_POINT * width, PIXELS_PER_POINT * height);
  const size = cells.length / cellCount(mesh);
  cellColours(mesh).forEach((colour, cell) => {
    const corners = Array.from(cells.subarray(size * cell, size * (cell + 1)), (vertex) => [
      ((vertices[2 * vertex] - left) / (right - left)) * canvas.width - 0.5,
      ((top - vertices[2 * vertex + 1]) / (top - bottom)) * canvas.height - 0.5,
      0,
    ]);
    canvas.paint(corners, isOverlay ? [255, 255, 255] : colour);
  });
  return imageLayer(canvas.toDataUrl(isOverlay), frame.xRange, frame.yRange, frame);
}

/** Thin dark lines. */
export function outlineLayer({ x, y }: Layer & { type: "outline" }, frame: Frame): Spec {
  return {
    ...packed([{ x: x.map(frame.roundX), y: y.map(frame.roundY) }]),
    mark: { type: "line", clip: true, color: "#333", strokeWidth: 1.4, strokeJoin: "round" },
    encoding: joined(frame),
  };
}

/** A name at a place. */
export function textLayers({ label, x, y }: Layer & { type: "text" }, frame: Frame): Spec[] {
  const text = { type: "text", clip: true, fontSize: 15, text: label };
  return [{ ...text, stroke: "white", strokeWidth: 5, strokeJoin: "round" }, text].map((mark) => ({
    data: { values: [{ x, y }] },
    mark,
    encoding: { x: frame.x, y: frame.y },
  }));
}
