import { finiteDifference, grid, pde, simulate } from "pdebook";
import { describe, expect, it } from "vitest";
import { heat, seeded } from "../../support/numerics";

const SQUARE = grid({ x: [0, 1], y: [0, 1] }, { cells: 4 });
const calculator = heat(
  {
    parameters: { a: 2, b: 3, E: 5, gamma: 7, θ: 11, constructor: 13, in: 17, k_x: 19 },
    definitions: { "f(s, a)": "s - a", twice: "2*a" },
  },
  {},
  SQUARE,
);

/** The message of a refusal, and the text over its caret. */
function refusal(make) {
  try {
    make();
  } catch (error) {
    expect(error.name).toBe("InputError");
    const [line, caret = ""] = error.message.split("\n").slice(-2);
    return { message: error.message, marked: line.slice(caret.indexOf("^"), caret.lastIndexOf("^") + 1) };
  }
  return expect.unreachable("it should have been refused");
}

describe("expressions", () => {
  it.each([
    ["-a^2", -4],
    ["a^b^2", 512],
    ["a**-1 - b/a/b", 0],
    ["2a + 2 b + 2(a + 1) + (a)(b) + a b", 28],
    ["a^2 b + a²b", 24],
    ["a·b − a³ × 1e−1 + a⁻¹", 5.7],
    ["\ufeffa\u00a0+\n b", 5],
    ["E + gamma + θ + constructor + in + k_x", 72],
    ["log(e) + cos(π)", 0],
    ["f(b, 1) + twice", 6],
    ["(1 < a < b) + (a >= b) + (a != b) + (a == 2 and not (b < 0)) + (0 or 0)", 3],
    ["a > b ? 1 : a < b ? 2 : 3", 2],
    ["mod(-1, b) + min(a, b, 1) + max(a, b) + round(-2.5) + heaviside(0) + clamp(9, a, b)", 6.5],
    ["dot([a, b], [1, 2]) + norm([3, 4]) + cross([a, 0], [0, b])", 19],
    ["det([[a, 1], [b, 4]]) + trace(outer([a, b], [1, 1])) + ([[1, 2], [3, 4]]*[a, b]).y", 28],
    ["transpose([[1, 2], [3, 4]]).xy + cross([1, 0, 0], [0, a, 0]).z", 5],
    ["mean(curl([-y, x])) + mean(div(curl(x*y))) + mean(det(hessian(x^2 + y^2)))", 6],
    ["erf(0.5)", 0.5204998778130465],
    ["erfc(3)*1e5", 2.209049699858544],
    ["erfcx(10)", 0.05614099274382259],
    ["besselj(0, 2.404825557695773)", 0],
  ])("%s is %d", (text, value) => expect(calculator.value(text)).toBeCloseTo(value, 13));

  it("has the gamma function unless the user has a gamma", () => {
    expect(heat().value("gamma(0.5)^2 + gamma(5)")).toBeCloseTo(Math.PI + 24, 12);
  });

  it.each([
    ..."sqrt cbrt abs exp expm1 log log1p log10 sin cos tan asin acos atan sinh cosh tanh sech asinh atanh erf erfc erfcx"
      .split(" ")
      .map((name) => `${name}(x/2 + 0.1)`),
    "acosh(x + 2)",
    "x^x",
    "atan2(x, 1 - x^2)",
    "hypot(x, 2)",
    "besselj(1, 3*x)",
    "x/(1 + x^3)",
  ])("differentiates %s", (text) => {
    const sim = heat({}, { space: finiteDifference({ order: 6 }) }, grid({ x: [0.2, 0.8] }, { cells: 6000 }));
    const [f, h] = [sim.field(text), 1e-4];
    expect(sim.field(`dx(${text})`).at(0.5)).toBeCloseTo((f.at(0.5 + h) - f.at(0.5 - h)) / (2 * h), 6);
  });
});

