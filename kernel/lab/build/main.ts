// Bundles JupyterLab into dist/lab, unless nothing that goes into it has changed.
import { createHash } from "node:crypto";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { COMMAND, packagePath } from "../../package-info.js";
import { extensionsModule, findExtensions, folderOf, settingSchemas } from "./extensions.js";
import { licenceNotices } from "./notices.js";

const OUT = packagePath("dist/lab");
const STAMP = join(OUT, ".stamp");

/** Stands in for the conventions of webpack that JupyterLab's packages rely on. */
function webpackConventions(extensions: string): Plugin {
  return {
    name: "webpack conventions",
    setup(bundler) {
      bundler.onResolve({ filter: /^lab-extensions$/ }, ({ path }) => ({ path, namespace: "generated" }));
      bundler.onLoad({ filter: /./, namespace: "generated" }, () => ({
        contents: extensions,
        resolveDir: packagePath("."),
      }));
      bundler.onResolve({ filter: /^~/ }, ({ path, kind, resolveDir }) =>
        bundler.resolve(path.slice(1), { kind, resolveDir }),
      );
      bundler.onResolve({ filter: /\.(svg|raw\.css)$/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData || kind === "url-token" || kind === "import-rule") return undefined;
        return {
          path: (await bundler.resolve(path, { kind, resolveDir, pluginData: true })).path,
          suffix: "?text",
        };
      });
      bundler.onLoad({ filter: /\.(svg|raw\.css)$/ }, ({ path, suffix }) =>
        suffix === "?text" ? { contents: readFileSync(path), loader: "text" } : undefined,
      );
      bundler.onLoad({ filter: /jupyterlab-manager.lib.plugin\.js$/ }, ({ path }) => ({
        contents: readFileSync(path, "utf8").replace(
          /require\.ensure\(\[.*?\], \(require\) =>/,
          "((_, run) => run())(0, () =>",
        ),
      }));
    },
  };
}

async function bundle(): Promise<void> {
  const extensions = findExtensions();
  const shared: BuildOptions = {
    absWorkingDir: packagePath("."),
    bundle: true,
    minify: true,
    logLevel: "error",
    plugins: [webpackConventions(extensionsModule(extensions))],
    loader: Object.fromEntries(
      ["svg", "png", "gif", "woff", "woff2", "ttf", "eot"].map((type) => [
        `.${type}`,
        type === "svg" ? "dataurl" : "file",
      ]),
    ),
  };
  rmSync(OUT, { recursive: true, force: true });
  // One file, because MathJax breaks when it is split.
  const { metafile } = await build({
    ...shared,
    entryPoints: { lab: "kernel/lab/page/main.ts" },
    outdir: OUT,
    metafile: true,
    legalComments: "external",
    alias: { path: "path-browserify" },
    define: {
      global: "globalThis",
      __dirname: '""',
      PACKAGE_VERSION: '"3"',
      "process.env.NODE_ENV": '"production"',
    },
    banner: { js: 'var process = { env: {}, argv: [], browser: true, cwd: () => "/" };' },
  });
  for (const { name, jupyterlab } of extensions) {
    if (jupyterlab?.themePath)
      await build({
        ...shared,
        entryPoints: [join(folderOf(name), jupyterlab.themePath)],
        outfile: join(OUT, "themes", name, "index.css"),
      });
  }
  writeFileSync(join(OUT, "schemas.json"), JSON.stringify(settingSchemas(extensions)));
  writeFileSync(join(OUT, "THIRD-PARTY-NOTICES.txt"), licenceNotices(Object.keys(metafile.inputs)));
}

const sources = ["kernel/lab/page", "kernel/lab/build"]
  .map(packagePath)
  .flatMap((folder) => readdirSync(folder).map((file) => join(folder, file)));
const hash = createHash("sha256");
for (const file of [packagePath("package-lock.json"), ...sources].filter((path) => existsSync(path)))
  hash.update(basename(file)).update(readFileSync(file));
const stamp = hash.digest("hex");
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== stamp) {
  console.error("Bundling JupyterLab. This is done once.");
  await bundle();
  writeFileSync(STAMP, stamp);
}
chmodSync(COMMAND, 0o755);
