// The edges, ticks and captions of the box round a 3D picture.
import { formatNumber } from "../common/errors.js";
import { type Camera, cornersOf, moved, UNITS } from "./camera.js";
import type { Point, Range } from "./panel.js";

/** In pixels. */
const TICK = { length: 5, every: 60 };
const LETTER = { width: 7, height: 12 };

/** Lines and words, in pixels of the camera's picture. */
export interface BoxAxes {
  /** The edges that are behind whatever is in the box. */
  readonly behind: Point[][];
  readonly before: Point[][];
  readonly words: { x: number; y: number; text: string; size: number }[];
}

function roundValues([low, high]: Range, most: number): number[] {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((digit) => digit * power >= least * (1 - 1e-9)) ?? 10);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return last > first ? Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step) : [low, high];
}

/** Each axis is marked on an edge of the outline: the lowest, or for an upright one that on the left. */
export function boxAxes(camera: Camera, names: readonly string[]): BoxAxes {
  const { box, ahead } = camera;
  const corners = cornersOf(box);
  const drawn: BoxAxes = { behind: [], before: [], words: [] };
  names.forEach((name, axis) => {
    const edges = [...corners.keys()]
      .filter((corner) => !(corner & (1 << axis)))
      .map((corner) => ({
        start: corners[corner],
        ends: [corner, corner | (1 << axis)].map((end) => camera.project(corners[end])),
        isHidden: ahead.every(
          (part, other) => other === axis || (corner & (1 << other) ? part : -part) > -1e-9,
        ),
      }));
    for (const { ends, isHidden } of edges) drawn[isHidden ? "behind" : "before"].push(ends);
    const [[x0, y0], [x1, y1]] = edges[0].ends;
    const length = Math.hypot(x1 - x0, y1 - y0);
    if (length < LETTER.height) return;
    const aside = [(y1 - y0) / length, (x0 - x1) / length];
    const isUpright = Math.abs(aside[1]) < 1e-6;
    const out = aside.map((part) => -part * Math.sign(aside[isUpright ? 0 : 1]));
    const reach = ({ ends: [[x, y]] }: (typeof edges)[number]): number => x * out[0] + y * out[1];
    const { start } = edges.reduce((best, edge) => (reach(edge) > reach(best) ? edge : best));
    const beside = (value: number, by: number): Point => {
      const [x, y] = camera.project(moved(start, UNITS[axis], value - box[axis][0]));
      return [x + by * out[0], y + by * out[1]];
    };
    const depthOf = (text: string): number =>
      Math.abs(out[0]) * LETTER.width * text.length + Math.abs(out[1]) * LETTER.height;
    const write = (text: string, value: number, clear: number, size: number): number => {
      const [x, y] = beside(value, clear + depthOf(text) / 2);
      const isCovered = drawn.words.some(
        (word) =>
          Math.abs(word.y - y) < LETTER.height &&
          size === word.size &&
          Math.abs(word.x - x) < (LETTER.width * (word.text.length + text.length)) / 2 + 14,
      );
      if (!isCovered) drawn.words.push({ x, y, text, size });
      return clear + depthOf(text);
    };
    const clear = roundValues(box[axis], Math.max(2, length / TICK.every + 1)).map((value) => {
      drawn.before.push([beside(value, 0), beside(value, TICK.length)]);
      return write(formatNumber(value + 0, 6).replace(/^-/, "−"), value, TICK.length + 4, 12);
    });
    write(name, (box[axis][0] + box[axis][1]) / 2, Math.max(...clear) + 8, 14);
  });
  return drawn;
}
