// A process of the shop: it makes or undoes one copy, migrates, or works for a queue, and can be made to hang at a given moment.
const { Sequelize } = require('sequelize');
const { Cloner, DiskStorage } = require('sequelize-cloner');
const { interceptSql, interceptStorage, isCommit } = require('./intercept');
const { defineShop } = require('./shop');

const {
  database,
  root,
  toRoot,
  s3,
  bull,
  task = 'duplicate',
  hangAt,
  audit = true,
  options,
  runId,
  wait,
} = JSON.parse(process.argv[2]);
const say = (event, more) => new Promise((resolve) => process.send({ event, ...more }, resolve));
const told = () => new Promise((resolve) => process.once('message', resolve));
let resume;
const resumed = new Promise((resolve) => process.once('message', (resume = resolve)));
const hang = () => say('hanging').then(() => resumed);
process.on('disconnect', () => process.exit());

function openStorage() {
  if (!s3) return new DiskStorage({ root });
  const { S3Client } = require('@aws-sdk/client-s3');
  const { S3Storage } = require('sequelize-cloner/s3');
  const client = new S3Client(s3.config);
  client.middlewareStack.add((next, { commandName }) => async (args) => {
    if (commandName === hangAt) await hang();
    return next(args);
  });
  return new S3Storage({ client, ...s3.options });
}

function openQueue() {
  const { BullQueue } = require('sequelize-cloner/bullmq');
  const queue = new BullQueue(bull);
  const work = queue.work.bind(queue);
  queue.work = (handler) =>
    work(async (job, control) => {
      control.signal.addEventListener('abort', () => say('aborted').then(resume));
      await say('delivered');
      await handler(job, control);
      await say('handled');
    });
  return queue;
}

async function main() {
  const sequelize = new Sequelize(database);
  const { Product } = defineShop(sequelize);
  const storage = openStorage();
  let copies = 0;
  let copied = 0;
  let hasDeleted = false;
  interceptStorage(storage, async (method, args, run) => {
    if (method === 'delete' && hangAt === 'half of the files')
      await storage.constructor.prototype.delete.call(storage, args[0].slice(0, 2)).then(hang);
    if (method !== 'copy') return run();
    if (hangAt === 'files' && ++copies > 2) await (copies === 3 ? untilCopied().then(hang) : resumed);
    await run();
    copied++;
  });
  const untilCopied = async () => {
    while (copied < 2) await new Promise((resolve) => setTimeout(resolve, 5));
  };
  interceptSql(sequelize, async (sql, run) => {
    hasDeleted ||= sql.startsWith('DELETE');
    const commitsCopy = isCommit(sql) && (copied > 0 || hasDeleted);
    if (commitsCopy && hangAt === 'before the commit') await hang();
    const result = await run();
    if (commitsCopy && hangAt === 'after the commit') await hang();
    return result;
  });

  if (hangAt === 'after a hook') {
    Product.prototype.onCloned = async function moveFiles(_source, { transaction }) {
      for (const [Model, name] of [
        [Product, 'cover'],
        [sequelize.models.Photo, 'file'],
      ]) {
        await Model.update(
          { [name]: 'elsewhere' },
          { where: { [Model === Product ? 'id' : 'productId']: this.id }, transaction },
        );
      }
      await hang();
    };
  }

  const queue = bull && openQueue();
  const cloner = new Cloner({ sequelize, storage, audit, queue: queue ?? { concurrency: 1 } });
  const product = task === 'migrate' ? undefined : await Product.findByPk(1);
  if (wait) await Promise.all([told(), say('waiting')]);
  const toStorage = toRoot && new DiskStorage({ root: toRoot });
  const tasks = {
    undo: () => cloner.undo(runId),
    refresh: async () => cloner.refresh(await Product.findByPk(2)),
    migrate: () => cloner.migrate(),
    work: () => cloner.work(),
    enqueue: async () => [await cloner.enqueue(product), await cloner.enqueue(product)].map(({ id }) => id),
    duplicateMany: () => cloner.duplicateMany([product], options).then(({ length }) => length),
    duplicate: () =>
      cloner.duplicate(product, { ...options, toStorage }).then(({ clone, replayed }) => ({ id: clone.id, replayed })),
  };
  await say(
    'done',
    await tasks[task]().then(
      (result) => ({ result }),
      ({ code, message }) => ({ code, message }),
    ),
  );
}

main();
