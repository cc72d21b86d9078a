import type { ComplexNumber } from "../../algebra/pencil.js";
import { InputError } from "../../common/errors.js";
import { checkOptions, entriesOf, oneOf, refuse } from "../../common/options.js";
import type { Model } from "../../equation/model.js";
import type { AnyMesh } from "../../mesh/domain.js";
import type { Grid } from "../../mesh/grid.js";
import type { SemiDiscreteSystem } from "../../space/system.js";
import { type Excess, largestStep } from "./limit.js";
import { Probe } from "./probe.js";
import { regionOf } from "./regions.js";
import { type Estimate, excessInRegion, excessOfStep, rateSpectrum, stepSpectrum } from "./spectrum.js";
import { type Findings, Stability } from "./stability-table.js";
import { ExactWaves, type SchemeOptions, Subject } from "./subject.js";
import { transientLimit } from "./transient.js";
import { largestOf, VonNeumann } from "./von-neumann.js";
import { evenAxes, Lattice } from "./waves.js";

/** By dimension: the waves along an axis whose eigenvalues are drawn. */
const DRAWN = [128, 32, 8];

/** What {@link stability} takes besides the mesh and the model. */
export interface StabilityOptions extends SchemeOptions {
  /** The direction of the tabulated waves, in cells: -1, 0 or 1 along each axis, such as `{ x: 1 }`. Default: the diagonal. */
  direction?: Readonly<Record<string, number>>;
}

function readDirection(axes: readonly string[], direction: StabilityOptions["direction"]): number[] {
  if (direction === undefined) return axes.map(() => 1);
  for (const [axis, part] of entriesOf("direction", direction))
    oneOf(`direction.${oneOf("Each axis in direction", axis, axes)}`, part, [-1, 0, 1]);
  const parts = axes.map((axis) => direction[axis] ?? 0);
  return parts.some(Boolean)
    ? parts
    : refuse("direction", "a vector that is not zero, such as { x: 1 }", direction);
}

/** Von Neumann's analysis of a subject, or why there is none. */
function wavesOf(subject: Subject): VonNeumann | string {
  try {
    const axes = evenAxes(subject);
    const exact = new ExactWaves(
      subject.model,
      axes.map(({ name }) => name),
    );
    const most = Math.max(...axes.map(({ cells }) => cells));
    const cells = [Math.min(1024, 256 * Math.ceil(most / 256)), most > 32 ? 64 : 32, 16][axes.length - 1];
    return new VonNeumann(new Lattice(subject, axes, cells), exact);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return error.message.startsWith("Fourier")
      ? error.message
      : "Fourier modes need a scheme that runs on a periodic grid.";
  }
}

/** The step to show: the scheme's own, or else the limit. */
function shownStep({ time: { control }, pace }: Probe, limit: number): number {
  return control.kind === "fixed" ? control.dt : limit > 0 && limit < Infinity ? limit : 1 / pace;
}

/** The eigenvalues to draw, with the region that should hold them. */
async function spectrumOf(
  probe: Probe,
  dt: number,
  rates: (part?: SemiDiscreteSystem) => Promise<ComplexNumber[]>,
  factors: () => Promise<ComplexNumber[]>,
): Promise<Findings["planes"]> {
  const scaled = async (part?: SemiDiscreteSystem): Promise<ComplexNumber[]> =>
    (await rates(part)).map(([re, im]) => [dt * re, dt * im]);
  const region = regionOf(probe);
  if (region) return [{ kind: "rates", points: await scaled(), region }];
  const step = { kind: "step" as const, points: await factors(), region: Math.hypot };
  const { explicitPart, amplification } = probe.stepper(dt).exposure ?? {};
  if (!["imex", "exponential"].includes(probe.time.method) || !amplification || !explicitPart?.terms.length)
    return [step];
  return [step, { kind: "explicit", points: await scaled(explicitPart), region: amplification }];
}

const valuesOf = (found: readonly Estimate[]): ComplexNumber[] => found.map(({ value }) => value);
const growthOf = (found: readonly Estimate[]): number => Math.max(0, ...found.map(({ value }) => value[0]));

/** The limit that modes at the walls set, if that is below the one of the waves. */
async function wallLimit(probe: Probe, limit: number, growth: number): Promise<number> {
  const region = regionOf(probe);
  // Such modes stand apart from the rest, so their estimates settle first.
  const settled = (await rateSpectrum(probe)).filter(({ miss }) => miss < 1e-6 * probe.pace);
  const excess = region
    ? excessInRegion(settled, region)
    : excessOfStep(probe, Math.max(growth, growthOf(settled)));
  const tried = limit < Infinity ? (1 - 1e-6) * limit : shownStep(probe, limit);
  return (await excess(tried)) > 1
    ? Math.min(limit, await largestStep(excess, probe.pace, region ? 7 : 4))
    : limit;
}

