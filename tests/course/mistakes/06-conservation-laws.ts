await wrong(check1, (left, right) => (left + right) / 2, /Burgers/);
await wrong(check1, (left, right) => left + right - 1, /sign/);
await wrong(check2, "F[j+1/2] = u[n, j]^2/2", /flow is to the left/);
await wrong(check2, "F[j+1/2] = (u[n, j]^2 + u[n, j+1]^2)/4", /flow is to the right/);
await wrong(check2, "F[j+1/2] = u[n, j] + u[n, j+1] > 0 ? u[n, j]^2/2 : u[n, j+1]^2/2", /stands still/);
await wrong(check2, "F[j+1/2] = max(max(u[n, j], 0)^2, min(u[n, j+1], 0)^2)", /wrong speed/);
await wrong(
  check3,
  (u) => u.slice(1).reduce((sum, value, j) => sum + Math.abs(value - u[j]), 0),
  /On a ring/,
);
await wrong(check3, (u) => u.reduce((sum, value, j) => sum + Math.abs(u[j + 1] - value), 0), /past an end/);
await wrong(check4, "(1 + r)/2", /extremum/);
await wrong(check4, "max(0, min(3*r, 1))", /exceeds 2r/);
await wrong(check4, "max(0, r)", /exceeds 2,/);
await wrong(check4, "0", /first order/);
await wrong(check4, "max(0, min(1, r))", /is minmod/);
await wrong(check4, "max(0, min(1.01, r))", /mean error/);

// Other right answers must pass too.
for (const verdict of [
  await check2(
    "F[j+1/2] = (u[n, j]^2 + u[n, j+1]^2)/4 - max(abs(u[n, j]), abs(u[n, j+1]))/2*(u[n, j+1] - u[n, j])",
  ),
  await check2("F[j+1/2] = (max(u[n, j], 0)^2 + min(u[n, j+1], 0)^2)/2"),
  await check4("max(0, min(2*r, (1 + r)/2, 2))"),
  await check4("r > 0 ? 2*r/(1 + r) : 0"),
])
  if (verdict.status !== "right") throw new Error(String(verdict));
