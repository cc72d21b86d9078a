// %% [markdown] {"answer": "1.1"}
// **Solution.** Adding the two series cancels the odd terms:
// $f(x+h) + f(x-h) = 2f + h^2 f'' + \frac{h^4}{12} f'''' + \dots$ Solve that for $f''$.

// %% {"answer": "1.1"}
function second(f: Fn, x: number, h: number): number {
  return (f(x + h) - 2 * f(x) + f(x - h)) / h ** 2;
}
await check1(second);

// %% [markdown] {"answer": "1.2"}
// **Solution.** Expand each value about $x$. The terms in $f$, $f'$ and $f''$ ask for $a + b + c = 0$, $b + 2c = 1$ and
// $b + 4c = 0$. The last two give $c = -1/2$ and $b = 2$.

// %% {"answer": "1.2"}
const [a, b, c] = [-3 / 2, 2, -1 / 2];
await check2([a, b, c]);

// %% [markdown] {"answer": "1.3"}
// **Solution.** In $e_1/e_2 = (h_1/h_2)^p$ the constant is gone. Take the logarithm of both sides.

// %% {"answer": "1.3"}
function observedOrder(h1: number, e1: number, h2: number, e2: number): number {
  return Math.log(e1 / e2) / Math.log(h1 / h2);
}
await check3(observedOrder);

// %% [markdown] {"answer": "1.4"}
// **Solution.** The sizes of the weights add up to 4, so the error is about $h^2/12 + 4\varepsilon/h^2$. That is smallest
// where its two parts are equal, at $h = (48\varepsilon)^{1/4} \approx 3 \cdot 10^{-4}$.

// %% {"answer": "1.4"}
const bestStep = (48 * 1e-16) ** (1 / 4);
await check4(bestStep);
