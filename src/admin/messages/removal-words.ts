import type { Facts } from '../../support/notices';
import { countOf } from '../../support/text';

const filesStay = (which: string) => (facts: Facts) =>
  `Not deleted: ${countOf(facts.count ?? 0, 'old file')} that ${which}.`;
const mayBeUsed = filesStay('records hidden from this page may use');
const unseen = () =>
  'The database may hide records from this page. If any of them refer to a deleted record, they are deleted or changed too.';
const refused = () => 'The database refused to delete a record. Nothing was changed.';

/** An editor's words for what an update from a source deletes. `undo/notes.ts` words the same notices for an undo. */
export const OF_THE_REMOVALS = {
  referenced_again: () => 'The update would delete a record that the source still refers to. Nothing was changed.',
  refresh_files_left: () => 'The update is complete. A later clean-up removes the old files.',
  undo_refused: refused,
  row_kept: refused,
  rows_unseen: unseen,
  tables_unseen: unseen,
  files_held: filesStay('other records use'),
  files_spared: filesStay('other records use'),
  files_replaced: filesStay('someone has replaced'),
  files_holders_hidden: mayBeUsed,
  files_holders_unknown: mayBeUsed,
};
