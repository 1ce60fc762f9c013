// undo-1.json is what the first release with undo stored. It is never regenerated: a new format gets a file of its own.
const { utimes } = require('node:fs/promises');
const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { DiskStorage } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { run } = require('../engine/support/schema');
const { define, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { keysOf, useFolders } = require('../support/stores');
const { refused, startLog } = require('../undo/support');
const { files, job, log, manifest, rows, undone } = require('./undo-1.json');

const { DATE, INTEGER, STRING } = DataTypes;
const [copy] = log.sequelize_cloner_runs;
const folder = useFolders();

/** The models have no rules: what an undo needs of those is in the log. */
function defineLists(sequelize) {
  const List = define(sequelize, 'List', { size: INTEGER });
  const stamps = { createdAt: DATE(3), updatedAt: DATE(3) };
  const Item = define(
    sequelize,
    'Item',
    { position: INTEGER, file: STRING, ...stamps },
    { timestamps: true, version: true },
  );
  const [Tag, Tagging] = [define(sequelize, 'Tag'), define(sequelize, 'Tagging', { weight: INTEGER })];
  List.hasMany(Item, { as: 'items', foreignKey: 'listId' });
  Item.belongsToMany(Tag, { as: 'tags', through: Tagging, foreignKey: 'itemId', otherKey: 'tagId' });
  return { List, Item, Tag, Tagging };
}

eachDialect((db) => {
  /** Item 2 is a copy of item 1 that went first in its list, and an undo of it is queued. */
  async function open() {
    const models = defineLists(db.sequelize);
    const [storage, queue] = [new DiskStorage({ root: folder() }), handQueue()];
    const cloner = await startLog(db.sequelize, { storage, queue });
    const queries = db.sequelize.getQueryInterface();
    for (const [name, values] of Object.entries(rows)) await models[name].bulkCreate(values);
    for (const [table, values] of Object.entries(log)) await queries.bulkInsert(table, values);
    for (const key of files) {
      await storage.write(key, 'text');
      await utimes(join(storage.root, key), new Date(), new Date(Number(copy.finished_at)));
    }
    return { ...models, cloner, storage, queue, queries };
  }

  test('a stored job undoes a stored run, with its file, its list and its counter', async () => {
    const { cloner, queue, storage, List, Item, Tagging } = await open();
    expect(await cloner.previewUndo(copy.id)).toMatchObject({
      counts: { Item: 1, Tagging: 1 },
      blockers: [],
      warnings: [],
    });
    await Item.increment('version', { where: { id: 2 }, silent: true });
    expect(await refused(cloner, copy.id)).toMatchObject([{ code: 'edited', key: 2 }]);

    await cloner.work();
    await queue.deliver(job);
    expect((await cloner.getRun(copy.id)).undoneBy).toEqual({ id: 7, name: 'Zoë' });
    expect([await stored(Item, ['id', 'position']), await stored(List, 'size')]).toEqual([[[1, 1]], [1]]);
    expect([await stored(Tagging, 'itemId'), await keysOf(storage)]).toEqual([[1], ['a.txt']]);
  });

  test('a stored run is not undone in part when its root was given another createdAt', async () => {
    const { cloner, Item } = await open();
    await Item.update({ createdAt: new Date(1e12) }, { where: { id: 2 }, silent: true });
    expect(await refused(cloner, copy.id)).toMatchObject([{ code: 'edited', model: 'Item', key: 2 }]);
  });

  test("a stored run's file stays when it is newer than the run", async () => {
    const { cloner, storage } = await open();
    const later = new Date(Number(copy.finished_at) + 60_000);
    for (const key of files) await utimes(join(storage.root, key), later, later);
    expect(await cloner.undo(copy.id)).toMatchObject({ counts: { Item: 1 }, files: [], warnings: [{ code: 'kept' }] });
    expect(await keysOf(storage)).toEqual(files);
  });

  if (db.server === 'mariadb' || db.server === 'mysql') {
    test('a stored run is undone after its timestamps, which had no fractions, were widened', async () => {
      const { cloner } = await open();
      for (const type of ['DATETIME', 'DATETIME(6)']) {
        await run(db, `ALTER TABLE Item MODIFY createdAt ${type}, MODIFY updatedAt ${type}`);
      }
      expect((await cloner.undo(copy.id)).counts).toEqual({ Item: 1, Tagging: 1 });
    });
  }

  test.each([
    ['was committed', undone, ['a.txt']],
    ['was not committed', { undo_token: null }, files],
  ])('a sweep follows the stored manifest of an undo that %s', async (_, marks, left) => {
    const { cloner, storage, queries, Item } = await open();
    await Item.update({ file: null }, { where: { id: 2 } });
    await queries.bulkUpdate('sequelize_cloner_runs', marks, { id: copy.id });
    const ours = { ...manifest, database: Database.of(db.sequelize).address };
    await storage.write(`.sequelize-cloner/${manifest.token}.json`, JSON.stringify(ours));
    await cloner.sweep({ olderThanMs: 0 });
    expect(await keysOf(storage)).toEqual(left);
  });
});
