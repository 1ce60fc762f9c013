const { once } = require('node:events');
const { connect, createServer } = require('node:net');
const { Sequelize } = require('sequelize');
const { attach } = require('./stage');

/** A timer may be off by a whole millisecond, so this looks at the clock at every turn of the event loop. */
async function until(due) {
  while (performance.now() < due) await new Promise(setImmediate);
}

/** A proxy on loopback that holds back all that a client sends for `delayMs`, in its order. */
async function openProxy({ host, port }, delayMs) {
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ host, port, noDelay: true });
    let sent = Promise.resolve();
    const later = (send) => {
      const due = performance.now() + delayMs;
      sent = sent.then(() => until(due)).then(send);
    };
    client.on('data', (data) => later(() => server.write(data)));
    client.on('close', () => later(() => server.end()));
    // The driver reports a connection that breaks.
    for (const socket of [client, server]) socket.on('error', () => client.destroy());
    server.pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  return proxy;
}

/** A contender that is one round trip and nothing else. */
function ping(name, stage) {
  return { name, stage, run: () => stage.sequelize.query('SELECT 1') };
}

/** Gives `use` the same stage, as seen from where each round trip takes `delayMs` longer. */
async function atDistance(stage, delayMs, use) {
  const { config, assertEqualCopy, removeCopy } = stage;
  const proxy = await openProxy({ ...config, port: stage.sequelize.config.port }, delayMs);
  const sequelize = new Sequelize({ ...config, host: '127.0.0.1', port: proxy.address().port });
  try {
    const distant = attach(sequelize, stage);
    return await use(Object.assign(distant, { source: await distant.Root.findByPk(1), assertEqualCopy, removeCopy }));
  } finally {
    await sequelize.close();
    proxy.close();
  }
}

module.exports = { atDistance, ping };
