// Backward Euler along characteristics on linear elements.
import type { Adapted, Carrier } from "../space/elements/lagrangian/carrier.js";
import type { Linear } from "../space/elements/lagrangian/simplices.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { landingOnEvents } from "./events.js";
import { LANDING, scheduledTime } from "./planned-steps.js";
import { type LagrangeScheme, Search } from "./step-search.js";
import type { Horizon, Progress, Stepper } from "./stepper.js";

/** The first step, as a part of the run. */
const FIRST_STEP = 1e-3;

/** What each step leaves in the progress's memory for the user to see. */
export const INDICATORS = ["dt", "cells", "time", "space", "coarsening"] as const;

class LagrangeStepper implements Stepper {
  private known?: { adapted?: Adapted; field: Linear };

  constructor(
    private readonly scheme: LagrangeScheme,
    private readonly carrier: Carrier,
  ) {}

  reset(): void {
    this.known = undefined;
  }

  step(progress: Progress, horizon: Horizon): void {
    const { scheme, carrier, known } = this;
    const { control } = scheme;
    const { t, memory, adapted, vector } = progress;
    // Errors add up over the longest run so far. One with no end in sight is taken to last a unit of time.
    if (horizon.span < Infinity) memory.span = Math.max(memory.span ?? 0, horizon.span);
    const span = Math.max(memory.span ?? 1, t);
    const wanted =
      control.kind === "fixed"
        ? control.dt
        : Math.min(memory.proposal ?? scheme.firstDt ?? FIRST_STEP * span, control.maxDt, span);
    const end = control.kind === "fixed" ? scheduledTime(progress, wanted, 1) : t + wanted;
    const lands = end > horizon.until - LANDING * wanted;
    const first = lands ? horizon.until - t : wanted;

    const old = adapted && known?.adapted === adapted ? known.field : carrier.read(vector, adapted);
    const search = new Search(scheme, carrier, old, t, first, span, memory.size ?? 0);
    search.run();
    const { trial, dt, rejected } = search;
    if (adapted) {
      progress.adapted = { mesh: trial.on.mesh, values: trial.on.byNode(trial.values) };
      this.known = { adapted: progress.adapted, field: { on: trial.on, values: trial.values } };
    } else carrier.write(vector, trial);
    progress.t = rejected > 0 ? t + dt : lands ? horizon.until : end;
    progress.dt = rejected > 0 ? dt : wanted;
    progress.steps++;
    progress.rejected += rejected;
    progress.evaluations += search.solves;
    Object.assign(memory, {
      proposal: Math.max(progress.dt, search.inTime <= search.allowed / 2 ? 2 * dt : 0),
      size: search.size,
      unresolved: (memory.unresolved ?? 0) + Number(search.isUnresolved),
      dt,
      cells: trial.on.count,
      time: search.inTime,
      space: search.inSpace,
      coarsening: search.loss,
    });
  }
}

/** Builds the stepper of `characteristics` on elements. */
export function lagrangeStepper(scheme: LagrangeScheme, system: SemiDiscreteSystem): Stepper {
  const stepper = new LagrangeStepper(scheme, system.carrier?.(scheme.solver) as Carrier);
  return scheme.control.kind === "fixed" ? stepper : landingOnEvents(system, stepper, false);
}
