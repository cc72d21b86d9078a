// A notebook as one page that needs no other file and no network.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import katex from "katex";
import { Marked, type TokenizerAndRendererExtension } from "marked";
import { compile, type TopLevelSpec } from "vega-lite";
import { escapeHtml } from "../../lib/common/display.js";
import { VEGA_LITE } from "../../lib/plot/plot.js";
import { toSvg } from "../../lib/plot/render.js";
import type { Json } from "../protocol/message.js";
import { type Cell, joined, type Notebook, type Output } from "./notebook.js";

const require = createRequire(import.meta.url);

const STYLE = `
body { font: 16px/1.55 system-ui, sans-serif; color: #1c1f23; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
pre { font: 13px/1.45 ui-monospace, monospace; overflow-x: auto; margin: .6rem 0; white-space: pre-wrap; }
.source { background: #f5f6f8; border-radius: 4px; padding: .6rem .8rem; }
.error { color: #b3261e; }
img { max-width: 100%; display: block; }
table { border-collapse: collapse; font-size: 14px; margin: .6rem 0; }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #dde; }
.katex-display { overflow: auto hidden; }`;

const typeset = (latex: string, displayMode: boolean): string =>
  katex.renderToString(latex, { displayMode, throwOnError: false, strict: false });

/** Maths is taken out first, or Markdown would read its underscores and stars as emphasis. */
const MATHS: TokenizerAndRendererExtension = {
  name: "maths",
  level: "inline",
  start: (text) => text.indexOf("$"),
  tokenizer(text) {
    const [raw, block, inline] = /^(?:\$\$([^]+?)\$\$|\$((?:\\[^]|[^$\\])+?)\$(?!\d))/.exec(text) ?? [];
    return raw ? { type: "maths", raw, latex: block ?? inline, isBlock: block !== undefined } : undefined;
  },
  renderer: ({ latex, isBlock }) => typeset(latex, isBlock),
};
const markdown = new Marked({ extensions: [MATHS] });

const dataUrl = (type: string, bytes: Uint8Array | string): string =>
  `data:${type};base64,${Buffer.from(bytes).toString("base64")}`;
const preformatted = (text: string, kind = ""): string => `<pre class="${kind}">${escapeHtml(text)}</pre>`;

/** KaTeX's styles, with the fonts inside. */
function mathsStyle(): string {
  const file = require.resolve("katex/dist/katex.min.css");
  return readFileSync(file, "utf8").replace(
    /src:url\(([^)]+\.woff2)\)[^;}]*/g,
    (_, font) => `src:url(${dataUrl("font/woff2", readFileSync(join(dirname(file), font)))})`,
  );
}

async function outputHtml(output: Output, films: Json[]): Promise<string> {
  if (output.output_type === "stream") return preformatted(joined(output.text));
  if (output.output_type === "error") return preformatted([output.traceback].flat().join("\n"), "error");
  const data = output.data ?? {};
  const figure = data[VEGA_LITE] as Json | undefined;
  const image = (url: string): string =>
    `<img alt="${escapeHtml(joined(data["text/plain"])).replace(/<\/?span>/g, "")}" src="${url}">`;
  if (figure?.params)
    return `<div id="film-${films.push(compile(figure as unknown as TopLevelSpec).spec as Json) - 1}"></div>`;
  if (figure) return image(dataUrl("image/svg+xml", await toSvg(figure)));
  if (data["text/html"]) return `<div>${joined(data["text/html"])}</div>`;
  if (data["text/latex"] || data["text/markdown"])
    return data["text/latex"]
      ? typeset(joined(data["text/latex"]).replace(/^\$+|\$+$/g, ""), true)
      : markdown.parse(joined(data["text/markdown"]));
  if (data["image/svg+xml"]) return image(dataUrl("image/svg+xml", joined(data["image/svg+xml"])));
  const type = ["image/png", "image/jpeg", "image/gif"].find((name) => data[name]);
  return type
    ? image(dataUrl(type, Buffer.from(joined(data[type]), "base64")))
    : preformatted(joined(data["text/plain"]));
}

/** Markdown, with the pictures that are attached to its cell or lie beside the notebook put inside. */
async function markdownHtml({ source, attachments }: Cell, folder: string): Promise<string> {
  return (await markdown.parse(source)).replace(
    /(<img [^>]*?src=")(?![a-z]+:\/|data:|\/)([^"]+)/g,
    (whole, before, address: string) => {
      try {
        const name = decodeURIComponent(address);
        const [attached] = Object.entries(
          (attachments as Record<string, Json> | undefined)?.[name.replace(/^attachment:/, "")] ?? {},
        );
        const ending = /\.(png|jpe?g|gif|webp|svg)$/i.exec(name)?.[1].toLowerCase();
        if (attached)
          return (
            before + dataUrl(attached[0].replace(/[^\w/+]/g, ""), Buffer.from(joined(attached[1]), "base64"))
          );
        return ending
          ? before +
              dataUrl(`image/${ending === "svg" ? "svg+xml" : ending}`, readFileSync(join(folder, name)))
          : whole;
      } catch {
        return whole;
      }
    },
  );
}

/** The page for an executed notebook that lies in `folder`. */
export async function formatHtml({ cells }: Notebook, name: string, folder: string): Promise<string> {
  const films: Json[] = [];
  const parts: string[] = [];
  for (const cell of cells) {
    const isFolded = (cell.metadata.jupyter as Json | undefined)?.source_hidden === true;
    if (cell.cell_type === "markdown") parts.push(await markdownHtml(cell, folder));
    else if (cell.cell_type === "code" && cell.source.trim() && !isFolded)
      parts.push(preformatted(cell.source, "source"));
    for (const output of cell.outputs ?? []) parts.push(await outputHtml(output, films));
  }
  if (films.length > 0) {
    const vega = readFileSync(join(dirname(require.resolve("vega")), "vega.min.js"), "utf8").replace(
      /\/\/# sourceMappingURL=.*/,
      "",
    );
    const play = `.forEach((spec, k) => new vega.View(vega.parse(spec), { renderer: "canvas", container: "#film-" + k }).runAsync());`;
    parts.push(
      `<script>${vega.replaceAll("</script", "<\\/script")}</script>`,
      `<script>${JSON.stringify(films).replaceAll("<", "\\u003c")}${play}</script>`,
    );
  }
  const body = parts.join("\n");
  const title =
    cells
      .map(({ cell_type, source }) => cell_type === "markdown" && /^# +(.+)/m.exec(source)?.[1])
      .find(Boolean) || name;
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title).replace(/<\/?span>/g, "")}</title><link rel="icon" href="data:,">
<style>${body.includes('class="katex') ? mathsStyle() : ""}${STYLE}</style></head>
<body>\n${body}\n</body></html>\n`;
}
