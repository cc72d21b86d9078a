// A step on one mesh, and its error indicators (Hu, Lee, Xu and Zhang 2014).
import { facetsOf } from "../../../mesh/topology.js";
import { type Carried, carry, type Leg } from "./carry.js";
import type { Equations } from "./equations.js";
import type { Pace, Tracer } from "./paths.js";
import { between, type Linear, type Simplices } from "./simplices.js";

/** Data at the start of a step are read this part of it late, since a step can start just short of a switch. */
const DELAY = 1e-6;
/** The errors of a growing field are added up over at most this many factors of e. */
const MOST_FOLDS = 10;

/** The solution of a step on one mesh. */
export class Trial implements Linear {
  readonly on: Simplices;
  readonly values: Float64Array;
  private readonly carried: Carried;
  private readonly pins: ReadonlyMap<number, number>;

  /** @param isJudged Whether `inSpace` will be asked. */
  constructor(
    private readonly leg: Leg,
    private readonly equations: Equations,
    tracer: Tracer,
    pace: Pace,
    isJudged: boolean,
  ) {
    const { rim, on } = equations;
    this.on = on;
    this.pins = rim.pins(leg.t + leg.dt);
    const { fit, values } = (this.carried = carry(leg, rim, tracer, pace, isJudged));
    this.values = equations.solve(fit, values, rim.pinned(this.pins, [on.xs, on.ys], leg.t + leg.dt), leg.dt);
  }

  private get start(): number {
    return this.leg.t + DELAY * this.leg.dt;
  }

  /** By cell: the mean of the diagonal of K. */
  get diffusivities(): Float64Array {
    const [kxx, , , kyy] = this.equations.diffusivity;
    return this.on.corners === 2 ? kxx : kxx.map((k, cell) => (k + kyy[cell]) / 2);
  }

  /** The projection of W. Its walls take the data at the feet, so that it meets U as the step shrinks on any mesh. */
  projection(): Float64Array {
    const { fit, paths, values: carried } = this.carried;
    const { vertices, values } = this.equations.rim.pinned(this.pins, paths.origin, this.start);
    const ends = values.map((value, k) =>
      paths.entry[vertices[k]] < 0 && Number.isFinite(value) ? value : carried[vertices[k]],
    );
    return this.equations.solve(fit, this.values, { vertices, values: ends }, 0);
  }

  /** The old function at the vertices. */
  unmoved(): Float64Array {
    const { on, leg } = this;
    const { old } = leg;
    const values =
      on === old.on ? old.values.slice() : on.xs.map((x, k) => old.on.valueAt(old.values, x, on.ys[k]));
    return this.equations.rim.impose(values, this.start);
  }

  /** Half the square of U - `before` in the energy norm. */
  energyOfChange(before: Float64Array): number {
    const { on, equations, leg } = this;
    const [kxx, kxy, kyx, kyy] = equations.diffusivity;
    const change = this.values.map((value, vertex) => value - before[vertex]);
    let energy = 0;
    for (let cell = 0; cell < on.count; cell++) {
      const gx = on.slope(change, cell, on.slopesX), gy = on.slope(change, cell, on.slopesY); // prettier-ignore
      energy +=
        on.sizes[cell] * (kxx[cell] * gx * gx + (kxy[cell] + kyx[cell]) * gx * gy + kyy[cell] * gy * gy);
    }
    const { rim } = equations;
    const [isValue, , transfer] = rim.flow(leg.t + leg.dt, this.values);
    between(change, rim.ends).forEach((gap, facet) => {
      if (!isValue[facet]) energy += rim.sizes[facet] * Math.abs(transfer[facet]) * gap * gap;
    });
    return energy / 2;
  }

