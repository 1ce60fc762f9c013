import { tokenAt } from '../../cells/keys';
import type { Field } from '../data/field';
import type { Search } from '../source/contract';
import type { Arrival, Found, Walker } from './walker';

/** Drops the found rows that `omit` names. For pivot rows, `link` says how they reference the relation's targets. */
export async function dropOmitted(
  walker: Walker,
  found: Found,
  arrival: Omit<Arrival, 'rootOf'> & { link?: { pointer: Field; targets: Search } },
): Promise<Found> {
  const { omissions } = walker;
  const { rows, fields, vectors } = found;
  const link = arrival.link && omissions.concerns(arrival.link.targets) ? arrival.link : undefined;
  const hasOwnKeys = omissions.concerns(found);
  if (!link && !hasOwnKeys) return found;

  const of = (wanted: readonly Field[]) => wanted.map((field) => vectors[fields.indexOf(field)]);
  const [keys, identity] = [of(rows.keyFields), of(rows.identity)];
  const byTarget = link ? await omissions.namesTargets(link.targets, of([link.pointer])[0]) : [];
  const keyAt = (at: number) => keys.map((cells) => cells[at]);
  const isOmitted = identity[0].map((_, at) => (hasOwnKeys && omissions.names(found, keyAt(at))) || byTarget[at]);
  if (!isOmitted.includes(true)) return found;

  const part = (omitted: boolean) => ({
    ...found,
    vectors: vectors.map((cells) => cells.filter((_, at) => Boolean(isOmitted[at]) === omitted)),
  });
  omissions.count(
    arrival.branch,
    isOmitted.flatMap((omitted, at) => (omitted ? tokenAt(identity, at) : [])),
  );
  return part(false);
}
