import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createNotebook, formatNotebook, parseNotebook } from "#kernel/notebook/notebook";
import { formatScript, parseScript } from "#kernel/notebook/script";
import { seeded } from "../support/numerics";
import { pdebook, scratchFolder } from "../support/process";

const cwd = scratchFolder();
const write = (name, text) => writeFileSync(join(cwd, name), text);
const read = (name) => readFileSync(join(cwd, name), "utf8");
const SCRIPT = '// %% [markdown]\n// # Héat\n//\n// Text.\n\n// %% {"tags":["a"]}\nconst a = 1;\n\na + 1\n';

describe("convert", () => {
  it("goes from script to notebook and back unchanged, and replaces no file unasked", async () => {
    write("a.ts", SCRIPT);
    expect((await pdebook(["convert", "a.ts"], { cwd })).code).toBe(0);
    expect(JSON.parse(read("a.ipynb")).cells.map(({ source }) => source.join(""))).toEqual([
      "# Héat\n\nText.",
      "const a = 1;\n\na + 1",
    ]);
    expect((await pdebook(["convert", "a.ipynb"], { cwd })).stderr).toMatch(/a\.ts exists. Add --force/);
    await pdebook(["convert", "a.ipynb", "--output", "b.ts"], { cwd });
    expect(read("b.ts")).toBe(SCRIPT);
  });

  it.each([
    ["a byte-order mark and CRLF", Buffer.from(`\ufeff${SCRIPT.replaceAll("\n", "\r\n")}`)],
    ["UTF-16", Buffer.from(`\ufeff${SCRIPT}`, "utf16le")],
  ])("reads %s", async (_, bytes) => {
    write("saved.ts", bytes);
    await pdebook(["convert", "saved.ts", "clean.ts", "--force"], { cwd });
    expect(read("clean.ts")).toBe(SCRIPT);
  });

  it("keeps any cells, even those that look like markers", () => {
    const random = seeded(2);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const lines = ["// %%", "%% [raw]", "/// %% x", "//%%", "", "  indented", "// note", "/ %%", "a"];
    const cells = Array.from({ length: 300 }, () => ({
      cell_type: pick(["code", "markdown", "raw"]),
      metadata: {},
      source: ["x", pick(lines), pick(lines), "y"].join("\n"),
    }));
    const notebook = createNotebook(cells);
    expect(parseScript(formatScript(notebook), "s")).toEqual(notebook);
    expect(parseNotebook(formatNotebook(notebook), "n")).toEqual(notebook);
  });
});

describe("run", () => {
  it("stops at a failing cell with its line, and still writes what came before", async () => {
    write(
      "fails.ts",
      '// %%\nconsole.log("first")\n// %% {"tags":["raises-exception"]}\nthrow 1\n// %%\n1;\nthrow new Error("no")\n// %%\n3',
    );
    const { code, stderr } = await pdebook(["run", "fails.ts", "--output", "fails.ipynb"], { cwd });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/In cell 3: Error: no\nIn \[3\], line 2/)]);
    expect(JSON.parse(read("fails.ipynb")).cells.map(({ outputs }) => outputs[0]?.output_type)).toEqual([
      "stream",
      "error",
      "error",
      undefined,
    ]);
  });

  if (process.env.PDEBOOK_FULL)
    it("reports a kernel that dies", async () => {
      write("dies.ts", "process.exit(3)");
      expect(await pdebook(["run", "dies.ts"], { cwd })).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/kernel died.*code 3/),
      });
    });
});

it("examples makes a copy, and keeps what the user has changed", async () => {
  await pdebook(["examples", "mine"], { cwd });
  write("mine/start.ipynb", "changed");
  expect((await pdebook(["examples", "mine"], { cwd })).code).toBe(0);
  expect([read("mine/start.ipynb"), existsSync(join(cwd, "mine/papers/chiu-yu.ipynb"))]).toEqual([
    "changed",
    true,
  ]);
});

it("examples leaves out the solutions unless they are asked for", async () => {
  const hasSolutions = () => existsSync(join(cwd, "class/solutions/01-differences.ts"));
  await pdebook(["examples", "class"], { cwd });
  expect([existsSync(join(cwd, "class/course/01-differences.ipynb")), hasSolutions()]).toEqual([true, false]);
  await pdebook(["examples", "class", "--solutions"], { cwd });
  expect(hasSolutions()).toBe(true);
});

describe("run --solutions", () => {
  const answer = (id, code) => `// %% {"answer": "${id}"}\n${code}\n`;
  const checks = `// %% {"jupyter": {"source_hidden": true}}
const [a, b] = ["a", "b"].map((id) => exercise(id, (x: number, { need }) => need(x === 4711, "No.")));\n`;
  const run = (solutions, output) => {
    write("lesson.ts", checks + answer("a", "await a(undefined)") + answer("b", "await b(undefined)"));
    write("solved.ts", solutions);
    return pdebook(["run", "lesson.ts", "--solutions", "solved.ts", "--output", output], { cwd });
  };

  it.each([
    [answer("a", "1"), /no solution to b/],
    [answer("c", "1"), /solves c, but the notebook asks for a and b/],
    [answer("a", "1") + answer("b", "1"), /would replace lesson/],
  ])("refuses %j", async (solutions, message) =>
    expect(await run(solutions, "lesson.ts")).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    }),
  );

  if (process.env.PDEBOOK_FULL)
    it("fills in the answers, names a wrong one, and keeps folded checks off the page", async () => {
      const { code, stderr } = await run(
        answer("a", "await a(4710 + 1)") + answer("b", "await b(1)"),
        "s.html",
      );
      expect([code, stderr]).toEqual([1, "These solutions were not marked right: b.\n"]);
      expect(read("s.html")).toMatch(/Exercise a: right[^]*Exercise b: not yet/);
      expect(read("s.html")).not.toMatch(/4711|undefined/);
    });
});

it("reproduce fails when a check does", async () => {
  const check = (id, holds) =>
    `check({ paper: "p", id: "${id}", claim: "Claim.", tests: [{ what: "w", holds: ${holds} }] });`;
  write("paper.ts", check("fig-1", false) + check("fig-2", true));
  const { code, stdout } = await pdebook(["reproduce", "paper.ts"], { cwd });
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/fig-1 +failed[^]*fig-2 +reproduced[^]*1 reproduced.*1 failed/),
  ]);
});

it.each([
  [["rnu"], /Did you mean "run"/],
  [["run"], /A file is missing/],
  [["run", "absent.ipynb"], /no such file/],
  [["run", "a.ts", "--outptu", "x"], /Did you mean "--output"/],
  [["run", "a.ts", "--output", "no/x.ipynb"], /Cannot write no\/x\.ipynb/],
  [["convert", "cut.ipynb"], /not valid JSON/],
  [["convert", "latin.ts"], /line 2: this is not UTF-8/],
  [["reproduce", "chiu-yo"], /Did you mean "chiu-yu"/],
])("refuses %j", async (args, message) => {
  write("a.ts", SCRIPT);
  write("cut.ipynb", '{"cells": [');
  write("latin.ts", Buffer.from("1\n// é", "latin1"));
  expect(await pdebook(args, { cwd })).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(join(cwd, "cut.ts"))).toBe(false);
});
