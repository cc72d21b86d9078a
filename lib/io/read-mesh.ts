import { readFile } from "node:fs/promises";
import { InputError } from "../common/errors.js";
import { fileError } from "../common/files.js";
import { refuse } from "../common/options.js";
import { decodeText } from "../common/text.js";
import { Mesh } from "../mesh/mesh.js";
import { Cursor } from "./cursor.js";
import { GmshFile } from "./gmsh-file.js";
import { meshOfFile } from "./gmsh-mesh.js";

/** The bytes without a byte order mark, and as UTF-8 if they were UTF-16. */
function plainBytes(bytes: Buffer, path: string): Buffer {
  const head = bytes.toString("latin1", 0, 24);
  if (head.startsWith("\xef\xbb\xbf")) return bytes.subarray(3);
  return head.includes("$\0") ? Buffer.from(decodeText(bytes, path)) : bytes;
}

/**
 * Reads a Gmsh mesh of version 2.2 or 4.1, text or binary. Physical groups become walls, interfaces and regions,
 * and those with only a number are called `boundary3` or `region2`. Mixed cells are cut into triangles or
 * tetrahedra, and the curved edges of second-order cells are kept.
 * @example const mesh = await readMesh("pipe.msh")
 */
export async function readMesh(path: string): Promise<Mesh> {
  if (typeof path !== "string") refuse("The path of readMesh()", 'text such as "pipe.msh"', path);
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError("read", path, error)));
  const file = new GmshFile(new Cursor(plainBytes(bytes, path), path));
  try {
    return new Mesh(meshOfFile(file));
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}
