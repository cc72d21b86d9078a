import { InputError } from "../../lib/common/errors.js";
import { KernelProcess } from "../client/kernel-process.js";
import { KERNELSPEC } from "../package-info.js";
import { type Json, type Message, PROGRESS_TYPE } from "../protocol/message.js";
import type { Notebook, Output } from "./notebook.js";

/** How a notebook is executed. */
export interface Execution {
  /** The kernel's working folder. */
  readonly folder: string;
  /** Goes on after a cell fails. A cell tagged "raises-exception" never ends the run. */
  readonly allowErrors?: boolean;
  /** Interrupts the run. */
  readonly signal?: AbortSignal;
  onOutput?(output: Output): void;
}

/** Shows a run's progress on a terminal, and says whether a message is about progress. */
function relayProgress({ content }: Message): boolean {
  const data = content.data as Json | undefined;
  const progress = data?.[PROGRESS_TYPE] as { text: string } | undefined;
  const isProgress = progress !== undefined || (data !== undefined && Object.keys(data).length === 0);
  if (isProgress && process.stderr.isTTY) process.stderr.write(`\r${progress?.text ?? ""}\x1b[K`);
  return isProgress;
}

/** Keeps the outputs of a notebook as a front end would, including those that are later updated or cleared. */
class OutputKeeper {
  private readonly displays = new Map<unknown, Output>();
  private clearsNext = false;

  /** Applies a message to a cell's outputs, and returns the output that it adds. */
  apply(outputs: Output[], { header: { msg_type: type }, content }: Message): Output | undefined {
    const { transient, ...fields } = content;
    // The display's id means something only to this kernel, and would change the file at every run.
    delete (fields.metadata as Json | undefined)?.pdebook;
    const id = (transient as Json | undefined)?.display_id;
    if (type === "update_display_data") Object.assign(this.displays.get(id) ?? {}, fields);
    if (type === "clear_output") this.clearsNext = true;
    const isOutput = ["stream", "display_data", "execute_result", "error"].includes(type);
    if (this.clearsNext && (isOutput || (type === "clear_output" && !content.wait)))
      [outputs.length, this.clearsNext] = [0, false];
    if (!isOutput) return undefined;
    const output: Output = { output_type: type, ...fields };
    const last = outputs.at(-1);
    if (type === "stream" && last?.name === output.name && last) last.text = `${last.text}${output.text}`;
    else outputs.push(output);
    if (id !== undefined) this.displays.set(id, output);
    return output;
  }
}

/** Runs every code cell in a fresh kernel and fills in its outputs. Returns why it stopped early, if it did. */
export async function executeNotebook(
  notebook: Notebook,
  { folder, allowErrors, signal, onOutput }: Execution,
): Promise<string | undefined> {
  const { language = "typescript" } = (notebook.metadata.kernelspec ?? {}) as { language?: string };
  if (!/^(type|java)script$/i.test(language))
    throw new InputError(`This notebook is written in ${language}, and pdebook runs TypeScript.`);
  const cells = notebook.cells.filter((cell) => cell.cell_type === "code");
  for (const cell of cells) Object.assign(cell, { outputs: [], execution_count: null });
  const kernel = await KernelProcess.start(folder);
  const interrupt = (): void => kernel.interrupt();
  signal?.addEventListener("abort", interrupt);
  const keeper = new OutputKeeper();
  try {
    const { language_info } = await kernel.request("kernel_info_request", {});
    Object.assign(notebook.metadata, { kernelspec: KERNELSPEC, language_info });
    for (const cell of cells.filter(({ source }) => source.trim() !== "")) {
      const where = `cell ${notebook.cells.indexOf(cell) + 1}`;
      if (signal?.aborted) return `Interrupted before ${where}.`;
      const keep = (message: Message): void => {
        const output = !relayProgress(message) && keeper.apply(cell.outputs as Output[], message);
        if (output) onOutput?.(output);
      };
      const reply = await kernel
        .request("execute_request", { code: cell.source, stop_on_error: false }, keep)
        .catch((error: Error) => error);
      if (reply instanceof Error) return `In ${where}: ${reply.message}`;
      cell.execution_count = reply.execution_count;
      const mayFail = allowErrors || [cell.metadata.tags].flat().includes("raises-exception");
      if (reply.status !== "ok" && !mayFail) return `In ${where}: ${[reply.traceback].flat().join("\n")}`;
    }
    return undefined;
  } finally {
    signal?.removeEventListener("abort", interrupt);
    await kernel.shutdown();
  }
}
