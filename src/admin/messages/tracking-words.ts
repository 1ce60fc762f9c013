import type { Facts } from '../../support/notices';
import type { TRACKING_NOTICES } from '../../support/notices/words/tracking';
import type { Resource } from '../models/resource';

/** An editor's words for a copy that can't be linked to its source, or whose link can't be read. */
export const TRACKING_WORDS = {
  tracking_not_migrated: () => 'Copies can’t be linked to their sources until the application is upgraded.',
  untrackable_rows: (_facts, { resource }) =>
    `The copy can’t stay linked to its source, because its ${resource.nouns} can’t be told apart.`,
  untrackable_shared: (_facts, { resource }) =>
    `These copies can’t stay linked to their sources, because they share ${resource.nouns}. Copy them one at a time.`,
  untrackable_known: (_facts, { resource }) => `This ${resource.noun} has a copy already, which can’t be linked.`,
  track_newer: (_facts, { resource }) => `This ${resource.noun} was linked by a newer version of the application.`,
  track_damaged: (_facts, { resource }) => `This ${resource.noun}’s link to its source is damaged.`,
} satisfies Record<keyof typeof TRACKING_NOTICES, (facts: Facts, labels: { resource: Resource }) => string>;
