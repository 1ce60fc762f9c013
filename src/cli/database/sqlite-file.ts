import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { addressError, type FileAddress } from './address';

/** The files that an address may mean. For a `sqlite:` address, the first is the one that Sequelize would open. */
function meaningsOf({ scheme, path }: FileAddress): string[] {
  const bare = path.replace(/^\/\//, '');
  // Prisma resolves a path against the folder of its schema, and other tools against the current one.
  const meanings = scheme === 'file' ? [resolve('prisma', bare), bare] : [bare];
  // Three slashes start an absolute path in Sequelize and Rails, but a relative one in Django and SQLAlchemy.
  if (scheme !== 'file' && /^\/\/\/[^/]/.test(path)) meanings.push(path.slice(3));
  return [...new Set(meanings.flatMap((meaning) => [resolve(meaning), resolve(unescape(meaning))]))];
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The one existing file that the address means. With `mayCreate`, a `sqlite:` address needn't name an existing one. */
export function findSqliteFile(address: FileAddress, mayCreate: boolean): string {
  const meanings = meaningsOf(address);
  const found = meanings.filter(isFile);
  if (mayCreate && address.scheme === 'sqlite') {
    return /^\/*:memory:?$/.test(address.path) ? ':memory:' : (found[0] ?? meanings[0]);
  }
  if (found.length === 1) return found[0];
  throw addressError(
    found.length === 0
      ? `names a SQLite file that doesn't exist. Looked for ${meanings.join(' and ')}.`
      : `could mean ${found.join(' or ')}. Give the whole path, as in sqlite:${found[0]}.`,
  );
}
