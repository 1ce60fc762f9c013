import type { Facts } from '../../support/notices';
import type { REFRESH_NOTICES } from '../../support/notices/words/refresh';
import type { Resource } from '../models/resource';

type Wording = (facts: Facts, labels: { resource: Resource; noun: string }) => string;

/** An editor's words for the notices that are about an update from a source as a whole. They need no model. */
export const OF_THE_REFRESH = {
  stale_refresh_preview: () => 'The record or its source has changed since the preview.',
  refresh_stopped: () => 'The update was stopped, and nothing was changed.',
  refresh_unanswered: () => 'It isn’t known whether the update was completed. Open it again to see what is left.',
  refresh_is_final: () => 'An update can’t be undone, and neither can the copy afterwards.',
  refreshed_listener_failed: () => 'The update is complete, but the application reported an error afterwards.',
};

export const REFRESH_WORDS = {
  not_tracked: (_facts, { resource }) => `This ${resource.noun} is not linked to a source.`,
  refreshed_copy_gone: (_facts, { resource }) => `This ${resource.noun} no longer exists.`,
  refreshed_source_gone: (_facts, { resource }) => `The source of this ${resource.noun} no longer exists.`,
  archive_of_other: (_facts, { resource }) => `This archive is not of the ${resource.noun} that was imported here.`,
  record_unrecognized: (_facts, { resource }) =>
    `This ${resource.noun} or its source has changed completely, and may have been replaced by another.`,
  refreshed_other_schema: (_facts, { resource }) => `This ${resource.noun} can’t be matched with a linked copy.`,
  identity_unchecked: (_facts, { resource }) =>
    `It can’t be checked that this ${resource.noun} and its source are still the ones that were linked.`,
  refreshed_schema_uncertain: (_facts, { resource }) => `Another ${resource.noun} looks the same as this one.`,
  tracked_table_changed: (_facts, { resource }) => `${resource.plural} are stored differently since the copy was made.`,
  copy_inside_source: (_facts, { resource }) => `This ${resource.noun} lies inside its own source. Move it out first.`,
  refresh_rows_hidden: (_facts, { resource }) => `Some ${resource.nouns} can’t be checked here.`,
  refresh_outside_scope: (_facts, { resource }) => `The update reaches ${resource.nouns} that aren’t yours.`,
  resolution_unmatched: (_facts, { resource }) => `One of your choices for ${resource.nouns} no longer applies.`,
  relation_passed_over: ({ count = 0 }, { resource }) =>
    `Left unchanged, because the source no longer includes this part: ${resource.count(count)}.`,
  unexported_passed_over: ({ count = 0 }, { resource }) =>
    `Left unchanged, because the archive holds only a selection: ${resource.count(count)}.`,
  mask_passed_over: (_facts, { resource, noun }) =>
    `The ${noun} of existing ${resource.nouns} is left unchanged, because the archive doesn’t have the real values.`,
  attribute_passed_over: (_facts, { resource, noun }) => `The ${noun} of ${resource.nouns} is no longer updated.`,
} satisfies Record<Exclude<keyof typeof REFRESH_NOTICES, keyof typeof OF_THE_REFRESH>, Wording>;
