import { mkdir } from "node:fs/promises";
import { join, resolve } from "node:path";
import { InputError } from "../../lib/common/errors.js";
import { fileError, writeAtomically } from "../../lib/common/files.js";
import { kernelJson, KERNELSPEC } from "../package-info.js";
import { jupyterDataFolder } from "../user-folders.js";
import type { Command } from "./command.js";

/** `pdebook install` */
export const command: Command = async ({ values: { prefix }, positionals }) => {
  if (positionals.length > 0)
    throw new InputError(`install takes no file. For another place, write --prefix ${positionals[0]}`);
  const folder = resolve(
    prefix ? join(String(prefix), "share", "jupyter") : jupyterDataFolder(),
    "kernels",
    KERNELSPEC.name,
  );
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw fileError("create", folder, error);
  });
  await writeAtomically(join(folder, "kernel.json"), `${JSON.stringify(kernelJson(), null, 2)}\n`);
  console.log(`Installed the kernel "${KERNELSPEC.name}" in ${folder}`);
  return 0;
};
