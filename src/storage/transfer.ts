import type { CopyOptions, FileProperties, Storage } from './contract';
import { codeOf, noSuchFile } from './errors';

/** Whether a store refused a call because it would overwrite an object. */
export function isAlreadyThere(error: unknown): boolean {
  return codeOf(error) === 'EEXIST' || codeOf((error as Error | null | undefined)?.cause) === 'EEXIST';
}

/** Copies one file by the cheapest way that the two stores offer. */
export async function transferFile(
  source: Storage,
  from: string,
  target: Storage,
  to: string,
  options: CopyOptions,
): Promise<void> {
  const { signal } = options;
  signal?.throwIfAborted();
  if (source === target && target.copy) return target.copy(from, to, options);
  if (await target.copyFrom?.(source, from, to, options)) return;

  const info = options.info ?? (await source.stat(from, { signal }));
  if (!info) throw noSuchFile(from);
  const body = await source.read(from, { signal });
  // The stream may fail before the target starts to read it. The target then finds it failed.
  body.on('error', () => {});
  try {
    await target.write(to, body, { ...propertiesOf(info), size: info.size, signal });
  } finally {
    body.destroy();
  }
}

function propertiesOf(info: FileProperties): FileProperties {
  const { contentType, contentDisposition, contentEncoding, contentLanguage, cacheControl, metadata } = info;
  return { contentType, contentDisposition, contentEncoding, contentLanguage, cacheControl, metadata };
}
