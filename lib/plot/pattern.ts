// The pattern of a matrix: where its entries are, and their signs.
import type { Matrix } from "../algebra/matrix.js";
import type { Frame } from "./curves.js";
import type { PlotOptions } from "./options.js";
import type { Layer, Panel } from "./panel.js";
import type { Spec } from "./scales.js";

/** Beyond this many rows, neighbours share a square. */
const MOST_SQUARES = 160;
const SIGNS = { positive: "#d55e00", negative: "#0072b2", both: "#555555" };

/** The panel of a matrix. Row 0 is at the top, as in print. */
export function patternPanel({ sparse, size, nonzeros }: Matrix, options: PlotOptions): Panel {
  const side = Math.ceil(size / MOST_SQUARES);
  const across = Math.ceil(size / side);
  const signs = new Uint8Array(across * across);
  for (let row = 0; row < size; row++)
    for (let at = sparse.starts[row]; at < sparse.starts[row + 1]; at++)
      signs[Math.floor(row / side) * across + Math.floor(sparse.columns[at] / side)] |=
        sparse.values[at] > 0 ? 1 : 2;
  const range = [-0.5, size - 0.5];
  const title = `${size} × ${size}, ${nonzeros} nonzeros`;
  return {
    layers: [{ type: "pattern", label: title, signs, across, side }],
    options: { title, xLabel: "column", yLabel: "row", xRange: range, yRange: range, ...options },
    isMap: true,
  };
}

/** The squares of a pattern, coloured by sign. */
export function patternLayer({ signs, across, side }: Layer & { type: "pattern" }, frame: Frame): Spec {
  const values = Object.keys(SIGNS)
    .map((sign, k) => ({ sign, at: [...signs.keys()].filter((at) => signs[at] === k + 1) }))
    .filter(({ at }) => at.length > 0);
  const gap = across > 64 ? 0 : 0.06;
  const edges = (name: string, count: string): Spec[] => [
    { calculate: `(${count} + ${gap}) * ${side} - 0.5`, as: name },
    { calculate: `(${count} + ${1 - gap}) * ${side} - 0.5`, as: `${name}2` },
  ];
  const whole = (channel: Spec): Spec => ({
    ...channel,
    axis: { title: (channel.axis as Spec).title, grid: false, tickMinStep: 1, tickCount: 6, format: "d" },
  });
  const domain = values.map(({ sign }) => sign as keyof typeof SIGNS);
  return {
    data: { values },
    transform: [
      { flatten: ["at"] },
      ...edges("x", `datum.at % ${across}`),
      ...edges("y", `floor(datum.at / ${across})`),
    ],
    mark: { type: "rect", clip: true },
    encoding: {
      x: whole(frame.x),
      y: { ...whole(frame.y), scale: { ...(frame.y.scale as Spec), reverse: true } },
      x2: { field: "x2" },
      y2: { field: "y2" },
      color: {
        field: "sign",
        type: "nominal",
        scale: { domain, range: domain.map((sign) => SIGNS[sign]) },
        legend: { title: null },
      },
    },
  };
}
