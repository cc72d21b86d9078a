import { randomUUID } from "node:crypto";
import { inspect } from "node:util";
import { DISPLAY, escapeHtml, type MimeBundle } from "../../lib/common/display.js";
import type { Display, Host } from "../../lib/common/host.js";
import { isPlainObject } from "../../lib/common/options.js";
import { columnsOfFrame, isDataFrame } from "../../lib/simulation/data-frame.js";
import { Table } from "../../lib/simulation/table.js";
import { type Header, type Json, PROGRESS_TYPE } from "../protocol/message.js";

/** A cell that prints without end would otherwise fill the memory of both kernel and browser. */
const MOST_STREAM_CHARACTERS = 8e6;

const NOTHING = { [DISPLAY]: (): MimeBundle => ({}) };

/** The forms in which a value is shown. */
export async function bundleOf(value: unknown, isDraft = false): Promise<MimeBundle> {
  if (isDataFrame(value)) {
    const { index } = value as { index?: (number | string)[] };
    return new Table(new Map([[" ", index ?? []], ...columnsOfFrame(value)]))[DISPLAY]();
  }
  const rich = (value as { [DISPLAY]?: unknown } | null | undefined)?.[DISPLAY];
  if (typeof rich !== "function") {
    // The library is loaded only on demand, so that the kernel starts quickly.
    const scheme =
      isPlainObject(value) &&
      "method" in value &&
      (await import("../../lib/study/scheme-display.js")).schemeBundle(value);
    return scheme || { "text/plain": inspect(value, { depth: 4, breakLength: 100 }) };
  }
  return JSON.parse(JSON.stringify(await rich.call(value, { isDraft }))) as MimeBundle;
}

/** Where outputs go. */
export interface Outlet {
  publish(type: string, content: Json, parent: Partial<Header>): void;
  write(stream: string, text: string, parent: Partial<Header>): void;
}

/** A cell's outputs, in the order in which they were asked for, although pictures take time to draw. */
export class Outputs {
  /** The request that outputs belong to. */
  parent: Partial<Header> = {};
  private isSilent = false;
  private written = 0;
  private waiting = 0;
  private tail: Promise<void> = Promise.resolve();
  /** A value that was displayed is not shown again as the cell's result. */
  private lastDisplayed: unknown;
  /** All the runs of a cell share one meter. */
  private meter?: Display;

  constructor(private readonly outlet: Outlet) {}

  /** Starts on the outputs of a new request. */
  begin(parent: Header, isSilent: boolean): void {
    Object.assign(this, { parent, isSilent, written: 0, lastDisplayed: undefined, meter: undefined });
  }

  private enqueue(work: () => void | Promise<void>): Promise<void> {
    this.waiting++;
    const done = this.tail.then(work).finally(() => this.waiting--);
    this.tail = done.catch(() => {});
    return done;
  }

  /** Settles when everything asked for so far has been sent. */
  async flushed(): Promise<void> {
    while (this.waiting > 0) await this.tail;
  }

  /** Text for stdout or stderr. */
  write(stream: string, text: string): void {
    if (this.isSilent || this.written > MOST_STREAM_CHARACTERS) return;
    this.written += text.length;
    const { parent } = this;
    const sent =
      this.written > MOST_STREAM_CHARACTERS
        ? `${text.slice(0, 1000)}\n[The rest of this cell's text is left out: it is over ${MOST_STREAM_CHARACTERS} characters.]\n`
        : text;
    if (this.waiting === 0) this.outlet.write(stream, sent, parent);
    else void this.enqueue(() => this.outlet.write(stream, sent, parent));
  }

  private show(
    type: string,
    value: unknown,
    extra: Json,
    isDraft = false,
    parent = this.parent,
  ): Promise<void> {
    const { isSilent } = this;
    // The value may change before its turn comes, so its drawing starts now.
    const bundle = bundleOf(value, isDraft);
    bundle.catch(() => {});
    return this.enqueue(async () => {
      const data = await bundle;
      if (!isSilent) this.outlet.publish(type, { data, metadata: {}, ...extra }, parent);
    });
  }

  /** Shows a value in the middle of a cell. */
  display(value: unknown): void {
    this.lastDisplayed = value;
    this.show("display_data", value, { transient: {} }).catch((error: Error) =>
      this.write("stderr", `${error.name}: ${error.message}\n`),
    );
  }

  /** An output of the running cell that appears at its first update, and is replaced by later ones. */
  createDisplay(): Display {
    const [id, { parent }] = [randomUUID(), this];
    let type = "display_data";
    return {
      update: (value, isDraft) => {
        // The id is repeated in the metadata, which is saved, so that a reloaded page can find the output again.
        const extra = { transient: { display_id: id }, metadata: { pdebook: { display: id } } };
        const shown = this.show(type, value === undefined ? NOTHING : value, extra, isDraft, parent);
        type = "update_display_data";
        return shown;
      },
    };
  }

  /** Shows how far a run is, or takes that away. */
  readonly showProgress: Host["showProgress"] = (progress) => {
    const bar = `<progress${progress?.fraction === undefined ? "" : ` value="${progress.fraction.toFixed(4)}"`}></progress>`;
    const bundle = progress && {
      "text/plain": progress.text,
      "text/html": `${bar} ${escapeHtml(progress.text)}`,
      [PROGRESS_TYPE]: progress,
    };
    void (this.meter ??= this.createDisplay()).update(bundle && { [DISPLAY]: () => bundle });
  };

  /** Shows the value that ends a cell. */
  async result(value: unknown, count: number): Promise<void> {
    const isShown = typeof value === "object" && value === this.lastDisplayed && value !== null;
    if (value !== undefined && !isShown) await this.show("execute_result", value, { execution_count: count });
  }

  /** Sends what the process writes to its standard streams to the notebook instead. */
  captureStandardStreams(): void {
    for (const name of ["stdout", "stderr"] as const) {
      process[name].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        this.write(name, typeof chunk === "string" ? chunk : Buffer.from(chunk).toString());
        const done = rest.find((argument) => typeof argument === "function");
        if (done) process.nextTick(done as () => void);
        return true;
      };
    }
  }
}
