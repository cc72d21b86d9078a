import { extname } from "node:path";
import { Matrix, matrixDrawing } from "../algebra/matrix.js";
import { Displayable, type MimeBundle } from "../common/display.js";
import { writeAtomically } from "../common/files.js";
import { asList, checkOptions, isPlainObject, refuse } from "../common/options.js";
import { Image, imageDrawing } from "../image/image.js";
import { Grid, gridDrawing } from "../mesh/grid.js";
import { cellsOfGrid } from "../mesh/grid-cells.js";
import { Mesh } from "../mesh/mesh.js";
import { Network, networkDrawing } from "../mesh/network.js";
import { PointCloud } from "../mesh/point-cloud.js";
import { type DataFrameLike, isDataFrame } from "../simulation/data-frame.js";
import { Field, fieldDrawing } from "../simulation/field.js";
import { Recording } from "../simulation/recording.js";
import { Simulation } from "../simulation/simulation.js";
import { Solution } from "../simulation/solution.js";
import { Table, tabulate } from "../simulation/table.js";
import { fieldListPanels, overlaid, recordingPanels, relabelled, tablePanel } from "./arrange.js";
import { cloudPanel } from "./domain-panels.js";
import { FiguredTable } from "./figured-table.js";
import { fieldOfImage } from "./image-field.js";
import { maskPanels } from "./mask-panels.js";
import { meshPanel } from "./mesh-panel.js";
import { networkPanel } from "./network-panels.js";
import { type PlotOptions, readPlotOptions } from "./options.js";
import type { Panel } from "./panel.js";
import { patternPanel } from "./pattern.js";

/** The most panels in one figure. */
export const MOST_PANELS = 64;

/** The MIME type of figures. */
export const VEGA_LITE = "application/vnd.vegalite.v5+json";

/** What `save` takes besides the file name. */
export interface SaveOptions {
  /** Pixels of the file per pixel of the figure. Default: 2 for a PNG, 1 for a GIF. */
  scale?: number;
}

/** Checks the arguments of `save`. */
export function readSaveOptions(
  path: string,
  options: SaveOptions,
  formats: readonly string[],
): { format: string; scale: number } {
  checkOptions("save()", options, ["scale"]);
  const { scale = 2 } = options;
  if (!(scale >= 0.1 && scale <= 10)) refuse("scale", "a number from 0.1 to 10", scale);
  const format = typeof path === "string" ? extname(path).toLowerCase() : "";
  return formats.includes(format)
    ? { format, scale }
    : refuse("The file name", `text that ends in ${formats.join(" or ")}`, path);
}

/** What {@link plot} can draw. Plain data is named columns, or a list of rows. */
export type Plottable =
  | Field
  | Recording
  | Simulation
  | Solution
  | Grid
  | Image
  | Matrix
  | Mesh
  | Network
  | PointCloud
  | Table
  | DataFrameLike
  | Plot
  | Readonly<Record<string, ArrayLike<number>>>
  | readonly Readonly<Record<string, number | string>>[]
  | readonly Plottable[];

/** A figure. It shows itself at the end of a cell. */
export class Plot extends Displayable {
  /** @internal */
  constructor(
    /** @internal */
    readonly panels: readonly Panel[],
    private readonly options: PlotOptions,
  ) {
    super();
  }

  /** The figure as a Vega-Lite specification. */
  async toVegaLite(): Promise<Record<string, unknown>> {
    return (await import("./render.js")).toSpec(this.panels, this.options);
  }

  /**
   * Writes the figure to a `.png` or `.svg` file.
   * @example await plot(sim.field("u")).save("u.png", { scale: 3 })
   */
  async save(path: string, options: SaveOptions = {}): Promise<void> {
    const { format, scale } = readSaveOptions(path, options, [".png", ".svg"]);
    const { toPng, toSvg } = await import("./render.js");
    const svg = await toSvg(await this.toVegaLite());
    await writeAtomically(path, format === ".svg" ? svg : toPng(svg, scale));
  }

