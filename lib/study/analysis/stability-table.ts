import type { ComplexNumber } from "../../algebra/pencil.js";
import { range } from "../../algebra/weights.js";
import { escapeHtml, type MimeBundle } from "../../common/display.js";
import { formatNumber } from "../../common/errors.js";
import { FiguredTable } from "../../plot/figured-table.js";
import { type Layer, type Panel, type Range, rangeOf } from "../../plot/panel.js";
import { plot } from "../../plot/plot.js";
import { besideFigure } from "../study-table.js";
import type { Region } from "./regions.js";
import type { Wave } from "./von-neumann.js";

const REGION_POINTS = 80;
const SIZE = { width: 270, height: 270 };
const ANGLE = "wave number × cell width";
const CAPTIONS = {
  rates: { title: "Spectrum and stability region", name: "dt λ" },
  explicit: { title: "Explicit terms and their region", name: "dt λ" },
  step: { title: "Factors of a step and the unit disk", name: "g" },
};

const CAUSES: Partial<Record<Stability["basis"], string>> = {
  walls: ", set by a mode at a wall",
  transient: ". The eigenvalues allow more, but noise then grows tenfold or more before it fades",
};

/** Some eigenvalues, and the region that should hold them. */
interface Plane {
  readonly kind: keyof typeof CAPTIONS;
  readonly points: readonly ComplexNumber[];
  readonly region: Region;
}

/** @internal */
export interface Findings {
  readonly dt: number;
  readonly limit: number;
  readonly stable: boolean;
  readonly growth: number;
  readonly isIllPosed?: boolean;
  readonly amplification: number;
  readonly basis: Stability["basis"];
  /** Why there are no waves. */
  readonly reason?: string;
  readonly planes: readonly Plane[];
  readonly waves?: readonly Wave[];
  /** In 2D: the amplification for each pair of angles. */
  readonly map?: {
    readonly axes: readonly string[];
    readonly angles: readonly number[];
    readonly values: readonly number[];
  };
}

/** Points along the edge of a region, where that closes near the origin. */
function rimOf(region: Region): ComplexNumber[] {
  return range(0, 15).flatMap((ray): ComplexNumber[] => {
    const at = (far: number): ComplexNumber => [
      far * Math.cos((Math.PI * (ray + 0.5)) / 16),
      far * Math.sin((Math.PI * (ray + 0.5)) / 16),
    ];
    const isInside = (far: number): boolean => region(...at(far)) <= 1;
    const last = range(1, 60).findLast((n) => isInside(n / 5) !== isInside(1e3));
    return last && last < 60 ? [at((last + 1) / 5)] : [];
  });
}

function planePanel({ kind, points, region }: Plane): Panel {
  const shown: ComplexNumber[] = [
    ...points.filter((point) => point.every(Number.isFinite)),
    ...rimOf(region),
    [-1, 1],
    [0.3, 0],
  ];
  const [low, high] = rangeOf([shown.map(([re]) => re)]);
  const top = rangeOf([shown.map(([, im]) => Math.abs(im))])[1];
  const half = 1.1 * Math.max((high - low) / 2, top);
  const [x, y] = [(low + high) / 2, 0].map((middle): Range => [middle - half, middle + half]);
  const at = (k: number, [from, to]: Range): number => from + ((to - from) * k) / (REGION_POINTS - 1);
  const values = new Float64Array(REGION_POINTS ** 2).map((_, k) =>
    Math.min(10, region(at(k % REGION_POINTS, x), at(Math.floor(k / REGION_POINTS), y))),
  );
  const raster = { values, columns: REGION_POINTS, rows: REGION_POINTS, x, y, range: rangeOf([values]) };
  // Dots that would lie on each other are drawn once.
  const distinct = [
    ...new Map(
      points.map((point) => [point.map((part) => Math.round((150 * part) / half)).join(), point]),
    ).values(),
  ];
  const dots = [false, true].flatMap((grows): Layer[] => {
    const chosen = distinct.filter((point) => region(...point) > 1 + 1e-6 === grows);
    const [re, im] = [0, 1].map((k) => chosen.map((point) => point[k]));
    return chosen.length > 0 || !grows
      ? [{ type: "curve", label: grows ? "outside" : "inside", x: re, y: im, style: { kind: "points" } }]
      : [];
  });
  const { title, name } = CAPTIONS[kind];
  return {
    layers: [
      { type: "region", label: "stable", raster },
      { type: "outline", label: "", x: [x[0], x[1], NaN, 0, 0], y: [0, 0, NaN, y[0], y[1]] },
      ...dots,
    ],
    options: { title, xLabel: `Re ${name}`, yLabel: `Im ${name}`, xRange: x, yRange: y, ...SIZE },
  };
}

function wavePanels(waves: readonly Wave[]): Panel[] {
  const x = waves.map(({ angle }) => angle);
  const curve = (label: string, y: number[], dashed = false): Layer => ({
    type: "curve",
    label,
    x,
    y,
    style: { dashed },
  });
  const [sizes, exact, errors] = (["amplification", "exact", "phaseError"] as const).map((name) =>
    waves.map((wave) => wave[name]),
  );
  const panel = (title: string, yLabel: string, own: number[], right: number[]): Panel => {
    const [low, high] = rangeOf([own, right, [0, 1]]);
    return {
      layers: [curve("scheme", own), curve("exact", right, true)],
      options: {
        title,
        xLabel: ANGLE,
        yLabel,
        yRange: [low - 0.05 * (high - low), high + 0.08 * (high - low)],
        ...SIZE,
      },
    };
  };
  return [
    panel("Amplification in one step", "|g|", sizes, exact),
    ...(errors.some(Number.isFinite)
      ? [
          panel(
            "Phase speed",
            "scheme / exact",
            errors.map((error) => 1 + error),
            x.map(() => 1),
          ),
        ]
      : []),
  ];
}

