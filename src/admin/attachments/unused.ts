import type { Model, Transaction } from 'sequelize';
import type { RequestContext } from '../http/request-context';
import type { Resource } from '../models/resource';
import { lockRow } from '../models/rows';
import { filesHeldBy, type HeldFile, ownVariants } from './stored';

/** Locks a record before it drops files. This waits for copies that will share them, so `removeUnused` sees those. */
export async function awaitSharingCopies(
  ctx: RequestContext,
  resource: Resource,
  record: Model,
  transaction: Transaction,
) {
  if (ctx.site.options.removeUnusedFiles) await lockRow(resource, record, transaction);
}

/** Whether deleting the record may delete its files. A soft-deleted row keeps its files. */
export function mayDeleteFiles({ site }: RequestContext, resource: Resource, record: Model): boolean {
  if (!site.options.removeUnusedFiles || resource.model.options.paranoid) return false;
  return filesHeldBy(resource, record).some(({ file }) => file.storage);
}

/** Called after the commit, so a failure here is only reported. */
export async function removeUnused(ctx: RequestContext, candidates: HeldFile[]): Promise<void> {
  const { options, cloner } = ctx.site;
  const stored = candidates.filter(({ file }) => file.storage);
  if (!options.removeUnusedFiles || stored.length === 0) return;
  const keysOf = ({ file, key }: HeldFile) => [key, ...ownVariants(file, key)];
  try {
    const unused = await cloner.unusedFiles(stored.flatMap(keysOf));
    if (!unused) {
      throw new Error(
        'removeUnusedFiles kept the files, since it can’t see every row that may hold one: a table with files has row security, is missing, or is closed to this database user.',
      );
    }
    for (const held of stored.filter(({ key }) => unused.includes(key)))
      await held.file.storage!.delete(keysOf(held).filter((key) => unused.includes(key)));
  } catch (error) {
    ctx.report(error);
  }
}
