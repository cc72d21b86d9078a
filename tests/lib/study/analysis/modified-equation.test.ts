import {
  crankNicolson,
  finiteDifference,
  finiteVolume,
  forwardEuler,
  grid,
  modifiedEquation,
  pde,
  rk4,
  spectral,
} from "pdebook";
import { expect, it } from "vitest";
import { a, advection, D, h, heat, own, ring, wave } from "./schemes";

const dt = 0.002;
const [c, r] = [(a * dt) / h, (D * dt) / h ** 2];
const upwind = { space: finiteVolume({ drift: "upwind" }), time: forwardEuler({ dt }) };
const valueOf = (formula, values) =>
  new Function(...Object.keys(values), `return ${formula.replace(/(\w+)\^(\d+)/g, "($1**$2)")}`)(
    ...Object.values(values),
  );

// prettier-ignore
const CASES = [
  ["upwind", advection, upwind, { u_x: -a, u_xx: (a * h * (1 - c)) / 2, u_xxx: (-a * h * h * (2 * c * c - 3 * c + 1)) / 6 }],
  ["Lax-Wendroff", advection, own("laxWendroff", dt), { u_xx: 0, u_xxx: (-a * h * h * (1 - c * c)) / 6 }],
  ["FTCS", heat, own("ftcs", dt), { u_xx: D, u_xxxx: (D * h * h * (1 - 6 * r)) / 12 }],
  ["leapfrog", advection, own("leapfrog", dt), { u_xx: 0, u_xxx: (-a * h * h * (1 - c * c)) / 6 }],
  ["Lax-Friedrichs", advection, own("laxFriedrichs", dt), { u_xx: (a * h * (1 / c - c)) / 2 }],
  ["centred advection", advection, own("centred", dt), { u_xx: (-a * a * dt) / 2 }],
  ["Crank-Nicolson", advection, { space: finiteDifference(), time: crankNicolson({ dt }) }, { u_xxx: (-a * h * h * (2 + c * c)) / 12 }],
  ["BTCS", heat, own("btcs", dt), { u_xxxx: (D * h * h * (1 + 6 * r)) / 12 }],
  ["DuFort-Frankel", heat, own("duFortFrankel", dt), { u_xxxx: (D * h * h * (1 - 12 * r * r)) / 12 }],
  ["a string", wave, own("string", dt), { u_xx: a * a, u_xxxx: (a * a * h * h * (1 - c * c)) / 12 }],
];

it.each(CASES.slice(0, process.env.PDEBOOK_FULL ? undefined : 3))(
  "expands %s, in numbers and in symbols",
  async (_, model, options, terms) => {
    const modified = await modifiedEquation(ring, model, options);
    for (const [term, expected] of Object.entries(terms))
      for (const found of [modified.coefficient(term), valueOf(modified.formula(term), { a, D, dt, dx: h })])
        expect(Math.abs(found - expected)).toBeLessThanOrEqual(1e-8 * Math.abs(expected));
  },
);

it("finds the cross term of upwinding in a plane", async () => {
  const torus = grid({ x: [0, 1], y: [0, 1] }, { cells: 10, periodic: true });
  const slanted = pde({ equations: "u_t + a*u_x + b*u_y = 0", parameters: { a: 1, b: 3 } });
  const modified = await modifiedEquation(torus, slanted, { ...upwind, order: 2 });
  expect(modified.coefficient("u_yx")).toBeCloseTo(-3 * dt, 12);
  expect(modified.formula("u_xy")).toBe("-a*b*dt");
  expect(modified.toLatex()).toContain("- a\\,b\\,\\Delta t\\,{u}_{xy}");
  expect(() => modified.coefficient("u_xxx")).toThrow(/raise order/);
});

it("expands a system, and a reaction, in numbers", async () => {
  const sound = await modifiedEquation(ring, pde({ equations: ["p_t + v_x = 0", "v_t + p_x = 0"] }), upwind);
  expect(sound.coefficient("v_xx", "v_t")).toBeCloseTo((h - dt) / 2, 12);
  const decay = await modifiedEquation(ring, pde({ equations: "u_t = u_xx - 3*u" }), upwind);
  expect(decay.coefficient("u")).toBeCloseTo(Math.log(1 - 3 * dt) / dt, 9);
  expect(decay.formula("u")).toBeUndefined();
});

it("says that it has linearised", async () => {
  const burgers = pde({ equations: "u_t + dx(u^2/2) = 0" });
  const modified = await modifiedEquation(ring, burgers, { ...upwind, state: { u: a } });
  expect(modified.coefficient("u_xx")).toBeCloseTo((a * h * (1 - c)) / 2, 8);
  expect(String(modified)).toMatch(/small disturbance/);
});

it.each([
  [advection, { time: rk4({ tolerance: 1e-6 }) }, /fixed step/],
  [advection, { space: spectral(), time: rk4({ dt }) }, /reaches too far/],
  [pde({ equations: "u_t = dx((2 + sin(2*pi*x))*u_x)" }), upwind, /the same everywhere/],
])("refuses what has no such equation (%#)", async (model, options, message) => {
  await expect(modifiedEquation(ring, model, options)).rejects.toThrow(message);
});
