// What elements add to the shared contract: unstructured meshes, regions, membranes and point sources.
import { Basis } from "#lib/space/elements/basis";
import { cellRule } from "#lib/space/elements/quadrature";
import {
  adi,
  backwardEuler,
  bdf,
  convergence,
  crankNicolson,
  difference,
  discontinuousGalerkin,
  disk,
  exponential,
  finiteDifference,
  finiteElement,
  finiteVolume,
  forwardEuler,
  grid,
  imex,
  pde,
  plot,
  rectangle,
  rk4,
  rkc,
  simulate,
  solve,
  spectral,
  splitting,
  triangulate,
} from "pdebook";
import { describe, expect, it } from "vitest";
import { expectOrder, gap, seeded } from "../../support/numerics";

const UNIT = [0, 1];
const square = (cells, options = {}) => triangulate(grid({ x: UNIT, y: UNIT }, { cells }), options);
const [P1, P2] = [1, 2].map((degree) => finiteElement({ degree }));
const [D1, D2, D3] = [1, 2, 3].map((degree) => discontinuousGalerkin({ degree }));
const LUMPED = finiteElement({ mass: "lumped" });
const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));

describe.each([
  ["interval", 1],
  ["triangle", 2],
  ["quadrilateral", 2],
  ["tetrahedron", 3],
])("the unit %s", (shape, dimension) => {
  it("has rules that are exact to their degree", () => {
    const random = seeded(dimension);
    for (let degree = 1; degree <= 10; degree++) {
      const powers = new Array(dimension).fill(0);
      for (let k = 0; k < degree; k++) powers[Math.floor(random() * dimension)]++;
      const exact =
        shape === "quadrilateral"
          ? 1 / (powers[0] + 1) / (powers[1] + 1)
          : powers.reduce((product, power) => product * factorial(power), 1) / factorial(degree + dimension);
      const { points, weights } = cellRule(shape, degree);
      const sum = points.reduce(
        (total, point, q) => total + point.reduce((term, x, k) => term * x ** powers[k], weights[q]),
        0,
      );
      expect(sum / exact).toBeCloseTo(1, 13);
    }
  });

  it.each([1, 2, 3])("has polynomials of degree %i that are 1 at their own node only", (degree) => {
    const basis = new Basis(shape, degree);
    basis.nodes.forEach((node, i) =>
      expect(basis.at(node)).toEqual(basis.nodes.map((_, j) => Number(i === j))),
    );
  });
});

