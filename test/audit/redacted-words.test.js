const fs = require('node:fs');
const { join } = require('node:path');
const { withoutValues, wordsFor } = require('../../src/support/notices');

const FOLDER = join(__dirname, '../../src/support/notices/words');
const kinds = fs
  .readdirSync(FOLDER)
  .flatMap((file) => Object.entries(require(join(FOLDER, file))))
  .flatMap(([name, notices]) => (name.endsWith('_NOTICES') ? Object.entries(notices) : []));
const FACTS = { model: 'Doc', key: 6, attribute: 'file', attributes: ['a', 'b'], conditions: [], values: ['x', 'y'] };
const stored = (reason) => wordsFor(withoutValues({ ...FACTS, reason, ...(reason === 'taken' && { wayOut: 'keep' }) }));

test('a message without its values has no gap where they stood', () => {
  const quoting = kinds.filter(([, { words }]) => /values|theFile|answer|compared|cannotHold/.test(words));
  expect(quoting.length).toBeGreaterThan(35);
  expect(quoting.map(([reason]) => stored(reason)).filter((message) => /…|“”| {2}| [,.:]/.test(message))).toEqual([]);
  expect(stored('missing_file_kept')).toBe('Doc 6: the file in file is missing, so the copy keeps that key.');
  expect(stored('renamed')).toBe("Doc 6: file must be unique, so the copy's gets another value.");
});
