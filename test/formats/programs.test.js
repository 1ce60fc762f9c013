// program-1.json was recorded with the first release. It is never regenerated.
const { createProgram } = require('../../src/cli/program');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const run = require('./program-1');
const recorded = require('./program-1.json');

const COPIED_TABLES = 3;
const folder = useFolders();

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
});

test('the command line has every command and flag of the first release', () => {
  const flags = new Map(createProgram().commands.map((each) => [each.name(), each.options.map(({ flags }) => flags)]));
  for (const [name, released] of Object.entries(recorded.commands)) {
    expect(flags.get(name)).toEqual(expect.arrayContaining(released));
  }
});
