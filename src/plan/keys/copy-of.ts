import { entry } from '../../database/batches';
import { modelNamed } from '../../rules/merge-references';
import type { CloneEvent } from '../../rules/types';
import { keyToken, tokenAt } from '../../values/keys';
import type { Token } from '../../values/keys';
import type { Plan } from '../data/plan';
import type { RowSet } from '../data/row-set';
import type { Request } from '../request';

/** Finds the key of a row's copy in a plan, as far as it is known by then. A table is indexed when it is asked about. */
export function copyFinder(
  plan: Plan,
  { models, known }: Request,
  settled: (rows: RowSet) => boolean,
): CloneEvent['copyOf'] {
  const indexes = new Map<RowSet, { size: number; byKey: Map<Token, number> }>();
  const indexOf = (rows: RowSet) => {
    const index = entry(indexes, rows, () => ({ size: 0, byKey: new Map<Token, number>() }));
    const vectors = rows.keyFields.map(({ cells }) => cells);
    for (; index.size < rows.size; index.size++) index.byKey.set(tokenAt(vectors, index.size), index.size);
    return index.byKey;
  };
  return (named, key) => {
    const model = modelNamed(models, named, 'copyOf');
    const rows = plan.findRows(model);
    const row = rows && indexOf(rows).get(keyToken(rows.keyNames, key));
    if (!rows || row === undefined) return known.of(model)?.get(keyToken(model.primaryKeyAttributes, key))?.given;
    // Until its table is settled, a row may still show its source's key.
    const isSettled = settled(rows) && rows.keyFields.every((field) => field.written && field.value(row) !== undefined);
    return isSettled ? rows.copyKey(row) : undefined;
  };
}
