import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../package-info.js";
import { readManifest } from "./extensions.js";

/** The licence of every package that some bundled files came from. */
export function licenceNotices(inputs: readonly string[]): string {
  const folders = new Set(
    inputs.flatMap((input) => /node_modules\/(?:.*\/node_modules\/)?(?:@[^/]+\/)?[^/]+/.exec(input) ?? []),
  );
  const notices = [...folders]
    .sort()
    .map(packagePath)
    .map((folder) => {
      const { name, version, license = "see below" } = readManifest(folder);
      const files = readdirSync(folder, { withFileTypes: true }).filter(
        (entry) => entry.isFile() && /^(licen[cs]e|copying|notice)/i.test(entry.name),
      );
      return [
        `${name} ${version}`,
        `Licence: ${license}`,
        ...files.map((file) => readFileSync(join(folder, file.name), "utf8").trim()),
      ].join("\n\n");
    });
  const head =
    "The JupyterLab front end in this folder is built from these packages. Further notices are in lab.js.LEGAL.txt and lab.css.LEGAL.txt.";
  return `${[head, ...notices].join(`\n\n${"-".repeat(80)}\n\n`)}\n`;
}
