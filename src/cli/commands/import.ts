import { keyOf } from '../../db/sequelize/keys';
import { classOf } from '../../db/sequelize/metadata';
import type { ArchiveInput, Cloner, ImportOptions, ImportPreview, OutsideRow } from '../../index';
import { sumCounts } from '../../support/counts';
import { isCloneError } from '../../support/errors';
import { formatKey } from '../../support/text';
import { type DestinationFlags, readDestination, readDictionary, readOmit, readSet } from '../arguments';
import { archiveAt, chosenRelations, noteWarningsAndAdvice, resultLines, shiftOf, withWritingHost } from '../copying';
import type { WritingFlags } from '../copying';
import { addHint, EXIT } from '../exit';
import { previewText, section } from '../preview-text';
import { ShownValues } from '../shown-values';
import { actorNamed, watched } from '../running';
import { print, printJson, printNote } from '../terminal';

export interface ImportFlags extends WritingFlags, Pick<DestinationFlags, 'under' | 'into'> {
  trustKeys?: boolean;
  map?: string[];
}

const FOUND_BY: Record<NonNullable<OutsideRow['by']>, string> = {
  dictionary: '--map',
  match: 'its match rule',
  uuid: 'its UUID',
  unique: 'its unique index',
  key: '--trust-keys',
};

/** The library's messages name its own options, so this hint names the equivalent flags. */
const FLAGS_HINT =
  'To say which row here stands for one of the archive, add --map MODEL:KEY=KEY. For the database that the archive came from, add --trust-keys.';

const named = ({ model, key }: ImportPreview['roots'][number]) => `${model} ${formatKey(key, ',')}`;

function describeOutside({ foundKey, by, ...row }: OutsideRow): string {
  if (foundKey === null || by === null) return `${named(row)}: not found`;
  return `${named(row)} → ${formatKey(foundKey, ',')}, by ${FOUND_BY[by]}`;
}

function optionsOf(cloner: Cloner, flags: ImportFlags): ImportOptions {
  return {
    profile: flags.profile,
    trustKeys: flags.trustKeys,
    track: flags.track,
    omit: readOmit(cloner.sequelize, flags.omit),
    shift: shiftOf(flags),
    dictionary: flags.map && readDictionary(cloner.sequelize, flags.map),
    forModel(model) {
      const { under, into } = readDestination(cloner, model, flags);
      const set = readSet(model, flags.set ?? [], flags.setNull ?? []);
      return { relations: chosenRelations(cloner, model, flags), set, under, into };
    },
  };
}

async function run(cloner: Cloner, archive: ArchiveInput, flags: ImportFlags): Promise<number> {
  const options = optionsOf(cloner, flags);
  if (flags.dryRun) {
    const preview = await cloner.previewImport(archive, options);
    const { roots, outside, blockers } = preview;
    if (flags.json) printJson(preview);
    else
      print(
        previewText(
          roots.map(named).join(', '),
          preview,
          section('Refers to', outside.map(describeOutside)),
          new ShownValues(cloner.sequelize),
          'import',
        ),
      );
    if (!flags.json && blockers.some(({ code }) => code === 'not_found')) printNote(FLAGS_HINT);
    return blockers.length > 0 ? EXIT.refused : EXIT.ok;
  }

  const logged = { actor: actorNamed(flags.actor), idempotencyKey: flags.idempotencyKey };
  const results = await watched('Nothing was imported.', (watch) =>
    cloner.import(archive, { ...options, ...logged, ...watch }),
  ).catch((error) => {
    if (isCloneError(error, 'not_found') && error.facts?.reason !== 'destination_gone') addHint(error, FLAGS_HINT);
    throw error;
  });
  const records = results.map(({ clone }) => ({ model: classOf(clone).name, key: keyOf(clone) }));
  const counts = sumCounts(results.map((result) => result.counts));
  const [{ adjusts, warnings, advice, runId, replayed }] = results;
  if (flags.json) {
    printJson({ records, counts, adjusts, warnings, advice, runId, replayed });
    return EXIT.ok;
  }
  noteWarningsAndAdvice(cloner, results[0]);
  const where = `${flags.into === undefined ? 'as' : 'into'} ${[...new Set(records.map(named))].join(', ')}`;
  print(
    [`${replayed ? 'An earlier run imported it' : 'Imported'} ${where}.`, ...resultLines(counts, results[0])].join(
      '\n',
    ),
  );
  return EXIT.ok;
}

export async function importArchive(file: string, flags: ImportFlags): Promise<void> {
  const archive = archiveAt(file);
  await withWritingHost(flags, (cloner) => run(cloner, archive, flags));
}
