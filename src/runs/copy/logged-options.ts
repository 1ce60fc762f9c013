import { isPlainObject } from '../../db/sequelize/where';
import type { OmittedRows, Shift } from '../../rules/options';
import { OPTION_TRAITS } from './options';

/** A relation's `mode` and an undo's `force` are logged too, although neither is an option of a copy. */
const loggedAs = (name: string) =>
  OPTION_TRAITS.get(name)?.logged ?? (['mode', 'force'].includes(name) ? 'value' : 'given');

/** A call's options for the log: which were given and what they name, but no value that a row might hold. */
export function describeOptions(options: object, above: readonly object[] = []): Record<string, unknown> {
  const describe = (name: string, value: unknown) => {
    const logged = loggedAs(name);
    if (logged === 'value') return value;
    if (logged === 'keys') return isPlainObject(value) ? Object.keys(value) : value;
    if (logged === 'counts')
      return Object.fromEntries(Object.entries(value as OmittedRows).map(([key, list]) => [key, list?.length ?? 0]));
    if (logged === 'shift') return { ...(value as Shift), ...((value as Shift).to && { to: true }) };
    if (name === 'through') return describeOptions(value as object, above);
    if (logged !== 'relations') return true;
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([relation, rule]) => [relation, nested(rule)]));
  };
  // A rule may contain itself.
  const nested = (rule: unknown) =>
    isPlainObject(rule) && !above.includes(rule) ? describeOptions(rule, [...above, rule]) : Boolean(rule);
  const given = Object.entries(options).filter(([name, value]) => value != null && loggedAs(name) !== 'never');
  return Object.fromEntries(given.map(([name, value]) => [name, describe(name, value)]));
}
