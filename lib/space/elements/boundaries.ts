// A mesh's named facets, in groups that share their conditions.
import { InputError } from "../../common/errors.js";
import type { Condition } from "../../equation/conditions.js";
import type { MeshData } from "../../mesh/mesh-data.js";
import { facetNumbers } from "../../mesh/topology.js";

/** Facets that have the same names. */
export interface Patch {
  readonly names: readonly string[];
  readonly isInterface: boolean;
  readonly facets: readonly number[];
  readonly conditions: ReadonlyMap<string, Condition>;
}

const isShared = ({ span }: Condition): boolean => span.label === "boundary.all";

/** A field's condition on facets of several names. One that is stated for a name wins over that for `all`. */
function merged(
  names: readonly string[],
  byName: ReadonlyMap<string, ReadonlyMap<string, Condition>>,
): Map<string, Condition> {
  const conditions = new Map<string, Condition>();
  for (const [field, condition] of names.flatMap((name) => [...(byName.get(name) ?? [])])) {
    const other = conditions.get(field);
    if (!other || isShared(other)) conditions.set(field, condition);
    else if (!isShared(condition) && condition.residual !== other.residual)
      throw new InputError(
        `${other.span.label} and ${condition.span.label} share part of the mesh, and give ${field} different conditions there. Remove one.`,
      );
  }
  return conditions;
}

/** The patches of a mesh. Those with conditions of their own come first, and `all` does not reach interfaces. */
export function patchesOf(
  mesh: MeshData,
  byName: ReadonlyMap<string, ReadonlyMap<string, Condition>>,
): Patch[] {
  const patches = [mesh.walls, mesh.interfaces].flatMap((named) => {
    const namesOf = new Map<number, string[]>();
    for (const [name, listed] of named)
      for (const facet of facetNumbers(mesh, listed))
        namesOf.set(facet, [...(namesOf.get(facet) ?? []), name]);
    const groups = new Map<string, { names: string[]; facets: number[] }>();
    for (const [facet, names] of namesOf) {
      const group = groups.get(names.join()) ?? { names, facets: [] };
      groups.set(names.join(), group);
      group.facets.push(facet);
    }
    const isInterface = named === mesh.interfaces;
    return [...groups.values()].map(({ names, facets }): Patch => {
      const conditions = [...merged(names, byName)].filter(
        ([, condition]) => !isInterface || !isShared(condition),
      );
      return { names, facets, isInterface, conditions: new Map(conditions) };
    });
  });
  const isPlain = ({ conditions }: Patch): number => Number([...conditions.values()].every(isShared));
  return patches.sort((a, b) => isPlain(a) - isPlain(b));
}
