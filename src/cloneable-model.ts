/* eslint-disable @typescript-eslint/ban-ts-comment, @typescript-eslint/no-require-imports */
import type { Model, Sequelize } from 'sequelize';
/** @ts-ignore: sequelize-typescript is optional, and its absence must not fail a host's type check. */
import type { Model as DecoratedModel } from 'sequelize-typescript';
import { clonerFor } from './cloner';
import type { Cloner } from './cloner';
import { openDeclaration } from './rules/declare';
import type { CloneOptions } from './runs/copy/types';

/** Without sequelize-typescript its Model is `any`. The brackets keep that from making this whole type `any`. */
type Base = [unknown] extends [typeof DecoratedModel] ? typeof Model : typeof DecoratedModel;

function baseClass(): Base {
  try {
    return (require('sequelize-typescript') as { Model: Base }).Model;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    return (require('sequelize') as { Model: Base }).Model;
  }
}

const BaseModel: Base = baseClass();

export interface DuplicateOptions<M extends Model = Model> extends CloneOptions<M> {
  /** The default is the cloner that was last made for the model's Sequelize instance. */
  cloner?: Cloner;
}

async function copy<M extends Model>(record: M, options: DuplicateOptions<NoInfer<M>>): Promise<M> {
  const { cloner = clonerFor(record.sequelize), ...rest } = options;
  return (await cloner.duplicate(record, rest)).clone;
}

/** A model whose records can copy themselves. It works with sequelize-typescript's decorators, and with `init`. */
export abstract class CloneableModel<
  Attributes extends object = Model['_attributes'],
  CreationAttributes extends object = Attributes,
> extends BaseModel<Attributes, CreationAttributes> {
  /** Copies this record, and returns the copy. */
  duplicate<M extends Model>(this: M, options: DuplicateOptions<NoInfer<M>> = {}): Promise<M> {
    return copy(this, options);
  }

  /** Copies this record to another database, and returns the copy. */
  duplicateTo<M extends Model>(this: M, to: Sequelize, options: DuplicateOptions<NoInfer<M>> = {}): Promise<M> {
    return copy(this, { ...options, to });
  }
}

openDeclaration(CloneableModel).rules = {};

// sequelize-typescript refuses to work with a class that its own `addModels` didn't set up.
Object.defineProperty(CloneableModel, 'init', {
  writable: true,
  configurable: true,
  value(this: { isInitialized?: boolean }, ...args: unknown[]): unknown {
    this.isInitialized = true;
    return Reflect.apply(BaseModel.init, this, args);
  },
});
