import type { Cell } from '../../../db/dialects/schema';
import { survived } from '../../../engine/cells/translate';
import { addressing, parseValue, shapeOf } from '../../../engine/file-journal/value';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import type { Origin } from '../../../engine/plan/data/origins';
import type { RowSet } from '../../../engine/plan/data/row-set';
import type { Refreshing } from '../refreshing';
import { withBothSides } from './batches';
import { recordChange } from './listing';
import { keepsOwnEdits } from './own-paths';
import type { Revision } from './revision';
import type { PlannedValue, Targets } from './targets';
import { fieldsToValidate, validateRow } from './validate';

/** What these rules give is the copy's own, even if the rule is newer than the copy. */
const OWN: readonly (Origin | undefined)[] = ['set', 'default', 'stamp', 'under'];

interface Verdict extends PlannedValue {
  field: Field;
  /** `kept` is for good. A value that is `open` stays for now, and comes up again in the next refresh. */
  is: 'written' | 'equal' | 'kept' | 'open';
  /** Whether the other parts of its reference must stay too. */
  holdsBack?: boolean;
}

/** Decides which of the changed values are written, and validates those. */
export async function decide(refreshing: Refreshing, context: Context, targets: Targets, revision: Revision) {
  const { sources, fields, groups, of, tracked } = revision;
  const validated = fieldsToValidate(context, revision);
  for await (const batch of withBothSides(context, revision, sources.all(), validated)) {
    await context.hooks.enter(async () => {
      for (const row of batch) {
        const verdicts = fields
          .filter((field) => revision.isWritten(field, row))
          .map((field) => judge(refreshing, revision, field, row, targets.plannedValue(field, row)));
        for (const group of groups) holdTogether(verdicts.filter(({ field }) => group.includes(field)));

        for (const { field, is, cell, needs, missing } of verdicts) {
          if (is === 'written') for (const target of missing) targets.require(target);
          if (is === 'equal') refreshing.ledger.settle(of, revision.nameOf(field), [tracked[row]]);
          if (is === 'kept') refreshing.ledger.keep(of, revision.nameOf(field), [tracked[row]]);
          if (is !== 'written') revision.keepOwn(field, row);
          else if (needs.has('added')) revision.late.add(row);
          // The planner takes a link for a reference to a new row, whose unique values can't be taken.
          else if (needs.size === 0 && field.linkAt(row)) sources.edit(field, row, { origin: 'mapped', cell });
        }
        const written = verdicts.filter(({ is }) => is === 'written');
        if (written.length > 0) await validateRow(context, revision, row, written, validated);
      }
    });
  }
}

function judge(refreshing: Refreshing, revision: Revision, field: Field, row: number, value: PlannedValue): Verdict {
  const verdict = (is: Verdict['is'], holdsBack = false) => ({ ...value, field, is, holdsBack });
  if (OWN.includes(field.edits[row]?.origin)) return verdict('kept');
  if (value.needs.has('absent')) {
    refreshing.notices.warn({ reason: 'update_target_absent', ...revision.subject(row, field) });
    return verdict('open', true);
  }
  const copiesFile = holdsFileToCopy(revision.sources, field, row, value.cell);
  if (!copiesFile && isPresent(revision, field, row, value.cell)) return verdict('equal');
  const isContested = revision.contested.get(field)![row] && !keepsOwnEdits(revision, field, row, value.draft);
  if (!isContested) return verdict('written');

  const take = refreshing.ledger.resolve({ ...revision.subject(row, field), reason: 'changed' });
  if (take === 'source') return verdict('written');
  if (take === 'copy') return verdict('kept', true);
  recordChange(refreshing, revision, field, row, {
    isConflict: true,
    cell: () => (copiesFile ? undefined : value.cell),
  });
  return verdict('open', true);
}

function holdTogether(parts: readonly Verdict[]): void {
  const held = parts.filter(({ holdsBack }) => holdsBack);
  const is = held.every((part) => part.is === 'kept') ? 'kept' : 'open';
  for (const part of held.length > 0 ? parts : []) if (part.is !== 'equal') part.is = is;
}

/** Whether the copy has this value already, perhaps in another spelling. */
export function isPresent(revision: Revision, field: Field, row: number, cell: Cell | undefined): boolean {
  const edit = field.edits[row];
  const translated = edit || field.linkAt(row) ? undefined : field.translate?.(field.cells[row] as Cell);
  // A value that doesn't fit its column is planned as NULL, until a check reports it.
  if (cell === undefined || edit?.invalid || (translated && 'invalid' in translated)) return false;
  const place = { format: revision.record.format, column: field.target };
  return survived(place, cell, place, revision.there(field).cells[row] as Cell);
}

/** The source's file may have changed under the same key, so a value with such a file never equals the copy's. */
function holdsFileToCopy(rows: RowSet, field: Field, row: number, cell: Cell | undefined): boolean {
  const { files } = rows.visits[row].rules;
  if (files.size === 0 || (field.edits[row]?.origin ?? 'path') !== 'path') return false;
  return [...files.values()].some((rule) => {
    if (rule.attribute !== rows.nameOf(field, row) || (rule.mode ?? 'copy') !== 'copy') return false;
    const value = parseValue(shapeOf(field.source, rows.attributeAt(field, row), rule), cell ?? null);
    return value?.items.some((item) => item && addressing(rule).toKey(item));
  });
}
