import { readFileSync } from "node:fs";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { writeAtomically } from "../../lib/common/files.js";
import { packagePath } from "../package-info.js";
import type { Json } from "../protocol/message.js";
import { labStateFolder } from "../user-folders.js";
import { HttpError, NO_CONTENT, type Route } from "./http.js";

/** The routes of JupyterLab's settings, which are kept for the user, and layouts, which last as long as the server. */
export function preferenceRoutes(): Route[] {
  const schemas = new Map(
    Object.entries<Json>(JSON.parse(readFileSync(packagePath("dist/lab/schemas.json"), "utf8"))),
  );
  const workspaces = new Map<string, Json>();
  const sections = new Map<string, Json>();
  const fileOf = (id: string): string => {
    if (!schemas.has(id)) throw new HttpError(404, `There are no settings "${id}".`);
    return join(labStateFolder("settings"), `${id.replace(/[^\w-]+/g, ".").replace(/^\./, "")}.json5`);
  };
  // The page parses and validates the raw text itself.
  const settingsOf = async (id: string): Promise<Json> => ({
    id,
    ...schemas.get(id),
    settings: {},
    raw: await readFile(fileOf(id), "utf8").catch(() => "{}"),
  });
  const [setting, workspace, section] = [
    /^\/lab\/api\/settings\/(.+)$/,
    /^\/lab\/api\/workspaces\/([^/]+)$/,
    /^\/api\/config\/([^/]+)$/,
  ];
  return [
    [
      "GET",
      /^\/lab\/api\/settings$/,
      async () => ({ json: { settings: await Promise.all([...schemas.keys()].map(settingsOf)) } }),
    ],
    ["GET", setting, async ({ parts: [id] }) => ({ json: await settingsOf(id) })],
    [
      "PUT",
      setting,
      async ({ parts: [id], json }) => {
        const [file, { raw }] = [fileOf(id), await json()];
        if (typeof raw !== "string") throw new HttpError(400, 'Settings must come as text under "raw".');
        await mkdir(labStateFolder("settings"), { recursive: true, mode: 0o700 });
        await writeAtomically(file, raw);
        return NO_CONTENT;
      },
    ],
    [
      "GET",
      /^\/lab\/api\/workspaces$/,
      () => ({ json: { workspaces: { ids: [...workspaces.keys()], values: [...workspaces.values()] } } }),
    ],
    ["GET", workspace, ({ parts: [id] }) => ({ json: workspaces.get(id) ?? { data: {}, metadata: { id } } })],
    ["PUT", workspace, async ({ parts: [id], json }) => workspaces.set(id, await json()) && NO_CONTENT],
    ["DELETE", workspace, ({ parts: [id] }) => (workspaces.delete(id), NO_CONTENT)],
    ["GET", section, ({ parts: [name] }) => ({ json: sections.get(name) ?? {} })],
    [
      "PATCH",
      section,
      async ({ parts: [name], json }) => ({
        json: sections.set(name, { ...sections.get(name), ...(await json()) }).get(name),
      }),
    ],
  ];
}
