// %% [markdown] {"answer": "9.1"}
// **Solution.** Two derivatives multiply a wave by $-k^2$, so each coefficient obeys $\dot a_k = -k^2 a_k$ on its own.

// %% {"answer": "9.1"}
function heat(waves: Wave[], t: number): Wave[] {
  return waves.map(({ k, a, b }) => {
    const factor = Math.exp(-k * k * t);
    return { k, a: factor * a, b: factor * b };
  });
}
await check1(heat);

// %% [markdown] {"answer": "9.2"}
// **Solution.** Adding $N$ to $k$ changes no value on the grid, and neither does changing its sign. So $m$ is the distance
// from $k$ to the nearest multiple of $N$.

// %% {"answer": "9.2"}
function alias(k: number, N: number): number {
  return Math.min(k % N, N - (k % N));
}
await check2(alias);

// %% [markdown] {"answer": "9.3"}
// **Solution.** The shortest wave of the product is $2K$, and its alias is $N - 2K$. That must be above $K$.

// %% {"answer": "9.3"}
function pointsFor(K: number): number {
  return 3 * K + 1;
}
await check3(pointsFor);

// %% [markdown] {"answer": "9.4"}
// **Solution.** From wall to wall $\theta$ goes from 0 to $\pi$, in $n$ equal steps.

// %% {"answer": "9.4"}
function chebyshevPoints(n: number): number[] {
  return Array.from({ length: n + 1 }, (_, j) => Math.cos((Math.PI * j) / n));
}
await check4(chebyshevPoints);
