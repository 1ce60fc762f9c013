import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { HttpError } from './errors';

/** A file that was chosen in a form: sent with this request, or kept since an earlier one. */
export interface Upload {
  /** The name of the form's input. */
  field: string;
  name: string;
  size: number;
  /** Its id among the actor's kept files. */
  keptAs?: string;
  /** Opens the content, any number of times. Absent if the server doesn't have the content. */
  open?: () => Promise<Readable>;
  /** Its place in the temporary folder, if this request brought it. */
  path?: string;
  isTooLarge?: boolean;
}

/** A file as the form's parser leaves it: on disk, in memory, or only named. */
export type ParsedFile = Pick<Express.Multer.File, 'fieldname' | 'originalname' | 'size'> &
  Partial<Pick<Express.Multer.File, 'path' | 'buffer'>> & { isTooLarge?: boolean };

export function uploadOf({ fieldname, originalname, size, path, buffer, isTooLarge }: ParsedFile): Upload {
  const upload = { field: fieldname, name: originalname, size };
  if (isTooLarge) return { ...upload, isTooLarge };
  if (buffer) return { ...upload, open: async () => Readable.from([buffer], { objectMode: false }) };
  return path ? { ...upload, path, open: async () => createReadStream(path) } : upload;
}

const referenceSchema = z.tuple([z.string(), z.string(), z.string()]);

/** The text by which a page names an upload in its next request. */
export function referenceTo({ field, name, keptAs = '' }: Upload): string {
  return JSON.stringify([field, name, keptAs]);
}

/** A reference is untrusted, so its upload has no content until it is found among the actor's kept files. */
export function referredUpload(reference: string): Upload {
  try {
    const [field, name, keptAs] = referenceSchema.parse(JSON.parse(reference));
    return { field, name, size: 0, keptAs: keptAs || undefined };
  } catch {
    throw HttpError.badRequest('The form could not be read. Open it again.');
  }
}