  /**
   * What the energy misses, in its units: the change along the paths of reactions and sources, of K, and of the
   * cells' shapes. It is zero for plain diffusion in a rigid flow.
   * @param span The time over which errors add up.
   */
  changeOfData(before: Float64Array, span: number): number {
    const { on, values } = this;
    const { problem, t, dt } = this.leg;
    const { origin, age, metWall } = this.carried.paths;
    const { corners, cells, sizes } = on;
    const end = { on, place: [on.means(on.xs), on.means(on.ys)], t: t + dt };
    const times = on.means(age).map((since) => Math.max(this.start, t + dt - since));
    const start = { on, place: origin.map((part) => on.means(part)), t: times };
    let sum = 0;
    if (problem.reacts) {
      const [now, slopes] = problem.reaction.at({ ...end, value: on.means(values) });
      const [then] = problem.reaction.at({ ...start, value: on.means(before) });
      for (let cell = 0; cell < on.count; cell++) {
        // A reaction that damps also damps its own errors. One that explodes outgrows them.
        const relief = Math.max(1, 1 - span * slopes[cell], (span * slopes[cell]) / MOST_FOLDS);
        sum += (span / 2) * sizes[cell] * ((now[cell] - then[cell]) / relief) ** 2 || 0;
      }
    }
    const [now, then] = [end, start].map((sites) => problem.diffusivity.at(sites));
    const lengthOf = (k: Float64Array[], cell: number, gx: number, gy: number): number =>
      Math.sqrt(k[0][cell] * gx * gx + (k[1][cell] + k[2][cell]) * gx * gy + k[3][cell] * gy * gy);
    const [xs, ys] = origin;
    for (let cell = 0, at = 0; cell < on.count; cell++, at += corners) {
      const a = cells[at], b = cells[at + 1], c = cells[at + corners - 1]; // prettier-ignore
      const gx = on.slope(values, cell, on.slopesX), gy = on.slope(values, cell, on.slopesY); // prettier-ignore
      let oldX = gx, oldY = gy; // prettier-ignore
      if (!(metWall[a] || metWall[b] || metWall[c])) {
        const ax = xs[b] - xs[a], ay = ys[b] - ys[a], bx = xs[c] - xs[a], by = ys[c] - ys[a]; // prettier-ignore
        const first = values[b] - values[a], second = values[c] - values[a], determinant = ax * by - ay * bx; // prettier-ignore
        oldX = corners === 2 ? first / ax : (first * by - second * ay) / determinant;
        oldY = corners === 2 ? 0 : (second * ax - first * bx) / determinant;
      }
      sum += (sizes[cell] / 2) * (lengthOf(now, cell, gx, gy) - lengthOf(then, cell, oldX, oldY)) ** 2 || 0;
    }
    return sum;
  }

  /**
   * By cell: h²/K times the squares of the residual and of the flux's jumps over h.
   * @param isCapped Takes instead the time for which a residual builds up in a cell: until diffusion or the flow
   * has crossed it, or the run has ended. That stays sharp as K vanishes.
   */
  inSpace(isCapped: boolean, span: number): Float64Array {
    const { on, values, equations, diffusivities } = this;
    const { fit, misfit, paths } = this.carried;
    const { t, dt } = this.leg;
    const { corners, cells, sizes, slopesX, slopesY } = on;
    const { hats, shares, rim, diffusivity: [kxx, kxy, kyx, kyy, spreadX, spreadY] } = equations; // prettier-ignore
    const [rates] = equations.reaction(values) ?? [];
    const [squares, flowX, flowY] = [0, 1, 2].map(() => new Float64Array(on.count));
    for (let cell = 0, at = 0; cell < on.count; cell++, at += corners) {
      const gx = on.slope(values, cell, slopesX), gy = on.slope(values, cell, slopesY); // prettier-ignore
      flowX[cell] = -(kxx[cell] * gx + kxy[cell] * gy);
      flowY[cell] = -(kyx[cell] * gx + kyy[cell] * gy);
      let square = misfit[cell] / (dt * dt);
      for (let q = 0; q < shares.length; q++) {
        let residual =
          spreadX[cell] * gx + spreadY[cell] * gy + (rates ? rates[cell * shares.length + q] : 0);
        for (let k = 0; k < corners; k++)
          residual -= (hats[corners * q + k] * (values[cells[at + k]] - fit[at + k])) / dt;
        square += shares[q] * residual * residual;
      }
      squares[cell] = sizes[cell] * square;
    }
    const { count, first, second } = facetsOf(on.mesh);
    for (let facet = 0; facet < count; facet++) {
      if (second[facet] < 0) continue;
      const near = Math.floor(first[facet] / corners), far = Math.floor(second[facet] / corners); // prettier-ignore
      const corner = corners * near + ((first[facet] + corners - 1) % corners);
      const jump =
        (flowX[near] - flowX[far]) * slopesX[corner] + (flowY[near] - flowY[far]) * slopesY[corner];
      // This is the facet's size times the square of the jump across it.
      const square =
        ((corners - 1) * sizes[near] * jump * jump) / Math.sqrt(slopesX[corner] ** 2 + slopesY[corner] ** 2);
      squares[near] += square / on.width(near);
      squares[far] += square / on.width(far);
    }
    const [isValue, outflow] = rim.flow(t + dt, values);
    rim.cells.forEach((cell, facet) => {
      const miss = outflow[facet] - flowX[cell] * rim.normal[0][facet] - flowY[cell] * rim.normal[1][facet];
      if (!isValue[facet]) squares[cell] += (rim.sizes[facet] * miss * miss) / on.width(cell);
    });
    const [footX, footY] = paths.foot;
    const ways = on.means(on.xs.map((x, k) => Math.sqrt((x - footX[k]) ** 2 + (on.ys[k] - footY[k]) ** 2)));
    for (let cell = 0; cell < on.count; cell++) {
      const weight = on.width(cell) ** 2 / diffusivities[cell];
      const crossing = dt * Math.max(1, on.width(cell) / ways[cell]);
      squares[cell] *= isCapped ? Math.min(weight / Math.PI ** 2, crossing, span) : weight;
    }
    return squares;
  }
}
