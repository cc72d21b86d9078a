// Weak forms, and the vectors and matrices that they assemble to.
import { partial } from "../../equation/differentiate.js";
import { type Expr, sum, ZERO } from "../../equation/expression.js";
import type { Batch } from "./batches.js";
import { type Graph, positionIn } from "./graph.js";
import { type Jet, jetsIn } from "./jets.js";
import { type Block, Kernel, type Sources, tableOf } from "./kernel.js";
import { pullBack } from "./pull-back.js";
import { Reach } from "./space.js";

/** An integral over a batch. In an equation it is linear in the test functions. */
export interface Integral {
  readonly batch: Batch;
  readonly integrand: Expr;
}

/** A field's test function at one place, times a strength. Both have one value for the whole mesh. */
export interface PointLoad {
  readonly field: string;
  readonly strength: Expr;
  readonly place: readonly Expr[];
}

/** A sum of integrals and point loads. */
export interface Form {
  readonly integrals: readonly Integral[];
  readonly loads: readonly PointLoad[];
}

/** A form with all its expressions changed. */
export function mapForm({ integrals, loads }: Form, change: (expr: Expr) => Expr): Form {
  return {
    integrals: integrals.map(({ batch, integrand }) => ({ batch, integrand: change(integrand) })),
    loads: loads.map((point) => ({ ...point, strength: change(point.strength) })),
  };
}

/** The expressions of a form. */
export function expressionsOf({ integrals, loads }: Form): Expr[] {
  return [
    ...integrals.map(({ integrand }) => integrand),
    ...loads.flatMap(({ strength, place }) => [strength, ...place]),
  ];
}

/** The integrands on the unit cell, by batch. */
function pulledBack(integrals: readonly Integral[], { space }: Sources): [Batch, Expr[]][] {
  const present = integrals.filter(({ batch, integrand }) => integrand !== ZERO && batch.count > 0);
  return [...new Set(present.map(({ batch }) => batch))].map((batch) => [
    batch,
    present
      .filter((integral) => integral.batch === batch)
      .map(({ integrand }) => pullBack(integrand, batch, space.axes)),
  ]);
}

/** A coefficient of a test function, and perhaps of a trial function too. */
interface Piece {
  readonly jets: readonly Jet[];
  readonly coefficient: Expr;
}

/** Takes the jets of a role out of a piece as factors, by differentiating. */
function split({ jets, coefficient }: Piece, role: Jet["role"]): Piece[] {
  return jetsIn(coefficient, role)
    .map((found) => ({ jets: [...jets, found], coefficient: partial(coefficient, found.leaf) }))
    .filter((piece) => piece.coefficient !== ZERO);
}

/** Pieces with the same fields and sides, whose products of basis functions a kernel adds up. */
interface Group extends Block {
  readonly jets: readonly Jet[];
  /** Whether each node meets only itself, so that a matrix has one row per node. */
  readonly isDiagonal: boolean;
}

function grouped(pieces: readonly Piece[], batch: Batch, { space }: Sources): Group[] {
  const groups = new Map<string, Piece[]>();
  for (const piece of pieces) {
    const key = JSON.stringify(piece.jets.map(({ name, side }) => [name, side]));
    groups.set(key, [...(groups.get(key) ?? []), piece]);
  }
  return [...groups.values()].flatMap((members) => {
    const isDiagonal =
      (batch.kind === "lumps" || batch.kind === "nodes") &&
      members.every(({ jets }) => jets.every(({ along, only }) => along.length === 0 && !only));
    const terms = members.flatMap(({ jets, coefficient }) => {
      const [tests, trials] = jets.map((found) => tableOf(space.layout.basis, batch, found));
      const lines = batch.rule.weights.flatMap((weight, q) =>
        (tests?.[q] ?? [1]).flatMap((test) =>
          (trials && !isDiagonal ? trials[q] : [1]).map((trial) => weight * test * trial),
        ),
      );
      return lines.some(Boolean) ? [{ coefficient, table: Float64Array.from(lines) }] : [];
    });
    const rows = (terms[0]?.table.length ?? 0) / batch.rule.weights.length;
    return rows > 0 ? [{ jets: members[0].jets, isDiagonal, terms, rows }] : [];
  });
}

