import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  max,
  multiply,
  negate,
  select,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import { type Balance, slidingIntegrand, velocityOf } from "./balance.js";
import { across, gradientOf, inner, jet, mapJets, normalOf } from "./jets.js";
import type { Wall } from "./wall.js";

/** By field: its value inside, less that beyond the facet. A field that is left out is not tied across it. */
type Jumps = ReadonlyMap<string, Expr>;

const mean = (a: Expr, b: Expr): Expr => (a === b ? a : multiply(0.5, add(a, b)));

/** The facet terms of the symmetric interior-penalty method, with upwind fluxes. */
export class InteriorPenalty {
  private readonly normal: Expr[];

  /** @param strength The penalty on a jump, as a slope, times the height of the cell. */
  constructor(
    private readonly axes: readonly string[],
    private readonly balances: readonly Balance[],
    private readonly strength: number,
  ) {
    this.normal = normalOf(axes);
  }

  /** The jumps of some fields across a facet between two cells. */
  jumpsOf(fields: readonly string[]): Jumps {
    return new Map(fields.map((field) => [field, subtract(jet("field", field), jet("field", field, [], 1))]));
  }

  /** Each slope, steepened by what a jump would add if it were spread over part of a cell. */
  private penalised(expr: Expr, jumps: Jumps, penalty: Expr): Expr {
    return mapJets(expr, ({ role, name, along }, leaf) =>
      role === "field" && along.length === 1 && jumps.has(name)
        ? subtract(leaf, multiply(multiply(penalty, jumps.get(name) as Expr), this.normal[along[0]]))
        : undefined,
    );
  }

  private speed(balance: Balance, field: string): Expr {
    return inner(velocityOf(balance, field, this.axes), this.normal);
  }

  /** The speed of the waves that pass between a field and others. */
  private waveSpeed(balance: Balance): Expr {
    const others = this.balances.filter((other) => other !== balance && other.mass !== ZERO);
    const squares = sum(
      others.map((other) =>
        abs(
          multiply(
            multiply(this.speed(balance, other.field), this.speed(other, balance.field)),
            divide(balance.mass, other.mass),
          ),
        ),
      ),
    );
    return squares === ZERO ? ZERO : apply("sqrt", max(squares, 1e-300));
  }

  /** What a unit jump of a field adds to a cell's integrand through the slopes in it. */
  private lift(balance: Balance, field: string): Expr {
    const integrand = slidingIntegrand(balance, this.axes);
    return negate(
      inner(
        gradientOf("field", field, this.axes).map((slope) => partial(integrand, slope)),
        this.normal,
      ),
    );
  }

  /** What flows from the near cell into the far one. */
  faceFlux(balance: Balance, jumps: Jumps): Expr {
    const penalty = multiply(this.strength, max(jet("steepness"), jet("steepness", "", [], 1)));
    const outflow = inner(balance.flux, this.normal);
    const speed = add(abs(this.speed(balance, balance.field)), this.waveSpeed(balance));
    const upwinding = multiply(multiply(0.5, max(speed, across(speed))), jumps.get(balance.field) ?? ZERO);
    return add(this.penalised(mean(outflow, across(outflow)), jumps, penalty), upwinding);
  }

  /** The integrand of a facet between two cells, through which `flux` passes. */
  faceIntegrand(balance: Balance, jumps: Jumps, flux: Expr): Expr {
    const lifts = [...jumps].map(([field, jump]) => {
      const lift = this.lift(balance, field);
      return multiply(multiply(0.5, jump), add(lift, across(lift)));
    });
    const test = jet("test", balance.field);
    return subtract(sum(lifts), multiply(flux, subtract(test, across(test))));
  }

  private wallJumps({ values }: Wall): Jumps {
    return new Map(
      [...values].map(([field, { value, where }]) => [
        field,
        select(where, subtract(jet("field", field), value), 0),
      ]),
    );
  }

  /** What flows out through a wall whose conditions give values or slopes (Nitsche's method). */
  wallFlux(balance: Balance, wall: Wall): Expr {
    const { field, flux, drift } = balance;
    const jumps = this.wallJumps(wall);
    const outflow = wall.evaluate(inner(flux, this.normal));
    const withValues = (except?: string): Expr => {
      const plain = mapJets(outflow, ({ role, name, along }, leaf) => {
        const prescribed = role === "field" && along.length === 0 && name !== except && wall.values.get(name);
        return prescribed ? select(prescribed.where, prescribed.value, leaf) : undefined;
      });
      return this.penalised(plain, jumps, multiply(2 * this.strength, jet("steepness")));
    };
    const speed = add(abs(partial(inner(drift, this.normal), jet("field", field))), this.waveSpeed(balance));
    return add(
      mean(withValues(field), withValues()),
      multiply(multiply(0.5, speed), jumps.get(field) ?? ZERO),
    );
  }

  /** The terms by which a wall's values act through slopes. A field's own acts only where it flows in. */
  wallLifts(balance: Balance, wall: Wall): Expr {
    const { field, transport } = balance;
    const jumps = this.wallJumps(wall);
    const inward = inner(
      gradientOf("field", field, this.axes).map((slope) => partial(transport, slope)),
      this.normal,
    );
    const leaving = multiply(multiply(max(negate(inward), 0), jumps.get(field) ?? ZERO), jet("test", field));
    return subtract(
      sum([...jumps].map(([other, jump]) => multiply(jump, this.lift(balance, other)))),
      leaving,
    );
  }
}
