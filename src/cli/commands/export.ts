import { keyOf } from '../../db/sequelize/keys';
import type { Cloner } from '../../index';
import { countOf, formatBytes } from '../../support/text';
import { findModel, readMask, readOmit, recordFor } from '../arguments';
import { type ChoosingFlags, chosenRelations, countLines, noteWarnings, withCopyingHost } from '../copying';
import { EXIT, usageError } from '../exit';
import { leftBehindJson, lookAhead, noteLeftBehind } from '../left-behind';
import { watched } from '../running';
import { print, printJson, printNote } from '../terminal';

export interface ExportFlags extends ChoosingFlags {
  out: string;
  mask?: string[];
  maskNull?: string[];
}

async function run(cloner: Cloner, name: string, id: string, flags: ExportFlags): Promise<number> {
  const model = findModel(cloner.sequelize, name);
  const record = recordFor(model, id);
  const omit = readOmit(cloner.sequelize, flags.omit);
  const mask = readMask(cloner.sequelize, flags.mask, flags.maskNull);
  const options = { relations: chosenRelations(cloner, model, flags), omit, profile: flags.profile };
  const { left } = await lookAhead(cloner, record, options, flags);
  const isPiped = flags.out === '-';
  const result = await watched(isPiped ? 'The archive is not whole.' : 'No file was written.', (watch) =>
    cloner.export(record, isPiped ? process.stdout : flags.out, { ...options, mask, ...watch }),
  );
  if (flags.json) {
    printJson({ model: name, sourceKey: keyOf(record), ...result, ...leftBehindJson(left) });
    return EXIT.ok;
  }
  const { counts, files, bytes, warnings } = result;
  // Both warnings say that the archive holds the value, and the one about a secret says it more urgently.
  const isSecret = (model?: string, attribute?: string) =>
    warnings.some((each) => each.code === 'secret_exported' && each.model === model && each.attribute === attribute);
  noteWarnings(
    warnings.filter(
      ({ facts, model, attribute }) => facts?.reason !== 'stored_value_exported' || !isSecret(model, attribute),
    ),
  );
  noteLeftBehind(left);
  const withFiles = files > 0 ? `, with ${countOf(files, 'file')} (${formatBytes(bytes)})` : '';
  const lines = [`Exported ${name} ${id}${isPiped ? '' : ` to ${flags.out}`}${withFiles}.`, ...countLines(counts)];
  (isPiped ? printNote : print)(lines.join('\n'));
  return EXIT.ok;
}

export async function exportRecord(name: string, id: string, flags: ExportFlags): Promise<void> {
  if (flags.out === '-' && flags.json) throw usageError('--json and --out - both need standard output. Give a file.');
  if (flags.out === '-' && process.stdout.isTTY) {
    throw usageError('An archive is no text for a terminal. Pipe it into a command, or give --out a file.');
  }
  await withCopyingHost(flags, { log: false }, ({ cloner }) => run(cloner, name, id, flags));
}
