// Controls in the ipywidgets protocol, version 2.1.
import { InputError, quote } from "../common/errors.js";
import type { Comm, Host } from "../common/host.js";
import {
  checkOptions,
  finiteNumber,
  flag,
  interval,
  isPlainObject,
  positiveNumber,
  refuse,
} from "../common/options.js";

/** A slider in full. */
export interface Slider {
  /** The least value. */
  min: number;
  /** The greatest value. */
  max: number;
  /** The distance between values; on a log slider, in decades. Default: about a hundredth of the range. */
  step?: number;
  /** The value at the start. Default: the middle. */
  value?: number;
  /** Spaces the values evenly in their logarithm. */
  log?: boolean;
}

/** A menu of any values. */
export interface Menu<T> {
  /** The values to choose from: a list, or an object whose keys are their captions. */
  options: readonly T[] | Readonly<Record<string, T>>;
  /** The choice at the start. Default: the first. */
  value?: T;
}

/** A slider as `[min, max]`, `[min, max, step]` or in full; a menu as a list of texts or in full; or a checkbox as its state. */
export type Control = readonly number[] | Slider | readonly string[] | Menu<unknown> | boolean;

/** A checked control: its widget, its first value, and how to read a new one from a change of the widget's state. */
export interface ReadyControl {
  readonly model: string;
  readonly state: Record<string, unknown>;
  readonly value: unknown;
  read(changes: Record<string, unknown>): unknown;
}

function slider(name: string, given: Slider): ReadyControl {
  checkOptions(`The slider ${name}`, given, ["min", "max", "step", "value", "log"]);
  const [min, max] = interval(`The range of ${name}`, [given.min, given.max]);
  const isLog = flag(`${name}.log`, given.log ?? false);
  if (isLog) positiveNumber(`The least value of the log slider ${name}`, min);
  const [low, high] = isLog ? [Math.log10(min), Math.log10(max)] : [min, max];
  const step = positiveNumber(
    `The step of ${name}`,
    given.step ?? 10 ** Math.round(Math.log10((high - low) / 100)),
  );
  const middle = low + step * Math.round((high - low) / step / 2);
  const tidy = (number: number): number => Number(number.toPrecision(12));
  const value = finiteNumber(`${name}.value`, given.value ?? tidy(isLog ? 10 ** middle : middle));
  if (value < min || value > max) refuse(`${name}.value`, `from ${min} to ${max}`, value);
  return {
    model: isLog ? "FloatLogSlider" : "FloatSlider",
    state: { min: low, max: high, step, value, readout_format: ".4~g", continuous_update: true },
    value,
    read: (changes) =>
      typeof changes.value === "number" ? Math.min(Math.max(tidy(changes.value), min), max) : undefined,
  };
}

function menu(name: string, given: Menu<unknown>): ReadyControl {
  checkOptions(`The menu ${name}`, given, ["options", "value"]);
  const entries = Array.isArray(given.options)
    ? given.options.map((option) => [String(option), option] as const)
    : Object.entries(given.options ?? {});
  const index = given.value === undefined ? 0 : entries.findIndex(([, option]) => option === given.value);
  if (entries.length === 0 || index < 0)
    throw new InputError(
      `The menu ${name} needs options${index < 0 ? `, among them its value ${quote(given.value)}` : ""}.`,
    );
  return {
    model: "Dropdown",
    state: { _options_labels: entries.map(([label]) => label), index },
    value: entries[index][1],
    read: (changes) => entries[changes.index as number]?.[1],
  };
}

/** Checks a control in any of its forms. */
export function readControl(name: string, control: unknown): ReadyControl {
  if (typeof control === "boolean") {
    return {
      model: "Checkbox",
      state: { value: control },
      value: control,
      read: ({ value }) => (typeof value === "boolean" ? value : undefined),
    };
  }
  if (isPlainObject(control))
    return "options" in control ? menu(name, control as never) : slider(name, control as never);
  if (Array.isArray(control) && control.every((item) => typeof item === "string"))
    return menu(name, { options: control });
  const [min, max, step] = Array.isArray(control) ? control : [];
  const isRange =
    Array.isArray(control) && (control.length === 2 || (control.length === 3 && step <= max - min));
  return isRange
    ? slider(name, { min, max, step })
    : refuse(
        `The control ${name}`,
        "[min, max], [min, max, step], { options: [...] }, a list of texts, true or false",
        control,
      );
}

/** Opens a widget of one of the standard packages. */
export function openWidget(
  host: Host,
  model: string,
  state: Record<string, unknown>,
  onChange?: (changes: Record<string, unknown>) => void,
): Comm {
  const isBase = model === "Layout";
  const module = `@jupyter-widgets/${isBase ? "base" : "controls"}`;
  const isStyle = model.endsWith("Style");
  const identity = {
    _model_module: module,
    _model_module_version: "2.0.0",
    _model_name: `${model}Model`,
    _view_module: isStyle ? "@jupyter-widgets/base" : module,
    _view_module_version: "2.0.0",
    _view_name: isStyle ? "StyleView" : `${model}View`,
  };
  return host.openWidget({ ...identity, ...state }, onChange);
}

/** How one widget's state refers to another. */
export const referenceTo = (widget: Comm): string => `IPY_MODEL_${widget.id}`;
