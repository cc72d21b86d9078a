// %% [markdown] {"answer": "5.1"}
// **Solution.** In $u + \Delta t\,u_t + \frac12 \Delta t^2 u_{tt}$, replace $u_{tt}$ by $a^2$ times the difference for $u_{xx}$.

// %% {"answer": "5.1"}
await check1("u[n+1, j] = u[n, j] + dt*u_t[n, j] + c^2/2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])");

// %% [markdown] {"answer": "5.2"}
// **Solution.** All differences must be centred on level $n$, so $u_t \approx (u^{n+1} - u^{n-1})/(2\Delta t)$. Then multiply
// the equation by $\Delta t^2$.

// %% {"answer": "5.2"}
await check2(
  "u[n+1, j] - 2*u[n, j] + u[n-1, j] + b*dt/2*(u[n+1, j] - u[n-1, j]) = c^2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])",
);

// %% [markdown] {"answer": "5.3"}
// **Solution.** Differentiating by $k$ gives $\Delta t \cos(\omega\,\Delta t/2)\,\omega' = c\,\Delta x \cos(\theta/2)$, and
// $c\,\Delta x/\Delta t = a$. The relation itself gives the cosine on the left.

// %% {"answer": "5.3"}
function groupSpeed(theta: number, c: number): number {
  return Math.cos(theta / 2) / Math.sqrt(1 - (c * Math.sin(theta / 2)) ** 2);
}
await check3(groupSpeed);

// %% [markdown] {"answer": "5.4"}
// **Solution.** Now $\sin^2(\omega\,\Delta t/2) = c^2\,(\sin^2(\theta/2) + \sin^2(\phi/2))$. The right side reaches $2c^2$, and must
// not pass 1.

// %% {"answer": "5.4"}
const largestC = 1 / Math.sqrt(2);
await check4(largestC);

// %% [markdown] {"answer": "5.5"}
// **Solution.** A wave $f(x - at)$ has $u_t = -a f'$ and $u_x = f'$, so it obeys $u_t + a u_x = 0$. An echo $g(x + at)$ would add
// $2a g'$ to that, so the condition forbids it.

// %% {"answer": "5.5"}
await check5("u_t + a*dn(u) = 0");
