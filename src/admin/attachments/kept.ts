import type { Readable } from 'node:stream';
import { formatBytes } from '../../support/text';
import type { FormBody } from '../http/body';
import type { RequestContext } from '../http/request-context';
import { referenceTo, type Upload } from '../http/uploads';

export const UPLOAD_KEPT_MS = 24 * 60 * 60 * 1000;
const MAX_KEPT_FILES = 200;
/** One actor's kept files may add up to this many times `maxUploadBytes`. */
const MAX_KEPT_FULL_SIZE = 10;

/** The view model for `views/partials/kept-file.ejs`. */
export interface KeptCard {
  field: string;
  name: string;
  reference: string;
  /** Absent if the file has to be chosen again. */
  size?: string;
  problem?: string;
}

const storeOf = ({ site }: RequestContext) => site.cloner.uploads.formFiles;
const ownerOf = ({ actor }: RequestContext) => String(actor.id);

/** Says why the server doesn't have an upload's content. */
export function goneMessage({ site }: RequestContext, { name, isTooLarge }: Upload): string {
  return isTooLarge
    ? `“${name}” is larger than ${formatBytes(site.maxUploadBytes)}. Choose a smaller file, or withdraw it.`
    : `“${name}” is no longer on the server. Choose it again, or withdraw it.`;
}

/** Calls `use` with the upload's content, and closes it afterwards. */
export async function withContent<T>(upload: Upload, use: (body: Readable) => Promise<T>): Promise<T> {
  if (!upload.open) throw new Error('A form was accepted although one of its files is gone.');
  const body = await upload.open();
  try {
    return await use(body);
  } finally {
    body.on('error', () => {}).destroy();
  }
}

/** What can't be deleted now is left for a sweep. */
export async function dropKept(ctx: RequestContext, uploads: Upload[]): Promise<void> {
  const ids = uploads.flatMap(({ keptAs }) => keptAs ?? []);
  await ctx.orElse(undefined, () => storeOf(ctx).drop(ownerOf(ctx), ids));
}

/**
 * Finds the content of the files that the form refers to, and deletes those that it withdraws or replaces. Returns a
 * message for each file that is gone; the form must not succeed while there is one.
 */
export async function recallKept(ctx: RequestContext, form: FormBody, listInputs: string[] = []): Promise<string[]> {
  const [store, owner] = [storeOf(ctx), ownerOf(ctx)];
  const wanted = form.uploads.filter(({ keptAs, open }) => keptAs && !open);
  const kept = wanted.length > 0 ? await ctx.orElse([], () => store.list(owner)) : [];
  for (const upload of wanted) {
    const file = kept.find(({ id, storedAt }) => id === upload.keptAs && Date.now() - storedAt < UPLOAD_KEPT_MS);
    if (file) Object.assign(upload, { size: file.size, open: () => store.read(owner, file.id) });
  }
  await dropKept(ctx, form.takeUnwanted(listInputs));
  return form.uploads.filter(({ open }) => !open).map((upload) => goneMessage(ctx, upload));
}

/** Returns a function that accepts files for as long as they fit into one actor's allowance. */
function allowance({ site }: RequestContext): (file: { size: number }) => boolean {
  let [files, bytes] = [MAX_KEPT_FILES, MAX_KEPT_FULL_SIZE * site.maxUploadBytes];
  return ({ size }) => {
    if (files === 0 || size > bytes) return false;
    [files, bytes] = [files - 1, bytes - size];
    return true;
  };
}

async function keepNew(ctx: RequestContext, { uploads }: FormBody): Promise<void> {
  const [store, owner, fits] = [storeOf(ctx), ownerOf(ctx), allowance(ctx)];
  const fresh = uploads.filter((upload) => upload.open && fits(upload) && !upload.keptAs);
  if (fresh.length === 0 || !ctx.site.cloner.storage) return;
  for (const upload of fresh) upload.keptAs = await withContent(upload, (body) => store.keep(owner, body, upload.size));
  // Sweep here too, or an application that never sweeps would keep the files of abandoned forms forever.
  await store.sweep(UPLOAD_KEPT_MS);
  // The actor's oldest files make room. They are listed after the write, so that the bound holds across processes.
  const others = (await store.list(owner)).filter(({ id }) => !uploads.some(({ keptAs }) => keptAs === id));
  const evicted = others.filter((file) => !fits(file)).map(({ id }) => id);
  await store.drop(owner, evicted);
}

/** Keeps the files of a form that is about to be shown again, and describes them for its page. */
export async function keepFiles(ctx: RequestContext, form: FormBody): Promise<KeptCard[]> {
  await ctx.orElse(undefined, () => keepNew(ctx, form));
  return form.uploads.map((upload) => {
    const { field, name, size, keptAs, open } = upload;
    const card = { field, name, reference: referenceTo(upload) };
    if (open && keptAs) return { ...card, size: formatBytes(size) };
    if (upload.isTooLarge) return { ...card, problem: 'Too large. Choose a smaller file.' };
    return { ...card, problem: `${open ? 'Could not be kept' : 'No longer on the server'}. Choose it again.` };
  });
}
