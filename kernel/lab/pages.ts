import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { basename } from "node:path";
import { packagePath, VERSION } from "../package-info.js";
import { Folder } from "./folder.js";
import { HttpError, type Reply, type Route } from "./http.js";
import { mediaTypeOf } from "./media-types.js";

/** The page may load nothing from elsewhere, so no notebook can make it call out, and no other page may frame it. */
const PAGE_POLICY =
  "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; form-action 'self'; frame-ancestors 'none'";

const ACCOUNT = {
  identity: {
    username: "pdebook",
    name: "pdebook",
    display_name: "pdebook",
    initials: "P",
    avatar_url: null,
    color: null,
  },
  permissions: {},
};

function labPage(root: string, mode: string, workspace: string, treePath: string): Reply {
  const config = {
    appName: "pdebook",
    appNamespace: `pdebook-${createHash("sha256").update(root).digest("hex").slice(0, 8)}`,
    appVersion: VERSION,
    appUrl: "/lab",
    baseUrl: "/",
    fullStaticUrl: "/static",
    settingsUrl: "/lab/api/settings",
    themesUrl: "/static/themes",
    translationsApiUrl: "/lab/api/translations",
    treeUrl: "/lab/tree",
    workspacesApiUrl: "/lab/api/workspaces",
    mode: mode === "doc" ? "single-document" : "multiple-document",
    workspace: workspace || "default",
    treePath,
    terminalsAvailable: false,
    notebookVersion: "[2, 0, 0]",
    quitButton: true,
    delete_to_trash: false,
  };
  const body = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>pdebook</title><link rel="icon" href="data:,"><link rel="stylesheet" href="/static/lab.css">
<script id="jupyter-config-data" type="application/json">${JSON.stringify(config).replaceAll("<", "\\u003c")}</script>
</head><body class="jp-ThemedContainer"><script src="/static/lab.js"></script></body></html>`;
  return {
    headers: { "Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": PAGE_POLICY },
    body,
  };
}

async function fileReply(folder: Folder, path: string, headers: Record<string, string> = {}): Promise<Reply> {
  const place = await folder.locate(path);
  const found = await stat(place);
  if (!found.isFile()) throw new HttpError(404, `${path} is not a file.`);
  const type = mediaTypeOf(place) ?? "application/octet-stream";
  const described = {
    "Content-Type": type.startsWith("text/") ? `${type}; charset=utf-8` : type,
    ETag: `"${found.size}-${found.mtimeMs}"`,
    "Cache-Control": "no-cache",
  };
  return { headers: { ...described, ...headers }, body: createReadStream(place) };
}

/** The lab's page and its files, the user's files, and the answers that never change. */
export async function pageRoutes(folder: Folder): Promise<Route[]> {
  const bundle = new Folder(await realpath(packagePath("dist/lab")));
  const fixed = (pattern: RegExp, json: unknown): Route => ["GET", pattern, () => ({ json })];
  return [
    fixed(/^\/api$/, { version: "2.0.0" }),
    fixed(/^\/api\/me$/, ACCOUNT),
    fixed(/^\/api\/nbconvert$/, {}),
    fixed(/^\/api\/terminals$/, []),
    fixed(/^\/lsp\/status$/, { version: 2, sessions: {}, specs: {} }),
    fixed(/^\/lab\/api\/translations$/, {
      data: { en: { displayName: "English", nativeName: "English" } },
      message: "",
    }),
    fixed(/^\/lab\/api\/translations\/[^/]+$/, { data: {}, message: "" }),
    ["GET", /^$/, () => labPage(folder.root, "lab", "", "")],
    [
      "GET",
      /^\/(lab|doc)(?:\/workspaces\/([^/]+))?(?:\/tree(?:\/(.*))?)?$/,
      ({ parts: [mode, workspace, path] }) => labPage(folder.root, mode, workspace, path),
    ],
    ["GET", /^\/static\/(.+)$/, ({ parts: [path] }) => fileReply(bundle, path)],
    [
      "GET",
      /^\/files\/(.+)$/,
      ({ parts: [path], query }) =>
        fileReply(
          folder,
          path,
          query.has("download")
            ? { "Content-Disposition": `attachment; filename*=UTF-8''${encodeURIComponent(basename(path))}` }
            : {},
        ),
    ],
  ];
}
