import { createRequire } from "node:module";

/** The display functions of the stock tslab kernel, each of which sends one MIME type. */
interface TslabDisplay {
  png(bytes: Uint8Array): void;
  html(text: string): void;
  latex(text: string): void;
  svg(text: string): void;
  text(text: string): void;
}

/** How to show things, if this code runs in a stock tslab kernel. */
export function tslabDisplay(): ((bundle: Record<string, unknown>) => void) | undefined {
  const require = createRequire(import.meta.url);
  const kernel = Object.keys(require.cache).find((path) => /[\\/]tslab[\\/]dist[\\/]jupyter\.js$/.test(path));
  if (!kernel || !require.cache[kernel]?.exports.lastWriteDisplayData) return undefined;
  const { display } = require(kernel.replace(/jupyter\.js$/, "public.js")) as { display: TslabDisplay };
  return (bundle) => {
    if (bundle["image/png"]) return display.png(Buffer.from(String(bundle["image/png"]), "base64"));
    const forms = {
      "text/html": "html",
      "text/latex": "latex",
      "image/svg+xml": "svg",
      "text/plain": "text",
    } as const;
    const [type, method] = Object.entries(forms).find(([name]) => name in bundle) as [
      string,
      (typeof forms)["text/html"],
    ];
    display[method](String(bundle[type]));
  };
}
