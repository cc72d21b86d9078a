import { inspect } from "node:util";
import { currentHost } from "./host.js";
import { tslabDisplay } from "./tslab.js";

/** Representations of one output, by MIME type. */
export type MimeBundle = Record<string, unknown>;

/** The method that a kernel calls to show an object; other JavaScript kernels use the same symbol. */
export const DISPLAY = Symbol.for("Jupyter.display");

/** Something with a rich form in a notebook and a plain one in a terminal. */
export abstract class Displayable {
  /** The plain-text form. */
  abstract toString(): string;

  /** The rich forms, by MIME type. A draft may leave out those that only serve readers with no kernel. */
  protected richForms?(isDraft: boolean): MimeBundle | Promise<MimeBundle>;

  /** Shows it now: under the running cell, in this kernel or in tslab, or else as text. */
  async show(): Promise<void> {
    const [host, inTslab] = [currentHost(), tslabDisplay()];
    if (host) host.display(this);
    else if (inTslab) inTslab(await this[DISPLAY]());
    else console.log(this.toString());
  }

  /** @internal */
  async [DISPLAY]({ isDraft = false } = {}): Promise<MimeBundle> {
    return { "text/plain": this.toString(), ...(await this.richForms?.(isDraft)) };
  }

  /** @internal */
  [inspect.custom](depth: number, options: { depth?: number | null }): string {
    // tslab only prints the value that ends a cell, so this is the one chance to draw it there.
    if (this.richForms && depth === options.depth && tslabDisplay()) this.show().catch(console.error);
    return this.toString();
  }
}

/** Makes text safe to place in HTML. The dollar sign is escaped too, or notebooks would typeset it. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`).replace(/\$/g, "<span>$</span>");
}
