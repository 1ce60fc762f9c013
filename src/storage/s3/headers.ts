import type { HeadObjectOutput } from '@aws-sdk/client-s3';
import type { FileInfo, FileProperties } from '../contract';

const NOT_ASCII = /[^\x20-\x7e]/gu;

export function infoOf(head: HeadObjectOutput): FileInfo {
  return {
    size: head.ContentLength ?? 0,
    modifiedAt: head.LastModified,
    etag: head.ETag,
    contentType: head.ContentType,
    contentDisposition: head.ContentDisposition && received(head.ContentDisposition),
    contentEncoding: head.ContentEncoding,
    contentLanguage: head.ContentLanguage,
    cacheControl: head.CacheControl,
    metadata: mapValues(head.Metadata, (value) => decodeWord(received(value))),
  };
}

/** Request parameters for the properties. A signed header can only hold ASCII. */
export function headersOf(properties: FileProperties) {
  return {
    ContentType: properties.contentType,
    ContentDisposition: properties.contentDisposition && asciiDisposition(properties.contentDisposition),
    ContentEncoding: properties.contentEncoding,
    ContentLanguage: properties.contentLanguage,
    CacheControl: properties.cacheControl,
    Metadata: mapValues(properties.metadata, encodeWord),
  };
}

/** Node reads a header's bytes as Latin-1, while other clients store UTF-8. */
function received(value: string): string {
  const text = Buffer.from(value, 'latin1').toString();
  return text.includes('\uFFFD') || /[^\0-\xff]/.test(value) ? value : text;
}

/** Encodes non-ASCII text as in RFC 2047, which is also how S3 returns such metadata. */
function encodeWord(value: string): string {
  return value.match(NOT_ASCII) ? `=?UTF-8?B?${Buffer.from(value).toString('base64')}?=` : value;
}

function decodeWord(value: string): string {
  const text = Buffer.from(/^=\?UTF-8\?B\?(.*)\?=$/.exec(value)?.[1] ?? '', 'base64').toString();
  return encodeWord(text) === value ? text : value;
}

/** Makes the header ASCII. The original file name moves to `filename*`, as in RFC 6266. */
function asciiDisposition(value: string): string {
  const plain = value.replace(NOT_ASCII, '_');
  const [, quoted, bare] = /filename=(?:"((?:[^"\\]|\\.)*)"|([^;]*))/i.exec(value) ?? [];
  const name = quoted?.replace(/\\(.)/g, '$1') ?? bare;
  if (plain === value || !name || /filename\*=/i.test(value)) return plain;
  const encoded = encodeURIComponent(name).replace(/['()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`);
  return `${plain}; filename*=UTF-8''${encoded}`;
}

function mapValues(record: Record<string, string> | undefined, change: (value: string) => string) {
  return record && Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value)]));
}
