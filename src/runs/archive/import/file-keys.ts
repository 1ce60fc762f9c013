import { addressing, parseValue, shapeOf } from '../../../engine/file-journal/value';
import type { Context } from '../../../engine/plan/context';
import { traitsOf } from '../../../engine/plan/data/origins';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { load } from '../../../engine/plan/source/cells';
import { shown } from '../../../support/errors';

/**
 * No file is copied for a value that `transform` has changed. If such a value still holds a file key from the archive,
 * it would reference an object in our own store, which may belong to anyone.
 */
export async function blockSurvivingFileKeys({ plan, source }: Context, rows: RowSet): Promise<void> {
  for (const [{ model, files }, all] of rows.grouped(({ rules }) => rules)) {
    for (const rule of files.values()) {
      const field = rows.field(model, rule.attribute);
      const ids = all.filter((row) => traitsOf(field.edits[row])?.given === 'loose');
      if (ids.length === 0) continue;
      const form = shapeOf(field.source, rows.attributeAt(field, ids[0]), rule);
      const { toKey } = addressing(rule);
      await load(source, rows, [field], ids);
      for (const row of ids) {
        const [before, after] = [field.cells[row], field.value(row)].map((cell) =>
          (parseValue(form, cell ?? null)?.items ?? []).flatMap((item) => (item && toKey(item)) || []),
        );
        const given = new Set(before);
        const kept = after.find((key) => given.has(key));
        if (kept) plan.notices.block({ reason: 'archive_key_kept', ...rows.subject(row, field), values: shown(kept) });
      }
    }
  }
}
