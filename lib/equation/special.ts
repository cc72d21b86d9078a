const SQRT_PI = Math.sqrt(Math.PI);

/** exp(sign * x²), without the rounding of x² that would cost x² ulp. */
function expOfSquare(x: number, sign: number): number {
  if (Math.abs(x) > 40) return Math.exp(sign * x * x);
  const head = Math.round(x * 4096) / 4096;
  return Math.exp(sign * head * head) * Math.exp(sign * (x - head) * (x + head));
}

/** exp(x²) erf(x), by a series whose terms all have one sign. */
function scaledErfSeries(x: number): number {
  let term = x;
  let sum = x;
  for (let k = 1; Math.abs(term) > 1e-18 * Math.abs(sum); k++) {
    term *= (2 * x * x) / (2 * k + 1);
    sum += term;
  }
  return (2 / SQRT_PI) * sum;
}

/** The scaled complementary error function, exp(x²) erfc(x). */
export function erfcx(x: number): number {
  if (x < 0) return 2 * expOfSquare(x, 1) - erfcx(-x);
  if (x < 1) return expOfSquare(x, 1) - scaledErfSeries(x);
  let tail = x;
  for (let k = Math.ceil(12 + 220 / (x * x)); k > 0; k--) tail = x + k / 2 / tail;
  return 1 / (SQRT_PI * tail);
}

/** The complementary error function. */
export function erfc(x: number): number {
  return x < 0 ? 2 - erfc(-x) : expOfSquare(x, -1) * erfcx(x);
}

/** The error function. */
export function erf(x: number): number {
  return Math.abs(x) < 1 ? expOfSquare(x, -1) * scaledErfSeries(x) : Math.sign(x) * (1 - erfc(Math.abs(x)));
}

/** The gamma function: Stirling's series, after a shift to where it holds to round-off. */
export function gamma(x: number): number {
  if (x <= 0 && Number.isInteger(x)) return NaN;
  if (x < 0) return Math.PI / (Math.sin(Math.PI * x) * gamma(1 - x));
  if (x > 172) return Infinity;
  let product = 1;
  if (Number.isInteger(x)) {
    for (let k = 2; k < x; k++) product *= k;
    return product;
  }
  let z = x;
  for (; z < 16; z++) product *= z;
  const w = 1 / (z * z);
  const correction = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z;
  const halfPower = z ** (z / 2 - 0.25);
  return (Math.sqrt(2 * Math.PI) * halfPower * Math.exp(-z) * Math.exp(correction) * halfPower) / product;
}

/** The Bessel function of the first kind of whole order n: the trapezoid rule converges geometrically on its integral. */
export function besselj(n: number, x: number): number {
  if (!Number.isInteger(n) || !(Math.abs(x) + Math.abs(n) < 1e6)) return NaN;
  const points = Math.ceil(Math.abs(x) + Math.abs(n)) + 24;
  let sum = 0;
  for (let k = 0; k < points; k++) {
    const angle = (Math.PI * (k + 0.5)) / points;
    sum += Math.cos(n * angle - x * Math.sin(angle));
  }
  return sum / points;
}
