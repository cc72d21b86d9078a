// %% [markdown] {"answer": "8.1"}
// **Solution.** With $s = x/h$ the hats are $1 - s$ and $s$, and $dx = h\,ds$. Then $\int_0^1 s^2 ds = 1/3$ and
// $\int_0^1 s(1 - s)\,ds = 1/6$.

// %% {"answer": "8.1"}
function elementMass(h: number): number[][] {
  return [
    [h / 3, h / 6],
    [h / 6, h / 3],
  ];
}
await check1(elementMass);

// %% [markdown] {"answer": "8.2"}
// **Solution.** The gradients are constant, so each integral is their dot product times the area $|D|/2$.

// %% {"answer": "8.2"}
function triangleStiffness(x: number[], y: number[]): number[][] {
  const D = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
  const gradients = [0, 1, 2].map((i) => {
    const [j, k] = [(i + 1) % 3, (i + 2) % 3];
    return [(y[j] - y[k]) / D, (x[k] - x[j]) / D];
  });
  return gradients.map((a) => gradients.map((b) => ((a[0] * b[0] + a[1] * b[1]) * Math.abs(D)) / 2));
}
await check2(triangleStiffness);

// %% [markdown] {"answer": "8.3"}
// **Solution.** Move the term in $u(1)$ to the right. What multiplies $v(1)$ is then $2 - 3u(1)$, and in the general weak form it
// is $u'(1)$. This is a wall that loses heat in proportion to its temperature.

// %% {"answer": "8.3"}
const condition = "dn(u) = 2 - 3*u";
await check3(condition);

// %% [markdown] {"answer": "8.4"}
// **Solution.** A triangle of size $h$ adds about $h^4 |u''|^2$ to the squared error, and here $|u''|$ goes as $r^{-4/3}$. All
// triangles add the same if $h$ goes as $r^{2/3}$. A small constant keeps the size above zero.

// %% {"answer": "8.4"}
const size = "0.002 + 0.14*hypot(x, y)^(2/3)";
await check4(size);
