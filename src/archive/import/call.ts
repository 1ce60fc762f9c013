import type { Model } from 'sequelize';
import { CALL_OPTIONS, limitsOf, prepareCall } from '../../copy/call';
import type { Call } from '../../copy/call';
import type { Session } from '../../database/session';
import { failure, invalidRules, throwIfAborted } from '../../errors';
import { Stores } from '../../files/stores';
import { descendsFrom } from '../../model/metadata';
import { modelNamed } from '../../rules/merge-references';
import { checkLimits, checkShape, checkValue, FLAG, OBJECT, TEXT } from '../../rules/shapes';
import type { Shapes } from '../../rules/shapes';
import type { Settings } from '../../run/settings';
import { Archive } from '../format/archive';
import type { ArchiveInput, ImportOptions } from '../types';
import { ArchiveFiles } from './files';
import { recordOf } from './instances';
import { ImportRules } from './rules';
import { ArchiveSource } from './source';
import { ImportStages } from './stages';

/** A call to import an archive that is open. */
export interface ImportCall extends Call {
  archive: Archive;
  read(session: Session): ImportStages;
}

const OWN_OPTIONS: Shapes = { trustKeys: FLAG, withhold: OBJECT, rootModel: TEXT };

/** Checks what can be checked before the archive is read, and opens it. The caller closes it. */
export function openArchive(settings: Settings, input: ArchiveInput, options: ImportOptions): Promise<Archive> {
  checkValue(options, OBJECT, 'The options');
  const { trustKeys, withhold, rootModel, limits, signal } = options;
  checkShape({ trustKeys, withhold, rootModel }, OWN_OPTIONS, 'the options', false);
  checkShape({ limits, signal }, CALL_OPTIONS, 'the options', false);
  checkLimits(limits);
  if ('to' in options && options.to !== undefined) {
    throw invalidRules(
      'An import goes into its cloner\'s database, so it takes no "to". Make a cloner for the other one.',
    );
  }
  throwIfAborted(signal);
  return Archive.open(input, { ...limitsOf(settings, limits), signal });
}

/** The roots as records that have only their keys. */
function rootsOf({ sequelize }: Settings, { manifest }: Archive, expected: string | undefined): Model[] {
  return manifest.roots.map(({ model: name, key }) => {
    if (!Object.hasOwn(sequelize.models, name)) throw failure({ reason: 'archive_root_unknown', model: name });
    const model = sequelize.models[name];
    if (expected !== undefined && !descendsFrom(model, modelNamed(sequelize.models, expected, 'rootModel'))) {
      throw failure({ reason: 'archive_root_other', model: name, expected });
    }
    const names = model.primaryKeyAttributes;
    if (names.length === 0 || !names.every((part) => Object.hasOwn(key, part))) {
      throw failure({ reason: 'archive_key_other', model: name, names: Object.keys(key) });
    }
    return recordOf(model, Object.fromEntries(names.map((part) => [part, key[part]])));
  });
}

export function prepareImport(settings: Settings, archive: Archive, given: ImportOptions): ImportCall {
  const { trustKeys = false, withhold: _withhold, rootModel, ...options } = given;
  const book = new ImportRules(given, new Stores(settings), new ArchiveFiles(archive));
  const call = prepareCall(settings, rootsOf(settings, archive, rootModel), options, book);
  const { request } = call;
  for (const root of request.roots) root.loaded = undefined;
  return {
    ...call,
    archive,
    request: { ...request, options: given },
    read: (session) => new ImportStages(archive, new ArchiveSource(archive, session, request.models), book, trustKeys),
  };
}
