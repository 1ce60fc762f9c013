const { DataTypes, Op } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');
const { sendDelete } = require('./support/tenants');

const name = DataTypes.STRING;
const linesOf = (page) => page.texts('.facts dt').map((label, at) => `${label} ${page.texts('.facts dd')[at]}`);
const keeping = (kept) => ({ authorize: (_actor, action, model) => action !== 'delete' || model.name !== kept });
const refusal = async (client, path) => {
  const { status, texts } = await sendDelete(client, path);
  return [status, texts?.('.notice p')[0]];
};
const refused = (deed) => [403, `That would ${deed} too, which you may not do.`];

onEachDialect((db) => {
  /** Shelves, books and pages, of whose keys the models know nothing. Marks have no model at all. */
  async function openLibrary() {
    const define = (model, attributes) =>
      db.sequelize.define(model, attributes, { tableName: `${model}s`.toLowerCase(), timestamps: false });
    for (const sql of [
      'shelfs (id INTEGER PRIMARY KEY, name VARCHAR(20))',
      `books (id INTEGER PRIMARY KEY, name VARCHAR(20), shelf INTEGER, part_of INTEGER, UNIQUE (shelf, name),
        FOREIGN KEY (shelf) REFERENCES shelfs (id) ON DELETE CASCADE, FOREIGN KEY (part_of) REFERENCES books (id) ON DELETE CASCADE)`,
      `pages (id INTEGER PRIMARY KEY, shelf INTEGER, book VARCHAR(20),
        FOREIGN KEY (shelf, book) REFERENCES books (shelf, name) ON DELETE CASCADE)`,
      'marks (id INTEGER PRIMARY KEY, shelf INTEGER, FOREIGN KEY (shelf) REFERENCES shelfs (id) ON DELETE CASCADE)',
      'notes (id INTEGER PRIMARY KEY, mark INTEGER, FOREIGN KEY (mark) REFERENCES marks (id))',
    ]) {
      await db.sequelize.query(`CREATE TABLE ${sql}`);
    }
    const number = DataTypes.INTEGER;
    const Shelf = define('Shelf', { name });
    const Book = define('Book', { name, shelf: number, partOf: { type: number, field: 'part_of' } });
    const [Page, Note] = [define('Page', { shelf: number, book: name }), define('Note', { mark: number })];
    await Shelf.bulkCreate([1, 2, 3].map((id) => ({ id, name: `Shelf ${id}` })));
    await Book.create({ id: 1, name: 'Emma', shelf: 1 });
    await Book.create({ id: 2, name: 'Part', shelf: 2, partOf: 1 });
    await Book.update({ partOf: 2 }, { where: { id: 1 } });
    await Page.create({ id: 1, shelf: 2, book: 'Part' });
    await Note.create({ id: 1 });
    await db.sequelize.query('INSERT INTO marks VALUES (1, 3)');
    const cloner = await openCloner(db.sequelize, { audit: false });
    const open = async (options) => (await serve(cloner, { models: [Shelf, Book, Page, Note], ...options })).client;
    return { Page, open };
  }

  test('cascades that only the database declares are listed, and need the permission at every depth', async () => {
    const { Page, open } = await openLibrary();
    const client = await open();
    expect(linesOf(await client.get('/models/Shelf/1/delete'))).toEqual([
      'Books 1 Deleted too, with their books and pages',
    ]);
    expect(linesOf(await client.get('/models/Shelf/3/delete'))).toEqual(['Marks 1 Deleted too']);

    const limited = await open(keeping('Page'));
    expect(await refusal(limited, '/models/Shelf/1')).toEqual(refused('delete pages'));
    expect(await refusal(limited, '/models/Shelf/3')).toEqual(refused('delete marks'));
    expect(await Page.count()).toBe(1);
    expect((await sendDelete(client, '/models/Shelf/3')).status).toBe(303);
  });

  test('a key of several columns is checked as a whole, and one into a table without a model is refused', async () => {
    const { open } = await openLibrary();
    const scopes = { Book: { shelf: 2 }, Note: { id: [1, 2] } };
    const [divided, whole] = [await open({ scope: (_actor, model) => scopes[model.name] }), await open()];
    const edit = async (client, model, values) => (await client.form(`/models/${model}/1/edit`)).fill(values).send();
    expect((await edit(divided, 'Page', { shelf: 1, book: 'Emma' })).words).toContain('There is no such book');
    expect((await edit(divided, 'Note', { mark: 1 })).words).toContain('can’t tell which record');
    expect((await edit(whole, 'Page', { shelf: 1, book: 'Emma' })).status).toBe(303);
    expect((await edit(whole, 'Note', { mark: 1 })).status).toBe(303);
  });

  test('a value that another’s rows point at can’t be changed under them', async () => {
    const Genre = db.sequelize.define('Genre', { name, code: { type: DataTypes.STRING(20), unique: true } });
    const Book = db.sequelize.define('Book', { name });
    Book.belongsTo(Genre, { foreignKey: 'genreCode', targetKey: 'code', onUpdate: 'CASCADE' });
    const scope = ({ id }, model) => (model === Book ? { name: id } : undefined);
    const { as } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Genre], scope });
    await Genre.create({ name: 'Crime', code: 'c' });
    await Book.create({ name: 'may', genreCode: 'c' });
    const edit = async (user, values) => (await as(user).form('/models/Genre/1/edit')).fill(values).send();

    expect((await edit('ed', { code: 'x' })).words).toContain('That would change books too, which you may not do.');
    expect([(await edit('ed', { name: 'Murder' })).status, (await Book.findOne()).genreCode]).toEqual([303, 'c']);
    expect([(await edit('may', { code: 'y' })).status, (await Book.findOne()).genreCode]).toEqual([303, 'y']);
  });

  const UNSEEN_LINKS = [403, 'That would affect the links of courses that you may not see.'];
  const mine = { name: 'Mine' };
  const byScope = { scope: (_actor, model) => (model.name === 'Course' ? mine : undefined) };

  test.each([
    ['scope', {}, byScope],
    ['authorize', {}, { authorize: (_actor, _action, _model, record) => record?.name !== 'Theirs' }],
    ['a default scope', { defaultScope: { where: mine } }, {}],
    ['a hook', { hooks: { beforeFind: (query) => void (query.where = { [Op.and]: [query.where, mine] }) } }, {}],
  ])('a shared pivot’s link to a row that %s hides is not removed, at any depth', async (_way, options, admin) => {
    const Course = db.sequelize.define('Course', { name }, options);
    const [Topic, Tag] = ['Topic', 'Tag'].map((model) => db.sequelize.define(model, { name }));
    const Link = db.sequelize.define('Link', {}, { underscored: true });
    Topic.hasMany(Tag, { onDelete: 'CASCADE' });
    Course.belongsToMany(Tag, { through: Link });
    // This key is no end of the link, so whose row it points at doesn't matter.
    Link.belongsTo(Course, { as: 'origin' });
    const cloner = await openCloner(db.sequelize, { audit: false });
    const { client, errors } = await serve(cloner, { models: [Course, Topic, Tag], ...admin });
    await Topic.create({ name: 'Crafts' });
    await Tag.bulkCreate([{ name: 'Shared', TopicId: 1 }, { name: 'Used by one' }]);
    await Course.bulkCreate([mine, { name: 'Theirs' }]);
    await Link.bulkCreate([
      { CourseId: 1, TagId: 1 },
      { CourseId: 2, TagId: 1 },
      { CourseId: 1, TagId: 2, originId: 2 },
    ]);

    const page = await client.get('/models/Tag/1/delete');
    expect(linesOf(page)).toEqual(['Courses 1 Unlinked, and kept']);
    expect(page.words).not.toMatch(/Theirs|Delete this tag/);
    expect(await refusal(client, '/models/Tag/1')).toEqual(UNSEEN_LINKS);
    expect(await refusal(client, '/models/Topic/1')).toEqual(UNSEEN_LINKS);
    expect(await Link.count()).toBe(3);

    for (const path of ['Tag/2', 'Course/1']) expect((await sendDelete(client, `/models/${path}`)).status).toBe(303);
    expect([(await Link.findAll()).map((link) => link.CourseId), errors]).toEqual([[2], []]);
  });

  test('a record in the actor’s scope is deleted with its link to a row outside it', async () => {
    const [Course, Tag] = ['Course', 'Tag'].map((model) => db.sequelize.define(model, { name }));
    const Link = db.sequelize.define('Link', {});
    Course.belongsToMany(Tag, { through: Link });
    const scope = (_actor, model) => (model === Link ? undefined : mine);
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Course, Tag], scope });
    await (await Course.create(mine)).addTag(await Tag.create({ name: 'Retired' }));
    expect([(await sendDelete(client, '/models/Course/1')).status, await Link.count()]).toEqual([303, 0]);
  });

  test('a polymorphic link counts only for the model that its type names', async () => {
    const [Course, Post, Tag] = ['Course', 'Post', 'Tag'].map((model) => db.sequelize.define(model, { name }));
    const Tagging = db.sequelize.define('Tagging', { ownerId: name, ownerType: name });
    for (const Owner of [Course, Post]) {
      const through = { model: Tagging, unique: false, scope: { ownerType: Owner.name } };
      Owner.belongsToMany(Tag, { through, foreignKey: 'ownerId', otherKey: 'tagId', constraints: false });
    }
    Tag.hasMany(Tagging, { foreignKey: 'tagId', onDelete: 'CASCADE', hooks: true });
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Tag], ...byScope });
    await Promise.all([Course.create({ name: 'Theirs' }), Post.create({}), Tag.bulkCreate([{}, {}])]);
    await Tagging.bulkCreate(['Course', 'Post'].map((ownerType, at) => ({ ownerType, ownerId: '1', tagId: at + 1 })));

    expect(await refusal(client, '/models/Tag/1')).toEqual(UNSEEN_LINKS);
    expect((await sendDelete(client, '/models/Tag/2')).status).toBe(303);
  });

  test('a polymorphic key in a text column finds the rows of an integer key', async () => {
    const [Post, Tag] = ['Post', 'Tag'].map((model) => db.sequelize.define(model, { name }));
    const Remark = db.sequelize.define('Remark', { name, ownerType: name, ownerId: name });
    const Tagging = db.sequelize.define('Tagging', { ownerId: name, tagId: DataTypes.INTEGER });
    const loose = () => ({ foreignKey: 'ownerId', constraints: false });
    Post.hasMany(Remark, { ...loose(), scope: { ownerType: 'post' } });
    Remark.belongsTo(Post, loose());
    Post.belongsToMany(Tag, { ...loose(), through: Tagging, otherKey: 'tagId' });
    Tag.belongsToMany(Post, { through: Tagging, foreignKey: 'tagId', otherKey: 'ownerId', constraints: false });
    const { client, errors } = await serve(await openCloner(db.sequelize), { models: [Post, Tag, Remark] });
    await Promise.all([Post.create({ name: 'Hello' }), Tag.create({ name: 'News' })]);
    await Remark.bulkCreate(['1', '1x'].map((ownerId) => ({ name: `On ${ownerId}.`, ownerType: 'post', ownerId })));
    await (await client.form('/models/Post/1/edit')).add('link.Tags', 1).submit();

    expect((await client.get('/models/Post/1')).texts('.lines li')).toEqual(['On 1.', 'News']);
    expect((await client.get('/models/Tag/1')).texts('.lines li')).toEqual(['Hello']);
    expect((await client.get('/models/Remark')).words.match(/Hello/g)).toHaveLength(1);
    expect(linesOf(await client.get('/models/Post/1/delete'))).toEqual(['Remarks 1 Not deleted', 'Tags 1 Not deleted']);
    expect(errors).toEqual([]);
  });

  test('a model without its table, one that doesn’t fit it and one with faulty rules take no other page down', async () => {
    const models = ['Shelf', 'Gone', 'Unfit', 'Faulty'].map((model) => db.sequelize.define(model, { name }));
    const [Shelf, Gone, Unfit, Faulty] = models;
    for (const Model of [Gone, Unfit]) Shelf.hasMany(Model, { constraints: false });
    Shelf.belongsTo(Unfit, { as: 'best', constraints: false });
    cloneable(Unfit, {});
    cloneable(Faulty, { relations: ['nothing'] });
    const { client, errors } = await serve(await openCloner(db.sequelize), { models });
    await Promise.all([Shelf.create({ name: 'Top', bestId: 1 }), Unfit.create({}), Faulty.create({})]);
    await client.api('/models/Unfit/1/duplicate');
    await Gone.drop();
    await db.sequelize.getQueryInterface().renameColumn(Unfit.tableName, 'name', 'title');

    const note = (text) => `${text}. The cause is in the server’s log.`;
    expect((await client.get('/')).texts('.tile')).toEqual([
      'Shelves 1',
      `Gones ? ${note('Its table could not be read')}`,
      `Unfits ? ${note('Its table could not be read')}`,
      `Faulties 1 ${note('Its rules are not valid')}`,
    ]);
    expect((await client.get('/models/Shelf/1')).words.match(/Could not be read/g)).toHaveLength(3);
    for (const path of [
      '/clones',
      '/models/Shelf',
      '/models/Shelf/1/edit',
      '/models/Shelf/1/delete',
      '/models/Faulty/1',
    ]) {
      expect([path, (await client.get(path)).status]).toEqual([path, 200]);
    }
    expect((await client.get('/models/Faulty/1/edit')).words).toContain('rules for this copy are not valid');
    expect(errors.map(({ message }) => message).join()).toMatch(/nothing/);
  });
});

