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
  /** The paths inside its JSON that a rule handles. */
  ruledPaths: string[][];
}

/** Whether the row's copy holds the source's value, apart from the paths that rules handle. */
export function isCopied({ field, ruledPaths }: Place, row: number): boolean {
  return !field.edits[row] || ruledPaths.length > 0;
}

function covers(rule: readonly string[], path: readonly string[]): boolean {
  const [step, ...rest] = rule;
  if (step === undefined) return true;
  if (step === '**') return covers(rest, path) || (path.length > 0 && covers(rule, path.slice(1)));
  const isMet = path.length > 0 && (step === path[0] || (step === '*' && path[0] !== '[]'));
  return isMet && covers(rest, path.slice(1));
}

/** Whether a rule handles this path inside the attribute's JSON, or a value that contains it. */
export function isRuled({ ruledPaths }: Place, path: readonly string[]): boolean {
  return ruledPaths.some((rule) => covers(rule, path));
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
  /** The attributes that are not keys, that no rule handles as a whole, and that at least one row copies unchanged. */
  readonly unruled: Place[];
  /** The attributes to examine: those of `unruled` that no hook names. */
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
      .map(([field, attribute]) => ({
        name: attribute.fieldName,
        attribute,
        field,
        column: field.source,
        ruledPaths: rules.mentions.paths
          .filter((each) => each.attribute === attribute.fieldName)
          .map(({ path }) => path),
      }));
    this.unruled = this.places.filter((place) => {
      const { name, field } = place;
      const isData =
        field.written && !field.structural && !field.target.setByTrigger && !rows.keyFields.includes(field);
      return isData && !rules.mentions.attributes.has(name) && ids.some((row) => isCopied(place, row));
    });
    this.open = this.unruled.filter(({ name }) => !isSettled(context, rules, name));
  }

  place(name: string): Place | undefined {
    return this.places.find((place) => place.name === name);
  }

  /** The common facts for advice about an attribute, with an example row. */
  about(attribute: string | undefined, row?: number) {
    return { model: this.model.name, attribute, key: row === undefined ? undefined : this.rows.sourceKey(row) };
  }
}