describe("orders on unstructured meshes", () => {
  const round = triangulate(disk([0, 0], 1), { size: 0.5 });
  const skewed = triangulate({
    vertices: [
      [0, 0],
      [1, 0],
      [2, 0.2],
      [0.1, 1],
      [0.8, 1.2],
      [2, 1.6],
    ],
    cells: [
      [0, 1, 4, 3],
      [1, 2, 5, 4],
    ],
  }).refine();
  const cube = triangulate(grid({ x: UNIT, y: UNIT, z: UNIT }, { cells: 2 }));

  it.each([
    ["a disk", 1, P1, round],
    ["a disk", 2, P2, round],
    ["a disk", 1, D1, round],
    ["a disk", 3, D3, round],
    ["skewed quadrilaterals", 1, LUMPED, skewed],
    ["skewed quadrilaterals", 2, P2, skewed],
    ["skewed quadrilaterals", 2, D2, skewed],
    ["tetrahedra", 2, P2, cube],
  ])("on %s at degree %i: %#", async (_, degree, space, mesh) => {
    const isSolid = mesh === cube;
    const model = pde({
      equations: "-div(K*grad(u)) + dx(u) + u^3 = 0",
      definitions: { K: isSolid ? "2 + x" : "[[2 + x, 0.5], [0.5, 1 + y^2]]" },
      boundary: { all: mesh === round ? "flux(u) = u" : "u = 0" },
    });
    const manufactured = { u: isSolid ? "sin(x + y + z)" : "sin(x + 0.7*y + 0.3)" };
    const study = await convergence(mesh, model, { space, manufactured, refinements: 1, norm: ["L2", "H1"] });
    expect(study.orders("u", "L2")[0]).toBeGreaterThan(degree + 0.8);
    expect(study.orders("u", "H1")[0]).toBeGreaterThan(degree - 0.2);
  });

  it("follows a circle at degree 2, and takes its polygon at degree 1", async () => {
    const polygon = triangulate(disk([0, 0], 1, { segments: 24 }));
    const model = pde({ equations: "-laplace(u) = 4", boundary: { all: "u = 0" } });
    const [straight, curved] = [await solve(polygon, model), await solve(polygon, model, { space: P2 })];
    expect(straight.value("integral(1)")).toBeCloseTo(12 * Math.sin(Math.PI / 12), 12);
    expect(curved.value("integral(1)")).toBeCloseTo(Math.PI, 4);
    expect(curved.field("u").at(Math.cos(1), Math.sin(1))).toBeCloseTo(0, 3);
    expect(() => curved.field("u").at(0.8, 0.8)).toThrow(/outside the mesh/);
  });

  it.each([P1, LUMPED, D1])("has its order in a ball: $description", async (space) => {
    const model = pde({ equations: "-laplace(u) = 20*r^2", boundary: { right: "u = 0" } });
    const errorAt = async (cells) =>
      (await solve(grid({ r: UNIT }, { cells, symmetry: "spherical" }), model, { space }))
        .field("u")
        .error("1 - r^4");
    await expectOrder(2, errorAt, 16);
  });
});

describe("time schemes", () => {
  const model = pde({
    equations: [
      "u_t = 0.1*laplace(u) - u*v + exact*v + cos(t)*(x^2 + y) - 0.2*sin(t)",
      "(1 + x)*v_t = -(1 + x)*v",
    ],
    // Quadratic elements hold this exactly, so all the error is that in time.
    definitions: { exact: "sin(t)*(x^2 + y)" },
    initial: { u: 0, v: 1 },
    boundary: { all: "u = exact", top: "flux(u) = -0.1*dn(exact)" },
  });
  const errorOf = async (time, space = P2) => {
    const sim = simulate(square(2), model, { space, time });
    await sim.run({ until: 0.4 });
    return sim.field("u").error("exact") + sim.field("v").error("exp(-t)");
  };

  it.each([
    ["rk4", 4, (dt) => rk4({ dt }), 16],
    ["backward Euler", 1, (dt) => backwardEuler({ dt, reactions: "lagged" }), 8],
    ["Crank-Nicolson", 2, (dt) => crankNicolson({ dt }), 8],
    ["IMEX", 2, (dt) => imex({ dt }), 8],
    ["RKC", 2, (dt) => rkc({ dt }), 16],
    ["an exponential integrator", 2, (dt) => exponential({ dt, order: 2 }), 8],
    [
      "Lie splitting",
      1,
      (dt) =>
        splitting([{ terms: "reaction", time: rk4({ dt }) }, { time: crankNicolson({ dt }) }], {
          dt,
          method: "lie",
        }),
      16,
    ],
  ])("%s keeps its order with a mass matrix and moving wall values", async (_, order, scheme, steps) => {
    await expectOrder(order, (count) => errorOf(scheme(0.4 / count)), steps);
  });

  it.each([P2, D2])("the default meets its tolerance: $description", async (space) => {
    expect(await errorOf(undefined, space)).toBeLessThan(1e-5);
  });

  it("takes a factor of the time derivative that depends on the field", async () => {
    const heat = pde({ equations: "(1 + u^2)*u_t = laplace(u) + 1", initial: { u: 0 } });
    const sim = simulate(square(2), heat, { time: bdf({ tolerance: 1e-9 }) });
    await sim.run({ until: 4 / 3 });
    expect(sim.field("u").error(1, "max")).toBeLessThan(1e-6);
  });

  it("keeps signs and mass with lumped masses", async () => {
    const spike = pde({ equations: "u_t = laplace(u)", initial: { u: "x == 0.5 and y == 0.5" } });
    const [lumped, consistent] = [LUMPED, P1].map((space) =>
      simulate(square(8), spike, { space, time: backwardEuler({ dt: 1e-4 }) }),
    );
    await Promise.all([lumped.step(), consistent.step()]);
    expect([lumped.field("u").min() >= 0, consistent.field("u").min() >= 0]).toEqual([true, false]);
    expect(64 * lumped.value("integral(u)")).toBeCloseTo(1, 12);
  });

  it("names the stability limit of an explicit step", async () => {
    const heat = pde({ equations: "u_t = u_xx", initial: { u: "random()" } });
    const sim = simulate(grid({ x: UNIT }, { cells: 10 }), heat, {
      space: P1,
      time: forwardEuler({ dt: 0.003 }),
    });
    // With a consistent mass it is h²/6.
    await expect(sim.run({ until: 1 })).rejects.toThrow(/stability limit, estimated at 0\.0016[67]/);
  });
});

