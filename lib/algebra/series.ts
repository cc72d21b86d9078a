// Real series of sines and cosines along a line, each described as a part of a Fourier transform.

/** How a line of values continues past its ends: round a ring, or mirrored evenly or oddly, at both or in turn. */
export type Extension = "periodic" | "even" | "odd" | "even-odd" | "odd-even";

/** The sequence that is transformed: each entry is a value of the line, times a sign that may be zero. */
export interface Continuation {
  readonly period: number;
  source(j: number): number;
  sign(j: number): number;
}

/** A series in which every symmetric stencil is diagonal. It has as many modes as the line has values. */
export interface Series extends Continuation {
  /** A mode's coefficient is the real part of the Fourier coefficient at its `wave`, times its `phase`. */
  wave(mode: number): number;
  phase(mode: number): readonly [re: number, im: number];
  /** By how much a mode advances from one point to the next. */
  angle(mode: number): number;
}

/** Hartley's series. */
function periodicSeries(size: number): Series {
  return {
    period: size,
    source: (j) => j,
    sign: () => 1,
    wave: (mode) => mode,
    phase: () => [1, 1],
    angle: (mode) => (2 * Math.PI * mode) / size,
  };
}

/** Cosines at cell centres, by Makhoul's reordering. With `parity` -1, sines. */
function cellSeries(size: number, parity: number): Series {
  return {
    period: size,
    source: (j) => (2 * j < size ? 2 * j : 2 * (size - j) - 1),
    // Alternating signs turn the cosine of mode k into the sine of mode size - k.
    sign: (j) => (2 * j < size ? 1 : parity),
    wave: (mode) => mode,
    phase: (mode) => [Math.cos((Math.PI * mode) / (2 * size)), -Math.sin((Math.PI * mode) / (2 * size))],
    angle: (mode) => (Math.PI * (parity > 0 ? mode : size - mode)) / size,
  };
}

/** Cosines or sines at nodes, through their mirrored continuation. The sines ignore the end nodes. */
function nodeSeries(size: number, parity: number): Series {
  const last = size - 1;
  return {
    period: 2 * last,
    source: (j) => Math.min(j, 2 * last - j),
    sign: (j) => (j % last === 0 ? Number(parity > 0) : j < last ? 1 : parity),
    wave: (mode) => mode,
    phase: () => (parity > 0 ? [1, 0] : [0, 1]),
    angle: (mode) => (Math.PI * mode) / last,
  };
}

/** The quarter waves of a line with one even and one odd end: the symmetric sines of that line doubled at the even end. */
function quarterSeries(size: number, onNodes: boolean, startsOdd: boolean): Series {
  const doubled = 2 * size - Number(onNodes);
  const sines = seriesOf(doubled, "odd", onNodes);
  const fromOddEnd = (j: number): number => (startsOdd ? j : size - 1 - j);
  // On nodes, the place of the odd end holds no mode.
  const sineOf = (mode: number): number => Math.max(0, 2 * fromOddEnd(mode) + (onNodes ? -1 : 1));
  return {
    ...sines,
    source: (j) => fromOddEnd(Math.min(sines.source(j), doubled - 1 - sines.source(j))),
    wave: (mode) => sines.wave(sineOf(mode)),
    phase: (mode) => sines.phase(sineOf(mode)),
    angle: (mode) => sines.angle(sineOf(mode)),
  };
}

/** The series of any length for an extension. `onNodes` says that the mirrors pass through the end points. */
export function seriesOf(size: number, extension: Extension, onNodes: boolean): Series {
  if (extension === "periodic") return periodicSeries(size);
  if (extension.includes("-")) return quarterSeries(size, onNodes, extension === "odd-even");
  return (onNodes ? nodeSeries : cellSeries)(size, extension === "even" ? 1 : -1);
}
