import { oneOf } from "../common/options.js";
import { Mesh } from "../mesh/mesh.js";
import type { Norm } from "../simulation/norms.js";
import type { Cell } from "../simulation/table.js";
import type { Level } from "./refinement.js";
import { StudyTable } from "./study-table.js";

/** The slope between each two neighbouring levels, on logarithmic axes. */
function slopes(sizes: readonly number[], errors: readonly number[]): number[] {
  return errors.slice(1).map((error, k) => Math.log(errors[k] / error) / Math.log(sizes[k] / sizes[k + 1]));
}

/**
 * The errors and observed orders of a refinement, in columns such as `"u L2"` and `"u L2 order"`. Orders are against
 * `h` if the mesh was refined, and else against `dt`. `plot` draws it on logarithmic axes.
 */
export class Convergence extends StudyTable {
  /**
   * @internal
   * @param errors By level: for each field, each norm.
   */
  constructor(
    levels: readonly Level[],
    private readonly fields: readonly string[],
    private readonly norms: readonly Norm[],
    errors: readonly (readonly number[])[],
  ) {
    const data = new Map<string, readonly Cell[]>();
    const x = levels[0].mesh === levels[1].mesh ? "dt" : "h";
    if (x === "h") {
      data.set(
        "pointCount" in levels[0].mesh && !(levels[0].mesh instanceof Mesh) ? "points" : "cells",
        levels.map(({ mesh }) =>
          mesh instanceof Mesh ? mesh.cellCount : "pointCount" in mesh ? mesh.pointCount : mesh.axes[0].cells,
        ),
      );
      data.set(
        "h",
        levels.map(({ mesh }) => mesh.axes[0].spacing),
      );
    }
    if (levels[0].dt !== undefined)
      data.set(
        "dt",
        levels.map(({ dt }) => dt),
      );
    const y = fields.flatMap((field) => norms.map((norm) => `${field} ${norm}`));
    for (const [k, name] of y.entries()) {
      const column = errors.map((row) => row[k]);
      data.set(name, column).set(`${name} order`, [undefined, ...slopes(data.get(x) as number[], column)]);
    }
    const slope = Math.round(2 * (data.get(`${y[0]} order`)?.at(-1) as number)) / 2;
    // An error that is exactly zero has no place on a logarithmic axis.
    const logY = errors.flat().some((error) => error > 0);
    super(data, { digits: 4 }, { x, y, logX: true, logY, yLabel: "error", slope });
  }

  private nameOf(field: string, norm: Norm): string {
    return `${oneOf("The field", field, this.fields)} ${oneOf("The norm", norm, this.norms)}`;
  }

  /** The error on each level, by default of the first field in the first norm. */
  errors(field: string = this.fields[0], norm: Norm = this.norms[0]): number[] {
    return this.column(this.nameOf(field, norm));
  }

  /** The observed order between each two neighbouring levels, by default of the first field in the first norm. */
  orders(field: string = this.fields[0], norm: Norm = this.norms[0]): number[] {
    return this.column(`${this.nameOf(field, norm)} order`).slice(1);
  }
}
