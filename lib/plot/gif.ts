import { createRequire } from "node:module";
import { rasterize, toSvg } from "./render.js";
import type { Spec } from "./scales.js";

type Palette = number[][];

/** The package has no types of its own. */
const { GIFEncoder, quantize, applyPalette } = createRequire(import.meta.url)("gifenc") as {
  GIFEncoder(): {
    writeFrame(
      indices: Uint8Array,
      width: number,
      height: number,
      options: { palette: Palette; delay: number },
    ): void;
    finish(): void;
    bytes(): Uint8Array;
  };
  quantize(pixels: Uint8Array, colors: number): Palette;
  applyPalette(pixels: Uint8Array, palette: Palette): Uint8Array;
};

/** Draws frames as an animated GIF that loops. */
export async function toGif(frames: readonly Spec[], fps: number, scale: number): Promise<Uint8Array> {
  const encoder = GIFEncoder();
  let size: string | undefined;
  for (const frame of frames) {
    // A longer title can widen a frame, and all must be the size of the first.
    const svg = (await toSvg(frame)).replace(
      /width="[^"]*" height="[^"]*" viewBox="[^"]*"/,
      (own) => (size ??= own),
    );
    const { pixels, width, height } = rasterize(svg, scale);
    const colors = new Uint8Array(pixels);
    const palette = quantize(colors, 256);
    encoder.writeFrame(applyPalette(colors, palette), width, height, { palette, delay: 1000 / fps });
  }
  encoder.finish();
  return encoder.bytes();
}
