import { oneOf } from "../common/options.js";
import { readFieldSource, type SpatialData } from "../equation/model.js";
import type { AnyMesh } from "../mesh/domain.js";
import { joinedWorld } from "../runtime/ranks.js";
import type { Points } from "../space/discretization.js";
import type { SlabSamples } from "../space/slab-samples.js";
import { Field } from "./field.js";
import { errorOf, integralOf, type Norm, NORMS } from "./norms.js";
import { type Moment, valuesAt } from "./spatial-data.js";

/** A snapshot of which each rank holds its own slab. Numbers are reduced in place; whatever needs the values gathers them. */
export class SplitField extends Field {
  constructor(
    name: string,
    mesh: AnyMesh,
    private readonly parts: readonly SlabSamples[],
    moment: Moment,
  ) {
    super(name, mesh, parts, moment);
    Object.defineProperty(this, "components", { get: () => parts.map((part) => part.gather(name)) });
  }

  protected override get held(): readonly SlabSamples[] {
    return this.parts;
  }

  protected override partNamed(name: string, position: number): Field {
    return new SplitField(name, this.mesh, [this.parts[position]], this.moment);
  }

  private fromAll(call: string, work: (own: SlabSamples) => number): number[] {
    const [world, what] = [joinedWorld(), `${call} of ${this.name}`];
    return world.share(
      what,
      world.together(what, () => work(this.only(this.parts))),
      this.t,
    );
  }

  protected override integralOver(place: string | undefined): { integral: number; size: number } {
    const own = this.only(this.parts);
    if (place === undefined) {
      const integral = this.fromAll("integral()", ({ points, values }) => points.integrate(values));
      return { integral: integral.reduce((a, b) => a + b), size: own.points.volume };
    }
    oneOf("The boundary", place, this.mesh.boundaries);
    let size = 0;
    const integral = own.total(`integral() of ${this.name}`, place, (whole) => {
      const found = integralOf(whole, place);
      size = found.size;
      return found.integral;
    });
    return { integral, size };
  }

  override min(): number {
    return Math.min(
      ...this.fromAll("min()", ({ values }) => values.reduce((a, b) => Math.min(a, b), Infinity)),
    );
  }

  override max(): number {
    return Math.max(
      ...this.fromAll("max()", ({ values }) => values.reduce((a, b) => Math.max(a, b), -Infinity)),
    );
  }

  override error(exact: string | number | SpatialData, norm: Norm = "L2"): number {
    oneOf("The norm", norm, NORMS);
    const source = readFieldSource("the exact solution", exact);
    const errors = this.fromAll("error()", (own) => errorOf(own, source, this.moment, norm));
    if (norm === "L1") return errors.reduce((a, b) => a + b);
    return norm === "max" ? Math.max(...errors) : Math.hypot(...errors);
  }

  /** The same snapshot, with all its values on every rank. */
  gathered(): Field {
    return new Field(this.name, this.mesh, this.components, this.moment);
  }

  /** Its values at the points of a scheme. They are gathered unless those are its own. */
  valuesOn(label: string, points: Points): Float64Array {
    const own = this.only(this.parts);
    const isAlike =
      own.points.axes === points.axes && `${own.points.slab?.points}` === `${points.slab?.points}`;
    const isCentredAlike =
      own.points.isScattered || own.points.coordinates[0][0] === points.coordinates?.[0][0];
    if (isAlike && isCentredAlike) return own.values.slice();
    return valuesAt(label, this.gathered(), points);
  }
}
