// How a mesh shows itself: its cells, with walls, interfaces and regions in colour and a key to their names.
import { Canvas, type Colour } from "./canvas.js";
import { cellsWhere, centreOf, determinant } from "./geometry.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { facetsOf, facetVertices } from "./topology.js";

/** The colours of walls. */
export const STRONG = [
  "0072b2",
  "d55e00",
  "009e73",
  "cc79a7",
  "e69f00",
  "7b4fb5",
  "56b4e9",
  "8c564b",
  "a6a600",
  "d62750",
];
const PALE = ["cfe3f5", "fde3c0", "d3ecd0", "ead9f0", "f7f1b5", "f8d3d3", "cdeeea", "e3dccf"];
const PLAIN = [244, 246, 249];
const PIXELS_PER_POINT = 2;
const MARGIN = 14;
const LINE_HEIGHT = 20;
const LETTER_WIDTH = 7.5;
const MOST_NAMES = 24;

interface Part {
  readonly name: string;
  readonly list: Int32Array;
  readonly colour: Colour;
}

interface Parts {
  readonly walls: Part[];
  readonly interfaces: Part[];
  readonly regions: Part[];
}

interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly svg: string;
}

const css = (colour: Colour): string => `rgb(${colour})`;

function partsOf(mesh: MeshData): Parts {
  // The faces of a solid must be light enough to show their edges.
  const tint = (palette: string[]): number => (palette === STRONG && mesh.axes.length === 3 ? 0.4 : 0);
  const coloured = (lists: MeshData["walls"], palette: string[], offset = 0): Part[] =>
    [...lists].map(([name, list], k) => ({
      name,
      list,
      colour: [...Buffer.from(palette[(k + offset) % palette.length], "hex")].map((level) =>
        Math.round(level + tint(palette) * (255 - level)),
      ),
    }));
  return {
    walls: coloured(mesh.walls, STRONG),
    interfaces: coloured(mesh.interfaces, STRONG, mesh.walls.size),
    regions: coloured(mesh.regions, PALE),
  };
}

/** Each cell in the colour of its region. Where regions overlap, the smallest is on top. */
export function cellColours(mesh: MeshData, { regions }: Parts = partsOf(mesh)): Colour[] {
  const colours = new Array<Colour>(cellCount(mesh)).fill(PLAIN);
  for (const { list, colour } of regions.toSorted((a, b) => b.list.length - a.list.length))
    for (const cell of list) colours[cell] = colour;
  return colours;
}

function imageOf(canvas: Canvas, left = 0): string {
  const [width, height] = [canvas.width / PIXELS_PER_POINT, canvas.height / PIXELS_PER_POINT];
  return `<image x="${left}" width="${width}" height="${height}" href="${canvas.toDataUrl()}"/>`;
}

/** Intervals are drawn as a strip of rectangles. */
function drawFlat(mesh: MeshData, parts: Parts): Drawing {
  const { vertices, cells, axes } = mesh;
  const [across, up = 0] = axes.map(({ from, to }) => to - from);
  const scale = Math.min(620 / across, 400 / up);
  const [width, height] = [across * scale, up ? up * scale : 30];
  const pointsOf = (corners: Int32Array): number[][] => {
    if (up)
      return Array.from(corners, (k) => [
        scale * (vertices[2 * k] - axes[0].from),
        scale * (axes[1].to - vertices[2 * k + 1]),
      ]);
    const xs = Array.from(corners, (k) => scale * (vertices[k] - axes[0].from));
    return [...xs.map((x) => [x, 0]), ...xs.reverse().map((x) => [x, height])];
  };
  const canvas = new Canvas(Math.ceil(PIXELS_PER_POINT * width), Math.ceil(PIXELS_PER_POINT * height));
  const size = cells.length / cellCount(mesh);
  cellColours(mesh, parts).forEach((colour, cell) => {
    const points = pointsOf(cells.subarray(size * cell, size * (cell + 1)));
    canvas.paint(
      points.map(([x, y]) => [PIXELS_PER_POINT * x - 0.5, PIXELS_PER_POINT * y - 0.5, 0]),
      colour,
    );
  });
  const lines = [...parts.interfaces, ...parts.walls].map(({ list, colour }) => {
    const strokes = Array.from({ length: list.length / axes.length }, (_, k) => {
      const ends = pointsOf(list.subarray(axes.length * k, axes.length * (k + 1)));
      return `M${ends.map((point) => point.map((x) => x.toFixed(1))).join("L")}`;
    });
    return `<path d="${[...new Set(strokes)].join("")}" stroke="${css(colour)}" stroke-width="3" stroke-linecap="round"/>`;
  });
  return { width, height, svg: imageOf(canvas) + lines.join("") };
}

