// version-1.json is what the first release stored. It is never regenerated: a new format gets a file of its own.
const { mkdirSync, writeFileSync } = require('node:fs');
const { Op } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { up } = require('../../migrations/001-audit-log');
const { Database } = require('../../src/db/sessions/database');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { COUNTS, openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');
const { job, log, manifest } = require('./version-1.json');

const folder = useFolders();
const [succeeded, failed, queued] = log.sequelize_cloner_runs;

eachDialect((db) => {
  /** A shop with one copy, whose log was written by the first release and has been migrated since. */
  async function upgraded() {
    const shop = await openShop(db.sequelize, { root: folder(), audit: false });
    await shop.cloner.duplicate(shop.product, { set: { name: 'Stool' } });
    const queryInterface = db.sequelize.getQueryInterface();
    await up({ queryInterface });
    for (const [table, rows] of Object.entries(log)) await queryInterface.bulkInsert(table, rows);
    const queue = handQueue();
    const cloner = new Cloner({ sequelize: db.sequelize, storage: shop.storage, audit: true, queue });
    await cloner.migrate();
    return { ...shop, cloner, queue };
  }

  test('a log of the first release opens with its runs, key maps and idempotency keys', async () => {
    const { cloner, product, Photo } = await upgraded();
    expect(await cloner.history({ model: 'Product', sourceKey: 1 })).toMatchObject([
      { id: queued.id, status: 'queued' },
      { id: failed.id, status: 'failed', error: { code: 'hook_failed', message: 'not today' } },
      { id: succeeded.id, actor: { id: 7, name: 'Zoë' }, cloneKey: 2, counts: COUNTS, fileCount: 4 },
    ]);
    expect(await cloner.copiedFrom(await Photo.findByPk(5))).toEqual({ model: 'Photo', key: 2, runId: succeeded.id });
    const relations = { photos: { where: { id: { [Op.gt]: 0 } } } };
    const options = { actor: { id: 7 }, idempotencyKey: 'first', set: { name: 'Stool' }, relations };
    const repeat = await cloner.duplicate(product, options);
    expect([repeat.replayed, repeat.clone.id, repeat.copyOf(Photo, 3)]).toEqual([true, 2, 6]);
  });

  test('a job of the first release is run with all its options', async () => {
    const { cloner, queue, Product } = await upgraded();
    let seen;
    cloner.on('committed', Product, (clone, _source, { context }) => (seen = { name: clone.name, ...context }));
    await cloner.work();
    await queue.deliver(job);
    expect(await cloner.getRun(job.id)).toMatchObject({ status: 'succeeded', counts: { ...COUNTS, Photo: 2 } });
    expect({ ...seen, big: String(seen.big), map: [...seen.map] }).toEqual({
      name: 'stair',
      at: new Date(5),
      big: String(2n ** 70n),
      bytes: Buffer.from('é'),
      map: [[1, undefined]],
    });
  });

  test('a manifest of the first release is swept, and one of a later release is left alone', async () => {
    const { cloner, storage, wholeCopies } = await openShop(db.sequelize, { root: folder(), audit: false });
    const ours = { ...manifest, database: Database.of(db.sequelize).address };
    const write = (content) => storage.write(`.sequelize-cloner/${manifest.token}.json`, JSON.stringify(content));
    for (const { key } of manifest.columns.flatMap(({ files }) => files)) await storage.write(key, 'stray');
    await write(ours);
    expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 0, files: 4, skipped: 0 });
    expect(await wholeCopies()).toBe(0);
    await write({ ...ours, version: 1000 });
    expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 0, files: 0, skipped: 1 });
  });

  if (db.name !== 'sqlite') return;

  test('a run that the first release left beside a SQLite file is marked as failed when it is read', async () => {
    const { cloner } = await openShop(db.sequelize, { root: folder() });
    const { id, owner, created_at: createdAt, details } = queued;
    const times = { createdAt, aliveAt: 0, finishedAt: null };
    const entry = { id, status: 'queued', queue: 'process', owner, idempotencyHash: null, argumentsHash: null };
    const place = `${db.config.storage}-cloner-runs`;
    mkdirSync(place);
    writeFileSync(`${place}/${id}.json`, JSON.stringify({ ...entry, ...times, details: JSON.parse(details) }));
    expect(await cloner.getRun(id)).toMatchObject({ status: 'failed', model: 'Product', error: { code: 'aborted' } });
  });
});
