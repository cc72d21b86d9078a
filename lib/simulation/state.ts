import { didYouMean, InputError, listOf } from "../common/errors.js";
import { finiteNumber } from "../common/options.js";
import { isTimeDerivative } from "../equation/balance.js";
import { type Expr, hasRole, isUniform, variable, ZERO } from "../equation/expression.js";
import { type FieldSource, isSpatialData, type Model, readFieldSource } from "../equation/model.js";
import { parseExpression } from "../equation/parse.js";
import { isRandom } from "../equation/expander.js";
import type { Scope } from "../equation/scope.js";
import { errorAt, type Syntax } from "../equation/syntax.js";
import { componentsOf, describeShape, shapeOf } from "../equation/tensor.js";
import { nodesOf } from "../equation/traverse.js";
import { type AnyMesh, type Domain, domainOf, scopeOn } from "../mesh/domain.js";
import { Mesh } from "../mesh/mesh.js";
import type { MeshData } from "../mesh/mesh-data.js";
import { Heap } from "../runtime/heap.js";
import { joinedWorld, type World } from "../runtime/ranks.js";
import { launchAlone } from "../runtime/team.js";
import type { Discretization, SpaceScheme } from "../space/discretization.js";
import type { Adapted, Carrier, Sampler } from "../space/elements/lagrangian/carrier.js";
import type { ElementSpace } from "../space/elements/space.js";
import { applySpaceScheme } from "../space/registry.js";
import type { SlabSamples } from "../space/slab-samples.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { defaultTimeScheme } from "../time/automatic.js";
import { withConstraintsSolved } from "../time/constraints.js";
import type { LagrangeScheme } from "../time/step-search.js";
import { freshProgress, type Progress, type TimeScheme } from "../time/stepper.js";
import { Assigner } from "./assigner.js";
import { Field } from "./field.js";
import { storeModel } from "./files/stored-model.js";
import {
  restoreState,
  restoreVector,
  type StoredState,
  storeState,
  storeVector,
} from "./files/stored-state.js";
import { withPressureOnDemand } from "./pressure.js";
import { uniformDraws } from "../common/random.js";
import { checkRemeshable, discretizeAdapted, samplerOf } from "./remeshing.js";
import { type Moment, SlabValues, valuesAt } from "./spatial-data.js";
import { SplitField } from "./split-field.js";

const MOST_CACHED_MEASURES = 64;

/** The entries that are numbers. Ranks compare those, but each has its own part of a field. */
const numbersIn = (values: Iterable<[string, unknown]>): unknown[] =>
  [...values].filter(([, value]) => typeof value === "number");

/** The machinery of one mesh. */
interface Site {
  readonly mesh: AnyMesh;
  readonly discretization: Discretization;
  readonly system: ReturnType<typeof withConstraintsSolved>;
  readonly drawn: Set<string>;
  readonly measures: Map<Expr, ReturnType<Discretization["measure"]>>;
  /** For a mesh that has been adapted: what it shows, and where it keeps that. */
  readonly adapted?: Adapted;
  readonly vector?: Vector;
}

/** A simulation's values as the main thread sees them between runs: reading them, and changing them. */
export class State {
  /** The memory that it shares with the workers. */
  readonly heap = new Heap();
  readonly scope: Scope;
  /** The job that it is split over, if it is. */
  readonly ranks?: World;
  progress: Progress;
  /** Replaced on every change, so that snapshots keep the values of their time. */
  parameters: StoredState["parameters"] = new Map();
  /** The machinery of the mesh that it was given, which the workers share. */
  readonly first: Site;
  private latest: Site;
  private readonly isSteady: boolean;
  private changesBeforeLoading = 0;
  /** Refines the mesh for given values, if it adapts. */
  private readonly resolve?: (sample: Sampler) => Adapted;
  private readonly parsed = new Map<string, Syntax>();