type Face = readonly [corners: ArrayLike<number>, colour: Colour];

function facesOf(parts: readonly Part[]): Face[] {
  return parts.flatMap(({ list, colour }) =>
    Array.from({ length: list.length / 3 }, (_, k): Face => [list.subarray(3 * k, 3 * k + 3), colour]),
  );
}

/** The sides of some cells that none of the others covers. */
function surfaceOf(mesh: MeshData, colours: readonly (Colour | undefined)[]): Face[] {
  const { first, second } = facetsOf(mesh);
  const faces: Face[] = [];
  first.forEach((slot, facet) => {
    const [own, other] = [colours[slot >> 2], second[facet] < 0 ? undefined : colours[second[facet] >> 2]];
    if (!own !== !other) faces.push([facetVertices(mesh, slot), own ?? other ?? PLAIN]);
  });
  return faces;
}

/** Looks at faces from the corner where all coordinates are highest, or with `sign` -1 from the opposite one. y is up. */
function view(mesh: MeshData, faces: readonly Face[], sign: number, side: number): Canvas {
  const [turn, tilt] = [0.6, 0.45];
  const right = [-sign * Math.sin(turn), sign * Math.cos(turn), 0];
  const down = [Math.cos(turn) * Math.sin(tilt), Math.sin(turn) * Math.sin(tilt), -Math.cos(tilt)];
  const near = [Math.cos(turn) * Math.cos(tilt), Math.sin(turn) * Math.cos(tilt), Math.sin(tilt)].map(
    (x) => sign * x,
  );
  const { vertices: v } = mesh;
  const turned = new Float64Array(v.length);
  const spans = [right, down, near].map(([z, x, y], axis) => {
    let [least, most] = [Infinity, -Infinity];
    for (let at = 0; at < v.length; at += 3) {
      turned[at + axis] = x * v[at] + y * v[at + 1] + z * v[at + 2];
      least = Math.min(least, turned[at + axis]);
      most = Math.max(most, turned[at + axis]);
    }
    return { least, length: most - least };
  });
  const scale = (PIXELS_PER_POINT * side) / Math.max(spans[0].length, spans[1].length);
  const canvas = new Canvas(Math.ceil(scale * spans[0].length), Math.ceil(scale * spans[1].length));
  for (const [corners, colour] of faces) {
    const points = Array.from(corners, (k) =>
      spans.map(({ least }, axis) => scale * (turned[3 * k + axis] - least)),
    );
    const areas = [0, 1, 2].map((k) =>
      determinant(Float64Array.from(points.flatMap((p) => p.toSpliced(k, 1))), 2, 0, 1, 2),
    );
    const light = 0.7 + (0.3 * Math.abs(areas[2])) / Math.hypot(...areas);
    canvas.paint(
      points,
      colour.map((x) => x * light),
    );
  }
  return canvas;
}

