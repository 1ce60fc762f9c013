import { posix } from 'node:path';
import { lookup } from 'mime-types';

export function contentTypeOf(key: string): string {
  return lookup(posix.extname(key)) || 'application/octet-stream';
}
