// The public time schemes. A file can name these, and nothing else.
export { adamsBashforthMoulton } from "./adams.js";
export { adi } from "./adi.js";
export { bdf } from "./bdf.js";
export { characteristics } from "./characteristics.js";
export { differenceScheme } from "./difference-scheme.js";
export { exponential } from "./exponential.js";
export { imex } from "./imex.js";
export { rkc } from "./rkc.js";
export { adaptiveRk, forwardEuler, rk2, rk4, rungeKutta, sspRk3 } from "./runge-kutta.js";
export { splitting } from "./splitting.js";
export { backwardEuler, crankNicolson, thetaMethod } from "./theta.js";
