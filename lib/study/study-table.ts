import { DISPLAY, escapeHtml, type MimeBundle } from "../common/display.js";
import { FiguredTable } from "../plot/figured-table.js";
import { type Plot, plot } from "../plot/plot.js";
import { Table } from "../simulation/table.js";

/** Some HTML with a figure beside it. A front end shows only one form of an output, so the picture goes inside. */
export async function besideFigure(html: string, figure: Plot): Promise<MimeBundle> {
  const png = (await figure[DISPLAY]())["image/png"] as string;
  const image = `<img alt="${escapeHtml(figure.toString().replaceAll("$", ""))}" src="data:image/png;base64,${png}">`;
  return {
    "text/html": `<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:center">${html}${image}</div>`,
  };
}

/** The result of an analysis: a table that shows its own figure beside it. */
export abstract class AnalysisTable extends FiguredTable {
  protected override async richForms(): Promise<MimeBundle> {
    return besideFigure(this.toHtml(), plot(this));
  }
}

/** The result of a study: a table that shows its plot beside it. */
export class StudyTable extends Table {
  protected override async richForms(): Promise<MimeBundle> {
    return besideFigure(this.toHtml(), plot(this));
  }
}
