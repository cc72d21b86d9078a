import { finiteDifference, finiteVolume, grid, pde, solve, spectral } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics.js";

const line = (cells, options = {}) => grid({ x: [0, 1] }, { cells, ...options });
const square = (cells, options = {}) => grid({ x: [0, 1], y: [0, 1] }, { cells, ...options });

describe.each([
  ["finiteVolume", finiteVolume(), 2],
  ["finiteDifference 2", finiteDifference(), 2],
  ["finiteDifference 4", finiteDifference({ order: 4 }), 4],
])("%s", (_, space, order) => {
  const converges = (meshOf, text, exact, expected = order, cells = 16) =>
    expectOrder(
      expected,
      async (count) => (await solve(meshOf(count), pde(text), { space })).field("u").error(exact, "max"),
      cells,
    );

  test("Poisson with wall values", () =>
    converges(
      square,
      { equations: "-laplace(u) = (pi^2 - 1)*exp(x)*sin(pi*y)", boundary: { all: "u = exp(x)*sin(pi*y)" } },
      "exp(x)*sin(pi*y)",
    ));
  test("a pure Neumann problem has mean zero", () =>
    converges(
      square,
      { equations: "-laplace(u) = 2*pi^2*cos(pi*x)*cos(pi*y)", initial: { u: 5 } },
      "cos(pi*x)*cos(pi*y)",
      order,
      64,
    ));
  test("a periodic problem has mean zero", () =>
    converges(
      (n) => line(n, { periodic: true }),
      { equations: "u_xx = -4*pi^2*sin(2*pi*x)" },
      "sin(2*pi*x)",
    ));
  test("mixed derivatives", () =>
    converges(
      square,
      { equations: "u_xx + u_xy + u_yy = -7*sin(x + 2*y)", boundary: { all: "u = sin(x + 2*y)" } },
      "sin(x + 2*y)",
    ));
  test("a nonlinear equation with a radiating wall", () =>
    converges(
      line,
      { equations: "u_xx = 2*u^3", boundary: { left: "u = 1", right: "dn(u) = -4*u^4" } },
      "1/(1 + x)",
      order,
      32,
    ));
  test("an integral of the unknown", () =>
    converges(
      line,
      { equations: "-u_xx + integral(u) = pi^2*sin(pi*x) + 2/pi", boundary: { all: "u = 0" } },
      "sin(pi*x)",
    ));
  test("a uniform unknown: the first eigenvalue", async () => {
    const model = pde({
      equations: ["-u_xx = k*u", "integral(u^2) = 1"],
      fields: { k: "uniform" },
      initial: { u: "5*x*(1 - x)", k: 8 },
      boundary: { all: "u = 0" },
    });
    await expectOrder(
      order,
      async (cells) => Math.abs((await solve(line(cells), model, { space })).value("k") - Math.PI ** 2),
      16,
    );
  });
  if (order === 2)
    test("a clamped beam", () =>
      converges(
        line,
        { equations: "u_xxxx = -16*pi^4*cos(2*pi*x)", boundary: { all: ["u = 0", "dn(u) = 0"] } },
        "1 - cos(2*pi*x)",
        2,
        32,
      ));
  if (order === 2)
    test("a supported plate", () =>
      converges(
        square,
        {
          equations: "laplace(laplace(u)) = 4*pi^4*sin(pi*x)*sin(pi*y)",
          boundary: { all: ["u = 0", "laplace(u) = 0"] },
        },
        "sin(pi*x)*sin(pi*y)",
        2,
      ));
  test.each([
    ["polar", "(4*r^2 - 4)"],
    ["spherical", "(4*r^2 - 6)"],
  ])("%s symmetry", (symmetry, factor) =>
    converges(
      (cells) => grid({ r: [0, 1] }, { cells, symmetry }),
      { equations: `laplace(u) = ${factor}*exp(-r^2)`, boundary: { all: "u = exp(-1)" } },
      "exp(-r^2)",
      order,
      32,
    ),
  );
});

test("the flux through a jump in the coefficient is exact", async () => {
  const model = pde({
    equations: "div((x < 0.5 ? 1 : 100)*grad(u)) = 0",
    boundary: { left: "u = 0", right: "u = 101" },
  });
  expect((await solve(line(10), model)).field("u").error("x < 0.5 ? 200*x : 99 + 2*x", "max")).toBeLessThan(
    1e-10,
  );
});

