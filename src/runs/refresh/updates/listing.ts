import type { Cell } from '../../../db/dialects/schema';
import { decode } from '../../../engine/cells/encode';
import { toKey } from '../../../engine/cells/keys';
import type { Context } from '../../../engine/plan/context';
import type { Field } from '../../../engine/plan/data/field';
import { withoutPaths } from '../../../engine/plan/values/path-edits';
import { chunks } from '../../../support/collections';
import { isOwnEdit } from '../../tracking/own-values';
import type { Refreshing } from '../refreshing';
import { withBothSides } from './batches';
import { pathRulesOf } from './own-paths';
import type { Revision } from './revision';
import type { Targets } from './targets';

/** Values are read for this many rows at a time, until the preview's list is full. */
const LISTED_ROWS = 1000;

/** Enters one value in the ledger. `cell` gives the new value, if it is known before writing. */
export function recordChange(
  { ledger }: Refreshing,
  revision: Revision,
  field: Field,
  row: number,
  { isConflict, cell }: { isConflict: boolean; cell(): Cell | undefined },
): void {
  const { record, of } = revision;
  const subject = revision.subject(row, field);
  const values = () => {
    const secrets = pathRulesOf(revision, field, row).filter(({ kind }) => kind === 'random');
    const attribute = record.attributesFor(of.model).get(revision.there(field));
    const shown = (value: Cell) => decode(record.format, field.target, attribute, withoutPaths(value, secrets));
    const edit = field.edits[row];
    const to = edit?.origin === 'file' || (edit?.isRandom && edit.origin === 'suffix') ? undefined : cell();
    return { from: shown(revision.there(field).cells[row] as Cell), ...(to !== undefined && { to: shown(to) }) };
  };
  const sourceKey = toKey(of.tracked.keyNames, of.tracked.sourceKeys.at(revision.tracked[row]));
  ledger.record({ action: 'update', ...subject, sourceKey, isConflict }, values);
}

/** Enters the values that will be written. */
export async function recordUpdates(refreshing: Refreshing, context: Context, targets: Targets, revision: Revision) {
  const { ledger } = refreshing;
  const { fields, of, tracked } = revision;
  for (const ids of chunks(revision.writing(), LISTED_ROWS)) {
    for await (const batch of ledger.isListing(false) ? withBothSides(context, revision, ids) : [ids]) {
      for (const row of batch) {
        for (const field of fields.filter((each) => revision.isWritten(each, row))) {
          const cell = () => targets.plannedValue(field, row).cell;
          recordChange(refreshing, revision, field, row, { isConflict: false, cell });
          ledger.settle(of, revision.nameOf(field), [tracked[row]]);
          if (isOwnEdit(field.edits[row])) ledger.own(of, revision.nameOf(field), [tracked[row]]);
        }
      }
    }
  }
}
