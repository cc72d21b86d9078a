import { InputError } from "../common/errors.js";
import { checkOptions, entriesOf, isPlainObject, oneOf, positiveNumber, refuse } from "../common/options.js";
import { holds, treeOf } from "./bodies.js";
import type { Size } from "./division.js";
import { conditionOf, formulaOf, type Where } from "./formula.js";
import { cellsWhere } from "./geometry.js";
import { type Axis, Grid } from "./grid.js";
import { cellsOfGrid } from "./grid-cells.js";
import { withBoundaries, withInterfaces } from "./labels.js";
import { axesOfLines, type GridLines, type ListedCells, listedMesh, onLines } from "./listed.js";
import { Mesh } from "./mesh.js";
import { checkCellCount, type MeshData } from "./mesh-data.js";
import { meshShape } from "./mesh-shape.js";
import { meshSolid } from "./mesh-solid.js";
import { checkDistinct, partName } from "./names.js";
import { dimensionOf, isInside, isShape, primitivesOf, type Shape } from "./shapes.js";
import { onSurfaces } from "./surfaces.js";

/** What {@link triangulate} takes besides the domain. */
export interface TriangulateOptions {
  /**
   * For a shape, the length of a typical edge: a number, text in x and y, or a function of them.
   * Default: about 24 edges across, or if every wall has a set count of segments, the longest of those.
   * For a solid it is a number, by default a twelfth of the greatest width.
   */
  size?: number | string | ((x: number, y: number) => number);
  /** For a 2D grid, the way in which its rectangles are cut. Default: `"rising"`, from lower left to upper right. */
  diagonal?: "rising" | "falling";
  /** For a 2D grid, `"quadrilaterals"` keeps its rectangles whole. Default: `"triangles"`. */
  cells?: "triangles" | "quadrilaterals";
  /**
   * Names parts of the domain. The triangles of a shape follow the outline of a region that is a shape.
   * Otherwise a region is the cells at whose centres it holds. The sides of cells between two regions form
   * an interface, called `a_b` (or `a_rest`) unless the region's shape has a name.
   * @example { core: disk([0, 0], 0.5, { name: "membrane" }), east: "x > 0" }
   */
  regions?: Readonly<Record<string, Shape | Where>>;
  /**
   * Renames the parts of the walls where a condition holds, or if it holds on no wall, the parts of the interfaces.
   * @example { inlet: "x == 0 and y < 0.5" }
   */
  boundaries?: Readonly<Record<string, Where>>;
}

function sizeOf(size: TriangulateOptions["size"]): Size | undefined {
  if (size === undefined) return undefined;
  if (typeof size !== "string" && typeof size !== "function") {
    const length = positiveNumber("size", size);
    return () => length;
  }
  const formula = formulaOf("size", size, ["x", "y"]);
  return (x, y) => formula([x, y]);
}

function splitGrid(axes: readonly Axis[], { diagonal, cells }: TriangulateOptions): MeshData {
  const isWhole = oneOf("cells", cells ?? "triangles", ["triangles", "quadrilaterals"]) === "quadrilaterals";
  if (axes.length !== 2 && (diagonal ?? cells) !== undefined)
    throw new InputError(
      `The options diagonal and cells are for a 2D grid. Leave them out in ${axes.length}D.`,
    );
  if (isWhole && diagonal !== undefined)
    throw new InputError("Quadrilaterals are not cut. Leave out either diagonal or cells.");
  const perBox = isWhole ? 1 : [1, 2, 6][axes.length - 1];
  checkCellCount(
    axes.reduce((count, axis) => count * axis.cells, perBox),
    "Use a coarser grid.",
  );
  return cellsOfGrid(
    axes,
    isWhole ? undefined : oneOf("diagonal", diagonal ?? "rising", ["rising", "falling"] as const),
  );
}

