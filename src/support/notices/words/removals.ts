import type { Subject } from '../../terms';
import { nameRow } from '../../text';
import { kind } from '../kind';

/** Rows that a refresh deletes. It shares its other notices about them with an undo. */
export const REMOVAL_NOTICES = {
  referenced_again: kind(
    'in_use',
    (facts: Subject & { columns: readonly string[] }) =>
      `The source has lost ${nameRow(facts)}, but a value that the refresh wrote to ${facts.columns.join(' and ')} references it. Nothing was changed. Remove that reference from the source, or from the hook or trigger that sets it.`,
  ),
  refresh_files_left: kind(
    'cleanup_failed',
    () =>
      "The refresh is complete, but its old files or its manifests couldn't be removed yet. The next sweep removes them.",
  ),
};
