// The kernel under Jupyter's own tools, from Debian's packages.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { isInstalled, pdebook, runProgram, scratchFolder } from "../support/process";

const PYTHON = "/usr/bin/python3";
const folder = scratchFolder();
const env = { ...process.env, JUPYTER_DATA_DIR: folder };

describe.skipIf(!isInstalled(PYTHON, ["-c", "import jupyter_kernel_test, nbconvert"]))("Jupyter", () => {
  beforeAll(async () => expect((await pdebook(["install"], { env })).code).toBe(0));

  it("passes jupyter_kernel_test", async () => {
    const { code, stderr } = await runProgram(PYTHON, [resolve("tests/kernel/conformance.py"), "-v"], {
      env,
    });
    expect(code, stderr).toBe(0);
    expect(stderr.match(/\.\.\. ok$/gm).length).toBeGreaterThanOrEqual(9);
  });

  if (process.env.PDEBOOK_FULL)
    it("runs the tour under nbconvert, with its pictures", async () => {
      const output = join(folder, "tour.ipynb");
      const { code, stderr } = await runProgram(
        PYTHON,
        ["-m", "nbconvert", "--to", "notebook", "--execute", "notebooks/start.ipynb", "--output", output],
        { env },
      );
      expect(code, stderr).toBe(0);
      expect(stderr).not.toMatch(/invalid|warning/i);
      const shown = JSON.parse(readFileSync(output, "utf8")).cells.flatMap(({ outputs = [] }) =>
        outputs.flatMap(({ data = {} }) => Object.keys(data)),
      );
      expect(shown).toEqual(
        expect.arrayContaining(["image/png", "application/vnd.vegalite.v5+json", "text/latex", "text/html"]),
      );
    });
});
