const { literal, Op } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { until, useChildren } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { useBullQueues } = require('../support/redis');
const { describeWith } = require('../support/services');
const { openShop } = require('../support/shop');
const { useFolders } = require('../support/stores');

const folder = useFolders();
const ended = (cloner, { id }) => until(() => cloner.getRun(id).then((run) => run.finishedAt && run));

eachDialect((db) => {
  describe('a durable queue', () => {
    async function open() {
      const queue = handQueue();
      const shop = await openShop(db.sequelize, { root: folder(), queue });
      await shop.cloner.work();
      return { ...shop, queue };
    }

    test('makes one copy of a job that is delivered twice at once, and again later', async () => {
      const { cloner, product, queue, storage, wholeCopies, statuses } = await open();
      const second = handQueue();
      await new Cloner({ sequelize: db.sequelize, storage, audit: true, queue: second }).work();
      await cloner.enqueue(product);
      await Promise.all([queue, queue, second].map((worker) => worker.deliver(queue.jobs[0])));
      await queue.deliver(queue.jobs[0]);
      expect([await wholeCopies(), await statuses()]).toEqual([1, ['succeeded']]);
    });

    test('keeps a waiting run from a sweep, until it loses the job', async () => {
      const { cloner, product, queue, wholeCopies, statuses } = await open();
      await cloner.enqueue(product);
      expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ runs: 0 });
      const job = queue.jobs.pop();
      expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ runs: 1 });
      await queue.deliver(job);
      expect([await wholeCopies(), await statuses()]).toEqual([0, ['aborted']]);
    });

    test('makes no copy of a run that was cancelled while it waited', async () => {
      const { cloner, product, queue, wholeCopies, statuses } = await open();
      await cloner.cancel((await cloner.enqueue(product)).id);
      expect(await statuses()).toEqual(['aborted']);
      await queue.deliver(queue.jobs[0]);
      expect([await wholeCopies(), await statuses()]).toEqual([0, ['aborted']]);
    });

    test('fails a run whose record was deleted while it waited', async () => {
      const { cloner, Photo, queue, statuses } = await open();
      await cloner.enqueue(await Photo.findByPk(1));
      await Photo.destroy({ where: { id: 1 } });
      await queue.deliver(queue.jobs[0]);
      expect(await statuses()).toEqual(['not_found']);
    });

    test('carries dates, big numbers, bytes and patterns as they are', async () => {
      const { cloner, product, queue, Product } = await open();
      const context = { when: new Date(5), big: 2n ** 70n, bytes: Buffer.from('é'), list: [null, { $date: 'text' }] };
      let seen;
      cloner.on('cloned', Product, (clone, _source, event) => (seen = { name: clone.name, context: event.context }));
      await cloner.enqueue(product, { context, transform: { name: { replace: [/CH/i, 'st'] } } });
      await queue.deliver(queue.jobs[0]);
      expect(seen.name).toBe('stair');
      expect({ ...seen.context, big: String(seen.context.big) }).toEqual({ ...context, big: String(context.big) });
    });

    test('refuses what it cannot carry when it is enqueued, and names it', async () => {
      const { cloner, product, queue, storage } = await open();
      const loop = {};
      loop.again = loop;
      for (const [options, place] of [
        [{ onCloning() {} }, 'onCloning'],
        [{ onProgress() {} }, 'onProgress'],
        [{ relations: { photos: { transform: { caption: () => 1 } } } }, 'relations.photos.transform.caption'],
        [{ relations: { photos: { where: { id: { [Op.gt]: 1, [Symbol('own')]: 2 } } } } }, 'relations.photos.where.id'],
        [{ set: { name: literal('1') } }, 'set.name'],
        [{ context: { user: product } }, 'context.user'],
        [{ context: loop }, 'context.again'],
        [{ toStorage: storage }, 'toStorage'],
      ]) {
        const refusal = { code: 'invalid_rules', message: expect.stringContaining(place) };
        await expect(cloner.enqueue(product, options)).rejects.toMatchObject(refusal);
      }
      const scope = { Photo: { productId: { [Op.in]: literal('(SELECT 1)') } } };
      await expect(cloner.enqueue(product, { scope })).rejects.toThrow(/"scope\.Photo.*list the parents' keys/);
      expect([queue.jobs, await cloner.history()]).toEqual([[], []]);
    });
  });
});

describeWith('redis')('worker processes on Redis', () => {
  eachDialect((db) => {
    const bull = useBullQueues();
    const start = useChildren();
    async function open() {
      const shop = await openShop(db.sequelize, { root: folder(), queue: bull.open() });
      const settings = {
        database: db.config,
        root: shop.storage.root,
        task: 'work',
        bull: { ...bull.options, lockDurationMs: 1000 },
      };
      return {
        ...shop,
        worker: (hangAt) => start(require.resolve('../support/shop-child'), { ...settings, hangAt }),
      };
    }

    test.each(['files', 'after the commit'])('end in one copy when one of two is killed at "%s"', async (hangAt) => {
      const { cloner, product, worker, wholeCopies, statuses } = await open();
      const [doomed, run] = [worker(hangAt), await cloner.enqueue(product)];
      await doomed.heard('hanging');
      const heir = worker();
      await heir.heard('done');
      await doomed.kill();
      await until(async () => !(await bull.open().has(run.id)));
      await cloner.sweep({ olderThanMs: 0 });
      expect([await wholeCopies(), await statuses()]).toEqual([1, ['succeeded']]);
    });

    test('share progress, and stop when another process cancels', async () => {
      const { cloner, product, worker, wholeCopies, statuses } = await open();
      const [child, run] = [worker('files'), await cloner.enqueue(product)];
      const half = (found) => found.progress?.bytes.done > 0 && found;
      expect(await until(() => cloner.getRun(run.id).then(half))).toMatchObject({
        status: 'running',
        progress: { phase: 'files' },
      });
      await cloner.cancel(run.id);
      await child.heard('aborted');
      await ended(cloner, run);
      await until(async () => !(await bull.open().has(run.id)));
      expect([await wholeCopies(), await statuses()]).toEqual([0, ['aborted']]);
    });

    test('end in one copy when a frozen worker wakes up after its job has gone to another', async () => {
      const { cloner, product, worker, wholeCopies, statuses } = await open();
      const [frozen, run] = [worker('files'), await cloner.enqueue(product)];
      await frozen.heard('hanging');
      frozen.signal('SIGSTOP');
      const heir = worker();
      await heir.heard('delivered');
      frozen.signal('SIGCONT');
      frozen.send('go on');
      await Promise.all([frozen.heard('handled'), heir.heard('handled'), ended(cloner, run)]);
      expect([await wholeCopies(), await statuses()]).toEqual([1, ['succeeded']]);
    });
  }, 'two connections');
});
