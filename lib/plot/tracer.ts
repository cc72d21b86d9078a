// Shades bodies ray by ray, with more rays where the picture has an edge.
import type { Body, Hit } from "./bodies.js";
import { type Camera, dot, moved } from "./camera.js";

/** Neighbouring pixels that differ by more than this, out of 255, lie on an edge. */
const CONTRAST = 20;
const SUBPIXELS = [[-0.375, -0.125], [0.125, -0.375], [0.375, 0.125], [-0.125, 0.375]]; // prettier-ignore

/** A body and its looks. */
export interface Painted {
  readonly body: Body;
  /** Red, green and blue, out of 255. */
  colorOf(hit: Hit): readonly number[];
  readonly opacity: number;
}

/** Pixels from the top left, as red, green and blue times opacity, and opacity. */
export interface Picture {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8ClampedArray;
}

/** What gives the colour that is seen at a point of the camera's picture. */
function shaderOf(camera: Camera, things: readonly Painted[]): (across: number, up: number) => number[] {
  const { ahead, right, up } = camera;
  // The lamp is above the eye and to its left.
  const lamp = moved(moved(moved([0, 0, 0], ahead, -0.72), up, 0.6), right, -0.35);
  const halfway = moved(lamp, ahead, -1);
  const halfwayLength = Math.hypot(...halfway);
  const diagonal = Math.hypot(...camera.box.map(([low, high]) => high - low));
  return (x, y) => {
    const start = camera.startOf(x, y);
    const met: { hit: Hit; thing: Painted }[] = [];
    for (const thing of things)
      thing.body(start, (hit) => met.push({ hit, thing }) < 16 && thing.opacity < 1);
    if (things.length > 1) met.sort((a, b) => a.hit.depth - b.hit.depth);
    const seen = [0, 0, 0, 0];
    for (const { hit, thing } of met) {
      let light = 1, gloss = 0, { opacity } = thing; // prettier-ignore
      const length = hit.normal ? Math.sqrt(dot(hit.normal, hit.normal)) : 0;
      if (hit.normal && length > 0) {
        const facing = -dot(hit.normal, ahead) / length;
        const toUnit = Math.sign(facing) / length;
        const lit = Math.max(0, toUnit * dot(hit.normal, lamp));
        if (hit.isCut) light = 0.76 + 0.27 * lit;
        else {
          // Less light reaches deep into the box, which tells near from far.
          const sunk = Math.max(0, hit.depth - camera.passage(start).from) / diagonal || 0;
          light = (0.36 + 0.2 * Math.abs(facing) + 0.54 * lit) * (1 - 0.4 * Math.min(sunk, 0.6));
          gloss = 45 * Math.max(0, (toUnit * dot(hit.normal, halfway)) / halfwayLength) ** 30;
          // A sheet is thicker to a ray that grazes it, which draws its outline.
          if (opacity < 1)
            opacity = 1 - (1 - opacity) ** ((hit.thickness ?? 1) / (0.25 + 0.75 * Math.abs(facing)));
        }
      }
      const share = opacity * (1 - seen[3] / 255);
      const color = thing.colorOf(hit);
      for (let k = 0; k < 3; k++) seen[k] += share * Math.min(255, light * color[k] + gloss);
      seen[3] += 255 * share;
    }
    return seen;
  };
}

/** What the camera sees, with a `margin` all round, at `density` pixels to one of the figure. */
export function traced(camera: Camera, things: readonly Painted[], margin: number, density: number): Picture {
  const shade = shaderOf(camera, things);
  const [across, up] = [camera.width + 2 * margin, camera.height + 2 * margin];
  const [width, height] = [across, up].map((size) => Math.ceil(size * density));
  const seenAt = (i: number, j: number): number[] =>
    shade(((i + 0.5) * across) / width - margin, up - ((j + 0.5) * up) / height - margin);
  const rough = new Uint8ClampedArray(4 * width * height);
  for (let j = 0; j < height; j++) {
    for (let i = 0; i < width; i++) {
      const seen = seenAt(i, j);
      for (let k = 0; k < 4; k++) rough[4 * (i + j * width) + k] = seen[k];
    }
  }
  const data = rough.slice();
  const differs = (at: number, by: number): boolean => {
    for (let k = at; k < at + 4; k++) if (Math.abs(rough[k] - rough[k + by]) > CONTRAST) return true;
    return false;
  };
  for (let j = 1; j < height - 1; j++) {
    for (let i = 1; i < width - 1; i++) {
      const at = 4 * (i + j * width);
      if (!(differs(at, 4) || differs(at, -4) || differs(at, 4 * width) || differs(at, -4 * width))) continue;
      const rays = SUBPIXELS.map(([right, down]) => seenAt(i + right, j + down));
      for (let k = 0; k < 4; k++)
        data[at + k] = rays.reduce((sum, ray) => sum + ray[k], rough[at + k]) / (rays.length + 1);
    }
  }
  return { width, height, data };
}
