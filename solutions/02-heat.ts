// %% [markdown] {"answer": "2.1"}
// **Solution.** The forward difference divides by $\Delta t$, so every term on the right is multiplied by it.

// %% {"answer": "2.1"}
await check1("u[n+1, j] = u[n, j] + r*(u[n, j+1] - 2*u[n, j] + u[n, j-1]) - k*dt*u[n, j]");

// %% [markdown] {"answer": "2.2"}
// **Solution.** Now $g = 1 - 4r\sin^2(\theta/2) - k\,\Delta t$. It is least for the sawtooth, and $g \ge -1$ there means
// $\Delta t\,(4D/\Delta x^2 + k) \le 2$.

// %% {"answer": "2.2"}
function largestStep(D: number, k: number, dx: number): number {
  return 2 / ((4 * D) / dx ** 2 + k);
}
await check2(largestStep);

// %% [markdown] {"answer": "2.3"}
// **Solution.** Each axis adds its second difference, so $g = 1 - 4r\sin^2(\theta/2) - 4r\sin^2(\phi/2)$. The chessboard,
// $\theta = \phi = \pi$, has $g = 1 - 8r$.

// %% {"answer": "2.3"}
await check3({
  formula:
    "u[n+1, i, j] = u[n, i, j] + r*(u[n, i+1, j] + u[n, i-1, j] + u[n, i, j+1] + u[n, i, j-1] - 4*u[n, i, j])",
  limit: 1 / 4,
});

// %% [markdown] {"answer": "2.4"}
// **Solution.** A wave gives $g^2 + 8r\sin^2(\theta/2)\,g - 1 = 0$. The roots are real, their product is $-1$, and their sum is
// negative. So one lies below $-1$ for every $r > 0$. It belongs to no solution of the PDE: the third level has let it in.

// %% {"answer": "2.4"}
await check4({ formula: "u[n+1, j] = u[n-1, j] + 2*r*(u[n, j+1] - 2*u[n, j] + u[n, j-1])", limit: 0 });

// %% [markdown] {"answer": "2.5"}
// **Solution.** The truncation error is $\frac{\Delta t}{2} u_{tt} - \frac{D\,\Delta x^2}{12} u_{xxxx} + \dots$ Since
// $u_{tt} = D^2 u_{xxxx}$, that is $\frac{D\,\Delta x^2}{2}\,(r - \frac16)\,u_{xxxx}$.

// %% {"answer": "2.5"}
const luckyR = 1 / 6;
await check5(luckyR);
