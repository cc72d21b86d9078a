// %% [markdown] {"answer": "11.1"}
// **Solution.** Diffusion is as in the central flux. The drift carries the density of the left cell if $v > 0$, and else that of
// the right one.

// %% {"answer": "11.1"}
function upwindFlux(left: number, right: number, v: number, h: number): number {
  return -(right - left) / h + v * (v > 0 ? left : right);
}
await check1(upwindFlux);

// %% [markdown] {"answer": "11.2"}
// **Solution.** The weights of the neighbours are never negative. That of $n_j$ is least when the flow leaves through both faces
// at full speed, and is then $1 - \tau\,(2/h^2 + 2V/h)$.

// %% {"answer": "11.2"}
function safeStep(h: number, V: number): number {
  return 1 / (2 / h ** 2 + (2 * V) / h);
}
await check2(safeStep);

// %% [markdown] {"answer": "11.3"}
// **Solution.** The spread is a straight line in time. If it falls, it would reach zero at $I/|dI/dt|$.

// %% {"answer": "11.3"}
function deadline(M: number, I: number): number {
  const rate = 4 * M * (1 - M / (8 * Math.PI));
  return rate < 0 ? -I / rate : Infinity;
}
await check3(deadline);

// %% [markdown] {"answer": "11.4"}
// **Solution.** A cell can move only if there is room, and the free share of the room is $1 - n/50$. Then the free room obeys an
// equation of the same kind as $n$, and stays positive for the same reason.

// %% {"answer": "11.4"}
const q = "n*(1 - n/50)";
await check4(q);
