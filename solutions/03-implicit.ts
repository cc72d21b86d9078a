// %% [markdown] {"answer": "3.1"}
// **Solution.** Take the mean of the second differences at the two levels.

// %% {"answer": "3.1"}
await check1(
  "u[n+1, j] = u[n, j] + r/2*(u[n+1, j+1] - 2*u[n+1, j] + u[n+1, j-1] + u[n, j+1] - 2*u[n, j] + u[n, j-1])",
);

// %% [markdown] {"answer": "3.2"}
// **Solution.** $g \le 1$ always holds, and $g \ge -1$ means $s\,(1 - 2\theta) \le 2$. For $\theta \ge 1/2$ that is no
// condition. Otherwise put in the largest $s$, which is $4r$.

// %% {"answer": "3.2"}
function largestR(theta: number): number {
  return theta >= 0.5 ? Infinity : 1 / (2 - 4 * theta);
}
await check2(largestR);

// %% [markdown] {"answer": "3.3"}
// **Solution.** Once row $j - 1$ reads $d_{j-1} v_{j-1} - q\,v_j = b_{j-1}$, adding $q/d_{j-1}$ times it to row $j$ brings that
// to the same form. On the way back, $v_j = (b_j + q\,v_{j+1})/d_j$.

// %% {"answer": "3.3"}
function solveLine(q: number, b: number[]): number[] {
  const diagonal = b.map(() => 1 + 2 * q);
  const v = [...b];
  for (let j = 1; j < v.length; j++) {
    const share = q / diagonal[j - 1];
    diagonal[j] -= share * q;
    v[j] += share * v[j - 1];
  }
  for (let j = v.length - 1; j >= 0; j--) v[j] = (v[j] + q * (v[j + 1] ?? 0)) / diagonal[j];
  return v;
}
await check3(solveLine);

// %% [markdown] {"answer": "3.4"}
// **Solution.** The half steps multiply by $\frac{1 - s_y/2}{1 + s_x/2}$ and $\frac{1 - s_x/2}{1 + s_y/2}$. Either can be large, but
// their product regroups into two factors that are each at most 1 in size.

// %% {"answer": "3.4"}
function adiFactor(sx: number, sy: number): number {
  return ((1 - sx / 2) / (1 + sx / 2)) * ((1 - sy / 2) / (1 + sy / 2));
}
await check4(adiFactor);
