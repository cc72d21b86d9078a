import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { executeNotebook } from "#kernel/notebook/execute";
import { readNotebook } from "#kernel/notebook/files";
import { createNotebook } from "#kernel/notebook/notebook";
import { exercisesOf, verdictsIn, withSolutions } from "#kernel/notebook/solutions";
import { scratchFolder } from "../support/process";

const folder = scratchFolder();
const lessons = readdirSync("notebooks/course").flatMap((file) => /^(\d\d-.+)\.ipynb$/.exec(file)?.[1] ?? []);
const statuses = (cells) => verdictsIn(cells).map(({ id, status }) => [id, status]);

/** What the scripts in mistakes/ call: a wrong answer must get the hint that is meant for it. */
const WRONG = `
async function wrong(check: (answer: any) => Promise<any>, answer: unknown, hint: RegExp) {
  const verdict = await check(answer);
  if (verdict.status !== "not yet" || !hint.test(String(verdict))) throw new Error(\`Expected \${hint}. \${verdict}\`);
}`;

it("has a lesson for every file of solutions and mistakes", () => {
  for (const file of [...readdirSync("solutions"), ...readdirSync("tests/course/mistakes")])
    expect(lessons).toContain(file.replace(/\.ts$/, ""));
});

it("lists every lesson on the first page", () => {
  const page = readFileSync("notebooks/course/start.ipynb", "utf8");
  for (const name of lessons) expect(page).toContain(`](${name}.ipynb)`);
});

describe.each(lessons)("lesson %s", async (name) => {
  const path = `notebooks/course/${name}.ipynb`;
  const [lesson, solutions] = await Promise.all([path, `solutions/${name}.ts`].map(readNotebook));
  const all = (status) => exercisesOf(lesson).map((id) => [id, status]);

  it("is stored small and unsolved, with folded checks and a solution to each exercise", () => {
    expect(statSync(path).size).toBeLessThan(5.5e5);
    expect(statuses(lesson.cells)).toEqual(all("unsolved"));
    for (const { cell_type, source, metadata } of lesson.cells) {
      if (metadata.answer) expect(metadata.tags).toContain("raises-exception");
      if (cell_type === "code" && /\bexercise\(/.test(source))
        expect(metadata.jupyter).toEqual({ source_hidden: true });
    }
    withSolutions(lesson, solutions, name);
  });

  // A kernel is costly to start, so one runs the lesson as it is handed out, then its solutions, then wrong answers.
  if (process.env.PDEBOOK_FULL)
    it("runs unsolved, marks its solutions right, and has a hint for each mistake", async () => {
      const file = `tests/course/mistakes/${name}.ts`;
      const mistakes = (existsSync(file) ? (await readNotebook(file)).cells : []).map((cell) => ({
        ...cell,
        source: `${cell.source}\n${WRONG}`,
      }));
      // Without its tags, an answer cell that fails ends the run.
      const { cells } = createNotebook(
        [...lesson.cells, ...solutions.cells, ...mistakes].map((cell) => ({ ...cell, metadata: {} })),
      );
      expect(await executeNotebook({ cells, metadata: {} }, { folder })).toBeUndefined();
      expect(statuses(cells.splice(0, lesson.cells.length))).toEqual(all("unsolved"));
      expect(statuses(cells.splice(0, solutions.cells.length))).toEqual(all("right"));
    });
});