/** The walls from two sides, and if there is something inside, the regions with half of the cells taken away. */
function drawSolid(mesh: MeshData, parts: Parts): Drawing {
  const walls = facesOf(parts.walls.toSorted((a, b) => b.list.length - a.list.length));
  const surface = [...surfaceOf(mesh, new Array(cellCount(mesh)).fill(PLAIN)), ...walls];
  const scenes: [string, Face[], number][] = [["from above", surface, 1], ["from below and behind", surface, -1]]; // prettier-ignore
  if (parts.regions.length > 1 || parts.interfaces.length > 0) {
    const colours: (Colour | undefined)[] = cellColours(mesh, parts);
    const middle = mesh.axes.map(({ from, to }) => (from + to) / 2);
    for (const cell of cellsWhere(mesh, (centre) => centre[2] > middle[2])) colours[cell] = undefined;
    // Interfaces stand out of the cut, except in the nearest corner, where they would hide what they enclose.
    const isShown = ([corners]: Face): boolean =>
      centreOf(mesh.vertices, 3, corners).some((x, axis) => x < middle[axis]);
    scenes.push(["cut open", [...surfaceOf(mesh, colours), ...facesOf(parts.interfaces).filter(isShown)], 1]);
  }
  const side = 660 / scenes.length - MARGIN;
  const canvases = scenes.map(([, faces, sign]) => view(mesh, faces, sign, side));
  const height = canvases[0].height / PIXELS_PER_POINT + LINE_HEIGHT;
  const panels = canvases.map((canvas, k) => {
    const middle = k * (side + MARGIN) + side / 2;
    const title = `<text x="${middle}" y="${height}" text-anchor="middle" fill="#556">${scenes[k][0]}</text>`;
    return imageOf(canvas, middle - canvas.width / PIXELS_PER_POINT / 2) + title;
  });
  return { width: 660 - MARGIN, height, svg: panels.join("") };
}

function drawKey(parts: Parts, isSolid: boolean): Drawing {
  const rows = Object.entries(parts).flatMap(([heading, all]: [string, Part[]]) => {
    const thickness = heading === "regions" || isSolid ? 12 : 3;
    const shown = all.slice(0, MOST_NAMES).map(({ name, colour }) => ({
      name,
      svg: `<rect y="${-4 - thickness / 2}" width="18" height="${thickness}" fill="${css(colour)}"/><text x="25">${name}</text>`,
    }));
    const note = (name: string): (typeof shown)[number] => ({
      name,
      svg: `<text fill="#556" font-style="italic">${name}</text>`,
    });
    const rest = all.length > MOST_NAMES ? [note(`and ${all.length - MOST_NAMES} more`)] : [];
    return all.length > 0 ? [note(heading), ...shown, ...rest] : [];
  });
  return {
    width: 25 + LETTER_WIDTH * Math.max(0, ...rows.map(({ name }) => name.length)),
    height: LINE_HEIGHT * rows.length,
    svg: rows.map(({ svg }, k) => `<g transform="translate(0 ${LINE_HEIGHT * k + 10})">${svg}</g>`).join(""),
  };
}

/** An SVG of a mesh. The cells are a bitmap inside it, so that it stays small. */
export function drawMesh(mesh: MeshData, caption: string): string {
  const parts = partsOf(mesh);
  const isSolid = mesh.axes.length === 3;
  const [picture, key] = [(isSolid ? drawSolid : drawFlat)(mesh, parts), drawKey(parts, isSolid)];
  const width = Math.ceil(
    Math.max(picture.width + 2 * MARGIN + key.width, 6.6 * caption.length) + 2 * MARGIN,
  );
  const bottom = Math.ceil(Math.max(picture.height, key.height) + 26);
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${bottom + 2 * MARGIN}" font-family="sans-serif" font-size="13">` +
    `<rect width="100%" height="100%" fill="white"/><g transform="translate(${MARGIN} ${MARGIN})">${picture.svg}` +
    `<g transform="translate(${picture.width + 2 * MARGIN} 0)">${key.svg}</g><text y="${bottom}" font-size="12">${caption}</text></g></svg>`
  );
}
