import type { Subject } from '../../terms';
import { countOf, formatNumber, nameRow } from '../../text';
import { aside, BLANK, kind, one, quote, type Quoting } from '../kind';

export interface AboutEntry {
  /** The entry's name in the archive. */
  entry: string;
}

/** A row of the archive's database that must be identified here before another row can be matched. */
export interface AwaitedRow {
  model: string;
  key: string;
}

type NotFound = Subject & {
  target: string;
  targetKey: string;
  hasRule: boolean;
  awaits?: AwaitedRow;
  /** Under `trustKeys`: where the row was looked for by its key. */
  soughtIn?: 'database' | 'scope';
};

/** What became of the search for a row by its trusted key. */
export const noSuchRow = (soughtIn: NotFound['soughtIn']) =>
  `no such row exists ${soughtIn === 'scope' ? 'within the scope' : 'here'}`;

const AGAIN = 'Export it again, or get another copy of the file.';

/** Notices about archive files, exports and imports. */
export const ARCHIVE_NOTICES = {
  not_an_archive: kind('invalid_archive', ({ isZip }: { isZip: boolean }) =>
    isZip
      ? 'This ZIP file is no archive of records: it has no manifest.json that an export wrote.'
      : 'This file is no archive: it is not a ZIP file.',
  ),
  archive_empty: kind('invalid_archive', () => `The archive is empty: not one byte of it arrived. ${AGAIN}`),
  archive_unpacked: kind(
    'invalid_archive',
    () => 'This is a folder, and an archive is a ZIP file. Zip the folder again.',
  ),
  archive_cut_off: kind('invalid_archive', () => `The archive is cut off: its end is missing. ${AGAIN}`),
  archive_damaged: kind(
    'invalid_archive',
    ({ entry, why }: Partial<AboutEntry> & { why: string }) =>
      `The archive is damaged${entry ? ` in ${entry}` : ''}: ${why}. ${AGAIN}`,
  ),
  archive_edited: kind(
    'invalid_archive',
    ({ entry }: AboutEntry) =>
      `${entry} was edited after the export: it doesn't match the archive's checksum. Make the change in the records, and export them again.`,
  ),
  archive_newer: kind(
    'invalid_archive',
    ({ version }: { version: number }) =>
      `The archive has format version ${version}, from a later release. Upgrade sequelize-cloner to import it.`,
  ),
  archive_too_large: kind(
    'limit_exceeded',
    ({ limit, most }: { limit: 'rows' | 'bytes'; most: number }) =>
      `The archive unpacks to more than ${formatNumber(most)} ${limit}. Export less at a time, or raise limits.${limit}.`,
  ),
  json_too_large: kind(
    'limit_exceeded',
    ({ model, attribute, most }: Subject & { most: number }) =>
      `The archive has JSON of more than ${formatNumber(most)} items in ${model}.${attribute}. Export it without that attribute, or pass validate: false if you trust the archive.`,
  ),
  archive_io_failed: kind(
    'storage_failed',
    ({ action, said }: { action: 'read' | 'write'; said: string }) => `Could not ${action} the archive: ${said}.`,
  ),
  archive_gone: kind('missing_file', () => 'The archive is not in the storage any more. Import it again.'),
  archive_root_unknown: kind(
    'not_cloneable',
    ({ model }) =>
      `The archive holds ${one(model)}, and there is no model of that name here. Define it, or import elsewhere.`,
  ),
  archive_root_other: kind(
    'not_cloneable',
    ({ model, expected }: Subject & { expected: string }) => `The archive holds ${one(model)}, not ${one(expected)}.`,
  ),
  archive_key_other: kind(
    'not_cloneable',
    ({ model, names }: Subject & { names: readonly string[] }) =>
      `The archive knows its ${model} by ${names.join(' and ') || 'nothing'}, and the model here has another primary key. Give both the same one.`,
  ),

  row_too_large: kind(
    'limit_exceeded',
    (facts: Subject & { most: number }) =>
      `${nameRow(facts)} takes more than ${formatNumber(facts.most)} bytes, which is the most for one row of an archive. List its large attribute under "except".`,
  ),
  file_changed: kind(
    'storage_failed',
    ({ values }: Quoting) =>
      `${values[0] === BLANK ? 'A file' : `The file ${quote(values[0])}`} changed while it was being exported. Try again.`,
  ),
  missing_file_left_out: kind(
    'missing_file',
    (facts: Quoting & { isRequired?: boolean }) =>
      `${nameRow(facts)}: the file${aside(facts.values[0])} in ${facts.attribute} is missing, so the archive goes without it.${facts.isRequired ? ` ${facts.attribute} can't be NULL, so an import will be refused. Restore the file and export again.` : ''}`,
  ),
  secret_exported: kind(
    'secret_exported',
    ({ model, attribute }) =>
      `${model}.${attribute} seems to hold a secret, and whoever gets the archive can read it. Mask it, or list it under "except".`,
  ),
  stored_value_exported: kind(
    'ignored_rule',
    ({ model, attribute, rule }: Subject & { rule: 'set' | 'transform' | 'unique' }) =>
      `An export doesn't apply the "${rule}" rule of ${model}.${attribute}, so whoever gets the archive can read what is stored. If that must stay private, list it under "except".`,
  ),
  omitted_value_exported: kind(
    'ignored_rule',
    ({ model, attribute, isOutside }: Subject & { isOutside: boolean }) =>
      `The rules leave ${model}.${attribute} out, but the archive holds it: ${isOutside ? 'an import finds the rows that are only referred to by it. To keep it private, "match" by other attributes' : 'it identifies rows, or ties them together'}.`,
  ),
  hook_not_run: kind(
    'ignored_rule',
    ({ model }) =>
      `An export doesn't run the onCloning hook of ${model}, so the archive holds the values that are stored. List any that must stay private under "except".`,
  ),

  archive_key_kept: kind(
    'invalid_rules',
    (facts: Quoting) =>
      `${nameRow(facts)}: "transform" changes ${facts.attribute}, so its file${aside(facts.values[0])} is not copied, and that key would name a file of this store. Change the value in onCloning instead.`,
  ),
  variant_outside_folder: kind(
    'invalid_rules',
    (facts: Quoting) =>
      `${nameRow(facts)}: the variant${aside(facts.values[0])} of ${facts.attribute} gets no key of its own in its file's new folder, and under a scope an archive may not choose one. Give the file rule a "key" function.`,
  ),
  attribute_unknown: kind(
    'dropped',
    ({ model, attribute }) =>
      `The archive has ${model}.${attribute}, which doesn't exist here, so its values are dropped.`,
  ),
  attribute_masked: kind(
    'left_out',
    ({ model, attribute }) =>
      `${model}.${attribute} was exported with "mask", so new rows get the masks in place of the real values.`,
  ),
  rows_not_reached: kind(
    'dropped',
    ({ model, count }: Subject & { count: number }) =>
      `${countOf(count, `${model} row`)} of the archive not imported: the rules here don't lead to them. To import them, declare the relation that the export used, or bring its rules file.`,
  ),
  outside_not_found: kind('not_found', (facts: NotFound) => {
    const { attribute, target, targetKey, hasRule, awaits, soughtIn } = facts;
    if (awaits) {
      const awaited = `${awaits.model} ${awaits.key}`;
      return `${nameRow(facts)}: its ${attribute} refers to ${target} ${targetKey}, which can't be matched until ${awaited} is. Map ${awaited} in the dictionary, or see that a "match" rule of ${awaits.model} finds it.`;
    }
    const rule = hasRule
      ? `Export it again with the same "match" rule`
      : `Give ${target} a "match" rule and export again`;
    if (soughtIn)
      return `${nameRow(facts)}: its ${attribute} refers to ${target} ${targetKey}, which is not in the archive, and ${noSuchRow(soughtIn)}. ${rule}, or map the row in the dictionary.`;
    return `${nameRow(facts)}: its ${attribute} refers to ${target} ${targetKey}, which is not in the archive, and nothing in it leads to ${one(target)} here. ${rule}, map the row in the dictionary, or pass trustKeys: true if the archive came from this database.`;
  }),
  key_unexplained: kind(
    'not_found',
    (facts: Quoting & { isScoped?: boolean }) =>
      `${nameRow(facts)}: its ${facts.attribute} holds${aside(facts.values[0], ' ', ',')} a key of the other database, and nothing says of which model. Declare it under "references", ${facts.isScoped ? 'or set it' : 'set it, or pass trustKeys: true if the archive came from this database'}.`,
  ),
  link_kept: kind(
    'assumed_same',
    ({ model, attribute, target, count }: Subject & { target: string; count: number }) =>
      `${model}.${attribute} links to ${one(target)} outside the archive in ${countOf(count, 'row')}. Those links stay as they are, and may lead to another ${target} here.`,
  ),
};
