import { type ModelClass, tableKey } from '../../../db/sequelize/metadata';
import { beside } from '../../../db/sequelize/schemas';
import { modelNamed } from '../../../rules/merge-references';
import type { CloneEvent, ModelReference } from '../../../rules/types';
import { entry } from '../../../support/collections';
import type { Key } from '../../../support/terms';
import { keyPart } from '../../cells/encode';
import { keyToken, type Token, tokenAt, toKey } from '../../cells/keys';
import type { Plan } from '../data/plan';
import type { RowSet } from '../data/row-set';
import { type Request, rootKey } from '../request';

/** Builds `copyOf`, which returns the key of a row's copy if it is known yet. Each table is indexed on first use. */
export function copyFinder(
  plan: Plan,
  request: Request,
  settled: (rows: RowSet) => boolean,
): (index: number) => CloneEvent['copyOf'] {
  const indexes = new WeakMap<RowSet['visits'], { size: number; byKey: Map<Token, number> }>();
  const indexOf = (rows: RowSet) => {
    // Rearranging the rows replaces `visits`, and so discards their index.
    const index = entry(indexes, rows.visits, () => ({ size: 0, byKey: new Map<Token, number>() }));
    const vectors = rows.keyFields.map(({ cells }) => cells);
    for (; index.size < rows.size; index.size++) {
      index.byKey.set(tokenAt(vectors, index.size), rows.originalOf(index.size));
    }
    return index.byKey;
  };
  return (index) => (named, key) => {
    const model = modelAskedFor(request, named);
    const rows = plan.findRows(model);
    const original = rows && indexOf(rows).get(keyToken(rows.keyNames, key));
    if (!rows || original === undefined) return earlierCopyOf(plan, model, key) ?? existingCopyOf(request, model, key);
    const row = rows.inCopy(original, index);
    // Until its table's values are finalised, a row may still hold its source's key.
    const isSettled = settled(rows) && rows.keyFields.every((field) => field.written && field.value(row) !== undefined);
    return isSettled ? rows.copyKey(row) : undefined;
  };
}

function earlierCopyOf(plan: Plan, model: ModelClass, key: unknown): Key | undefined {
  const rows = plan.findRows(model);
  const copy = rows && plan.earlier.of(model)?.get(keyToken(rows.keyNames, key))?.copy;
  if (!copy) return undefined;
  const cells = rows.keyFields.map(({ target }, i) => keyPart(rows.target.format, target, copy[i]));
  return toKey(rows.keyNames, cells);
}

/** Resolves the model passed to `copyOf`, in the schema of the root records. */
export function modelAskedFor({ roots, models }: Request, named: ModelReference): ModelClass {
  return beside(roots[0].model, modelNamed(models, named, 'copyOf'));
}

/** For a row that this run doesn't copy: the `into` record's key if the row is a source, or the dictionary's entry. */
export function existingCopyOf(
  { roots, known, destination: { into } }: Request,
  model: ModelClass,
  key: unknown,
): Key | undefined {
  const tokenOf = (each: unknown) => keyToken(model.primaryKeyAttributes, each);
  const isSource =
    into && tableKey(model) === tableKey(into.model) && roots.some((root) => tokenOf(root.key) === tokenOf(key));
  return isSource ? rootKey(into) : known.of(model)?.get(tokenOf(key))?.given;
}
