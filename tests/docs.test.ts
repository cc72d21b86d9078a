import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { pdebook, scratchFolder } from "./support/process";

const cwd = scratchFolder();

const [scope, isWanted] = process.env.PDEBOOK_FULL
  ? ["manual", () => true]
  : ["README", (page) => page === "README.md"];

it(`runs every sample in the ${scope}`, async () => {
  const pages = [
    "README.md",
    ...readdirSync("docs")
      .filter((name) => name.endsWith(".md"))
      .map((name) => join("docs", name)),
  ];
  const samples = pages
    .filter(isWanted)
    .flatMap((page) =>
      [...readFileSync(page, "utf8").matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => code),
    );
  expect(samples.length).toBeGreaterThan(0);
  writeFileSync(join(cwd, "samples.ts"), samples.map((code) => `// %%\n${code}`).join(""));
  expect(await pdebook(["run", "samples.ts"], { cwd })).toMatchObject({ code: 0, stderr: "" });
});

it.each(
  readdirSync("notebooks", { recursive: true }).filter((name) => /^[^.]+(\.[\w-]+)?\.ipynb$/.test(name)),
)("keeps %s executed, sound and small", (name) => {
  const path = join("notebooks", name);
  const cells = JSON.parse(readFileSync(path, "utf8")).cells.filter((cell) => cell.cell_type === "code");
  const outputs = cells.flatMap((cell) => cell.outputs);
  expect(cells.filter((cell) => cell.execution_count === null)).toEqual([]);
  expect(
    outputs.filter(
      ({ output_type, data }) =>
        output_type === "error" || data?.["application/vnd.pdebook.check+json"]?.status === "failed",
    ),
  ).toEqual([]);
  expect(statSync(path).size).toBeLessThan(2e6);
});
