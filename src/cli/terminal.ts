import type { Progress } from '../index';
import { countOf, formatBytes, formatNumber, shareDone, toJson } from '../support/text';

/** Messages contain untrusted stored values, so replace control characters to prevent terminal escape injection. */
const printable = (text: string) => text.replace(/(?![\n\t])\p{Cc}/gu, '\ufffd');

export const print = (text: string) => void process.stdout.write(`${printable(text)}\n`);
/** Prints to standard error, for everything except the command's result. */
export const printNote = (text: string) => void process.stderr.write(`${printable(text)}\n`);

export const printJson = (value: unknown) => void process.stdout.write(`${toJson(value, 2)}\n`);

const BAR_WIDTH = 24;
const REDRAW_MS = 80;

function progressLine({ phase, rows, bytes }: Progress): string {
  const share = shareDone({ rows, bytes }) ?? 0;
  const bar = '█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  const rowsDone = `${formatNumber(rows.done)} of ${countOf(rows.total, 'row')}`;
  const detail = phase === 'files' ? `${formatBytes(bytes.done)} of ${formatBytes(bytes.total)}` : rowsDone;
  return `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  ${phase}: ${detail}`;
}

/** Draws on a terminal, and writes nothing to a pipe or a file. */
export function progressBar(stream: NodeJS.WriteStream = process.stderr) {
  if (!stream.isTTY || process.env.TERM === 'dumb') return undefined;
  const redraw = (line: string) => void stream.write(`\r${line.slice(0, (stream.columns || 80) - 1)}\x1b[K`);
  let last = { phase: '', at: 0 };
  return {
    update(progress: Progress): void {
      if (progress.phase === last.phase && Date.now() - last.at < REDRAW_MS) return;
      last = { phase: progress.phase, at: Date.now() };
      redraw(progressLine(progress));
    },
    clear: () => redraw(''),
  };
}
