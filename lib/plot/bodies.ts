// What a ray meets: level surfaces, walls and planes of a volume.
import { type Camera, dot, moved, UNITS, type Vector } from "./camera.js";
import type { Lattice } from "./lattice.js";
import type { Volume } from "./volume.js";

/** The cells along a side of the blocks that a ray crosses in one step if they hold no surface. */
const BLOCK = 4;
const STEPS_PER_CELL = 1.5;
const BISECTIONS = 7;
/** Just over one half, so that a wall that touches the box is not taken for a cut. */
const WALL = 0.501;

/** A place where a ray meets a body. */
export interface Hit {
  readonly depth: number;
  /** Of any length and either sign. Without one, the colour is not shaded. */
  readonly normal?: Vector;
  /** What gives the colour. NaN is a plain one. */
  readonly value: number;
  /** Whether it is where the box cuts a solid. */
  readonly isCut?: boolean;
  /** How many sheets it counts as. Inner ones count as more, or the outer ones would drown them. */
  readonly thickness?: number;
}

/** Calls `meet` with what the ray from a start meets, nearest first, until that returns false. */
export type Body = (start: Vector, meet: (hit: Hit) => boolean) => void;

/** For each block, whether a level or a wall may pass through it. */
function busyBlocks({ lattice, walls }: Volume, levels: readonly number[], blocks: number[]): Uint8Array {
  const [nx, ny, nz] = lattice.shape;
  const crosses = ({ values }: Lattice, block: number, marks: readonly number[]): boolean => {
    const i0 = BLOCK * (block % blocks[0]);
    const j0 = BLOCK * (Math.floor(block / blocks[0]) % blocks[1]);
    const k0 = BLOCK * Math.floor(block / blocks[0] / blocks[1]);
    let low = Infinity, high = -Infinity; // prettier-ignore
    for (let k = k0; k <= k0 + BLOCK && k < nz; k++) {
      for (let j = j0; j <= j0 + BLOCK && j < ny; j++) {
        for (let i = i0; i <= i0 + BLOCK && i < nx; i++) {
          const value = values[i + nx * (j + ny * k)];
          if (value < low) low = value;
          if (value > high) high = value;
        }
      }
    }
    return marks.some((mark) => low <= mark && mark <= high);
  };
  return new Uint8Array(blocks[0] * blocks[1] * blocks[2]).map((_, block) =>
    crosses(lattice, block, levels) || (walls && crosses(walls.inside, block, [WALL])) ? 1 : 0,
  );
}

/**
 * The surfaces on which a volume has some levels. If `solid` is given, what has that many levels at or under its value
 * is closed at the walls and the box. With no levels and a `solid` of 0, that is the whole domain.
 */
export function surfaces(
  camera: Camera,
  volume: Volume,
  levels: readonly number[],
  solid: number | undefined,
  color: Lattice | undefined,
): Body {
  const { lattice, walls } = volume;
  const { ahead } = camera;
  const blocks = lattice.shape.map((count) => Math.ceil((count - 1) / BLOCK));
  const isBusy = busyBlocks(volume, levels, blocks);
  const step = 1 / STEPS_PER_CELL / Math.hypot(...ahead.map((part, axis) => part / lattice.step[axis]));
  const zoneAt = (start: Vector, depth: number): number => {
    const x = start[0] + depth * ahead[0], y = start[1] + depth * ahead[1], z = start[2] + depth * ahead[2]; // prettier-ignore
    if (walls && walls.inside.at(x, y, z) < WALL) return -1;
    const value = lattice.at(x, y, z);
    let zone = 0;
    while (zone < levels.length && value >= levels[zone]) zone++;
    return zone;
  };
  const strideAt = (start: Vector, depth: number): number => {
    let block = 0, room = Infinity; // prettier-ignore
    for (let axis = 2; axis >= 0; axis--) {
      const size = BLOCK * lattice.step[axis];
      const place = (start[axis] + depth * ahead[axis] - lattice.first[axis]) / size;
      const index = Math.min(Math.max(place | 0, 0), blocks[axis] - 1);
      block = block * blocks[axis] + index;
      room = Math.min(room, Math.abs(((index + (ahead[axis] > 0 ? 1 : 0) - place) * size) / ahead[axis]));
    }
    return isBusy[block] || !(room > step) ? step : room + 0.01 * step;
  };
  return (start, meet) => {
    const { from, to, face } = camera.passage(start);
    if (!(from < to)) return;
    let depth = from, zone = zoneAt(start, from), outermost = zone; // prettier-ignore
    if (zone === solid) {
      const value = color ? color.at(...moved(start, ahead, depth)) : NaN;
      if (!meet({ depth, normal: UNITS[face], value, isCut: true })) return;
    }
    while (depth < to) {
      let next = Math.min(depth + strideAt(start, depth), to);
      if (zoneAt(start, next) !== zone) {
        for (let halving = 0; halving < BISECTIONS; halving++) {
          const middle = (depth + next) / 2;
          if (zoneAt(start, middle) === zone) depth = middle;
          else next = middle;
        }
        const before = zone;
        zone = zoneAt(start, next);
        if (outermost < 0) outermost = zone;
        const wall = before < 0 || zone < 0 ? walls : undefined;
        if (!wall || Math.max(before, zone) === solid) {
          const place = moved(start, ahead, next);
          const level = solid === undefined ? levels[zone > before ? before : before - 1] : NaN;
          const thickness =
            solid !== undefined
              ? 1
              : 3.5 ** Math.max(0, Math.abs(before - outermost) - 1, Math.abs(zone - outermost) - 1);
          const normal = (wall?.smooth ?? lattice).gradient(...place);
          if (!meet({ depth: next, normal, value: color ? color.at(...place) : level, thickness })) return;
        }
      }
      depth = next;
    }
  };
}

