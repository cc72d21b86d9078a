import { extname } from "node:path";

const TYPES = new Map(
  Object.entries({
    css: "text/css", csv: "text/csv", gif: "image/gif", html: "text/html", jpeg: "image/jpeg", jpg: "image/jpeg",
    js: "text/javascript", json: "application/json", md: "text/markdown", pdf: "application/pdf", png: "image/png",
    svg: "image/svg+xml", ts: "text/plain", txt: "text/plain", webp: "image/webp", woff: "font/woff", woff2: "font/woff2",
  }),
); // prettier-ignore

/** The media type of a file, by its name. */
export function mediaTypeOf(path: string): string | undefined {
  return TYPES.get(extname(path).slice(1).toLowerCase());
}
