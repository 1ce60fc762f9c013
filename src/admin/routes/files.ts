import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import contentDisposition from 'content-disposition';
import type { Model } from 'sequelize';
import type { FileInfo } from '../../index';
import { isCloneError } from '../../support/errors';
import { contentTypeOf, filesOf } from '../attachments/stored';
import { HttpError, ignoreHangUp } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { digest } from '../http/signing';
import type { ResourceField } from '../models/fields';

/** Types that a browser shows without running anything. */
const INLINE = /^(image\/(png|jpeg|gif|webp|avif)|text\/plain)\s*(;|$)/i;
/** Types that a browser could run as a document, script or stylesheet. SVG is exempt, for thumbnails. */
const ACTIVE = /html|script|css|xsl|wasm|^multipart|^(?!image\/svg\+xml).*[/+]xml\s*(;|$)/i;

interface Download {
  name: string;
  info: FileInfo;
  version: string;
  open(): Promise<Readable>;
}

async function findDownload(
  field: ResourceField | undefined,
  record: Model,
  index: string,
): Promise<Download | undefined> {
  if (field?.kind === 'binary') {
    const bytes: unknown = record.getDataValue(field.name);
    if (!Buffer.isBuffer(bytes) || index !== '0') return undefined;
    return { name: field.name, info: { size: bytes.length }, version: '', open: async () => Readable.from([bytes]) };
  }
  const storage = field?.file?.storage;
  const file = field?.file && filesOf(field.file, record).find((candidate) => String(candidate.index) === index);
  if (!storage || !file?.key) return undefined;
  const { key, name } = file;
  const info = await storage.stat(key).catch((error) => {
    // An outage has a `cause`. An error without one means that the storage rejects this key.
    if (isCloneError(error) && error.cause === undefined) return null;
    throw error;
  });
  if (!info) throw HttpError.notFound('The record names this file, but it is missing from the storage.');
  return { name, info, version: digest(key, info.size, info.modifiedAt), open: () => storage.read(key) };
}

/** The storage key comes from the record, never the URL. The response is sandboxed, so it can't run scripts. */
export async function sendFile(ctx: RequestContext): Promise<void> {
  const { site, req, res } = ctx;
  // The preview shows the files of children that have no pages of their own.
  if (!site.reaches(ctx.param('model')!)) throw HttpError.notFound('The admin has no such model.');
  const resource = site.resource(ctx.param('model')!);
  await ctx.access.require('read', resource);
  if (!resource.addressable) throw HttpError.noPage();
  const record = await ctx.access.open(resource, ctx.param('id')!);
  const download = await findDownload(resource.field(ctx.param('attribute')!), record, ctx.param('index') ?? '0');
  if (!download) throw HttpError.notFound('This record has no such file.');

  const { name, info, version } = download;
  const unchanged = version !== '' && req.headers['if-none-match'] === `"${version}"`;
  const body = unchanged || req.method === 'HEAD' ? undefined : await download.open();
  const type = contentTypeOf(name, info.contentType);
  res.setHeader('Content-Security-Policy', "sandbox; default-src 'none'");
  res.setHeader('Cache-Control', 'private, no-cache');
  if (version) res.setHeader('ETag', `"${version}"`);
  if (unchanged) return void res.status(304).end();
  res.setHeader('Content-Type', ACTIVE.test(type) ? 'application/octet-stream' : type);
  const fallback = name.replace(/[^ -~]/g, '_');
  res.setHeader(
    'Content-Disposition',
    contentDisposition(name, { type: INLINE.test(type) ? 'inline' : 'attachment', fallback }),
  );
  res.setHeader('Content-Length', info.size);
  if (/^(gzip|br|deflate)$/.test(info.contentEncoding ?? '')) res.setHeader('Content-Encoding', info.contentEncoding!);
  if (!body) return void res.end();
  await pipeline(body, res).catch(ignoreHangUp);
}
