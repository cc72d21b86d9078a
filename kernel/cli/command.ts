import { InputError } from "../../lib/common/errors.js";

/** A subcommand's arguments. */
export interface Arguments {
  readonly positionals: readonly string[];
  readonly values: Readonly<Record<string, string | boolean | undefined>>;
}

/** Runs a subcommand and returns its exit code. */
export type Command = (args: Arguments) => Promise<number>;

/** The one file that a subcommand works on. */
export function onlyFile({ positionals }: Arguments, usage: string): string {
  if (positionals.length === 1) return positionals[0];
  throw new InputError(
    `${positionals.length === 0 ? "A file is missing" : "There is more than one file"}. Usage: pdebook ${usage}`,
  );
}

/** Aborted by the first Ctrl-C or termination request; a second one ends the process. */
export function terminationSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"])
    process.on(name, () => (controller.signal.aborted ? process.exit(130) : controller.abort()));
  return controller.signal;
}