describe("refusals point at the cause", () => {
  it.each([
    ["dt(u) = laplace(u", /never closed/, "("],
    ["dt(u) = u +* 2", /value is missing/, "*"],
    ["dt(u) = laplace(u))", /closes no bracket/, ")"],
    ["dt(u) = 0,5*u", /decimal comma/, ","],
    ["dt(u) = k/2 u", /a\/\(2\*u\) or \(a\/2\)\*u/, "2 u"],
    ["dt(u) = e^2u", /after \^/, "2u"],
    ["dt(u) = u(1-u)", /write u\*\(1-u\)/, "u"],
    ["dt(u) = not u < 0", /Write not \(a < b\)/, "not u < 0"],
    ["dt(u) = 2e-u", /unfinished number/, "2e"],
    ["dt(u) = ∇²u", /Write grad\(u\)/, "∇"],
    ["dt(u) = u > 0 ? 1", /all three parts/, "?"],
    ["dt(u) == laplace(u)", /needs one "="/, "dt(u) == laplace(u)"],
    ["dt(u) = laplacian(u)", /Did you mean "laplace"/, "laplacian"],
    ["dt(u) = kapa*laplace(u)", /Unknown name "kapa". Did you mean "kappa"/, "kapa"],
    ["dt(u) = k_x*u", /Unknown name "k_x"/, "k_x"],
    ["dt(u) = u_zz", /only the axes x and y/, "u_zz"],
    ["dt(u) = dz(u)", /no axis "z"/, "dz(u)"],
    ["dt(u) = sin(u, 2)", /takes 1 argument, not 2/, "sin(u, 2)"],
    ["dt(u) = 1 + grad(u)", /joins a scalar with a vector/, "1 + grad(u)"],
    ["dt(u) = grad(u)*grad(u)", /Write dot\(a, b\)/, "grad(u)*grad(u)"],
    ["dt(u) = u + div(u)", /vector of 2 is needed/, "div(u)"],
    ["dt(u) = u + 1/0", /not a finite number/, "1/0"],
    ["dt(u) = u + dn(u)", /only on a boundary/, "dn(u)"],
    ["dt(u) = u + random()", /no noise in time/, "random()"],
    ["dt(u) = u + convolve(u, x)", /A kernel is a formula in the offsets/, "convolve(u, x)"],
    ["dt(u) = u + integral(u, x, 0, y)", /A limit can hold only/, "integral(u, x, 0, y)"],
    ["dt(u) = u + integral(u, x, 0)", /both limits or neither/, "integral(u, x, 0)"],
    ["dt(u) = u + integral(u, z, 0, 1)", /Limits need an axis/, "z"],
    ["dt(u)^2 = u", /not linear in its time derivative/, "dt(u)"],
  ])("%s", (equations, message, marked) => {
    const found = refusal(() => heat({ equations, parameters: { k: 1, kappa: 2 } }, {}, SQUARE));
    expect(found.message).toMatch(message);
    expect(found.marked).toBe(marked);
  });

  it("names the schemes that can handle a term", () => {
    const found = refusal(() =>
      heat(
        { equations: "dt(u) = u + div((x < 0.5 ? 1 : 2)*grad(u))" },
        { space: finiteDifference({ order: 4 }) },
      ),
    );
    expect(found.message).toMatch(/finiteVolume\(\)/);
    expect(found.marked).toBe("div((x < 0.5 ? 1 : 2)*grad(u))");
  });

  it.each([
    [{ initial: {} }, /u has no initial value/],
    [{ initial: { uu: 1 } }, /initial\.uu is not for any unknown. Did you mean "u"/],
    [{ initial: { u: "u + 1" } }, /depends on itself/],
    [{ initial: { u: "1/(x - 0.025)" } }, /is Infinity at x = 0\.025/],
    [{ boundary: { lft: "u = 0" } }, /no boundary "lft". Did you mean "left"/],
    [{ boundary: { top: "u = 0" } }, /It has left, right and all/],
    [{ boundary: { u: "u = 0" } }, /by wall, not by field/],
    [{ boundary: { left: ["u = 0", "dn(u) = 1"] } }, /already has the condition "u = 0"/],
    [{ boundary: { left: "1 = 0" } }, /names none of the fields/],
    [{ boundary: { left: "v = 0" } }, /Unknown name "v"/],
    [{ equations: "u_t = -u", boundary: { left: "flux(u) = 1" } }, /has none across left/],
    [{ equations: ["u_t = v_x", "v_t = u_x"], initial: { u: 0, v: 0 } }, /needs a condition on left/],
    [{ equations: ["u_t = v", "u_t = 1"] }, /second equation for dt\(u\)/],
    [{ equations: ["u_t = 1", "u_t = 2"] }, /2 equations but only the unknown u/],
    [{ parameters: { k: "2*x" } }, /Formulas go in definitions/],
    [{ parameters: { x: 1 } }, /axis of the mesh/],
    [{ definitions: { p: "q + 1", q: "2*p" } }, /p uses q uses p/],
    [{ equation: "u_t = 1" }, /Did you mean "equations"/],
  ])("%j", (changes, message) => expect(refusal(() => heat(changes)).message).toMatch(message));

  it("refuses a condition on a periodic axis", () => {
    expect(() => heat({ boundary: { left: "u = 0" } }, {}, grid({ x: [0, 1] }, { periodic: true }))).toThrow(
      /periodic there/,
    );
  });

  it("answers any jumble of words with a result or a refusal", () => {
    const random = seeded(3);
    const words =
      "u x t 2 0.5 ( ( ) ) [ ] , + - - * / ^ < == ? : . and not sin grad div dx dt laplace max u_x = ²".split(
        " ",
      );
    let accepted = 0;
    for (let round = 0; round < 4000; round++) {
      const text = Array.from(
        { length: 1 + Math.floor(7 * random()) },
        () => words[Math.floor(random() * words.length)],
      ).join(" ");
      try {
        heat({ equations: `dt(u) = ${text}` }, {}, SQUARE);
        accepted++;
      } catch (error) {
        expect(error.name, `${text}: ${error.stack}`).toBe("InputError");
      }
    }
    expect(accepted).toBeGreaterThan(50);
  });
});