onSqlite((db) => {
  async function openShelves(bookOptions, associate) {
    const Shelf = db.sequelize.define('Shelf', { name });
    const Book = db.sequelize.define('Book', { name, isLent: DataTypes.BOOLEAN }, bookOptions);
    Shelf.hasMany(Book, { onDelete: 'CASCADE' });
    associate?.(Shelf, Book);
    const cloner = await openCloner(db.sequelize, { audit: false });
    await Shelf.create({ name: 'Top' });
    await Book.create({ name: 'Emma', isLent: true, ShelfId: 1 });
    const open = async (options) => (await serve(cloner, { models: [Shelf, Book], ...options })).client;
    return { Shelf, Book, open };
  }

  test.each([
    [
      'a hook hides',
      { hooks: { beforeFind: (options) => void (options.where = { ...options.where, isLent: false }) } },
    ],
    ['the default scope hides', { defaultScope: { where: { isLent: false } } }],
    ['is soft-deleted', { paranoid: true }],
  ])('a child that %s still needs the permission', async (_how, options) => {
    const { Shelf, Book, open } = await openShelves(options);
    if (options.paranoid) await Book.destroy({ where: {} });
    expect(await refusal(await open(keeping('Book')), '/models/Shelf/1')).toEqual(refused('delete books'));
    expect(await Shelf.count()).toBe(1);
  });

  test('a child that is hidden for its state goes with its parent', async () => {
    const { open } = await openShelves({ defaultScope: { where: { isLent: false } }, paranoid: true });
    const client = await open({ authorize: (_actor, _action, _model, record) => record?.name !== 'Other' });
    expect((await sendDelete(client, '/models/Shelf/1')).status).toBe(303);
  });

  test('more children than can be put before authorize are refused, not let through', async () => {
    const { open } = await openShelves();
    await db.sequelize.query(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
       INSERT INTO Books (ShelfId, createdAt, updatedAt) SELECT ShelfId, createdAt, updatedAt FROM n, Books`,
    );
    const byRecord = await open({ authorize: (_actor, _action, _model, record) => record?.name !== 'Other' });
    expect(await refusal(byRecord, '/models/Shelf/1')).toEqual([403, expect.stringContaining('More than 10,000')]);
    expect(
      (await sendDelete(await open({ scope: () => ({ id: { [Symbol.for('gt')]: 0 } }) }), '/models/Shelf/1')).status,
    ).toBe(303);
  });

  test.each(['belongsTo', 'belongsToMany'])('a %s whose hooks destroy its target is a cascade too', async (kind) => {
    const options = {
      as: 'owner',
      onDelete: 'CASCADE',
      hooks: true,
      ...(kind === 'belongsToMany' && { through: 'Loan' }),
    };
    const { Book, open } = await openShelves({}, (_Shelf, Child) =>
      Child[kind](db.sequelize.define('Reader', { name }), options),
    );
    await (await Book.findByPk(1)).createOwner({ name: 'May' });
    expect(await refusal(await open(keeping('Reader')), '/models/Book/1')).toEqual(refused('delete readers'));
    await sendDelete(await open(), '/models/Book/1');
    expect(await db.sequelize.models.Reader.count()).toBe(0);
  });

  test('a row that a getter, a name or the JSON parser fails on is listed, and can be opened', async () => {
    const Shelf = db.sequelize.define('Shelf', {
      name,
      layout: DataTypes.JSON,
      code: {
        type: name,
        get() {
          return this.getDataValue('code').trim();
        },
      },
    });
    const recordName = (shelf) => shelf.name.toUpperCase();
    const { client } = await serve(await openCloner(db.sequelize), { models: [{ model: Shelf, recordName }] });
    await Shelf.bulkCreate([{ name: 'Top', code: 'a' }, { code: 'b' }]);
    await db.sequelize.query("UPDATE Shelves SET layout = '{broken', code = NULL WHERE id = 2");
    expect((await client.get('/models/Shelf')).texts('tbody th')).toEqual(['Shelf 2', 'TOP']);
    expect((await client.get('/models/Shelf/2')).words).toMatch(/broken.*Could not be read/);
  });
});
