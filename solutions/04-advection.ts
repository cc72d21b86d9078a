// %% [markdown] {"answer": "4.1"}
// **Solution.** Split $c$ into its positive and negative parts, and give each the difference on its own upwind side.

// %% {"answer": "4.1"}
await check1("u[n+1, j] = u[n, j] - max(c, 0)*(u[n, j] - u[n, j-1]) - min(c, 0)*(u[n, j+1] - u[n, j])");

// %% [markdown] {"answer": "4.2"}
// **Solution.** With $u_t = -a u_x$ and $u_{tt} = a^2 u_{xx}$, the series is
// $u - a\,\Delta t\,u_x + \frac12 a^2 \Delta t^2 u_{xx}$. The last term cancels just the negative diffusion of the centred scheme.

// %% {"answer": "4.2"}
await check2("u[n+1, j] = u[n, j] - c/2*(u[n, j+1] - u[n, j-1]) + c^2/2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])");

// %% [markdown] {"answer": "4.3"}
// **Solution.** The average is $u + \frac12 \Delta x^2 u_{xx}$, and the new value is $u + \Delta t\,u_t + \frac12 \Delta t^2 a^2 u_{xx}$.
// Dividing by $\Delta t$ leaves the diffusion $\frac{\Delta x^2}{2\Delta t}\,(1 - c^2)$. Each step averages, however short it is.

// %% {"answer": "4.3"}
function numericalDiffusion(a: number, dx: number, dt: number): number {
  return dx ** 2 / (2 * dt) - (a ** 2 * dt) / 2;
}
await check3(numericalDiffusion);

// %% [markdown] {"answer": "4.4"}
// **Solution.** With $N$ cells the diffusion is $1/(4N)$. By $t = 1$ it has multiplied a wave with $k = 2\pi$ by
// $e^{-\pi^2/N}$. That is 0.9 for $N = 94$.

// %% {"answer": "4.4"}
const cellsNeeded = Math.ceil(Math.PI ** 2 / -Math.log(0.9));
await check4(cellsNeeded);
