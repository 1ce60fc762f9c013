import { lookup } from 'mime-types';
import type { Model } from 'sequelize';
import type { FileAttribute, FileInfo } from '../../index';
import { formatBytes } from '../../support/text';
import type { RequestContext } from '../http/request-context';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';

const FILES_SHOWN = 50;
/** A thumbnail is the image itself, scaled by the browser. */
const LARGEST_THUMBNAIL = 8 * 1024 * 1024;

export interface StoredFile {
  index: number;
  /** `null` for an address outside our storage. */
  key: string | null;
  name: string;
}

/** The view model for `views/partials/file.ejs`. */
export interface FileCard {
  name: string;
  details: string[];
  missing: boolean;
  image: boolean;
  href?: string;
}

export function baseName(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1) || key;
}

/** The entries of a file attribute, whether it holds one key, a list, or a list as JSON text. */
export function entriesOf(file: FileAttribute, value: unknown): unknown[] {
  if (value == null || value === '') return [];
  if (file.inside) return file.inside.itemsOf(value);
  if (Array.isArray(value)) return value;
  if (!file.list || typeof value !== 'string') return [value];
  try {
    return [JSON.parse(value)].flat();
  } catch {
    return [value];
  }
}

export function filesOf(file: FileAttribute, record: Model): StoredFile[] {
  return entriesOf(file, record.getDataValue(file.attribute)).flatMap((entry, index) => {
    if (typeof entry !== 'string' || entry === '') return [];
    const key = file.toKey(entry);
    return [{ index, key, name: baseName(key ?? entry) }];
  });
}

export interface HeldFile {
  file: FileAttribute;
  key: string;
}

export function filesHeldBy(resource: Resource, record: Model): HeldFile[] {
  return resource.files.flatMap((file) =>
    filesOf(file, record).flatMap(({ key }) => (key === null ? [] : { file, key })),
  );
}

/** The variants that belong to this file alone. `{stem}.webp` may serve both a JPEG and a PNG, so it is excluded. */
export function ownVariants(file: FileAttribute, key: string): string[] {
  const others = [`other/${key}`, `${key}x`].flatMap((other) => file.variantsOf(other));
  return file.variantsOf(key).filter((variant) => variant !== key && !others.includes(variant));
}

/** The value that makes a file attribute hold these entries. */
export function valueOfEntries({ file, type }: ResourceField, entries: unknown[]): unknown {
  if (!file!.list) return entries.at(-1) ?? null;
  return /^(JSONB?|ARRAY)$/.test(type) ? entries : JSON.stringify(entries);
}

export function contentTypeOf(name: string, stored: string | undefined): string {
  const known = stored && !/octet-stream/.test(stored) && /^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/.test(stored);
  return known ? stored : lookup(name) || 'application/octet-stream';
}

export function cardOf(name: string, info: Pick<FileInfo, 'size' | 'contentType'> | null, href?: string): FileCard {
  if (!info) return { name, details: [], missing: true, image: false };
  const drawable = /^image\/(png|jpeg|gif|webp|avif|svg\+xml)\b/.test(contentTypeOf(name, info.contentType));
  const image = href !== undefined && drawable && info.size <= LARGEST_THUMBNAIL;
  return { name, details: [formatBytes(info.size)], missing: false, image, href };
}

/** The files in one attribute of a record, or its BLOB. */
export async function cardsOf(ctx: RequestContext, resource: Resource, record: Model, field: ResourceField) {
  const href = (index: number) => ctx.urls.record(resource, record, 'files', field.name, index);
  if (!field.file) {
    const bytes: unknown = record.getDataValue(field.name);
    return Buffer.isBuffer(bytes) ? [{ ...cardOf(field.name, { size: bytes.length }, href(0)), index: 0 }] : [];
  }
  const { storage } = field.file;
  const describe = async ({ key, name, index }: StoredFile): Promise<FileCard> => {
    const plain = (detail: string) => ({ name, details: [detail], missing: false, image: false });
    if (key === null || !storage) return plain('Stored elsewhere');
    try {
      return cardOf(name, await storage.stat(key), href(index));
    } catch (error) {
      // The record's page must still render if the storage is down or refuses this key.
      ctx.report(error);
      return plain('Could not be read');
    }
  };
  const files = filesOf(field.file, record).slice(0, FILES_SHOWN);
  return Promise.all(files.map(async (file) => ({ ...(await describe(file)), index: file.index })));
}
