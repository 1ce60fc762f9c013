import type { Facts, Reason } from '../../support/notices';
import type { WarningCode } from '../../support/notices/kind';
import type { UNDO_NOTICES } from '../../support/notices/words/undo';
import type { Note } from './notes';

/** An editor learns nothing from the details of these, so they get the general sentence of their code. */
type General =
  // Rules and tables that only a developer can correct.
  | 'misuse'
  | 'owner_spelt_differently'
  | 'other_schema'
  | 'variant_key_unchanged'
  | 'variant_key_unusable'
  | 'chosen_key_unusable'
  | 'chosen_key_too_long'
  | 'archive_key_kept'
  | 'variant_outside_folder'
  | 'id_in_file_key'
  | 'column_missing'
  | 'left_out'
  // The database, the storage and the queue, whose own messages could reveal any value.
  | 'database_failed'
  | 'adjustment_ignored'
  | 'idle_too_long'
  | 'over_packet'
  | 'row_refused'
  | 'concurrent_change'
  | 'connection_busy'
  | 'commit_unanswered'
  | 'file_exists'
  | 'file_changed'
  | 'key_refused'
  | 'store_refused'
  | 'store_failed'
  | 'own_store_failed'
  | 'archive_io_failed'
  | 'queue_failed'
  | 'listener_failed'
  | 'manifest_left'
  | 'advice_incomplete'
  // The code says all that there is to say.
  | 'not_saved'
  | 'source_gone'
  | 'stale_preview'
  | 'cancelled'
  | 'not_committed'
  | 'process_lost'
  | 'entry_removed'
  | 'failed_earlier'
  | 'not_migrated'
  | 'queue_full'
  | 'queue_closed';

/** `archives/refusals.ts` words these on the upload page. An archive that has one never gets a preview. */
export type OfUpload =
  | 'not_an_archive'
  | 'archive_empty'
  | 'archive_unpacked'
  | 'archive_cut_off'
  | 'archive_damaged'
  | 'archive_edited'
  | 'archive_newer'
  | 'archive_too_large'
  | 'json_too_large'
  | 'archive_root_unknown'
  | 'archive_root_other'
  | 'archive_key_other';

/** Warnings about how the rules are written. An editor can neither judge nor change that; the API and the log keep them. */
const FOR_DEVELOPERS = [
  'ignored_rule',
  'schema_uncertain',
  'encoded_value',
  'secret_exported',
  'stored_value_exported',
  'omitted_value_exported',
  'hook_not_run',
] as const satisfies Reason[];
const CODES_FOR_DEVELOPERS: string[] = ['uncertain_source', 'encoded_value', 'secret_exported'] satisfies WarningCode[];

export function isForDevelopers({ code, facts }: Note): boolean {
  return CODES_FOR_DEVELOPERS.includes(code) || FOR_DEVELOPERS.some((reason) => reason === facts?.reason);
}

/** The reasons that need a sentence of their own. A new reason doesn't compile until it has one, or is listed above. */
export type Worded = Exclude<
  Facts['reason'],
  General | OfUpload | (typeof FOR_DEVELOPERS)[number] | keyof typeof UNDO_NOTICES
>;
