import { tokenAt } from '../../cells/keys';
import type { Field } from '../data/field';
import type { Search } from '../source/contract';
import type { Arrival, Found, Walker } from './walker';

export interface Sifting extends Omit<Arrival, 'rootOf'> {
  /** For the pivot rows of links: how they reference the relation's targets. */
  link?: { pointer: Field; targets: Search };
}

const vectorsOf = ({ fields, vectors }: Found, wanted: readonly Field[]) =>
  wanted.map((field) => vectors[fields.indexOf(field)]);

function only(found: Found, test: (at: number) => boolean): Found {
  return { ...found, vectors: found.vectors.map((cells) => cells.filter((_, at) => test(at))) };
}

/** For each found row, whether `omit` names it or the row that it links to. */
async function namedIn({ omissions }: Walker, found: Found, { link }: Sifting): Promise<boolean[]> {
  const byTarget =
    link && omissions.concerns(link.targets)
      ? await omissions.namesTargets(link.targets, vectorsOf(found, [link.pointer])[0])
      : [];
  if (!omissions.concerns(found)) return byTarget;
  const keys = vectorsOf(found, found.rows.keyFields);
  const keyAt = (at: number) => keys.map((cells) => cells[at]);
  return keys[0].map((_, at) => omissions.names(found, keyAt(at)) || byTarget[at] === true);
}

/** The walk below omitted rows stops at the root records, and at referenced rows that the copy has for other rows. */
function withoutCopied({ context: { plan } }: Walker, found: Found, { ties }: Sifting): Found {
  const identity = vectorsOf(found, found.rows.identity);
  const sets = [plan.findRows(found.rows.table.id), plan.receiver?.sources].filter(
    (rows) => rows?.table.id === found.rows.table.id,
  );
  return only(found, (at) =>
    sets.every((rows) => {
      const row = rows!.byIdentity.get(tokenAt(identity, at));
      return row === undefined || (ties !== undefined && rows!.visits[row].isChild);
    }),
  );
}

/** Sets aside the found rows that `omit` names, and returns the others. */
export async function dropOmitted(walker: Walker, found: Found, sifting: Sifting): Promise<Found> {
  if (walker.context.request.omit.isEmpty) return found;
  // Below an omitted row this drops nothing, but it still notes which keys have matched.
  const named = await namedIn(walker, found, sifting);
  if (walker.main) return withoutCopied(walker.main, found, sifting);
  if (!named.includes(true)) return found;

  const omitted = only(found, (at) => named[at]);
  const identity = vectorsOf(omitted, found.rows.identity);
  walker.omissions.count(
    sifting.branch,
    identity[0].map((_, at) => tokenAt(identity, at)),
  );
  walker.setAside.push({ found: omitted, layers: sifting.layers });
  return only(found, (at) => !named[at]);
}
