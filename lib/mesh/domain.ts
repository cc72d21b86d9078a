import { refuse } from "../common/options.js";
import type { ModelText } from "../equation/model-text.js";
import { Scope } from "../equation/scope.js";
import type { CloudData } from "./cloud-data.js";
import { type Axis, Grid } from "./grid.js";
import type { MaskData } from "./mask.js";
import { Mesh } from "./mesh.js";
import type { MeshData } from "./mesh-data.js";
import { degreesOf, JUNCTIONS, Network, type NetworkData } from "./network.js";
import { PointCloud } from "./point-cloud.js";
import { regionsOf } from "./regions.js";
import type { Slab } from "./slab.js";

/** Whatever a model can be solved on. */
export type AnyMesh = Grid | Mesh | Network | PointCloud;

/** A mesh, as plain data that can cross to a worker. */
export interface Domain {
  readonly axes: readonly Axis[];
  /** Left out for a grid. */
  readonly cells?: MeshData;
  readonly mask?: MaskData;
  /** Under MPI: this rank's part of a grid. The mask is then that part's. */
  readonly slab?: Slab;
  readonly network?: NetworkData;
  readonly cloud?: CloudData;
}

/** Returns a value if it is a grid, a mesh of cells or a point cloud. */
export function checkMesh(what: string, mesh: unknown): Grid | Mesh | PointCloud {
  if (mesh instanceof Grid || mesh instanceof Mesh || mesh instanceof PointCloud) return mesh;
  return refuse(what, "a mesh such as grid({ x: [0, 1] }) or triangulate(shape, { size })", mesh);
}

/** The plain data of a mesh. */
export function domainOf(mesh: AnyMesh): Domain {
  if (mesh instanceof PointCloud) return { axes: mesh.axes, cloud: mesh.data };
  if (mesh instanceof Network) return { axes: mesh.axes, network: mesh.data };
  return mesh instanceof Mesh ? { axes: mesh.axes, cells: mesh.data } : { axes: mesh.axes, mask: mesh.mask };
}

/** The meaning of a model's names on a domain. */
export function scopeOn(model: ModelText, { axes, cells, mask, network, cloud }: Domain): Scope {
  if (network) {
    const regions = network.edges.map(({ name }) => name);
    const boundaries = [...degreesOf(network.edges).keys(), JUNCTIONS];
    return new Scope(model, ["x"], 0, undefined, { regions, boundaries, hasJunctions: true });
  }
  const places = {
    regions: [...(cells ? regionsOf(cells).keys() : [])],
    boundaries: cells
      ? [...cells.walls.keys(), ...cells.interfaces.keys()]
      : cloud
        ? [...cloud.walls.keys()]
        : new Grid(axes, mask).boundaries,
  };
  return new Scope(
    model,
    axes.map(({ name }) => name),
    axes[0].curvature,
    undefined,
    places,
  );
}
