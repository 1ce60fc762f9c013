import { withBody } from './body';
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
  const { info: known, ...call } = options;
  const { signal } = call;
  signal?.throwIfAborted();
  if (source === target && target.copy) return target.copy(from, to, options);
  if (await target.copyFrom?.(source, from, to, options)) return;

  const info = known ?? (await source.stat(from, { signal }));
  if (!info) throw noSuchFile(from);
  await withBody(await source.read(from, { signal }), (body) =>
    target.write(to, body, { ...propertiesOf(info), size: info.size, ...call }),
  );
}

export function propertiesOf(info: FileProperties): FileProperties {
  const { contentType, contentDisposition, contentEncoding, contentLanguage, cacheControl, metadata } = info;
  return { contentType, contentDisposition, contentEncoding, contentLanguage, cacheControl, metadata };
}
