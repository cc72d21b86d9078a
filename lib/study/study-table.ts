import { DISPLAY, escapeHtml, type MimeBundle } from "../common/display.js";
import { plot } from "../plot/plot.js";
import { Table } from "../simulation/table.js";

/** The result of a study: a table that shows its plot beside it. */
export class StudyTable extends Table {
  protected override async richForms(): Promise<MimeBundle> {
    // A front end shows only one form of an output, so the picture goes inside the HTML.
    const figure = plot(this);
    const png = (await figure[DISPLAY]())["image/png"] as string;
    const image = `<img alt="${escapeHtml(figure.toString().replaceAll("$", ""))}" src="data:image/png;base64,${png}">`;
    return {
      "text/html": `<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:center">${this.toHtml()}${image}</div>`,
    };
  }
}
