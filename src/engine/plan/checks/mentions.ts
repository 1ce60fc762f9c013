import type { Cell } from '../../../db/dialects/schema';
import { tupleToken } from '../../cells/keys';
import { Mentions } from '../../cells/text-keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { earlierCopiesBy } from '../keys/earlier-copies';
import { rewriteKeys } from '../keys/inside-values';
import { pathToTexts } from '../keys/patterns';
import { holds, typeTest } from '../keys/references';
import { withCells } from '../source/batches';
import { load } from '../source/cells';

/** Source rows that get no copy. */
export interface LeftOutRows {
  /** The context whose plan has them. */
  from: Context;
  idsIn(rows: RowSet): readonly number[];
}

/** Warns of each text that mentions such a row by a `pattern`. `holders` gives the rows that take a field from the source. */
export async function warnOfMentions(
  context: Context,
  rows: RowSet,
  holders: (field: Field) => number[],
  { from, idsIn }: LeftOutRows,
): Promise<void> {
  const { plan, source } = context;
  for (const rules of rows.everyRules) {
    for (const { attribute, path, target, keys, parts, where } of rules.patterns) {
      const [field, targets] = [rows.field(rules.model, attribute), from.plan.findRows(target)];
      const absent = targets && field.written ? idsIn(targets) : [];
      const ids = absent.length > 0 ? holders(field).filter((row) => rows.visits[row].rules === rules) : [];
      if (!targets || ids.length === 0) continue;

      const fields = keys.map((key) => targets.field(target, key));
      await load(source, targets, fields, [...absent]);
      const replaced = await earlierCopiesBy(context, targets, fields);
      const found = new Set<number>();
      const mentions = new Mentions(
        parts,
        fields.map((each) => each.source.kind === 'integer'),
      );
      for (const row of absent) {
        const key = fields.map(({ cells }) => cells[row] as Cell);
        if (replaced?.has(tupleToken(key))) continue;
        mentions.add(key, () => {
          found.add(row);
          return key;
        });
      }

      // A rewrite that changes nothing looks in exactly the places where the real one does.
      const when = typeTest(rows, rules.model, where);
      const place = { path: pathToTexts(rows, field, path), needs: [], mentions: () => mentions };
      const search = rewriteKeys(field, [{ ...place, appliesTo: (row) => holds(when, row) }]);
      for await (const batch of withCells(source, rows, [field, ...when.map(([type]) => type)], ids)) {
        for (const row of batch) {
          const text = field.edits[row]?.cell ?? field.cells[row];
          if (typeof text === 'string') search.apply(row, text);
          for (const each of found)
            plan.notices.warn({
              reason: 'mentions_left_out',
              ...rows.subject(row, field),
              target: targets.subject(each),
            });
          found.clear();
        }
      }
    }
  }
}
