// %% [markdown] {"answer": "12.1"}
// **Solution.** $f = U_t - U_x^2 - U U_{xx}$, where $U_t = -\cos(x - t)$, $U_x = \cos(x - t)$ and $U_{xx} = -\sin(x - t)$.

// %% {"answer": "12.1"}
function source(x: number, t: number): number {
  return -cos(x - t) - cos(x - t) ** 2 + (2 + sin(x - t)) * sin(x - t);
}
await check1(source);

// %% [markdown] {"answer": "12.2"}
// **Solution.** Mirroring the formula for a left wall gives $u_x \approx (3u_N - 4u_{N-1} + u_{N-2})/2h$. Solve that for $u_N$.

// %% {"answer": "12.2"}
function betterWall(u: number[], h: number, slope: number): number {
  return (4 * u.at(-2) - u.at(-3) + 2 * h * slope) / 3;
}
await check2(betterWall);

// %% [markdown] {"answer": "12.3"}
// **Solution.** $U$ needs a slope and a curvature at the right wall, and both walls' data must change in time. A travelling wave
// with an odd phase has all that.

// %% {"answer": "12.3"}
function manufactured(x: number, t: number): number {
  return 2 + sin(1.3 * x + 2 * t + 0.2);
}
await check3(manufactured);

// %% [markdown] {"answer": "12.4"}
// **Solution.** The errors fall by $2^p$ from grid to grid, and so do the differences, which gives us that factor. The changes still to
// come are a geometric series, whose sum is the last difference over $2^p - 1$. It also estimates the error of the finest run.

// %% {"answer": "12.4"}
function extrapolate(coarse: number, medium: number, fine: number): number {
  const factor = (medium - coarse) / (fine - medium);
  return fine + (fine - medium) / (factor - 1);
}
await check4(extrapolate);
