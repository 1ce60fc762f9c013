import type { Model } from 'sequelize';
import { openDeclaration } from './declare';
import type { FileRule, ModelRules, RelationRule } from './types';

/** A decorator that can be written with or without parentheses. */
interface PropertyDecoratorWith<Options extends unknown[]> {
  (prototype: object, property: string): void;
  (...options: Options): PropertyDecorator;
}

function propertyDecorator<Options extends unknown[]>(
  toRules: (property: string, options: Options[0] | undefined) => ModelRules,
): PropertyDecoratorWith<Options> {
  const decorate = (options?: Options[0]) => (prototype: object, property: string | symbol) => {
    openDeclaration(prototype.constructor).decorated.push(toRules(String(property), options));
  };
  return ((...args: unknown[]) =>
    typeof args[1] === 'string'
      ? decorate()(args[0] as object, args[1])
      : decorate(args[0])) as PropertyDecoratorWith<Options>;
}

/** Declares the class cloneable, as `cloneable()` does. */
export function Cloneable(model: abstract new (...args: never[]) => Model): void;
export function Cloneable<M extends Model = Model>(rules?: ModelRules<M> | false): ClassDecorator;
export function Cloneable(argument: object | false = {}): ClassDecorator | void {
  if (typeof argument === 'function') return void Cloneable()(argument);
  return (model) => {
    openDeclaration(model).rules = argument;
  };
}

/** The attribute holds a storage key. */
export const CloneFile: PropertyDecoratorWith<[rule?: FileRule]> = propertyDecorator((name, rule) => ({
  files: { [name]: rule ?? true },
}));

/** The attribute is not copied, and gets its default. */
export const CloneExempt = propertyDecorator<[]>((name) => ({ except: [name] }));

/** The relation is copied, or linked when it is a belongsToMany. */
export const CloneRelation: PropertyDecoratorWith<[rule?: RelationRule]> = propertyDecorator((name, rule) => ({
  relations: { [name]: rule ?? true },
}));
