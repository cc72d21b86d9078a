// %% [markdown] {"answer": "7.1"}
// **Solution.** The equation at $j$ gives $u_j = (u_{j-1} + u_{j+1} + h^2 f_j)/2$. Writing into the list that we read from is
// all that sets this apart from Jacobi.

// %% {"answer": "7.1"}
function gaussSeidel(u: number[], f: number[]): number[] {
  const N = u.length - 1;
  for (let j = 1; j < N; j++) u[j] = (u[j - 1] + u[j + 1] + f[j] / N ** 2) / 2;
  return u;
}
await check1(gaussSeidel);

// %% [markdown] {"answer": "7.2"}
// **Solution.** The factor is $\mu_1 = 1 - 2\sin^2(\pi h/2) = \cos \pi h$, and $\mu_1^n = 10^{-6}$ gives
// $n = \ln 10^{-6} / \ln\cos\pi h \approx 2.8 N^2$.

// %% {"answer": "7.2"}
function sweepsFor(N: number): number {
  return Math.log(1e-6) / Math.log(Math.cos(Math.PI / N));
}
await check2(sweepsFor);

// %% [markdown] {"answer": "7.3"}
// **Solution.** The bracket is least, $1/2$, for $k = N/2$ and a small $l$. It is greatest, 2, when both are near $N$. The
// best $\omega$ gives these two ends the same size: $1 - \omega/2 = -(1 - 2\omega)$.

// %% {"answer": "7.3"}
const bestOmega = 4 / 5;
await check3(bestOmega);

// %% [markdown] {"answer": "7.4"}
// **Solution.** The prolonged coarse solution is wrong by a few times the error of the fine grid, and one cycle removes
// nine tenths of that. More cycles would solve the difference equations better, but not the differential equation.

// %% {"answer": "7.4"}
function fullMultigrid(f: number[], cycle: Cycle): number[] {
  const guess = f.length === 3 ? [0, 0, 0] : prolong(fullMultigrid(restrict(f), cycle));
  return cycle(guess, f);
}
await check4(fullMultigrid);