  constructor(
    mesh: AnyMesh,
    model: Model,
    private readonly space: SpaceScheme,
    private readonly seed: number,
    time: TimeScheme,
    source?: State | StoredState,
    domain: Domain = domainOf(mesh),
  ) {
    this.ranks = domain.slab && joinedWorld();
    this.ranks?.meet("simulate()", [
      domain.axes,
      domain.slab?.points,
      storeModel(model),
      space,
      time,
      seed,
      numbersIn(model.parameterValues),
    ]);
    const isSteady = (this.isSteady = time.method === "steady");
    this.scope = scopeOn(model.text, domain);
    const discretization = withPressureOnDemand(
      applySpaceScheme(space, domain, this.scope, this.heap, launchAlone, isSteady),
    );
    this.first = this.latest = this.siteOn(mesh, discretization);
    this.progress = {
      ...freshProgress(discretization.system.createVector()),
      t: source instanceof State ? source.progress.t : 0,
    };
    const stored = source instanceof State ? undefined : source;
    this.setParameters(source?.parameters ?? model.parameterValues)();
    this.drawRandom(discretization.expressions);
    if (source instanceof State) this.takeValues(source);
    else if (stored) this.restore(stored);
    else this.assigner.initialize(model.initialValues);
    if (!stored) this.settle();
    const { adapt, solver } = time as LagrangeScheme;
    if (time.method !== "lagrangeGalerkin" || !adapt) return;
    const carrier = discretization.system.carrier?.(solver) as Carrier;
    checkRemeshable(this.scope);
    this.resolve = (sample) => carrier.resolve(this.cells, sample, this.progress.t, adapt);
    const [name] = this.scope.fields;
    if (!stored) this.adopt(this.resolved(`initial.${name}`, model.initialValues.get(name) as FieldSource));
  }

  /** Makes values from outside meet the constraints. What one fit leaves of a jump would pass for an error of the steps. */
  private settle(): void {
    for (let round = this.system.isFitted ? 4 : 1; round > 0; round--)
      this.system.constrain(this.vector, this.progress.t);
  }

  private siteOn(mesh: AnyMesh, discretization: Discretization): Site {
    const system = this.isSteady
      ? Object.assign(Object.create(discretization.system) as SemiDiscreteSystem, { reset: () => {} })
      : withConstraintsSolved(discretization.system);
    return { mesh, discretization, system, drawn: new Set(), measures: new Map() };
  }

  /** The machinery of the present mesh, built when it is first needed. */
  private get site(): Site {
    const { adapted } = this.progress;
    if (!adapted || adapted === this.latest.adapted) return this.latest;
    const { discretization, vector } = discretizeAdapted(
      adapted,
      this.space,
      this.scope,
      this.first.discretization,
    );
    return (this.latest = { ...this.siteOn(new Mesh(adapted.mesh), discretization), adapted, vector });
  }

  get mesh(): AnyMesh {
    return this.site.mesh;
  }

  get discretization(): Discretization {
    return this.site.discretization;
  }

  private get system(): Site["system"] {
    return this.site.system;
  }

  private get vector(): Vector {
    return this.site.vector ?? this.progress.vector;
  }

  private get cells(): MeshData {
    const { mesh } = this.discretization.points as ElementSpace;
    // Cells that the user refined are never merged.
    return this.progress.adapted ? mesh : { ...mesh, parents: undefined };
  }

  private get moment(): Moment {
    return { scope: this.scope, t: this.progress.t, isSteady: this.isSteady, parameters: this.parameters };
  }

  /** On a mesh that adapts: a source's values, with as many more cells as they need. */
  private resolved(label: string, source: FieldSource): Adapted | undefined {
    const { resolve, discretization, vector } = this;
    const sample = resolve && samplerOf(label, source, this.moment, { discretization, vector });
    return sample && resolve(sample);
  }

  /** On a mesh that adapts, hands the stepper some values, by default those in the vector. */
  private adopt(given?: Adapted): void {
    if (!this.resolve) return;
    const { values } = this.discretization.sample(variable("field", this.scope.fields[0]), this.vector, 0);
    this.progress.adapted = given ?? { mesh: this.cells, values };
  }

