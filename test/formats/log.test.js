// log-2.json is what the last release without the key index and without stored scopes logged. It is never regenerated.
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { log, rows } = require('./log-2.json');
const { defineDocs, idOf, optionsFor } = require('./logged-docs');

const [{ id: runId }] = log.sequelize_cloner_runs;
const copyId = rows.Doc.find(({ id }) => id !== idOf(3)).id;

eachDialect((db) => {
  test.each([
    ['before', false],
    ['after', true],
  ])('a stored run with UUID keys has its lineage and its repeats %s the next migration', async (_, migrates) => {
    const models = defineDocs(db.sequelize, cloneable);
    await db.sequelize.sync();
    const queryInterface = db.sequelize.getQueryInterface();
    for (const name of ['001-audit-log', '002-undo']) await require(`../../migrations/${name}`).up({ queryInterface });
    for (const [name, values] of Object.entries(rows)) await models[name].bulkCreate(values);
    for (const [table, values] of Object.entries(log)) await queryInterface.bulkInsert(table, values);
    const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
    if (migrates) await cloner.migrate();

    const [doc, copy] = [await models.Doc.findByPk(idOf(3)), await models.Doc.findByPk(copyId)];
    expect(await cloner.copiedFrom(copy)).toEqual({ model: 'Doc', key: doc.id, runId });
    const [note] = await cloner.copiesOf(await models.Note.findByPk(idOf(5)));
    expect(await models.Note.findByPk(note.key)).toMatchObject({ docId: copyId });

    const repeat = await cloner.duplicate(doc, optionsFor(1));
    expect([repeat.replayed, repeat.clone.id, repeat.copyOf('Note', idOf(5))]).toEqual([true, copyId, note.key]);
    await expect(cloner.duplicate(doc, optionsFor(2))).rejects.toMatchObject({ code: 'not_found' });
    expect(await cloner.prune({ olderThanMs: 0 })).toEqual({ runs: 1, kept: 0 });
  });
});
