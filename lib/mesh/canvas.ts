// Paints outlined faces into a bitmap, whose size does not grow with the mesh.
import { encode } from "fast-png";

/** Red, green and blue, from 0 to 255. */
export type Colour = readonly number[];

const INK = [45, 60, 80];
/** Lines fade in faces narrower than this many pixels, which they would otherwise fill. */
const FADING_WIDTH = 24;

export class Canvas {
  private readonly pixels: Uint8ClampedArray;
  private readonly depths: Float32Array;

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.pixels = new Uint8ClampedArray(3 * width * height).fill(255);
    this.depths = new Float32Array(width * height).fill(-Infinity);
  }

  /** Paints a convex face, given as pixel x, pixel y and nearness of each corner, over what is no nearer. */
  paint(corners: readonly (readonly number[])[], colour: Colour): void {
    const [a, b, c] = corners;
    const area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
    if (area === 0) return;
    const slopeX = ((b[2] - a[2]) * (c[1] - a[1]) - (c[2] - a[2]) * (b[1] - a[1])) / area;
    const slopeY = ((c[2] - a[2]) * (b[0] - a[0]) - (b[2] - a[2]) * (c[0] - a[0])) / area;
    const sides = corners.map(([x, y], k) => {
      const to = corners[(k + 1) % corners.length];
      const length = Math.hypot(to[0] - x, to[1] - y) * Math.sign(area);
      return { x, y, inX: (y - to[1]) / length, inY: (to[0] - x) / length };
    });
    const strength = 0.18 + 0.6 * Math.min(1, Math.sqrt(Math.abs(area)) / FADING_WIDTH);
    const [[left, right], [top, bottom]] = [this.width, this.height].map((limit, axis) => {
      const along = corners.map((corner) => corner[axis]);
      return [Math.max(0, Math.ceil(Math.min(...along))), Math.min(limit - 1, Math.max(...along))];
    });
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        let inside = Infinity;
        for (const side of sides)
          inside = Math.min(inside, (x - side.x) * side.inX + (y - side.y) * side.inY);
        const at = x + y * this.width;
        const depth = a[2] + slopeX * (x - a[0]) + slopeY * (y - a[1]);
        if (inside < -1e-6 || depth < this.depths[at] - 0.01) continue;
        this.depths[at] = depth;
        // A few levels of ink keep the file small.
        const ink = (strength * Math.round(4 * Math.max(0, Math.min(1, 1.25 - inside)))) / 4;
        for (let k = 0; k < 3; k++) this.pixels[3 * at + k] = (colour[k] + ink * (INK[k] - colour[k])) | 3;
      }
    }
  }

  /** With `asVeil`, the picture is white where the canvas has ink, and clear where it is white. */
  toDataUrl(asVeil = false): string {
    const { width, height, pixels } = this;
    const veil = (): Uint8Array =>
      new Uint8Array(2 * width * height).map((_, at) => (at & 1 ? 255 - pixels[3 * (at >> 1)] : 255));
    const png = encode({ width, height, data: asVeil ? veil() : pixels, channels: asVeil ? 2 : 3 });
    return `data:image/png;base64,${Buffer.from(png).toString("base64")}`;
  }
}
