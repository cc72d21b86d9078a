import { kernelNode, type Pass, type Phase, valuesOf } from "../../compile/ir.js";
import { InputError } from "../../common/errors.js";
import { nodesOf } from "../../equation/traverse.js";
import { type Ghosts, mergePhases } from "./ghosts.js";

/** The passes that fill what some passes read, directly or not, grouped so that each phase needs only earlier ones. */
function producersFor(passes: readonly Pass[], producers: ReadonlyMap<number, Pass>): Pass[][] {
  const depths = new Map<Pass, number>();
  const depthBelow = (pass: Pass): number => {
    let deepest = 0;
    for (const node of nodesOf(valuesOf([pass]))) {
      const meaning = kernelNode(node);
      const producer =
        meaning?.type === "load" && meaning.array.slot === undefined && producers.get(meaning.array.address);
      if (!producer) continue;
      if (!depths.has(producer)) depths.set(producer, depthBelow(producer));
      deepest = Math.max(deepest, (depths.get(producer) as number) + 1);
    }
    return deepest;
  };
  passes.forEach(depthBelow);
  const phases: Pass[][] = [];
  for (const [pass, depth] of depths) (phases[depth] ??= []).push(pass);
  return phases;
}

/**
 * Everything that must run before some passes: the wall nodes in `imposing`, the ghosts, and the shared values
 * and reductions that they read.
 */
export function prerequisites(
  passes: readonly Pass[],
  imposing: readonly Phase[],
  ghosts: Ghosts,
  producers: ReadonlyMap<number, Pass>,
): Phase[] {
  const inner = producersFor(passes, producers);
  const walls = [...imposing, ...ghosts.neededBy([...passes, ...inner.flat()])];
  const forWalls = producersFor(walls.flat(), producers);
  if (ghosts.neededBy(forWalls.flat()).length > 0) {
    throw new InputError(
      "No scheme handles a boundary condition that holds an integral or extreme of a derivative.",
    );
  }
  return [...mergePhases([forWalls]), ...walls, ...mergePhases([inner])];
}
