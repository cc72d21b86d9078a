// Least squares always gives an answer. These measures tell whether it solves a Monge-Ampère equation.
import { formatNumber, RunError } from "../../common/errors.js";
import {
  abs,
  dependsOnState,
  type Expr,
  less,
  max,
  min,
  multiply,
  negate,
  select,
  subtract,
} from "../../equation/expression.js";
import { jet } from "../elements/jets.js";
import type { Evaluator, Program } from "../linked/evaluator.js";
import type { Vector } from "../system.js";
import { convexResidual, convexTrace, determinantOf, type MongeAmpere, pairsOf, traceOf } from "./convex.js";
import type { SplineEquations } from "./equations.js";
import { Reduction } from "./lowering.js";

/** The part of a density's largest value, or of a field over its squared width, that is put down to round-off. */
const ROUND_OFF = 1e-9;
/** The share of the density that may be met on a branch that is not convex, as it can be near a singular point. */
const MOST_CONCAVITY = 0.1;
/** The share of the Laplacian that may be wrong: on average, which moves the solution most, and with either sign. */
const [MOST_BIAS, MOST_DEFECT] = [0.02, 0.15];
/** The same for a transport, whose masses may then differ by about 0.1%, as constants are typed with few digits. */
const MOST_IMBALANCE = 5e-4;
/** Above the floor under the roots of `convexTrace`. */
const NOTHING = 1e-50;

/** What to try when no convex solution is found. */
const convexAdvice = (field: string): string =>
  `Check that a smooth convex function can meet the boundary conditions: along a straight wall, values of ${field} must curve upwards. If one can, refine the mesh.`;

/** Measures how well a spline solves a Monge-Ampère equation, at the collocation points. */
export class ConvexGauge {
  private readonly programs = new Map<string, Program>();

  constructor(
    private readonly equation: MongeAmpere,
    private readonly equations: SplineEquations,
    private readonly evaluator: Evaluator,
  ) {}

  /** What to try when Newton's method fails. */
  get advice(): string {
    const { field } = this.equation;
    return `${convexAdvice(field)} A rough solution may need mongeAmpere(), and a nonlinear wall or right side a convex first guess in initial.`;
  }

  private largest(expr: Expr): Expr {
    const { lowering, space } = this.equations;
    return new Reduction(space.inside, "max").of(lowering.at(space.inside, expr));
  }

  /** At Gauss points, none of which lies on a wall, where a density may be infinite. */
  private integral(expr: Expr): Expr {
    const { lowering, space } = this.equations;
    return new Reduction(space.cells).of(multiply(space.cells.weights, lowering.at(space.cells, expr)));
  }

  private read(name: string, numbers: () => Expr[], vector: Vector, t: number): number[] {
    const program = this.programs.get(name) ?? this.evaluator.program(numbers().map((expr) => [expr, 1]));
    this.programs.set(name, program);
    this.evaluator.bind(vector, t);
    program.run();
    return program.results.map(([value]) => value);
  }

  /** The largest difference between the determinant and the density. */
  residual(vector: Vector, t: number): number {
    const { matrix, density } = this.equation;
    const miss = (): Expr[] => [this.largest(abs(subtract(determinantOf(matrix), density)))];
    return this.read("residual", miss, vector, t)[0];
  }

  /** Refuses a negative density. One that depends on the fields has no meaning until they are solved for. */
  checkDensity(vector: Vector, t: number, isSolved = false): void {
    const { field, density } = this.equation;
    if (!isSolved && dependsOnState(density)) return;
    const range = (): Expr[] => [this.largest(negate(density)), this.largest(density)];
    const [deficit, top] = this.read("density", range, vector, t);
    if (deficit > ROUND_OFF * Math.max(top, 0))
      throw new RunError(
        `det(hessian(${field})) has no convex solution, as its right side falls to ${formatNumber(-deficit, 3)}. It must not be negative.`,
      );
  }

  private integrals(): Expr[] {
    const { equation } = this;
    const { field, matrix, density } = equation;
    const [determinant, defect] = [determinantOf(matrix), convexResidual(equation)];
    const isIndefinite = less(min(traceOf(matrix), pairsOf(matrix)), 0);
    return [
      density,
      determinant,
      select(isIndefinite, min(max(determinant, 0), density), 0),
      convexTrace(equation),
      defect,
      abs(defect),
      abs(jet("field", field)),
    ].map((expr) => this.integral(expr));
  }

  /** Why a function is no solution: it is not convex, misses the equation widely, or meets it only with a source added. */
  faultOf(vector: Vector, t: number): string | undefined {
    const [{ field }, { equations, evaluator }] = [this.equation, this];
    const found = this.read("integrals", () => this.integrals(), vector, t);
    const [mass, image, misplaced, size, signed, defect, height] = found;
    const width = Math.min(...equations.space.mesh.axes.map(({ from, to }) => to - from));
    const exceeds = (part: number, share: number): boolean =>
      !(part <= share * size + (ROUND_OFF * height) / width ** 2 + NOTHING);
    const bias = Math.abs(signed);
    const floats = equations.constraintOf(evaluator.fields.indexOf(field)).imbalance !== undefined;
    // A coarse mesh leaves a defect of either sign, and unequal masses leave a uniform one.
    const isUnequal = Math.abs(mass - image) > MOST_IMBALANCE * mass;
    if (floats && isUnequal && exceeds(bias - (defect - bias), MOST_IMBALANCE))
      return image > ROUND_OFF * mass
        ? `The data allow no solution for ${field}: the right side has the integral ${formatNumber(mass, 4)}, but the walls map grad(${field}) onto a region of size ${formatNumber(image, 4)}. Multiply it by ${formatNumber(image / mass, 4)}.`
        : `The walls leave ${field} no room to curve. Prescribe ${field} on them, or where they map to, as in "dn(${field}) = dot([x, y], normal)".`;
    if (misplaced > MOST_CONCAVITY * Math.abs(mass))
      return `The ${field} that was found is not convex. ${convexAdvice(field)}`;
    if (exceeds(bias, MOST_BIAS) || exceeds(defect, MOST_DEFECT))
      return `The ${field} that was found misses its equation by ${formatNumber((100 * defect) / Math.max(size, defect), 2)}%. ${convexAdvice(field)}`;
    return undefined;
  }

  /** Refuses what is no solution. */
  verify(vector: Vector, t: number): void {
    this.checkDensity(vector, t, true);
    const fault = this.faultOf(vector, t);
    if (fault) throw new RunError(fault);
  }
}
