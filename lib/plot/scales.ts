import type { Range } from "./panel.js";

/** A piece of a Vega-Lite specification. */
export type Spec = Record<string, unknown>;

const FARTHEST = 100;

const superscript = (power: number): string =>
  [...String(power)].map((c) => "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"["0123456789-".indexOf(c)]).join("");

/** A range that can be drawn: one that differs only by round-off is opened up, so that noise is not magnified. */
export function opened([low, high]: Range, isLog?: boolean): Range {
  if (high - low > 1e-11 * Math.max(Math.abs(low), Math.abs(high))) return [low, high];
  if (isLog) return [low / 2, high * 2];
  const half = Math.abs(high) / 10 || 1;
  return [low - half, high + half];
}

/** A scale over exactly a range. */
export function scaleOf(domain: Range, isLog?: boolean): Spec {
  return { domain, nice: false, ...(isLog ? { type: "log" } : { zero: false }) };
}

/** How the ticks of an axis or a colour bar are chosen and written. */
export function ticksOf([low, high]: Range, isLog?: boolean, tickCount = 6): Spec {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const [first, last] = [Math.ceil(Math.log10(low) - 1e-9), Math.floor(Math.log10(high) + 1e-9)];
  if (!isLog || last - first < 2) {
    const isExtreme = size < 1e-3 || size >= 1e6 || (isLog && low < 1e-3);
    const digits = Math.min(15, Math.max(3, Math.ceil(Math.log10(size / (high - low))) + 2));
    const format = isExtreme ? `.${digits}~e` : `.${digits + 2}~r`;
    if (!isLog || high < 4 * low) return { tickCount, format };
    const round = [first - 1, first, first + 1, first + 2].flatMap((power) =>
      [1, 2, 5].map((digit) => Number(`${digit}e${power}`)),
    );
    return { values: round.filter((value) => value >= low && value <= high), format };
  }
  const stride = Math.ceil((last - first + 1) / (tickCount + 2));
  const powers = Array.from(
    { length: Math.floor((last - first) / stride) + 1 },
    (_, k) => first + k * stride,
  );
  const labels = JSON.stringify(powers.map((power) => `10${superscript(power)}`));
  return {
    values: powers.map((power) => Number(`1e${power}`)),
    labelExpr: `${labels}[round((log(datum.value) / LN10 - (${first})) / ${stride})]`,
  };
}

/** Rounds a coordinate to what a picture of some range can show, which keeps notebooks small. */
export function rounder([low, high]: Range, isLog?: boolean): (value: number) => number | null {
  const digits =
    isLog && high > 2 * low
      ? 5
      : Math.min(
          17,
          Math.max(5, 5 + Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low)))),
        );
  // Renderers drop a whole curve if one of its points is too far off the picture.
  const [least, most] = isLog
    ? [0, Infinity]
    : [low - FARTHEST * (high - low), high + FARTHEST * (high - low)];
  return (value) =>
    Number.isFinite(value) && (!isLog || value > 0)
      ? Number(Math.min(Math.max(value, least), most).toPrecision(digits))
      : null;
}
