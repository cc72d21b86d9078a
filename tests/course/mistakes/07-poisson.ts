const inPlace =
  (source, from = 1) =>
  (u, f) => {
    const N = u.length - 1;
    for (let j = from; j < N; j++) u[j] = (u[j - 1] + u[j + 1]) / 2 + source(f[j], N);
    return u;
  };
await wrong(check1, (u, f) => jacobi(u, f, 1), /That is Jacobi/);
await wrong(
  check1,
  inPlace((f, N) => f / N / N / 2, 0),
  /walls/,
);
await wrong(
  check1,
  inPlace((f, N) => -f / N / N / 2),
  /wrong sign/,
);
await wrong(
  check1,
  inPlace((f, N) => f / N / N),
  /twice/,
);
await wrong(
  check1,
  inPlace((f, N) => f / (N + 1) ** 2 / 2),
  /slightly off/,
);
await wrong(
  check1,
  inPlace((f) => f / 2),
  /mind the h²/,
);
await wrong(check2, (N) => 6 * N, /by 2.00/);
await wrong(check2, (N) => -6 / Math.log(Math.cos(Math.PI / N)), /bases/);
await wrong(check2, (N) => Math.log(1e-6) / Math.log(1 - 2 * Math.sin(Math.PI / N) ** 2), /too low/);
await wrong(check3, 2 / 3, /on a line/);
await wrong(check3, 1, /chequerboard keeps 1.00/);
await wrong(check3, 0.5, /one axis only/);
await wrong(
  check4,
  (f, cycle) =>
    cycle(
      f.map(() => 0),
      f,
    ),
  /one grid only/,
);
await wrong(check4, (f, cycle) => cycle(fullMultigrid(restrict(f), cycle), f), /129 values/);
await wrong(check4, (f, cycle) => cycle(fullMultigrid(f, cycle), f), /One cycle on each/);
await wrong(check4, (f, cycle) => prolong(fullMultigrid(restrict(f), cycle)), /The error is/);
await wrong(
  check4,
  function endless(f, cycle) {
    return endless(f, cycle);
  },
  /RangeError/,
);
