import type { Cell } from '../../../db/dialects/schema';
import { typeKey } from '../../../db/sequelize/metadata';
import type { Rules } from '../../../rules/types';
import { defaultEdit } from '../../plan/values/except';
import type { Copied, Place } from '../copied';
import { nounsOf, phraseOf } from '../names';
import { distinct, type Values } from '../survey';

/** How an attribute gets a new record's value: from `set`, or without that, from its default. */
export interface Reset {
  name: string;
  set?: string | number | boolean | null;
}

/** An attribute's phrase without the model's noun in front: `order_is_paid` is "is paid". */
export function ownPhrase({ model }: Copied, name: string): string {
  const [first, ...rest] = phraseOf(name).split(' ');
  const isPrefixed = rest.length > 0 && nounsOf(model).some((noun) => noun.split(' ').at(-1) === first);
  return isPrefixed ? rest.join(' ') : phraseOf(name);
}

export const isBoolean = ({ column, attribute }: Place) =>
  column.kind === 'boolean' || typeKey(attribute) === 'BOOLEAN';
export const isNullable = ({ column, attribute }: Place) => column.nullable && attribute.allowNull !== false;

/** A boolean, or an integer that these rows use as one. */
export function isFlag(place: Place, rows: readonly Values[]): boolean {
  const isBit = (cell: Cell) => cell === 0 || cell === 1;
  return isBoolean(place) || (place.column.kind === 'integer' && distinct(rows, place.name).every(isBit));
}

/** A flag's value as a rule states it. */
export const flagValue = (place: Place, isOn: boolean) => (isBoolean(place) ? isOn : Number(isOn));

export function hasDefault({ column, attribute }: Place): boolean {
  return attribute.defaultValue != null || (column.defaultSql !== undefined && !/^null\b/i.test(column.defaultSql));
}

/** The value that `except` would give: `null` without a default, and `undefined` if each row gets another. */
export async function defaultOf({ context, rows, model }: Copied, place: Place): Promise<Cell | undefined> {
  if (!hasDefault(place)) return null;
  const { make, cell } = await defaultEdit(context, rows, place.field, model);
  return make ? undefined : cell;
}

/** How to make an attribute 0 or null. A default of 0 is as empty as null is. */
export async function resetOf(copied: Copied, place: Place, empty: 0 | null): Promise<Reset | undefined> {
  const { name } = place;
  const initial = await defaultOf(copied, place);
  if (initial !== null && Number(initial) === 0) return { name };
  if (empty === 0) return { name, set: 0 };
  if (isNullable(place)) return initial === null ? { name } : { name, set: null };
  return initial === null ? undefined : { name };
}

export function rulesOf(resets: readonly Reset[]): Rules {
  const except = resets.filter(({ set }) => set === undefined).map(({ name }) => name);
  const given = resets.filter(({ set }) => set !== undefined).map(({ name, set }) => [name, set] as const);
  return { ...(except.length > 0 && { except }), ...(given.length > 0 && { set: Object.fromEntries(given) }) };
}
