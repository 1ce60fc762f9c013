import type { Cell } from '../../../db/dialects/schema';
import { shown } from '../../../support/errors';
import { tupleToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { earlierCopiesBy } from '../keys/earlier-copies';
import { eachHeldKey } from '../keys/held-keys';
import { endOf } from '../keys/redirect';
import type { BoundReference } from '../keys/references';
import { RowFinder } from '../keys/row-finder';
import { load } from '../source/cells';
import { warnOfMentions } from './mentions';
import { reportValue } from './report';

/** Whether the attribute places a child in a tree or a list, so that its copy would join those of the source. */
function placesRow(rows: RowSet, row: number, attribute: string): boolean {
  const { rules, isChild } = rows.visits[row];
  const isInCopiedList = (within: readonly string[]) =>
    within.some((name) => rows.field(rules.model, name).linkAt(row) !== undefined);
  const { tree, order } = rules;
  return (
    isChild &&
    (tree?.parent === attribute || Boolean(order?.within.includes(attribute) && !isInCopiedList(order.within)))
  );
}

/** Reports each copied row that references an omitted row. It is a blocker where the original can't serve instead. */
export async function checkOmittedTargets(
  context: Context,
  rows: RowSet,
  references: readonly BoundReference[],
): Promise<void> {
  const { omitted, plan, source } = context;
  if (!omitted) return;
  for (const reference of references) {
    const [field] = reference.fields;
    const end = reference.ambiguous || !field.written ? undefined : await endOf(omitted, reference, false);
    if (!end?.rows.size) continue;
    await load(source, end.rows, end.fields);
    const finder = new RowFinder(end.rows, end.fields);
    const own = (await endOf(context, reference, true))!;
    const mapped = await earlierCopiesBy(context, own.rows, own.fields);
    // A copy has an omitted row only if `match` creates it for the rows that reference it.
    if (plan.createsMatches) await load(source, own.rows, own.fields);
    const created = plan.createsMatches ? new RowFinder(own.rows, own.fields) : undefined;

    const keepsKey = (row: number) =>
      reference.fields.every((each) => (each.edits[row]?.origin ?? 'path') === 'path') &&
      (created !== undefined || !reference.fields.every((each) => each.linkAt(row)));
    const check = (key: Cell[], row: number) => {
      const target = finder.findKey(key);
      if (target < 0 || mapped?.has(tupleToken(key)) || plan.unmatched.get(own.fields[0])?.has(String(key[0]))) return;
      const facts = { ...rows.subject(row, field), target: end.rows.subject(target), values: shown(key.join(', ')) };
      if (created && created.findKey(key) >= 0) plan.notices.block({ reason: 'needs_omitted', ...facts });
      else if (context.crossesDatabases || placesRow(rows, row, facts.attribute))
        reportValue(context, { rows, row }, { reason: 'needs_omitted', ...facts });
      else plan.notices.warn({ reason: 'references_omitted', ...facts });
    };
    const ids = rows.where((row) => rows.indexAt(row) === 0 && keepsKey(row));
    await eachHeldKey(context, rows, reference, ids, check);
  }

  const hasText = ({ edits }: Field, row: number) =>
    edits[row]?.origin === 'transform' ? edits[row].cell !== null : (edits[row]?.origin ?? 'path') === 'path';
  const holders = (field: Field) => rows.where((row) => rows.indexAt(row) === 0 && hasText(field, row));
  await warnOfMentions(context, rows, holders, { from: omitted, idsIn: (targets) => targets.all() });
}
