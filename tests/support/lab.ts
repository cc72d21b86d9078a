import { spawn } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { COMMAND } from "#kernel/package-info";

/** Starts `pdebook lab` on a free port of the loopback address. `command` is how to call pdebook. */
export async function startLab(
  folder,
  dataFolder,
  { args = ["--port", "0"], command = [process.execPath, COMMAND], cwd } = {},
) {
  const env = { ...process.env, JUPYTER_DATA_DIR: dataFolder };
  const child = spawn(command[0], [...command.slice(1), "lab", folder, "--no-browser", ...args], {
    env,
    cwd,
    detached: true,
  });
  let log = "";
  child.stderr.on("data", (text) => (log += text));
  const ended = once(child, "exit");
  const address = await new Promise((resolve, reject) => {
    child.stdout.on("data", (text) => /http\S+/.test(text) && resolve(/http\S+/.exec(text)[0]));
    ended.then(() => reject(new Error(log)));
  });
  const { port, origin, searchParams } = new URL(address);
  const token = searchParams.get("token");

  /** A request whose path is sent exactly as it is written. */
  const call = (method, path, body, headers = { Authorization: `token ${token}` }) =>
    new Promise((resolve, reject) => {
      const outgoing = request(
        { host: "127.0.0.1", port, method, path, headers, agent: false },
        async (response) => {
          const text = Buffer.concat(await response.toArray()).toString();
          const json = response.headers["content-type"] === "application/json" ? JSON.parse(text) : undefined;
          resolve({ status: response.statusCode, headers: response.headers, text, json });
        },
      );
      outgoing.on("error", reject).end(typeof body === "string" ? body : JSON.stringify(body));
    });

  /** Ctrl-C, which a terminal sends to the whole process group. */
  const stop = async () => {
    if (child.exitCode === null) process.kill(-child.pid, "SIGINT");
    return (await ended)[0];
  };
  return { address, origin, port, token, call, stop, log: () => log };
}
