import { inspect } from "node:util";
import { DISPLAY, type MimeBundle } from "../../lib/common/display.js";
import type { Header, Json } from "../protocol/message.js";

/** A cell that prints without end would otherwise fill the memory of both kernel and browser. */
const MOST_STREAM_CHARACTERS = 8e6;

/** The forms in which a value is shown. */
export async function bundleOf(value: unknown): Promise<MimeBundle> {
  const rich = (value as { [DISPLAY]?: unknown } | null | undefined)?.[DISPLAY];
  if (typeof rich !== "function") return { "text/plain": inspect(value, { depth: 4, breakLength: 100 }) };
  return JSON.parse(JSON.stringify(await rich.call(value))) as MimeBundle;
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

  constructor(private readonly outlet: Outlet) {}

  /** Starts on the outputs of a new request. */
  begin(parent: Header, isSilent: boolean): void {
    Object.assign(this, { parent, isSilent, written: 0, lastDisplayed: undefined });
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

  private show(type: string, value: unknown, extra: Json): Promise<void> {
    const { parent, isSilent } = this;
    // The value may change before its turn comes, so its drawing starts now.
    const bundle = bundleOf(value);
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
