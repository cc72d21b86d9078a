import {
  characteristics,
  crankNicolson,
  difference,
  discontinuousGalerkin,
  disk,
  finiteElement,
  grid,
  pde,
  rectangle,
  simulate,
  solve,
  splitting,
  triangulate,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { setHost } from "#lib/common/host";
import { expectSound } from "../../support/meshes.js";
import { expectOrder, gap } from "../../support/numerics.js";

const line = (cells, options = {}) => grid({ x: [0, 1] }, { cells, ...options });
const square = (cells, options = {}) => triangulate(grid({ x: [0, 1], y: [0, 1] }, { cells, ...options }));
const exactly = (equations, U, boundary = { all: "u = U" }, definitions = {}) => ({
  equations,
  definitions: { U, ...definitions },
  initial: { u: "U" },
  boundary,
});
const started = (mesh, text, time, options = {}) =>
  simulate(mesh, pde(text), { space: finiteElement(), time: characteristics(time), ...options });

async function ran(mesh, text, time, until, options = {}) {
  const sim = started(mesh, text, time, options);
  await sim.run({ until, progress: false });
  return sim;
}
const errorOf = async (...given) => (await ran(...given)).field("u").error("U");

const bell = (eps) =>
  exactly(`u_t + u_x/2 = ${eps}*u_xx`, "exp(-(x - 0.25 - t/2)^2/(2*s))*sqrt(0.002/s)", undefined, {
    s: `0.002 + 2*${eps}*t`,
  });

describe("order", () => {
  test("one in time", () =>
    expectOrder(1, (n) => errorOf(line(500), bell(2e-3), { dt: 1 / n }, 1), 16, { exactly: true }));

  test.each([
    [
      "variable coefficients, a drift that compresses and a nonlinear reaction",
      square,
      exactly("2*u_t + div(u*w) - div(K*grad(u)) + u^2 = f", "exp(-t)*sin(2*x + y) + 2", undefined, {
        w: "[1 + y*cos(t), sin(3*x)]",
        K: "0.05*(1 + x + t)",
        f: "2*dt(U) + div(U*w) - div(K*grad(U)) + U^2",
      }),
    ],
    [
      "a tensor and Robin walls",
      square,
      exactly(
        "u_t + dot(w, grad(u)) - div(K*grad(u)) = f",
        "exp(-t)*sin(2*x + y) + 2",
        { all: "dn(u) + u = dot(normal, grad(U)) + U" },
        {
          w: "[sin(pi*x)*cos(pi*y), -cos(pi*x)*sin(pi*y)]",
          K: "[[0.2, 0.05], [0.05, 0.1]]",
          f: "dt(U) + dot(w, grad(U)) - div(K*grad(U))",
        },
      ),
    ],
    [
      "a given flux in, and a slope out",
      (n) => line(2 * n),
      exactly("u_t + div([u]) = u_xx/10 + exp(-t)*(3*cos(3*x) - sin(3*x)/10)", "exp(-t)*sin(3*x) + 2", {
        left: "flux(u) = dx(U)/10 - U",
        right: "dn(u) = dx(U)",
      }),
    ],
    [
      "drift through walls with slopes",
      (n) => line(2 * n),
      exactly(
        "u_t = laplace(D*u) + f",
        "exp(-t)*sin(3*x) + 2",
        { all: "dn(u) = dot(normal, grad(U))" },
        { D: "(1 + x^2)/10", f: "dt(U) - laplace(D*U)" },
      ),
    ],
  ])("two in space with %s", (_, mesh, text) =>
    expectOrder(2, (n) => errorOf(mesh(n), text, { dt: 4 / n ** 2 }, 0.25), 8, { exactly: true }),
  );

  test.each([
    [
      "round a torus",
      (n) => square(n, { periodic: true }),
      exactly("u_t + 1.3*u_x - 2.2*u_y = 0", "sin(2*pi*(x - 1.3*t))*cos(2*pi*(y + 2.2*t))", {}),
    ],
    [
      "along the sealed wall of a disk",
      (n) => triangulate(disk([0, 0], 1), { size: 2 / n }),
      exactly("u_t + div(u*[y, -x]) = 1e-9*laplace(u)", "x*cos(t) - y*sin(t) + (x*sin(t) + y*cos(t))^2", {}),
    ],
    [
      "in from the walls and a hole",
      (n) => triangulate(difference(rectangle([-1, 1], [-1, 1]), disk([0, 0], 0.3)), { size: 1.5 / n }),
      exactly("u_t + u_x = 0", "sin(2*(x - t) + y)"),
    ],
  ])("two in space, and the right phase, when steps cross many cells %s", (_, mesh, text) =>
    expectOrder(2, (n) => errorOf(mesh(n), text, { dt: 0.9 }, 2), 12),
  );
});

describe("on a fixed mesh", () => {
  test("short steps without diffusion keep the mass and never gain energy", async () => {
    const text = { equations: "u_t + u_x + 0.7*u_y = 0", initial: { u: "random()" } };
    const sim = started(square(6, { periodic: true }), text, { dt: 0.01 });
    const { monitors } = await sim.run({
      until: 1,
      monitor: { mass: "integral(u)", energy: "integral(u^2)" },
    });
    const [mass, energy] = ["mass", "energy"].map((name) => monitors.column(name));
    expect(
      gap(
        mass,
        mass.map(() => mass[0]),
      ),
    ).toBeLessThan(1e-8);
    expect(energy.slice(1).every((value, k) => value < energy[k])).toBe(true);
    expect(sim.stats.steps).toBe(100);
  });

  test("both spellings of a drift give one result", async () => {
    const valuesOf = async (drift) => {
      const text = exactly(`u_t + ${drift} = laplace(u)/100`, "sin(x + y)", undefined, { w: "[1 + x*y, t]" });
      return (await ran(square(6), text, { dt: 0.1 }, 0.3)).field("u").values;
    };
    expect(gap(await valuesOf("div(u*w)"), await valuesOf("dot(w, grad(u)) + y*u"))).toBeLessThan(1e-9);
  });

  test("a source acts only once a path has come in", async () => {
    const text = exactly("u_t + u_x = 1", "min(x, t)", { left: "u = 0" });
    expect(await errorOf(line(10), text, { dt: 0.6 }, 0.6)).toBeLessThan(1e-8);
  });

  test("regions give the limit that other schemes do", async () => {
    const mesh = triangulate(line(40), { regions: { west: "x < 0.5" } });
    const text = exactly("u_t + u_x = div((0.1 + west)*grad(u)) + 3*west", "sin(pi*x)");
    const reference = await ran(mesh, text, {}, 0.2, { time: crankNicolson({ tolerance: 1e-5 }) });
    const sim = await ran(mesh, text, { dt: 1e-3 }, 0.2);
    expect(sim.field("u").error(reference.field("u"))).toBeLessThan(2e-3);
  });

  test("rejectWhen takes steps back", async () => {
    const text = { equations: "u_t + u_x = 15*u", initial: { u: 1 } };
    const sim = await ran(line(4, { periodic: true }), text, { dt: 0.1 }, 0.1, { rejectWhen: "min(u) < 0" });
    expect(sim.field("u").min()).toBeCloseTo(16, 8);
  });
});

describe("tolerances", () => {
  test.each([
    ["diffusion", bell(2e-3), 1],
    [
      "growth",
      exactly(
        "u_t + u_x = 5*u*(1 - u)",
        "a/(a + (1 - a)*exp(-5*t))",
        { left: "u = U" },
        { a: "exp(-20*(x - t)^2)/4" },
      ),
      0.3,
    ],
    ["strain", exactly("u_t - x*u_x = u_xx/100", "sin(3*x*exp(t))*exp(-0.045*(exp(2*t) - 1))"), 0.5],
    [
      "a narrow pulse that flows in",
      exactly("u_t + u_x = 0", "exp(-((t - x - 0.3)/0.01)^2)", { left: "u = U" }),
      1,
    ],
    [
      "a source on a field of zero",
      exactly("u_t + u_x = 1 + t/4", "min(x, t) + (t^2 - max(t - x, 0)^2)/8", { left: "u = 0" }),
      0.6,
    ],
  ])("the error follows them under %s", async (_, text, until) => {
    const errors = [];
    for (const tolerance of [5e-2, 5e-3]) {
      const u = (await ran(line(8), text, { tolerance, adapt: { tolerance } }, until)).field("u");
      errors.push(u.error("U"));
      expect(errors.at(-1)).toBeLessThan(tolerance);
    }
    expect(errors[1]).toBeLessThan(errors[0] / 4);
  });

  test("a flow that steepens a wave shortens the steps, though little diffuses", async () => {
    const text = exactly("u_t - x*u_x = 1e-4*u_xx", "sin(3*x*exp(t))*exp(-4.5e-4*(exp(2*t) - 1))");
    expect(await errorOf(line(200), text, { tolerance: 3e-3 }, 2)).toBeLessThan(1.5e-3);
  });

  test("steps that cross a small part of a cell still draw cells", async () => {
    const text = exactly("u_t + u_x = 0", "max(t - x, 0)^2", { left: "u = U" });
    expect(await errorOf(line(8), text, { dt: 2e-3, adapt: { tolerance: 2e-3 } }, 0.2)).toBeLessThan(
      2e-3 * 0.2 ** 2,
    );
  });

  test("a flow that bends a plane draws cells", async () => {
    const text = exactly("u_t + y^2*u_x = 0", "x - t*y^2", { left: "u = U" });
    expect(await errorOf(square(4), text, { adapt: { tolerance: 1e-3 } }, 1)).toBeLessThan(2e-3);
  });

  test("they do not depend on units", async () => {
    const text = (size) => ({ ...bell(1e-3), initial: { u: `${size}*U` }, boundary: { all: "u = 0" } });
    const [plain, tiny] = await Promise.all(
      [1, 2 ** -40].map((size) => ran(line(8), text(size), { tolerance: 1e-2, adapt: true }, 0.2)),
    );
    for (const name of ["dt", "cells"])
      expect(tiny.indicators.column(name)).toEqual(plain.indicators.column(name));
  });

  test("the indicator along the flow bounds the error, in far fewer steps than the standard one", async () => {
    const [along, standard] = await Promise.all(
      ["characteristic", "standard"].map((indicator) =>
        ran(line(400), bell(1e-4), { tolerance: 3e-3, indicator }, 1),
      ),
    );
    const bound = along.indicators.rows.reduce((sum, { dt, time }) => sum + dt * time, 0);
    expect(along.field("u").error("U")).toBeLessThan(Math.sqrt(bound));
    expect(bound).toBeLessThan(3e-3 ** 2);
    expect(5 * along.stats.steps).toBeLessThan(standard.stats.steps);
  });
});

describe("a mesh that adapts", () => {
  const spot = {
    ...exactly("u_t + dot([speed, 0], grad(u)) = 0", "exp(-((x - 0.2 - t)^2 + (y - 0.5)^2)/0.002)", {
      left: "u = 0",
    }),
    parameters: { speed: 1 },
  };
  const shareNear = (mesh, x) =>
    mesh.vertices.filter(([a, b]) => Math.hypot(a - x, b - 0.5) < 0.15).length / mesh.vertexCount;

  test("follows a spot and leaves no trail, with each frame on its own mesh", async () => {
    const sim = started(square(8), spot, { adapt: { tolerance: 2e-3 }, firstDt: 0.3 });
    const recording = await sim.run({ until: 0.6, every: 0.3, record: ["u", "integral(u)"] });
    for (const frame of recording.frames("u")) {
      expectSound(frame.mesh);
      expect(shareNear(frame.mesh, 0.2 + frame.t)).toBeGreaterThan(0.5);
      expect(frame.error("U")).toBeLessThan(2e-3);
    }
    expect(recording.history.column("integral(u)")).toEqual(
      recording.frames("u").map((u) => expect.closeTo(u.integral(), 12)),
    );
    expect(sim.indicators.columns).toEqual(["t", "dt", "cells", "time", "space", "coarsening"]);
    expect(sim.indicators.column("cells").at(-1)).toBe(sim.mesh.cellCount);
  });

  test("has monitors, stopWhen and set", async () => {
    const sim = started(square(8), spot, { dt: 0.1, adapt: true });
    const centre = "speed*integral(x*u)/integral(u)";
    const { monitors, ending } = await sim.run({ monitor: { centre }, stopWhen: `${centre} > 0.45` });
    expect(ending).toBe("stopWhen");
    expect(gap(monitors.column("centre"), [0.2, 0.3, 0.4, 0.5])).toBeLessThan(1e-3);
    sim.set({ speed: -1, u: "2*u + exp(-((x - 0.8)^2 + (y - 0.8)^2)/0.002)" });
    expect(() => sim.set({ u: "1/0" })).toThrow(/finite/);
    await sim.step();
    expect(sim.field("u").at(0.4, 0.5)).toBeCloseTo(2, 0);
    expect(sim.field("u").at(0.7, 0.8)).toBeCloseTo(1, 0);
    expect(sim.value(centre)).toBeCloseTo(-0.5, 2);
  });

  test("starts from a function, and resolves a wall's value that the start does not meet", async () => {
    const text = { equations: "u_t + u_x = 0", initial: { u: () => 0 }, boundary: { left: "u = 1" } };
    const sim = await ran(line(4), text, { adapt: true }, 0.4);
    expect(sim.field("u").integral()).toBeCloseTo(0.4, 4);
  });

  test("keeps the cells that it was given", async () => {
    const mesh = square(2).refine({ where: "x < 0.3", times: 3 });
    const sim = await ran(mesh, exactly("u_t + u_x = 0", "x - t"), { dt: 0.1, adapt: true }, 0.2);
    expect(sim.mesh.cellCount).toBe(mesh.cellCount);
  });

  test("keeps to its limits, and says so", async () => {
    const few = await ran(square(4), spot, { dt: 0.1, adapt: { tolerance: 1e-5, mostCells: 300 } }, 0.2);
    expect(Math.max(...few.indicators.column("cells"))).toBeLessThan(330);
    expect(String(few)).toMatch(/in 2 steps.*kept the mesh from meeting its tolerance/);
    const text = exactly("u_t + u_x = 0", "x - t < 0.3");
    const { x } = (await ran(line(8), text, { adapt: { tolerance: 1e-4, smallest: 0.01 } }, 0.2)).field(
      "u",
    ).coordinates;
    expect(Math.min(...x.slice(1).map((end, k) => end - x[k]))).toBe(1 / 64);
  });

  test("goes on after an interrupt as if there had been none", async () => {
    const [whole, broken] = [0, 1].map(() => started(line(8), bell(1e-4), { dt: 5e-3, adapt: true }));
    const controller = new AbortController();
    setHost({ signal: controller.signal, showProgress() {} });
    try {
      const running = broken.run({ until: 0.1 });
      controller.abort();
      await expect(running).rejects.toThrow(/can go on/);
    } finally {
      setHost(undefined);
    }
    expect(broken.t).toBeLessThan(0.1);
    for (const sim of [whole, broken]) await sim.run({ until: 0.1 });
    expect(broken.field("u").values).toEqual(whole.field("u").values);
  });
});

describe("refusals", () => {
  test.each([
    ["u_t + u*u_x = 0", /drift that depends on u/],
    ["u_t + u_x = div(u*grad(u))", /diffusivity that depends on u/],
    ["u_t + (x < 0.5)*u_x = 0", /drift that jumps/],
    ["u_t + u_x = mean(u)", /an integral/],
    ["u_t + u_x = dirac(x - 0.5)", /point source/],
    ["(1 + x)*u_t + u_x = 0", /factor varies/],
    [["u_t + u_x = v", "0 = v - u"], /more than one/],
    ["u_t + div([u]) = u_xx", /pile the drift up against right[^]*dn\(u\) = 0/],
  ])("%s", async (equations, message) => {
    const run = ran(line(4), { equations, initial: { u: 1 } }, { dt: 0.1 }, 0.1);
    for (const part of [message, /\^/, /crankNicolson\(\) can/]) await expect(run).rejects.toThrow(part);
  });

  test("what cannot be stepped", async () => {
    for (const [equations, message] of [
      ["u_t + u_x = -u_xx", /diffusivity is negative/],
      ["u_t + sqrt(x - 0.5)*u_x = 0", /velocity is not finite/],
      ["u_t + u_x = log(u - 2)", /not finite/],
    ])
      await expect(ran(line(4), { equations, initial: { u: 1 } }, {}, 0.1)).rejects.toThrow(message);
  });

  test("other schemes, meshes and options", async () => {
    const text = { equations: "u_t + u_x = 0", initial: { u: 1 } };
    const adapt = true;
    for (const space of [
      finiteElement({ degree: 2 }),
      finiteElement({ mass: "lumped" }),
      discontinuousGalerkin(),
    ])
      expect(() => started(line(4), text, {}, { space })).toThrow(/plain finiteElement/);
    expect(() => started(grid({ x: [0, 1], y: [0, 1] }, { cells: 2 }), text, { adapt })).toThrow(
      /triangulate\(grid\)/,
    );
    expect(() => started(line(4), text, { others: crankNicolson() })).toThrow(/Leave out others/);
    expect(() => started(line(4), text, { adapt }, { rejectWhen: "min(u) < 0" })).toThrow(/stopWhen/);
    expect(() => started(line(4), { ...text, parameters: { a: () => 1 } }, { adapt })).toThrow(
      /a is a field/,
    );
    await expect(ran(line(4), text, { adapt }, 1, { space: undefined })).rejects.toThrow(
      /adapt only .*finiteElement/,
    );
    const time = splitting([{ terms: "drift", time: characteristics({ adapt }) }, { time: crankNicolson() }]);
    const split = ran(line(4), { ...text, equations: "u_t + u_x = u" }, {}, 1, { time });
    await expect(split).rejects.toThrow(/whole time scheme/);
    await expect(ran(line(4), text, { adapt: { capped: false } }, 1)).rejects.toThrow(
      /diffusivity, which is zero/,
    );
    expect(() => crankNicolson({ adapt })).toThrow(/only characteristics\(\)/);
    await expect(solve(line(4), pde({ equations: "u = 1" }), { adapt })).rejects.toThrow(
      /only characteristics\(\)/,
    );
    expect(() => characteristics({ adapt: { smalest: 1 } })).toThrow(/"smallest"/);
    expect(() => characteristics({ dt: 1, firstDt: 1 })).toThrow(/fixed dt/);
    expect(() => simulate(line(4), pde(text)).indicators).toThrow(/Only characteristics/);
  });
});
