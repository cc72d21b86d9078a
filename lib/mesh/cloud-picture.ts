// How a point cloud shows itself: its walls in colour, with a key to their names.
import { type CloudData, entriesOfWalls, pointOf } from "./cloud-data.js";
import { STRONG } from "./picture.js";
import { dot, type Vector } from "./vectors.js";

const MOST_DOTS = 12000;
const MARGIN = 18;
/** Right, down and toward the eye, in a view of a solid with y up. */
export const VIEW = [[0.825, 0, -0.565], [0.246, -0.9, 0.359], [0.509, 0.435, 0.743]]; // prettier-ignore

/** An SVG of a cloud. Of a solid it shows the walls, those that face away paler. A large cloud shows only some points. */
export function drawCloud(cloud: CloudData, caption: string): string {
  const isSolid = cloud.axes.length === 3;
  const names = [...cloud.walls.keys()];
  const colourOf = (name: string): string => `#${STRONG[names.indexOf(name) % STRONG.length]}`;
  const seen = (point: Vector): Vector =>
    isSolid ? VIEW.map((row) => dot(row, point)) : [point[0], -(point[1] ?? 0), 0];
  const thinned = <T>(list: T[]): T[] =>
    list.filter((_, k) => (k * 0.6180339887) % 1 < MOST_DOTS / list.length);
  const inner = isSolid && names.length > 0 ? [] : thinned([...cloud.weights.keys()]);
  const dots = [
    ...inner.map((point) => ({ point, style: 'stroke="#9aa7b5"', size: 0.4 })),
    ...thinned(entriesOfWalls(cloud.walls)).map(({ point, name, normal }) => {
      const isAway = isSolid && seen(normal)[2] < 0;
      return {
        point,
        style: `stroke="${colourOf(name)}"${isAway ? ' opacity="0.25"' : ""}`,
        size: isAway ? 0.35 : 0.6,
      };
    }),
  ].map((mark) => ({ ...mark, at: seen(pointOf(cloud, mark.point)) }));
  const [[left, right], [top, bottom]] = [0, 1].map((k) =>
    [Math.min, Math.max].map((pick) => pick(...dots.map(({ at }) => at[k]))),
  );
  const scale = Math.min(560 / (right - left), 380 / (bottom - top), 60 / cloud.spacing);
  const [width, height] = [scale * (right - left), Math.max(scale * (bottom - top), 20 * names.length)];
  const paths = new Map<string, string>();
  for (const { at, style, size } of dots.sort((a, b) => a.size - b.size)) {
    const key = `${style} stroke-width="${Math.max(1.5, size * Math.min(14, scale * cloud.spacing)).toFixed(1)}"`;
    paths.set(
      key,
      `${paths.get(key) ?? ""}M${(scale * (at[0] - left)).toFixed(1)} ${(scale * (at[1] - top)).toFixed(1)}h.01`,
    );
  }
  const key = names.map(
    (name, k) =>
      `<circle cx="${width + 30}" cy="${20 * k + 6}" r="5" fill="${colourOf(name)}"/><text x="${width + 42}" y="${20 * k + 10}">${name}</text>`,
  );
  const total = Math.max(
    width + 42 + 7.5 * Math.max(0, ...names.map((name) => name.length)),
    6.6 * caption.length,
  );
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" width="${Math.ceil(total + 2 * MARGIN)}" height="${Math.ceil(height + 26 + 2 * MARGIN)}" font-family="sans-serif" font-size="13">` +
    `<rect width="100%" height="100%" fill="white"/><g transform="translate(${MARGIN} ${MARGIN})">` +
    [...paths].map(([style, path]) => `<path d="${path}" ${style} stroke-linecap="round"/>`).join("") +
    `${key.join("")}<text y="${height + 28}" font-size="12">${caption}</text></g></svg>`
  );
}
