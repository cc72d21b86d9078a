// Module hooks for what cells import: packages of the notebook's folder, this library, and local TypeScript files.
import { readFileSync, statSync } from "node:fs";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";

/** Starts a specifier that a cell imports; the folder's URL and the specifier itself follow as JSON. */
export const FROM_CELL = "pdebook-cell:";

const LIBRARY = new URL("../../lib/index.js", import.meta.url).href;
const OWN_FILES = new URL("../../", import.meta.url).href;

/** When each local file was changed. Node never reloads a URL, so after an edit all of them get new ones. */
const changeTimes = new Map<string, number | undefined>();
let edition = 0;

const changeTime = (path: string): number | undefined => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
const isLocal = (url: string): boolean =>
  url.startsWith("file:") && !url.includes("/node_modules/") && !url.startsWith(OWN_FILES);

export const resolve: ResolveHook = async (given, givenContext, next) => {
  const isFromCell = given.startsWith(FROM_CELL);
  const [parentURL, specifier] = isFromCell
    ? (JSON.parse(given.slice(FROM_CELL.length)) as string[])
    : [givenContext.parentURL ?? "", given];
  if (!isFromCell && !isLocal(parentURL)) return next(given, givenContext);
  if (specifier === "pdebook") return { url: LIBRARY, shortCircuit: true };
  if (isFromCell && [...changeTimes].some(([path, time]) => changeTime(path) !== time)) {
    changeTimes.clear();
    edition++;
  }
  const context = { ...givenContext, parentURL };
  const spellings = specifier.startsWith(".")
    ? [specifier.replace(/\.(m?)js$/, ".$1ts"), `${specifier}.ts`, `${specifier}.js`, `${specifier}/index.ts`]
    : [];
  const attempt = async (spelling: string): Promise<Awaited<ReturnType<ResolveHook>>> =>
    next(spelling, context);
  const found = await attempt(specifier).catch(async (error: unknown) => {
    for (const spelling of spellings) {
      const other = await attempt(spelling).catch(() => undefined);
      if (other) return other;
    }
    throw error;
  });
  const importAttributes = found.url.endsWith(".json") ? { type: "json" } : context.importAttributes;
  if (!isLocal(found.url)) return { ...found, importAttributes };
  const path = fileURLToPath(found.url);
  changeTimes.set(path, changeTime(path));
  return { ...found, importAttributes, url: edition === 0 ? found.url : `${found.url}?edition=${edition}` };
};

export const load: LoadHook = async (url, context, next) => {
  if (!url.startsWith("file:") || !/\.m?ts$/.test(new URL(url).pathname)) return next(url, context);
  const { ts } = await import("./syntax.js");
  const fileName = fileURLToPath(url);
  const compilerOptions = {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    inlineSourceMap: true,
  };
  return {
    format: "module",
    shortCircuit: true,
    source: ts.transpileModule(readFileSync(fileName, "utf8"), { fileName, compilerOptions }).outputText,
  };
};
