import { mkdir, readdir, readFile, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Database } from '../../db/sessions/database';
import type { Entry } from './entry';

/**
 * While one copy holds SQLite's write lock, no other run can be recorded. Meanwhile a new entry is kept in a file
 * beside the database, so that a crash doesn't lose it. A stored format: the Entry as JSON.
 */
const folderOf = ({ file }: Database) => file && `${file}-cloner-runs`;

export async function saveWaiting(database: Database, entry: Entry): Promise<void> {
  const folder = folderOf(database);
  if (!folder) return;
  const path = join(folder, entry.id);
  for (let attempt = 1; ; attempt++) {
    try {
      await mkdir(folder, { recursive: true });
      await writeFile(`${path}.part`, JSON.stringify(entry), { flush: true });
      return await rename(`${path}.part`, `${path}.json`);
    } catch (error) {
      // `removeWaiting` deletes the folder whenever it is empty, so retry.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || attempt === 5) throw error;
    }
  }
}

export async function removeWaiting(database: Database, id: string): Promise<void> {
  const folder = folderOf(database);
  if (!folder) return;
  await rm(join(folder, `${id}.json`), { force: true });
  await rmdir(folder).catch(() => {});
}

export async function waitingEntries(database: Database): Promise<Entry[]> {
  const folder = folderOf(database);
  const names = folder ? await readdir(folder).catch(() => []) : [];
  const read = (name: string) => readFile(join(folder!, name), 'utf8').catch(() => '');
  const texts = await Promise.all(names.filter((name) => name.endsWith('.json')).map(read));
  return texts.filter(Boolean).map((text) => JSON.parse(text) as Entry);
}
