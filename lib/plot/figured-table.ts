import { Table } from "../simulation/table.js";
import { tablePanel } from "./arrange.js";
import type { PlotOptions } from "./options.js";
import type { Panel } from "./panel.js";

/** A table with a figure of its own, which `plot` draws unless it is asked for columns. */
export abstract class FiguredTable extends Table {
  /** @internal */
  abstract panels(): Panel[];

  /** @internal What `plot` draws with some options. */
  panelsWith(options: PlotOptions): Panel[] {
    if (options.x !== undefined || options.y !== undefined) return [tablePanel(this, options)];
    return this.panels().map((panel) => ({ ...panel, options: { ...panel.options, ...options } }));
  }
}
