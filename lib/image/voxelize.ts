import { formatNumber, InputError } from "../common/errors.js";
import { refuse } from "../common/options.js";
import { formulaOf, type Where } from "../mesh/formula.js";
import { Grid } from "../mesh/grid.js";
import { Image } from "./image.js";
import { shapeOf } from "./voxels.js";

/**
 * An image whose voxels are the cells of a grid, with the values of text or a function at their centres. A
 * comparison gives 1 where it holds, and else 0.
 * @example voxelize(grid({ x: [-2, 2], y: [-2, 2] }), "1 - hypot(x, y)")
 */
export function voxelize(mesh: Grid, formula: Where): Image {
  if (!(mesh instanceof Grid) || mesh.axes.length < 2 || mesh.axes[0].curvature > 0)
    refuse("The first argument of voxelize()", "a grid with two or three axes and no symmetry", mesh);
  const { axes } = mesh;
  const names = axes.map(({ name }) => name);
  const evaluate = formulaOf("The formula of voxelize()", formula, names);
  const [nx, ny, nz] = shapeOf(axes);
  const values = new Float64Array(nx * ny * nz);
  const point = axes.map(() => 0);
  const move = (axis: number, i: number): number =>
    (point[axis] = axes[axis].from + (i + 0.5) * axes[axis].spacing);
  for (let k = 0, at = 0; k < nz; k++) {
    if (axes.length > 2) move(2, k);
    for (let j = 0; j < ny; j++) {
      move(1, j);
      for (let i = 0; i < nx; i++, at++) {
        move(0, i);
        if (Number.isFinite((values[at] = evaluate(point)))) continue;
        throw new InputError(
          `The formula of voxelize() is ${values[at]} at (${point.map((x) => formatNumber(x)).join(", ")}). It must be finite at the centre of every cell.`,
        );
      }
    }
  }
  return new Image(
    axes,
    values.every((value) => value === (value << 24) >> 24) ? new Int8Array(values) : values,
  );
}
