const { once } = require('node:events');
const { connect, createServer } = require('node:net');
const Redis = require('ioredis');
const { BullQueue } = require('sequelize-cloner/bullmq');
const { gate, until } = require('../support/children');
const { useBullQueues } = require('../support/redis');
const { describeWith, service } = require('../support/services');

const PROGRESS = { phase: 'rows', rows: { done: 1, total: 2 }, bytes: { done: 0, total: 0 } };

test.each([
  [undefined, /needs a `connection`/],
  [{ connection: {}, name: 'a:b' }, /without a colon/],
  [{ connection: {}, concurrency: 0 }, /at least 1 as `concurrency`/],
  [{ connection: {}, maxLength: '5' }, /`maxLength`/],
])('BullQueue refuses the options %j', (options, message) => {
  expect(() => new BullQueue(options)).toThrow(message);
});

describeWith('redis')('BullQueue', () => {
  const bull = useBullQueues();
  const ended = (queue, id) => until(async () => !(await queue.has(id)));

  test('keeps a job for a worker that starts later, once however often it is added', async () => {
    const [web, worker, jobs] = [bull.open(), bull.open(), []];
    for (const id of ['7', 'a:b', '7']) await web.add({ id, data: { text: 'é' } });
    expect([await web.has('7'), await web.has('8'), await web.progress('7')]).toEqual([true, false, null]);
    await worker.work(async (job) => void jobs.push(job));
    await ended(web, '7');
    await ended(web, 'a:b');
    expect(jobs).toEqual(['7', 'a:b'].map((id) => ({ id, data: { text: 'é' } })));
  });

  test('refuses jobs past its length, but not one that it has already', async () => {
    const queue = bull.open({ maxLength: 2 });
    const results = await Promise.allSettled(['a', 'b', 'c', 'a'].map((id) => queue.add({ id, data: 1 })));
    expect(results.map(({ reason }) => reason?.code)).toEqual([undefined, undefined, 'queue_full', undefined]);
  });

  test('runs no more jobs at once than it may, and waits for them when it closes', async () => {
    const [web, worker, release, events] = [bull.open(), bull.open({ concurrency: 2, timeoutMs: 1000 }), gate(), []];
    for (const id of ['a', 'b', 'c']) await web.add({ id, data: 1 });
    await worker.work(async ({ id }) => {
      events.push(id);
      await release;
    });
    await until(() => events.length === 2);
    const closed = worker.close().then(() => events.push('closed'));
    await new Promise((resolve) => setTimeout(resolve, 1200));
    events.push('released');
    release.open();
    await closed;
    expect(events).toEqual(['a', 'b', 'released', 'closed']);
    expect(await Promise.all(['a', 'b', 'c'].map((id) => web.has(id)))).toEqual([false, false, true]);
    await expect(worker.add({ id: 'd', data: 1 })).rejects.toThrow('closed');
  });

  test('shares progress, and carries a cancellation to a running job', async () => {
    const [web, worker] = [bull.open(), bull.open()];
    await worker.work(async (_job, { report, signal }) => {
      report(PROGRESS);
      await once(signal, 'abort');
    });
    await web.add({ id: 'a', data: 1 });
    expect(await until(() => web.progress('a'))).toEqual(PROGRESS);
    await web.cancel('a');
    await ended(web, 'a');
    await web.cancel('a');
    expect([await web.has('a'), await web.progress('a')]).toEqual([false, null]);
  });

  test('delivers a job that was cancelled while it waited with its signal aborted', async () => {
    const [queue, seen] = [bull.open(), gate()];
    await queue.add({ id: 'a', data: 1 });
    await queue.cancel('a');
    await queue.work(async (job, { signal }) => seen.open([job, signal.aborted]));
    expect(await seen).toEqual([{ id: 'a', data: 1 }, true]);
  });

  test('delivers a job again when its handler rejects, a bounded number of times', async () => {
    const errors = [];
    const queue = bull.open({ redeliveries: 2, onError: (error) => errors.push(error.message) });
    await queue.work(() => Promise.reject(new Error('database down')));
    await queue.add({ id: 'a', data: 1 });
    await ended(queue, 'a');
    await queue.close();
    expect(errors).toEqual(Array(3).fill('database down'));
  });

  test("leaves the host's own client open", async () => {
    const connection = new Redis(service('redis'), { maxRetriesPerRequest: null });
    const queue = bull.open({ connection });
    await queue.work(async () => {});
    await queue.add({ id: 'a', data: 1 });
    await ended(queue, 'a');
    await queue.close();
    expect(await connection.quit()).toBe('OK');
  });

  test('fails in time while Redis is away, works when it is back, and closes without it', async () => {
    const { hostname, port } = new URL(service('redis'));
    const sockets = [];
    let away = true;
    const relay = createServer((socket) => {
      if (away) return socket.destroy();
      const redis = connect(port, hostname);
      for (const end of [socket, redis]) sockets.push(end.on('error', () => {}));
      socket.pipe(redis).pipe(socket);
    }).listen(0, '127.0.0.1');
    await once(relay, 'listening');
    const connection = { host: '127.0.0.1', port: relay.address().port, retryStrategy: () => 30 };
    const queue = bull.open({ connection, timeoutMs: 500, onError() {} });
    try {
      await expect(queue.add({ id: 'a', data: 1 })).rejects.toMatchObject({ code: 'database_failed' });
      away = false;
      const done = gate();
      await until(() =>
        queue
          .work(async ({ id }) => id === 'b' && done.open())
          .then(
            () => true,
            () => false,
          ),
      );
      await queue.add({ id: 'b', data: 1 });
      await done;
      await ended(queue, 'b');
      away = true;
      for (const socket of sockets) socket.destroy();
      await queue.close();
    } finally {
      relay.close();
    }
  });
});
