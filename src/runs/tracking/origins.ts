import { managedAttributes, type ModelClass } from '../../db/sequelize/metadata';
import { keyCells } from '../../engine/cells/keys';
import type { Source } from '../../engine/plan/source/contract';
import type { Key } from '../../support/terms';
import { hashOf } from '../audit/entry';
import { canonicalText } from './checksums';
import { columnNamed, keyColumnsOf } from './columns';

/** The origin of an archived record whose `createdAt` is masked. It could be any origin, and is never stored. */
export const MASKED_ORIGIN = 'masked';

/**
 * What tells each record from another with the same key, on another site or after a delete: a hash of its `createdAt`.
 * It is `null` for a record without one, and `undefined` if there is no such record. A stored format.
 */
export async function originsOf(
  source: Source,
  model: ModelClass,
  keys: readonly Key[],
): Promise<(string | null | undefined)[]> {
  const table = await source.table(model);
  const names = model.primaryKeyAttributes;
  const keyColumns = keyColumnsOf(model, table, names);
  const cells = keys.map((key) => keyCells(names, key));
  const column = columnNamed(model, table, managedAttributes(model).createdAt);
  const found = await source.lookUp(table, keyColumns, cells, column ? [column] : keyColumns);
  return found.map((row) => {
    // An archive doesn't find a row that lacks the attribute, but it always holds its roots.
    if (!row) return source.isUntrusted ? null : undefined;
    if (column && source.isMasked?.(table, column)) return MASKED_ORIGIN;
    return column && row[0] !== null ? hashOf(canonicalText(row[0], { format: source.format, column })) : null;
  });
}

/** Whether a record can be the tracked one. One that had an origin must still show it, unless it is masked. */
export function isSameOrigin(tracked: string | null, now: string | null | undefined): boolean {
  return now !== undefined && (tracked === null || tracked === now || now === MASKED_ORIGIN);
}