  /** What the figure shows, in one line. */
  override toString(): string {
    const captions = this.panels.map(
      ({ options, layers }) => options.title || layers.flatMap(({ label }) => label || []).join(", "),
    );
    return `plot of ${this.options.title || captions.join("; ")}`;
  }

  protected override async richForms(isDraft: boolean): Promise<MimeBundle> {
    const { toPng, toSvg } = await import("./render.js");
    const spec = await this.toVegaLite();
    return {
      [VEGA_LITE]: spec,
      ...(!isDraft && { "image/png": toPng(await toSvg(spec), 1).toString("base64") }),
    };
  }
}

function panelsOf(thing: unknown, options: PlotOptions): Panel[] {
  if (thing instanceof Plot)
    return thing.panels.map((panel) => ({ ...panel, options: { ...panel.options, ...options } }));
  if (thing instanceof Field) return fieldListPanels([thing], options);
  if (thing instanceof Simulation || thing instanceof Solution)
    return fieldListPanels(
      asList(options.field ?? thing.fields).map((name) => thing.field(name)),
      options,
      (name) => thing.field(name),
    );
  if (thing instanceof Recording) return recordingPanels(thing, options);
  if (thing instanceof Mesh) return [meshPanel(thing.data, options)];
  if (thing instanceof PointCloud) return [cloudPanel(thing.data, options)];
  if (thing instanceof Network) return [networkPanel(thing.data, options)];
  if (thing instanceof Grid && thing.mask) return maskPanels(thing, thing.mask, options);
  if (thing instanceof Grid) return [meshPanel(cellsOfGrid(thing.axes), options)];
  if (thing instanceof Image) return panelsOf(fieldOfImage(thing), options);
  if (thing instanceof FiguredTable) return thing.panelsWith(options);
  if (thing instanceof Matrix) return [patternPanel(thing, options)];
  if (thing instanceof Table) return [tablePanel(thing, options)];
  const isList = Array.isArray(thing) && thing.length > 0;
  const isRow = (item: unknown): boolean =>
    isPlainObject(item) && Object.values(item).every((cell) => typeof cell !== "object" || cell === null);
  if (isPlainObject(thing) || isDataFrame(thing) || (isList && thing.every(isRow)))
    return [tablePanel(tabulate(thing as never), options)];
  if (!isList || typeof thing[0] === "number") {
    refuse(
      "What plot() draws",
      "a field, recording, simulation, mesh, table, { x: [...], y: [...] }, or a list of those or of plots",
      thing,
    );
  }
  if (thing.every((item) => item instanceof Field)) return fieldListPanels(thing, options);
  const panels = thing.flatMap((item) => panelsOf(item, options));
  return options.overlay ? [overlaid(panels, options)] : panels;
}

/**
 * Draws a field, a recording, a simulation, a mesh, a matrix, a table, a DataFrame or plain columns. A list of these, or of plots, makes panels,
 * or with `overlay: true` one picture.
 * @example plot(sim.field("n"), { logColor: true })
 * @example plot(sim.field("phi"), { kind: "isosurface", levels: [0], colorBy: sim.field("u") })
 * @example plot(recording, { field: "u", kind: "spacetime" })
 * @example plot([plot(n), plot(sim.field("grad(c)"))], { overlay: true })
 */
export function plot(thing: Plottable, options: PlotOptions = {}): Plot {
  const { title, label, ...shared } = readPlotOptions(options);
  const panels = relabelled(panelsOf(thing, shared), asList(label ?? []));
  if (panels.length > MOST_PANELS) refuse("The number of panels", `at most ${MOST_PANELS}`, panels.length);
  const titled =
    panels.length === 1 && title !== undefined
      ? [{ ...panels[0], options: { ...panels[0].options, title } }]
      : panels;
  return new Plot(titled, { title, columns: shared.columns });
}

fieldDrawing.draw = gridDrawing.draw = networkDrawing.draw = imageDrawing.draw = matrixDrawing.draw = plot;
