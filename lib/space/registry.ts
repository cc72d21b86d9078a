import { InputError } from "../common/errors.js";
import { flowOf } from "../equation/flow.js";
import { balanceLaws } from "../equation/problem.js";
import type { Scope } from "../equation/scope.js";
import { type Domain, scopeOn } from "../mesh/domain.js";
import type { Heap } from "../runtime/heap.js";
import type { Launcher } from "../runtime/team.js";
import { CollocationDiscretization } from "./collocation/discretization.js";
import type { CollocationMethod } from "./collocation/method.js";
import { compactMethod } from "./compact/method.js";
import type { Discretization, SpaceScheme } from "./discretization.js";
import { ElementDiscretization } from "./elements/discretization.js";
import type { ElementScheme } from "./elements/scheme.js";
import { finiteDifferenceMethod } from "./finite-difference/method.js";
import type { FiniteDifferenceScheme } from "./finite-difference/scheme.js";
import { finiteVolumeMethod } from "./finite-volume/method.js";
import { type FiniteVolumeScheme, riemannOption } from "./finite-volume/scheme.js";
import { GridDiscretization } from "./grid/discretization.js";
import type { GridMethod } from "./grid/method.js";
import { MaskedDiscretization } from "./masked/discretization.js";
import { PointDiscretization } from "./meshfree/discretization.js";
import type { MeshfreeScheme } from "./meshfree/scheme.js";
import { NetworkDiscretization } from "./network/discretization.js";
import { spectralMethod } from "./spectral/method.js";
import { SplineDiscretization } from "./splines/discretization.js";
import type { SplineScheme } from "./splines/scheme.js";

const COLLOCATION_METHODS: Record<string, (scheme: never) => CollocationMethod> = {
  compactDifference: compactMethod,
  spectral: spectralMethod,
};

const GRID_METHODS: Record<string, (scheme: never) => GridMethod> = {
  finiteVolume: finiteVolumeMethod,
  finiteDifference: finiteDifferenceMethod,
};

/** The method of a scheme that works on a plain grid by stencils. */
export function stencilMethodOf(scheme: SpaceScheme): GridMethod | undefined {
  return (scheme as FiniteVolumeScheme).waves ? undefined : GRID_METHODS[scheme.method]?.(scheme as never);
}

/** Whether finite differences meet a flow, which they take as the meshfree scheme does, with weights of their own. */
function isFlowOnNodes(
  scheme: SpaceScheme,
  domain: Domain,
  { model, fields }: Scope,
  isSteady: boolean,
): boolean {
  if (scheme.method !== "finiteDifference" || fields.length <= domain.axes.length) return false;
  if (!flowOf(balanceLaws(scopeOn(model, domain), isSteady))) return false;
  const { drift, walls } = scheme as FiniteDifferenceScheme;
  if (drift === "central" && walls === "centred") return true;
  throw new InputError(
    "For a flow, finiteDifference() takes no option but order. finiteVolume() can upwind.",
  );
}

/** Applies a scheme to a model on a mesh. Each thread that needs the result builds its own from the same data. */
export function applySpaceScheme(
  scheme: SpaceScheme,
  domain: Domain,
  scope: Scope,
  heap: Heap,
  launch: Launcher,
  isSteady: boolean,
): Discretization {
  scope.lacksPartials = true;
  const option = scheme.method === "finiteVolume" && riemannOption(scheme as FiniteVolumeScheme);
  if (option && (domain.mask || domain.network))
    throw new InputError(`The ${option} option of finiteVolume() needs a grid without a mask. Leave it out.`);
  if (domain.mask)
    return new MaskedDiscretization(
      scheme as FiniteVolumeScheme,
      domain,
      domain.mask,
      scope,
      heap,
      launch,
      isSteady,
    );
  if ((scheme as FiniteVolumeScheme).isSingle)
    throw new InputError(
      'Single precision needs a masked grid. To keep all its cells, give grid() the mask "1".',
    );
  if (domain.network || (scheme as FiniteVolumeScheme).waves)
    return new NetworkDiscretization(scheme as FiniteVolumeScheme, domain, scope, heap, isSteady);
  if (domain.cloud && scheme.method !== "meshfree")
    throw new InputError(`A point cloud takes only meshfree(), not ${scheme.description}.`);
  if (scheme.method === "elements")
    return new ElementDiscretization(scheme as ElementScheme, domain, scope, heap, launch, isSteady);
  if (scheme.method === "splineCollocation")
    return new SplineDiscretization(scheme as SplineScheme, domain, scope, heap, launch, isSteady);
  const { axes, cells } = domain;
  if (cells && scheme.method === "meshfree")
    throw new InputError("meshfree() needs points. Fill the shape with pointCloud(shape, { spacing }).");
  if (cells)
    throw new InputError(
      `${scheme.method}() needs a grid. On this mesh, use finiteElement(), discontinuousGalerkin() or splineCollocation().`,
    );
  if (scheme.method === "meshfree" || isFlowOnNodes(scheme, domain, scope, isSteady))
    return new PointDiscretization(scheme as MeshfreeScheme, domain, scope, heap, launch, isSteady);
  const collocation = COLLOCATION_METHODS[scheme.method]?.(scheme as never);
  if (collocation) return new CollocationDiscretization(collocation, axes, scope, heap, isSteady);
  scope.lacksPartials = false;
  return new GridDiscretization(
    GRID_METHODS[scheme.method](scheme as never),
    domain,
    scope,
    heap,
    launch,
    isSteady,
  );
}
