import pMap from 'p-map';
import type { Cell, Column } from '../../db/dialects/schema';
import { attributeOf, type ModelClass, tableKey } from '../../db/sequelize/metadata';
import type { Side } from '../../engine/cells/key-table';
import { storageError } from '../../engine/file-journal/stores';
import { addressing, parseValue, shapeOf } from '../../engine/file-journal/value';
import { variantKeys } from '../../engine/file-journal/variants';
import { versionOf } from '../../engine/file-journal/version';
import type { Request } from '../../engine/plan/request';
import { locationText } from '../../rules/paths';
import type { ResolvedFile } from '../../rules/resolved';
import { isCloneError, throwIfAborted } from '../../support/errors';
import { forManyListeners } from '../../support/signals';

/** The rules by which any row of the model's table has the files of this attribute copied. */
export function fileRulesOf({ book }: Request, model: ModelClass, attribute: string): ResolvedFile[] {
  const all = [...book.reached]
    .filter((rules) => tableKey(rules.model) === tableKey(model))
    .flatMap(({ files }) => [...files.values()])
    .filter((rule) => rule.attribute === attribute && (rule.mode ?? 'copy') === 'copy');
  return [...new Map(all.map((rule) => [locationText(rule), rule])).values()];
}

/** A column that names files, on one side of a track. */
export interface FileColumn {
  model: ModelClass;
  column: Column;
  side: Side;
  rules: readonly ResolvedFile[];
}

/** For each cell, a text that changes when one of its files or their variants is rewritten. A stored format. */
export function fileVersions(
  { stores, options: { signal } }: Request,
  { model, column, side, rules }: FileColumn,
  cells: readonly Cell[],
): Promise<string[]> {
  async function versionAt(rule: ResolvedFile, key: string): Promise<string> {
    if (!stores.find(rule)) return '';
    const subject = { model: model.name, attribute: rule.attribute };
    const store = stores.pair(rule, subject)[side === 'source' ? 'source' : 'target'];
    throwIfAborted(signal);
    try {
      const info = await store.stat(key, { signal: forManyListeners(signal) });
      return info ? Object.values(versionOf(info)).join() : '';
    } catch (error) {
      throwIfAborted(signal);
      // No file can have a key that the store refuses.
      if (isCloneError(error) && error.facts?.reason === 'key_refused') return '';
      throw storageError(error, subject);
    }
  }

  async function versionsIn(cell: Cell): Promise<string> {
    const versions: string[] = [];
    for (const rule of rules) {
      const { toKey } = addressing(rule);
      const items = parseValue(shapeOf(column, attributeOf(model, rule.attribute), rule), cell)?.items ?? [];
      const keys = items.flatMap((item) => (item && toKey(item)) || []);
      for (const key of keys.flatMap((each) => [each, ...variantKeys(rule, each)]))
        versions.push(await versionAt(rule, key));
    }
    return versions.filter(Boolean).sort().join(' ');
  }

  return pMap(cells, versionsIn, { concurrency: stores.concurrency });
}
