import { isPlainObject } from '../../db/sequelize/where';
import type { Shift } from '../../rules/options';

const SHOWN = [
  'times',
  'overwrite',
  'match',
  'profile',
  'hooks',
  'validate',
  'followAdvice',
  'skipMissing',
  'limits',
  'kinds',
  'except',
  'only',
  'keep',
  'mode',
  'order',
  'counters',
  'tree',
  'dates',
  'force',
];
const NAMED = ['set', 'transform', 'files', 'unique', 'references', 'profiles'];
const HIDDEN = ['actor', 'signal', 'onProgress'];

/** A call's options for the log: which were given and what they name, but no value that a row might hold. */
export function describeOptions(options: object, above: readonly object[] = []): Record<string, unknown> {
  const describe = (name: string, value: unknown) => {
    if (SHOWN.includes(name)) return value;
    if (NAMED.includes(name)) return isPlainObject(value) ? Object.keys(value) : value;
    if (name === 'shift') return { ...(value as Shift), ...((value as Shift).to && { to: true }) };
    if (name === 'through') return describeOptions(value as object, above);
    if (name !== 'relations') return true;
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([relation, rule]) => [relation, nested(rule)]));
  };
  // A rule may contain itself.
  const nested = (rule: unknown) =>
    isPlainObject(rule) && !above.includes(rule) ? describeOptions(rule, [...above, rule]) : Boolean(rule);
  const given = Object.entries(options).filter(([name, value]) => value != null && !HIDDEN.includes(name));
  return Object.fromEntries(given.map(([name, value]) => [name, describe(name, value)]));
}
