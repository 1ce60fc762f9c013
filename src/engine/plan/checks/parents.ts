import type { ModelClass } from '../../../db/sequelize/metadata';
import { type Token, tokenAt, tupleToken } from '../../cells/keys';
import type { Context } from '../context';
import type { Field } from '../data/field';
import type { RowSet } from '../data/row-set';
import { counterparts } from '../keys/earlier-copies';
import { applies, endOf, loadReference } from '../keys/redirect';
import type { BoundReference } from '../keys/references';
import { lookUp } from '../source/look-up';
import { reportValue } from './report';

/** Checks that each referenced row outside the copy exists in the target database. */
export async function checkParents(
  context: Context,
  rows: RowSet,
  references: readonly BoundReference[],
): Promise<void> {
  for (const reference of references) {
    const { fields, ambiguous, path } = reference;
    const isMapped = (row: number) => fields.some((field) => field.edits[row]?.origin === 'mapped');
    const isOutside = (row: number) =>
      fields.every((field) => !field.linkAt(row) && !field.edits[row]?.make) &&
      fields.some((field) => field.edits[row]?.origin !== 'own');
    if (ambiguous || path?.length || fields.some((field) => !field.written)) continue;
    const ids = rows.where((row) => (context.crossesDatabases ? isOutside(row) : isMapped(row)));
    if (ids.length === 0) continue;
    await loadReference(context, rows, reference, ids);

    const pointing = ids.filter(
      (row) => applies(reference, rows, row) && fields.every((field) => field.value(row) != null),
    );
    const end = pointing.length > 0 ? await endOf(context, reference, true) : undefined;
    if (!end) continue;
    const vectors = rows.copyVectors(fields, pointing).map((vector) => vector.cells);
    const distinct = [...new Map<Token, number>(pointing.map((_, at) => [tokenAt(vectors, at), at])).values()];
    const keys = distinct.map((at) => vectors.map((cells) => cells[at]));

    const parent = end.rows.model;
    const there = context.hasTargetModel(parent) ? await counterparts(context, end.rows, end.fields) : undefined;
    const columns = there?.columns.filter((column) => column !== undefined) ?? [];
    const found =
      there && columns.length === fields.length ? await lookUp(context.target, there.table, columns, keys) : [];
    if (context.crossesDatabases && end.fields.every(({ source }) => source.serial)) {
      const existing = new Set(keys.filter((_, i) => found[i]).map(tupleToken));
      warnOfKeptKeys(
        context,
        rows,
        fields[0],
        parent,
        pointing.filter((_, at) => existing.has(tokenAt(vectors, at))),
      );
    }
    distinct.forEach((at, i) => {
      if (found[i]) return;
      const row = pointing[at];
      const facts = {
        reason: 'parent_missing',
        ...rows.subject(row, fields[0]),
        ...rows.seriesAt(row),
        parent: parent.name,
        parentKey: keys[i].join(', '),
        inOtherDatabase: context.crossesDatabases,
      } as const;
      if (context.crossesDatabases) reportValue(context, { rows, row }, facts);
      else context.plan.notices.block(facts);
    });
  }
}

/** A row with the same serial id in another database may be an unrelated row, so keeping the key gets a warning. */
function warnOfKeptKeys(
  { plan, hooks, purpose }: Context,
  rows: RowSet,
  field: Field,
  parent: ModelClass,
  ids: number[],
) {
  const awaitsHooks = (row: number) => purpose === 'copy' && hooks.areAhead(rows, row);
  const row = ids.find((each) => !field.edits[each] && !awaitsHooks(each));
  if (row === undefined) return;
  const { model, attribute } = rows.subject(row, field);
  plan.notices.warn({ reason: 'assumed_same', model, attribute, target: parent.name });
}