describe("drift", () => {
  const layer = pde({ equations: "u_x = 0.005*u_xx", boundary: { left: "u = 0", right: "u = 1" } });
  const exact = "(exp(200*(x - 1)) - exp(-200))/(1 - exp(-200))";

  it("is exact at the nodes of a line with streamline stabilisation, and wiggles without", async () => {
    const solved = async (drift) =>
      (await solve(grid({ x: UNIT }, { cells: 10 }), layer, { space: finiteElement({ drift }) })).field("u");
    expect((await solved("streamline")).error(exact, "max")).toBeLessThan(1e-12);
    expect((await solved("central")).min()).toBeLessThan(-0.5);
  });

  it.each(["dot(b, grad(u))", "div(b*u)"])("enters where it flows in and leaves freely: %s", async (term) => {
    const model = pde({
      equations: `${term} = 0`,
      definitions: { b: "[1, 0.5]" },
      boundary: { all: "u = sin(3*(y - x/2))" },
    });
    const wrongOutlet = model.with({ boundary: { right: "u = 7", top: "u = -7" } });
    const errorAt = async (cells) =>
      (await solve(square(cells), wrongOutlet, { space: D2 })).field("u").error("sin(3*(y - x/2))");
    await expectOrder(3, errorAt, 4);
  });
});

