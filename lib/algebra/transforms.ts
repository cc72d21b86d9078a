import { fftOf } from "./fft.js";
import { lineStart } from "./lines.js";

/** How a line of values continues past its ends: round a ring, or mirrored evenly or oddly, at both or in turn. */
export type Extension = "periodic" | "even" | "odd" | "even-odd" | "odd-even";

/** A real transform in which every symmetric stencil is diagonal. It takes two lines at once, as one complex one. */
export interface LineTransform {
  /** The phase by which each mode advances from one point to the next. */
  readonly angles: Float64Array;
  forward(a: Float64Array, b: Float64Array): void;
  inverse(a: Float64Array, b: Float64Array): void;
}

/** Hartley's transform, which is its own inverse but for a factor. */
function hartley(size: number): LineTransform {
  const fft = fftOf(size);
  const apply =
    (scale: number) =>
    (a: Float64Array, b: Float64Array): void => {
      fft(a, b);
      for (let k = 0; 2 * k <= size; k++) {
        const m = (size - k) % size;
        const [aSum, aDifference, bSum, bDifference] = [a[k] + a[m], a[k] - a[m], b[k] + b[m], b[k] - b[m]];
        a[k] = scale * (aSum - bDifference);
        a[m] = scale * (aSum + bDifference);
        b[k] = scale * (bSum + aDifference);
        b[m] = scale * (bSum - aDifference);
      }
    };
  return {
    angles: new Float64Array(size).map((_, k) => (2 * Math.PI * k) / size),
    forward: apply(0.5),
    inverse: apply(0.5 / size),
  };
}

/** The cosine transform of values at cell centres, by Makhoul's reordering. With `sign` -1, the sine transform. */
function cellTransform(size: number, sign: number): LineTransform {
  const fft = fftOf(size);
  const [re, im] = [new Float64Array(size), new Float64Array(size)];
  const [cos, sin] = [Math.cos, Math.sin].map((wave) => re.map((_, k) => wave((Math.PI * k) / (2 * size))));
  const placeOf = (j: number): number => (j & 1 ? size - 1 - (j >> 1) : j >> 1);
  return {
    // Alternating signs turn the cosine of mode k into the sine of mode size - k.
    angles: re.map((_, k) => (Math.PI * (sign > 0 ? k : size - k)) / size),
    forward(a, b) {
      for (let j = 0; j < size; j++) {
        re[placeOf(j)] = j & 1 ? sign * a[j] : a[j];
        im[placeOf(j)] = j & 1 ? sign * b[j] : b[j];
      }
      fft(re, im);
      for (let k = 0; k < size; k++) {
        const m = k && size - k;
        a[k] = 0.5 * (cos[k] * (re[k] + re[m]) + sin[k] * (im[k] - im[m]));
        b[k] = 0.5 * (cos[k] * (im[k] + im[m]) - sin[k] * (re[k] - re[m]));
      }
    },
    inverse(a, b) {
      for (let k = 0; k < size; k++) {
        const x = (a[k] + (k && b[size - k])) / size;
        const y = (b[k] - (k && a[size - k])) / size;
        re[k] = cos[k] * x - sin[k] * y;
        im[k] = sin[k] * x + cos[k] * y;
      }
      fft(im, re);
      for (let j = 0; j < size; j++) {
        a[j] = j & 1 ? sign * re[placeOf(j)] : re[placeOf(j)];
        b[j] = j & 1 ? sign * im[placeOf(j)] : im[placeOf(j)];
      }
    },
  };
}

/** The cosine or sine transform of values at nodes, through their mirrored extension. The sine ignores the end nodes. */
function nodeTransform(size: number, sign: number): LineTransform {
  const period = 2 * (size - 1);
  const fft = fftOf(period);
  const [re, im] = [new Float64Array(period), new Float64Array(period)];
  const apply =
    (scale: number) =>
    (a: Float64Array, b: Float64Array): void => {
      for (let j = 0; j < period; j++) {
        const from = Math.min(j, period - j);
        const weight = from === 0 || from === size - 1 ? Number(sign > 0) : j === from ? 1 : sign;
        re[j] = weight * a[from];
        im[j] = weight * b[from];
      }
      fft(re, im);
      for (let k = 0; k < size; k++) {
        a[k] = scale * (sign > 0 ? re[k] : -im[k]);
        b[k] = scale * (sign > 0 ? im[k] : re[k]);
      }
    };
  return {
    angles: new Float64Array(size).map((_, k) => (Math.PI * k) / (size - 1)),
    forward: apply(1),
    inverse: apply(1 / period),
  };
}

/** The quarter waves of a line with one even and one odd end: the symmetric sines of that line doubled at the even end. */
function quarterTransform(size: number, onNodes: boolean, startsOdd: boolean): LineTransform {
  const doubled = 2 * size - Number(onNodes);
  const sines = lineTransform(doubled, "odd", onNodes);
  const lines = [new Float64Array(doubled), new Float64Array(doubled)] as const;
  const fromOddEnd = (j: number): number => (startsOdd ? j : size - 1 - j);
  // On nodes, the place of the odd end holds no mode.
  const modeAt = (j: number): number => Math.max(0, 2 * fromOddEnd(j) + (onNodes ? -1 : 1));
  return {
    angles: new Float64Array(size).map((_, j) => sines.angles[modeAt(j)]),
    forward(...given) {
      given.forEach((line, k) => {
        for (let j = 0; j < size; j++) lines[k][j] = lines[k][doubled - 1 - j] = line[fromOddEnd(j)];
      });
      sines.forward(...lines);
      given.forEach((line, k) => {
        for (let j = 0; j < size; j++) line[j] = lines[k][modeAt(j)];
      });
    },
    inverse(...given) {
      given.forEach((line, k) => {
        lines[k].fill(0);
        for (let j = 0; j < size; j++) lines[k][modeAt(j)] = line[j];
      });
      sines.inverse(...lines);
      given.forEach((line, k) => {
        for (let j = 0; j < size; j++) line[fromOddEnd(j)] = lines[k][j];
      });
    },
  };
}

/** The transform of any length for an extension. `onNodes` says that the mirrors pass through the end points. */
export function lineTransform(size: number, extension: Extension, onNodes: boolean): LineTransform {
  if (extension === "periodic") return hartley(size);
  if (extension.includes("-")) return quarterTransform(size, onNodes, extension === "odd-even");
  return (onNodes ? nodeTransform : cellTransform)(size, extension === "even" ? 1 : -1);
}

/** Applies a change to all the lines of an array along one axis, two at a time. The first axis is the fastest. */
export function alongAxis(
  values: Float64Array,
  shape: readonly number[],
  axis: number,
  change: (a: Float64Array, b: Float64Array) => void,
): void {
  const size = shape[axis];
  const stride = shape.slice(0, axis).reduce((a, b) => a * b, 1);
  const lines = values.length / size;
  const [a, b] = [new Float64Array(size), new Float64Array(size)];
  const startOf = (line: number): number => lineStart(line, size, stride);
  for (let line = 0; line < lines; line += 2) {
    const [first, second] = [startOf(line), startOf(Math.min(line + 1, lines - 1))];
    for (let j = 0; j < size; j++) {
      a[j] = values[first + j * stride];
      b[j] = values[second + j * stride];
    }
    change(a, b);
    for (let j = 0; j < size; j++) {
      values[second + j * stride] = b[j];
      values[first + j * stride] = a[j];
    }
  }
}
