import { getHashes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { InputError } from "../../lib/common/errors.js";
import { fileError } from "../../lib/common/files.js";
import type { Connection } from "../protocol/message.js";
import { startKernel } from "../server/kernel.js";
import { type Command, onlyFile } from "./command.js";

/** `pdebook kernel` */
export const command: Command = async (args) => {
  const file = onlyFile(args, "kernel CONNECTION_FILE");
  const given = await readFile(file, "utf8")
    .then((text) => JSON.parse(text) as Partial<Connection> | null)
    .catch((error: unknown) => {
      throw fileError("read", file, error);
    });
  const missing = (
    ["ip", "key", "shell_port", "control_port", "stdin_port", "iopub_port", "hb_port"] as const
  ).find((name) => given?.[name] === undefined);
  if (missing) throw new InputError(`${file} is not a Jupyter connection file: it has no "${missing}".`);
  const connection = { transport: "tcp", signature_scheme: "hmac-sha256", ...given } as Connection;
  if (connection.key && !getHashes().includes(connection.signature_scheme.replace(/^hmac-/, ""))) {
    throw new InputError(
      `${file} asks for the signature scheme "${connection.signature_scheme}". Use "hmac-sha256".`,
    );
  }
  startKernel(connection);
  return 0;
};
