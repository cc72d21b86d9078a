import { existsSync } from "node:fs";
import { InputError } from "../../lib/common/errors.js";
import { isScript, readNotebook, writeNotebook } from "../notebook/files.js";
import { type Command, onlyFile } from "./command.js";

/** `pdebook convert`. The output may also be given as a second file. */
export const command: Command = async ({ values, positionals }) => {
  const isPair = positionals.length === 2 && values.output === undefined;
  const input = isPair
    ? positionals[0]
    : onlyFile({ values, positionals }, "convert FILE [--output FILE] [--force]");
  const output = String(
    (isPair ? positionals[1] : values.output) ?? input.replace(/\.\w+$/, isScript(input) ? ".ipynb" : ".ts"),
  );
  const notebook = await readNotebook(input);
  if (existsSync(output) && !values.force)
    throw new InputError(`${output} exists. Add --force to replace it, or name another file with --output.`);
  await writeNotebook(output, notebook);
  console.log(`Wrote ${output}`);
  return 0;
};
