import { formatNumber } from "../common/errors.js";
import { Scope } from "../equation/scope.js";
import type { Grid } from "../mesh/grid.js";
import type { MaskData } from "../mesh/mask.js";
import { Field } from "../simulation/field.js";
import { MaskedPoints, MaskedSamples } from "../space/masked/points.js";
import { fieldListPanels } from "./arrange.js";
import type { PlotOptions } from "./options.js";
import type { Panel } from "./panel.js";

/** The cells that a mask keeps: a flat area, or in 3D a plain body. */
export function maskPanels(mesh: Grid, mask: MaskData, options: PlotOptions): Panel[] {
  const samples = new MaskedSamples(new MaskedPoints(mesh.axes, mask), new Float64Array(mask.count).fill(1));
  const scope = Scope.bare(mesh.axes.map(({ name }) => name));
  const field = new Field("kept", mesh, [samples], { scope, t: 0, isSteady: true, parameters: new Map() });
  const isBody = mesh.axes.length === 3 && !options.slice;
  const title = `the mask keeps ${formatNumber(100 * mesh.occupancy.kept, 3)}% of the cells`;
  if (!isBody) return fieldListPanels([field], { title, colormap: "blues", colorRange: [0, 1], ...options });
  return fieldListPanels([field], { title, kind: "surface", ...options }).map((panel) => ({
    ...panel,
    layers: panel.layers.map((layer) => ({ ...layer, color: undefined, bar: undefined })),
  }));
}
