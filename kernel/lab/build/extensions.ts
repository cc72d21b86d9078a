import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../package-info.js";

/** What we read of a package.json. */
export interface Manifest {
  name: string;
  version: string;
  license?: string;
  styleModule?: string;
  devDependencies?: Record<string, string>;
  jupyterlab?: { extension?: boolean; mimeExtension?: boolean; schemaDir?: string; themePath?: string };
}

/** Settings whose defaults differ from JupyterLab's. */
const DEFAULTS: Record<string, Record<string, unknown>> = {
  "@jupyterlab/apputils-extension:notification": { fetchNews: "false", checkForUpdates: false },
  // The first completion waits for the type checker to load.
  "@jupyterlab/completer-extension:manager": { providerTimeout: 10000 },
};

/** The package.json in a folder. */
export function readManifest(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as Manifest;
}

/** Where a development dependency is installed. */
export const folderOf = (name: string): string => packagePath(`node_modules/${name}`);

/** Every development dependency that is a JupyterLab extension. To add one to the page, install it. */
export function findExtensions(): Manifest[] {
  const manifests = Object.keys(readManifest(packagePath(".")).devDependencies ?? {}).map((name) =>
    readManifest(folderOf(name)),
  );
  return manifests.filter(({ jupyterlab }) => jupyterlab?.extension || jupyterlab?.mimeExtension);
}

/** The source of the module "lab-extensions". */
export function extensionsModule(extensions: readonly Manifest[]): string {
  const names = (kind: "extension" | "mimeExtension"): string =>
    extensions.flatMap(({ jupyterlab }, k) => (jupyterlab?.[kind] ? [`e${k}`] : [])).join(", ");
  return [
    ...extensions.map(({ name }, k) => `import * as e${k} from "${name}";`),
    ...extensions.flatMap(({ name, styleModule }) =>
      styleModule ? [`import "${name}/${styleModule}";`] : [],
    ),
    `export const extensions = [${names("extension")}];`,
    `export const mimeExtensions = [${names("mimeExtension")}];`,
  ].join("\n");
}

/** The schemas of the extensions' settings, by plugin id. */
export function settingSchemas(
  extensions: readonly Manifest[],
): Record<string, { version: string; schema: unknown }> {
  const schemas: ReturnType<typeof settingSchemas> = {};
  for (const { name, version, jupyterlab } of extensions) {
    const folder = join(folderOf(name), jupyterlab?.schemaDir ?? "no schemas");
    for (const file of existsSync(folder)
      ? readdirSync(folder).filter((entry) => entry.endsWith(".json"))
      : []) {
      const id = `${name}:${file.slice(0, -5)}`;
      const schema = JSON.parse(readFileSync(join(folder, file), "utf8"));
      for (const [key, value] of Object.entries(DEFAULTS[id] ?? {})) schema.properties[key].default = value;
      schemas[id] = { version, schema };
    }
  }
  return schemas;
}
