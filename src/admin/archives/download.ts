import { open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import contentDisposition from 'content-disposition';
import type { ExportOptions } from '../../index';
import { isRelationInArchive, requireExportable, withheldAttributes } from '../access/archives';
import type { Sources } from '../choices/sources';
import { rulesOf, switchesOf } from '../choices/switches';
import type { RequestContext } from '../http/request-context';
import { randomToken } from '../http/signing';
import { mask } from '../models/masks';
import type { Site } from '../site';

const LONGEST_NAME = 60;

/** Joins only letters and digits, so that the name is valid on every system and can't be read as a path. */
function fileNameOf({ resource, records }: Sources): string {
  const name = records.length === 1 ? resource.nameOf(records[0]) : resource.count(records.length);
  const words = name.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? ['archive'];
  return `${[...words.join('-')].slice(0, LONGEST_NAME).join('')}.zip`;
}

/** Lets an import ask for a missing record by its name. The actor must be allowed to read every such record. */
function rowNames(site: Site): ExportOptions['names'] {
  return {
    attributesOf: (model) => site.find(model)?.naming.map(({ name }) => name) ?? [],
    mayShow: (text) => mask(text) === text,
  };
}

/** Exports the relations that the duplicate preview starts with, except hidden ones. */
async function exportOptions({ site, access, left }: RequestContext, { resource }: Sources): Promise<ExportOptions> {
  const { paths, offers } = switchesOf(site.cloner, resource, undefined, () => false);
  const hidden = [...paths.values()].filter((path) => !isRelationInArchive(site, resource, path, 'export'));
  return {
    ...rulesOf(resource, offers, hidden),
    withhold: withheldAttributes(site, 'export'),
    names: rowNames(site),
    scope: await access.scopeOfRun(),
    signal: left,
  };
}

/** Buffers chunks in a temporary file until `isFree()` or their end, awaits `start`, then yields every chunk. */
async function* heldBack(chunks: AsyncIterable<Buffer>, isFree: () => boolean, start: () => Promise<void>) {
  const rest = chunks[Symbol.asyncIterator]();
  const path = join(tmpdir(), `cloner-export-${randomToken()}`);
  const file = await open(path, 'wx+', 0o600);
  try {
    // Unlinking the open file now means that a crash leaves nothing behind.
    await rm(path);
    for (let next = await rest.next(); !next.done; next = await rest.next()) {
      await file.appendFile(next.value);
      if (isFree()) break;
    }
    await start();
    yield* file.createReadStream({ start: 0, autoClose: false });
  } finally {
    await file.close();
  }
  yield* { [Symbol.asyncIterator]: () => rest };
}

/**
 * Streams the archive while it is written. The rows are buffered until their transaction ends, so that a slow download
 * doesn't keep the transaction open, and so that a refusal can still be sent as an error page.
 */
export async function sendArchive(ctx: RequestContext, sources: Sources): Promise<void> {
  const { site, res } = ctx;
  const archive = new PassThrough();
  let rows: Parameters<typeof requireExportable>[1] = [];
  let hasRows = false;
  const written = site.cloner.export(sources.records, archive, {
    ...(await exportOptions(ctx, sources)),
    approve: (all) => void (rows = all),
    onProgress: ({ phase }) => void (hasRows ||= phase === 'files'),
  });
  // A refused export never ends the stream, so destroy it, or its reader would wait forever.
  written.catch((error) => archive.on('error', () => {}).destroy(error));

  const body = heldBack(
    archive,
    () => hasRows,
    () => requireExportable(ctx, rows),
  );
  try {
    const first = await body.next();
    const name = fileNameOf(sources);
    res.setHeader('Content-Type', 'application/zip');
    res.setHeader('Content-Disposition', contentDisposition(name, { fallback: name.replace(/[^ -~]/g, '_') }));
    res.write(first.value);
    await pipeline(body, res);
  } catch (error) {
    // A destroyed stream may only report that it closed early. The export's own error has the cause.
    const cause = archive.destroyed ? await written.then(() => error).catch((failure: unknown) => failure) : error;
    archive.destroy();
    if (!ctx.left.aborted || !isHangUp(cause)) throw cause;
  }
}

function isHangUp(error: unknown): boolean {
  return ['aborted', 'ERR_STREAM_PREMATURE_CLOSE'].includes((error as { code?: string }).code ?? '');
}
