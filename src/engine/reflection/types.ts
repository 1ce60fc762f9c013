import type { TableOutline } from '../../db/dialects/outline';
import type { ModelClass } from '../../db/sequelize/metadata';

/** Something in the catalogue that the models don't represent, or represent under another name. */
export interface ReflectionWarning {
  code: 'table_skipped' | 'column_skipped' | 'key_skipped' | 'renamed';
  /** With its schema, if that is not the default one. */
  table: string;
  /** Empty if the warning is about the whole table. */
  columns: string[];
  message: string;
}

export interface DefineModelsOptions {
  /** The schemas to read. The default is the connection's: on PostgreSQL, those on its search path. */
  schema?: string | readonly string[];
  /** The tables to define models for, each as `table` or `schema.table`. The default is all of them. */
  tables?: readonly string[];
  /** Receives each warning. The default passes its message to `process.emitWarning`. */
  onWarning?: (warning: ReflectionWarning) => void;
}

export type Warn = (code: ReflectionWarning['code'], table: TableOutline, columns: string[], problem: string) => void;

/** A table with its model. Only a model that this call has defined may get associations. */
export interface Modelled {
  table: TableOutline;
  model: ModelClass;
  isNew: boolean;
}
