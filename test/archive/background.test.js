const { utimesSync } = require('node:fs');
const { join } = require('node:path');
const { Readable } = require('node:stream');
const { text } = require('node:stream/consumers');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { keysOf } = require('../support/stores');
const { COUNTS, defineSchool, useSchools } = require('./school');
const { exported } = require('./zip');

const { folder, staging, production } = useSchools();
const waiting = (storage) => keysOf(storage, '.sequelize-cloner/');

eachDialect((db) => {
  async function sites(queue) {
    const [from, here] = [await staging(), await production(db.sequelize, { cloner: { audit: true, queue } })];
    return { here, archive: await exported(from.cloner, from.course) };
  }

  /** Another process's cloner, which shares only the database, the storage and the queue. */
  async function worker({ storage }, queue) {
    const sequelize = db.connect();
    defineSchool(sequelize);
    await new Cloner({ sequelize, storage, audit: true, queue }).work();
  }

  test('an import runs in the background of this process', async () => {
    const { here, archive } = await sites();
    const committed = new Promise((resolve) => here.cloner.on('committed', resolve));
    const { id } = await here.cloner.enqueueImport(archive, { set: { title: 'Later' } });
    expect((await committed).title).toBe('Later');
    await here.cloner.close();
    expect([await here.cloner.getRun(id), await waiting(here.storage)]).toMatchObject([
      { status: 'succeeded', counts: COUNTS },
      [],
    ]);
  });

  test('any worker of a durable queue makes it once, and its archive waits in the storage until then', async () => {
    const queue = handQueue();
    const { here, archive } = await sites(queue);
    const options = {
      withhold: { Course: ['title'] },
      idempotencyKey: 'once',
      scope: { Tag: { name: ['maths', 'new'] } },
    };
    const { id } = await here.cloner.enqueueImport(archive, options);
    expect((await here.cloner.enqueueImport(archive, options)).id).toBe(id);
    await here.cloner.sweep({ olderThanMs: 0 });
    expect(await waiting(here.storage)).toEqual([`.sequelize-cloner/archives/${id}.zip`]);

    await worker(here, queue);
    for (let times = 0; times < 2; times++) await queue.deliver(queue.jobs[0]);
    expect(await here.cloner.getRun(id)).toMatchObject({ status: 'succeeded', sourceKey: 'archive:1', counts: COUNTS });
    expect([await here.Course.count({ where: { title: null } }), await waiting(here.storage)]).toEqual([1, []]);
  });

  test('its archive goes when the run is cancelled, fails, or has lost its job', async () => {
    const queue = handQueue();
    const { here, archive } = await sites(queue);
    await worker(here, queue);
    await here.cloner.cancel((await here.cloner.enqueueImport(archive)).id);
    await here.cloner.enqueueImport(archive, { allowModels: [] });
    await queue.deliver(queue.jobs[1]);
    expect(await waiting(here.storage)).toEqual([]);

    await here.cloner.enqueueImport(archive);
    queue.jobs.length = 0;
    expect(await here.cloner.sweep({ olderThanMs: 0 })).toMatchObject({ runs: 1, files: 1 });
    expect((await here.cloner.history()).map(({ error }) => error.code)).toEqual(['aborted', 'forbidden', 'aborted']);
    expect(await waiting(here.storage)).toEqual([]);
  });

  test('a run whose archive is gone fails, and a file that is no archive is refused at once', async () => {
    const queue = handQueue();
    const { here, archive } = await sites(queue);
    expect((await failure(here.cloner.enqueueImport(Buffer.from('no')))).code).toBe('invalid_archive');
    const { id } = await here.cloner.enqueueImport(archive);
    await here.storage.delete(await waiting(here.storage));
    await worker(here, queue);
    await queue.deliver(queue.jobs[0]);
    expect(await here.cloner.history()).toMatchObject([{ id, error: { code: 'missing_file' } }]);
  });
});

test('an upload that nobody confirms is swept when it is old', async () => {
  const root = folder();
  const { cloner } = await production(undefined, { cloner: { storage: new DiskStorage({ root }) } });
  const id = cloner.uploads.newTicket();
  await cloner.uploads.keep(Readable.from(['bytes']), { id, size: 5 });
  await cloner.sweep();
  expect(await text(await cloner.uploads.read(id))).toBe('bytes');
  utimesSync(join(root, '.sequelize-cloner', 'archives', `${id}.zip`), 0, 0);
  await cloner.sweep();
  expect([await cloner.uploads.read(id), await cloner.uploads.read('../../covers/private.png')]).toEqual([
    undefined,
    undefined,
  ]);
});
