import { InputError } from "../../common/errors.js";
import { Model, type ModelOptions, type SpatialData } from "../../equation/model.js";
import type { Span } from "../../equation/syntax.js";

/** A model's text. Its parameters are stored with the state, and an initial value that is not text as null. */
export type StoredModel = Omit<ModelOptions, "parameters" | "initial"> & {
  readonly initial: Readonly<Record<string, string | null>>;
};

/** @internal What a file holds of a model. */
export function storeModel({ text, initialValues }: Model): StoredModel {
  const textOf = ({ span }: { span: Span }): string => span.text;
  const objectOf = <T, U>(map: ReadonlyMap<string, T>, write: (value: T) => U): Record<string, U> =>
    Object.fromEntries([...map].map(([name, value]) => [name, write(value)]));
  const definitions = [...text.definitions].map(([name, { arguments: names, body }]) => [
    names ? `${name}(${names.join(", ")})` : name,
    textOf(body),
  ]);
  return {
    equations: text.equations.map(textOf),
    fields: Object.fromEntries(text.kinds),
    definitions: Object.fromEntries(definitions),
    initial: objectOf(initialValues, (source) => ("syntax" in source ? textOf(source.syntax) : null)),
    boundary: objectOf(text.boundary, (conditions) => conditions.map(textOf)),
    mirror: text.mirror && objectOf(text.mirror, ({ field, sign }) => (sign < 0 ? `-${field}` : field)),
    dimensions: text.dimensions,
  };
}

const missing = (name: string) => (): never => {
  throw new InputError(
    `The initial value of ${name} was data, which a file does not keep. To start again, give one: model.with({ initial: { ${name}: ... } }).`,
  );
};

/** The model that was stored, with some values of its parameters. */
export function restoreModel(
  stored: StoredModel,
  parameters: ReadonlyMap<string, number | SpatialData>,
): Model {
  const initial = Object.entries(stored.initial).map(([name, text]) => [name, text ?? missing(name)]);
  return new Model({
    ...stored,
    parameters: Object.fromEntries(parameters),
    initial: Object.fromEntries(initial),
  });
}