function cellsOf(domain: unknown, options: TriangulateOptions, shapes: ReadonlyMap<string, Shape>): MeshData {
  const allow = (kind: string, ...own: string[]): void =>
    checkOptions(`triangulate() of ${kind}`, options, [...own, "regions", "boundaries"]);
  if (isShape(domain)) {
    allow("a shape", "size");
    const { size } = options;
    if (dimensionOf(domain) === 2) return meshShape(domain, shapes, sizeOf(size));
    if (typeof size === "string" || typeof size === "function")
      throw new InputError(
        "The size of a solid's cells is one number. Grade them with refine({ where }) or map().",
      );
    return meshSolid(domain, shapes, size === undefined ? size : positiveNumber("size", size));
  }
  if (domain instanceof Mesh) {
    allow("a mesh");
    // New names need not follow the cells that coarsening would bring back.
    return { ...domain.data, parents: undefined };
  }
  if (isPlainObject(domain) && ("vertices" in domain || "cells" in domain)) {
    allow("listed cells");
    return listedMesh(domain as unknown as ListedCells);
  }
  allow("a grid", "diagonal", "cells");
  if (domain instanceof Grid && domain.mask)
    throw new InputError(
      "A masked grid cannot be triangulated. Give triangulate() the shape, or leave the mask out.",
    );
  if (domain instanceof Grid) return splitGrid(domain.axes, options);
  if (!isPlainObject(domain) || Object.keys(domain).length === 0)
    refuse(
      "The domain of triangulate()",
      "a shape, a grid, lines such as { x: [0, 0.1, 1] }, or { vertices, cells }",
      domain,
    );
  return onLines(splitGrid(axesOfLines(domain as GridLines), options), domain as GridLines);
}

function regionCells(mesh: MeshData, name: string, region: Shape | Where): Int32Array {
  if (!isShape(region)) return cellsWhere(mesh, conditionOf(`regions.${name}`, region, mesh.axes));
  if (mesh.axes.length !== dimensionOf(region))
    throw new InputError(
      `regions.${name} is a ${dimensionOf(region)}D shape, but the mesh is ${mesh.axes.length}D. Give it as text.`,
    );
  if (mesh.axes.length === 2) return cellsWhere(mesh, ([x, y]) => isInside(region, x, y));
  const tree = treeOf(region);
  return cellsWhere(mesh, (point) => holds(tree, point));
}

/** The name that all the sides of each shape were given, if there is one. */
function soleNames(shapes: ReadonlyMap<string, Shape>): Map<string, string> {
  return new Map(
    [...shapes].flatMap(([region, shape]) => {
      const [name, ...others] = new Set(
        primitivesOf(shape).flatMap(({ sides }) => sides.map((side) => side.name)),
      );
      return name && others.length === 0 ? [[region, name] as const] : [];
    }),
  );
}

/**
 * Makes a mesh with named walls, regions and interfaces.
 * @param domain One of these:
 * a shape, which is filled with triangles whose angles are 28 degrees or more, except in sharper corners and beside set segments;
 * a solid, which is filled with tetrahedra: boxes in any union or difference, or concentric balls, cylinders or tori,
 * from which boxes may be cut along the planes of symmetry;
 * a grid, which is cut into intervals, triangles or tetrahedra;
 * the lines of an uneven grid, such as `{ x: [0, 0.1, 0.3, 1] }`;
 * `{ vertices, cells }` written out; or a mesh, which only gains names.
 * @example triangulate(difference(rectangle([0, 1], [0, 1]), disk([0.5, 0.5], 0.2)), { size: 0.05 })
 */
export function triangulate(
  domain: Shape | Grid | Mesh | ListedCells | GridLines,
  options: TriangulateOptions = {},
): Mesh {
  checkOptions("triangulate()", options, ["size", "diagonal", "cells", "regions", "boundaries"]);
  const [given, boundaries] = [
    entriesOf("regions", options.regions),
    entriesOf("boundaries", options.boundaries),
  ];
  for (const [name] of given) partName("a region", name);
  for (const [name] of boundaries) partName("a boundary", name);
  const shapes = new Map(given.filter((entry): entry is [string, Shape] => isShape(entry[1])));
  const bare = cellsOf(domain, options, shapes);
  const regions = new Map(isShape(domain) ? [] : bare.regions);
  for (const [name, region] of given) {
    if (name === "t" || bare.axes.some((axis) => axis.name === name))
      throw new InputError(`"${name}" is a coordinate, so it cannot name a region. Choose another name.`);
    const cells =
      isShape(domain) && isShape(region) ? bare.regions.get(name) : regionCells(bare, name, region);
    if (!cells?.length)
      throw new InputError(`regions.${name} holds no cell. Check where it lies, or use smaller cells.`);
    regions.set(name, cells);
  }
  const mesh = withBoundaries(withInterfaces({ ...bare, regions }, soleNames(shapes)), boundaries);
  checkDistinct(mesh.walls.keys(), mesh.interfaces.keys());
  // Interfaces are known only now, and may lie on curved faces.
  return new Mesh(isShape(domain) ? onSurfaces(mesh) : mesh);
}
