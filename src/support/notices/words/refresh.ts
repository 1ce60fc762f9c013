import type { Subject } from '../../terms';
import { countOf, nameRow } from '../../text';
import { aside, kind, one, type Quoting } from '../kind';

/** Notices about a refresh as a whole. Here `key` identifies a row of the copy, unless the words say otherwise. */
export const REFRESH_NOTICES = {
  not_tracked: kind(
    'not_tracked',
    (facts) => `${nameRow(facts)} is not a tracked copy, so it can't be refreshed. Copy or import with "track: true".`,
  ),
  refreshed_copy_gone: kind(
    'not_found',
    (facts) => `${nameRow(facts)} is deleted or outside the scope, so it can't be refreshed.`,
  ),
  refreshed_source_gone: kind(
    'not_found',
    (facts) => `The source of ${nameRow(facts)} is deleted or outside the scope. The copy stays as it is.`,
  ),
  archive_of_other: kind(
    'invalid_archive',
    (facts) =>
      `"from" is not an archive of the record that ${nameRow(facts)} was imported from. Export that record again, or import this archive as a new one.`,
  ),
  record_unrecognized: kind(
    'not_tracked',
    (facts: Subject & { side: 'source' | 'copy' }) =>
      `${facts.side === 'source' ? 'The source of ' : ''}${nameRow(facts)} has none of the values that were tracked, so it may be another record with the same key. If it is the same one, put one value back and refresh again. Otherwise make a new copy.`,
  ),
  refreshed_other_schema: kind(
    'not_tracked',
    (facts) =>
      `This ${nameRow(facts)} differs from the row in the default search path, and may be of another schema. If it is only out of date, reload it. A record that "searchPath" found can't be refreshed.`,
  ),
  tracked_table_changed: kind(
    'not_tracked',
    ({ model }) =>
      `The model ${model}, or its primary key, has been renamed or replaced since the copy, so its rows can't be found again. Make a new copy.`,
  ),
  copy_inside_source: kind(
    'invalid_rules',
    ({ model }) =>
      `This ${model} lies inside its own source, so a refresh would copy it into itself. Move it out of the source first.`,
  ),
  refresh_rows_hidden: kind(
    'forbidden',
    ({ model }) =>
      `Some ${model} rows were not found, and row security may be hiding them. Refresh in a transaction with the settings that the copy had, or as a database user who bypasses row security.`,
  ),
  refresh_outside_scope: kind(
    'forbidden',
    ({ model }) => `${one(model, 'A')} row of the copy or of its source is outside the scope.`,
  ),
  stale_refresh_preview: kind(
    'stale_preview',
    () => 'The source or the copy has changed since the preview. Look at a new preview, and confirm that one.',
  ),
  refresh_stopped: kind('aborted', () => 'The refresh was stopped before it was complete, and nothing was changed.'),
  refresh_unanswered: kind(
    'database_failed',
    (facts: Quoting) =>
      `The commit failed${aside(facts.values[0], ' with ')}, and the database can't be reached to ask whether the copy was refreshed. Refresh it again.`,
  ),

  refresh_is_final: kind('irreversible', () => "A refresh can't be undone, and neither can the copy afterwards."),
  identity_unchecked: kind(
    'uncertain_source',
    (facts) =>
      `${nameRow(facts)} or its source could be another record with the same key, which can't be checked without createdAt or a UUID key. Check the changes in a preview.`,
  ),
  refreshed_schema_uncertain: kind(
    'uncertain_source',
    (facts) => `${nameRow(facts)} is taken from the default search path, but another schema may have a row like it.`,
  ),
  resolution_unmatched: kind(
    'ignored_rule',
    (facts) =>
      `"conflicts" names ${facts.attribute ? `${facts.attribute} of ` : ''}${nameRow(facts)}, which has no such conflict. Take the model, key and attribute from a preview's conflicts.`,
  ),
  relation_passed_over: kind(
    'left_out',
    ({ model, count = 0 }) =>
      `Passed over: ${countOf(count, `${model} row`)} of the copy, because the rules or the archive no longer have their relation.`,
  ),
  unexported_passed_over: kind(
    'left_out',
    ({ model, count = 0 }) =>
      `Passed over: ${countOf(count, `${model} row`)} of the copy, which the export may have left out by "omit" or a condition. Only a full archive shows whether the source has lost them.`,
  ),
  mask_passed_over: kind(
    'left_out',
    ({ model, attribute }: Subject) =>
      `${model}.${attribute} is masked in the archive, so the rows that the copy has already keep their values.`,
  ),
  attribute_passed_over: kind(
    'left_out',
    ({ model, attribute }: Subject) =>
      `${model}.${attribute} is passed over, because the source or the copy no longer has it.`,
  ),
  refreshed_listener_failed: kind(
    'listener_failed',
    ({ said }: { said: string }) => `The refresh is complete, but a "refreshed" listener failed: ${said}`,
  ),
};
