import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { bundleOf } from "#kernel/server/outputs";
import { check, convergence, fit, grid, pde, plot, simulate, tabulate } from "#lib/index";
import { runProgram, scratchFolder } from "../../support/process";

const danfo = createRequire(import.meta.url)("danfojs");
const scratch = scratchFolder();
const rod = grid({ x: [0, Math.PI] }, { cells: 16 });
const heat = pde({ equations: "u_t = D*u_xx", parameters: { D: 1 }, initial: { u: "cos(x)" } });

it("keeps every digit, and types columns by their values", () => {
  const columns = {
    small: Float64Array.of(1e-9, 2e-9, 1e-50),
    exact: [Math.PI, 2 ** 53, -Infinity],
    gaps: [undefined, 0.1, null],
    text: ["1", null, "b"],
    flag: [true, false, true],
  };
  const frame = tabulate(columns).toDataFrame();
  expect(frame).toBeInstanceOf(danfo.DataFrame);
  expect(frame.dtypes).toEqual(["float32", "float32", "float32", "string", "boolean"]);
  const back = tabulate(frame);
  expect(Object.fromEntries(back.columns.map((name) => [name, back.column(name)]))).toEqual({
    ...columns,
    small: [...columns.small],
    gaps: [NaN, 0.1, NaN],
  });
  expect(frame.column("small").tensor.arraySync()[0]).toBeCloseTo(1e-9, 15);
  expect(tabulate({ t: [] }).toDataFrame().shape).toEqual([0, 1]);
});

it("rounds where the manual says that it does, and nowhere else that it names", () => {
  const values = [0.1, 1e-50, 0.7];
  const frame = tabulate({ a: values, group: [1, 2, 1] }).toDataFrame();
  const first = (result) => result.column("a").values;
  expect(first(frame.mul(1))).toEqual(values.map(Math.fround));
  expect(frame.column("a").mul(1).values).toEqual(values);
  expect(first(frame.sortValues("a"))).toEqual([1e-50, 0.1, 0.7]);
  expect(first(frame.query(frame.column("a").gt(0)))).toEqual(values);
  expect(frame.groupby(["group"]).col(["a"]).mean().column("a_mean").values).toEqual([
    (0.1 + 0.7) / 2,
    1e-50,
  ]);
  expect(first(frame.describe())[3]).toBe(1e-50);
});

it("renames a column that would break danfo, and says so", () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  const frame = tabulate({ shape: [1, 2], shape_: [3, 4], values: [5, 6] }).toDataFrame();
  expect([frame.columns, frame.head(1).values]).toEqual([["shape__", "shape_", "values_"], [[1, 3, 5]]]);
  expect(warn).toHaveBeenCalledTimes(2);
  warn.mockRestore();
});

it("comes from monitors, studies, checks and fits, and goes into plot and fit", async () => {
  const { monitors } = await simulate(rod, heat).run({ until: 1, monitor: { "max(u)": "max(u)" } });
  const frame = monitors.toDataFrame();
  expect(await plot(frame).toVegaLite()).toEqual(await plot(monitors).toVegaLite());
  const found = await fit(rod, heat, { parameters: { D: 0.6 }, data: frame.tail(3) });
  expect(found.parameters.D).toBeCloseTo(1, 3);
  expect(found.toDataFrame().values).toEqual([["D", found.parameters.D, found.errors.D]]);

  const study = await convergence(rod, heat, { cells: [8, 16], until: 0.1, exact: { u: "exp(-t)*cos(x)" } });
  expect(study.toDataFrame().column("u L2 order").values).toEqual([NaN, ...study.orders()]);
  const verdict = check({ paper: "p", id: "i", claim: "c", tests: [{ what: "w", computed: 1, above: 2 }] });
  expect(verdict.toDataFrame().values).toEqual([["w", "above 2", "1", "NO"]]);
});

it("shows a frame or a series in a cell as a table with its index", async () => {
  const frame = new danfo.DataFrame({ "<a>": [1, 3] });
  expect((await bundleOf(frame.describe()))["text/html"]).toMatch(/&#60;a&#62;.*<td>mean<\/td><td>2<\/td>/);
  expect((await bundleOf(frame.column("<a>")))["text/plain"]).toBe("   <a>\n0    1\n1    3");
});

it("says how to get danfo where it is missing", async () => {
  mkdirSync(join(scratch, "simulation"));
  for (const file of ["common", "simulation/data-frame.js"])
    cpSync(join("dist/lib", file), join(scratch, file), { recursive: true });
  writeFileSync(join(scratch, "package.json"), '{ "type": "module" }');
  const script = '(await import("./simulation/data-frame.js")).frameOfColumns(new Map())';
  const { stderr } = await runProgram(process.execPath, ["--input-type=module", "-e", script], {
    cwd: scratch,
    env: { ...process.env, NODE_PATH: "" },
  });
  expect(stderr).toMatch(/InputError: .*danfojs[^]*overrides.xlsx=0.18.5\n {2}npm install danfojs/);
});
