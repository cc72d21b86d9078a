import { cp } from "node:fs/promises";
import { resolve } from "node:path";
import { InputError } from "../../lib/common/errors.js";
import { fileError } from "../../lib/common/files.js";
import { packagePath } from "../package-info.js";
import type { Command } from "./command.js";

/** `pdebook examples`. It never replaces a file, so it can be run again to restore one that was deleted. */
export const command: Command = async ({ positionals, values }) => {
  if (positionals.length > 1)
    throw new InputError("pdebook examples takes one folder. If its name has spaces, put it in quotes.");
  const [folder = "pdebook-examples"] = positionals;
  const filter = (source: string): boolean => !source.endsWith(".ipynb_checkpoints");
  const copy = (source: string, target: string): Promise<void> =>
    cp(packagePath(source), target, { recursive: true, force: false, filter }).catch((error: unknown) => {
      throw fileError(`copy the ${source} to`, folder, error);
    });
  await copy("notebooks", resolve(folder));
  if (values.solutions) await copy("solutions", resolve(folder, "solutions"));
  console.log(
    `The bundled notebooks are in ${folder}; files that were there already are unchanged.\nOpen them with: npx pdebook lab ${/\s/.test(folder) ? `"${folder}"` : folder}`,
  );
  return 0;
};
