/** Transforms a complex sequence in place: X[k] = Σ x[j] exp(-2πi jk/n). Swap the two arrays for the other sign. */
export type Fft = (re: Float64Array, im: Float64Array) => void;

function radixTwo(size: number): Fft {
  const cos = new Float64Array(size).map((_, k) => Math.cos((2 * Math.PI * k) / size));
  const sin = new Float64Array(size).map((_, k) => -Math.sin((2 * Math.PI * k) / size));
  const reversed = new Int32Array(size);
  for (let i = 1; i < size; i++) reversed[i] = (reversed[i >> 1] >> 1) | (i & 1 ? size >> 1 : 0);
  return (re, im) => {
    for (let i = 0; i < size; i++) {
      const j = reversed[i];
      if (j <= i) continue;
      const [x, y] = [re[i], im[i]];
      re[i] = re[j];
      im[i] = im[j];
      re[j] = x;
      im[j] = y;
    }
    for (let half = 1, stride = size >> 1; half < size; half <<= 1, stride >>= 1) {
      for (let start = 0; start < size; start += 2 * half) {
        for (let i = start, twiddle = 0; i < start + half; i++, twiddle += stride) {
          const x = re[i + half] * cos[twiddle] - im[i + half] * sin[twiddle];
          const y = re[i + half] * sin[twiddle] + im[i + half] * cos[twiddle];
          re[i + half] = re[i] - x;
          im[i + half] = im[i] - y;
          re[i] += x;
          im[i] += y;
        }
      }
    }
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

/** The fast Fourier transform of any length. Lengths other than powers of two go through Bluestein's convolution. */
export function fftOf(size: number): Fft {
  if ((size & (size - 1)) === 0) return radixTwo(size);
  const padded = 2 ** Math.ceil(Math.log2(2 * size - 1));
  const fft = radixTwo(padded);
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