/** Planes across some axes, in the colours of a volume. */
export function planes(
  camera: Camera,
  { lattice, walls }: Volume,
  cuts: readonly (readonly [axis: number, at: number])[],
): Body {
  const { ahead, scale } = camera;
  const slack = 1e-6 / scale;
  return (start, meet) => {
    const { from, to } = camera.passage(start);
    const hits: Hit[] = [];
    for (const [axis, at] of cuts) {
      const depth = (at - start[axis]) / ahead[axis];
      if (!(depth >= from - slack && depth <= to + slack)) continue;
      const place = moved(start, ahead, depth);
      if (walls && walls.inside.at(...place) < WALL) continue;
      // Planes are not shaded, to keep their colours true, so a line shows where they meet.
      const isSeam = cuts.some(
        ([other, there]) => other !== axis && Math.abs(place[other] - there) * scale < 0.45,
      );
      hits.push({ depth, value: isSeam ? NaN : lattice.at(...place) });
    }
    hits.sort((a, b) => a.depth - b.depth).every(meet);
  };
}

/** A piece of a cone with flat ends, from `base` along the unit vector `axis`. */
export interface Cone {
  readonly base: Vector;
  readonly axis: Vector;
  readonly length: number;
  readonly radii: readonly [base: number, tip: number];
  readonly value: number;
}

function hitOfCone(
  { base, axis, length, radii, value }: Cone,
  start: Vector,
  ahead: Vector,
): Hit | undefined {
  const offset = moved(start, base, -1);
  const along = dot(offset, axis), rate = dot(ahead, axis); // prettier-ignore
  const slope = (radii[1] - radii[0]) / length, radius = radii[0] + slope * along; // prettier-ignore
  const radialAt = (depth: number): Vector => moved(moved(offset, ahead, depth), axis, -along - depth * rate);
  const end = rate > 0 ? 0 : 1;
  const atEnd = (end * length - along) / rate;
  const aside = radialAt(atEnd);
  if (dot(aside, aside) <= radii[end] ** 2) return { depth: atEnd, normal: axis, value };
  const a = 1 - rate * rate * (1 + slope * slope);
  const b = dot(offset, ahead) - rate * (along + slope * radius);
  const depth = (-b - Math.sqrt(b * b - a * (dot(offset, offset) - along * along - radius * radius))) / a;
  const height = along + depth * rate;
  if (!(height >= 0 && height <= length)) return undefined;
  return { depth, normal: moved(radialAt(depth), axis, -slope * (radii[0] + slope * height)), value };
}

/** Many cones, filed by the squares of the picture in which they are seen. */
export function cones(camera: Camera, all: readonly Cone[]): Body {
  const squares = new Map<number, Cone[]>();
  const squareOf = (pixel: number): number => Math.floor(pixel / 6);
  const keyOf = (column: number, row: number): number => column + 4096 * row;
  for (const cone of all) {
    const ends = [cone.base, moved(cone.base, cone.axis, cone.length)].map((end) => camera.project(end));
    const reach = Math.max(...cone.radii) * camera.scale;
    const [columns, rows] = [0, 1].map((k) => [
      squareOf(Math.min(ends[0][k], ends[1][k]) - reach),
      squareOf(Math.max(ends[0][k], ends[1][k]) + reach),
    ]);
    for (let row = rows[0]; row <= rows[1]; row++) {
      for (let column = columns[0]; column <= columns[1]; column++) {
        if (!squares.get(keyOf(column, row))?.push(cone)) squares.set(keyOf(column, row), [cone]);
      }
    }
  }
  return (start, meet) => {
    const [across, up] = camera.project(start);
    let nearest: Hit | undefined;
    for (const cone of squares.get(keyOf(squareOf(across), squareOf(up))) ?? []) {
      const hit = hitOfCone(cone, start, camera.ahead);
      if (hit && !(nearest && nearest.depth < hit.depth)) nearest = hit;
    }
    if (nearest) meet(nearest);
  };
}
