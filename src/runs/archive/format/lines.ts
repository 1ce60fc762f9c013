import { isAscii } from 'node:buffer';
import { throwIfAborted } from '../../../support/errors';
import { letOthersRun } from '../../../support/pace';
import { damaged, type Lines, MAX_LINE_BYTES } from './manifest';
import type { ZipReader } from './zip-reader';

const NEWLINE = 10;

/** Decoding as Latin-1 is several times faster than UTF-8, and gives the same result for ASCII. */
const splitLines = (block: Buffer) =>
  block.toString(isAscii(block) ? 'latin1' : 'utf8', 0, block.length - 1).split('\n');

/**
 * Passes an NDJSON entry to `take` in batches of whole lines. An error from `take` is thrown only once the checksum has
 * been verified, because "the archive was edited" is more useful than the symptom of the edit.
 */
export async function readLines(
  zip: ZipReader,
  content: Lines,
  signal: AbortSignal | undefined,
  take: (lines: string[], block: Buffer) => unknown,
): Promise<void> {
  const miscounted = () => damaged(content.entry, `it doesn't have the ${content.count} lines that it declares`);
  let open: Buffer[] = [];
  let [openBytes, count] = [0, 0];
  const objections: unknown[] = [];

  for await (const chunk of zip.read(content)) {
    throwIfAborted(signal);
    if (objections.length > 0) continue;
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    if (openBytes + (end > 0 ? chunk.indexOf(NEWLINE) : chunk.length) > MAX_LINE_BYTES) {
      throw damaged(content.entry, 'a line is longer than the format allows');
    }
    if (end > 0) {
      const block = Buffer.concat([...open, chunk.subarray(0, end)]);
      [open, openBytes] = [[], 0];
      const lines = splitLines(block);
      count += lines.length;
      try {
        if (count > content.count) throw miscounted();
        await take(lines, block);
      } catch (error) {
        objections.push(error);
      }
      await letOthersRun();
    }
    open.push(chunk.subarray(end));
    openBytes += chunk.length - end;
  }
  if (objections.length > 0) throw objections[0];
  if (count !== content.count || openBytes > 0) throw miscounted();
}
