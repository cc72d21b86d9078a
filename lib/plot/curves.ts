import type { Layer } from "./panel.js";
import type { Spec } from "./scales.js";

const BUCKETS = 400;
const MOST_POINTS = 3000;
/** Okabe and Ito's colours, which readers with colour blindness can tell apart. */
const COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c6d31"];

export type Curve = Layer & { type: "curve" };

/** The indices worth drawing. A long function keeps the extremes of each bucket, so no spike is lost. */
function thinned({ x, y, isPath }: Curve, [from, to]: readonly number[]): number[] {
  const all = Array.from({ length: x.length }, (_, k) => k);
  if (isPath || all.length <= 2 * BUCKETS) return all;
  if (all.some((k) => x[k] < x[k - 1]))
    return all.filter((k) => k % Math.ceil(all.length / MOST_POINTS) === 0);
  const visible = all.filter((k) => !(x[k + 1] < from) && !(x[k - 1] > to));
  const size = Math.ceil(visible.length / BUCKETS);
  const kept = new Set([visible[0], visible[visible.length - 1]]);
  for (let start = 0; start < visible.length; start += size) {
    const bucket = visible.slice(start, start + size);
    kept
      .add(bucket.find((k) => Number.isNaN(y[k])) ?? bucket[0])
      .add(bucket.reduce((best, k) => (y[k] < y[best] ? k : best)))
      .add(bucket.reduce((best, k) => (y[k] > y[best] ? k : best)));
  }
  return [...kept].sort((a, b) => a - b);
}

/** What the layers of a panel share. */
export interface Frame {
  readonly x: Spec;
  readonly y: Spec;
  readonly xRange: readonly [number, number];
  readonly yRange: readonly [number, number];
  roundX(value: number): number | null;
  roundY(value: number): number | null;
}

/** Polylines as Vega-Lite data: one row of lists each, unpacked in the browser, which is far smaller than a row a point. */
export function packed(lines: readonly (Spec & { x: (number | null)[]; y: (number | null)[] })[]): Spec {
  return {
    data: { values: lines.map((line, id) => ({ ...line, id })) },
    transform: [{ flatten: ["x", "y"] }, { window: [{ op: "row_number", as: "order" }] }],
  };
}

/** The encoding that joins packed points in their given order. */
export function joined(frame: Frame): Spec {
  return {
    x: frame.x,
    y: frame.y,
    order: { field: "order", type: "quantitative" },
    detail: { field: "id", type: "nominal" },
  };
}

/** The layers for a panel's curves, with one legend. `ramp` colours curves that follow each other in time. */
export function curveLayers(curves: readonly Curve[], frame: Frame, ramp: (part: number) => string): Spec[] {
  const labels = curves.map(({ label }, k) =>
    curves.filter((other) => other.label === label).length > 1 ? `${label} (${k + 1})` : label,
  );
  const isSequence = curves.length > 2 && curves.every((curve) => curve.isOrdered);
  const colors = curves.map((_, k) =>
    isSequence || curves.length > COLORS.length ? ramp((0.85 * k) / (curves.length - 1)) : COLORS[k],
  );
  const legend =
    curves.length > 1 || curves[0]?.isPath
      ? { title: null, symbolType: "stroke", symbolStrokeWidth: 3, symbolOpacity: 1, labelLimit: 260 }
      : null;
  const color = { field: "label", type: "nominal", scale: { domain: labels, range: colors }, legend };
  return curves.flatMap((curve, k) => {
    const indices = thinned(curve, frame.xRange);
    const data = packed([
      {
        label: labels[k],
        x: indices.map((i) => frame.roundX(curve.x[i])),
        y: indices.map((i) => frame.roundY(curve.y[i])),
      },
    ]);
    const { kind = "line", dashed } = curve.style;
    const line = {
      ...data,
      mark: {
        type: "line",
        clip: true,
        strokeWidth: 2.2,
        strokeJoin: "round",
        ...(dashed && { strokeDash: [7, 5] }),
      },
      encoding: { ...joined(frame), color },
    };
    const dots = {
      ...data,
      mark: {
        type: "point",
        clip: true,
        size: indices.length > 60 ? 14 : 45,
        opacity: 1,
        strokeWidth: 1.8,
        fill: "white",
        ...(curve.heading && {
          shape: `triangle-${curve.heading}`,
          size: 80,
          fill: colors[k],
          fillOpacity: 0.5,
        }),
      },
      encoding: { x: frame.x, y: frame.y, color },
    };
    return kind === "points" ? [dots] : kind === "both" ? [line, dots] : [line];
  });
}
