// One checkpoint per file, where Jupyter keeps it.
import { mkdir, readFile, rename, rm, stat } from "node:fs/promises";
import { dirname, join, parse } from "node:path";
import { writeAtomically } from "../../lib/common/files.js";
import type { Folder } from "./folder.js";
import { created, HttpError, NO_CONTENT, type Route } from "./http.js";

const ID = "checkpoint";

/** Where the checkpoint of a file on disk is kept. */
export function checkpointOf(folder: Folder, place: string): Promise<string> {
  const { dir, name, ext } = parse(place);
  return folder.confine(join(dir, ".ipynb_checkpoints", `${name}-${ID}${ext}`));
}

/** Lets a file's checkpoint, if it has one, follow it. */
export async function moveCheckpoint(folder: Folder, from: string, to: string): Promise<void> {
  const [source, target] = [await checkpointOf(folder, from), await checkpointOf(folder, to)];
  if (!(await stat(source).catch(() => undefined))) return;
  await mkdir(dirname(target), { recursive: true });
  await rename(source, target);
}

/** The routes of checkpoints. They pass over a path that is no file, since a folder may be called "checkpoints". */
export function checkpointRoutes(folder: Folder): Route[] {
  const describe = async (checkpoint: string): Promise<object> => ({
    id: ID,
    last_modified: (await stat(checkpoint)).mtime.toISOString(),
  });
  const places = async ([path, id = ID]: readonly string[]): Promise<[file: string, checkpoint: string]> => {
    const file = await folder.locate(path);
    if (!(await stat(file)).isFile()) throw new HttpError(404, `${path} is not a file.`, "next route");
    if (id !== ID) throw new HttpError(404, `There is no checkpoint "${id}".`);
    return [file, await checkpointOf(folder, file)];
  };
  const [all, one] = [
    /^\/api\/contents\/(.+)\/checkpoints$/,
    /^\/api\/contents\/(.+)\/checkpoints\/([^/]+)$/,
  ];
  return [
    [
      "GET",
      all,
      async ({ parts }) => ({
        json: await describe((await places(parts))[1]).then(
          (found) => [found],
          () => [],
        ),
      }),
    ],
    [
      "POST",
      all,
      async ({ parts }) => {
        const [file, checkpoint] = await places(parts);
        await mkdir(dirname(checkpoint), { recursive: true });
        await writeAtomically(checkpoint, await readFile(file));
        return created(`/api/contents/${parts[0]}/checkpoints/${ID}`, await describe(checkpoint));
      },
    ],
    [
      "POST",
      one,
      async ({ parts }) => {
        const [file, checkpoint] = await places(parts);
        await writeAtomically(file, await readFile(checkpoint));
        return NO_CONTENT;
      },
    ],
    [
      "DELETE",
      one,
      async ({ parts }) => {
        await rm((await places(parts))[1]);
        return NO_CONTENT;
      },
    ],
  ];
}
