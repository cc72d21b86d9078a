import { errorAt } from "../../../equation/syntax.js";
import { facetsOf } from "../../../mesh/topology.js";
import { patchesOf } from "../boundaries.js";
import { type BoxTree, treeAround } from "./box-tree.js";
import type { Sites } from "./formulas.js";
import { cannot, type Problem, type WallLaw } from "./problem.js";
import { between, largest, picked, type Simplices } from "./simplices.js";

/** Drift that meets a wall at a smaller angle than this, or at less than this part of its top speed, only grazes it. */
const GRAZING = 0.05;

/** What a path that is followed back does at a wall. */
export const Meeting = {
  /** It goes on along the wall, which lets nothing new in. */
  slides: 0,
  /** It came in there with the prescribed value. */
  takesValue: 1,
  /** It came in there with the value that a prescribed inflow keeps up. */
  takesInflow: 2,
} as const;

/** Values that walls prescribe at some vertices. */
export interface Pinned {
  readonly vertices: readonly number[];
  readonly values: Float64Array;
}

/** The facets on a mesh's walls. A facet of an interval has the same vertex twice. */
export class Rim {
  readonly ends: Int32Array;
  readonly cells: Int32Array;
  readonly sizes: Float64Array;
  /** By axis. */
  readonly normal: readonly Float64Array[];
  readonly middle: readonly Float64Array[];
  readonly tree: BoxTree;
  private readonly laws: readonly WallLaw[];

  constructor(
    private readonly problem: Problem,
    readonly on: Simplices,
  ) {
    const { mesh, corners, xs, ys } = on;
    const { first } = facetsOf(mesh);
    const patches = new Map(patchesOf(mesh, new Map()).map(({ names, facets }) => [names.join(), facets]));
    const listed = [...problem.walls].flatMap(([key, law]) =>
      (patches.get(key) ?? []).map((facet) => ({ slot: first[facet], law })),
    );
    this.laws = listed.map(({ law }) => law);
    this.cells = Int32Array.from(listed, ({ slot }) => slot / corners);
    this.ends = new Int32Array(2 * listed.length);
    const [nx, ny, sizes] = [0, 1, 2].map(() => new Float64Array(listed.length));
    listed.forEach(({ slot }, facet) => {
      const corner = (ahead: number): number => slot - (slot % corners) + ((slot + ahead) % corners);
      this.ends[2 * facet] = on.cells[slot];
      this.ends[2 * facet + 1] = on.cells[corner(corners - 2)];
      const far = corner(corners - 1);
      const steepness = Math.hypot(on.slopesX[far], on.slopesY[far]);
      nx[facet] = -on.slopesX[far] / steepness;
      ny[facet] = -on.slopesY[far] / steepness;
      sizes[facet] = (corners - 1) * on.sizes[this.cells[facet]] * steepness;
    });
    [this.normal, this.sizes] = [[nx, ny], sizes];
    this.middle = [between(xs, this.ends), between(ys, this.ends)];
    this.tree = treeAround(this.ends, 2, xs, ys);
  }

  /** Takes each wall's own formulas at sites, each of which belongs to one of `facets`. */
  evaluate(which: "flow" | "value", facets: ArrayLike<number>, sites: Omit<Sites, "on">): Float64Array[] {
    const results = Array.from({ length: which === "flow" ? 5 : 1 }, () => new Float64Array(facets.length));
    for (const law of this.problem.walls.values()) {
      const own: number[] = [];
      for (let k = 0; k < facets.length; k++) if (this.laws[facets[k]] === law) own.push(k);
      if (own.length === 0) continue;
      const pick = (values: ArrayLike<number>): Float64Array => picked(values, own);
      const { place, t, value, slope } = sites;
      const found = law[which].at({
        on: this.on,
        place: place.map(pick),
        t: typeof t === "number" ? t : pick(t),
        value: value && pick(value),
        slope: slope?.map(pick),
        normal: this.normal.map((part) => picked(part, pick(facets))),
        cells: picked(this.cells, pick(facets)),
      });
      found.forEach((values, k) => own.forEach((site, at) => (results[k][site] = values[at])));
    }
    return results;
  }

  /** A wall law's `flow` at the middle of every facet, for a function on the mesh or else for zero. */
  flow(t: number, values?: Float64Array): Float64Array[] {
    const { on, cells } = this;
    const slopeOf = (slopes: Float64Array): Float64Array =>
      this.sizes.map((_, facet) => on.slope(values as Float64Array, cells[facet], slopes));
    return this.evaluate(
      "flow",
      cells.map((_, facet) => facet),
      {
        place: this.middle,
        t,
        value: values && between(values, this.ends),
        slope: values && [slopeOf(on.slopesX), slopeOf(on.slopesY)],
      },
    );
  }

  /** The vertices whose values are prescribed at a time, each with the first facet that does so. */
  pins(t: number): Map<number, number> {
    const [[isValue], pins] = [this.flow(t), new Map<number, number>()];
    this.ends.forEach((vertex, at) => isValue[at >> 1] && !pins.has(vertex) && pins.set(vertex, at >> 1));
    return pins;
  }

  /** The formulas of some pins, taken at a place for each vertex. */
  pinned(pins: ReadonlyMap<number, number>, place: readonly Float64Array[], t: number): Pinned {
    const vertices = [...pins.keys()];
    const sites = { place: place.map((part) => picked(part, vertices)), t };
    return { vertices, values: this.evaluate("value", [...pins.values()], sites)[0] };
  }

  /** Gives a function the values that the walls prescribe at a time. */
  impose(values: Float64Array, t: number): Float64Array {
    const pinned = this.pinned(this.pins(t), [this.on.xs, this.on.ys], t);
    pinned.vertices.forEach((vertex, k) => (values[vertex] = pinned.values[k]));
    return values;
  }

  /** By facet: its `Meeting` at a time. */
  meetings(t: number): Uint8Array {
    const { on, normal, problem } = this;
    const [isValue, , transfer] = this.flow(t);
    const [wx, wy] = problem.velocity.at({ on, place: this.middle, t });
    let top: number | undefined;
    const topSpeed = (): number =>
      (top ??= Math.max(...problem.velocity.at({ on, place: [on.xs, on.ys], t }).map(largest)));
    return new Uint8Array(isValue.length).map((_, facet) => {
      if (isValue[facet]) return Meeting.takesValue;
      const outward = wx[facet] * normal[0][facet] + wy[facet] * normal[1][facet];
      const least = GRAZING * Math.hypot(wx[facet], wy[facet]);
      const heldBack = Math.min(outward, -transfer[facet]);
      if (heldBack > least && heldBack > GRAZING ** 2 * topSpeed()) {
        const { name, span } = this.laws[facet];
        const advice = `To let it out, state "dn(${problem.field}) = 0" there.`;
        throw errorAt(span, `${cannot(`pile the drift up against ${name}`)} ${advice}`);
      }
      return outward < -least && transfer[facet] >= -outward / 2 ? Meeting.takesInflow : Meeting.slides;
    });
  }
}
