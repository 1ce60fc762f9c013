import type { Session } from '../../../db/sessions/session';
import { rootKey } from '../../../engine/plan/request';
import { preview } from '../../copy/preview';
import { resultsOf } from '../../copy/results';
import type { CloneResult } from '../../copy/types';
import { Runner } from '../../runner/runner';
import type { Settings } from '../../runner/settings';
import type { ArchiveInput, ImportOptions, ImportPreview } from '../types';
import { type ImportCall, openArchive, prepareImport } from './call';
import type { ImportStages } from './stages';
import { ImportTask } from './task';

async function withImport<T>(
  settings: Settings,
  input: ArchiveInput,
  options: ImportOptions,
  use: (call: ImportCall) => Promise<T>,
): Promise<T> {
  const archive = await openArchive(settings, input, options);
  try {
    return await use(prepareImport(settings, archive, options));
  } finally {
    await archive.close();
  }
}

export async function previewCall(call: ImportCall): Promise<ImportPreview> {
  let stages: ImportStages | undefined;
  const read = (session: Session) => {
    stages = call.read(session);
    return stages;
  };
  const planned = await preview({ ...call, read });
  const roots = call.request.roots.map((root) => ({ model: root.model.name, key: rootKey(root) }));
  return { ...planned, roots, outside: stages?.outside ?? [] };
}

export function previewImport(settings: Settings, input: ArchiveInput, options: ImportOptions): Promise<ImportPreview> {
  return withImport(settings, input, options, previewCall);
}

export function importArchive(settings: Settings, input: ArchiveInput, options: ImportOptions): Promise<CloneResult[]> {
  return withImport(settings, input, options, async (call) =>
    resultsOf(await new Runner(new ImportTask(call)).run(), call),
  );
}
