const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { useUsers } = require('../engine/support/mysql');
const { gate } = require('../support/children');
const { interceptSql, isCommit } = require('../support/intercept');
const { useRole } = require('./support/roles');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');

const COVER = 'covers/pottery.png';
const KEPT = [expect.objectContaining({ message: expect.stringContaining('kept the files') })];
const remove = async (client, path) => (await client.form(`/models/${path}/delete`)).submit();

onEachDialect((db) => {
  const url = 'https://cdn.example/';
  test.each([
    ['a default scope hides', { defaultScope: { where: { id: 0 } } }, {}, COVER],
    ['a hook hides', { hooks: { beforeFind: (options) => void (options.where = { id: 0 }) } }, {}, COVER],
    ['has it as an address with a query', {}, { url }, `${url}${COVER}?v=2`],
    ['has it in place of a list', {}, { list: true }, COVER],
  ])('a file stays for a row that %s', async (_how, options, rule, image) => {
    const Poster = db.sequelize.define('Poster', { image: DataTypes.STRING }, options);
    cloneable(Poster, { files: { image: rule } });
    const { client, files, errors } = await openSchool(db, { admin: { removeUnusedFiles: true } });
    await Poster.create({ image });
    await remove(client, 'Lesson/1');
    await remove(client, 'Course/1');
    expect([await files(), errors]).toEqual([[COVER], []]);
  });
});

onSqlite((db) => {
  test.each([
    ['a record with a file', true, {}],
    ['a record without a file', false, { photo: null }],
    ['a file that is stored elsewhere', false, { photo: 'https://elsewhere.example/a.png' }],
    ['a paranoid record', false, { paranoid: true }],
    ['an admin without the option', false, { removeUnusedFiles: false }],
  ])('the Delete page mentions files only if they go: %s', async (_what, goes, setup) => {
    const { photo = 'https://cdn.example/a.png', paranoid = false, removeUnusedFiles = true } = setup;
    const Product = db.sequelize.define('Product', { photo: DataTypes.STRING }, { paranoid });
    cloneable(Product, { files: { photo: { url: 'https://cdn.example/' } } });
    const cloner = await openCloner(db.sequelize, { audit: false });
    const { client, storage, files } = await serve(cloner, { models: [Product], removeUnusedFiles });
    await storage.write('a.png', 'a');
    await Product.create({ photo });

    const { words } = await client.get('/models/Product/1/delete');
    expect(words.includes('The product’s own files are deleted too, unless another record uses them.')).toBe(goes);
    await remove(client, 'Product/1');
    expect(await files()).toEqual(goes ? [] : ['a.png']);
  });
});

onEachDialect((db) => {
  function defineProduct(sequelize) {
    const Product = sequelize.define('Product', { name: DataTypes.STRING, photo: DataTypes.STRING });
    cloneable(Product, { files: { photo: { mode: 'share' } } });
    return Product;
  }

  test.each([
    ['deleted', (client) => client.form('/models/Product/1/delete')],
    [
      'given another',
      async (client) => (await client.form('/models/Product/1/edit')).attach('file.photo', 'b.png', 'b'),
    ],
  ])('a file that a copy is about to share stays when its source is %s', async (_how, openForm) => {
    const Product = defineProduct(db.sequelize);
    const cloner = await openCloner(db.sequelize, { audit: false });
    const { client, storage, files } = await serve(cloner, { models: [Product], removeUnusedFiles: true });
    await storage.write('a.png', 'a');
    await Product.create({ photo: 'a.png' });
    const form = await openForm(client);

    const sequelize = db.connect();
    const source = await defineProduct(sequelize).findByPk(1);
    const [written, mayCommit] = [gate(), gate()];
    interceptSql(sequelize, async (sql, run) => {
      if (isCommit(sql)) await Promise.all([written.open(), mayCommit]);
      return run();
    });
    const copying = new Cloner({ sequelize, storage }).duplicate(source);
    await written;
    let isAnswered = false;
    const sending = form.send().finally(() => (isAnswered = true));
    const waiting =
      db.server === 'postgres'
        ? `pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`
        : `information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID() AND INFO LIKE '%FOR UPDATE%'`;
    const isWaiting = async () => (await db.sequelize.query(`SELECT 1 FROM ${waiting}`, { plain: true })) !== null;
    await until(async () => isAnswered || (await isWaiting())).finally(mayCommit.open);

    expect([(await copying).clone.photo, (await sending).status]).toEqual(['a.png', 303]);
    expect(await files()).toContain('a.png');
  });
}, 'a server');

onEachDialect((db) => {
  const openAsRole = useRole(db);

  test('a file stays where row security may hide a row that holds it', async () => {
    const { storage, files, Lesson } = await openSchool(db);
    await Lesson.create({ title: 'Hidden', handout: COVER });
    const { client, errors } = await openAsRole(
      `ALTER TABLE "Lessons" ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON "Lessons" USING (title <> 'Hidden')`,
      { storage, removeUnusedFiles: true },
    );
    await remove(client, 'Course/1');
    expect([await files(), errors]).toEqual([expect.arrayContaining([COVER]), KEPT]);
  });
}, 'postgres');

onEachDialect((db) => {
  const connectAs = useUsers(db);

  test('a file stays where a table with files is closed to the database user', async () => {
    const define = (sequelize) =>
      ['Flyer', 'Poster'].map((name) => {
        const model = sequelize.define(name, { image: DataTypes.STRING });
        cloneable(model, { files: ['image'] });
        return model;
      });
    const models = define(db.sequelize);
    const { storage } = await openCloner(db.sequelize, { audit: false });
    await storage.write(COVER, 'image');
    for (const model of models) await model.create({ image: COVER });
    const { sequelize } = await connectAs({ Flyers: 'SELECT, DELETE' });
    const admin = { models: define(sequelize).slice(0, 1), removeUnusedFiles: true };
    const { client, errors, files } = await serve(new Cloner({ sequelize, storage }), admin);
    await remove(client, 'Flyer/1');
    expect([await files(), errors.length, await models[0].count()]).toEqual([[COVER], 1, 0]);
  });
}, 'mysql or mariadb');