describe("a model", () => {
  it("lets `all` cover, field by field, what is left", async () => {
    const model = pde({
      equations: ["u_t = u_xx", "v_t = v_xx"],
      initial: { u: 0, v: 0 },
      boundary: { all: ["u = 1", "v = 2"], left: "u = 3" },
    });
    const sim = simulate(grid({ x: [0, 1] }, { cells: 8 }), model);
    await sim.run({ until: 3 });
    expect(sim.field("u").error("3 - 2*x", "max") + sim.field("v").error(2, "max")).toBeLessThan(1e-4);
  });

  it("takes axes of any name, and y as a field in 1D", async () => {
    const model = pde({ equations: "y_t = d(y, age) + y_ageage - age*0", initial: { y: "sin(age)" } });
    const sim = simulate(grid({ age: [0, 2 * Math.PI] }, { periodic: true }), model);
    await sim.run({ until: 0.2 });
    expect(sim.field("y").error("exp(-t)*sin(age + t)")).toBeLessThan(1e-4);
  });

  it("is typeset as it was written", () => {
    const latex = pde({
      equations: "dt(n) = D_n*laplace(n) - chi*div(n*grad(c))/(1 + c)^2 - (a - b)*n_xx",
      parameters: { D_n: 1e-5 },
    }).toLatex();
    expect(latex).toContain(
      String.raw`\frac{\partial n}{\partial t} &= D_{n}\,\nabla^2 n - \frac{\chi\,\nabla\cdot \left(n\,\nabla c\right)}{{\left(1 + c\right)}^{2}} - \left(a - b\right)\,\frac{\partial^2 n}{\partial x^2}`,
    );
    expect(latex).toContain("D_{n} &= 10^{-5}");
  });
});
