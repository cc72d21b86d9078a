import { type CellShape, REFERENCE_CELLS } from "../../mesh/cells.js";

/** Points of a unit cell, and weights that add up to its size. */
export interface Rule {
  readonly points: readonly (readonly number[])[];
  readonly weights: readonly number[];
}

/** A weight, and barycentric coordinates whose every arrangement is a point. */
type Orbit = readonly [weight: number, ...coordinates: number[]];

const thrice = (weight: number, a: number): Orbit => [weight, a, a, 1 - 2 * a];
const fourTimes = (weight: number, a: number): Orbit => [weight, a, a, a, 1 - 3 * a];

/** Symmetric rules with positive weights, by the degree up to which they are exact (Dunavant; Walkington). */
const SYMMETRIC: Partial<Record<CellShape, readonly (readonly [number, readonly Orbit[]])[]>> = {
  triangle: [
    [2, [thrice(1 / 3, 1 / 6)]],
    [4, [thrice(0.22338158967801147, 0.4459484909159649), thrice(0.10995174365532187, 0.09157621350977074)]],
    [
      6,
      [
        thrice(0.05084490637020682, 0.06308901449150223),
        thrice(0.11678627572637937, 0.24928674517091043),
        [0.08285107561837357, 0.053145049844816945, 0.3103524510337844, 0.6365024991213987],
      ],
    ],
  ],
  tetrahedron: [
    [2, [fourTimes(1 / 4, (5 - Math.sqrt(5)) / 20)]],
    [
      5,
      [
        fourTimes(0.11268792571801585, 0.3108859192633006),
        fourTimes(0.07349304311636196, 0.09273525031089122),
        [
          0.042546020777081466, 0.04550370412564965, 0.04550370412564965, 0.45449629587435036,
          0.45449629587435036,
        ],
      ],
    ],
  ],
};

function arrangements(items: readonly number[]): number[][] {
  if (items.length === 0) return [[]];
  return [...new Set(items)].flatMap((first) =>
    arrangements(items.toSpliced(items.indexOf(first), 1)).map((rest) => [first, ...rest]),
  );
}

/** Gauss and Legendre's points and weights on [0, 1]. */
function gauss(degree: number): [point: number, weight: number][] {
  const count = Math.floor(degree / 2) + 1;
  return Array.from({ length: count }, (_, k) => {
    let [x, slope] = [-Math.cos((Math.PI * (k + 0.75)) / (count + 0.5)), 0];
    for (let round = 0; round < 8; round++) {
      let [value, previous] = [x, 1];
      for (let n = 2; n <= count; n++)
        [value, previous] = [((2 * n - 1) * x * value - (n - 1) * previous) / n, value];
      slope = (count * (x * value - previous)) / (x * x - 1);
      x -= value / slope;
    }
    return [(1 + x) / 2, 1 / ((1 - x * x) * slope * slope)];
  });
}

/** A product of Gauss rules. For a simplex, each further axis shrinks the ones before it to a point. */
function productRule(dimension: number, isSimplex: boolean, degree: number): Rule {
  if (dimension === 0) return { points: [[]], weights: [1] };
  const base = productRule(dimension - 1, isSimplex, degree);
  const line = gauss(degree + (isSimplex ? dimension - 1 : 0));
  const shrink = (x: number): number => (isSimplex ? 1 - x : 1);
  return {
    points: line.flatMap(([x]) => base.points.map((point) => [...point.map((y) => y * shrink(x)), x])),
    weights: line.flatMap(([x, outer]) =>
      base.weights.map((inner) => inner * outer * shrink(x) ** (dimension - 1)),
    ),
  };
}

/** A rule that is exact for polynomials up to a degree; on a quadrilateral, up to that in each coordinate. */
export function cellRule(shape: CellShape, degree: number): Rule {
  const { dimension } = REFERENCE_CELLS[shape];
  const orbits = SYMMETRIC[shape]?.find(([exactUpTo]) => exactUpTo >= degree)?.[1];
  if (!orbits) return productRule(dimension, shape !== "quadrilateral", degree);
  const size = dimension === 2 ? 1 / 2 : 1 / 6;
  const found = orbits.flatMap(([weight, ...orbit]) =>
    arrangements(orbit).map((point) => ({ point, weight })),
  );
  return {
    points: found.map(({ point }) => point.slice(1)),
    weights: found.map(({ weight }) => weight * size),
  };
}

/** The same on a cell's first facet, where its last coordinate is zero. */
export function facetRule(shape: CellShape, degree: number): Rule {
  const { points, weights } =
    shape === "tetrahedron"
      ? cellRule("triangle", degree)
      : productRule(REFERENCE_CELLS[shape].dimension - 1, false, degree);
  return { points: points.map((point) => [...point, 0]), weights };
}
