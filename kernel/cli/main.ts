#!/usr/bin/env node
import { parseArgs } from "node:util";
import { didYouMean, InputError } from "../../lib/common/errors.js";
import { VERSION } from "../package-info.js";
import type { Command } from "./command.js";

interface Subcommand {
  readonly usage: string;
  readonly summary: string;
  readonly options: Record<string, { type: "string" | "boolean"; short?: string }>;
  /** Each is loaded only when it is used. */
  load(): Promise<{ command: Command }>;
}

const OUTPUT = { output: { type: "string", short: "o" } } as const;

const SUBCOMMANDS = new Map(
  Object.entries<Subcommand>({
    lab: {
      usage: "lab [FOLDER] [--port N] [--no-browser] [--host ADDRESS]",
      summary: "Open JupyterLab on a folder. It needs no Python.",
      options: { port: { type: "string" }, "no-browser": { type: "boolean" }, host: { type: "string" } },
      load: () => import("./lab.js"),
    },
    examples: {
      usage: "examples [FOLDER] [--solutions]",
      summary: "Make an editable copy of the bundled notebooks. --solutions adds those of the course.",
      options: { solutions: { type: "boolean" } },
      load: () => import("./examples.js"),
    },
    install: {
      usage: "install [--prefix FOLDER]",
      summary: "Register the kernel with Jupyter, for this user or under FOLDER/share/jupyter.",
      options: { prefix: { type: "string" } },
      load: () => import("./install.js"),
    },
    run: {
      usage: "run NOTEBOOK [--output FILE] [--allow-errors] [--solutions FILE]",
      summary:
        "Execute a notebook or a // %% script. FILE is .ipynb or .html; without one, print the results. --solutions fills in a lesson's answers.",
      options: { ...OUTPUT, "allow-errors": { type: "boolean" }, solutions: { type: "string" } },
      load: () => import("./run.js"),
    },
    convert: {
      usage: "convert FILE [--output FILE] [--force]",
      summary: "Turn a notebook into a // %% script, or back. --force replaces an existing file.",
      options: { ...OUTPUT, force: { type: "boolean" } },
      load: () => import("./convert.js"),
    },
    reproduce: {
      usage: "reproduce [PAPER...] [--update]",
      summary: "Run the paper notebooks and report their checks. --update stores the new outputs.",
      options: { update: { type: "boolean" } },
      load: () => import("./reproduce.js"),
    },
    kernel: {
      usage: "kernel CONNECTION_FILE",
      summary: "Run the kernel. Jupyter calls this.",
      options: {},
      load: () => import("./kernel.js"),
    },
  }),
);

function help(subcommands: Iterable<Subcommand>): number {
  console.log([...subcommands].map(({ usage, summary }) => `pdebook ${usage}\n    ${summary}`).join("\n"));
  return 0;
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === undefined || ["help", "--help", "-h"].includes(name)) return help(SUBCOMMANDS.values());
  if (name === "--version" || name === "-v") {
    console.log(VERSION);
    return 0;
  }
  const subcommand = SUBCOMMANDS.get(name);
  if (!subcommand)
    throw new InputError(
      `There is no command "${name}".${didYouMean(name, SUBCOMMANDS.keys())} See pdebook --help.`,
    );
  const { options, usage } = subcommand;
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true, strict: false });
  if (values.help || values.h) return help([subcommand]);
  for (const [option, value] of Object.entries(values)) {
    const known = Object.keys(options).map((key) => `--${key}`);
    if (!Object.hasOwn(options, option))
      throw new InputError(
        `There is no option --${option}.${didYouMean(`--${option}`, known)} Usage: pdebook ${usage}`,
      );
    if (typeof value !== options[option].type)
      throw new InputError(
        `--${option} ${value === true ? "needs a" : "takes no"} value. Usage: pdebook ${usage}`,
      );
  }
  return (await subcommand.load()).command({ values, positionals });
}

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(`pdebook: ${error.message}`);
  process.exitCode = 2;
}
