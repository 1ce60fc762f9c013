import { rm } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import express, { type Request, type RequestHandler, type Response } from 'express';
import multer from 'multer';
import { formatBytes, formatNumber } from '../../support/text';
import { HttpError } from './errors';
import { boundedMemory, temporaryFolder } from './file-engines';
import { digest } from './signing';
import { type ParsedFile, referredUpload, type Upload, uploadOf } from './uploads';

const MAX_TEXT_BYTES = 10 * 1024 * 1024;
const MAX_JSON_BYTES = 1024 * 1024;
/** Each input sends up to three fields, and a PostgreSQL table can have 1,600 columns. */
const MAX_FIELDS = 10_000;
/** A file input that was left empty counts too. */
const MAX_FILES = 200;

/** A submitted form. Field names contain no brackets, so the host's body parser never nests them. */
export class FormBody {
  /** The files that the form refers to, and then those that it brought. */
  uploads: Upload[];
  private readonly withdrawn: Upload[];

  constructor(
    private readonly fields = new URLSearchParams(),
    private readonly parsed: ParsedFile[] = [],
  ) {
    const [kept, withdrawn] = [new Set(this.all('kept')), new Set(this.all('withdraw'))];
    this.withdrawn = [...withdrawn].map(referredUpload);
    this.uploads = [...[...kept].filter((each) => !withdrawn.has(each)).map(referredUpload), ...parsed.map(uploadOf)];
  }

