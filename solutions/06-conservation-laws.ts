// %% [markdown] {"answer": "6.1"}
// **Solution.** The jump in $u - u^2$ is $(u_L - u_R)(1 - u_L - u_R)$. Divide it by $u_L - u_R$.

// %% {"answer": "6.1"}
function shockSpeed(left: number, right: number): number {
  return 1 - left - right;
}
await check1(shockSpeed);

// %% [markdown] {"answer": "6.2"}
// **Solution.** Picking a side gives the flux $1/2$ at every face near a jump from $-1$ to $1$, so nothing changes. In the true fan,
// $u = 0$ at that face, and so is the flux. Godunov's flux, below, is that of the exact solution at the face: a value counts
// only if it moves towards the face, and of two that do, the stronger wins. Rusanov's passes too. It is the mean of the two
// fluxes, minus $\frac12 \max(|u_j|, |u_{j+1}|)\,(u_{j+1} - u_j)$.

// %% {"answer": "6.2"}
await check2("F[j+1/2] = max(max(u[n, j], 0)^2, min(u[n, j+1], 0)^2)/2");

// %% [markdown] {"answer": "6.3"}
// **Solution.** The remainder takes the last index round to the first.

// %% {"answer": "6.3"}
function variation(u: number[]): number {
  return u.reduce((sum, value, j) => sum + Math.abs(u[(j + 1) % u.length] - value), 0);
}
await check3(variation);

// %% [markdown] {"answer": "6.4"}
// **Solution.** There are many. Van Leer's is $2r/(1 + r)$ for $r > 0$: it starts like $2r$, passes through $(1, 1)$ and tends to 2.
// Another is the mean of the two slopes, $(1 + r)/2$, cut off at $2r$ and at 2.

// %% {"answer": "6.4"}
await check4("(r + abs(r))/(1 + abs(r))");