/** The largest stable step, or NaN if a step does not depend on its length. */
async function limitOf(probe: Probe, excess: Excess, digits?: number): Promise<number> {
  return probe.followsStep ? largestStep(excess, probe.pace, digits) : NaN;
}

/** Whether a step is stable. Beyond the limit some may be so again, but a very short one can hide its growth in round-off. */
async function isStable({ pace }: Probe, excess: Excess, dt: number, limit: number): Promise<boolean> {
  return dt <= limit || ((limit !== 0 || dt * pace > 0.1) && (await excess(dt)) <= 1);
}

async function byWaves(subject: Subject, waves: VonNeumann, direction: readonly number[]): Promise<Findings> {
  const { lattice, growth } = waves;
  const { probe } = lattice;
  const excess = (dt: number): number => waves.excess(dt);
  const ofWaves = await limitOf(probe, excess);
  const hasWalls = ofWaves > 0 && (subject.mesh as Grid).boundaries.length > 0;
  const limit = hasWalls ? await wallLimit(new Probe(subject, subject.simulation), ofWaves, growth) : ofWaves;
  const dt = shownStep(probe, limit);
  const response = lattice.stepResponse(dt);
  const drawn = lattice.sweep(DRAWN[direction.length - 1]);
  const mirrored = (all: ComplexNumber[][]): ComplexNumber[] =>
    all.flat().flatMap(([re, im]): ComplexNumber[] => [
      [re, im],
      [re, -im],
    ]);
  const rates = async (part?: SemiDiscreteSystem): Promise<ComplexNumber[]> => {
    const rate = probe.rateOf(part);
    return mirrored(
      lattice.factors(
        lattice.respond((input) => [rate(input)]),
        drawn,
      ),
    );
  };
  const whole = lattice.sweep().at(-1) as number[];
  return {
    dt,
    limit,
    growth,
    isIllPosed: waves.isIllPosed,
    stable: limit < ofWaves ? dt <= limit : await isStable(probe, excess, dt, limit),
    basis: limit < ofWaves ? "walls" : "waves",
    amplification: waves.amplification(response),
    planes: await spectrumOf(probe, dt, rates, async () => mirrored(lattice.factors(response, drawn))),
    waves: waves.waves(response, dt, direction),
    map:
      direction.length === 2
        ? {
            axes: lattice.axes.map(({ name }) => name),
            angles: whole,
            values: lattice.factors(response, [whole, whole]).map(largestOf),
          }
        : undefined,
  };
}

async function bySpectrum(subject: Subject, reason: string): Promise<Findings> {
  const probe = new Probe(subject, subject.simulation);
  const [region, rates] = [regionOf(probe), await rateSpectrum(probe)];
  const growth = growthOf(rates);
  const excess = region ? excessInRegion(rates, region) : excessOfStep(probe, growth);
  const isExact = region
    ? rates.every(({ miss }) => miss === 0)
    : (await stepSpectrum(probe, 1 / probe.pace)).every(({ miss }) => miss === 0);
  const ofModes = await limitOf(probe, excess, isExact ? 6 : 3);
  const limit = await transientLimit(probe, ofModes, growth);
  const dt = shownStep(probe, limit);
  const planes = await spectrumOf(
    probe,
    dt,
    async (part) => valuesOf(part ? await rateSpectrum(probe, probe.rateOf(part)) : rates),
    async () => valuesOf(await stepSpectrum(probe, dt)),
  );
  const amplification = Math.max(...planes[0].points.map((point) => planes[0].region(...point)));
  const stable = limit < ofModes ? dt <= limit : await isStable(probe, excess, dt, limit);
  return {
    dt,
    limit,
    stable,
    growth,
    basis: limit < ofModes ? "transient" : isExact ? "spectrum" : "estimate",
    reason,
    amplification,
    planes,
  };
}

/**
 * The stability of a scheme, measured on its compiled step: the largest stable step, the amplification and phase error
 * of each wave, and the spectrum over the integrator's stability region. Where there are no Fourier modes, it has the
 * spectrum alone.
 * @example
 * const report = await stability(mesh, model, { space: finiteDifference(), time: forwardEuler({ dt: 1e-4 }) });
 * report.largestStep
 */
export async function stability(mesh: AnyMesh, model: Model, options: StabilityOptions): Promise<Stability> {
  checkOptions("stability()", options ?? {}, ["time", "space", "state", "direction"]);
  const subject = new Subject("stability()", mesh, model, options ?? {});
  const direction = readDirection([...subject.simulation.idleState().scope.axes], options.direction);
  const waves = wavesOf(subject);
  if (typeof waves === "string" && options.direction)
    throw new InputError(`${waves} So direction has no use here.`);
  const findings = await (typeof waves === "string"
    ? bySpectrum(subject, waves)
    : byWaves(subject, waves, direction));
  return new Stability(subject.schemes, findings);
}
