import { deletionFlags } from '../../db/sequelize/deletion-flags';
import { tableKey } from '../../db/sequelize/metadata';
import type { Context } from '../../engine/plan/context';
import type { Field } from '../../engine/plan/data/field';
import type { RowSet } from '../../engine/plan/data/row-set';
import { columnNamed } from '../tracking/columns';
import type { ChangedValues, RowDifferences } from './differences';
import type { Digest } from './digest';
import type { Paired } from './pairing';

/** The attributes that our own rules change in existing rows. */
export function adjustedIn({ request: { book } }: Context, { model }: Pick<RowDifferences, 'model'>) {
  const own = [...book.reached].filter((rules) => tableKey(rules.model) === tableKey(model));
  const all = [...own, ...book.withCounters([model])];
  const positions = new Set(own.map(({ order }) => order?.attribute));
  const derived = all.flatMap(({ tree, counters }) => [tree?.path, tree?.depth, ...counters.keys()]);
  return { positions, adjusted: new Set([...positions, ...derived]) };
}

/** Whether today's rules give the copy a value that doesn't come from the source. */
function isReplaced(rows: RowSet, field: Field, row: number): boolean {
  const { rules, ties } = rows.visits[row];
  const name = rows.attributeAt(field, row)?.fieldName;
  const kind = name === undefined ? rules.declaredOnly && 'default' : rules.values.get(name)?.kind;
  return kind === 'set' || (kind === 'default' && !ties.includes(field));
}

function changesOf({ of, rows, trackedAt }: Paired, name: string, field: Field, repointed: Set<number>): ChangedValues {
  const [then, now] = [of.tracked.attributes.get(name)!, of.sums.get(name)!];
  const changed: ChangedValues = { taken: [], contested: [] };
  // An earlier refresh set the flags of the rows that it soft-deleted, which is no edit of the copy.
  const flagged = new Set(deletionFlags(of.model).includes(name) ? of.restored : []);
  trackedAt.forEach((at, row) => {
    if (at < 0 || !of.inCopy[at] || then.own[at]) return;
    if ((now.source[at] === then.source[at] && !repointed.has(row)) || isReplaced(rows, field, row)) return;
    changed[now.copy[at] === then.copy[at] || flagged.has(at) ? 'taken' : 'contested'].push(at);
  });
  for (const list of [changed.taken, changed.contested]) list.sort((a, b) => a - b);
  return changed;
}

/**
 * Fills in `changed` and `isEdited`, and adds to the digest each value that the refresh could write or discard.
 * `repointed` finds the rows whose reference has the same value as before, but leads to a new row.
 */
export function compareValues(
  walked: Context,
  of: RowDifferences,
  source: { paired: Paired; repointed(field: Field): number[] } | undefined,
  digest: Digest,
): void {
  const { positions, adjusted } = adjustedIn(walked, of);
  for (const [name, now] of of.sums) {
    const then = of.tracked.attributes.get(name)!;
    const cover = (at: number) => digest.add([of.model.name, name, at, now.source[at], now.copy[at]]);
    for (const at of positions.has(name) ? of.inCopy.keys() : []) {
      const hasMoved = now.source[at] !== then.source[at] || now.copy[at] !== then.copy[at];
      if (hasMoved && of.inCopy[at] && of.tracked.paths[at] !== '') cover(at);
    }
    if (adjusted.has(name)) continue;
    for (const at of of.inCopy.keys()) {
      if (!of.inCopy[at] || now.copy[at] === then.copy[at]) continue;
      of.isEdited[at] = 1;
      if (!of.inSource[at]) cover(at);
    }
    if (!source) continue;
    const { rows } = source.paired;
    const field = rows.column(columnNamed(of.model, rows.table, name)!.name)!;
    const changed = changesOf(source.paired, name, field, new Set(source.repointed(field)));
    if (changed.taken.length + changed.contested.length > 0) of.changed.set(name, changed);
    for (const at of [...changed.taken, ...changed.contested]) cover(at);
  }
}
