import { isPlainObject } from '../db/sequelize/where';
import type { Rules } from './types';

const NAME_LISTS = new Set(['except', 'keep', 'dates', 'variants']);

const isPattern = (value: unknown) => isPlainObject(value) && 'pattern' in value;
const union = (items: unknown[]) => [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];

function add(first: unknown, second: unknown, name = '', parent = ''): unknown {
  if (first === undefined || (['relations', 'files'].includes(parent) && first === true && isPlainObject(second)))
    return second;
  if (parent === 'set' || parent === 'where') return first;
  if (NAME_LISTS.has(name) && Array.isArray(first) && Array.isArray(second)) return union([...first, ...second]);
  const both = [first, second].flat();
  if (parent === 'references' && both.every(isPattern)) return union(both).length > 1 ? union(both) : first;
  if (!isPlainObject(first) || !isPlainObject(second)) return first;
  const sum = new Map(Object.entries(first));
  for (const [key, value] of Object.entries(second)) sum.set(key, add(sum.get(key), value, key, name));
  return Object.fromEntries(sum);
}

/** Merges advised rules. Objects are merged deeply, and lists of names or patterns are combined. Otherwise `first` wins. */
export function addRules(first: Rules, second: Rules): Rules {
  return add(first, second) as Rules;
}
