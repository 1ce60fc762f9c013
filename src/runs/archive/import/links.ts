import { Mentions } from '../../../engine/cells/text-keys';
import type { Context } from '../../../engine/plan/context';
import type { RowSet } from '../../../engine/plan/data/row-set';
import { earlierCopies } from '../../../engine/plan/keys/earlier-copies';
import { holds, typeTest } from '../../../engine/plan/keys/references';
import { withCells } from '../../../engine/plan/source/batches';
import { load } from '../../../engine/plan/source/cells';
import { escapeRegExp } from '../../../support/text';

/** Warns of links in text to rows outside the archive. They are not foreign keys, so they stay unchanged. */
export async function warnOfKeptLinks(context: Context, rows: RowSet): Promise<void> {
  const { plan, source } = context;
  for (const [{ model, patterns }, all] of rows.grouped(({ rules }) => rules)) {
    for (const { attribute, target, keys, parts, where } of patterns) {
      const field = rows.field(model, attribute);
      const targets = await context.rowsOf(target);
      const fields = keys.map((key) => targets.field(target, key));
      const areNumbers = fields.map(({ source }) => source.kind === 'integer');
      const followed = new Mentions(parts, areNumbers);
      await load(source, targets, fields);
      for (const row of targets.all())
        followed.add(
          fields.map(({ cells }) => cells[row]),
          () => [],
        );
      for (const [from] of await earlierCopies(context, targets, fields)) followed.add(from, () => []);

      const keyPatterns = areNumbers.map((isNumber) =>
        isNumber ? String.raw`\d{1,20}` : String.raw`[^\s"'<>]{1,300}?`,
      );
      const anyLink = new RegExp(parts.map((part, i) => escapeRegExp(part) + (keyPatterns[i] ?? '')).join(''), 'g');
      // A pattern without a literal prefix would match ordinary words, so skip it.
      const ids = parts[0] ? all.filter((row) => (field.edits[row]?.origin ?? 'path') === 'path') : [];
      let count = 0;
      const when = typeTest(rows, model, where);
      for await (const batch of withCells(source, rows, [field, ...when.map(([type]) => type)], ids)) {
        const texts = batch.filter((row) => holds(when, row)).map((row) => String(field.cells[row] ?? ''));
        count += texts.filter((text) => (text.match(anyLink)?.length ?? 0) > followed.find(text).length).length;
      }
      plan.notices.tally({ reason: 'link_kept', model: model.name, attribute, target: target.name, count });
    }
  }
}
