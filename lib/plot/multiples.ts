// Panels that show one thing under different conditions, and so share their scales.
import { coloringOf } from "./maps.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, rangeOf, type SpaceLayer } from "./panel.js";
import { opened } from "./scales.js";

const rastersOf = (layers: readonly Layer[]): ArrayLike<number>[] =>
  layers.flatMap((layer) => ("raster" in layer ? [layer.raster.range] : []));

/** A 3D layer with the colours, levels and lengths that suit it at all times. */
function steadied(layer: SpaceLayer, moments: readonly Layer[]): SpaceLayer {
  const all = moments.filter((other) => other.type === "space");
  const { bar } = all[all.length - 1];
  const shared = { bar: bar && { ...bar, range: rangeOf(all.map((other) => other.bar?.range ?? [])) } };
  if (layer.shape === "surfaces")
    return { ...layer, ...shared, span: rangeOf(all.map((other) => ("span" in other ? other.span : []))) };
  if (layer.shape === "planes") return { ...layer, ...shared };
  return {
    ...layer,
    ...shared,
    longest: Math.max(...all.map((other) => ("longest" in other ? other.longest : 0))),
  };
}

/** The same panel at every time, or in every case, with one scale for all, so that what changes is the solution and not the axes. */
export function withSharedScales(moments: readonly Panel[]): Panel[] {
  const [{ options }] = moments;
  const layers = moments.flatMap((panel) => panel.layers);
  const curves = layers.flatMap((layer) => (layer.type === "curve" ? [layer.y] : []));
  const fixed: PlotOptions = {};
  if (curves.length > 0 && !options.yRange) {
    const [low, high] = opened(
      rangeOf(curves, (value) => Number.isFinite(value) && (!options.logY || value > 0)),
      options.logY,
    );
    fixed.yRange = options.logY
      ? [low / 1.2, high * 1.2]
      : [low - (high - low) / 20, high + (high - low) / 20];
  }
  const last = layers.findLast((layer) => "raster" in layer);
  if (last) {
    const lists = layers.flatMap((layer) =>
      options.logColor && "raster" in layer ? [layer.raster.values] : [],
    );
    const values = rangeOf(lists, (value) => value > 0);
    const { range, colormap } = coloringOf({ values, range: rangeOf(rastersOf(layers)) }, options);
    Object.assign(fixed, { colorRange: range, colormap });
  }
  const longest = Math.max(...layers.flatMap((layer) => (layer.type === "arrows" ? [layer.longest] : [])));
  return moments.map((panel) => ({
    ...panel,
    layers: panel.layers.map((layer, k) => {
      if (layer.type === "space")
        return steadied(
          layer,
          moments.map((moment) => moment.layers[k]),
        );
      return layer.type === "arrows" ? { ...layer, longest } : layer;
    }),
    options: { ...panel.options, ...fixed },
  }));
}

/** A panel with the phrases that name it, or a note that stands in its place. */
export type Tile = { readonly labels: readonly string[] } & (
  { readonly panel: Panel } | { readonly note: string }
);

/** The axes of a panel, with only a note on them. */
function blankLike({ layers, options, isMap, isBare }: Panel, note: string): Panel {
  if (layers.some(({ type }) => type === "space"))
    return blankLike(
      { layers: [], options: { xRange: [0, 1], yRange: [0, 1] }, isMap: true, isBare: true },
      note,
    );
  const xs = layers.flatMap((layer) => (layer.type === "curve" ? [layer.x] : []));
  const { xRange = rangeOf(xs, (x) => x > 0 || !options.logX), yRange = [0, 1] } = options;
  const middle = ([low, high]: readonly number[], isLog?: boolean): number =>
    isLog ? Math.sqrt(low * high) : (low + high) / 2;
  return {
    layers: [{ type: "text", label: note, x: middle(xRange, options.logX), y: middle(yRange, options.logY) }],
    options: { ...options, xRange, yRange },
    isMap,
    isBare,
  };
}

/** Small multiples: panels with shared scales, as one figure under a caption. At least one tile must be a panel. */
export function tiled(tiles: readonly Tile[], caption: string, columns: number): Panel[] {
  const { panel: model } = tiles.find((tile) => "panel" in tile) as { panel: Panel };
  const sheet = { caption, columns };
  return tiles.map((tile) => {
    const panel = "panel" in tile ? tile.panel : blankLike(model, tile.note);
    return { ...panel, sheet, options: { ...panel.options, title: tile.labels.join(", ") } };
  });
}
