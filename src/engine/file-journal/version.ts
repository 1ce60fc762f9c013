import type { FileInfo } from '../../storage/contract';

/** An object's size, time and ETag, which change when it is rewritten. A stored format. */
export interface FileVersion {
  size: number;
  /** In milliseconds since 1970. */
  modifiedAt?: number;
  etag?: string;
}

export function versionOf({ size, modifiedAt, etag }: FileInfo): FileVersion {
  return { size, modifiedAt: modifiedAt && +modifiedAt, etag };
}

export function hasVersion(info: FileInfo, version: FileVersion): boolean {
  const now = versionOf(info);
  return (['size', 'modifiedAt', 'etag'] as const).every((name) => (version[name] ?? now[name]) === now[name]);
}
