const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { gate, until, useChildren } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { interceptStorage } = require('../support/intercept');
const { COUNTS, FILES, openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const folder = useFolders();
const start = useChildren();
const BYTES = FILES.join('').length;

eachDialect((db) => {
  const open = (options) => openShop(db.sequelize, { root: folder(), ...options });
  const ended = (cloner, { id }) => until(() => cloner.getRun(id).then((run) => run.finishedAt && run));

  /** Holds every file copy until the test, or an abort, lets it go. */
  function holdFiles(storage) {
    const [reached, release] = [gate(), gate()];
    interceptStorage(storage, async (method, [, , options], run) => {
      if (method === 'copy') await (reached.open(), Promise.race([release, once(options.signal, 'abort')]));
      return run();
    });
    return { reached, release };
  }

  test('onProgress goes through the phases, and rows and bytes only rise to their totals', async () => {
    const { cloner, product } = await open();
    const seen = [];
    await cloner.duplicate(product, { onProgress: (progress) => seen.push(progress), onCloned() {} });
    expect([...new Set(seen.map(({ phase }) => phase))]).toEqual([
      'planning',
      'rows',
      'files',
      'hooks',
      'committing',
      'done',
    ]);
    expect(seen.at(-1)).toEqual({ phase: 'done', rows: { done: 6, total: 6 }, bytes: { done: BYTES, total: BYTES } });
    for (const part of ['rows', 'bytes']) {
      const done = seen.map((progress) => progress[part].done);
      expect(done).toEqual([...done].sort((a, b) => a - b));
      expect(new Set(done).size).toBeGreaterThan(2);
    }
  });

  test('an onProgress that throws or rejects leaves the whole copy or nothing', async () => {
    const { cloner, product, wholeCopies } = await open();
    const throwAt =
      (at) =>
      ({ phase }) => {
        if (phase === at) throw new Error('no');
      };
    let copies = 0;
    for (const onProgress of [throwAt('files'), throwAt('done'), () => Promise.reject(new Error('no'))]) {
      copies += await cloner.duplicate(product, { onProgress }).then(
        () => 1,
        () => 0,
      );
      expect(await wholeCopies()).toBe(copies);
    }
  });

  test('enqueue returns at once, and the run shows its progress and then its result', async () => {
    const { cloner, product, storage, wholeCopies, Product } = await open();
    const { reached, release } = holdFiles(storage);
    const queued = await cloner.enqueue(product, { actor: { id: 3 }, transform: { name: (name) => `${name} 2` } });
    expect(queued).toMatchObject({
      status: 'queued',
      model: 'Product',
      sourceKey: 1,
      cloneKey: null,
      actor: { id: 3 },
    });
    await reached;
    expect(await cloner.getRun(queued.id)).toMatchObject({
      status: 'running',
      progress: { phase: 'files', bytes: { total: BYTES } },
    });
    expect(await cloner.history({ status: 'running' })).toMatchObject([{ id: queued.id }]);
    expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ runs: 0, files: 0 });
    release.open();
    await cloner.close();
    const run = await cloner.getRun(queued.id);
    expect(run).toMatchObject({ status: 'succeeded', counts: COUNTS, progress: null, createdAt: queued.createdAt });
    expect([(await Product.findByPk(run.cloneKey)).name, await wholeCopies()]).toEqual(['Chair 2', 1]);
    expect((await cloner.cancel(run.id)).status).toBe('succeeded');
    expect(await cloner.cancel('nonsense')).toBeNull();
  });

  test('cancelling a running and a waiting copy leaves nothing behind', async () => {
    const { cloner, product, storage, wholeCopies, statuses } = await open({ queue: { concurrency: 1 } });
    const { reached } = holdFiles(storage);
    const runs = [await cloner.enqueue(product)];
    await reached;
    // In memory there is one connection, so a second run can't be recorded until the first has ended.
    if (db.name !== 'sqlite-memory') runs.unshift(await cloner.enqueue(product));
    for (const run of runs) await cloner.cancel(run.id);
    for (const run of runs) await ended(cloner, run);
    await cloner.close();
    expect([await wholeCopies(), await statuses()]).toEqual([0, runs.map(() => 'aborted')]);
  });

  test('a full queue refuses a run, and its key stays free', async () => {
    const { cloner, product, wholeCopies } = await open({ queue: { concurrency: 1, maxLength: 2 } });
    const keys = [...'abcdefgh'];
    const results = await Promise.allSettled(keys.map((idempotencyKey) => cloner.enqueue(product, { idempotencyKey })));
    const refused = keys.filter((_, index) => results[index].reason?.code === 'queue_full');
    expect(refused.length).toBeGreaterThan(0);
    for (const { value } of results) if (value) await ended(cloner, value);
    await ended(cloner, await cloner.enqueue(product, { idempotencyKey: refused[0] }));
    await cloner.close();
    expect(await wholeCopies()).toBe(keys.length - refused.length + 1);
  });

  test('a key gives one run, whether it is enqueued twice or called for directly meanwhile', async () => {
    const { cloner, product, wholeCopies, statuses } = await open();
    const options = { idempotencyKey: 'k' };
    const [one, other] = await Promise.all([cloner.enqueue(product, options), cloner.enqueue([product], options)]);
    const direct = await cloner.duplicate(product, options);
    expect([other.id, direct.runId, (await cloner.enqueue(product, options)).id]).toEqual([one.id, one.id, one.id]);
    await expect(cloner.enqueue(product, { ...options, set: { name: 'x' } })).rejects.toMatchObject({
      code: 'idempotency_mismatch',
    });
    await cloner.close();
    expect([await wholeCopies(), await statuses()]).toEqual([1, ['succeeded']]);
  });

  test('null in place of the options is a mistake in the call, for each kind of run', async () => {
    const { cloner, product } = await open();
    const { runId } = await cloner.duplicate(product);
    const refusal = { code: 'invalid_rules', message: expect.stringContaining('options') };
    await expect(cloner.enqueue(product, null)).rejects.toMatchObject(refusal);
    await expect(cloner.enqueueUndo(runId, null)).rejects.toMatchObject(refusal);
    await expect(cloner.enqueueImport(Buffer.from(''), null)).rejects.toMatchObject(refusal);
  });

  test('bad rules are refused at once, and a later failure ends up in the run', async () => {
    const { cloner, product, storage } = await open();
    await expect(cloner.enqueue(product, { relations: ['fotos'] })).rejects.toMatchObject({ code: 'invalid_rules' });
    await cloner.transaction((transaction) =>
      expect(cloner.enqueue(product, { transaction })).rejects.toMatchObject({ code: 'invalid_rules' }),
    );
    await storage.delete([FILES[0]]);
    expect(await ended(cloner, await cloner.enqueue(product))).toMatchObject({
      status: 'failed',
      error: { code: 'missing_file' },
    });
    await cloner.close();
    await expect(cloner.enqueue(product)).rejects.toMatchObject({ name: 'CloneError' });
  });

  test('a run that a hook enqueues does not join the transaction of that hook', async () => {
    const { cloner, product, wholeCopies } = await open();
    let queued;
    const onCloned = async () => {
      queued = await cloner.enqueue(product);
      throw new Error('no');
    };
    await expect(cloner.duplicate(product, { onCloned })).rejects.toThrow('no');
    expect((await ended(cloner, queued)).status).toBe('succeeded');
    await cloner.close();
    expect(await wholeCopies()).toBe(1);
  });

  test('each run keeps the async context of the call that enqueued it', async () => {
    const { cloner, product } = await open({ queue: { concurrency: 1 } });
    const [user, seen, runs] = [new AsyncLocalStorage(), [], []];
    const onCloning = () => seen.push(user.getStore());
    for (const name of ['ann', 'bob', 'cy'])
      runs.push(await user.run(name, () => cloner.enqueue(product, { onCloning })));
    for (const run of runs) await ended(cloner, run);
    await cloner.close();
    expect(seen).toEqual(['ann', 'bob', 'cy']);
  });

  test('closing finishes each run or marks it failed', async () => {
    const { cloner, product, wholeCopies, statuses } = await open({ queue: { concurrency: 1 } });
    await Promise.all([1, 2, 3].map(() => cloner.enqueue(product)));
    await cloner.close();
    const all = await statuses();
    expect(all).toEqual(Array(3).fill(expect.stringMatching(/succeeded|aborted/)));
    expect(await wholeCopies()).toBe(all.filter((status) => status === 'succeeded').length);
  });

  if (db.name === 'sqlite-memory') return;

  test.each(['a sweep', 'the next look'])(
    'after a crash, %s marks the running and the waiting run failed',
    async (by) => {
      const { cloner, storage, wholeCopies } = await open();
      const child = start(require.resolve('../support/shop-child'), {
        database: db.config,
        root: storage.root,
        task: 'enqueue',
        hangAt: 'files',
      });
      await child.heard('hanging');
      const { result: ids } = await child.heard('done');
      expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ runs: 0, files: 0 });
      await child.kill();
      if (by === 'a sweep') expect(await cloner.sweep({ olderThanMs: 0 })).toEqual({ runs: 2, files: 2, skipped: 0 });
      for (const id of ids)
        expect(await cloner.getRun(id)).toMatchObject({ status: 'failed', error: { code: 'aborted' } });
      expect(await wholeCopies()).toBe(0);
    },
  );
});
