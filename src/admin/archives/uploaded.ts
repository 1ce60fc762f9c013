import type { Readable } from 'node:stream';
import type { Model } from 'sequelize';
import { keyOf } from '../../db/sequelize/keys';
import type { CloneOptions, Cloner, ImportOptions, Key, Preview } from '../../index';
import { orRunHere } from '../../support/run-here';
import { isRelationInArchive, uploadIdOf, withheldAttributes } from '../access/archives';
import { keyAttributes } from '../access/keys';
import { type ArchiveRows, MAX_AT_ONCE, type SourceArchive, type Sources } from '../choices/sources';
import type { Path } from '../choices/switches';
import type { FormBody } from '../http/body';
import { HttpError } from '../http/errors';
import type { RequestContext } from '../http/request-context';
import { withQuery } from '../http/urls';
import type { ResourceField } from '../models/fields';
import type { Resource } from '../models/resource';
import { earlierImport } from './earlier';
import { outsideOf, readReferred, type Referred, withMissing } from './outside';

type OpenArchive = Parameters<Parameters<Cloner['withArchive']>[2]>[0];

/** Guards the temporary folder against ZIP bombs, which can unpack to a thousand times their size. */
const UNPACKED_PER_UPLOADED = 20;

const MAX_NAME_CHARACTERS = 120;

/** An upload's name as the log keeps it. It is untrusted input, and is only ever shown. */
export function loggedName(name: string): string | undefined {
  return [...name.replace(/\p{C}/gu, '').trim()].slice(0, MAX_NAME_CHARACTERS).join('') || undefined;
}

/** An upload that waits for its confirmation. */
export interface Waiting {
  resource: Resource;
  ticket: string;
}

/** Opens a file as an archive of this model's records, and throws if it is anything else. */
export function withArchiveOf<T>(
  { site }: RequestContext,
  resource: Resource,
  file: string | Readable,
  use: (archive: OpenArchive) => Promise<T>,
): Promise<T> {
  const expected = { rootModel: resource.name, mostBytes: site.maxArchiveBytes * UNPACKED_PER_UPLOADED };
  return site.cloner.withArchive(file, expected, async (archive) => {
    if (archive.roots.length <= MAX_AT_ONCE) return use(archive);
    const message = `The archive holds more than ${resource.count(MAX_AT_ONCE)}. Export fewer at a time.`;
    throw new HttpError(422, 'too_many_records', message);
  });
}

export async function readUpload(ctx: RequestContext, ticket: string): Promise<Readable> {
  const file = await ctx.site.cloner.uploads.read(uploadIdOf(ctx, ticket));
  if (!file)
    throw new HttpError(410, 'upload_gone', 'The archive that you uploaded is no longer here. Upload it again.');
  return file;
}

function rowsIn(archive: OpenArchive): ArchiveRows {
  return { rows: async ({ model }, keys) => (await archive.rows(model, keys)).filter((row) => row !== undefined) };
}

/** Opens an upload only to name its rows. */
export async function withUploadedRows<T>(
  ctx: RequestContext,
  { resource, ticket }: Waiting,
  use: (archive: ArchiveRows) => Promise<T>,
): Promise<T> {
  return withArchiveOf(ctx, resource, await readUpload(ctx, ticket), (archive) => use(rowsIn(archive)));
}

function dictionaryOf(referred: Referred[]): Map<string, Map<Key, Key>> | undefined {
  const dictionary = new Map<string, Map<Key, Key>>();
  for (const { resource, key, row } of referred) {
    if (row) dictionary.set(resource.name, (dictionary.get(resource.name) ?? new Map()).set(key, keyOf(row)));
  }
  return dictionary.size > 0 ? dictionary : undefined;
}

/** An uploaded archive, open for one request, with the matches that the editor picked in the form. */
class UploadedArchive implements SourceArchive {
  readonly href: string;
  private readonly fileName?: string;
  private referred: Referred[] = [];

