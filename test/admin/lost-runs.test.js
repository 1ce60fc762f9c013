const { useChildren } = require('../support/children');
const { interceptSql } = require('../support/intercept');
const { Client } = require('./support/client');
const { onEachDialect, openSchool, until } = require('./support/site');

const CHILD = require.resolve('./support/hanging-admin');
const PATH = '/models/Course/1/duplicate';
const KEY = { 'Idempotency-Key': 'once' };
const start = useChildren();

onEachDialect((db) => {
  async function openTwoAdmins() {
    const school = await openSchool(db);
    const child = start(CHILD, { database: db.config, root: school.storage.root });
    const { port } = await child.heard('listening');
    return { ...school, child, remote: new Client(`http://127.0.0.1:${port}`, { base: '/admin', user: 'ed' }) };
  }
  const moveToAnotherMachine = () => db.sequelize.query("UPDATE sequelize_cloner_runs SET owner = 'elsewhere/1/0'");
  const statuses = async (cloner) => (await cloner.history()).map(({ status }) => status);

  /** The files of a school with one copy of its course. */
  const FILES = 4;

  test('a request whose process was killed makes its copy when it is sent again, and not before', async () => {
    const { client, remote, child, cloner, Course, files } = await openTwoAdmins();
    const first = remote.api(PATH, {}, KEY).catch(() => 'hung up');
    await child.heard('hanging');
    expect(await client.api(PATH, {}, KEY)).toMatchObject({ status: 202, body: { status: 'running' } });
    await child.kill();
    await moveToAnotherMachine();

    const again = await client.api(PATH, {}, KEY);
    expect([await first, again.status, await Course.count()]).toEqual(['hung up', 201, 3]);
    expect([await statuses(cloner), (await files()).length]).toEqual([['succeeded', 'failed'], FILES]);
  });

  test('so does a form, and the page of its first run says what became of it', async () => {
    const { client, remote, child, cloner, Course } = await openTwoAdmins();
    const form = await remote.form(PATH);
    form.send().catch(() => {});
    await child.heard('hanging');
    const [{ id }] = await cloner.history();
    await child.kill();
    await until(async () => (await client.get(`/clones/${id}`)).words.includes('was not duplicated'));

    const again = (await client.form(PATH)).set('token', form.get('token'));
    expect([(await again.submit()).texts('h1'), await Course.count()]).toEqual([['Duplicated “Pottery”'], 3]);
  });

  test('a run that lost the database, and could not record that, is found out too', async () => {
    const { client, cloner, Course } = await openSchool(db);
    let isDown = false;
    interceptSql(db.sequelize, (sql, run) => {
      return isDown && !/^ROLLBACK/.test(sql) ? Promise.reject(new Error('Connection lost')) : run();
    });
    const goDown = () => void (isDown = true);
    cloner.on('cloned', Course, goDown);
    expect((await client.api(PATH, {}, KEY)).status).toBe(500);
    isDown = false;
    cloner.off('cloned', Course, goDown);
    const [[{ status }]] = await db.sequelize.query('SELECT status FROM sequelize_cloner_runs');
    expect([status, (await client.api(PATH, {}, KEY)).status, await Course.count()]).toEqual(['running', 201, 3]);
  });
}, 'two connections');
