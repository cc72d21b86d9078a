// What tells one sweep from another: all that a result depends on, and nothing else.
import { createHash, type Hash } from "node:crypto";
import { recipeOf } from "../../common/recipe.js";
import { storeMesh } from "../../simulation/files/stored-mesh.js";
import { storeModel } from "../../simulation/files/stored-model.js";
import type { Runner } from "./runner.js";

/** A checksum for each part of a sweep, by the name that a message gives it. */
export type Identity = Readonly<Record<string, string>>;

/** The order of an object's keys, and those that are undefined, make no difference. Files rely on this encoding. */
function feed(hash: Hash, value: unknown): void {
  if (ArrayBuffer.isView(value)) {
    hash.update(`bytes ${value.byteLength};`);
    hash.update(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  } else if (Array.isArray(value) || value instanceof Map || value instanceof Set) {
    const items = [...value];
    hash.update(`list ${items.length};`);
    for (const item of items) feed(hash, item);
  } else if (typeof value === "object" && value !== null) {
    const entries = Object.entries(value).filter(([, part]) => part !== undefined);
    hash.update("object;");
    feed(
      hash,
      entries.sort(([a], [b]) => (a < b ? -1 : 1)),
    );
  } else hash.update(`${typeof value === "string" ? JSON.stringify(value) : String(value)};`);
}

function checksumOf(value: unknown): string {
  const hash = createHash("sha256");
  feed(hash, value);
  return hash.digest("hex");
}

/** The identity of a sweep. Threads, ranks and progress are no part of it. */
export function identityOf({ plan, measures, data, initialData }: Runner): Identity {
  const { mesh, model, cases, settings, run, solver, keepFields } = plan;
  const [space, time] = [settings.space, run && settings.time].map(
    (scheme) => scheme && (recipeOf(scheme) ?? scheme),
  );
  const fixed = [...model.parameterValues].filter(([name]) => !Object.hasOwn(cases.list[0].parameters, name));
  const parts = {
    mesh: storeMesh(mesh),
    model: storeModel(model),
    "fixed parameters": Object.fromEntries(fixed.map(([name, value]) => [name, data.get(name) ?? value])),
    "initial data": initialData,
    cases: [cases.columns, cases.list[0].seed],
    schemes: { ...settings, ...solver, space, time, allowUnstable: settings.allowUnstable || undefined },
    end: run,
    measure: measures,
    keepFields,
  };
  return Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, checksumOf(part)]));
}

/** The names of the parts in which two sweeps differ. */
export function differences(own: Identity, other: Identity | undefined): string[] {
  return Object.keys(own).filter((name) => own[name] !== other?.[name]);
}
