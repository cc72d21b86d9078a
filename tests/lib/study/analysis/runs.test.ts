import { bdf, conservation, finiteDifference, forwardEuler, pde, plot, rk4, workPrecision } from "pdebook";
import { describe, expect, it } from "vitest";
import { a, advection, D, h, heat, own, ring } from "./schemes";

const sine = { initial: { u: "sin(2*pi*x)" } };

describe("workPrecision", () => {
  it("measures the error in time and the work, and keeps a run that fails", async () => {
    const until = 0.2;
    const table = await workPrecision(ring, heat.with({ initial: { u: "sin(2*pi*x)" } }), {
      until,
      space: finiteDifference(),
      dt: [0.002, 0.001],
      schemes: {
        Euler: (dt) => forwardEuler({ dt }),
        RK4: (dt) => rk4({ dt }),
        BDF: { time: bdf(), tolerance: [1e-3, 1e-7] },
        bold: { time: (dt) => forwardEuler({ dt }), dt: [0.004, 0.002] },
      },
    });
    const rate = (4 * D * Math.sin(Math.PI * h) ** 2) / h ** 2;
    const miss = (dt) =>
      Math.abs((1 - rate * dt) ** Math.round(until / dt) - Math.exp(-rate * until)) / Math.SQRT2;
    [0.002, 0.001].forEach((dt, k) => expect(table.errors("Euler")[k] / miss(dt)).toBeCloseTo(1, 5));
    expect(Math.log2(table.errors("RK4")[0] / table.errors("RK4")[1])).toBeCloseTo(4, 0);
    expect(table.errors("BDF")[1]).toBeLessThan(table.errors("BDF")[0] / 100);
    expect([table.evaluations("Euler"), table.evaluations("RK4")]).toEqual([[100, 200], [400, 800]]); // prettier-ignore
    expect(table.errors("bold")[0]).toBeNaN();
    expect(table.column("failure")[6]).toMatch(/unstable/);
    expect(String(plot(table))).toMatch(/Error against evaluations/);
  });

  it("refines own schemes against an exact solution, and asks for one", async () => {
    const schemes = { upwind: (dt) => own("upwind", dt).time, second: (dt) => own("laxWendroff", dt).time };
    const options = { until: 0.1, cells: [40, 80], dt: (h) => h / 4, schemes };
    await expect(workPrecision(ring, advection.with(sine), options)).rejects.toThrow(/Give it, as in exact/);
    const exact = { u: "sin(2*pi*(x - a*t))" };
    const table = await workPrecision(ring, advection.with(sine), { ...options, exact });
    const orders = Object.keys(schemes).map((name) =>
      Math.log2(table.errors(name)[0] / table.errors(name)[1]),
    );
    orders.forEach((order, k) => expect(order).toBeCloseTo(k + 1, 1));
  });
});

describe("conservation", () => {
  const [c, dt] = [0.4, (0.4 * h) / a];

  it("sees Lax-Wendroff keep mass, and undershoot in its first step", async () => {
    const box = advection.with({ initial: { u: "abs(x - 0.5) < 0.22" } });
    const report = await conservation(ring, box, { ...own("laxWendroff", dt), until: 10 * dt });
    expect(report.rows[0]).toMatchObject({ conserved: true, positive: false, negativeAt: dt });
    expect(report.history.column("min(u)")[1]).toBeCloseTo((-c * (1 - c)) / 2, 12);
    expect(report.lowest()).toBe(Math.min(...report.history.column("min(u)")));
    expect((await conservation(ring, box, { ...own("upwind", dt), until: 10 * dt })).rows[0].positive).toBe(
      true,
    );
  });

  it("measures the energy that upwinding loses, and is not alarmed by a mean of zero", async () => {
    const quantities = { energy: "integral(u^2)", level: "mean(u)" };
    const report = await conservation(ring, advection.with(sine), {
      ...own("upwind", dt),
      until: 10 * dt,
      quantities,
    });
    const kept = 1 - 2 * c * (1 - c) * (1 - Math.cos(2 * Math.PI * h));
    expect(report.drift("energy")).toBeCloseTo(1 - kept ** 10, 12);
    expect(report.column("conserved")).toEqual([true, false, true]);
  });

  it.each([
    [{ u: "max(u)" }, /another name/],
    [{ square: "u^2" }, /u\^2/],
    [{ square: 2 }, /quantities.square must be text/],
  ])("refuses the quantities %j", async (quantities, message) => {
    const decay = pde({ equations: "u_t = -u", ...sine });
    await expect(conservation(ring, decay, { until: 1, quantities })).rejects.toThrow(message);
  });
});
