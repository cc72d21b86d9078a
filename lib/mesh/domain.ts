import { refuse } from "../common/options.js";
import type { ModelText } from "../equation/model-text.js";
import { Scope } from "../equation/scope.js";
import { type Axis, Grid } from "./grid.js";
import type { MaskData } from "./mask.js";
import { Mesh } from "./mesh.js";
import type { MeshData } from "./mesh-data.js";
import { regionsOf } from "./regions.js";

/** A grid or a mesh of cells, as plain data that can cross to a worker. */
export interface Domain {
  readonly axes: readonly Axis[];
  /** Left out for a grid. */
  readonly cells?: MeshData;
  readonly mask?: MaskData;
}

/** Returns a value if it is a grid or a mesh. */
export function checkMesh(what: string, mesh: unknown): Grid | Mesh {
  if (mesh instanceof Grid || mesh instanceof Mesh) return mesh;
  return refuse(what, "a mesh such as grid({ x: [0, 1] }) or triangulate(shape, { size })", mesh);
}

/** The plain data of a grid or a mesh. */
export function domainOf(mesh: Grid | Mesh): Domain {
  return mesh instanceof Mesh ? { axes: mesh.axes, cells: mesh.data } : { axes: mesh.axes, mask: mesh.mask };
}

/** The meaning of a model's names on a domain. */
export function scopeOn(model: ModelText, { axes, cells, mask }: Domain): Scope {
  const places = {
    regions: [...(cells ? regionsOf(cells).keys() : [])],
    boundaries: cells ? [...cells.walls.keys(), ...cells.interfaces.keys()] : new Grid(axes, mask).boundaries,
  };
  return new Scope(
    model,
    axes.map(({ name }) => name),
    axes[0].curvature,
    undefined,
    places,
  );
}
