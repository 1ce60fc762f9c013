import type { Column } from '../../db/dialects/schema';
import type { Attribute, ModelClass } from '../../db/sequelize/metadata';
import { codeOfHooks } from '../../db/sequelize/model-hooks';
import type { ResolvedRules } from '../../rules/resolved';
import type { Context } from '../plan/context';
import type { Field } from '../plan/data/field';
import type { RowSet } from '../plan/data/row-set';

/** An attribute of the copied rows. */
export interface Place {
  name: string;
  attribute: Attribute;
  field: Field;
  column: Column;
}

/** Whether a rule or a hook handles the attribute. A preview runs no hooks, so we search their source for its name. */
export function isSettled(context: Context, rules: ResolvedRules, name: string): boolean {
  if (rules.mentions.attributes.has(name)) return true;
  const code = [...rules.onCloning, ...rules.onCloned, ...codeOfHooks(rules.model, context.request.options.hooks)];
  return code.some((hook) =>
    String(hook)
      .split(/[^\p{L}\d_$]+/u)
      .includes(name),
  );
}

/** The rows of the plan that are of one model and have the same rules. */
export class Copied {
  readonly model: ModelClass;
  readonly places: Place[];
  /** The attributes to examine: not keys, not handled by a rule or hook, and copied unchanged by at least one row. */
  readonly open: Place[];

  constructor(
    readonly context: Context,
    readonly rows: RowSet,
    readonly rules: ResolvedRules,
    readonly ids: readonly number[],
  ) {
    this.model = rules.model;
    this.places = [...rows.attributesFor(rules.model)]
      .filter(([field]) => rows.table.columns.includes(field.source))
      .map(([field, attribute]) => ({ name: attribute.fieldName, attribute, field, column: field.source }));
    this.open = this.places.filter(
      ({ name, field }) =>
        field.written &&
        !field.structural &&
        !field.target.setByTrigger &&
        !rows.keyFields.includes(field) &&
        !field.sharedEdit(ids) &&
        ids.some((row) => !field.edits[row]) &&
        !isSettled(context, rules, name),
    );
  }

  place(name: string): Place | undefined {
    return this.places.find((place) => place.name === name);
  }

  /** The common facts for advice about an attribute, with an example row. */
  about(attribute: string | undefined, row?: number) {
    return { model: this.model.name, attribute, key: row === undefined ? undefined : this.rows.sourceKey(row) };
  }
}
