import { nameRow } from '../../text';
import { kind } from '../kind';

/** Notices about the option `track`, and about reading a track. */
export const TRACKING_NOTICES = {
  tracking_not_migrated: kind(
    'not_migrated',
    () =>
      "The audit log's tables are too old for tracked copies. Run `await cloner.migrate()`, or `sequelize-cloner migrate`.",
  ),
  untrackable_rows: kind(
    'not_cloneable',
    ({ model }) =>
      `This copy can't be tracked, because no key tells its ${model} rows apart. Give that table a primary key, leave its relation out, or copy without "track".`,
  ),
  untrackable_shared: kind(
    'not_cloneable',
    (facts) =>
      `These copies can't be tracked together, because ${nameRow(facts)} connects two of them. Copy each record by itself, or without "track".`,
  ),
  untrackable_known: kind(
    'not_cloneable',
    (facts) =>
      `The dictionary has a copy of ${nameRow(facts)} already, so there is no new one to track. Remove that entry, or copy without "track".`,
  ),
  track_newer: kind(
    'not_tracked',
    (facts) => `${nameRow(facts)} is tracked in the format of a later release. Upgrade this process.`,
  ),
  track_damaged: kind(
    'not_tracked',
    (facts) =>
      `A part of the track of ${nameRow(facts)} is missing from sequelize_cloner_track_parts. Restore that table, or make a new copy.`,
  ),
};
