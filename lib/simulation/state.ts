import { didYouMean, InputError, listOf } from "../common/errors.js";
import { finiteNumber } from "../common/options.js";
import { type Expr, hasRole, isUniform, variable } from "../equation/expression.js";
import {
  type FieldSource,
  isSpatialData,
  type Model,
  readFieldSource,
  type SpatialData,
} from "../equation/model.js";
import { parseExpression } from "../equation/parse.js";
import { isRandom, type Scope } from "../equation/scope.js";
import { errorAt, type Syntax } from "../equation/syntax.js";
import { componentsOf, describeShape, shapeOf } from "../equation/tensor.js";
import { nodesOf } from "../equation/traverse.js";
import { domainOf, scopeOn } from "../mesh/domain.js";
import type { Grid } from "../mesh/grid.js";
import type { Mesh } from "../mesh/mesh.js";
import type { Network } from "../mesh/network.js";
import { Heap } from "../runtime/heap.js";
import { launchAlone } from "../runtime/team.js";
import type { Discretization, SpaceScheme } from "../space/discretization.js";
import { applySpaceScheme } from "../space/registry.js";
import { withConstraintsSolved } from "../time/constraints.js";
import { freshProgress, type Progress } from "../time/stepper.js";
import { Field } from "./field.js";
import { withPressureOnDemand } from "./pressure.js";
import { uniformDraws } from "./random.js";
import { checkFinite, valuesAt } from "./spatial-data.js";

const MOST_CACHED_MEASURES = 64;

/** A simulation's values as the main thread sees them between runs: reading them, and changing them. */
export class State {
  readonly heap = new Heap();
  readonly scope: Scope;
  readonly discretization: Discretization;
  progress: Progress;
  /** Replaced on every change, so that snapshots keep the values of their time. */
  parameters: ReadonlyMap<string, number | SpatialData> = new Map();
  private readonly system: ReturnType<typeof withConstraintsSolved>;
  private readonly parsed = new Map<string, Syntax>();
  private readonly drawn = new Set<string>();
  private readonly measures = new Map<Expr, ReturnType<Discretization["measure"]>>();

