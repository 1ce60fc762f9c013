import { type Column, columnsOfIndex } from '../../db/dialects/schema';
import type { ModelClass } from '../../db/sequelize/metadata';
import type { OrderRule } from '../../rules/types';
import { invalidRules } from '../../support/errors';
import type { Between } from '../cells/ranks/ranked-list';
import type { Lists } from './lists';

/** Whether a copy gets a position between its neighbours, so that no other row moves. */
export function isRanked(column: Column, { between }: Pick<OrderRule, 'between'>): boolean {
  return column.kind !== 'integer' || between !== undefined;
}

/** A position as the application would see it. Decimals and big integers stay text, so that they lose no digits. */
export function valueOf({ kind }: Column, text: string): string | number {
  return kind === 'float' || (kind === 'integer' && Number.isSafeInteger(Number(text))) ? Number(text) : text;
}

/** The application's own `between`, with its answers checked. */
export function betweenOf(
  model: ModelClass,
  { attribute, between }: Pick<OrderRule, 'attribute' | 'between'>,
  column: Column,
): Between | undefined {
  if (!between) return undefined;
  const shown = (text?: string) => (text === undefined ? null : valueOf(column, text));
  return ({ before, after }) => {
    const made: unknown = between(shown(before), shown(after));
    if (made === null) return undefined;
    if (typeof made === 'string' || typeof made === 'number') return String(made);
    const problem = `"between" in the "order" of ${model.name} must return a string or a number, or null if no position fits. It can't be async.`;
    throw invalidRules(problem, { model: model.name, attribute });
  };
}

/** Where a unique index spans several lists, a new position must be free in all of them, so they count as one. */
export function widened(lists: Lists): Lists {
  const { table, position, within } = lists;
  const indexes = table.uniques.filter(({ predicate }) => !predicate).map((index) => columnsOfIndex(index, table));
  const spanning = indexes.filter(
    (columns) => columns.includes(position) && columns.every((each) => each === position || within.includes(each)),
  );
  return { ...lists, within: within.filter((column) => spanning.every((columns) => columns.includes(column))) };
}
