// The public surface. Every name here is in scope in a notebook cell, and is promised for good.
export { pde } from "./equation/model.js";
export { grid } from "./mesh/grid.js";
export { animate } from "./plot/animate.js";
export { interact } from "./plot/interact.js";
export { plot } from "./plot/plot.js";
export { simulate } from "./simulation/simulation.js";
export { tabulate } from "./simulation/table.js";
export { finiteDifference } from "./space/finite-difference/scheme.js";
export { finiteVolume } from "./space/finite-volume/scheme.js";
export { check } from "./study/check.js";
export { adaptiveRk, forwardEuler, rk2, rk4, rungeKutta, sspRk3 } from "./time/runge-kutta.js";

export type { Model } from "./equation/model.js";
export type { Grid } from "./mesh/grid.js";
export type { Animation } from "./plot/animate.js";
export type { Plot } from "./plot/plot.js";
export type { Field } from "./simulation/field.js";
export type { Recording } from "./simulation/recording.js";
export type { Simulation } from "./simulation/simulation.js";
export type { Table } from "./simulation/table.js";
export type { SpaceScheme } from "./space/discretization.js";
export type { TimeScheme } from "./time/stepper.js";