test.each([
  ...["banded", "cholesky", "cg", "gmres", "bicgstab", "multigrid", "transform", "auto"].map((solver) => ({
    solver,
  })),
  { solver: "cg", preconditioner: "multigrid" },
  { solver: "gmres", preconditioner: "jacobi" },
])("the solver %j agrees with LU", async (choice) => {
  const model = pde({ equations: "u - laplace(u) = exp(x*y)", boundary: { left: "u = y", right: "u = 0" } });
  for (const space of [finiteVolume(), finiteDifference()]) {
    const valuesBy = async (options) =>
      (await solve(square([37, 22]), model, { space, ...options })).field("u").values;
    expect(gap(await valuesBy(choice), await valuesBy({ solver: "lu" }))).toBeLessThan(1e-10);
  }
});

test.each([
  { left: "u = y", top: "u = 1 + x" },
  { right: "u = 1", left: "dn(u) = y", bottom: "u = x" },
])("transforms agree with LU for the walls %j", async (boundary) => {
  const model = pde({ equations: "-laplace(u) = exp(x*y)", boundary });
  for (const space of [finiteVolume(), finiteDifference()]) {
    const valuesBy = async (solver) =>
      (await solve(square([9, 6]), model, { space, solver })).field("u").values;
    expect(gap(await valuesBy("transform"), await valuesBy("lu"))).toBeLessThan(1e-12);
  }
});

test("Picard's iteration reaches Newton's solution", async () => {
  const model = pde({ equations: "div((1 + u^2)*grad(u)) - u^3 = -20", boundary: { all: "u = x" } });
  const [newton, picard] = [
    await solve(square(12), model),
    await solve(square(12), model, { iteration: "picard" }),
  ];
  expect(gap(picard.field("u").values, newton.field("u").values)).toBeLessThan(1e-9);
});

test("tridiagonal sweeps agree with LU along each axis, on rings and between walls", async () => {
  for (const [axis, periodic, space] of [
    ["x", false, finiteVolume()],
    ["y", false, finiteDifference()],
    ["y", true, finiteVolume()],
  ]) {
    const boundary = periodic ? {} : { left: "u = y", bottom: "dn(u) + u = x" };
    const model = pde({ equations: `(2 + x*y)*u - u_${axis}${axis} = exp(x - y)`, boundary });
    const valuesBy = async (solver) =>
      (await solve(square([7, 9], { periodic }), model, { space, solver })).field("u").values;
    expect(gap(await valuesBy("auto"), await valuesBy("lu"))).toBeLessThan(1e-12);
  }
});

test("the first guess chooses between Bratu's two solutions", async () => {
  const peakFrom = async (u) =>
    (
      await solve(
        line(400),
        pde({ equations: "dt(u) = u_xx + exp(u)", initial: { u }, boundary: { all: "u = 0" } }),
      )
    )
      .field("u")
      .at(0.5);
  expect(await peakFrom(0)).toBeCloseTo(0.1405392, 5);
  expect(await peakFrom("4*sin(pi*x)")).toBeCloseTo(4.0914672, 3);
});

test.each([
  [{ equations: "laplace(u) = 1" }, {}, /allow no solution/],
  [{ equations: "laplace(u) = 0", boundary: { left: "dn(u) = 1" } }, {}, /allow no solution/],
  [{ equations: "u_xx + 5*exp(u) = 0", boundary: { all: "u = 0" } }, {}, /does not converge.*first guess/],
  [{ equations: "u_x = u", boundary: { left: "u = 1", right: "u = 5" } }, {}, /too many/],
  [{ equations: "div(grad(u) - u) = 0", initial: { u: 1 } }, {}, /singular/],
  [{ equations: "u_xx + pi^2*u = 1", boundary: { all: "u = 0" } }, { space: spectral() }, /singular/],
  [{ equations: "u^2 = -1" }, {}, /singular/],
  [{ equations: "u_xx + 5*u_x = 1", boundary: { all: "u = 0" } }, { solver: "cholesky" }, /not symmetric/],
  [{ equations: "u_xxxx = 1", boundary: { all: "u = 0" } }, {}, /two/],
  [{ equations: "u_xx = 1", boundary: { left: ["u = 0", "dn(u) = 1"] } }, {}, /already has/],
])("refuses %j", async (text, options, message) => {
  await expect(async () => solve(line(20), pde(text), options)).rejects.toThrow(message);
});
