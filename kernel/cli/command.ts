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
  let firstAt = Infinity;
  const stop = (): void => {
    // Under npm one Ctrl-C arrives twice: from the terminal, and passed on.
    if (performance.now() > firstAt + 500) process.exit(130);
    firstAt = Math.min(firstAt, performance.now());
    controller.abort();
  };
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, stop);
  return controller.signal;
}
