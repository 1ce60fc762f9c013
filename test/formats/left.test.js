// left-2/ holds a dump of each database as the second release left it, with its store and its queue. It is never regenerated.
// One process died in a copy, and another after the commit of an undo: each left a manifest and a stray file.
const { readFileSync } = require('node:fs');
const { utimes } = require('node:fs/promises');
const { join } = require('node:path');
const { DataTypes } = require('sequelize');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { keysOf, useFolders } = require('../support/stores');
const { look } = require('./program-2');
const defineModels = require('./program-2-models');
const { seen } = require('./program-2.json');

const folder = useFolders();

async function restore({ sequelize, server }) {
  const { runs, jobs, manifests, files } = require(`./left-2/${server}.json`);
  const dump = readFileSync(join(__dirname, `left-2/${server}.sql`), 'utf8');
  for (const statement of dump.split(/;\r?\n/).slice(0, -1)) await sequelize.query(statement, { type: 'RAW' });
  defineModels(sequelize, DataTypes);

  const [storage, queue] = [new DiskStorage({ root: folder() }), handQueue()];
  for (const [key, { base64, modifiedAt }] of Object.entries(files)) {
    await storage.write(key, Buffer.from(base64, 'base64'));
    await utimes(join(storage.root, key), new Date(), modifiedAt / 1000);
  }
  for (const manifest of manifests) {
    const ours = { ...manifest, database: Database.of(sequelize).address };
    await storage.write(`.sequelize-cloner/${manifest.token}.json`, JSON.stringify(ours));
  }
  queue.jobs.push(...jobs);
  return { cloner: new Cloner({ sequelize, storage, audit: true, queue }), storage, queue, runs, manifests };
}

eachDialect((db) => {
  test('what the second release left is migrated and swept, its jobs run, and all its runs can be undone', async () => {
    const { cloner, storage, queue, runs, manifests } = await restore(db);
    const { Board, Card } = db.sequelize.models;
    await cloner.migrate();

    const [home, copy] = [await Board.findByPk(1), await Board.findByPk(3)];
    expect(await cloner.copiedFrom(copy)).toEqual({ model: 'Board', key: 1, runId: runs.board });
    const call = { actor: { id: 7 }, idempotencyKey: 'board', shift: { days: 7 }, followAdvice: true };
    expect(await cloner.duplicate(home, call)).toMatchObject({ replayed: true, runId: runs.board });
    expect((await cloner.getRun(runs.undone)).undoneBy).toEqual({ id: 9 });

    expect(manifests.map(({ version }) => version).sort()).toEqual([2, 3]);
    expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 0, files: 2, skipped: 0 });

    // The jobs are a copy with a fingerprint, an import and an undo.
    expect(queue.jobs.map(({ data }) => data.version)).toEqual([1, 3, 2]);
    await cloner.work();
    for (const job of queue.jobs) await queue.deliver(job);
    const ended = await Promise.all(queue.jobs.map(({ id }) => cloner.getRun(id)));
    expect(ended).toMatchObject([
      { status: 'succeeded', counts: { Lane: 2, Card: 4, Labelling: 4 } },
      { status: 'succeeded', counts: { Lane: 1, Card: 2, Labelling: 2 } },
      { status: 'succeeded', undoes: runs.topic },
    ]);

    // This needs the newest tables.
    const tracked = await cloner.duplicate(home, { track: true });
    for (const id of [tracked.runId, ended[1].id, ended[0].id, runs.card, runs.board]) await cloner.undo(id);
    expect(await look(cloner, storage)).toEqual(seen.library.restored);
    expect(await keysOf(storage)).toEqual([(await Card.findByPk(1)).media.cover]);
  });
});
