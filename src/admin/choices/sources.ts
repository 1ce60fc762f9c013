import type { Model } from 'sequelize';
import type { CloneOptions, CloneResult, Key, Preview, Run } from '../../index';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import type { ResourceField } from '../models/fields';
import { idOf } from '../models/keys';
import type { Resource } from '../models/resource';
import type { Path } from './switches';

/** An uploaded archive as the source of a copy. Its keys are another database's: never look them up in ours. */
export interface SourceArchive {
  /** The URL of the import's preview page. */
  href: string;
  rows(resource: Resource, keys: Key[]): Promise<Model[]>;
  maySet(field: ResourceField): boolean;
  mayBring(relation: Path): boolean;
  preview(options: CloneOptions): Promise<Preview>;
  /** The view model for `views/partials/outside.ejs`: the outside rows that the last preview references. */
  outside(): Promise<object>;
  /** The view model for `views/partials/imported-before.ejs`, if this archive has been imported. */
  earlier(): Promise<object | undefined>;
  /** `import` and `enqueue` use exactly the matches that the last preview found. */
  import(options: CloneOptions): Promise<CloneResult[]>;
  enqueue(options: CloneOptions): Promise<Run>;
}

/** All that it takes to name an archive's rows. */
export type ArchiveRows = Pick<SourceArchive, 'rows'>;

/** What a copy is made of: records of this database, or those of an archive. */
export interface Sources {
  resource: Resource;
  records: Model[];
  archive?: SourceArchive;
}

/** The most root records in one preview or archive. */
export const MAX_AT_ONCE = 100;

/** Loads the record named in the URL, or the records that were ticked in a list. */
export async function openTicked(
  ctx: RequestContext,
  ticked: string[],
  [verb, done]: [string, string],
): Promise<Sources> {
  const resource = await ctx.resource();
  const single = ctx.param('id');
  const ids = single === undefined ? [...new Set(ticked)] : [single];
  if (ids.length === 0) throw HttpError.badRequest(`Go back and tick the ${resource.nouns} that you want to ${verb}.`);
  if (ids.length > MAX_AT_ONCE) throw HttpError.badRequest(`At most ${MAX_AT_ONCE} records can be ${done} together.`);
  const records = new Map<string, Model>();
  for (const id of ids) {
    const record = await ctx.access.open(resource, id);
    records.set(idOf(resource, record), record);
  }
  return { resource, records: [...records.values()] };
}