  /** Goes back to t = 0 with other parameters, on points that neither adapt nor move. */
  restart(parameters: ReadonlyMap<string, number>, initial: ReadonlyMap<string, FieldSource>): void {
    this.progress = freshProgress(this.vector);
    this.setParameters(parameters)();
    this.system.pointwise(() => ({ assign: [[0, ZERO]] }))([this.vector], []);
    this.heap.touch();
    this.assigner.initialize(initial);
    this.set([]);
  }

  /** Counts its changes from outside, so that noise which is added later differs from that before. */
  private get changes(): number {
    return this.heap.version + this.changesBeforeLoading;
  }

  /** A copy of where it stands. */
  store(): StoredState {
    return {
      ...storeState(this.first.discretization, this.progress, this.parameters),
      changes: this.changes,
    };
  }

  /** Goes to where a state of the same model, mesh and scheme stood. */
  restore(stored: StoredState): void {
    this.setParameters(
      new Map([...stored.parameters].filter(([name, value]) => value !== this.parameters.get(name))),
    )();
    this.progress = restoreState(this.first.discretization, this.progress.vector, stored);
    this.heap.touch();
    this.changesBeforeLoading = stored.changes - this.heap.version;
  }

  /** Takes the stored fields from another state of the same model, mesh and scheme. */
  takeValues(source: State): void {
    for (const name of this.scope.fields)
      this.discretization.writeField(
        this.vector,
        name,
        source.assigner.storable(name, variable("field", name)),
      );
    this.heap.touch();
  }

  /** Whether the model as written has a time derivative. */
  get hasTimeDerivative(): boolean {
    return nodesOf(this.discretization.expressions).some(isTimeDerivative);
  }

  /** A copy in which time derivatives count, even if this one is steady. */
  evolvingCopy(model: Model): State {
    return new State(this.mesh, model, this.space, this.seed, defaultTimeScheme(), this);
  }

  /** Checks new parameter values, and returns the function that writes them. */
  private setParameters(values: ReadonlyMap<string, unknown>): () => void {
    const checked = [...values].map(([name, value]): [string, number | Float64Array] => {
      const label = `The parameter ${name}`;
      const { points } = this.discretization;
      if (this.scope.model.parameters.get(name) === "number") {
        if (!isSpatialData(value)) return [name, finiteNumber(label, value)];
        throw new InputError(
          `${label} is a number in this model, so it cannot become a field. Give it a field in pde(), such as () => 1.`,
        );
      }
      const own = isSpatialData(value)
        ? valuesAt(label, value, points)
        : new Float64Array(points.count).fill(finiteNumber(label, value));
      return [name, points.slab ? new SlabValues(own) : own];
    });
    return () => {
      for (const [name, value] of checked) {
        if (typeof value !== "number") this.discretization.writeData(name, value);
        else
          for (const site of new Set([this.first, this.site]))
            site.discretization.writeParameter(name, value);
      }
      this.parameters = new Map([...this.parameters, ...checked]);
    };
  }

  /** Fills each use of random() that has not been drawn yet. Those in the text of `set` are drawn afresh. */
  private drawRandom(exprs: readonly Expr[], afresh?: string): void {
    for (const node of nodesOf(exprs)) {
      if (!hasRole(node, "data") || !isRandom(node)) continue;
      const isFresh = afresh !== undefined && node.name.includes(afresh);
      if (this.site.drawn.has(node.name) && !isFresh) continue;
      const key = `${this.seed} ${node.name} ${isFresh ? this.changes : ""}`;
      const { count, slab } = this.discretization.points;
      this.discretization.writeData(node.name, uniformDraws(key, count, slab?.points[slab.rank]));
      this.site.drawn.add(node.name);
    }
  }

  private get assigner(): Assigner {
    const { scope, discretization, vector, progress } = this;
    return new Assigner(scope, discretization, vector, progress.t, (expr, afresh) =>
      this.drawRandom([expr], afresh),
    );
  }

