import { Table } from "../simulation/table.js";
import type { Panel } from "./panel.js";

/** A table with a figure of its own, which `plot` draws unless it is asked for columns. */
export abstract class FiguredTable extends Table {
  /** @internal */
  abstract panels(): Panel[];
}
