import { inspect } from "node:util";

/** Representations of one output, by MIME type. */
export type MimeBundle = Record<string, unknown>;

/** The method that a kernel calls to show an object; other JavaScript kernels use the same symbol. */
export const DISPLAY = Symbol.for("Jupyter.display");

/** Something with a rich form in a notebook and a plain one in a terminal. */
export abstract class Displayable {
  /** The plain-text form. */
  abstract toString(): string;

  /** The rich forms, by MIME type. */
  protected richForms(): MimeBundle | Promise<MimeBundle> {
    return {};
  }

  /** @internal */
  async [DISPLAY](): Promise<MimeBundle> {
    return { "text/plain": this.toString(), ...(await this.richForms()) };
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }
}

/** Makes text safe to place in HTML. The dollar sign is escaped too, or notebooks would typeset it. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`).replace(/\$/g, "<span>$</span>");
}