  constructor(
    private readonly mesh: Grid | Mesh | Network,
    model: Model,
    space: SpaceScheme,
    private readonly seed: number,
    private readonly isSteady: boolean,
  ) {
    this.scope = scopeOn(model.text, domainOf(mesh));
    this.discretization = withPressureOnDemand(
      applySpaceScheme(space, domainOf(mesh), this.scope, this.heap, launchAlone, isSteady),
    );
    const { system, expressions } = this.discretization;
    this.system = isSteady
      ? Object.assign(Object.create(system) as typeof system, { reset: () => {} })
      : withConstraintsSolved(system);
    this.progress = freshProgress(system.createVector());
    this.setParameters(model.parameterValues)();
    this.drawRandom(expressions);
    this.initialize(model.initialValues);
    this.system.constrain(this.progress.vector, 0);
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
      return [
        name,
        isSpatialData(value)
          ? valuesAt(label, value, points)
          : new Float64Array(points.count).fill(finiteNumber(label, value)),
      ];
    });
    return () => {
      for (const [name, value] of checked) {
        if (typeof value === "number") this.discretization.writeParameter(name, value);
        else this.discretization.writeData(name, value);
      }
      this.parameters = new Map([...this.parameters, ...checked]);
    };
  }

  /** Fills each use of random() that has not been drawn yet. Those in the text of `set` are drawn afresh. */
  private drawRandom(exprs: readonly Expr[], afresh?: string): void {
    for (const node of nodesOf(exprs)) {
      if (!hasRole(node, "data") || !isRandom(node)) continue;
      const isFresh = afresh !== undefined && node.name.includes(afresh);
      if (this.drawn.has(node.name) && !isFresh) continue;
      const key = `${this.seed} ${node.name} ${isFresh ? this.heap.version : ""}`;
      this.discretization.writeData(node.name, uniformDraws(key, this.discretization.points.count));
      this.drawn.add(node.name);
    }
  }

  /** The names under which values can be given: the unknowns, and those of their rates that are unknowns too. */
  private get settable(): string[] {
    const { scope } = this;
    const withRates = (name: string, rate = `${name}_t`): string[] => [
      name,
      ...(scope.fields.includes(scope.partsOf(rate)[0]) ? withRates(rate, `${rate}t`) : []),
    ];
    return scope.unknowns.flatMap((name) => withRates(name));
  }

  /** The values to store when a field is given an expression. */
  private storable(field: string, expr: Expr): Float64Array {
    const {
      discretization,
      progress: { vector, t },
    } = this;
    return (
      discretization.represent?.(field, expr, vector, t) ?? discretization.sample(expr, vector, t).values
    );
  }

  /** The values that a source gives each stored part of an unknown. */
  private evaluate(
    name: string,
    label: string,
    source: FieldSource,
    afresh?: string,
  ): [string, Float64Array][] {
    const { discretization, scope } = this;
    const { points } = discretization;
    const parts = scope.partsOf(name);
    const sample = (part: string, expr: Expr, { span }: Syntax): Float64Array => {
      discretization.checkObservable(expr, span);
      this.drawRandom([expr], afresh);
      return checkFinite(label, this.storable(part, expr), points);
    };
    const read = (data: SpatialData): Float64Array[] => {
      if (!scope.isVector(name)) return [valuesAt(label, data, discretization.pointsOf?.(name) ?? points)];
      if (!(data instanceof Field) || data.components.length !== parts.length)
        throw new InputError(
          `${name} is a vector, so ${label} must be 0, a list of ${parts.length} components, or a vector field.`,
        );
      return parts.map((part, k) =>
        valuesAt(label, data.component(scope.axes[k]), discretization.pointsOf?.(part) ?? points),
      );
    };
    const values =
      "data" in source
        ? read(source.data)
        : scope.valuesFor(name, source.syntax).map((expr, k) => sample(parts[k], expr, source.syntax));
    return parts.map((part, k) => {
      if (scope.isUniformField(part) && values[k].some((value) => value !== values[k][0]))
        throw new InputError(`${name} is uniform, so ${label} must be one number.`);
      return [part, values[k] ?? new Float64Array(points.count)];
    });
  }

  /** Gives each field its start. One field's start may use another's. For a constraint it is a guess, and may be missing. */
  private initialize(initial: ReadonlyMap<string, FieldSource>): void {
    const { scope, settable, system } = this;
    const stray = [...initial.keys()].find((name) => !settable.includes(name));
    if (stray)
      throw new InputError(
        `initial.${stray} is not for any unknown.${didYouMean(stray, settable)} The unknowns are ${listOf(settable)}.`,
      );
    const done = new Set<string>();
    const start = (name: string, path: readonly string[]): void => {
      const source = initial.get(name);
      const isGuess = system.constraints.includes(scope.fields.indexOf(scope.partsOf(name)[0]));
      if (!source && isGuess && path.length === 1) return;
      if (!source)
        throw new InputError(`${name} has no initial value. Give it one, as in initial: { ${name}: 0 }.`);
      for (const node of "syntax" in source ? nodesOf(scope.valuesFor(name, source.syntax)) : []) {
        const used =
          hasRole(node, "field") && settable.find((other) => scope.partsOf(other).includes(node.name));
        if (!used || done.has(used) || !("syntax" in source)) continue;
        if (path.includes(used))
          throw scope.errorAt(node, source.syntax.span, `The initial value of ${used} depends on itself.`);
        start(used, [...path, used]);
      }
      for (const [part, values] of this.evaluate(name, `initial.${name}`, source))
        this.discretization.writeField(this.progress.vector, part, values);
      done.add(name);
    };
    for (const name of settable) if (!done.has(name)) start(name, [name]);
  }

  /** Changes parameters and fields. If any value is refused, nothing changes. */
  set(changes: readonly [string, unknown][]): void {
    const [{ model }, fields] = [this.scope, this.settable];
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
    const values = changes
      .filter(([name]) => fields.includes(name))
      .flatMap(([name, value]) =>
        this.evaluate(
          name,
          `set.${name}`,
          readFieldSource(`set.${name}`, value, this.scope.isVector(name)),
          `set.${name}`,
        ),
      );
    const { vector, t } = this.progress;
    const write = (parameters: () => void, fieldValues: readonly [string, Float64Array][]): void => {
      parameters();
      for (const [name, field] of fieldValues) this.discretization.writeField(vector, name, field);
      this.heap.touch();
      this.system.reset();
      this.system.constrain(vector, t);
    };
    const oldParameters = this.parameters;
    const oldValues = values.map(([name]): [string, Float64Array] => [
      name,
      this.storable(name, variable("field", name)),
    ]);
    try {
      write(writeParameters, values);
    } catch (error) {
      // The constraints may have no solution with the new values.
      write(this.setParameters(oldParameters), oldValues);
      throw error;
    }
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
    const { vector, t } = this.progress;
    const samples = this.components(syntax).map((component) =>
      this.discretization.sample(component, vector, t),
    );
    return new Field(name, this.mesh, samples, {
      scope: this.scope,
      t,
      isSteady: this.isSteady,
      parameters: this.parameters,
    });
  }

  /** The value of text from `parseNumber`. */
  number(syntax: Syntax): number {
    const expr = this.scope.scalar(syntax);
    if (this.measures.size >= MOST_CACHED_MEASURES) this.measures.clear();
    const measure = this.measures.get(expr) ?? this.discretization.measure([expr]);
    this.measures.set(expr, measure);
    return measure(this.progress.vector, this.progress.t)[0];
  }
}
