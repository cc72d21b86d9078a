/** Transforms a complex sequence in place: X[k] = Σ x[j] exp(-2πi jk/n). Swap the two arrays for the other sign. */
export type Fft = (re: Float64Array, im: Float64Array) => void;

/** Lengths with a larger prime factor than this go through Bluestein's convolution. */
const LARGEST_RADIX = 13;

type Pair = readonly [re: Float64Array, im: Float64Array];

function radicesOf(size: number): number[] | undefined {
  const radices: number[] = [];
  let rest = size;
  for (const radix of [4, 2, 3, 5, 7, 11, LARGEST_RADIX])
    for (; rest % radix === 0; rest /= radix) radices.push(radix);
  return rest === 1 ? radices : undefined;
}

/** One pass of radix 4. `stride` is the product of the radices before it. */
function quarterPass([xr, xi]: Pair, [yr, yi]: Pair, [cos, sin]: Pair, stride: number): void {
  const gap = xr.length / 4;
  for (let start = 0; start < gap; start += stride) {
    const c1 = cos[start], s1 = sin[start], c2 = cos[2 * start], s2 = sin[2 * start], c3 = cos[3 * start], s3 = sin[3 * start]; // prettier-ignore
    for (let a = start, to = 4 * start; a < start + stride; a++, to++) {
      const b = a + gap, c = b + gap, d = c + gap; // prettier-ignore
      const pr = xr[a] + xr[c], pi = xi[a] + xi[c], mr = xr[a] - xr[c], mi = xi[a] - xi[c]; // prettier-ignore
      const qr = xr[b] + xr[d], qi = xi[b] + xi[d], nr = xi[b] - xi[d], ni = xr[d] - xr[b]; // prettier-ignore
      yr[to] = pr + qr;
      yi[to] = pi + qi;
      yr[to + stride] = c1 * (mr + nr) - s1 * (mi + ni);
      yi[to + stride] = c1 * (mi + ni) + s1 * (mr + nr);
      yr[to + 2 * stride] = c2 * (pr - qr) - s2 * (pi - qi);
      yi[to + 2 * stride] = c2 * (pi - qi) + s2 * (pr - qr);
      yr[to + 3 * stride] = c3 * (mr - nr) - s3 * (mi - ni);
      yi[to + 3 * stride] = c3 * (mi - ni) + s3 * (mr - nr);
    }
  }
}

/** One pass of any radix. */
function generalPass([xr, xi]: Pair, [yr, yi]: Pair, [cos, sin]: Pair, stride: number, radix: number): void {
  const size = xr.length;
  const gap = size / radix;
  for (let start = 0; start < gap; start += stride) {
    for (let k = 0; k < radix; k++) {
      const c = cos[k * start], s = sin[k * start]; // prettier-ignore
      for (let from = start, to = radix * start + k * stride; from < start + stride; from++, to++) {
        let re = xr[from], im = xi[from]; // prettier-ignore
        for (let at = from + gap, turn = k * gap; at < size; at += gap) {
          re += xr[at] * cos[turn] - xi[at] * sin[turn];
          im += xi[at] * cos[turn] + xr[at] * sin[turn];
          turn += k * gap;
          if (turn >= size) turn -= size;
        }
        yr[to] = c * re - s * im;
        yi[to] = c * im + s * re;
      }
    }
  }
}

/** Stockham's form, which goes back and forth between two arrays and so needs no reordering. */
function mixedRadix(size: number, radices: readonly number[]): Fft {
  const spare: Pair = [new Float64Array(size), new Float64Array(size)];
  const wave = (part: (angle: number) => number): Float64Array =>
    spare[0].map((_, k) => part((-2 * Math.PI * k) / size));
  const turns: Pair = [wave(Math.cos), wave(Math.sin)];
  return (re, im) => {
    let from: Pair = [re, im];
    let to = spare;
    let stride = 1;
    for (const radix of radices) {
      if (radix === 4) quarterPass(from, to, turns, stride);
      else generalPass(from, to, turns, stride, radix);
      [from, to] = [to, from];
      stride *= radix;
    }
    if (from !== spare) return;
    re.set(spare[0]);
    im.set(spare[1]);
  };
}

/** Sets (re, im) to its product with (a, b), over the length of the latter. */
function multiplyBy(re: Float64Array, im: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let k = 0; k < a.length; k++) {
    const x = re[k] * a[k] - im[k] * b[k];
    im[k] = re[k] * b[k] + im[k] * a[k];
    re[k] = x;
  }
}

/** The fast Fourier transform of any length. */
export function fftOf(size: number): Fft {
  const radices = radicesOf(size);
  if (radices) return mixedRadix(size, radices);
  const padded = 2 ** Math.ceil(Math.log2(2 * size - 1));
  const fft = fftOf(padded);
  const angles = new Float64Array(size).map((_, k) => (-Math.PI * ((k * k) % (2 * size))) / size);
  const [chirpRe, chirpIm] = [angles.map(Math.cos), angles.map(Math.sin)];
  const [kernelRe, kernelIm, workRe, workIm] = [0, 1, 2, 3].map(() => new Float64Array(padded));
  for (let k = 1 - size; k < size; k++) {
    kernelRe[(k + padded) % padded] = chirpRe[Math.abs(k)] / padded;
    kernelIm[(k + padded) % padded] = -chirpIm[Math.abs(k)] / padded;
  }
  fft(kernelRe, kernelIm);
  return (re, im) => {
    workRe.fill(0).set(re);
    workIm.fill(0).set(im);
    multiplyBy(workRe, workIm, chirpRe, chirpIm);
    fft(workRe, workIm);
    multiplyBy(workRe, workIm, kernelRe, kernelIm);
    fft(workIm, workRe);
    multiplyBy(workRe, workIm, chirpRe, chirpIm);
    re.set(workRe.subarray(0, size));
    im.set(workIm.subarray(0, size));
  };
}
