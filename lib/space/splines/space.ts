import { REFERENCE_CELLS, cornerWeights } from "../../mesh/cells.js";
import type { MeshData } from "../../mesh/mesh-data.js";
import { facetNumbers, facetsOf } from "../../mesh/topology.js";
import { Arena, Workspace } from "../../runtime/workspace.js";
import { cellBatch, wallBatch } from "../elements/batches.js";
import { Cursor } from "../elements/cursor.js";
import { cellRule, type Rule } from "../elements/quadrature.js";
import { ElementSpace } from "../elements/space.js";
import { locatorOf } from "../../mesh/locate.js";
import { BernsteinBasis, indicesOf } from "./bernstein.js";
import type { SplineScheme } from "./scheme.js";
import { Stations } from "./stations.js";

/** Domain points are this far inside their cells, so that a coefficient with a jump is read on the right side. */
const INSET = 1e-9;

/** Polynomials on each cell of a mesh, held as Bernstein coefficients, and the points at which they are read. */
export class SplineSpace {
  readonly elements: ElementSpace;
  readonly basis: BernsteinBasis;
  readonly arena = new Arena(new Workspace());
  /** Gauss points in every cell. */
  readonly cells: Stations;
  /** Where the equations are collocated. */
  readonly inside: Stations;
  private readonly walls = new Map<string, Stations[]>();
  private knownFaces?: Stations[];
  private knownNodes?: Stations;

  constructor(
    readonly mesh: MeshData,
    readonly scheme: SplineScheme,
  ) {
    const { degree } = scheme;
    const basis = (this.basis = new BernsteinBasis(mesh.shape, degree));
    this.elements = new ElementSpace(mesh, {
      degree,
      basis,
      isContinuous: false,
      isLumped: false,
      quadrature: 2 * degree,
    });
    const { points, weights } = cellRule(mesh.shape, 2 * degree);
    // With the rule's odd corner first, the mirror image of a triangle has the mirror images of its points.
    this.cells = this.inCells({
      points: points.map((point) => cornerWeights(mesh.shape, point).slice(0, -1)),
      weights,
    });
    this.inside = scheme.points === "gauss" ? this.cells : this.inCells(this.domainPoints(degree + 3));
  }

  private inCells(rule: Rule): Stations {
    return new Stations(this.elements, this.arena, cellBatch(this.elements, rule));
  }

  private domainPoints(degree: number): Rule {
    const corners = REFERENCE_CELLS[this.mesh.shape].corners.length;
    const points = indicesOf(corners, degree).map((index) =>
      index.slice(1).map((power) => (1 - INSET) * (power / degree) + INSET / corners),
    );
    return { points, weights: points.map(() => this.unitVolume / points.length) };
  }

  private get unitVolume(): number {
    return [1, 1 / 2, 1 / 6][this.basis.dimension - 1];
  }

  /** The integral of any one of a cell's polynomials. */
  massOf(cell: number): number {
    return (this.cells.measures[cell] * this.unitVolume) / this.basis.size;
  }

  /** The points at which values are given and shown. */
  get nodes(): Stations {
    const points = this.basis.innerNodes;
    return (this.knownNodes ??= this.inCells({ points, weights: points.map(() => 0) }));
  }

  /** The facets between cells, from either side. */
  get faces(): Stations[] {
    if (this.knownFaces) return this.knownFaces;
    const batch = this.elements.faces();
    return (this.knownFaces = batch.sides.map(
      (side) => new Stations(this.elements, this.arena, batch, side),
    ));
  }

  /** The facets in some slots. */
  onFacets(slots: readonly number[]): Stations {
    return new Stations(
      this.elements,
      this.arena,
      wallBatch(this.elements, slots, 2 * this.scheme.degree + 1),
    );
  }

  /** The slots of a wall's facets. */
  slotsOf(name: string, side: "first" | "second" = "first"): number[] {
    const { mesh } = this;
    const listed = (mesh.walls.get(name) ?? mesh.interfaces.get(name)) as Int32Array;
    return [...facetNumbers(mesh, listed)].map((facet) => facetsOf(mesh)[side][facet]);
  }

  /** A wall, or both sides of an interface. */
  along(name: string): Stations[] {
    const sides = this.mesh.walls.has(name) ? (["first"] as const) : (["first", "second"] as const);
    if (!this.walls.has(name))
      this.walls.set(
        name,
        sides.map((side) => this.onFacets(this.slotsOf(name, side))),
      );
    return this.walls.get(name) as Stations[];
  }

  /** One point of the mesh. */
  around(point: readonly number[]): Stations {
    const { elements, mesh, basis } = this;
    const cursor = new Cursor(elements);
    elements.goTo(cursor, point);
    const { cell, reference } = locatorOf(mesh).find(cursor.point) as { cell: number; reference: number[] };
    const corners = basis.dimension + 1;
    const side = {
      cells: Int32Array.of(cell),
      nodes: elements.layout.cellNodes.slice(cell * basis.size, (cell + 1) * basis.size),
      geometryNodes: mesh.cells.slice(cell * corners, (cell + 1) * corners),
    };
    return new Stations(elements, this.arena, {
      kind: "cells",
      count: 1,
      rule: { points: [reference], weights: [1] },
      sides: [side],
    });
  }

  /** Multiplies each cell's numbers by a power of the integral of its polynomials, in place. */
  scale(values: Float64Array, power: 1 | -1): Float64Array {
    const { cellNodes } = this.elements.layout;
    for (let cell = 0, at = 0; at < cellNodes.length; cell++) {
      const factor = this.massOf(cell) ** power;
      for (let k = 0; k < this.basis.size; k++) values[cellNodes[at++]] *= factor;
    }
    return values;
  }

  /** The integrals of a function against each polynomial, from its coefficients. */
  loadsOf(coefficients: Float64Array): Float64Array {
    return this.scale(this.basis.mass.times(coefficients, this.elements.layout.cellNodes), 1);
  }

  /** The reverse of `loadsOf`. It overwrites the loads. */
  withLoads(loads: Float64Array): Float64Array {
    return this.basis.mass.solve(this.scale(loads, -1), this.elements.layout.cellNodes);
  }
}
