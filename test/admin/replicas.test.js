const { createDatabase } = require('../support/databases');
const { defineSchool, seedSchool } = require('./support/school');
const { onEachDialect, openSchool } = require('./support/site');

onEachDialect((db) => {
  let replica;
  beforeAll(async () => (replica = await createDatabase(db)));
  afterAll(() => replica.drop());

  test('every page reads the primary, so a lagging replica neither hides a row nor frees its file', async () => {
    const lagging = replica.connect();
    const old = defineSchool(lagging);
    await lagging.sync();
    await seedSchool(old);
    db.sequelize = db.connect({ replication: { write: db.config, read: [replica.config] } });
    const { client, Course, files, errors } = await openSchool(db, { admin: { removeUnusedFiles: true, undo: true } });
    await Course.create({ title: 'Glass', cover: 'covers/pottery.png' });
    const fromReplica = [];
    const { pool } = db.sequelize.connectionManager;
    const acquire = pool.read.acquire.bind(pool.read);
    pool.read.acquire = () => (fromReplica.push(new Error().stack), acquire());

    const copied = await (await client.form('/models/Course/1/duplicate')).submit();
    expect(copied.link('Open the copy')).toBe('/admin/models/Course/4');
    expect((await client.get('/models/Course')).texts('tbody th')).toHaveLength(4);
    await (await client.form('/models/Course/4/edit')).without('link.tags', 1).add('link.tags', 3).submit();
    for (const path of ['/', '/clones', '/models/Course/4', '/models/Course/4/related/sections'])
      expect([path, (await client.get(path)).status]).toEqual([path, 200]);
    await (await client.form('/models/Course/1/delete')).submit();

    expect(await files()).toContain('covers/pottery.png');
    expect([fromReplica, errors]).toEqual([[], []]);
  });
}, 'a server');