  /** Changes parameters and fields. If any value is refused, nothing changes. */
  set(changes: readonly [string, unknown][]): void {
    const [{ model }, fields] = [this.scope, this.assigner.settable];
    const known = [...model.parameters.keys(), ...fields];
    for (const [name] of changes) {
      if (known.includes(name)) continue;
      const hint = model.definitions.has(name)
        ? " It is a definition; make it a parameter to change it."
        : didYouMean(name, known);
      throw new InputError(
        `"${name}" is neither a parameter nor a field.${hint} set() can change ${listOf(known)}.`,
      );
    }
    const writeParameters = this.setParameters(
      new Map(changes.filter(([name]) => model.parameters.has(name))),
    );
    const sources = changes
      .filter(([name]) => fields.includes(name))
      .map(([name, value]) => ({
        name,
        label: `set.${name}`,
        source: readFieldSource(`set.${name}`, value, this.scope.hasComponents(name)),
      }));
    const values = sources.flatMap(({ name, label, source }) =>
      this.assigner.evaluate(name, label, source, label),
    );
    const [finer] = sources.map(({ label, source }) => this.resolved(label, source));
    this.ranks?.meet("set()", numbersIn(changes));
    const { vector } = this;
    const [oldParameters, oldValues] = [this.parameters, storeVector(this.discretization, vector)];
    try {
      writeParameters();
      for (const [name, field] of values) this.discretization.writeField(vector, name, field);
      this.heap.touch();
      this.system.reset();
      this.settle();
    } catch (error) {
      // The constraints may have no solution with the new values.
      this.setParameters(oldParameters)();
      restoreVector(this.discretization, vector, oldValues);
      this.heap.touch();
      this.system.reset();
      throw error;
    }
    this.adopt(finer);
  }

  /** The scalar components of parsed text. */
  components(syntax: Syntax): Expr[] {
    return componentsOf(this.scope.tensor(syntax));
  }

  /** Parses text that `field` can take a snapshot of. */
  parseField(text: string, label: string): Syntax {
    const key = `${label} ${typeof text} ${text}`;
    if (this.parsed.size >= MOST_CACHED_MEASURES) this.parsed.clear();
    const syntax = this.parsed.get(key) ?? this.checkField(parseExpression(text, label));
    this.parsed.set(key, syntax);
    return syntax;
  }

  private checkField(syntax: Syntax): Syntax {
    const tensor = this.scope.tensor(syntax);
    if (shapeOf(tensor).length > 1)
      throw errorAt(syntax.span, `This is ${describeShape(tensor)}. Ask for one component, as in (...).xy.`);
    for (const component of componentsOf(tensor)) this.discretization.checkObservable(component, syntax.span);
    for (const component of this.resolve ? componentsOf(tensor) : [])
      this.scope.refuseAny(
        component,
        syntax.span,
        isRandom,
        "random() cannot keep its draws on a mesh that adapts.",
      );
    this.drawRandom(componentsOf(tensor));
    return syntax;
  }

  /** Parses text that has one value for the whole mesh. */
  parseNumber(text: string, label: string): Syntax {
    const syntax = this.parseField(text, label);
    if (isUniform(this.scope.scalar(syntax))) return syntax;
    throw errorAt(
      syntax.span,
      "This varies over the mesh, and one number is needed. Reduce it with max(), min(), mean() or integral().",
    );
  }

  /** A snapshot of parsed text. */
  field(name: string, syntax: Syntax): Field {
    this.ranks?.meet(`field("${syntax.span.text}")`);
    const samples = this.components(syntax).map((component) =>
      this.discretization.sample(component, this.vector, this.progress.t),
    );
    if (this.ranks) return new SplitField(name, this.mesh, samples as SlabSamples[], this.moment);
    return new Field(name, this.mesh, samples, this.moment);
  }

  /** The value of text from `parseNumber`. */
  number(syntax: Syntax): number {
    this.ranks?.meet(`value("${syntax.span.text}")`);
    const expr = this.scope.scalar(syntax);
    const { measures } = this.site;
    if (measures.size >= MOST_CACHED_MEASURES) measures.clear();
    const measure = measures.get(expr) ?? this.discretization.measure([expr]);
    measures.set(expr, measure);
    return measure(this.vector, this.progress.t)[0];
  }
}
