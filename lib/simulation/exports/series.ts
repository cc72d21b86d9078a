// A time series for ParaView: a .pvd file that lists a folder of snapshots.
import { existsSync, readdirSync, renameSync, rmSync } from "node:fs";
import { mkdir, rm, rmdir, writeFile } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { draftFor, writeError } from "../../common/files.js";
import type { Field } from "../field.js";
import { escapeXml, vtiPieces, vtuWriter } from "./vtk.js";

/**
 * Writes `name.pvd`, and a file for each moment into `name_frames`. All are written aside first, so a failure leaves
 * an earlier series as it was. While they are moved into place there is no `.pvd` file, so none lists a mixture.
 */
export async function writeSeries(
  path: string,
  moments: Iterable<readonly Field[]>,
  format: "vtu" | "vti",
): Promise<void> {
  const stem = basename(path, extname(path));
  const folder = join(dirname(path), `${stem}_frames`);
  const draft = await draftFor(join(folder, stem));
  const piecesOf = format === "vtu" ? vtuWriter() : vtiPieces;
  const [names, lines] = [[] as string[], [] as string[]];
  const isNew = !existsSync(folder);
  try {
    await mkdir(draft, { recursive: true });
    for (const fields of moments) {
      const name = `${stem}_${String(names.length).padStart(4, "0")}.${format}`;
      await writeFile(join(draft, name), piecesOf(fields), { flush: true });
      names.push(name);
      lines.push(`<DataSet timestep="${fields[0].t}" file="${escapeXml(`${stem}_frames/${name}`)}"/>\n`);
    }
    const list = `<VTKFile type="Collection" version="1.0">\n<Collection>\n${lines.join("")}</Collection>\n</VTKFile>\n`;
    await writeFile(join(draft, "list"), `<?xml version="1.0" encoding="UTF-8"?>\n${list}`, { flush: true });
    rmSync(path, { force: true });
    for (const name of readdirSync(folder))
      if (name.startsWith(stem) && /^_\d{4,}\.vt[ui]$/.test(name.slice(stem.length)))
        rmSync(join(folder, name), { force: true });
    for (const name of names) renameSync(join(draft, name), join(folder, name));
    renameSync(join(draft, "list"), path);
    await rmdir(draft);
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => {});
    if (isNew) await rmdir(folder).catch(() => {});
    throw writeError(path, error);
  }
}
