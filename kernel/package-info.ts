import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const ROOT = new URL("../../", import.meta.url);

/** The path of a file or folder of the installed package. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(relative, ROOT));
}

/** The package's version. */
export const VERSION = (JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string })
  .version;

/** The script behind the `pdebook` command. */
export const COMMAND = packagePath("dist/kernel/cli/main.js");

/** How notebooks name this kernel. */
export const KERNELSPEC = { name: "pdebook", display_name: "pdebook (TypeScript)", language: "typescript" };

/** How front ends should treat the cells. */
export const LANGUAGE_INFO = {
  name: "typescript",
  mimetype: "text/typescript",
  file_extension: ".ts",
  codemirror_mode: { name: "javascript", typescript: true },
  pygments_lexer: "typescript",
};

/** The contents of kernel.json. Interrupts come as messages, which reach the kernel even while a cell is busy. */
export function kernelJson(): Record<string, unknown> {
  const { display_name, language } = KERNELSPEC;
  return {
    argv: [process.execPath, COMMAND, "kernel", "{connection_file}"],
    display_name,
    language,
    interrupt_mode: "message",
  };
}
