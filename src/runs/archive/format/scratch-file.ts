import { randomBytes } from 'node:crypto';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { failure, isCloneError, messageOf } from '../../../support/errors';

export function ioFailure(action: 'read' | 'write', cause: unknown, said = messageOf(cause)): unknown {
  return isCloneError(cause) ? cause : failure({ reason: 'archive_io_failed', action, said }, cause);
}

/** A temporary file that is unlinked at once, so that not even a crash leaves it behind. */
export async function openScratchFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `sequelize-cloner-${randomBytes(12).toString('hex')}`);
  const file = await open(path, 'ax+', 0o600);
  await rm(path);
  return file;
}

/** Fewer bytes than `length` only at the file's end. */
export async function readAt(file: FileHandle, offset: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await file.read(buffer, filled, length - filled, offset + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
