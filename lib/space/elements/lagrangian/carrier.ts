import type { SolverChoice } from "../../../algebra/solvers.js";
import type { BalanceLaw } from "../../../equation/balance.js";
import type { MeshData } from "../../../mesh/mesh-data.js";
import { edgesOf } from "../../../mesh/topology.js";
import type { Vector } from "../../system.js";
import type { Assembler } from "../assembler.js";
import { cellRule, type Rule } from "../quadrature.js";
import { Equations, Solvers } from "./equations.js";
import { type Pace, Tracer } from "./paths.js";
import { Problem } from "./problem.js";
import { type Fineness, interpolationErrors, refined } from "./remesh.js";
import { Rim } from "./rim.js";
import { between, largest, type Linear, Simplices, total } from "./simplices.js";
import { Trial } from "./trial.js";

/** Given values may be off by this part of the coarsening tolerance, since no later refinement can mend them. */
const START_SHARE = 0.25;

/** Gives a function's values at some points, by axis, in some cells of a mesh. */
export type Sampler = (on: Simplices, place: readonly Float64Array[], cells: Int32Array) => Float64Array;

/** A field's values at the nodes of a mesh that has been adapted to it. Plain data. */
export interface Adapted {
  readonly mesh: MeshData;
  readonly values: Float64Array;
}

/** A step of one length from one state, to be tried on any mesh. */
export type Attempt = (on: Simplices, isJudged: boolean) => Trial;

/** Lagrange-Galerkin steps with linear elements, from any mesh of a domain to any other. */
export class Carrier {
  readonly problem: Problem;
  private readonly first: Simplices;
  private readonly rule: Rule;
  private readonly solvers: Solvers;
  private readonly rims = new WeakMap<Simplices, Rim>();

  constructor(
    private readonly assembler: Assembler,
    laws: readonly BalanceLaw[],
    solver: SolverChoice,
  ) {
    const { mesh, kind } = assembler.space;
    this.problem = new Problem(assembler, laws);
    this.first = new Simplices(mesh);
    this.rule = cellRule(mesh.shape, kind.quadrature);
    this.solvers = new Solvers(solver);
  }

  /** The function that a vector holds, or that has taken its place. */
  read(vector: Vector, adapted?: Adapted): Linear {
    const on = adapted ? new Simplices(adapted.mesh) : this.first;
    return { on, values: on.byVertex(adapted?.values ?? this.assembler.vectors.valuesOf(vector, 0)) };
  }

  /** Stores a function on the first mesh. */
  write(vector: Vector, { on, values }: Linear): void {
    this.assembler.vectors.valuesOf(vector, 0).set(on.byNode(values));
  }

  /** A function, with its walls' values, on a mesh that has been refined until it shows them. */
  resolve(start: MeshData, sample: Sampler, t: number, fineness: Fineness): Adapted {
    for (let on = new Simplices(start); ;) {
      const [ends, { first, perCell }] = [on.edgeEnds(), edgesOf(on.mesh)];
      const values = new Rim(this.problem, on).impose(sample(on, [on.xs, on.ys], on.homes), t);
      const middles = sample(
        on,
        [between(on.xs, ends), between(on.ys, ends)],
        first.map((slot) => slot / perCell),
      );
      const allowed = START_SHARE * fineness.coarsening * Math.max(largest(values), largest(middles));
      const finer = refined(
        on,
        interpolationErrors(on, values, middles),
        allowed ** 2 * total(on.sizes),
        fineness,
      );
      if (!finer) return { mesh: on.mesh, values: on.byNode(values) };
      on = finer;
    }
  }

  /** @param slackFor Gives the error that a foot may have, for the longest way that the flow goes in the step. */
  attempt(old: Linear, t: number, dt: number, slackFor: (distance: number) => number): Attempt {
    const { problem, rims } = this;
    let pace: Pace | undefined;
    return (on, isJudged) => {
      const rim = rims.get(on) ?? new Rim(problem, on);
      rims.set(on, rim);
      const tracer = new Tracer(problem, rim, t + dt, dt);
      const equations = new Equations(problem, rim, this.rule, this.solvers, t + dt);
      return new Trial(
        { problem, old, t, dt },
        equations,
        tracer,
        (pace ??= tracer.pace(slackFor)),
        isJudged,
      );
    };
  }
}
