#!/usr/bin/env node
import { Console } from 'node:console';
import { CommanderError } from 'commander';
import { EXIT, explain, hintOf } from './exit';
import { createProgram } from './program';
import { printJson, printNote } from './terminal';

function report(error: unknown): number {
  const json = process.argv.includes('--json');
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return EXIT.ok;
    if (json) printJson({ error: { code: 'usage', message: error.message.replace(/^error: /, '') } });
    return EXIT.usage;
  }
  const { code, message, stack, exitCode } = explain(error);
  if (json) printJson({ error: { code, message } });
  printNote(stack?.includes(message) ? stack : [`error: ${message}`, stack].filter(Boolean).join('\n'));
  const hint = hintOf(error);
  if (hint) printNote(hint);
  return exitCode;
}

async function main(): Promise<void> {
  // Whatever the host's modules and hooks print must not end up in the JSON on standard output.
  globalThis.console = new Console(process.stderr);
  const streams = [process.stdout, process.stderr];
  for (const stream of streams) {
    // `| head` closes the pipe early, which is no reason to leave a copy half done.
    stream.on('error', (error: NodeJS.ErrnoException) => error.code === 'EPIPE' || process.exit(EXIT.failed));
  }
  try {
    await createProgram().parseAsync();
  } catch (error) {
    process.exitCode = report(error);
  }
  // The host's module may hold timers and sockets that would keep the process alive for ever.
  await Promise.all(streams.map((stream) => new Promise((flushed) => stream.write('', flushed))));
  process.exit();
}

void main();
