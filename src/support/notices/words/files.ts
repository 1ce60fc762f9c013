import type { Subject } from '../../terms';
import { nameRow } from '../../text';
import { aside, kind, quote, type Quoting } from '../kind';

const theFile = (facts: Quoting) => `${nameRow(facts)}: the file${aside(facts.values[0])} in ${facts.attribute}`;
const keyFunction = (facts: Subject) => `${nameRow(facts)}: the "key" function of ${facts.attribute}`;
/** A store's error names only the file's key. The row is added when the error reaches a run. */
const place = (facts: Subject) => (facts.model ? `${nameRow(facts)}, ${facts.attribute}: ` : '');

/** File attributes, and the stores. */
export const FILE_NOTICES = {
  not_a_file_list: kind(
    'validation_failed',
    (facts: Quoting) =>
      `${nameRow(facts)}: ${facts.attribute} holds${aside(facts.values[0], ' ', ', which is')} no list of storage keys. Correct the value, or the attribute's file rule.`,
  ),
  not_a_file_at_path: kind(
    'validation_failed',
    (facts: Quoting & { path: string }) =>
      `${nameRow(facts)}: "${facts.path}" leads to something that is no storage key${aside(facts.values[0], ', in ')}. Let the path of the file rule end at the key, as "video.key" and "photos[]" do.`,
  ),
  variant_key_unchanged: kind(
    'invalid_rules',
    (facts: Quoting) =>
      `${theFile(facts)} is a variant whose copy would have the same key. Put {dir} into its template, or give the file rule a "key" function that changes the name.`,
  ),
  variant_key_unusable: kind(
    'invalid_rules',
    (facts: Quoting) =>
      `${theFile(facts)} is a variant, and "variants" gives no storage key of at most 1,024 bytes for its copy.`,
  ),
  foreign_file: kind(
    'shared_file',
    (facts: Quoting) => `${theFile(facts)} is not in our store, so source and copy share that address.`,
  ),
  split_file: kind(
    'split_file',
    ({ model, attribute, other }: Subject & { other: string }) =>
      `${model}.${attribute} names the same file as ${other}, but in the copy each gets a file and a key of its own. For one file, keep one of them under "files", and give the other a pattern under "references".`,
  ),
  file_missing: kind('missing_file', (facts: Quoting) => {
    const wayOut = /^https?:\/\//i.test(facts.values[0])
      ? 'It is an address, and not a storage key: give the file rule its common prefix as "url".'
      : "Put it back, replace it, or give the file rule missing: 'clear' or 'keep'.";
    return `${theFile(facts)} is missing. ${wayOut}`;
  }),
  missing_file_cleared: kind(
    'missing_file',
    (facts: Quoting) => `${theFile(facts)} is missing, so the copy goes without it.`,
  ),
  missing_file_kept: kind(
    'missing_file',
    (facts: Quoting) => `${theFile(facts)} is missing, so the copy keeps that key.`,
  ),
  no_room_for_key: kind(
    'validation_failed',
    (facts: Quoting & { type: string }) =>
      `${theFile(facts)} needs a new key, and ${facts.type} has no room for one. Widen the column, or give the file rule a "key" function.`,
  ),
  chosen_key_unusable: kind(
    'invalid_rules',
    (facts: Quoting) =>
      `${keyFunction(facts)} gave ${quote(facts.values[0], 'an unusable key')}. It must give a storage key of at most 1,024 bytes.`,
  ),
  chosen_key_too_long: kind(
    'invalid_rules',
    (facts: Subject & { type: string }) => `${keyFunction(facts)} gave a key that is too long for ${facts.type}.`,
  ),
  id_in_file_key: kind(
    'ambiguous_reference',
    ({ model, attribute }) =>
      `${model}.${attribute} holds file keys that contain their row's id, and a copy's key would keep the source's id. If the app computes these keys from ids, give the file rule a "key" function that does the same.`,
  ),
  manifest_left: kind(
    'cleanup_failed',
    () => "The copy is complete, but its files' manifest is left for the next sweep.",
  ),

  not_in_store: kind(
    'missing_file',
    (facts: Quoting) => `${place(facts)}The file${aside(facts.values[0])} is not in the store.`,
  ),
  file_exists: kind(
    'storage_failed',
    (facts: Quoting) => `${place(facts)}The file${aside(facts.values[0])} exists already, and is never overwritten.`,
  ),
  key_refused: kind(
    'storage_failed',
    (facts: Quoting & { why: string }) =>
      `${place(facts)}The storage key${aside(facts.values[0])} is refused: ${facts.why}.`,
  ),
  /** `bucket` is absent for disk storage. `said` is the error text of the operating system or the server. */
  store_refused: kind(
    'storage_failed',
    (facts: Quoting & { action: string; bucket?: string; said: string; wayOut?: string }) => {
      const { action, values, bucket, said, wayOut } = facts;
      const store = bucket === undefined ? 'on disk' : `in the bucket ${bucket}`;
      return `${place(facts)}Could not ${action} ${quote(values[0], 'a file')} ${store}: ${said}.${wayOut ? ` ${wayOut}` : ''}`;
    },
  ),
  store_failed: kind(
    'storage_failed',
    (facts: Quoting) => `${place(facts)}The store failed${aside(facts.values[0], ' with ')}.`,
  ),
  /** A custom store threw a CloneError, and `said` is its message. */
  own_store_failed: kind('storage_failed', (facts: Subject & { said: string }) => place(facts) + facts.said),
  not_in_own_store: kind('missing_file', (facts: Subject & { said: string }) => place(facts) + facts.said),
};
