// A lesson marks the cell in which a student answers with the metadata { "answer": "1.2" }. A file of solutions has
// cells with the same mark, and nothing of the lesson's text.
import { InputError, listOf } from "../../lib/common/errors.js";
import { EXERCISE_TYPE } from "../../lib/study/exercise.js";
import type { Cell, Notebook } from "./notebook.js";

const answerOf = ({ metadata: { answer } }: Cell): string | undefined =>
  answer === undefined ? undefined : String(answer);

/** The exercises that a notebook has answer cells for, in order. */
export function exercisesOf({ cells }: Notebook): string[] {
  return [...new Set(cells.flatMap((cell) => answerOf(cell) ?? []))];
}

/** A lesson with the cells of each solution in the place of its answer cell. Unmarked cells of the solutions are left out. */
export function withSolutions(lesson: Notebook, solutions: Notebook, name: string): Notebook {
  const [asked, solved] = [exercisesOf(lesson), exercisesOf(solutions)];
  if (asked.length === 0)
    throw new InputError(
      'The notebook has no answer cell. Give each one metadata such as {"answer": "1.2"}.',
    );
  const stray = solved.filter((id) => !asked.includes(id));
  if (stray.length > 0)
    throw new InputError(`${name} solves ${listOf(stray)}, but the notebook asks for ${listOf(asked)}.`);
  const missing = asked.filter((id) => !solved.includes(id));
  if (missing.length > 0)
    throw new InputError(
      `${name} has no solution to ${listOf(missing)}. Add a cell with the metadata {"answer": "${missing[0]}"}.`,
    );
  const cells = lesson.cells.flatMap((cell) => {
    const id = answerOf(cell);
    if (id === undefined) return [cell];
    if (cell !== lesson.cells.find((other) => answerOf(other) === id)) return [];
    // A solution can have the id of a cell in the lesson, and ids must differ.
    return solutions.cells
      .filter((other) => answerOf(other) === id)
      .map((other, k) => ({ ...other, id: cell.id && `${String(cell.id).slice(0, 56)}-${k}` }));
  });
  return { ...lesson, cells };
}

/** The verdicts among the outputs of some cells, in order. */
export function verdictsIn(cells: readonly Cell[]): { id: string; status: string }[] {
  return cells
    .flatMap((cell) => cell.outputs ?? [])
    .flatMap(({ data }) => (data?.[EXERCISE_TYPE] as { id: string; status: string } | undefined) ?? []);
}

/** Names the exercises of an executed notebook whose last verdict is not "right", if there are any. */
export function describeUnsolved(notebook: Notebook): string | undefined {
  const statuses = new Map(verdictsIn(notebook.cells).map(({ id, status }) => [id, status]));
  const open = exercisesOf(notebook).filter((id) => statuses.get(id) !== "right");
  return open.length > 0 ? `These solutions were not marked right: ${listOf(open)}.` : undefined;
}
