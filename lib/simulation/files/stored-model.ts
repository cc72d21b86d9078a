import { InputError } from "../../common/errors.js";
import { Model, type ModelOptions, type SpatialData } from "../../equation/model.js";

/** A model's text. Its parameters are stored with the state, and an initial value that is not text as null. */
export type StoredModel = Omit<ModelOptions, "parameters" | "initial"> & {
  readonly initial: Readonly<Record<string, string | null>>;
};

/** What a file holds of a model. */
export function storeModel({ options, initialValues }: Model): StoredModel {
  const { equations, fields, definitions, boundary, mirror, dimensions } = options;
  const initial = [...initialValues].map(([name, source]) => [
    name,
    "syntax" in source ? source.syntax.span.text : null,
  ]);
  return { equations, fields, definitions, boundary, mirror, dimensions, initial: Object.fromEntries(initial) };
}

const missing = (name: string) => (): never => {
  throw new InputError(
    `The initial value of ${name} was data, which a file does not keep. To start again, give one: model.with({ initial: { ${name}: ... } }).`,
  );
};

/** The model that was stored, with some values of its parameters. */
export function restoreModel(stored: StoredModel, parameters: ReadonlyMap<string, number | SpatialData>): Model {
  const initial = Object.entries(stored.initial).map(([name, text]) => [name, text ?? missing(name)]);
  return new Model({
    ...stored,
    parameters: Object.fromEntries(parameters),
    initial: Object.fromEntries(initial),
  });
}
