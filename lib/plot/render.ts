// The drawing libraries take a third of a second to load, so this file is imported at the first picture.
import { createRequire } from "node:module";
import { type RenderedImage, Resvg } from "@resvg/resvg-js";
import { parse, scheme, View } from "vega";
import { compile, type TopLevelSpec } from "vega-lite";
import type { PlotOptions } from "./options.js";
import type { Panel } from "./panel.js";
import type { Spec } from "./scales.js";
import { figureSpec } from "./spec.js";

/** Without a font of our own, text would silently vanish on machines that have none. */
const FONT = createRequire(import.meta.url).resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf");

/** The Vega-Lite specification of a figure. */
export function toSpec(panels: readonly Panel[], options: PlotOptions): Spec {
  return figureSpec(panels, options, (name) => scheme(name) as (part: number) => string);
}

/** Draws a specification as SVG. */
export async function toSvg(spec: Spec): Promise<string> {
  const view = new View(parse(compile(structuredClone(spec) as unknown as TopLevelSpec).spec), {
    renderer: "none",
  });
  try {
    return await view.toSVG();
  } finally {
    view.finalize();
  }
}

/** Turns SVG into pixels. */
export function rasterize(svg: string, scale: number): RenderedImage {
  const font = { loadSystemFonts: false, fontFiles: [FONT], defaultFontFamily: "DejaVu Sans" };
  return new Resvg(svg, { font, fitTo: { mode: "zoom", value: scale } }).render();
}

/** Turns SVG into PNG. */
export function toPng(svg: string, scale: number): Buffer {
  return rasterize(svg, scale).asPng();
}
