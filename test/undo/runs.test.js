const { Cloner } = require('sequelize-cloner');
const { up } = require('../../migrations/001-audit-log');
const { withOther } = require('../rules/lists');
const { statementsOf } = require('../rules/support');
const { gate, until } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { interceptSql } = require('../support/intercept');
const { useBullQueues } = require('../support/redis');
const { describeWith } = require('../support/services');
const { COUNTS, defineShop, openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');
const { openCourses, refused, undo } = require('./support');

const folder = useFolders();
const ZOE = { id: 7, name: 'Zoë' };
const ended = (cloner, { id }) => until(() => cloner.getRun(id).then((run) => run.finishedAt && run));

eachDialect((db) => {
  async function copied(settings, options) {
    const shop = await openShop(db.sequelize, { root: folder(), ...settings });
    return { ...shop, ...(await shop.cloner.duplicate(shop.product, options)) };
  }

  test('an undo deletes rows and files without hooks, and the log says who did it', async () => {
    const { cloner, runId, wholeCopies, Photo, Product, Tag } = await copied({}, { actor: { id: 1 } });
    const [hook, heard, other] = [jest.fn(), jest.fn(), jest.fn()];
    for (const name of ['beforeDestroy', 'beforeBulkDestroy']) Photo.addHook(name, hook);
    cloner.on('undone', Product, heard).on('undone', Tag, other);

    const { counts, files } = await undo(cloner, runId, { actor: ZOE, context: 'why' });
    expect([counts, files.length, await wholeCopies()]).toEqual([COUNTS, 4, 0]);
    const run = await cloner.getRun(runId);
    expect(run).toMatchObject({ status: 'succeeded', actor: { id: 1 }, undoneAt: expect.any(Date), undoneBy: ZOE });
    expect(await cloner.history()).toEqual([run]);
    expect(await cloner.history({ undoes: runId })).toMatchObject([
      { status: 'succeeded', undoes: runId, actor: ZOE, counts: COUNTS, fileCount: 4 },
    ]);
    expect(heard.mock.calls).toEqual([[run, { actor: ZOE, context: 'why', runId }]]);
    expect([hook.mock.calls, other.mock.calls]).toEqual([[], []]);
  });

  test('undoing twice, also at once, deletes once and is no error', async () => {
    const { cloner, runId, wholeCopies } = await copied();
    const heard = jest.fn();
    cloner.on('undone', heard);
    const results = await Promise.all([cloner.undo(runId), cloner.undo(runId)]);
    expect(results.map(({ replayed }) => replayed).sort()).toEqual([false, true]);
    const nothing = { counts: {}, adjusts: {}, files: [], warnings: [] };
    expect(await cloner.undo(runId, { actor: ZOE })).toEqual({ ...nothing, replayed: true });
    expect(await cloner.previewUndo(runId)).toEqual({ ...nothing, blockers: [], fingerprint: expect.any(String) });
    expect([await wholeCopies(), heard.mock.calls.length, (await cloner.getRun(runId)).undoneBy]).toEqual([0, 1, null]);
  });

  test('the idempotency key is free again, and no lineage leads to an undone row', async () => {
    const { cloner, runId, product, clone } = await copied({}, { idempotencyKey: 'k' });
    const second = await cloner.duplicate(clone);
    const third = await cloner.duplicate(second.clone);
    await undo(cloner, runId);
    expect([await cloner.findRun('k'), await cloner.copiesOf(product)]).toEqual([null, []]);
    expect([await cloner.copiedFrom(clone), await cloner.copiedFrom(second.clone)]).toEqual([null, null]);
    expect(await cloner.copiedFrom(third.clone)).toMatchObject({ key: second.clone.id });
    expect(await cloner.duplicate(product, { idempotencyKey: 'k' })).toMatchObject({ replayed: false });
    expect((await undo(cloner, second.runId)).counts).toEqual(COUNTS);
  });

  test("in the caller's transaction, the files and the listeners wait for the commit", async () => {
    const { cloner, runId, wholeCopies, storage, clone } = await copied();
    const heard = jest.fn();
    cloner.on('undone', heard);
    const inside = (end) =>
      db.sequelize.transaction(async (transaction) => {
        await cloner.undo(runId, { transaction });
        expect([await storage.stat(clone.cover), heard.mock.calls]).toEqual([expect.anything(), []]);
        return end();
      });
    await expect(inside(() => Promise.reject(new Error('no')))).rejects.toThrow('no');
    expect([await wholeCopies(), (await cloner.getRun(runId)).undoneAt]).toEqual([1, null]);
    await inside(() => {});
    expect([await wholeCopies(), heard.mock.calls.length]).toEqual([0, 1]);
  });

  test('a copy can be undone in the transaction that made it', async () => {
    const { cloner, product, wholeCopies } = await openShop(db.sequelize, { root: folder() });
    await db.sequelize.transaction(async (transaction) => {
      const { runId } = await cloner.duplicate(product, { transaction });
      expect((await cloner.undo(runId, { transaction })).counts).toEqual(COUNTS);
    });
    expect(await wholeCopies()).toBe(0);
  });

  test('a signal stops an undo, and a failing listener only warns', async () => {
    const { cloner, runId, wholeCopies } = await copied();
    const stop = new AbortController();
    const onProgress = ({ rows }) => rows.done > 0 && stop.abort();
    const error = { code: 'aborted', message: expect.stringContaining('nothing was deleted') };
    await expect(cloner.undo(runId, { signal: stop.signal, onProgress })).rejects.toMatchObject(error);
    expect([await wholeCopies(), await cloner.history({ undoes: runId })]).toMatchObject([1, [{ error }]]);
    cloner.on('undone', () => Promise.reject(new Error('no')));
    expect((await cloner.undo(runId)).warnings).toContainEqual(expect.objectContaining({ code: 'listener_failed' }));
  });

  test("a run stays its tenant's when its rows are gone", async () => {
    const { cloner, course } = await openCourses(db.sequelize);
    const scope = (tenant) => ({ scope: { Course: { tenant } } });
    const { runId, clone } = await cloner.duplicate(course, scope(1));
    await clone.destroy();
    expect(await refused(cloner, runId, scope(2))).toMatchObject([{ code: 'forbidden' }]);
    expect((await undo(cloner, runId, scope(1))).counts).toEqual({});
  });

  test('a wrong call says what is wrong', async () => {
    const { cloner, runId, storage, wholeCopies } = await copied();
    const plain = new Cloner({ sequelize: db.sequelize, storage });
    for (const method of ['undo', 'previewUndo', 'enqueueUndo']) {
      for (const id of ['0'.repeat(32), "' OR 1"])
        await expect(cloner[method](id)).rejects.toMatchObject({ code: 'not_found' });
      for (const call of [
        () => cloner[method](),
        () => cloner[method](runId, { forse: true }),
        () => plain[method](runId),
      ]) {
        await expect(call()).rejects.toMatchObject({ code: 'invalid_rules' });
      }
    }
    expect(await wholeCopies()).toBe(1);
  });

  test('a failed run, an undo, and a copy to another database are not undoable', async () => {
    const { cloner, runId, product } = await copied();
    await cloner.duplicate(product, { onCloned: () => Promise.reject(new Error('no')) }).catch(() => {});
    const [failed] = await cloner.history();
    await cloner.undo(runId);
    const [own] = await cloner.history({ undoes: runId });
    await withOther(db, async (to) => {
      const { Tag } = defineShop(to);
      await to.sync();
      await Tag.bulkCreate([{ name: 'oak' }, { name: 'sale' }]);
      const elsewhere = await cloner.duplicate(product, { to });
      for (const [id, why] of [
        [failed.id, 'it failed'],
        [own.id, 'an undo itself'],
        [elsewhere.runId, 'another database'],
      ]) {
        expect(await refused(cloner, id, { force: true })).toMatchObject([
          { code: 'not_undoable', message: expect.stringContaining(why) },
        ]);
      }
    });
  });

  test('before the new migration a copy works, and can be undone once that has run', async () => {
    const { product, storage, wholeCopies } = await openShop(db.sequelize, { root: folder(), audit: false });
    await up({ queryInterface: db.sequelize.getQueryInterface() });
    const cloner = new Cloner({ sequelize: db.sequelize, storage, audit: true });
    const { runId } = await cloner.duplicate(product);
    expect(await cloner.history()).toMatchObject([{ undoneAt: null }]);
    for (const method of ['undo', 'previewUndo', 'enqueueUndo']) {
      await expect(cloner[method](runId)).rejects.toMatchObject({
        code: 'not_migrated',
        message: expect.stringContaining('migrate()'),
      });
    }
    await cloner.migrate();
    await undo(cloner, runId);
    expect(await wholeCopies()).toBe(0);
  });

  test("the log costs a copy four statements and one for each table, and an undo's don't grow with its rows", async () => {
    const { cloner, course, Lesson, runId } = await openCourses(db.sequelize);
    const count = async (work) => (await statementsOf(db.sequelize, work)).length;
    const plain = new Cloner({ sequelize: db.sequelize });
    expect((await count(() => cloner.duplicate(course))) - (await count(() => plain.duplicate(course)))).toBe(6);
    await Lesson.bulkCreate(Array.from({ length: 500 }, () => ({ courseId: 1 })));
    const large = await cloner.duplicate(course);
    await cloner.previewUndo(runId);
    expect(await count(() => cloner.undo(large.runId))).toBe(await count(() => cloner.undo(runId)));
  });

  test('an undo runs in the queue of the process, and can be cancelled there', async () => {
    const { cloner, runId, wholeCopies } = await copied();
    const [reached, go] = [gate(), gate()];
    interceptSql(db.sequelize, async (sql, run) => {
      if (/^DELETE.*Products/.test(sql)) await Promise.all([reached.open(), go]);
      return run();
    });
    const first = await cloner.enqueueUndo(runId);
    expect(first).toMatchObject({ status: 'queued', undoes: runId, model: 'Product' });
    await reached;
    expect((await cloner.getRun(first.id)).progress).toMatchObject({ rows: { done: 5, total: 6 } });
    const cancelled = cloner.cancel(first.id);
    await until(() => cloner.background.local.get(first.id).logged.cancellation.signal.aborted);
    go.open();
    await cancelled;
    expect([(await ended(cloner, first)).error.code, await wholeCopies()]).toEqual(['aborted', 1]);

    await cloner.enqueueUndo(runId, { actor: ZOE });
    await cloner.close();
    expect([await wholeCopies(), (await cloner.getRun(runId)).undoneBy]).toEqual([0, ZOE]);
  });

  test('a durable job carries force and scope to any worker, and undoes once however often it is delivered', async () => {
    const { runId, clone, Course } = await openCourses(db.sequelize, { options: { version: true } });
    const [queue, other] = [handQueue(), handQueue()];
    const [cloner, worker] = [queue, other].map(
      (each) => new Cloner({ sequelize: db.sequelize, audit: true, queue: each }),
    );
    await worker.work();
    await clone.update({ name: 'Edited' });
    for (const options of [
      {},
      { force: true, scope: { Lesson: { tenant: 2 } } },
      { force: true },
      { force: true, actor: ZOE },
    ]) {
      await cloner.enqueueUndo(runId, options);
    }
    await cloner.cancel(queue.jobs[2].id);
    for (const job of [...queue.jobs, queue.jobs[3]]) await other.deliver(job);
    const outcomes = (await cloner.history({ undoes: runId }))
      .map(({ error, counts }) => error?.code ?? counts)
      .reverse();
    expect(outcomes).toEqual(['edited', 'forbidden', 'aborted', { Course: 1, Lesson: 2 }]);
    expect([await Course.count(), (await cloner.getRun(runId)).undoneBy]).toEqual([1, ZOE]);
  });

  describeWith('redis')('through BullMQ', () => {
    const queues = useBullQueues();
    test('an undo is made by a worker', async () => {
      const { cloner, runId, wholeCopies } = await copied({ queue: queues.open() });
      const run = await cloner.enqueueUndo(runId);
      await cloner.work();
      expect(await ended(cloner, run)).toMatchObject({ status: 'succeeded', counts: COUNTS });
      await cloner.close();
      expect(await wholeCopies()).toBe(0);
    });
  });
});