  constructor(
    private readonly ctx: RequestContext,
    private readonly form: FormBody,
    private readonly waiting: Waiting,
    private readonly archive: OpenArchive,
    private readonly keys: ReadonlySet<string>,
  ) {
    this.fileName = loggedName(ctx.query.get('file') ?? '');
    this.href = withQuery(ctx.urls.model(waiting.resource, 'import', waiting.ticket), { file: this.fileName });
  }

  rows(resource: Resource, keys: Key[]): Promise<Model[]> {
    return rowsIn(this.archive).rows(resource, keys);
  }

  get sources(): Sources {
    return { resource: this.waiting.resource, records: this.archive.roots, archive: this };
  }

  /** Foreign keys get no input, since the form would submit the archive's key as a key of this database. */
  maySet({ name, reference }: ResourceField): boolean {
    return !reference && !this.keys.has(name);
  }

  mayBring(relation: Path): boolean {
    return isRelationInArchive(this.ctx.site, this.waiting.resource, relation, 'import');
  }

  /** Previews until no new pick appears: a preview shows which rows need a match, and a pick can change that. */
  async preview(options: CloneOptions): Promise<Preview> {
    const picked = new Map<string, Referred>();
    for (;;) {
      const preview = await this.archive.preview(this.importOptions(options, [...picked.values()]));
      this.referred = await readReferred(this.ctx, this.form, preview);
      const known = picked.size;
      for (const each of this.referred.filter(({ isPicked, row }) => isPicked && row))
        picked.set(JSON.stringify([each.resource.name, each.key]), each);
      if (picked.size === known) return { ...preview, blockers: withMissing(preview.blockers, this.referred) };
    }
  }

  outside(): Promise<object> {
    return outsideOf(this.ctx, this.form, this.sources, this, this.referred);
  }

  earlier(): Promise<object | undefined> {
    return earlierImport(this.ctx, this.waiting.resource, this.archive.roots[0], this.archive.checksum);
  }

  async import(options: CloneOptions) {
    const all = await this.trackedIfPossible(options);
    return this.useUp((file) => this.ctx.site.cloner.import(file, all));
  }

  async enqueue(options: CloneOptions) {
    const all = await this.trackedIfPossible(options);
    return this.useUp((file) => this.ctx.site.cloner.enqueueImport(file, orRunHere(all)));
  }

  /** The editor didn't ask for tracking, so it must never be why an import is refused. */
  private async trackedIfPossible(given: CloneOptions): Promise<ImportOptions> {
    const options = this.importOptions(given, this.referred);
    return this.ctx.site.options.refresh && (await this.archive.canTrack(options))
      ? { ...options, track: true }
      : options;
  }

  /** Drops `followAdvice`, because advice needs the source database. */
  private importOptions(
    { followAdvice: _followAdvice, ...options }: CloneOptions,
    referred: Referred[],
  ): ImportOptions {
    const { site } = this.ctx;
    const [withhold, hidden] = [withheldAttributes(site, 'import'), withheldAttributes(site, 'export')];
    return {
      ...options,
      withhold,
      hidden,
      fileName: this.fileName,
      rootModel: this.waiting.resource.name,
      dictionary: dictionaryOf(referred),
    };
  }

  /** Deletes the upload once `start` succeeds. After a failure the upload is kept for a retry. */
  private async useUp<T>(start: (file: Readable) => Promise<T>): Promise<T> {
    const { ctx, waiting } = this;
    const result = await start(await readUpload(ctx, waiting.ticket));
    await ctx.site.cloner.uploads.drop(uploadIdOf(ctx, waiting.ticket));
    return result;
  }
}

/** Calls `use` with the upload's records as the sources of a copy. */
export async function withUpload(
  ctx: RequestContext,
  form: FormBody,
  waiting: Waiting,
  use: (sources: Sources) => Promise<void>,
): Promise<void> {
  const { resource, ticket } = waiting;
  const keys = await keyAttributes(ctx, resource);
  await withArchiveOf(ctx, resource, await readUpload(ctx, ticket), (archive) =>
    use(new UploadedArchive(ctx, form, waiting, archive, keys).sources),
  );
}
