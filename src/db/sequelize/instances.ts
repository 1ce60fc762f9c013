// Sequelize fills an instance one `set` at a time, and copies its values twice. That is most of the cost of a hook.
import type { Model } from 'sequelize';
import { ancestry, type ModelClass, setValues } from './metadata';

type Values = Record<string, unknown>;
export type RecordClass = new (values: undefined, options: object) => Model;
type Sanitizers = Record<string, (this: Model, value: unknown, options: object) => unknown>;

/** A subclass with these methods, whose instances report the model as their constructor. */
function passingFor(model: ModelClass, methods: object): ModelClass {
  const Subclass = class extends (model as unknown as new () => object) {};
  Object.defineProperty(Subclass, 'name', { value: model.name });
  for (const [name, value] of Object.entries({ ...methods, constructor: model })) {
    Object.defineProperty(Subclass.prototype, name, { value, writable: true, configurable: true });
  }
  return Subclass as unknown as ModelClass;
}

/** Like `passingFor`, but a new instance is empty: it gets no default values. */
export function withoutDefaults(model: ModelClass, methods: object): RecordClass {
  return passingFor(model, { _initValues() {}, ...methods });
}

const loaders = new WeakMap<ModelClass, ModelClass>();

/** A subclass from which a query builds the same instances faster. A model that overrides `set` is returned as is. */
export function quickToLoad(model: ModelClass): ModelClass {
  const setters = ancestry(model).filter(({ prototype }) => prototype && Object.hasOwn(prototype, 'set'));
  if (setters.length > 1) return model;
  if (!loaders.has(model)) loaders.set(model, passingFor(model, { _initValues: takeRow }));
  return loaders.get(model)!;
}

function takeRow(this: Model, row: Values, options: object): void {
  const sanitizers = (this.constructor as unknown as { _dataTypeSanitizers: Sanitizers })._dataTypeSanitizers;
  const values = { ...row };
  for (const name in sanitizers) {
    if (Object.hasOwn(values, name)) values[name] = sanitizers[name].call(this, values[name], options);
  }
  setValues(this, values, { ...values });
}
