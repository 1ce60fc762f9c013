import { open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import contentDisposition from 'content-disposition';
import type { ExportOptions } from '../../index';
import { relationTravels, requireExportable, withheldAttributes } from '../access/archives';
import type { Sources } from '../choices/sources';
import { rulesOf, switchesOf } from '../choices/switches';
import { randomToken } from '../http/signing';
import type { RequestContext } from '../http/request-context';

const LONGEST_NAME = 60;

/** Letters and digits alone, which every system takes and none reads as a path. */
function fileNameOf({ resource, records }: Sources): string {
  const name = records.length === 1 ? resource.nameOf(records[0]) : resource.count(records.length);
  const words = name.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? ['archive'];
  return `${[...words.join('-')].slice(0, LONGEST_NAME).join('')}.zip`;
}

/** The rows that the record's preview starts with, but for what is hidden. */
async function exportOptions({ site, access, left }: RequestContext, { resource }: Sources): Promise<ExportOptions> {
  const { paths, offers } = switchesOf(site.cloner, resource, undefined, () => false);
  const hidden = [...paths.values()].filter((path) => !relationTravels(site, resource, path, 'export'));
  return {
    ...rulesOf(resource, offers, hidden),
    withhold: withheldAttributes(site, 'export'),
    scope: await access.scopeOfRun(),
    signal: left,
  };
}

/** Keeps the chunks in a temporary file until `isFree` holds or they end. Then it awaits `start`, and gives them all. */
async function* heldBack(chunks: AsyncIterable<Buffer>, isFree: () => boolean, start: () => Promise<void>) {
  const rest = chunks[Symbol.asyncIterator]();
  const path = join(tmpdir(), `cloner-export-${randomToken()}`);
  const file = await open(path, 'wx+', 0o600);
  try {
    // Without a name, it doesn't outlast a crash.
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
 * Sends the archive as it is written. Only the rows wait until their transaction has ended: a slow download must not
 * keep that open, and until the first byte a refusal can still be a page.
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
  // A blocker leaves the stream untouched, and its reader would wait for ever.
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
    // The stream may have been closed before it heard why.
    const cause = archive.destroyed ? await written.then(() => error).catch((failure: unknown) => failure) : error;
    archive.destroy();
    if (!ctx.left.aborted || !isHangUp(cause)) throw cause;
  }
}

function isHangUp(error: unknown): boolean {
  return ['aborted', 'ERR_STREAM_PREMATURE_CLOSE'].includes((error as { code?: string }).code ?? '');
}