/** The kernels of some integrals, built on first use, with jets of each role in turn taken out as factors. */
function plan(
  integrals: readonly Integral[],
  sources: Sources,
  roles: readonly Jet["role"][],
  isWanted: (found: Jet) => boolean = () => true,
): { batch: Batch; groups: Group[]; kernel(): Kernel }[] {
  return pulledBack(integrals, sources).flatMap(([batch, integrands]) => {
    const whole = roles.length === 0 ? [sum(integrands)] : integrands;
    const pieces = roles.reduce(
      (found: Piece[], role) =>
        found.flatMap((piece) => split(piece, role)).filter(({ jets }) => jets.every(isWanted)),
      whole.map((coefficient) => ({ jets: [], coefficient })),
    );
    const groups = grouped(pieces, batch, sources);
    let kernel: Kernel | undefined;
    return groups.length === 0
      ? []
      : [{ batch, groups, kernel: () => (kernel ??= new Kernel(sources, batch, groups)) }];
  });
}

/** Compiles a sum of integrals without test functions. */
export function compileNumber(integrals: readonly Integral[], sources: Sources): () => number {
  const parts = plan(integrals, sources, []);
  return () => {
    let [total, lost] = [0, 0];
    for (const { kernel } of parts) {
      kernel().run((_block, numbers, _stride, _first, count) => {
        for (let k = 0; k < count; k++) {
          const term = numbers[k] - lost;
          const next = total + term;
          lost = Number.isFinite(next) ? next - total - term : 0;
          total = next;
        }
      });
    }
    return total;
  };
}

/** Compiles what adds integrals, tested by each node's polynomial, to a vector that runs through `fields` in turn. */
export function compileVector(
  integrals: readonly Integral[],
  sources: Sources,
  fields: readonly string[],
): (vector: Float64Array) => void {
  const parts = plan(integrals, sources, ["test"], ({ name }) => fields.includes(name));
  return (vector) => {
    for (const { batch, groups, kernel } of parts) {
      kernel().run((block, numbers, stride, first, count) => {
        const { jets, rows } = groups[block];
        const { nodes } = batch.sides[jets[0].side];
        const offset = fields.indexOf(jets[0].name) * sources.space.count;
        for (let k = 0, at = first * rows; k < count; k++)
          for (let i = 0; i < rows; i++) vector[offset + nodes[at++]] += numbers[i * stride + k];
      });
    }
  };
}

/** The derivative of some integrals with respect to the nodal values of some fields, or of their rates. */
export interface MatrixForm {
  /** The pairs of fields that are coupled, by their positions, and how far. */
  readonly couplings: readonly { row: number; column: number; reach: number }[];
  /** What the entries are made of. */
  readonly coefficients: readonly Expr[];
  /** Adds it to the values of a matrix whose pattern holds those couplings. */
  addTo(pattern: Graph, values: Float64Array): void;
}

/** Compiles a `MatrixForm`. */
export function compileMatrix(
  integrals: readonly Integral[],
  sources: Sources,
  fields: readonly string[],
  role: "field" | "rate",
): MatrixForm {
  const parts = plan(integrals, sources, ["test", role], ({ name }) => fields.includes(name));
  const all = parts.flatMap(({ groups }) => groups);
  return {
    couplings: all.map(({ jets: [test, trial], isDiagonal }) => ({
      row: fields.indexOf(test.name),
      column: fields.indexOf(trial.name),
      reach: isDiagonal ? Reach.node : test.side === trial.side ? Reach.cells : Reach.neighbours,
    })),
    coefficients: all.flatMap(({ terms }) => terms.map(({ coefficient }) => coefficient)),
    addTo(pattern, values) {
      for (const { batch, groups, kernel } of parts) {
        kernel().run((block, numbers, stride, first, count) => {
          const { jets, rows, isDiagonal } = groups[block];
          const [tests, trials] = jets.map(({ side }) => batch.sides[side].nodes);
          const [rowOffset, columnOffset] = jets.map(
            ({ name }) => fields.indexOf(name) * sources.space.count,
          );
          const size = isDiagonal ? rows : Math.sqrt(rows) | 0;
          for (let k = 0, start = first * size; k < count; k++, start += size) {
            for (let i = 0, at = k; i < size; i++) {
              const row = rowOffset + tests[start + i];
              for (let j = isDiagonal ? i : 0; j < (isDiagonal ? i + 1 : size); j++, at += stride)
                values[positionIn(pattern, row, columnOffset + trials[start + j])] += numbers[at];
            }
          }
        });
      }
    },
  };
}
