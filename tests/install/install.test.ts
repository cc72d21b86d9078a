// The package as users get it, outside the checkout. The git install takes the last commit.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, it } from "vitest";
import { cellWith, hasChromium, kernelIs, openPage, runCommand } from "../support/browser";
import { startLab } from "../support/lab";
import { isInstalled, runProgram, scratchFolder } from "../support/process";

const PYTHON = "/usr/bin/python3";
const scratch = scratchFolder();
const MAIN_JOB = `import { grid, pde, plot, simulate } from "pdebook";
const model = pde({ equations: ["n_t = laplace(n) - div(n*grad(c))", "c_t = laplace(c) - c + n"], initial: { n: "2*x", c: 0 } });
const sim = simulate(grid({ x: [0, 1], y: [0, 1] }, { cells: 16 }), model, { threads: 2 });
await sim.run({ until: 0.05 });
`;

async function succeed(cwd, program, ...args) {
  const { code, stdout, stderr } = await runProgram(program, args, {
    cwd,
    env: { ...process.env, JUPYTER_DATA_DIR: join(cwd, "data") },
  });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

const SOURCES = {
  tarball: async () =>
    join(
      scratch,
      (await succeed(".", "npm", "pack", "--silent", "--pack-destination", scratch))
        .trim()
        .split("\n")
        .at(-1),
    ),
  git: async () => `git+${pathToFileURL(resolve("."))}`,
};

describe.each(Object.keys(SOURCES))("installed from a %s", (source) => {
  const cwd = join(scratch, source);
  const write = (name, text) => writeFileSync(join(cwd, name), text);
  beforeAll(async () => {
    mkdirSync(cwd);
    write("package.json", '{ "type": "module", "private": true }');
    await succeed(
      cwd,
      "npm",
      "install",
      "--no-audit",
      "--no-fund",
      "--prefer-offline",
      await SOURCES[source](),
    );
  });

  it("brings the front end's notices, and none of its build tools", () => {
    expect(readFileSync(join(cwd, "node_modules/pdebook/dist/lab/THIRD-PARTY-NOTICES.txt"), "utf8")).toMatch(
      /@jupyterlab\/notebook [^]*BSD/,
    );
    expect(
      readdirSync(join(cwd, "node_modules")).filter((name) =>
        /esbuild|jupyterlab|vitest|danfo|tensorflow/.test(name),
      ),
    ).toEqual([]);
  });

  it("runs a plain script, which loads no kernel code and ends by itself", async () => {
    write(
      "job.js",
      `${MAIN_JOB} await plot(sim).save("job.png");
      const loaded = Object.keys((await import("node:module")).createRequire(import.meta.url).cache);
      console.log(sim.value("integral(n)").toFixed(9), loaded.filter((path) => /zeromq|tslab|typescript/.test(path)).length);`,
    );
    expect([await succeed(cwd, process.execPath, "job.js"), existsSync(join(cwd, "job.png"))]).toEqual([
      "1.000000000 0\n",
      true,
    ]);
  });

  it("has types", async () => {
    write(
      "typed.ts",
      `${MAIN_JOB} const mass: number = sim.field("n").integral();\nconst frame = () => plot(sim.recording.history.toDataFrame().head(2));\n// @ts-expect-error\nplot(sim, { titel: mass });`,
    );
    await succeed(
      cwd,
      process.execPath,
      "node_modules/typescript/bin/tsc",
      "--noEmit",
      "--strict",
      "--module",
      "nodenext",
      "typed.ts",
    );
  });

  it("says how to get danfo, and gives a DataFrame once that advice is followed", async () => {
    // A project of its own, so that the other tests stay without danfo.
    const project = join(cwd, "frames");
    mkdirSync(project);
    write("frames/package.json", '{ "type": "module", "private": true }');
    write(
      "frames/frame.js",
      `import { tabulate } from "pdebook";
      try { console.log(tabulate({ a: [1e-50, 3e-50] }).toDataFrame().column("a").max()); }
      catch (error) { console.log(error.message); }`,
    );
    const advice = await succeed(project, process.execPath, "frame.js");
    const commands = [...advice.matchAll(/^ {2}npm (.*)$/gm)].map(([, words]) => words.split(" "));
    expect(commands).toHaveLength(2);
    if (source !== "tarball") return;
    for (const words of commands) await succeed(project, "npm", ...words, "--no-audit", "--prefer-offline");
    expect(await succeed(project, process.execPath, "frame.js")).toBe("3e-50\n");
  });

  it.skipIf(!hasChromium)("runs an editable copy of the tour under npx pdebook lab", async () => {
    await succeed(cwd, "npx", "pdebook", "examples", "mine");
    const [lab, { browser, page, errors }] = await Promise.all([
      startLab("mine", join(cwd, "data"), { command: ["npx", "pdebook"], cwd }),
      openPage(),
    ]);
    try {
      await page.goto(lab.address);
      await kernelIs(page, "idle");
      await runCommand(page, "notebook:clear-all-cell-outputs");
      await runCommand(page, "notebook:run-all-cells");
      await (await cellWith(page, "const doomed")).locator("canvas").waitFor();
      expect(errors).toEqual([]);
    } finally {
      await Promise.all([browser.close(), lab.stop()]);
    }
  });

  it.skipIf(!isInstalled(PYTHON, ["-c", "import nbconvert"]))(
    "shows a plot in a stock tslab kernel",
    async () => {
      mkdirSync(join(cwd, "data/kernels/tslab"), { recursive: true });
      const argv = [
        process.execPath,
        join(cwd, "node_modules/tslab/bin/tslab"),
        "kernel",
        "--config-path",
        "{connection_file}",
      ];
      write(
        "data/kernels/tslab/kernel.json",
        JSON.stringify({ argv, display_name: "tslab", language: "typescript" }),
      );
      const cell = {
        cell_type: "code",
        metadata: {},
        outputs: [],
        execution_count: null,
        source: `${MAIN_JOB} await plot(sim).show();`,
      };
      write(
        "stock.ipynb",
        JSON.stringify({
          nbformat: 4,
          nbformat_minor: 4,
          metadata: { kernelspec: { name: "tslab", display_name: "tslab" } },
          cells: [cell],
        }),
      );
      const { cells } = JSON.parse(
        await succeed(
          cwd,
          PYTHON,
          "-m",
          "nbconvert",
          "--to",
          "notebook",
          "--execute",
          "--stdout",
          "stock.ipynb",
        ),
      );
      expect(cells[0].outputs.map(({ data, text }) => text ?? Object.keys(data).join())).toEqual([
        "image/png",
      ]);
    },
  );
});
