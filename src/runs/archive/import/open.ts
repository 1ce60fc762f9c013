import type { Model } from 'sequelize';
import { findColumn } from '../../../db/dialects/schema';
import { keyOf } from '../../../db/sequelize/keys';
import { attributeOf, type ModelClass } from '../../../db/sequelize/metadata';
import { Session } from '../../../db/sessions/session';
import { keyCells } from '../../../engine/cells/keys';
import type { Key } from '../../../support/terms';
import { limitsOf } from '../../copy/call';
import { canTrack } from '../../copy/preview';
import type { Settings } from '../../runner/settings';
import { originsOf } from '../../tracking/origins';
import { archivedOrigins } from '../../tracking/queries';
import { damaged, MANIFEST } from '../format/manifest';
import type { ArchiveInput, ImportOptions, ImportPreview } from '../types';
import { openArchive, prepareImport, rootsOf } from './call';
import { previewCall } from './index';
import { ArchiveSource } from './source';

/** What an archive must be like to be opened. */
export interface Expected {
  rootModel: string;
  /** The most bytes after unpacking. The cloner's own limit also applies. */
  mostBytes: number;
}

/** An archive that has been checked. */
export interface OpenArchive {
  /** Equal for equal contents. The log keeps it as an import's option `archive`. */
  checksum: string;
  roots: Model[];
  /** Looks up rows by their keys in the archive. An outside row has only the values that it is matched by. */
  rows(model: ModelClass, keys: readonly Key[]): Promise<(Model | undefined)[]>;
  preview(options: ImportOptions): Promise<ImportPreview>;
  /** Whether an import with these options can also be given `track`. It may have other blockers. */
  canTrack(options: ImportOptions): Promise<boolean>;
}

async function rowsOf(source: ArchiveSource, model: ModelClass, keys: readonly Key[]): Promise<(Model | undefined)[]> {
  const names = model.primaryKeyAttributes;
  const table = names.length > 0 ? await source.findTable(model) : undefined;
  if (!table) return [];
  const vectors = names.map((name, i) => ({
    column: findColumn(table.columns, attributeOf(model, name)!.field)!,
    cells: keys.map((key) => keyCells(names, key)[i]),
  }));
  return source.instances(model, table, vectors);
}

/** Checks an archive once, for a caller that previews it several times and shows its rows to people. */
export async function withOpenArchive<T>(
  settings: Settings,
  input: ArchiveInput,
  { rootModel, mostBytes }: Expected,
  use: (archive: OpenArchive) => Promise<T>,
): Promise<T> {
  const bytes = Math.min(mostBytes, limitsOf(settings, undefined).bytes);
  const archive = await openArchive(settings, input, { rootModel, limits: { bytes } });
  try {
    const source = new ArchiveSource(archive, new Session(settings.database, null), settings.sequelize.models);
    const keys = rootsOf(settings, archive.manifest.roots, rootModel).map(keyOf);
    const roots = (await rowsOf(source, settings.sequelize.models[rootModel], keys)).filter((row) => row !== undefined);
    if (roots.length < keys.length) throw damaged(MANIFEST, `its root is no ${rootModel} row of the archive`);
    const origins = await originsOf(source, settings.sequelize.models[rootModel], keys);
    roots.forEach((root, at) => archivedOrigins.set(root, origins[at]));
    return await use({
      checksum: archive.checksum,
      roots,
      rows: (model, keys) => rowsOf(source, model, keys),
      preview: (given) => previewCall(prepareImport(settings, archive, given)),
      canTrack: (given) => canTrack(() => prepareImport(settings, archive, { ...given, track: true })),
    });
  } finally {
    await archive.close();
  }
}
