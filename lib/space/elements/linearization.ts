import { anchorLevel, type Border, withBorders } from "../../algebra/bordered.js";
import { diagonalMatrix, withoutBorders } from "../../algebra/explicit-matrices.js";
import { DIRECT_METHODS, type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { multiplyVector, SolverFailure, type Sparse } from "../../algebra/sparse.js";
import { InputError } from "../../common/errors.js";
import { jumpsWith, partial } from "../../equation/differentiate.js";
import { type Expr, Trait } from "../../equation/expression.js";
import { localNodesOf, nodesOf } from "../../equation/traverse.js";
import type { Linearization, Matrices, Vector } from "../system.js";
import type { Assembler, Reduction } from "./assembler.js";
import { BoundedSolver } from "./bounded-solver.js";
import type { ElementBounds } from "./bounds.js";
import { compileMatrix, expressionsOf, type Form, mapForm, type MatrixForm } from "./forms.js";
import { type Graph } from "./graph.js";
import { jetsIn, withJets } from "./jets.js";
import { assembled, patternOf } from "./matrices.js";
import type { Pins } from "./pins.js";
import { compileMass } from "./rates.js";

/** What the linearization needs to know of the fields that it solves for. */
export interface Unknowns {
  /** Their positions. */
  readonly active: readonly number[];
  /** By rank: whether its equation has no time derivative, and does not feel a constant added to it. */
  readonly ignoresLevel: readonly boolean[];
  /** By rank: whether other equations or reductions fix that constant. */
  readonly isAnchored: readonly boolean[];
  readonly slack: number;
  /** If any of them has some. */
  readonly bounds?: ElementBounds;
}

/** The reductions over the mesh that some expressions hold, and the integrands and operands behind them. */
function reductionsIn(exprs: readonly Expr[], assembler: Assembler): Map<Reduction, Expr[]> {
  const found = new Map<Reduction, Expr[]>();
  const search = (roots: readonly Expr[]): void => {
    for (const node of nodesOf(roots, ({ kind }) => kind !== "nonlocal")) {
      if (node.kind !== "nonlocal" || found.has(node)) continue;
      const isIntegral = node.name === "integral" || node.name === "mean";
      const inside = isIntegral
        ? assembler.integralsOf(node).map(({ integrand }) => integrand)
        : [withJets(node.args[0], assembler.scope.axes)];
      found.set(node, inside);
      search(inside);
    }
  };
  search(exprs);
  return found;
}

/** Solves with M - gamma J of a weak form. Each reduction over the mesh adds one dense row and column. */
export class ElementLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: boolean[];
  readonly imbalances: number[];
  readonly slack: number;
  readonly confinement?: BoundedSolver;
  private readonly forms: Record<"mass" | "free" | "pinned", MatrixForm>;
  private readonly borderForms: (() => Border)[];
  private readonly compact: Float64Array;
  private pattern?: Graph;
  private solver?: SparseSolver;
  private current?: { mass?: Sparse; jacobian: Sparse; borders: Border[]; pinned: Int32Array };

  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    form: Form,
    private readonly unknowns: Unknowns,
    private readonly choice: SolverChoice,
  ) {
    const { scope, space } = assembler;
    const { active, ignoresLevel, bounds } = unknowns;
    const names = active.map((field) => scope.fields[field]);
    this.slack = unknowns.slack;
    this.imbalances = scope.fields.map(() => 0);
    this.compact = new Float64Array(active.length * space.count);
    this.forms = {
      mass: compileMass(form, assembler, names),
      free: compileMatrix(form.integrals, assembler, names, "field"),
      pinned: compileMatrix(pins.form.integrals, assembler, names, "field"),
    };

    const isSolvedFor = (expr: Expr): boolean =>
      jetsIn(expr, "test").every(({ name }) => names.includes(name));
    const own = {
      integrals: form.integrals.filter(({ integrand }) => isSolvedFor(integrand)),
      loads: form.loads.filter(({ field }) => names.includes(field)),
    };
    const written = [...expressionsOf(own), ...expressionsOf(pins.form).filter(isSolvedFor)];
    const inside = reductionsIn(written, assembler);
    const holds = (expr: Expr, fields: readonly string[]): boolean =>
      jetsIn(expr, "field", "rate").some(({ name }) => fields.includes(name)) ||
      localNodesOf(expr).some((node) => inside.get(node as Reduction)?.some((part) => holds(part, fields)));
    const reductions = new Map([...inside].filter(([node]) => holds(node, names)));
    const nodes = [...reductions.keys()];
    const everything = [...written, ...[...reductions.values()].flat()];
    const slopes = [
      ...Object.values(this.forms).flatMap(({ coefficients }) => coefficients),
      ...nodes.flatMap((node) => everything.map((expr) => partial(expr, node))),
      ...[...reductions.values()]
        .flat()
        .flatMap((expr) =>
          jetsIn(expr, "field").flatMap(({ name, leaf }) =>
            names.includes(name) ? partial(expr, leaf) : [],
          ),
        ),
      ...nodes.flatMap(({ name, args }) => (name === "at" ? args.slice(1) : [])),
    ];
    this.isLinear =
      choice.iteration === "newton" &&
      !slopes.some((slope) => holds(slope, names)) &&
      !everything.some((expr) => jumpsWith(expr, (part) => holds(part, names))) &&
      nodes.every(({ name }) => name !== "max" && name !== "min");
    this.isConstant =
      this.isLinear &&
      !pins.move &&
      slopes.every(({ traits }) => (traits & (Trait.state | Trait.time)) === 0);
    this.isFloating = scope.fields.map(
      (_, field) =>
        (ignoresLevel[active.indexOf(field)] ?? false) && !unknowns.isAnchored[active.indexOf(field)],
    );
    const loose = scope.fields.find((_, field) => this.isFloating[field] && bounds?.fields.includes(field));
    if (loose)
      throw new InputError(
        `${loose} is fixed only up to a constant, so it cannot have bounds. Prescribe it on a wall, or give it a decay.`,
      );
    this.confinement = bounds && new BoundedSolver(assembler, pins, bounds, form, active, choice);
    this.borderForms = nodes.map((node) => {
      const [addFree, addPinned] = [own, pins.form].map((whole) =>
        assembler.compile(
          mapForm(whole, (expr) => partial(expr, node)),
          names,
        ),
      );
      const addRow = assembler.compileGradient(node, names);
      const corner = nodes.map((other) => (other === node ? () => -1 : assembler.compileSlope(node, other)));
      return () => {
        const [column, row] = [0, 1].map(() => new Float64Array(this.compact.length));
        addFree(column);
        for (const at of pins.among(active)) column[at] = 0;
        addPinned(column);
        addRow(row);
        return { column, row, corner: corner.map((entry) => entry()) };
      };
    });
  }

  get method(): string {
    return (this.confinement ?? this.solver)?.method ?? "";
  }

  get isDirect(): boolean {
    return DIRECT_METHODS.includes(this.method);
  }

  update([state, previous]: readonly Vector[], t: number): void {
    const { assembler, forms } = this;
    const { active } = this.unknowns;
    assembler.bind(state, t, previous);
    const pattern = (this.pattern ??= patternOf(Object.values(forms), active.length, assembler.space));
    const pinned = this.pins.among(active);
    const jacobian = assembled(forms.free, pattern, pinned);
    forms.pinned.addTo(pattern, jacobian.values);
    const mass = forms.mass.couplings.length > 0 ? assembled(forms.mass, pattern, pinned) : undefined;
    this.confinement?.orient(jacobian, mass, pinned);
    this.current = { mass, jacobian, pinned, borders: this.borderForms.map((evaluate) => evaluate()) };
  }

  /** A vector that has some values on one field, and is zero on the others. */
  private onField(rank: number, values: ArrayLike<number>): Float64Array {
    const vector = new Float64Array(this.compact.length);
    vector.set(values, rank * this.assembler.space.count);
    return vector;
  }

  /** What solves with a matrix and its borders, and returns the borders' unknowns. */
  private solverOf(matrix: Sparse, borders: readonly Border[]): (vector: Float64Array) => Float64Array {
    const { space, launch } = this.assembler;
    this.solver ??= new SparseSolver(
      this.choice,
      new Int32Array(matrix.rows).map((_, k) => Math.floor(k / space.count)),
      new Float64Array(matrix.rows).fill(1),
      launch,
    );
    const plain = this.solver.factor(matrix);
    return borders.length > 0 ? withBorders(plain, borders) : (vector) => (plain(vector), vector);
  }

  factor(gamma: number): (vector: Vector, state?: Vector) => void {
    const { space } = this.assembler;
    const { active, ignoresLevel } = this.unknowns;
    const {
      mass,
      jacobian,
      borders: reductions,
    } = this.current as NonNullable<ElementLinearization["current"]>;
    if (this.choice.solver === "transform")
      throw new SolverFailure("transforms need a stencil scheme on a grid");
    const values = jacobian.values.map((value, k) => (mass ? mass.values[k] : 0) - gamma * value);
    const borders = reductions.map((border): Border => ({
      ...border,
      column: border.column.map((value) => -gamma * value),
    }));
    const matrix = { ...jacobian, values };
    const sources = ignoresLevel.map((ignores, rank) => {
      if (!ignores) return -1;
      const weights = this.onField(rank, space.weights);
      return anchorLevel(
        matrix,
        rank * space.count,
        borders,
        this.isFloating[active[rank]] ? { column: weights, row: weights } : undefined,
      );
    });
    const solve = this.confinement?.factor(matrix, borders) ?? this.solverOf(matrix, borders);
    return (vector, state) => {
      if (this.confinement && state === undefined)
        throw new InputError("Only Newton's method can solve with bounds. Leave them out.");
      const extras = this.changeCompact(vector, (compact) => solve(compact, state as Vector));
      active.forEach(
        (field, rank) => (this.imbalances[field] = sources[rank] < 0 ? 0 : extras[sources[rank]] / gamma),
      );
    };
  }

  matrices(): Matrices {
    const { mass, jacobian, borders } = this.current as NonNullable<ElementLinearization["current"]>;
    return {
      active: this.unknowns.active,
      isInterleaved: false,
      mass: () => mass ?? diagonalMatrix(new Float64Array(jacobian.rows)),
      jacobian: () => withoutBorders(jacobian, borders),
    };
  }

  applyMass(vector: Vector): void {
    const mass = this.current?.mass;
    this.changeCompact(vector, (values) =>
      mass ? multiplyVector(mass, values.slice(), values) : values.fill(0),
    );
  }

  /** Lets a function change the active fields of a vector, in the solver's numbering. */
  private changeCompact<T>(vector: Vector, change: (values: Float64Array) => T): T {
    const {
      compact,
      assembler: {
        vectors,
        space: { count },
      },
      unknowns: { active },
    } = this;
    active.forEach((field, rank) => compact.set(vectors.valuesOf(vector, field), rank * count));
    const result = change(compact);
    active.forEach((field, rank) =>
      vectors.valuesOf(vector, field).set(compact.subarray(rank * count, (rank + 1) * count)),
    );
    return result;
  }
}
