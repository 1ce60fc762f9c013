import { randomBytes } from 'node:crypto';

/** Manifests are stored under this prefix, so no copied file may use it. */
export const RESERVED_PREFIX = '.sequelize-cloner/';
const LONGEST_KEY_BYTES = 1024;
const COPY_FOLDER = /^copy-[0-9a-f]{16}$/;

export function nameOf(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** The `copy-<random>` folder that makes a generated key unique, if the key has one. */
export function randomFolderOf(key: string): string | undefined {
  return key.split('/').findLast((folder) => COPY_FOLDER.test(folder));
}

export function isUsableKey(key: unknown): key is string {
  return (
    typeof key === 'string' &&
    key !== '' &&
    !key.startsWith(RESERVED_PREFIX) &&
    Buffer.byteLength(key) <= LONGEST_KEY_BYTES
  );
}

/**
 * New keys for a file, best first: `folder/copy-<random>/name`, and without the folder for a narrow column.
 * The random folder of an earlier copy is replaced, so keys don't grow.
 */
export function freshKeys(key: string): [beside: string, atRoot: string] {
  const folders = key.split('/').slice(0, -1);
  if (COPY_FOLDER.test(folders.at(-1) ?? '')) folders.pop();
  const short = `copy-${randomBytes(8).toString('hex')}/${nameOf(key)}`;
  const long = [...folders, short].join('/');
  return [isUsableKey(long) ? long : short, short];
}