describe("regions and membranes", () => {
  const halves = square(4, { regions: { west: "x < 0.5", east: "x > 0.5" } });
  const ends = { left: "u = 0", right: "u = 1" };

  it.each([
    [P1, "west ? 1 : 3"],
    [D1, "west + 3*east"],
    [D1, "x < 0.5 ? 1 : 3"],
  ])("keep the flux continuous where a coefficient jumps: %#", async (space, k) => {
    const solution = await solve(
      halves,
      pde({ equations: "div(k*grad(u)) = 0", definitions: { k }, boundary: ends }),
      { space },
    );
    expect(solution.field("u").error("west ? 1.5*x : 0.5 + 0.5*x", "H1")).toBeLessThan(1e-9);
    expect([
      solution.value("integral(flux(u), left)"),
      solution.value("integral(flux(u).east, west_east)"),
    ]).toEqual([expect.closeTo(1.5, 9), expect.closeTo(1.5, 9)]);
    expect([
      solution.value("mean(u, west)"),
      solution.field("u").integral("east"),
      solution.field("u").mean("top"),
    ]).toEqual([0.375, 0.4375, 0.625].map((value) => expect.closeTo(value, 9)));
  });

  it.each([
    ["flux(u).west = 2*(u.west - u.east)", 2 / 3],
    ["flux(u).east = 2*(u.east - u.west)", 2 / 3],
    ["flux(u).east = 2*(u.east - u.west)^2", 1 / 2],
    ["flux(u) = 0", 0],
  ])("let a field jump by %s", async (law, slope) => {
    const model = pde({
      equations: "laplace(u) = 0",
      initial: { u: "east" },
      boundary: { ...ends, west_east: law },
    });
    const u = (await solve(halves, model, { space: D1 })).field("u");
    expect([u.within("west").at(0.5, 0.3), u.within("east").at(0.5, 0.3)]).toEqual([
      expect.closeTo(slope / 2, 9),
      expect.closeTo(1 - slope / 2, 9),
    ]);
    expect(u.cut([0, 0.3], [1, 0.3]).crossings(0.5)).toEqual([expect.closeTo(0.5, 2)]);
  });

  it("pass mass through a round membrane without loss, at the rate of its law", async () => {
    const cell = triangulate(disk([0, 0], 2), {
      size: 0.8,
      regions: { core: disk([0, 0], 1, { name: "skin", segments: 16 }) },
    });
    const model = pde({
      equations: "u_t = 1e4*laplace(u)",
      initial: { u: "core" },
      boundary: { skin: "flux(u).core = 0.3*(u.core - u.rest)" },
    });
    const sim = simulate(cell, model, { space: D2, time: crankNicolson({ dt: 0.02 }) });
    const mass = sim.value("integral(u)");
    await sim.run({ until: 1 });
    expect(sim.value("integral(u)") / mass).toBeCloseTo(1, 7);
    expect(sim.value("mean(u, core)")).toBeCloseTo(0.25 + 0.75 * Math.exp(-0.8), 3);
  });

  it("are drawn with their jumps, and holes are left blank", async () => {
    const mesh = triangulate(difference(rectangle([0, 2], UNIT), disk([0.5, 0.5], 0.25)), {
      size: 0.3,
      regions: { east: rectangle([1, 2], UNIT) },
    });
    const sim = simulate(mesh, pde({ equations: "u_t = 0", initial: { u: "east" } }), { space: D1 });
    const { values, columns, rows } = plot(sim.field("u")).panels[0].layers[0].raster;
    const middle = [...values.subarray((rows / 2) * columns, (rows / 2 + 1) * columns)];
    expect([...new Set(middle.map((value) => Math.round(1e6 * value) / 1e6 + 0))]).toEqual([0, NaN, 1]);
    expect(JSON.stringify(await plot(mesh).toVegaLite())).toMatch(/"east".*"hole"/s);
  });
});

describe.each([finiteVolume(), finiteDifference(), P1, D1])("places in text, under $description", (space) => {
  const mesh = grid({ x: UNIT, y: [0, 2] }, { cells: 16 });

  it("a point source gives its strength, and all of that leaves through the walls", async () => {
    const model = pde({
      equations: "-laplace(u) = 3*dirac(x - a, 2*y - 1.3)",
      parameters: { a: 0.37 },
      boundary: { left: "u = 0" },
    });
    const solution = await solve(mesh, model, { space });
    // Averaged along y it is a Green's function of a line.
    expect(solution.value("integral(u, right)")).toBeCloseTo(1.5 * 0.37, 8);
    expect(solution.field("u").integral("right")).toBeCloseTo(1.5 * 0.37, 8);
    expect(solution.value("integral(flux(u), left)")).toBeCloseTo(1.5, 3);
  });

  it("a tank gains what a wall lets out", async () => {
    const model = pde({
      equations: ["u_t = laplace(u)", "m_t = integral(flux(u), top)"],
      fields: { m: "uniform" },
      initial: { u: "1 + x", m: 0 },
      boundary: { top: "flux(u) = 2*(u - m)" },
    });
    const sim = simulate(mesh, model, { space, time: backwardEuler({ dt: 2 }) });
    await sim.run({ until: 40 });
    expect([sim.value("m + integral(u)"), sim.value("m")]).toEqual([
      expect.closeTo(3, 8),
      expect.closeTo(1, 6),
    ]);
  });
});

