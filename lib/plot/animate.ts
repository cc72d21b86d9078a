import { Displayable, type MimeBundle } from "../common/display.js";
import { InputError } from "../common/errors.js";
import { writeAtomically } from "../common/files.js";
import { asList, checkOptions, positiveNumber, refuse, wholeNumber } from "../common/options.js";
import { Recording } from "../simulation/recording.js";
import { withColorField } from "./arrange.js";
import { filmSpec } from "./film.js";
import { withSharedScales } from "./multiples.js";
import { PLOT_OPTION_NAMES, type PlotOptions } from "./options.js";
import type { Layer, Panel } from "./panel.js";
import { plot, Plot, readSaveOptions, type SaveOptions, VEGA_LITE } from "./plot.js";
import { shrunk } from "./raster.js";
import type { Spec } from "./scales.js";

const DEFAULT_FRAMES = 60;
/** The frames of a notebook's animation share this many pixels, which keeps it near a megabyte. */
const PIXEL_BUDGET = 1.6e6;

/** What {@link animate} takes: the options of `plot`, and these. */
export interface AnimateOptions extends PlotOptions {
  /** Frames a second. Default: 10. */
  fps?: number;
  /** The most frames to take from the recording, evenly spread. Default: 60. */
  frames?: number;
}

/** A film of a recording. It plays, with a scrubber, at the end of a cell. */
export class Animation extends Displayable {
  /** @internal */
  constructor(
    private readonly frames: readonly (readonly Panel[])[],
    private readonly options: AnimateOptions & { fps: number },
  ) {
    super();
  }

  private specs(mostPixelsPerSide?: number): Promise<Spec[]> {
    const smaller = (layer: Layer): Layer => {
      // Much of a 3D picture is blank, so it can have more pixels.
      if (layer.type === "space")
        return { ...layer, mostPixels: mostPixelsPerSide && 2 * mostPixelsPerSide ** 2 };
      return "raster" in layer ? { ...layer, raster: shrunk(layer.raster, mostPixelsPerSide) } : layer;
    };
    return Promise.all(
      this.frames.map((panels) =>
        new Plot(
          panels.map((panel) => ({ ...panel, layers: panel.layers.map(smaller) })),
          this.options,
        ).toVegaLite(),
      ),
    );
  }

  /**
   * Writes the film to a `.gif` file.
   * @example await animate(recording).save("spots.gif")
   */
  async save(path: string, options: SaveOptions = {}): Promise<void> {
    const { scale } = readSaveOptions(path, { scale: 1, ...options }, [".gif"]);
    const { toGif } = await import("./gif.js");
    await writeAtomically(path, await toGif(await this.specs(), this.options.fps, scale));
  }

  /** What the film shows, in one line. */
  override toString(): string {
    return `animation of ${this.frames[0].flatMap(({ layers }) => layers.flatMap(({ label }) => label || [])).join(", ")} in ${this.frames.length} frames`;
  }

  protected override async richForms(): Promise<MimeBundle> {
    const { toPng, toSvg } = await import("./render.js");
    const specs = await this.specs(Math.floor(Math.sqrt(PIXEL_BUDGET / this.frames.flat().length)));
    return {
      [VEGA_LITE]: filmSpec(specs, this.options.fps),
      "image/png": toPng(await toSvg(specs[specs.length - 1]), 1).toString("base64"),
    };
  }
}

/**
 * Plays a recording. The film stays in the saved notebook, and can be saved as a GIF.
 * @example animate(await sim.run({ until: 10, every: 0.25 }), { field: "n" })
 */
export function animate(recording: Recording, options: AnimateOptions = {}): Animation {
  if (!(recording instanceof Recording))
    refuse("What animate() plays", "a recording from await sim.run({ until, every })", recording);
  checkOptions("animate()", options, ["fps", "frames", ...PLOT_OPTION_NAMES]);
  const {
    fps = 10,
    frames = DEFAULT_FRAMES,
    field = recording.names,
    times: chosen,
    title,
    ...style
  } = options;
  if (positiveNumber("fps", fps) > 50) refuse("fps", "at most 50", fps);
  const recorded = chosen ?? recording.times;
  const count = Math.min(wholeNumber("frames", frames, 2, 1000), recorded.length);
  if (count < 2 || asList(field).length === 0)
    throw new InputError(
      "An animation needs fields at several times. Record them with run({ until, every }).",
    );
  const times = Array.from(
    { length: count },
    (_, k) => recorded[Math.round((k * (recorded.length - 1)) / (count - 1))],
  );
  const moments = times.map(
    (t) =>
      plot(
        asList(field).map((name) => recording.field(name, t)),
        withColorField(style, t, (name) => recording.field(name, t)),
      ).panels,
  );
  const series = moments[0].map((_, position) => withSharedScales(moments.map((panels) => panels[position])));
  const caption = (panel: Panel): Panel =>
    title && series.length === 1
      ? { ...panel, options: { ...panel.options, title: `${title}: ${panel.options.title}` } }
      : panel;
  return new Animation(
    times.map((_, frame) => series.map((panels) => caption(panels[frame]))),
    { fps, title, columns: style.columns },
  );
}
