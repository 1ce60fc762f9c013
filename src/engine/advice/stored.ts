import type { Storage } from '../../storage/contract';
import { throwIfAborted } from '../../support/errors';
import { variantKeys } from '../file-journal/variants';
import type { Context } from '../plan/context';
import { forManyListeners } from '../../support/signals';

/** Common names for thumbnails. We probe only these, because listing a store has no bounded cost. */
const USUAL_VARIANTS = [
  ...['thumb', 'thumbnail', 'small', 'medium', 'large'].map((size) => `{dir}/${size}_{name}`),
  '{dir}/{stem}_thumb.{ext}',
  '{dir}/{stem}-thumb.{ext}',
  '{dir}/thumbs/{name}',
];

/** A store's error, such as a rejected key, counts as "not stored". */
export async function isStored({ request }: Context, storage: Storage, key: string): Promise<boolean> {
  const { signal } = request.options;
  try {
    return Boolean(await storage.stat(key, { signal: forManyListeners(signal) }));
  } catch {
    throwIfAborted(signal);
    return false;
  }
}

/** The templates of the variants that exist for an image, except those that are already in `files`. */
export async function variantsBeside(
  context: Context,
  storage: Storage,
  key: string,
  files: ReadonlySet<string>,
): Promise<string[]> {
  if (!/\.(jpe?g|png|gif|webp|avif)$/i.test(key)) return [];
  const keys = variantKeys({ variants: USUAL_VARIANTS }, key);
  const exist = await Promise.all(keys.map((each) => !files.has(each) && isStored(context, storage, each)));
  return USUAL_VARIANTS.filter((_, at) => exist[at]);
}