describe("steady problems", () => {
  it("take the outflow through a prescribed wall to the second order", async () => {
    const model = pde({ equations: "-laplace(u) = 2*sin(x + y)", boundary: { all: "u = sin(x + y)" } });
    await expectOrder(
      2,
      async (cells) =>
        Math.abs((await solve(square(cells), model)).value("integral(flux(u), left)") - Math.sin(1)),
      8,
    );
  });

  it.each([P2, D2])("with no level come out with mean zero, or are refused: $description", async (space) => {
    const model = pde({
      equations: "-laplace(u) = s",
      parameters: { s: -2 },
      boundary: { right: "dn(u) = 2" },
    });
    expect((await solve(square(3), model, { space })).field("u").error("x^2 - 1/3")).toBeLessThan(1e-9);
    await expect(solve(square(30), model.with({ parameters: { s: 1 } }), { space })).rejects.toThrow(
      /allow no solution/,
    );
  });

  it("give the same bits on any number of threads", async () => {
    const model = pde({ equations: "-div((1 + u^2)*grad(u)) = 9 + integral(u)", boundary: { all: "u = x" } });
    const [one, three] = [
      await solve(square(40), model, { threads: 1 }),
      await solve(square(40), model, { threads: 3 }),
    ];
    expect(gap(one.field("u").values, three.field("u").values)).toBe(0);
  });
});

describe("refusals", () => {
  const mesh = square(2, { regions: { west: "x < 0.5", east: "x > 0.5" } });
  const start = (changes, options) => () =>
    simulate(mesh, pde({ equations: "u_t = laplace(u)", initial: { u: 0 }, ...changes }), options);

  it.each([
    [{}, { space: finiteVolume() }, /needs a grid.*finiteElement/],
    [{ equations: "u_t = -laplace(laplace(u))" }, {}, /up to the second.*\^/s],
    [{ equations: "u_t = (1 + west)*laplace(u)" }, {}, /factor that jumps/],
    [{ equations: "u_t = norm(grad(u))*laplace(u)" }, {}, /beside no other derivative/],
    [{ equations: "u_t = dirac(x - 0.5)" }, {}, /fixes x and y/],
    [{ equations: "u_t = u.west" }, {}, /only on a boundary/],
    [{ equations: "u_t = integral(u, wets)" }, {}, /Did you mean "west"/],
    [{ equations: "u_t + u_x = 0", boundary: { left: "dn(u) = 1" } }, {}, /Nothing diffuses/],
    [{ boundary: { west_east: "flux(u).west = u.west - u.east" } }, {}, /discontinuousGalerkin/],
    [
      { boundary: { west_east: "flux(u) = u.west - u.east" } },
      { space: D1 },
      /say from which of west or east/,
    ],
    [{ boundary: { west_east: "u.west = 2*u.east" } }, { space: D1 }, /gives the flux through it/],
    [{ boundary: { left: "flux(u) = u.west" } }, { space: D1 }, /only one side/],
  ])("%j", (changes, options, message) => expect(start(changes, options)).toThrow(message));

  it("of what needs grid lines or second derivatives", async () => {
    await expect(start({}, { time: adi({ dt: 0.1 }) })().step()).rejects.toThrow(/needs grid lines/);
    expect(() => start({})().field("laplace(u)")).toThrow(/only first derivatives/);
    const source = pde({ equations: "u_t = dirac(x - 0.5)", initial: { u: 0 } });
    expect(() => simulate(grid({ x: UNIT }), source, { space: spectral() })).toThrow(/no point sources/);
  });
});

it("a source that nothing lets out is named as the cause", async () => {
  const round = triangulate(disk([0, 0], 1), { size: 0.3 });
  await expect(solve(round, pde({ equations: "laplace(u) = 1" }))).rejects.toThrow(/allow no solution for u/);
});
