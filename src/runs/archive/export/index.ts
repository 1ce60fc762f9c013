import type { Writable } from 'node:stream';
import type { Model } from 'sequelize';
import { Stores } from '../../../engine/file-journal/stores';
import { warningsOf } from '../../../engine/plan';
import type { Context } from '../../../engine/plan/context';
import { checkValue, OBJECT } from '../../../rules/shapes';
import { sumCounts } from '../../../support/counts';
import { abortError, invalidRules, throwIfAborted } from '../../../support/errors';
import { ProgressCounter } from '../../../support/progress';
import { formatNumber } from '../../../support/text';
import { type Call, prepareCall } from '../../copy/call';
import { OPTION_TRAITS } from '../../copy/options';
import { withContexts } from '../../copy/planning';
import { withSessions } from '../../runner/sessions';
import type { Settings } from '../../runner/settings';
import { type ArchivedModel, FORMAT, MANIFEST, manifestText, MAX_ROOTS, VERSION } from '../format/manifest';
import { ZipWriter } from '../format/zip-writer';
import type { ExportOptions, ExportResult } from '../types';
import { bytesOf, planExport, rowsIn } from './contents';
import { Destination } from './destination';
import { writeFiles } from './files';
import { filteredRelations, omittedRows } from './gaps';
import { readMasks } from './mask/option';
import { ExportRules } from './rules';
import { warnOfSecrets } from './secrets';
import { checkRelationRules } from './unapplied';
import { forManyListeners } from '../../../support/signals';

/** Stops git from converting the line endings of an unpacked archive, which would break its checksums. */
const GIT_ATTRIBUTES = Buffer.from('* -text\n');

function prepareExport(settings: Settings, records: readonly Model[], given: ExportOptions): Call {
  checkValue(given, OBJECT, 'The options');
  const { withhold: _withhold, names: _names, approve: _approve, mask: _mask, ...options } = given;
  for (const [name, { exported }] of OPTION_TRAITS) {
    if (exported || Reflect.get(options, name) === undefined) continue;
    throw invalidRules(
      `An archive holds the rows as they are, so an export takes no "${name}". Pass it to the import.${['set', 'transform'].includes(name) ? ' To keep a value private, use "mask".' : ''}`,
    );
  }
  if (records.length === 0) throw invalidRules('An archive needs at least one record.');
  if (records.length > MAX_ROOTS) {
    throw invalidRules(`An archive is made of at most ${formatNumber(MAX_ROOTS)} records. Export fewer at a time.`);
  }
  const book = new ExportRules(given, new Stores(settings));
  checkRelationRules(book, options);
  return prepareCall(settings, records, options, book);
}

/** Writes the records, with all that a copy of them would have, to an archive. It writes nothing to the database. */
export async function exportRecords(
  settings: Settings,
  records: readonly Model[],
  to: string | Writable,
  options: ExportOptions,
): Promise<ExportResult> {
  const destination = new Destination(to, settings.database.file);
  const call = prepareExport(settings, records, options);
  const masks = readMasks(settings.sequelize.models, options.mask);
  const { onProgress } = options;
  const signal = forManyListeners(options.signal);
  const progress = new ProgressCounter(onProgress ? [onProgress] : []);
  let zip: ZipWriter | undefined;

  /** The part that runs in the transaction, so that all rows come from one snapshot. */
  const writeRows = async (context: Context) => {
    const { plan, source } = context;
    const contents = await planExport(context, masks);
    plan.notices.throwIfBlocked();
    if (options.approve) await context.hooks.enter(async () => options.approve?.(rowsIn(contents)));
    const { tables, files, roots } = contents;
    progress.expect(plan.size, bytesOf(files));
    progress.enter('rows');

    const writer = new ZipWriter(await destination.open(), signal);
    zip = writer;
    const models: ArchivedModel[] = [];
    const taken = new Set<string>();
    for (const table of tables)
      models.push(await table.write(writer, source, taken, (count) => progress.add('rows', count)));
    for (const table of tables) warnOfSecrets(context, table);
    const followed = [...plan.tree.descendants()].filter(({ relation }) => relation && relation.action !== 'skip');
    const relations = followed.map(({ path }) => path.join('.')).sort();
    const extent = { relations, filtered: filteredRelations(context, options), omitted: await omittedRows(context) };
    const counts = sumCounts(plan.countsByRoot());
    return { writer, models, roots, extent, files, counts, warnings: warningsOf(context) };
  };

  try {
    throwIfAborted(signal);
    progress.enter('planning');
    const { writer, models, roots, extent, files, counts, warnings } = await withSessions(
      call,
      { readOnly: true, signal },
      (sessions) => withContexts(call, sessions, { purpose: 'copy', signal }, (newContext) => writeRows(newContext())),
    );
    if (files.length > 0) progress.enter('files');
    const list =
      files.length > 0 ? await writeFiles(writer, files, signal, (bytes) => progress.add('bytes', bytes)) : undefined;
    const { dialect, timezone } = settings.database;
    const source = { dialect: dialect.name, timezone };
    const manifest = manifestText({ format: FORMAT, version: VERSION, source, roots, ...extent, models, files: list });
    await writer.add('.gitattributes', [GIT_ATTRIBUTES], false);
    await writer.add(MANIFEST, [Buffer.from(manifest)], true);
    await writer.end();
    await destination.keep();
    progress.enter('done');
    return { counts, files: files.length, bytes: bytesOf(files), warnings };
  } catch (error) {
    await zip?.abort(error);
    await destination.discard();
    throw signal?.aborted ? abortError(signal) : error;
  }
}
