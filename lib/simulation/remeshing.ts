// A simulation whose mesh changes. Its stepper keeps bare values; the machinery to look at them is built on demand.
import { InputError } from "../common/errors.js";
import { dependsOnState, hasRole } from "../equation/expression.js";
import type { FieldSource } from "../equation/model.js";
import type { Scope } from "../equation/scope.js";
import { nodesOf } from "../equation/traverse.js";
import { noteDisposableHeap } from "../runtime/collect.js";
import { Heap } from "../runtime/heap.js";
import { launchAlone } from "../runtime/team.js";
import type { Discretization, PointSet, SpaceScheme } from "../space/discretization.js";
import { ElementDiscretization } from "../space/elements/discretization.js";
import type { Adapted, Sampler } from "../space/elements/lagrangian/carrier.js";
import type { ElementScheme } from "../space/elements/scheme.js";
import type { Vector } from "../space/system.js";
import { formulaAt, isList, type Moment, valuesAt } from "./spatial-data.js";

/** Refuses a model whose parameters would have to move from mesh to mesh. */
export function checkRemeshable({ model }: Scope): void {
  const [name] = [...model.parameters].find(([, kind]) => kind !== "number") ?? [];
  if (name)
    throw new InputError(
      `The parameter ${name} is a field, which cannot follow a mesh that adapts. Write it as text in definitions, or leave adapt out.`,
    );
}

/** The scheme on an adapted mesh, with the parameters of the first, and a vector that holds the values. */
export function discretizeAdapted(
  { mesh, values }: Adapted,
  space: SpaceScheme,
  scope: Scope,
  first: Discretization,
): { discretization: Discretization; vector: Vector } {
  const [domain, heap] = [{ axes: mesh.axes, cells: mesh }, new Heap()];
  const discretization = new ElementDiscretization(
    space as ElementScheme,
    domain,
    scope,
    heap,
    launchAlone,
    false,
  );
  const vector = discretization.system.createVector();
  for (const name of scope.model.parameters.keys())
    discretization.writeParameter(name, (first as ElementDiscretization).readParameter(name));
  discretization.writeField(vector, scope.fields[0], values);
  noteDisposableHeap(heap.size);
  return { discretization, vector };
}

/** What gives a source's values anywhere, unless it is a list that has them only at the present nodes. */
export function samplerOf(
  label: string,
  source: FieldSource,
  moment: Moment,
  { discretization, vector }: { discretization: Discretization; vector: Vector },
): Sampler | undefined {
  const over =
    (evaluate: (points: PointSet) => Float64Array): Sampler =>
    ({ mesh: { axes }, space }, place, cells) =>
      evaluate({
        axes,
        count: cells.length,
        forEach(visit) {
          const point = axes.map(() => 0);
          for (let k = 0; k < cells.length; k++) {
            for (let axis = 0; axis < point.length; axis++) point[axis] = place[axis][k];
            visit(point, k);
          }
        },
        isIn: (region) => (k) => space.indicator(region)[cells[k]],
      });
  if ("data" in source)
    return isList(source.data) ? undefined : over((points) => valuesAt(label, source.data, points));
  const expr = moment.scope.scalar(source.syntax);
  const needsMesh = nodesOf([expr]).some((node) => node.kind === "nonlocal" || hasRole(node, "data"));
  if (!needsMesh && !dependsOnState(expr)) return over((points) => formulaAt(source.syntax, moment, points));
  const samples = discretization.sample(expr, vector, moment.t);
  return over((points) => valuesAt(label, (...point) => samples.at(point), points));
}
