// The public space schemes. A file can name these, and nothing else.
export { compactDifference } from "./compact/scheme.js";
export { discontinuousGalerkin, finiteElement } from "./elements/scheme.js";
export { finiteDifference } from "./finite-difference/scheme.js";
export { finiteVolume } from "./finite-volume/scheme.js";
export { meshfree } from "./meshfree/scheme.js";
export { spectral } from "./spectral/scheme.js";
export { splineCollocation } from "./splines/scheme.js";
