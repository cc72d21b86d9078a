// %% [markdown] {"answer": "10.1"}
// **Solution.** The second difference reads the new level, and the reaction the old one. The new values then enter only linearly.

// %% {"answer": "10.1"}
const formula =
  "u[n+1, j] = u[n, j] + D*dt/dx^2*(u[n+1, j+1] - 2*u[n+1, j] + u[n+1, j-1]) + dt*k*u[n, j]*(1 - u[n, j])";
await check1(formula);

// %% [markdown] {"answer": "10.2"}
// **Solution.** Half a step in the order A, B and half a step in the order B, A have opposite leading errors. The two halves of B
// meet in the middle, and make one whole step.

// %% {"answer": "10.2"}
function strang(A: Flow, B: Flow, u: number[], dt: number): number[] {
  return A(B(A(u, dt / 2), dt), dt / 2);
}
await check2(strang);

// %% [markdown] {"answer": "10.3"}
// **Solution.** The determinant is a parabola in $k^2$, which touches zero when $(0.8d - 1)^2 = 4d$, or
// $0.64d^2 - 5.6d + 1 = 0$. It touches at $k^2 = (0.8d - 1)/2d$, and only the larger root makes that positive: $d \approx 8.57$.

// %% {"answer": "10.3"}
const criticalRatio = (5.6 + Math.sqrt(5.6 ** 2 - 4 * 0.64)) / (2 * 0.64);
await check3(criticalRatio);

// %% [markdown] {"answer": "10.4"}
// **Solution.** The rod holds $k = m\pi/L$ for whole $m$. Waves grow between the roots of $20k^4 - 15k^2 + 1$. As the rod gets
// longer, $\pi/L$ is the first to come down into that band, at its upper end: $L \approx 3.82$.

// %% {"answer": "10.4"}
const shortestRod = Math.PI / Math.sqrt((15 + Math.sqrt(15 ** 2 - 80)) / 40);
await check4(shortestRod);
