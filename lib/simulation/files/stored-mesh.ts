import { InputError } from "../../common/errors.js";
import type { CloudData } from "../../mesh/cloud-data.js";
import type { AnyMesh } from "../../mesh/domain.js";
import { type Axis, Grid } from "../../mesh/grid.js";
import { KEPT, type MaskData, type MaskWall, packCells, Packing, withWall } from "../../mesh/mask.js";
import { listFaces } from "../../mesh/mask-wall.js";
import { Mesh } from "../../mesh/mesh.js";
import type { MeshData } from "../../mesh/mesh-data.js";
import { Network, type NetworkData } from "../../mesh/network.js";
import { PointCloud } from "../../mesh/point-cloud.js";

/** A mask, in a form that does not depend on how its cells are packed. */
interface StoredMask {
  /** A bit for each cell of the grid, the lowest first. */
  readonly kept: Uint8Array;
  readonly slants: Float32Array;
  readonly text?: string;
  readonly connected?: boolean;
}

/** Any mesh, as a file holds it. */
export type StoredMesh =
  | { readonly kind: "grid"; readonly axes: readonly Axis[]; readonly mask?: StoredMask }
  | ({ readonly kind: "cells" } & MeshData)
  | ({ readonly kind: "network" } & NetworkData)
  | ({ readonly kind: "cloud" } & CloudData);

const cannotRefine = (what: string) => (): never => {
  throw new InputError(
    `This ${what} was read from a file, which keeps only its one resolution. Make it again to refine it.`,
  );
};

function storeMask({ axes, masking }: Grid, { blocks, places, flags, findWall }: MaskData): StoredMask {
  const packing = new Packing(axes, blocks, places);
  const [width, height, depth] = packing.shape;
  const kept = new Uint8Array(Math.ceil((width * height * depth) / 8));
  for (let slot = 0; slot < flags.length; slot++) {
    if (!(flags[slot] & (1 << KEPT))) continue;
    const cell =
      packing.indexOf(slot, 0) + width * (packing.indexOf(slot, 1) + height * packing.indexOf(slot, 2));
    kept[Math.floor(cell / 8)] |= 1 << (cell % 8);
  }
  const { slants } = (findWall as () => MaskWall)();
  const text = typeof masking?.mask === "string" ? masking.mask : undefined;
  return { kept, slants, text, connected: masking?.connected };
}

function maskedGrid(axes: readonly Axis[], { kept, slants, text, connected }: StoredMask): Grid {
  const [width, height, depth] = new Packing(axes).shape;
  if (kept.length !== Math.ceil((width * height * depth) / 8))
    throw new RangeError("the mask does not fit the grid");
  const row = new Uint8Array(width);
  const mask = packCells(axes, (j, k) => {
    for (let i = 0, cell = width * (j + height * k); i < width; i++, cell++)
      row[i] = (kept[Math.floor(cell / 8)] >> (cell % 8)) & 1;
    return row;
  });
  const faces = (): Int32Array => listFaces(new Packing(axes, mask.blocks, mask.places), mask.flags);
  return new Grid(
    axes,
    withWall(mask, () => ({ faces: faces(), slants })),
    { mask: text ?? cannotRefine("mask"), connected },
  );
}

/** What a file holds of a mesh. */
export function storeMesh(mesh: AnyMesh): StoredMesh {
  if (mesh instanceof Mesh) return { kind: "cells", ...mesh.data };
  if (mesh instanceof Network) return { kind: "network", ...mesh.data };
  if (mesh instanceof PointCloud) return { kind: "cloud", ...mesh.data };
  return { kind: "grid", axes: mesh.axes, mask: mesh.mask && storeMask(mesh, mesh.mask) };
}

/** The mesh that was stored. */
export function restoreMesh(stored: StoredMesh): AnyMesh {
  const { kind, ...data } = stored;
  if (kind === "cells") return new Mesh(data as MeshData);
  if (kind === "network") return new Network(data as NetworkData);
  if (kind === "cloud") return new PointCloud(data as CloudData, cannotRefine("point cloud"));
  const axes = stored.axes.map((axis) => Object.freeze(axis));
  return stored.mask ? maskedGrid(axes, stored.mask) : new Grid(axes);
}
