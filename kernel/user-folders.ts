import { homedir } from "node:os";
import { join } from "node:path";

/** Where Jupyter keeps this user's data. */
export function jupyterDataFolder(): string {
  const { JUPYTER_DATA_DIR, APPDATA, XDG_DATA_HOME } = process.env;
  if (JUPYTER_DATA_DIR) return JUPYTER_DATA_DIR;
  if (process.platform === "darwin") return join(homedir(), "Library", "Jupyter");
  if (process.platform === "win32")
    return APPDATA ? join(APPDATA, "jupyter") : join(homedir(), ".jupyter", "data");
  return join(XDG_DATA_HOME || join(homedir(), ".local", "share"), "jupyter");
}

/** Where the lab keeps one kind of thing for this user. The number is the version of the layout. */
export function labStateFolder(kind: "settings" | "trusted"): string {
  return join(jupyterDataFolder(), "pdebook", "v1", kind);
}