  /** Returns the last value, because a ticked checkbox is sent after the hidden field that means "off". */
  get(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  all(name: string): string[] {
    return this.fields.getAll(name);
  }

  get names(): string[] {
    return [...new Set(this.fields.keys())];
  }

  files(name: string): Upload[] {
    return this.uploads.filter((upload) => upload.field === name);
  }

  /** The names of the fields that have an uploaded file. */
  get fileFields(): string[] {
    return [...new Set(this.uploads.map((upload) => upload.field))];
  }

  /**
   * Removes and returns the files that are withdrawn, or replaced by a later one. In an input for a list, only a file
   * that is gone is replaced, by its namesake.
   */
  takeUnwanted(listInputs: string[]): Upload[] {
    const placeOf = ({ field, name }: Upload) => JSON.stringify([field, listInputs.includes(field) && name]);
    const latest = new Map(this.uploads.map((upload) => [placeOf(upload), upload]));
    const isWanted = (upload: Upload) =>
      latest.get(placeOf(upload)) === upload || (upload.open !== undefined && listInputs.includes(upload.field));
    const unwanted = [...this.withdrawn.splice(0), ...this.uploads.filter((upload) => !isWanted(upload))];
    this.uploads = this.uploads.filter(isWanted);
    return unwanted;
  }

  get hasTooLargeFile(): boolean {
    return this.uploads.some(({ isTooLarge }) => isTooLarge);
  }

  /** True if the form asks only to be rendered again, and not to be saved or confirmed. */
  get refreshing(): boolean {
    return this.get('refresh') !== undefined;
  }

  /** A hash of the form's content, without the CSRF token and fields whose names start with `ignoredPrefix`. */
  digest(ignoredPrefix?: string): string {
    const isIgnored = (name: string) => name === '_csrf' || (ignoredPrefix && name.startsWith(ignoredPrefix));
    const fields = [...this.fields].filter(([name]) => !isIgnored(name));
    return digest(
      fields,
      this.parsed.map(({ fieldname, originalname, size }) => [fieldname, originalname, size]),
    );
  }

  async discard(): Promise<void> {
    await Promise.all(this.parsed.map(async ({ path }) => path && rm(path, { force: true })));
  }
}

export function fieldName(prefix: string, name: string): string {
  return `${prefix}.${encodeURIComponent(name)}`;
}

function run(parser: RequestHandler, req: Request, res: Response): Promise<void> {
  return new Promise((resolve, reject) => void parser(req, res, (error) => (error ? reject(error) : resolve())));
}

function mediaType(req: Request): string {
  return (req.headers['content-type'] ?? '').split(';')[0].trim().toLowerCase();
}

function tooLarge(message: string): HttpError {
  return new HttpError(413, 'too_large', message);
}

function tooManyFields(): HttpError {
  return tooLarge(`A form can have at most ${formatNumber(MAX_FIELDS)} fields and ${MAX_FILES} files.`);
}

/** Leaves `req.body` alone if the host has read the request already. */
async function readRaw(req: Request, res: Response, limit: number): Promise<void> {
  try {
    await run(express.raw({ type: () => true, limit }), req, res);
  } catch (error) {
    if ((error as { status?: number }).status === 413) throw tooLarge(`The request is over ${formatBytes(limit)}.`);
    throw HttpError.badRequest('The body of the request could not be read.');
  }
}

async function readMultipart(
  req: Request,
  res: Response,
  fileSize: number,
  storage = temporaryFolder(),
): Promise<void> {
  const limits = {
    fileSize,
    files: MAX_FILES,
    fieldSize: MAX_TEXT_BYTES,
    fields: MAX_FIELDS,
    parts: MAX_FIELDS + MAX_FILES,
    fieldNameSize: 1000,
    fieldNestingDepth: 0,
  };
  // Text fields are held in memory, so their total size needs a limit too.
  let textLength = 0;
  const streamHandler = (_req: Request, parser: Writable) => {
    parser.on('field', (_name: string, text: string) => {
      textLength += text.length;
      if (textLength > 2 * MAX_TEXT_BYTES) parser.emit('error', new multer.MulterError('LIMIT_FIELD_VALUE'));
    });
    req.pipe(parser);
  };
  const options = { storage, defParamCharset: 'utf8', limits, streamHandler };
  try {
    await run(multer(options).any(), req, res);
  } catch (error) {
    const { code = '', syscall } = error as NodeJS.ErrnoException;
    if (syscall === 'open' || syscall === 'write') throw error;
    if (/^LIMIT_\w+_COUNT$/.test(code)) throw tooManyFields();
    if (code === 'LIMIT_FIELD_VALUE') throw tooLarge('The form holds too much text.');
    throw HttpError.badRequest('The form could not be read. Go back and send it again.');
  }
}

function toFields(body: unknown): URLSearchParams {
  if (typeof body === 'string' || Buffer.isBuffer(body)) {
    const text = body.toString();
    // Count the fields first, because parsing a million of them takes seconds.
    if (text.split('&', MAX_FIELDS + 1).length > MAX_FIELDS) throw tooManyFields();
    return new URLSearchParams(text);
  }
  const fields = new URLSearchParams();
  for (const [name, value] of Object.entries(body ?? {})) {
    // A body parser returns a repeated field as an array, or as an object if there are many values.
    for (const item of typeof value === 'object' && value ? Object.values(value) : [value]) {
      if (typeof item !== 'string') throw HttpError.badRequest('The form could not be read.');
      fields.append(name, item);
      if (fields.size > MAX_FIELDS) throw tooManyFields();
    }
  }
  return fields;
}

/** The caller must `discard` the form. If `maxUploadBytes` is 0, multipart forms are not read. */
export async function readForm(req: Request, res: Response, maxUploadBytes: number): Promise<FormBody> {
  const type = mediaType(req);
  if (type === 'multipart/form-data' && maxUploadBytes > 0) {
    if (req.readableEnded) throw new Error('The host read a multipart form. Mount the admin before its upload parser.');
    await readMultipart(req, res, maxUploadBytes);
    const files = req.files as ParsedFile[];
    try {
      const form = new FormBody(toFields(req.body), files);
      // A form with a token comes back with everything else that it held, and says there which file was too large.
      if (!form.hasTooLargeFile || form.get('token')) return form;
      throw tooLarge(`A file is larger than ${formatBytes(maxUploadBytes)}. Go back and choose a smaller one.`);
    } catch (error) {
      await new FormBody(undefined, files).discard();
      throw error;
    }
  }
  if (type !== 'application/x-www-form-urlencoded') return new FormBody();
  await readRaw(req, res, MAX_TEXT_BYTES);
  return new FormBody(toFields(req.body));
}

/** Reads a rejected form, whether or not its body was already parsed. No file is written anywhere. */
export async function readRejectedForm(req: Request, res: Response, fileBytes: number) {
  if (mediaType(req) !== 'multipart/form-data') await readRaw(req, res, MAX_TEXT_BYTES);
  else if (!req.readableEnded) await readMultipart(req, res, Infinity, boundedMemory(fileBytes));
  const parsed: ParsedFile[] = Array.isArray(req.files) ? req.files : [];
  // The temporary files of a form that was parsed earlier have been deleted by now.
  const files = parsed.map(({ fieldname, originalname, size, buffer }) => ({ fieldname, originalname, size, buffer }));
  return { fields: toFields(req.body), files };
}

/** Needs no CSRF token: HTML forms can't send JSON, and cross-site scripts need a CORS preflight to do so. */
export async function readJson(req: Request, res: Response): Promise<unknown> {
  if (mediaType(req) !== 'application/json') throw HttpError.badRequest('Send the body as application/json.');
  await readRaw(req, res, MAX_JSON_BYTES);
  const body: unknown = req.body;
  if (typeof body !== 'string' && !Buffer.isBuffer(body)) return body ?? {};
  try {
    return body.length === 0 ? {} : JSON.parse(body.toString());
  } catch {
    throw HttpError.badRequest('The body is not valid JSON.');
  }
}
