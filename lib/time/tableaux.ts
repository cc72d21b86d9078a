import type { FullTableau, Tableau } from "./tableau.js";

const DORMAND_PRINCE_WEIGHTS = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84];

export const EULER: Tableau = { a: [[]], b: [1] };
export const HEUN: Tableau = { a: [[], [1]], b: [1 / 2, 1 / 2] };
export const MIDPOINT: Tableau = { a: [[], [1 / 2]], b: [0, 1] };
/** Shu and Osher, 1988. */
export const SSP3: Tableau = { a: [[], [1], [1 / 4, 1 / 4]], b: [1 / 6, 1 / 6, 2 / 3] };
export const CLASSICAL: Tableau = {
  a: [[], [1 / 2], [0, 1 / 2], [0, 0, 1]],
  b: [1 / 6, 1 / 3, 1 / 3, 1 / 6],
};

/** Embedded pairs by name. Each advances with its higher order. */
export const PAIRS = {
  heunEuler: { ...HEUN, embedded: [1, 0] },
  fehlberg23: { ...SSP3, embedded: [1 / 2, 1 / 2, 0] },
  bogackiShampine: {
    a: [[], [1 / 2], [0, 3 / 4], [2 / 9, 1 / 3, 4 / 9]],
    b: [2 / 9, 1 / 3, 4 / 9, 0],
    embedded: [7 / 24, 1 / 4, 1 / 3, 1 / 8],
  },
  // Kraaijevanger, 1991: four stages of third order, whose step may be twice forward Euler's.
  ssp43: {
    a: [[], [1 / 2], [1 / 2, 1 / 2], [1 / 6, 1 / 6, 1 / 6]],
    b: [1 / 6, 1 / 6, 1 / 6, 1 / 2],
    embedded: [1 / 4, 1 / 4, 1 / 4, 1 / 4],
  },
  fehlberg45: {
    a: [
      [],
      [1 / 4],
      [3 / 32, 9 / 32],
      [1932 / 2197, -7200 / 2197, 7296 / 2197],
      [439 / 216, -8, 3680 / 513, -845 / 4104],
      [-8 / 27, 2, -3544 / 2565, 1859 / 4104, -11 / 40],
    ],
    b: [16 / 135, 0, 6656 / 12825, 28561 / 56430, -9 / 50, 2 / 55],
    embedded: [25 / 216, 0, 1408 / 2565, 2197 / 4104, -1 / 5, 0],
  },
  dormandPrince: {
    a: [
      [],
      [1 / 5],
      [3 / 40, 9 / 40],
      [44 / 45, -56 / 15, 32 / 9],
      [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
      [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
      DORMAND_PRINCE_WEIGHTS,
    ],
    b: [...DORMAND_PRINCE_WEIGHTS, 0],
    embedded: [5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40],
  },
} satisfies Record<string, Tableau>;

/** A tableau whose last stage is its result. */
function endingAtResult(...rows: number[][]): FullTableau {
  const a = rows.map((row) => rows.map((_, j) => row[j] ?? 0));
  return { a, b: a[a.length - 1], c: a.map((row) => row.reduce((total, entry) => total + entry)) };
}

const GAMMA = 1 - Math.SQRT1_2;
const DELTA = 1 - 1 / (2 * GAMMA);

/** Implicit-explicit pairs; those named ars are from Ascher, Ruuth and Spiteri (1997). */
// prettier-ignore
export const IMEX_PAIRS = {
  euler: { explicit: endingAtResult([], [1]), implicit: endingAtResult([], [0, 1]) },
  ars222: {
    explicit: endingAtResult([], [GAMMA], [DELTA, 1 - DELTA]),
    implicit: endingAtResult([], [0, GAMMA], [0, 1 - GAMMA, GAMMA]),
  },
  ars443: {
    explicit: endingAtResult([], [1 / 2], [11 / 18, 1 / 18], [5 / 6, -5 / 6, 1 / 2], [1 / 4, 7 / 4, 3 / 4, -7 / 4]),
    implicit: endingAtResult([], [0, 1 / 2], [0, 1 / 6, 1 / 2], [0, -1 / 2, 1 / 2, 1 / 2], [0, 3 / 2, -3 / 2, 1 / 2, 1 / 2]),
  },
};

/** Peaceman and Rachford's two half steps, as a tableau for each axis. */
export const PEACEMAN_RACHFORD = [
  endingAtResult([], [0, 1 / 2], [0, 1]),
  endingAtResult([], [1 / 2], [1 / 2, 0, 1 / 2]),
];
