import { accessSync, constants, lstatSync, writeFileSync } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';
import type { Cloner } from '../../index';
import { groupedMessages } from '../../support/notices/grouping';
import { countOf } from '../../support/text';
import { findModel, recordFor } from '../arguments';
import { EXIT, reasonOf, usageError } from '../exit';
import { withHost } from '../host';
import { RULES_FILE } from '../rules-file';
import { print } from '../terminal';

export interface InitFlags {
  models?: string;
  out?: string;
}

const exists = (file: string) =>
  usageError(`${file} exists already, and init never overwrites a file. Run check, or give --out another name.`);

/** Refuses a wrong `--out` before the database is read, which may take a while. */
function checkOut(file: string): void {
  if (extname(file) !== '.cjs') throw usageError('--out takes a name that ends in .cjs, because the file is CommonJS.');
  try {
    accessSync(dirname(resolve(file)), constants.W_OK);
  } catch (error) {
    throw usageError(`Can't write ${file}: ${reasonOf(error)}`);
  }
  if (lstatSync(resolve(file), { throwIfNoEntry: false })) throw exists(file);
}

function writeNew(file: string, text: string): void {
  try {
    writeFileSync(file, text, { flag: 'wx' });
  } catch (error) {
    throw Object(error).code === 'EEXIST' ? exists(file) : usageError(`Can't write ${file}: ${reasonOf(error)}`);
  }
}

const shellWord = (word: string) => (/^[\w./:,@=+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function summary(
  { report, questions, taken }: Awaited<ReturnType<Cloner['firstRules']>>,
  [model, id]: [string, string | undefined],
  { models, out }: InitFlags,
): string[] {
  const file = out ?? RULES_FILE;
  const flags = [...(models ? ['--models', models] : []), ...(file === RULES_FILE ? [] : ['--rules', file])];
  const command = (...words: string[]) => ['sequelize-cloner', ...words, ...flags].map(shellWord).join(' ');
  const records = report.checked[model];
  const blocked = report.blockers.filter(({ settled }) => !settled);
  const chosen = taken > 0 ? `; for ${taken}, the safest choice is taken for now` : '';
  return [
    `Wrote ${file}, from ${records > 0 ? `the schema and ${countOf(records, 'record')} of ${model}` : 'the schema alone'}.`,
    ...groupedMessages(report.notChecked).map((text) => `Not checked: ${text}`),
    ...groupedMessages(report.warnings.filter(({ facts }) => facts?.reason === 'id_in_file_key')).map(
      (text) => `Warning: ${text}`,
    ),
    ...groupedMessages(blocked).map((text) => `Still blocked: ${text}`),
    '',
    'Next:',
    `  1. Read the file${questions > 0 ? `, and answer its ${countOf(questions, 'question')} ("To decide")${chosen}` : ''}.`,
    `  2. ${command('check', model)}`,
    `  3. ${command('duplicate', model, id ?? 'ID', '--dry-run')}`,
    ...(models ? [`To use the rules in your app, pass the file's exports to declareRules(sequelize, rules).`] : []),
  ];
}

export function init(name: string, id: string | undefined, flags: InitFlags): Promise<void> {
  const file = flags.out ?? RULES_FILE;
  checkOut(file);
  // The new file must be complete by itself, so no other rules file is read.
  return withHost({ models: flags.models, rules: false }, { log: false }, async ({ cloner, sequelize }) => {
    const model = findModel(sequelize, name);
    const first = await cloner.firstRules(model, id === undefined ? undefined : recordFor(model, id));
    writeNew(file, first.text);
    print(summary(first, [name, id], flags).join('\n'));
    return first.report.blockers.every(({ settled }) => settled) ? EXIT.ok : EXIT.refused;
  });
}
