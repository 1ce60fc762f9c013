import type { Cell } from '../../dialects/schema';
import { invalidRules } from '../../errors';
import { ARRAY_ITEMS } from '../../values/array';
import { replaceIds } from '../../values/json';
import type { Field, Rewrite } from '../data/field';
import type { RowSet } from '../data/row-set';
import type { Reference } from './references';

/** A place inside a JSON value or an array that holds keys of other rows. */
export interface KeyPlace {
  path: readonly string[];
  /** The field that those keys are values of. */
  targetField: Field;
  appliesTo(row: number): boolean;
  /** The copy's key for a source's key, if that row has a copy. */
  copyOf(id: string): Cell | undefined;
}

/** The way to the ids, when they are inside the column's value. */
export function pathInto(rows: RowSet, { fields: [field], path }: Reference): readonly string[] | undefined {
  const { kind, type } = field.source;
  if (!path?.length) return undefined;
  if (kind === 'json' || kind === 'text') return path;
  if (kind === 'array' && path.every((step) => step === '[]') && !type.startsWith('json')) return ARRAY_ITEMS;
  const { model, attribute } = rows.subject(0, field);
  const message = `${model}.${attribute} is of type ${type}, so "references" can't look inside it. A path needs JSON, or an array of ids.`;
  throw invalidRules(message, { model, attribute });
}

/** One pass over all the places of a field, so that a new key is never taken for a source's. */
export function rewriteKeys(field: Field, places: readonly KeyPlace[]): Rewrite {
  return {
    needs: places.map(({ targetField }) => targetField),
    apply(row, text) {
      const own = field.edits[row]?.origin === 'set' ? [] : places.filter((place) => place.appliesTo(row));
      return own.length > 0 ? replaceIds(text, own, (id, place) => place.copyOf(id) ?? undefined) : text;
    },
  };
}
