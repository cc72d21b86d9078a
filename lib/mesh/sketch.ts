import type { Axis } from "./grid.js";

const SIZE = 220;
const MARGIN = 70;
const MOST_LINES = 32;

/** A small SVG of a grid's first two axes, with its walls named. Fine grids show only some of their lines. */
export function sketchGrid(
  axes: readonly Axis[],
  wallNames: readonly (readonly string[])[],
  caption: string,
): string {
  const [first, second] = axes;
  const lengths = axes.slice(0, 2).map((axis) => axis.to - axis.from);
  const [width, height = 14] = lengths.map((length) => Math.max(40, (SIZE * length) / Math.max(...lengths)));
  const fractions = (axis: Axis | undefined): number[] => {
    const stride = Math.ceil((axis?.cells ?? 1) / MOST_LINES);
    return axis
      ? Array.from({ length: Math.ceil(axis.cells / stride) }, (_, k) => (k * stride) / axis.cells)
      : [];
  };
  const lines = [
    ...fractions(first).map((part) => `M${(part * width).toFixed(1)} 0V${height}`),
    ...fractions(second).map((part) => `M0 ${((1 - part) * height).toFixed(1)}H${width}`),
  ];
  const text = (x: number, y: number, anchor: string, words: string): string =>
    `<text x="${x}" y="${y}" text-anchor="${anchor}">${words}</text>`;
  const wall = (position: number, side: number): string =>
    axes[position].periodic ? "periodic" : wallNames[position][side];
  const labels = [
    text(-6, height / 2 + 4, "end", wall(0, 0)),
    text(width + 6, height / 2 + 4, "start", wall(0, 1)),
  ];
  if (second)
    labels.push(
      text(width / 2, height + 16, "middle", wall(1, 0)),
      text(width / 2, -7, "middle", wall(1, 1)),
    );
  const depth =
    axes[2] && !axes[2].periodic ? `; ${axes[2].name} runs from ${wallNames[2].join(" to ")}` : "";
  labels.push(text(8 - MARGIN, height + 38, "start", caption + depth));
  const total = Math.max(width + 2 * MARGIN, 7 * (caption + depth).length + 16);
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" width="${total}" height="${height + 72}" font-family="sans-serif" font-size="12">` +
    `<rect width="100%" height="100%" fill="white"/><g transform="translate(${MARGIN} 24)">` +
    `<path d="${lines.join("")}" stroke="#c5ced8" fill="none"/>` +
    `<rect width="${width}" height="${height}" fill="none" stroke="#345" stroke-width="1.5"/>${labels.join("")}</g></svg>`
  );
}
