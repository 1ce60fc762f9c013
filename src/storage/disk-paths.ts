import { realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { codeOf, refusedKey } from './errors';

/** Whether a file system error means that nothing is at the path. */
export function isAbsent(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(codeOf(error) as string);
}

export function isBelow(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '' && way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** Follows the symbolic links in as much of the path as exists. */
export async function followLinks(path: string): Promise<string> {
  const missing: string[] = [];
  for (let known = path; ; known = dirname(known)) {
    try {
      return join(await realpath(known), ...missing);
    } catch (error) {
      if (!isAbsent(error) || dirname(known) === known) throw error;
      missing.unshift(basename(known));
    }
  }
}

/** Resolves a key to a path below `root`, which must be a real path. Rejects a key that escapes `root`. */
export async function locate(root: string, key: string): Promise<string> {
  if (typeof key !== 'string' || key === '') throw refusedKey(key, 'a key is a text that is not empty');
  if (key.includes('\0')) throw refusedKey(key, 'it holds a NUL character');
  if (/^[\\/]/.test(key) || isAbsolute(key)) {
    throw refusedKey(key, "keys are relative to the store's root (the file rule's `url` takes a common prefix off)");
  }
  if (key.split(/[\\/]/).includes('..')) throw refusedKey(key, "'..' could lead out of the store's root");
  if (/(^|\/)\.?$/.test(key)) throw refusedKey(key, 'it names a folder');

  const path = join(root, key);
  const folder = await followLinks(dirname(path));
  if (!isBelow(root, join(folder, basename(path))) || !isBelow(root, await followLinks(path))) {
    throw refusedKey(key, "a symbolic link leads out of the store's root");
  }
  return path;
}
