// program-1.json was recorded with the first release. It is never regenerated.
const { createProgram } = require('../../src/cli/program');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const run = require('./program-1');
const recorded = require('./program-1.json');

const folder = useFolders();

eachDialect((db) => {
  test('a program for the first release sees what it saw there, with no more statements', async () => {
    const { seen, statements } = await run(db.sequelize, folder());
    expect(seen).toEqual(recorded.seen);
    // That release didn't run on MySQL.
    for (const [kind, most] of Object.entries(recorded.statements[db.server] ?? {})) {
      expect([kind, Math.max(statements[kind], most)]).toEqual([kind, most]);
    }
  });
});

test('the command line has every command and flag of the first release', () => {
  const flags = new Map(createProgram().commands.map((each) => [each.name(), each.options.map(({ flags }) => flags)]));
  for (const [name, released] of Object.entries(recorded.commands)) {
    expect(flags.get(name)).toEqual(expect.arrayContaining(released));
  }
});