function mapPanel({ axes, angles, values }: NonNullable<Findings["map"]>): Panel {
  const span: Range = [angles[0], angles[angles.length - 1]];
  const raster = {
    values: Float64Array.from(values),
    columns: angles.length,
    rows: angles.length,
    x: span,
    y: span,
    range: rangeOf([values]),
  };
  const [xLabel, yLabel] = axes.map((axis) => `wave number × d${axis}`);
  return {
    layers: [{ type: "heatmap", label: "|g|", raster }],
    options: {
      title: "Amplification of every wave",
      xLabel,
      yLabel,
      xRange: span,
      yRange: span,
      colorRange: [0, Math.max(1, raster.range[1])],
      ...SIZE,
    },
  };
}

/**
 * What {@link stability} found. Its rows are waves, in the columns `angle` (wave number times cell width),
 * `amplification`, `exact` and `phaseError`; or with no Fourier modes, the `spectrum` in `re` and `im`.
 */
export class Stability extends FiguredTable {
  /** The step that was analysed: the scheme's own, or if it has none, the largest stable one. */
  readonly dt: number;
  /** All steps up to this are stable. It is 0 if none is, Infinity if all are, and NaN for a formula that does not hold dt. */
  readonly largestStep: number;
  /** Whether steps of `dt` are stable. */
  readonly stable: boolean;
  /** The most by which one step multiplies any wave, or with no Fourier modes, any mode. */
  readonly amplification: number;
  /**
   * What sets the limit: Fourier `"waves"`, a mode at the `"walls"`, the whole `"spectrum"`, an `"estimate"` of its rim,
   * or `"transient"` growth that the eigenvalues do not show.
   */
  readonly basis: "waves" | "walls" | "spectrum" | "estimate" | "transient";
  /** The eigenvalues that are drawn: dt λ, or for a scheme that has no single stability region, the factors of a step. */
  readonly spectrum: readonly { readonly re: number; readonly im: number }[];

  /** @internal */
  constructor(
    private readonly schemes: string,
    private readonly findings: Findings,
  ) {
    const { waves, planes } = findings;
    const columns = waves
      ? (["angle", "amplification", "exact", "phaseError"] as const).map(
          (name) => [name, waves.map((wave) => wave[name])] as const,
        )
      : ["re", "im"].map((name, k) => [name, planes[0].points.map((point) => point[k])] as const);
    super(new Map<string, number[]>(columns));
    ({
      dt: this.dt,
      limit: this.largestStep,
      amplification: this.amplification,
      basis: this.basis,
    } = findings);
    this.stable = findings.stable;
    this.spectrum = planes[0].points.map(([re, im]) => ({ re, im }));
  }

  /** @internal */
  panels(): Panel[] {
    const { waves, map, planes } = this.findings;
    return [...(waves ? wavePanels(waves) : []), ...(map ? [mapPanel(map)] : []), ...planes.map(planePanel)];
  }

  /** The verdict in words. */
  override toString(): string {
    const { dt, limit, growth, basis, reason } = this.findings;
    const special = new Map([
      [0, this.stable ? "Short steps are unstable." : "No step is stable, however short."],
      [Infinity, "Every step is stable."],
      [
        NaN,
        'The formula does not hold dt, so it has no largest step. For one, define its numbers by dt, as in c: "a*dt/dx".',
      ],
    ]);
    const bound = `The largest stable step is ${["estimate", "transient"].includes(basis) ? "about " : ""}${formatNumber(limit, 5)}${CAUSES[basis] ?? ""}.`;
    return [
      this.schemes,
      `${this.stable ? "Stable" : "Unstable"} at dt = ${formatNumber(dt, 5)}, ${!this.stable && CAUSES[basis] && this.amplification < 1 + 1e-9 ? "although" : "where"} a step multiplies a ${reason ? "mode" : "wave"} by up to ${formatNumber(this.amplification, 7)}.`,
      special.get(limit) ?? bound,
      this.stable && dt > limit * 1.001 && "This step lies in a stable range beyond the unstable ones.",
      growth > 0 &&
        `The ${reason ? "discrete " : ""}equations themselves grow at the rate ${formatNumber(growth)}, which is allowed for. To follow that, keep dt well below ${formatNumber(1 / growth, 3)}.`,
      this.findings.isIllPosed &&
        "The equations themselves are ill-posed: the shorter a wave, the faster it grows. Check their signs.",
      reason && `${reason} So this is from the scheme on its own mesh.`,
    ]
      .filter(Boolean)
      .join("\n");
  }

  protected override richForms(): Promise<MimeBundle> {
    return besideFigure(
      `<p style="flex-basis:100%;margin:0">${escapeHtml(this.toString()).replaceAll("\n", "<br>")}</p>`,
      plot(this),
    );
  }
}
