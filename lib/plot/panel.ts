import type { MeshData } from "../mesh/mesh-data.js";
import type { Samples } from "../space/discretization.js";
import type { Box, Vector } from "./camera.js";
import type { PlotOptions } from "./options.js";

/** A map narrower than this part of its length would be a sliver, so it is stretched and says so. */
export const THINNEST = 1 / 12;

/** A place, or a vector. */
export type Point = readonly [x: number, y: number];
export type Range = readonly [low: number, high: number];

/** Values on evenly spaced points of a rectangle, the horizontal index fastest. */
export interface Raster {
  readonly values: Float64Array;
  readonly columns: number;
  readonly rows: number;
  /** The coordinates of the first and last point, along each direction. */
  readonly x: Range;
  readonly y: Range;
  /** The least and greatest finite value, before any averaging down. */
  readonly range: Range;
  /** Whether NaN stands for a point outside the mesh. */
  readonly isMasked?: boolean;
  /** Whether it is thin lines, which pack well and would not survive averaging down. */
  readonly isSparse?: boolean;
}

/** The values that a layer shows as colours. */
export interface ColorBar {
  readonly label: string;
  readonly range: Range;
  readonly values: ArrayLike<number>;
}

/** What can stand in a 3D box. Fields are resampled only as they are drawn, so a film holds one frame of that at a time. */
export type SpaceShape =
  | {
      readonly shape: "surfaces";
      readonly samples: Samples;
      /** Their values, or how many are spread over `span`. With none, the walls of the domain are drawn. */
      readonly levels: number | readonly number[];
      readonly span: Range;
      readonly isBelow?: boolean;
      readonly color?: Samples;
    }
  | {
      readonly shape: "planes";
      readonly samples: Samples;
      readonly cuts: readonly (readonly [axis: number, at: number])[];
    }
  | {
      readonly shape: "glyphs";
      readonly glyphs: readonly { place: Vector; vector: Vector; value: number }[];
      readonly gap: number;
      readonly longest: number;
      readonly isHeadless: boolean;
    };

/** One thing drawn in a 3D box. */
export type SpaceLayer = SpaceShape & {
  readonly type: "space";
  readonly label: string;
  readonly box: Box;
  readonly names: readonly string[];
  readonly bar?: ColorBar;
  readonly opacity: number;
  readonly mostPixels?: number;
};

/** One thing drawn on a pair of axes, or in a box. */
export type Layer =
  | SpaceLayer
  | {
      readonly type: "curve";
      readonly label: string;
      readonly x: ArrayLike<number>;
      readonly y: ArrayLike<number>;
      readonly style: PlotOptions;
      readonly isOrdered?: boolean;
      /** Whether it is a named line in the plane rather than a function. */
      readonly isPath?: boolean;
      /** The way that it is run through, which its points then show as arrowheads. */
      readonly heading?: "left" | "right";
    }
  /** A tint where a raster is at most 1. */
  | { readonly type: "region"; readonly label: string; readonly raster: Raster }
  | {
      readonly type: "pattern";
      readonly label: string;
      /** Row by row, for squares of `side` entries: 1 if some are positive, plus 2 if some are negative. */
      readonly signs: Uint8Array;
      readonly across: number;
      readonly side: number;
    }
  | { readonly type: "cells"; readonly label: string; readonly mesh: MeshData }
  | {
      readonly type: "outline";
      readonly label: string;
      readonly x: readonly number[];
      readonly y: readonly number[];
    }
  | { readonly type: "text"; readonly label: string; readonly x: number; readonly y: number }
  | { readonly type: "streamlines"; readonly label: string; readonly lines: readonly (readonly Point[])[] }
  | {
      readonly type: "heatmap";
      readonly label: string;
      readonly raster: Raster;
      /** Whether it gives way to any other map on the same axes. */
      readonly isBackdrop?: boolean;
    }
  | {
      readonly type: "contour";
      readonly label: string;
      readonly raster: Raster;
      readonly levels?: number | readonly number[];
    }
  | {
      readonly type: "arrows";
      readonly label: string;
      readonly arrows: readonly (readonly [x: number, y: number, u: number, v: number])[];
      /** The distance between arrows. */
      readonly gap: number;
      /** The size that is drawn that long. */
      readonly longest: number;
      readonly isHeadless: boolean;
    };

/** A pair of axes and what is drawn on it. */
export interface Panel {
  readonly layers: readonly Layer[];
  readonly options: PlotOptions;
  /** Whether both axes are lengths, and so must share one scale. */
  readonly isMap?: boolean;
  /** Whether positions mean nothing, so that the axes are left out. */
  readonly isBare?: boolean;
  /** One object for all the small multiples of a figure, which share their axes and their colour bar. */
  readonly sheet?: { readonly caption: string; readonly columns: number };
}

/** The least and greatest value that passes a test; reversed and infinite if none does. */
export function rangeOf(
  lists: readonly ArrayLike<number>[],
  keep: (value: number) => boolean = Number.isFinite,
): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (let k = 0; k < list.length; k++) {
      if (!keep(list[k])) continue;
      low = Math.min(low, list[k]);
      high = Math.max(high, list[k]);
    }
  }
  return [low, high];
}
