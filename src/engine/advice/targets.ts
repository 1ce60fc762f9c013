import type { ModelClass } from '../../db/sequelize/metadata';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';
import { RowFinder } from '../plan/keys/row-finder';
import { nounsOf } from './names';

export const UUID = /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/gi;

/** Copied rows that other values may refer to, by a key or a slug that the copy changes. */
export class Target {
  readonly model: ModelClass;
  readonly nouns: string[];
  /** The key's name in a pattern, as in `{id}`. */
  readonly key: string;
  private finder?: RowFinder;

  constructor(
    readonly rows: RowSet,
    readonly field: Field,
    readonly isPrimary: boolean,
  ) {
    this.model = rows.model;
    this.nouns = [...new Set([rows.model, ...rows.everyRules.map(({ model }) => model)].flatMap(nounsOf))];
    this.key = isPrimary ? 'id' : rows.nameOf(field);
  }

  /** The copied row that has this value, provided that its copy gets a different value. */
  find(text: string): number | undefined {
    const { rows, field } = this;
    this.finder ??= new RowFinder(
      rows,
      [field],
      this.isPrimary ? undefined : rows.where((row) => field.edits[row] && field.cells[row]),
    );
    const row = this.finder.find([[text]], 0);
    return row >= 0 && (field.edits[row] || field.linkAt(row)) ? row : undefined;
  }
}

const known = new WeakMap<Context, Target[]>();

export function targetsOf(context: Context): Target[] {
  const targets =
    known.get(context) ??
    context.plan.tables.flatMap((rows) => {
      const primary = rows.keyFields.length === 1 && rows.model.primaryKeyAttributes.length === 1 ? rows.keyFields : [];
      const renamed = [...rows.attributesFor(rows.model).keys()].filter(
        (field) =>
          !primary.includes(field) &&
          field.source.kind === 'text' &&
          field.cells.length > 0 &&
          field.edits.some((edit) => edit?.origin === 'suffix'),
      );
      return [
        ...primary.map((field) => new Target(rows, field, true)),
        ...renamed.map((field) => new Target(rows, field, false)),
      ];
    });
  known.set(context, targets);
  return targets;
}
