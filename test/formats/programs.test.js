// Each program-N.json was recorded with that release. It is never regenerated.
const { createProgram } = require('../../src/cli/program');
const { useProject } = require('../cli/project');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const run = require('./program-1');
const recorded = require('./program-1.json');
const second = require('./program-2');
const recordedSecond = require('./program-2.json');

const COPIED_TABLES = 3;
const folder = useFolders();

/** What the second program saw, with the two changes that have been made on purpose. */
const expected = JSON.parse(JSON.stringify(recordedSecond), (name, value) => {
  // An undo now sees edits by checksums, so it has no reason to warn of models without timestamps.
  if (name === 'warnings') return value.filter((code) => code !== 'edits_unknown');
  // The form now numbers a typed name from the second copy on. The API doesn't.
  if (name === 'cards') return value.map((card) => card.replace('3 | By the form', '$& 2'));
  return value;
});

eachDialect((db) => {
  test('a program for the first release sees what it saw there, with no more statements than undo needs', async () => {
    const { seen, statements } = await run(db.sequelize, folder());
    expect(seen).toEqual(recorded.seen);
    // That release didn't run on MySQL, which is held to MariaDB's numbers.
    const { plain, logged } = recorded.statements[db.server] ?? recorded.statements.mariadb;
    expect(statements.plain).toBeLessThanOrEqual(plain);
    // For undo, the log reads the checksums of each copied table.
    expect(statements.logged).toBeLessThanOrEqual(logged + COPIED_TABLES);
  });

  test('a program for the second release sees what it saw there', async () => {
    expect(await second.run(db.sequelize, folder())).toEqual(expected.seen);
  });
});

eachDialect((db) => {
  const project = useProject();

  test('commands for the second release do what they did there, and print at least the same fields', async () => {
    const { seen, fields } = await second.runCommands(db.sequelize, project.folder, project.run);
    expect(seen).toEqual(expected.commandLine.seen);
    for (const [name, released] of Object.entries(recordedSecond.commandLine.fields)) {
      expect(fields[name]).toEqual(expect.arrayContaining(released));
    }
  });
}, 'any one database');

test.each([
  ['first', recorded],
  ['second', recordedSecond],
])('the command line has every command and flag of the %s release', (_, { commands }) => {
  const flags = new Map(createProgram().commands.map((each) => [each.name(), each.options.map(({ flags }) => flags)]));
  for (const [name, released] of Object.entries(commands)) {
    expect(flags.get(name)).toEqual(expect.arrayContaining(released));
  }
});
