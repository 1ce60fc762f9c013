import { rm } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import express, { type Request, type RequestHandler, type Response } from 'express';
import multer from 'multer';
import { formatBytes, formatNumber } from '../../support/text';
import { HttpError } from './errors';
import { digest } from './signing';

const MAX_TEXT_BYTES = 10 * 1024 * 1024;
const MAX_JSON_BYTES = 1024 * 1024;
/** An input is up to three fields, and PostgreSQL's widest table has 1,600 columns. */
const MAX_FIELDS = 10_000;
/** A file input that was left empty counts too. */
const MAX_FILES = 200;

/** A file that waits in the temporary folder until its form has been accepted. */
export interface Upload {
  name: string;
  path: string;
  size: number;
}

/** A form as it was sent. Field names hold no brackets, so every host's parser leaves them flat. */
export class FormBody {
  constructor(
    private readonly fields = new URLSearchParams(),
    private readonly uploads: Express.Multer.File[] = [],
  ) {}

  /** The last value, since a checkbox follows the hidden field that stands for "off". */
  get(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  all(name: string): string[] {
    return this.fields.getAll(name);
  }

  files(name: string): Upload[] {
    return this.uploads
      .filter((file) => file.fieldname === name)
      .map(({ originalname, path, size }) => ({ name: originalname, path, size }));
  }

  /** The names of the fields that brought a file. */
  get fileFields(): string[] {
    return this.uploads.map((file) => file.fieldname);
  }

  /** The form asks to be shown again, not to be acted on. */
  get refreshing(): boolean {
    return this.get('refresh') !== undefined;
  }

  /** Equal for two sendings of one form with the same content, apart from fields whose names start with `ignoredPrefix`. */
  digest(ignoredPrefix?: string): string {
    const isIgnored = (name: string) => name === '_csrf' || (ignoredPrefix && name.startsWith(ignoredPrefix));
    const fields = [...this.fields].filter(([name]) => !isIgnored(name));
    return digest(
      fields,
      this.uploads.map(({ fieldname, originalname, size }) => [fieldname, originalname, size]),
    );
  }

  async discard(): Promise<void> {
    await Promise.all(this.uploads.map((file) => rm(file.path, { force: true })));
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

/** With a limit of 0 it passes over files. */
async function readMultipart(req: Request, res: Response, fileSize: number): Promise<void> {
  const limits = {
    fileSize,
    files: MAX_FILES,
    fieldSize: MAX_TEXT_BYTES,
    fields: MAX_FIELDS,
    parts: MAX_FIELDS + MAX_FILES,
    fieldNameSize: 1000,
    fieldNestingDepth: 0,
  };
  // Text fields are held in memory, so they need a limit together as well as one by one.
  let textLength = 0;
  const streamHandler = (_req: Request, parser: Writable) => {
    parser.on('field', (_name: string, text: string) => {
      textLength += text.length;
      if (textLength > 2 * MAX_TEXT_BYTES) parser.emit('error', new multer.MulterError('LIMIT_FIELD_VALUE'));
    });
    req.pipe(parser);
  };
  const fileFilter: multer.Options['fileFilter'] = (_req, _file, decide) => decide(null, fileSize > 0);
  const options = { storage: multer.diskStorage({}), defParamCharset: 'utf8', limits, fileFilter, streamHandler };
  try {
    await run(multer(options).any(), req, res);
  } catch (error) {
    const { code = '', syscall } = error as NodeJS.ErrnoException;
    if (syscall === 'open' || syscall === 'write') throw error;
    if (code === 'LIMIT_FILE_SIZE') {
      throw tooLarge(`A file is larger than ${formatBytes(fileSize)}. Go back and choose a smaller one.`);
    }
    if (/^LIMIT_\w+_COUNT$/.test(code)) throw tooManyFields();
    if (code === 'LIMIT_FIELD_VALUE') throw tooLarge('The form holds too much text.');
    throw HttpError.badRequest('The form could not be read. Go back and send it again.');
  }
}

function toFields(body: unknown): URLSearchParams {
  if (typeof body === 'string' || Buffer.isBuffer(body)) {
    const text = body.toString();
    // Counted first: it is parsing a million fields that takes seconds.
    if (text.split('&', MAX_FIELDS + 1).length > MAX_FIELDS) throw tooManyFields();
    return new URLSearchParams(text);
  }
  const fields = new URLSearchParams();
  for (const [name, value] of Object.entries(body ?? {})) {
    // A parser gives repeated fields as a list, or past some length as an object.
    for (const item of typeof value === 'object' && value ? Object.values(value) : [value]) {
      if (typeof item !== 'string') throw HttpError.badRequest('The form could not be read.');
      fields.append(name, item);
      if (fields.size > MAX_FIELDS) throw tooManyFields();
    }
  }
  return fields;
}

/** The caller must `discard` the form. With a limit of 0 it takes no files. */
export async function readForm(req: Request, res: Response, maxUploadBytes: number): Promise<FormBody> {
  const type = mediaType(req);
  if (type === 'multipart/form-data' && maxUploadBytes > 0) {
    if (req.readableEnded) throw new Error('The host read a multipart form. Mount the admin before its upload parser.');
    await readMultipart(req, res, maxUploadBytes);
    return new FormBody(toFields(req.body), req.files as Express.Multer.File[]);
  }
  if (type !== 'application/x-www-form-urlencoded') return new FormBody();
  await readRaw(req, res, MAX_TEXT_BYTES);
  return new FormBody(toFields(req.body));
}

/** The fields of a form that can't be acted on, whether or not it has been read. No file is stored. */
export async function readFormText(req: Request, res: Response): Promise<URLSearchParams> {
  if (mediaType(req) !== 'multipart/form-data') await readRaw(req, res, MAX_TEXT_BYTES);
  else if (!req.readableEnded) await readMultipart(req, res, 0);
  return toFields(req.body);
}

/** No HTML form can send this type, and another site's script can't without a preflight: hence no CSRF token. */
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
