import { formatNumber } from "../common/errors.js";
import type { State } from "./state.js";

/** Why stepping ended before its goal, in words. */
export function describeEarlyEnd(ending: "blowUp" | "diverged", { progress, scope }: State): string {
  const t = formatNumber(progress.t, 8);
  return ending === "blowUp"
    ? `${scope.fields[progress.memory.runaway]} blows up. The simulation stays at its last good state, at t = ${t}.`
    : `The run diverged. The simulation stays at its last finite state, at t = ${t}.`;
}
