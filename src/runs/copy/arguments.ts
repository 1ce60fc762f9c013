import { types } from 'node:util';
import { isDisplaced, isModelClass, tableKey } from '../../db/sequelize/metadata';
import { isPlainObject } from '../../db/sequelize/where';
import { Database } from '../../db/sessions/database';
import { type Destination, type Root, rootKey } from '../../engine/plan/request';
import { RULES, STORAGE } from '../../rules/shapes';
import { hashOf, keyText } from '../audit/entry';
import type { Call } from './call';
import { OPTION_TRAITS } from './options';

function spell(value: unknown, above: readonly unknown[] = []): unknown {
  if (isModelClass(value)) return ['model', value.name];
  if (typeof value !== 'object' || value === null) return [typeof value, String(value)];
  if (above.includes(value)) return ['again'];
  if (types.isDate(value)) return ['date', +value];
  if (types.isRegExp(value)) return ['pattern', String(value)];
  if (types.isUint8Array(value)) return ['bytes', Buffer.from(value).toString('base64')];
  if (STORAGE[0](value)) return ['storage'];
  const within = [...above, value];
  if (Array.isArray(value)) return ['list', ...value.map((item) => spell(item, within))];
  const pairs = Reflect.ownKeys(value).map((name) => [String(name), Reflect.get(value, name) as unknown] as const);
  return pairs
    .filter(
      ([, item]) =>
        item !== undefined && !(isPlainObject(item) && above.length === 0 && Reflect.ownKeys(item).length === 0),
    )
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, item]) => [name, spell(item, within)]);
}

/** Describes the destination in the same way whether it was given as a record or a key, under any alias. */
function spellDestination({ parents, into, times }: Destination): string {
  const nameOf = (root: Root) => `${root.model.name} ${keyText(rootKey(root))}`;
  const under = [...parents.values()].flat().map(({ attribute, record }) => `${attribute} ${nameOf(record)}`);
  const overwrite = typeof into?.overwrite === 'object' ? into.overwrite.toSorted() : into?.overwrite;
  return JSON.stringify([under.sort(), into && nameOf(into), overwrite, times]);
}

/** The rules and the destination are each hashed as a whole. */
const isHashedByName = (name: string) =>
  OPTION_TRAITS.get(name)?.hashed && !(name in RULES) && !['under', 'into', 'overwrite', 'times'].includes(name);

/** Hashes the arguments that must match when an idempotency key is reused. Stored, so it must not change. */
export function argumentsHash({ roots, rules, options, destination }: Call['request']): string {
  // These options have fixed places in the hashes that releases have stored.
  const { actor, profile, hooks = false, validate = true, to, toStorage, shift, followAdvice, ...rest } = options;
  const others = { ...rest, track: rest.track || undefined };
  const records = roots.map((root) => [
    isDisplaced(root.model) ? tableKey(root.model) : root.model.name,
    keyText(rootKey(root)),
  ]);
  const settings = [actor && String(actor.id), profile, hooks, validate, to ? Database.of(to).address : false];
  if (typeof toStorage === 'string') settings.push(toStorage);
  if (shift) settings.push(JSON.stringify(spell(shift)));
  if (followAdvice) settings.push('followAdvice');
  const { parents, into, times } = destination;
  if (parents.size > 0 || into || times > 1) settings.push(spellDestination(destination));
  // Any other hashed option is added only when it is given, so that a call without it keeps its hash.
  const added = Object.entries(others).filter(([name, value]) => value !== undefined && isHashedByName(name));
  if (added.length > 0) settings.push(JSON.stringify(spell(Object.fromEntries(added))));
  return hashOf(JSON.stringify([records, settings, spell(rules)]));
}
