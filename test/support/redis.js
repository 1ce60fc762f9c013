const { randomBytes } = require('node:crypto');
const Redis = require('ioredis');
const { BullQueue } = require('sequelize-cloner/bullmq');
const { service } = require('./services');

/** Gives each test a queue name of its own. `options` is plain data, so a child process can use it. */
function useBullQueues() {
  const queues = [];
  const bull = { open: (changes) => queues[queues.push(new BullQueue({ ...bull.options, ...changes })) - 1] };
  beforeEach(() => {
    const name = `cloner-test-${randomBytes(6).toString('hex')}`;
    bull.options = { connection: service('redis'), name, pollIntervalMs: 20, backoffMs: 20, stalledIntervalMs: 200 };
  });
  afterEach(async () => {
    await Promise.all(queues.splice(0).map((queue) => queue.close()));
    const redis = new Redis(service('redis'));
    for (const key of await redis.keys(`bull:${bull.options.name}:*`)) await redis.del(key);
    await redis.quit();
  });
  return bull;
}

module.exports = { useBullQueues };
