import { access, constants } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { InputError } from "../../lib/common/errors.js";
import { fileError, writeAtomically } from "../../lib/common/files.js";
import { executeNotebook } from "../notebook/execute.js";
import { isScript, readNotebook, writeNotebook } from "../notebook/files.js";
import { joined, type Output } from "../notebook/notebook.js";
import { describeUnsolved, withSolutions } from "../notebook/solutions.js";
import { type Command, onlyFile, terminationSignal } from "./command.js";

function print(output: Output): void {
  if (output.output_type === "stream")
    process[output.name === "stderr" ? "stderr" : "stdout"].write(joined(output.text));
  else if (output.data) console.log(joined(output.data["text/plain"]));
}

/** `pdebook run`. The outputs up to a failing cell are still written. */
export const command: Command = async (args) => {
  const input = onlyFile(args, "run NOTEBOOK [--output FILE] [--allow-errors] [--solutions FILE]");
  const output = args.values.output as string | undefined;
  const allowErrors = Boolean(args.values["allow-errors"]);
  const isPage = /\.html?$/i.test(output ?? "");
  const folder = dirname(resolve(input));
  const solutions = args.values.solutions as string | undefined;
  let notebook = await readNotebook(input);
  if (solutions !== undefined) {
    notebook = withSolutions(notebook, await readNotebook(solutions), solutions);
    if (output !== undefined && [input, solutions].some((path) => resolve(path) === resolve(output)))
      throw new InputError(`The solved lesson would replace ${output}. Give --output another name.`);
  }
  if (output !== undefined) {
    if (!isPage && isScript(output))
      throw new InputError(
        `A script cannot hold outputs. Give --output a name that ends in .ipynb or .html.`,
      );
    // Found now, a wrong folder costs no run.
    await access(dirname(resolve(output)), constants.W_OK).catch((error: unknown) => {
      throw fileError("write", output, error);
    });
  }
  const onOutput = (shown: Output): void => {
    if (output === undefined) print(shown);
    if (allowErrors && shown.output_type === "error") console.error([shown.traceback].flat().join("\n"));
  };
  let failure = await executeNotebook(notebook, {
    folder,
    allowErrors,
    signal: terminationSignal(),
    onOutput,
  });
  if (output !== undefined && isPage) {
    const { formatHtml } = await import("../notebook/html.js");
    await writeAtomically(output, await formatHtml(notebook, basename(input), folder));
  } else if (output !== undefined) await writeNotebook(output, notebook);
  if (solutions !== undefined) failure ??= describeUnsolved(notebook);
  if (failure) console.error(failure);
  return failure ? 1 : 0;
};
