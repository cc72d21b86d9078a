import { isPlainObject } from "../common/options.js";
import type { Spec } from "./scales.js";

/** The parts of several specifications of one shape, as one whose data and titles follow the parameter `frame`. */
function merge(nodes: readonly unknown[]): unknown {
  const [first] = nodes;
  if (Array.isArray(first)) return first.map((_, k) => merge(nodes.map((node) => (node as unknown[])[k])));
  if (!isPlainObject(first)) return first;
  const specs = nodes as Spec[];
  const varies = (key: string): boolean =>
    specs.some((spec) => JSON.stringify(spec[key]) !== JSON.stringify(first[key]));
  const merged = Object.fromEntries(
    Object.keys(first).map((key) => [
      key,
      key === "data" || !varies(key) ? first[key] : merge(specs.map((spec) => spec[key] ?? first[key])),
    ]),
  );
  if ("data" in first && varies("data")) {
    merged.data = {
      values: specs.flatMap(({ data }, frame) =>
        (data as { values: Spec[] }).values.map((row) => ({ ...row, frame })),
      ),
    };
    merged.transform = [{ filter: "datum.frame === frame" }, ...((first.transform as Spec[]) ?? [])];
  }
  if (typeof first.text === "string" && varies("text"))
    merged.text = { expr: `${JSON.stringify(specs.map(({ text }) => text))}[frame]` };
  return merged;
}

/**
 * One Vega-Lite specification that plays some frames, with a scrubber. It holds no script, so it plays in a
 * notebook that is not trusted, too.
 */
export function filmSpec(frames: readonly Spec[], fps: number): Spec {
  const tick = {
    events: { type: "timer", throttle: Math.round(1000 / fps) },
    update: `play ? (frame + 1) % ${frames.length} : frame`,
  };
  return {
    ...(merge(frames) as Spec),
    params: [
      { name: "play", value: true, bind: { input: "checkbox", name: "play " } },
      {
        name: "frame",
        value: 0,
        bind: { input: "range", min: 0, max: frames.length - 1, step: 1, name: "frame " },
        on: [tick],
      },
    ],
  };
}
