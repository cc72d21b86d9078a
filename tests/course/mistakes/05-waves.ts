const tension = "c^2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])";
await wrong(check1, "u[n+1, j] = u[n, j]", /initial velocity/);
await wrong(check1, "u[n+1, j] = u[n, j] + u_t[n, j]", /dt times/);
await wrong(check1, "u[n+1, j] = u[n, j] + dt*u_t[n, j]", /first order/);
await wrong(check1, `u[n+1, j] = u[n, j] + dt*u_t[n, j] + ${tension}`, /twice too large/);
await wrong(check2, formula, /friction is missing/);
await wrong(check2, `${formula} + b*dt/2*(u[n+1, j] - u[n-1, j])`, /its sign/);
await wrong(check2, `${formula} - b*dt*(u[n, j] - u[n-1, j])`, /one-sided/);
await wrong(check2, `${formula} - b*dt*(u[n+1, j] - u[n-1, j])`, /wrong size/);
await wrong(
  check2,
  `u[n+1, j] = (2*u[n, j] - (1 - b*dt/2)*u[n-1, j])/(1 + b*dt/2) + ${tension}`,
  /every term/,
);
await wrong(check3, (theta, c) => (2 * Math.asin(c * Math.sin(theta / 2))) / (c * theta), /phase speed/);
await wrong(check3, (theta) => Math.cos(theta / 2), /At c = 1/);
await wrong(check4, 1, /limit of the string/);
await wrong(check4, 0.5, /of c²/);
await wrong(check5, "dn(u) = 0", /(99|100)% of a pulse/);
await wrong(check5, "u_t + dn(u) = 0", /33% of a pulse/);
await wrong(check5, "u_t - a*dn(u) = 0", /feeds the wave/);

// Other right answers must pass too.
for (const verdict of [
  await check2(`u[n+1, j] = (2*u[n, j] - (1 - b*dt/2)*u[n-1, j] + ${tension})/(1 + b*dt/2)`),
  await check5("u_t = -a*u_x"),
])
  if (verdict.status !== "right") throw new Error(String(verdict));
