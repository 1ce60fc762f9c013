const { cloneable } = require('sequelize-cloner');
const { define, failure, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');

eachDialect((db) => {
  test('an export does not replace the database that it reads', async () => {
    const Note = define(db.sequelize, 'Note');
    cloneable(Note, {});
    const cloner = await start(db.sequelize);
    expect(await failure(cloner.export(await Note.create(), db.config.storage))).toMatchObject({
      code: 'invalid_rules',
      message: expect.stringContaining('the database itself'),
    });
    expect(await stored(define(db.connect(), 'Note'), 'id')).toEqual([1]);
  });
}, 'any one database');
