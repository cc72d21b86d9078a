import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../lib/common/errors.js";
import { fileError } from "../../lib/common/files.js";
import { wholeNumber } from "../../lib/common/options.js";
import { startLab } from "../lab/server.js";
import { type Command, terminationSignal } from "./command.js";

const TOUR = "start.ipynb";

function openBrowser(url: string): void {
  const openers: Record<string, string[]> = {
    darwin: ["open"],
    win32: ["rundll32", "url.dll,FileProtocolHandler"],
  };
  const [program, ...args] = process.env.BROWSER
    ? [process.env.BROWSER]
    : (openers[process.platform] ?? ["xdg-open"]);
  const opener = spawn(program, [...args, url], { stdio: "ignore", detached: true });
  opener
    .on("error", () => console.log("No browser could be started, so open that address yourself."))
    .unref();
}

/** `pdebook lab`. Given a file, it serves the file's folder and opens it. */
export const command: Command = async ({ positionals, values }) => {
  if (positionals.length > 1)
    throw new InputError("pdebook lab serves one folder. If its name has spaces, put it in quotes.");
  const given = resolve(positionals[0] ?? ".");
  const found = await stat(given).catch((error: unknown) => {
    throw fileError("open", given, error);
  });
  const folder = found.isDirectory() ? given : dirname(given);
  const first = found.isDirectory() ? existsSync(join(folder, TOUR)) && TOUR : basename(given);
  const port = wholeNumber(
    "--port",
    /^\d+$/.test(String(values.port)) ? Number(values.port) : (values.port ?? 8888),
    0,
    65535,
  );
  const signal = terminationSignal();
  const lab = await startLab(folder, String(values.host ?? "127.0.0.1"), port);
  const page = `${lab.origin}/lab${first ? `/tree/${encodeURIComponent(first)}` : ""}`;
  console.log(
    `JupyterLab is serving ${folder} at\n\n    ${page}?token=${lab.gate.token}\n\nCtrl-C stops it.`,
  );
  if (!first) console.log("For a tour, copy the bundled notebooks here with: npx pdebook examples");
  if (values.host)
    console.log("The connection is not encrypted, and whoever has the token can run code as you.");
  if (!values["no-browser"]) openBrowser(`${page}?token=${lab.gate.issueLaunchToken()}`);
  if (!signal.aborted) await Promise.race([once(signal, "abort"), lab.quitting]);
  await lab.close();
  return 0;
};
