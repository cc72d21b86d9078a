const times = (factor) => (waves, t) =>
  waves.map(({ k, a, b }) => ({ k, a: a * factor(k, t), b: b * factor(k, t) }));
await wrong(
  check1,
  times((k, t) => Math.exp(k * k * t)),
  /grow/,
);
await wrong(
  check1,
  times((k, t) => Math.exp(-k * t)),
  /once/,
);
await wrong(
  check1,
  times((k, t) => 1 - k * k * t),
  /Euler/,
);
await wrong(
  check1,
  times((k, t) => -k * k * t),
  /solve what is left/,
);
await wrong(
  check1,
  (waves, t) => waves.map(({ k, a, b }) => ({ k, a: a * Math.exp(-k * k * t), b })),
  /alike/,
);
await wrong(check1, (waves) => waves.map(() => {}), /list of/);
await wrong(check2, (k, N) => k % N, /still too short/);
await wrong(check2, (k, N) => k % (N / 2), /differ on the grid/);
await wrong(check2, (k, N) => (k > N / 2 ? k - N : k), /sign/);
await wrong(check2, (k, N) => (k > N / 2 ? Math.abs(k - N) : k), /more than once/);
await wrong(check3, (K) => 1.5 * K, /just to hold/);
await wrong(check3, (K) => 3 * K, /wave 20 lands on 10/);
await wrong(check3, (K) => 4 * K + 1, /wasteful/);
await wrong(check3, (K) => 3 * K + 2, /fewer/);
const listed = (point) => (n) => Array.from({ length: n + 1 }, (_, j) => point(j, n));
await wrong(
  check4,
  listed((j, n) => Math.cos((2 * Math.PI * j) / n)),
  /coincide/,
);
await wrong(
  check4,
  listed((j, n) => Math.cos((Math.PI * j) / (n + 1))),
  /Both walls/,
);
await wrong(
  check4,
  listed((j, n) => (Math.PI * j) / n),
  /not θ/,
);
await wrong(
  check4,
  listed((j, n) => (2 * j) / n - 1),
  /evenly spaced in x/,
);
