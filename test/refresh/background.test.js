const { Readable } = require('node:stream');
const { Cloner } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { keysOf, useFolders } = require('../support/stores');
const { defineSchool, openSchool } = require('./support');

const folder = useFolders();
const waiting = (storage) => keysOf(storage, '.sequelize-cloner/');

eachDialect((db) => {
  /** A school whose jobs another process's cloner runs. They share only the database, the storage and the queue. */
  async function withWorker() {
    const queue = handQueue();
    const school = await openSchool(db.sequelize, folder(), { queue });
    const sequelize = db.connect();
    defineSchool(sequelize);
    await new Cloner({ sequelize, storage: school.storage, audit: true, queue }).work();
    async function deliver({ id }) {
      await queue.deliver(queue.jobs.find((job) => job.id === id));
      return school.cloner.getRun(id);
    }
    return { ...school, queue, deliver };
  }

  test('a refresh runs in the background of this process, reports its progress, and can be cancelled', async () => {
    const { cloner, course, Lesson, storage } = await openSchool(db.sequelize, folder());
    const { clone, runId } = await cloner.duplicate(course, { track: true });
    await storage.write('covers/new.png', 'new cover');
    await storage.write('handouts/loop.pdf', 'loop');
    await course.update({ title: 'More knots', cover: 'covers/new.png' });
    await Lesson.destroy({ where: { title: 'Hitch', sectionId: 1 } });
    await Lesson.create({ title: 'Loop', handout: 'handouts/loop.pdf', sectionId: 2, position: 2 });

    let hold;
    const held = new Promise((resolve) => (hold = resolve));
    let isHeld = false;
    cloner.on('cloning', () => (isHeld ? undefined : ((isHeld = true), new Promise(hold))));
    const first = await cloner.enqueueRefresh(clone);
    const release = await held;
    expect(await cloner.getRun(first.id)).toMatchObject({
      status: 'running',
      progress: { rows: { total: 3 } },
    });
    await cloner.cancel(first.id);
    release();

    const reports = [];
    const refreshed = new Promise((resolve) => cloner.on('refreshed', resolve));
    const second = await cloner.enqueueRefresh(clone, { onProgress: (report) => reports.push(report) });
    expect(second).toMatchObject({ status: 'queued', refreshes: { key: clone.id, runId } });
    expect((await refreshed).title).toBe('More knots');
    await cloner.close();
    expect(await cloner.history({ limit: 2 })).toMatchObject([
      { id: second.id, status: 'succeeded', counts: { Lesson: 1 }, updated: { Course: 1 } },
      { id: first.id, status: 'failed', error: { code: 'aborted' } },
    ]);
    expect(reports.at(-1)).toEqual({ phase: 'done', rows: { done: 3, total: 3 }, bytes: { done: 13, total: 13 } });
    expect(reports.filter(({ rows, bytes }) => rows.done > rows.total || bytes.done > bytes.total)).toEqual([]);
  });

  test('any worker tracks a copy and refreshes it once, in jobs that earlier releases leave alone', async () => {
    const { cloner, course, Course, queue, deliver } = await withWorker();
    const { cloneKey } = await deliver(await cloner.enqueue(course, { track: true, omit: { Lesson: [3] } }));
    const clone = await Course.findByPk(cloneKey);
    await clone.update({ title: 'Ours' });
    await course.update({ title: 'Theirs' });

    const conflicts = [{ model: 'Course', key: BigInt(clone.id), attribute: 'title', take: 'source' }];
    const options = { conflicts, idempotencyKey: 'once', actor: { id: 7, name: 'Ada' } };
    const run = await cloner.enqueueRefresh(clone, options);
    expect((await cloner.enqueueRefresh(clone, options)).id).toBe(run.id);
    expect(await deliver(run)).toMatchObject({ status: 'succeeded', updated: { Course: 1 }, actor: { name: 'Ada' } });
    await course.update({ title: 'Later' });
    await deliver(run);
    expect((await clone.reload()).title).toBe('Theirs');
    // Earlier releases read only the versions 1 to 3, 101 and 103.
    expect(queue.jobs.map(({ data }) => data.version)).toEqual([201, 4]);

    expect(await failure(cloner.enqueueRefresh(course))).toMatchObject({ code: 'not_tracked' });
    const unsendable = await failure(cloner.enqueueRefresh(clone, { context: { send() {} } }));
    expect(unsendable.message).toContain('"context.send" is a function');
    expect(queue.jobs).toHaveLength(2);
  });

  test('its archive waits in the storage, and is deleted when the run succeeds, fails or is cancelled', async () => {
    const { cloner, course, Course, storage, queue, deliver } = await withWorker();
    const { cloneKey } = await deliver(await cloner.enqueueImport(await exported(cloner, course), { track: true }));
    const live = await Course.findByPk(cloneKey);
    await course.update({ title: 'Second edition' });
    const from = await exported(cloner, course);

    const cancelled = await cloner.enqueueRefresh(live, { from });
    await cloner.cancel(cancelled.id);
    expect(await deliver(cancelled)).toMatchObject({ status: 'failed', error: { code: 'aborted' } });
    const stale = await deliver(await cloner.enqueueRefresh(live, { from, fingerprint: 'old' }));
    expect([stale.error.code, (await live.reload()).title]).toEqual(['stale_preview', 'Knots']);

    const run = await cloner.enqueueRefresh(live, { from: Readable.from([from]) });
    await cloner.sweep({ olderThanMs: 0 });
    expect(await waiting(storage)).toEqual([`.sequelize-cloner/archives/${run.id}.zip`]);
    expect(await deliver(run)).toMatchObject({ status: 'succeeded', updated: { Course: 1 } });
    expect([(await live.reload()).title, await waiting(storage)]).toEqual(['Second edition', []]);
    expect(queue.jobs.map(({ data }) => data.version)).toEqual([203, 4, 4, 4]);
  });

  test('a job leaves alone another copy that has taken the key of its own', async () => {
    const { cloner, course, deliver } = await withWorker();
    const options = { track: true, set: { id: 50 } };
    const { clone, runId } = await cloner.duplicate(course, options);
    const run = await cloner.enqueueRefresh(clone, { conflicts: 'source' });
    await cloner.undo(runId);
    await cloner.duplicate(course, options);
    await course.update({ title: 'Theirs' });
    expect([(await deliver(run)).error?.code, (await clone.reload()).title]).toEqual(['not_found', 'Knots']);
  });
});
