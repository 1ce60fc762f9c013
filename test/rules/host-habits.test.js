// What applications do with their models and tables that a copy could get wrong in silence.
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { blocked, codes, copy, define, failure, migrate, start, stored } = require('./support');

const { BIGINT, DATE, INTEGER, STRING, UUID, UUIDV4 } = DataTypes;
const LOOSE = { constraints: false };

eachDialect((db) => {
  const model = (name, attributes = { name: STRING }, options) => define(db.sequelize, name, attributes, options);

  /** One post with two comments. */
  async function openBlog({ post = {}, comment = {}, commentOptions } = {}) {
    const Post = model('Post', { title: STRING, ...post });
    const Comment = model('Comment', { body: STRING, ...comment }, commentOptions);
    Post.hasMany(Comment, { as: 'comments', foreignKey: 'postId' });
    cloneable(Post, { relations: ['comments'] });
    const cloner = await start(db.sequelize);
    const source = await Post.create({ title: 'Hello' });
    await Comment.bulkCreate(['a', 'b'].map((body) => ({ body, postId: source.id })));
    return { Post, Comment, cloner, source };
  }

  describe('a polymorphic key', () => {
    async function openMedia() {
      const [Image, Video, Tag] = ['Image', 'Video', 'Tag'].map((name) => model(name));
      const id = { type: INTEGER, primaryKey: true, autoIncrement: true };
      const Link = model('Link', { id, tagId: INTEGER, ownerId: INTEGER, ownerType: STRING });
      const Note = model('Note', { ownerId: INTEGER, ownerType: STRING });
      for (const Owner of [Image, Video]) {
        const [as, through] = [Owner.name.toLowerCase(), { model: Link, unique: false }];
        Owner.belongsToMany(Tag, {
          through: { ...through, scope: { ownerType: as } },
          foreignKey: 'ownerId',
          otherKey: 'tagId',
          ...LOOSE,
        });
        Tag.belongsToMany(Owner, { as: `${as}s`, through, foreignKey: 'tagId', otherKey: 'ownerId', ...LOOSE });
        Note.belongsTo(Owner, { as, foreignKey: 'ownerId', ...LOOSE });
      }
      const cloner = await start(db.sequelize);
      for (const Owner of [Image, Video]) await Owner.bulkCreate([{ name: 'one' }, { name: 'two' }]);
      return { Image, Tag, Link, Note, cloner };
    }

    test("in a pivot leads only to the targets of each link's type", async () => {
      const { Image, Tag, Link, cloner } = await openMedia();
      const tag = await Tag.create({});
      await Link.bulkCreate([
        { tagId: 1, ownerId: 1, ownerType: 'video' },
        { tagId: 1, ownerId: 2, ownerType: 'image' },
      ]);
      const { clone, copyOf } = await copy(cloner, tag, { relations: { images: { mode: 'copy' }, videos: true } });
      expect(await stored(Image, 'name')).toEqual(['one', 'two', 'two']);
      expect(await stored(Link, ['ownerType', 'ownerId'], { tagId: clone.id })).toEqual([
        ['video', 1],
        ['image', copyOf(Image, 2)],
      ]);
    });

    test('of a belongsTo is followed by its declared type, and blocks the copy without one', async () => {
      const { Note, cloner } = await openMedia();
      const note = await Note.create({ ownerId: 1, ownerType: 'Video' });
      const relations = ['image', 'video'];
      expect(await blocked(cloner, note, { relations })).toMatchObject({ code: 'invalid_rules', attribute: 'ownerId' });
      const { counts, clone, copyOf } = await copy(cloner, note, {
        relations,
        references: { ownerId: { type: 'ownerType' } },
      });
      expect([counts, clone.ownerId]).toEqual([{ Note: 1, Video: 1 }, copyOf('Video', 1)]);
    });

    test('is not seen in a scope that only filters', async () => {
      const [User, Post, Comment] = [model('User'), model('Post'), model('Comment', { status: STRING })];
      User.hasMany(Post, { as: 'posts' });
      User.hasMany(Comment, { as: 'comments' });
      Comment.belongsTo(Post, { foreignKey: 'postId', ...LOOSE });
      Post.hasMany(Comment, { as: 'open', foreignKey: 'postId', scope: { status: 'open' }, ...LOOSE });
      const cloner = await start(db.sequelize);
      const user = await User.create({});
      await Post.create({ UserId: 1 });
      await Comment.create({ UserId: 1, postId: 1, status: 'done' });
      const { copyOf } = await copy(cloner, user, { relations: ['posts', 'comments'] });
      expect(await stored(Comment, 'postId')).toEqual([1, copyOf(Post, 1)]);
    });
  });

  test('a default function is not taken for a generator where the value is data', async () => {
    const indexes = [{ unique: true, fields: ['locale', 'slug'] }];
    const Page = model(
      'Page',
      { locale: { type: STRING(5), defaultValue: () => 'en' }, slug: STRING(50) },
      { indexes },
    );
    const at = { type: DATE, primaryKey: true, defaultValue: () => new Date() };
    const Visit = model('Visit', { pageId: { type: INTEGER, primaryKey: true }, at });
    Page.hasMany(Visit, { as: 'visits', foreignKey: 'pageId' });
    const cloner = await start(db.sequelize);
    const page = await Page.create({ locale: 'de', slug: 'impressum' });
    const then = new Date('2019-01-01T00:00:00Z');
    await Visit.create({ pageId: 1, at: then });
    const { clone } = await copy(cloner, page, { relations: ['visits'] });
    expect([clone.locale, clone.slug, await stored(Visit, 'at')]).toEqual(['de', 'impressum-copy', [then, then]]);
  });

  test('a timestamp that is kept as a number is the time of the copy, in the unit of its source', async () => {
    const Event = cloneable(model('Event', { createdAt: BIGINT }, { timestamps: true, updatedAt: false }));
    const cloner = await start(db.sequelize);
    const sources = [1_700_000_000, 1_700_000_000_000, 1_700_000_000_000_000, 20240131120000];
    await migrate(db.sequelize, `INSERT INTO "Event" ("createdAt") VALUES (${sources.join('), (')})`);
    const events = await Event.findAll({ order: ['id'] });
    for (const [at, perMs] of [0.001, 1, 1000].entries()) {
      const before = Math.floor(Date.now() * perMs);
      const stamp = Number((await copy(cloner, events[at])).clone.createdAt);
      expect([stamp >= before, stamp <= Date.now() * perMs]).toEqual([true, true]);
    }
    expect(await blocked(cloner, events[3])).toMatchObject({ code: 'validation_failed', attribute: 'createdAt' });
    expect(Number((await copy(cloner, events[3], { set: { createdAt: 7 } })).clone.createdAt)).toBe(7);
  });

  test('validators that want a parent, or look for a taken value, let a good copy through', async () => {
    const isFree = async (slug) => expect(await Post.count({ where: { slug } })).toBe(0);
    const validate = {
      owned() {
        if (!this.postId) throw new Error('needs a post');
      },
    };
    const slug = { type: STRING, unique: true, validate: { isFree } };
    const { Post, Comment, cloner, source } = await openBlog({ post: { slug }, commentOptions: { validate } });
    await source.update({ slug: 'a' });
    for (let round = 0; round < 2; round++)
      await copy(cloner, source, { relations: { comments: { set: { body: 'x' } } } });
    expect(await stored(Post, 'slug')).toEqual(['a', 'a-copy', 'a-copy-2']);
    const orphaned = { relations: { comments: { set: { postId: null } } } };
    expect((await blocked(cloner, source, orphaned)).message).toContain('needs a post');
    expect(await Comment.count()).toBe(6);
  });

  test('onCloning can clear a reference to a row that has no key yet, and clearing the key changes nothing', async () => {
    const Task = model('Task');
    Task.hasMany(Task, { as: 'steps', foreignKey: 'parentId' });
    Task.belongsTo(Task, { as: 'blocker', foreignKey: 'blockerId' });
    cloneable(Task, {
      relations: ['steps'],
      onCloning: (clone) => Object.assign(clone, { id: undefined, blockerId: null }),
    });
    const cloner = await start(db.sequelize);
    const task = await Task.create({});
    await Task.create({ parentId: 1, blockerId: 1 });
    const { clone } = await copy(cloner, task);
    expect(await stored(Task, 'blockerId', { parentId: clone.id })).toEqual([null]);
  });

  test("onCloning can't write through a copy that still has its source's key", async () => {
    const [Item, Tag] = [model('Item', { code: { type: STRING(40), primaryKey: true }, stock: INTEGER }), model('Tag')];
    Item.belongsToMany(Tag, { as: 'tags', through: 'ItemTag' });
    const cloner = await start(db.sequelize);
    const item = await Item.create({ code: 'a', stock: 1 });
    await item.addTag(await Tag.create({}));
    for (const [method, value] of [['decrement', 'stock'], ['setTags', []], ['destroy']]) {
      const error = await failure(
        cloner.duplicate(item, { relations: ['tags'], onCloning: (clone) => clone[method](value) }),
      );
      expect(error).toMatchObject({ code: 'invalid_rules', message: expect.stringContaining('onCloned') });
    }
    expect([await stored(Item, 'stock'), await item.countTags()]).toEqual([[1], 1]);
  });

  test("a view blocks the copy, and a scope's limit is warned of", async () => {
    const { Post, Comment, cloner, source } = await openBlog();
    await migrate(db.sequelize, 'CREATE VIEW "Stats" AS SELECT id, id AS "postId" FROM "Post"');
    Post.hasOne(model('Stats', {}), { as: 'stats', foreignKey: 'postId', ...LOOSE });
    Post.hasMany(Comment.scope({ limit: 1 }), { as: 'latest', foreignKey: 'postId' });
    expect(await blocked(cloner, source, { relations: ['stats'] })).toMatchObject({
      code: 'not_cloneable',
      model: 'Stats',
    });
    expect(codes((await cloner.preview(source, { relations: ['latest'] })).warnings)).toEqual(['ignored_rule']);
  });

  test("a record of Model.schema() doesn't get the children of another schema", async () => {
    const { Post, cloner } = await openBlog();
    const record = Post.schema('tenant').build({ id: 1 }, { isNewRecord: false });
    const refusal = { code: 'invalid_rules', message: expect.stringContaining('tenant.Post') };
    expect(await failure(cloner.duplicate(record))).toMatchObject(refusal);
  });

  if (db.dialect === 'sqlite') return;

  test.each([
    ['serial', {}, '1000'],
    [
      'UUID',
      { id: { type: UUID, primaryKey: true, defaultValue: UUIDV4 } },
      db.dialect === 'postgres' ? 'md5(random()::text)::uuid' : 'UUID()',
    ],
  ])('a trigger that replaces a %s key fails the copy, and gives the source nothing', async (_, post, key) => {
    const { Comment, cloner, source } = await openBlog({ post });
    const trigger = 'CREATE TRIGGER rekey BEFORE INSERT ON "Post" FOR EACH ROW';
    const body = `CREATE FUNCTION rekey() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.id := ${key}; RETURN NEW; END'`;
    const statements =
      db.dialect === 'postgres' ? [body, `${trigger} EXECUTE FUNCTION rekey()`] : [`${trigger} SET NEW.id = ${key}`];
    await migrate(db.sequelize, ...statements);
    expect(await failure(cloner.duplicate(source))).toMatchObject({ code: 'not_cloneable', model: 'Post' });
    expect(await Comment.count()).toBe(2);
  });

  if (db.dialect !== 'postgres') return;

  test.each([
    ['a deferred constraint', 'UNIQUE (slug) DEFERRABLE INITIALLY DEFERRED)', false],
    [
      'a partitioned table',
      'UNIQUE (slug, year)) PARTITION BY LIST (year); CREATE TABLE rest PARTITION OF "Page" DEFAULT',
      true,
    ],
  ])('concurrent copies all succeed under %s', async (_, ending, inOwnTransaction) => {
    await migrate(
      db.sequelize,
      `CREATE TABLE "Page" (id serial, year int NOT NULL, slug text, PRIMARY KEY (id, year), ${ending}`,
    );
    const Page = cloneable(model('Page', { year: INTEGER, slug: STRING }));
    const cloner = await start(db.sequelize);
    const page = await Page.create({ year: 1, slug: 'a' });
    const once = (transaction) => cloner.duplicate(page, { transaction });
    // Sequelize prints each refused COMMIT.
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    await Promise.all([1, 2, 3, 4].map(() => (inOwnTransaction ? db.sequelize.transaction(once) : once()))).finally(
      () => warn.mockRestore(),
    );
    expect((await stored(Page, 'slug')).sort()).toEqual(['a', 'a-copy', 'a-copy-2', 'a-copy-3', 'a-copy-4']);
  });
});
