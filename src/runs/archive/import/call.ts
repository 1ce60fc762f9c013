import type { Model } from 'sequelize';
import { classOf, descendsFrom } from '../../../db/sequelize/metadata';
import type { Session } from '../../../db/sessions/session';
import { Stores } from '../../../engine/file-journal/stores';
import { modelNamed } from '../../../rules/merge-references';
import { checkLimits, checkShape, checkValue, FLAG, OBJECT, type Shapes, TEXT } from '../../../rules/shapes';
import { failure, invalidRules, throwIfAborted } from '../../../support/errors';
import { type Call, CALL_OPTIONS, limitsOf, prepareCall } from '../../copy/call';
import { OPTION_TRAITS } from '../../copy/options';
import type { Settings } from '../../runner/settings';
import { Archive } from '../format/archive';
import type { ArchiveManifest } from '../format/manifest';
import type { ArchiveInput, ImportOptions } from '../types';
import { ArchiveFiles } from './files';
import { recordOf } from './instances';
import { ImportRules } from './rules';
import { ArchiveSource } from './source';
import { ImportStages } from './stages';
import { forManyListeners } from '../../../support/signals';

/** A call to import an archive that is open. */
export interface ImportCall extends Call {
  archive: Archive;
  read(session: Session): ImportStages;
}

const OWN_OPTIONS: Shapes = { trustKeys: FLAG, withhold: OBJECT, hidden: OBJECT, rootModel: TEXT, fileName: TEXT };

/** Checks what can be checked before the archive is read, and opens it. The caller closes it. */
export function openArchive(settings: Settings, input: ArchiveInput, options: ImportOptions): Promise<Archive> {
  checkValue(options, OBJECT, 'The options');
  const { trustKeys, withhold, hidden, rootModel, fileName, limits, signal } = options;
  checkShape({ trustKeys, withhold, hidden, rootModel, fileName }, OWN_OPTIONS, 'the options', false);
  checkShape({ limits, signal }, CALL_OPTIONS, 'the options', false);
  checkLimits(limits);
  for (const [name, { imported }] of OPTION_TRAITS) {
    if (imported !== true && Reflect.get(options, name))
      throw invalidRules(`An import takes no "${name}". ${imported}`);
  }
  throwIfAborted(signal);
  return Archive.open(
    input,
    { ...limitsOf(settings, limits), signal: forManyListeners(signal) },
    options.validate !== false,
  );
}

/** The roots as records that have only their keys. */
export function rootsOf(
  { sequelize }: Settings,
  roots: ArchiveManifest['roots'],
  expected: string | undefined,
): Model[] {
  return roots.map(({ model: name, key }) => {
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

/** `wanted` are those of the archive's records that are imported. */
export function prepareImport(
  settings: Settings,
  archive: Archive,
  asked: ImportOptions,
  wanted = archive.manifest.roots,
): ImportCall {
  const roots = rootsOf(settings, wanted, asked.rootModel);
  const { forModel, ...always } = asked;
  const given = { ...always, ...forModel?.(classOf(roots[0])) };
  const {
    trustKeys = false,
    withhold: _withhold,
    hidden: _hidden,
    rootModel: _rootModel,
    fileName: _fileName,
    ...options
  } = given;
  const book = new ImportRules(given, new Stores(settings), new ArchiveFiles(archive));
  const call = prepareCall(settings, roots, options, book, true);
  const { request } = call;
  for (const root of request.roots) root.loaded = undefined;
  return {
    ...call,
    archive,
    request: { ...request, options: given },
    read: (session) => new ImportStages(archive, new ArchiveSource(archive, session, request.models), book, trustKeys),
  };
}
