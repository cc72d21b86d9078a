// Small multiples in Vega-Lite: the axes are labelled only at the edges, and one colour bar serves all.
import type { Spec } from "./scales.js";

const TITLE_SIZE = 12;
/** About the width of a letter, as a part of its size. */
const LETTER = 0.58;
const MOST_BAR_PIXELS = 260;
const LABELLED = { labelFontSize: 11, labelOverlap: true, labelSeparation: 4 };
const UNLABELLED = { labels: false, title: null };

type Encoding = Record<string, Spec | undefined>;

/** A copy of a panel in which every encoding is changed. */
function reencoded(spec: Spec, change: (encoding: Encoding) => Encoding): Spec {
  const { layer, encoding } = spec as { layer?: Spec[]; encoding?: Encoding };
  return {
    ...spec,
    ...(layer && { layer: layer.map((part) => reencoded(part, change)) }),
    ...(encoding && { encoding: change(encoding) }),
  };
}

/**
 * Joins panels that have the same scales. A remark that holds for all goes under the heading.
 * @param isDrawn For each, whether it has more than a note.
 */
export function sheetSpec(
  tiles: readonly Spec[],
  isDrawn: readonly boolean[],
  columns: number,
  heading: Spec,
): Spec {
  const titles = tiles.map(({ title }) => ({ text: "", subtitle: [] as string[], ...(title as Spec) }));
  const common = titles
    .filter((_, k) => isDrawn[k])
    .map(({ subtitle }) => subtitle)
    .reduce((kept, own) => kept.filter((remark) => own.includes(remark)));
  const head = { title: { ...heading, ...(common.length > 0 && { subtitle: common }) } };
  const isNarrow = titles.some(
    ({ text }, k) => LETTER * TITLE_SIZE * text.length > (tiles[k].width as number),
  );
  let bar: Spec | undefined;
  const concat = tiles.map((tile, k) => {
    const isInner = { x: k + columns < tiles.length, y: k % columns > 0 };
    const text = isNarrow ? titles[k].text.split(", ") : titles[k].text;
    const subtitle = titles[k].subtitle.filter((remark) => !common.includes(remark));
    const title = {
      text,
      ...(subtitle.length > 0 && { subtitle }),
      fontSize: TITLE_SIZE,
      offset: 4,
      frame: "group",
    };
    return reencoded({ ...tile, title }, (encoding) => {
      const changed = { ...encoding };
      for (const name of ["x", "y"] as const) {
        const axis = encoding[name]?.axis as Spec | undefined;
        const style = isInner[name] ? UNLABELLED : { ...LABELLED, labelFlush: name === "y" };
        if (axis) changed[name] = { ...encoding[name], axis: { ...axis, ...style } };
      }
      if ((encoding.color?.legend as Spec | undefined)?.type !== "gradient") return changed;
      bar = encoding.color;
      return { ...changed, color: { ...bar, legend: null } };
    });
  });
  const resolve = { scale: { color: "independent" } };
  const sheet = { concat, columns, align: "each", spacing: { row: 10, column: 12 }, resolve };
  if (!bar) return { ...head, ...sheet };
  const height = Math.ceil(tiles.length / columns) * (tiles[0].height as number);
  const legend = {
    ...(bar.legend as Spec),
    gradientLength: Math.min(MOST_BAR_PIXELS, Math.max(60, height - 22)),
  };
  const carrier = {
    width: 1,
    height: 1,
    view: { stroke: null },
    data: { values: ((bar.scale as Spec).domain as number[]).map((value) => ({ value })) },
    mark: { type: "circle", size: 0, opacity: 1, aria: false },
    encoding: { color: { ...bar, legend } },
  };
  return { ...head, hconcat: [sheet, carrier], spacing: 0, resolve };
}
