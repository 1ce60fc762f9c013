const { randomBytes } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { cloneable, DiskStorage } = require('sequelize-cloner');
const { define, migrate, range, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, useFolders } = require('../support/stores');
const { adviceFor, follow } = require('./support');

const { BOOLEAN, DATEONLY, INTEGER, STRING, TEXT, UUID, UUIDV4 } = DataTypes;
const folder = useFolders();
const parsed = (value) => (typeof value === 'string' ? JSON.parse(value) : value);

eachDialect((db) => {
  /** One model with these rows. */
  async function single(name, attributes, rows, { rules, options, model } = {}) {
    const Model = cloneable(define(db.sequelize, name, attributes, model), rules);
    const cloner = await start(db.sequelize, options);
    const records = await Model.bulkCreate(rows);
    return { Model, cloner, first: await Model.findOne({ order: Model.primaryKeyAttributes }), records };
  }

  /** Parents with their children, which they copy. Each item of `lists` is the children of one parent. */
  async function family([parent, own], [child, theirs], lists, { parents = [], model, options } = {}) {
    const [Parent, Child] = [define(db.sequelize, parent, own), define(db.sequelize, child, theirs, model)];
    const [as, foreignKey] = [`${child.toLowerCase()}s`, `${parent.toLowerCase()}Id`];
    Parent.hasMany(Child, { as, foreignKey });
    cloneable(Parent, { relations: [as] });
    cloneable(Child);
    const cloner = await start(db.sequelize, options);
    await Parent.bulkCreate(lists.map((_, at) => ({ ...parents[at] })));
    await Child.bulkCreate(lists.flatMap((list, at) => list.map((values) => ({ ...values, [foreignKey]: at + 1 }))));
    return { Parent, Child, cloner, parent: await Parent.findByPk(1), child: await Child.findByPk(1) };
  }
  const each = (name, ...lists) => lists.map((list) => list.map((value) => ({ [name]: value })));

  describe('shared_identifier', () => {
    test('a token with a random default gets a new value', async () => {
      const attributes = {
        shareToken: { type: UUID, defaultValue: UUIDV4 },
        link: { type: STRING, defaultValue: () => randomBytes(8).toString('hex') },
      };
      const { cloner, first } = await single('Board', attributes, [{}]);
      const { clone } = await follow(cloner, first, [
        ['shared_identifier', 'Board', { except: ['shareToken'] }],
        ['shared_identifier', 'Board', { except: ['link'] }],
      ]);
      expect(clone.shareToken).toMatch(/^[\da-f-]{36}$/);
      expect([clone.shareToken === first.shareToken, clone.link === first.link]).toEqual([false, false]);
    });

    test('a token that a trigger sets gets no advice, unlike one that it only sets in another table', async () => {
      const token = () => ({ type: STRING, defaultValue: () => randomBytes(8).toString('hex') });
      define(db.sequelize, 'Latest', { link: STRING });
      const { cloner, first } = await single('Board', { title: STRING, shareToken: token(), link: token() }, [{}]);
      const head = (when) => `CREATE TRIGGER stamping ${when} INSERT ON "Board" FOR EACH ROW`;
      const note = 'UPDATE "Latest" SET link = NEW.link;';
      const trigger = {
        postgres: [
          `CREATE FUNCTION stamping() RETURNS trigger LANGUAGE plpgsql
           AS 'BEGIN NEW.title := 1; NEW."shareToken" := random(); ${note} RETURN NEW; END'`,
          `${head('BEFORE')} EXECUTE FUNCTION stamping()`,
        ],
        sqlite: [
          `${head('AFTER')} BEGIN UPDATE "Board" SET title = 1, "shareToken" = random() WHERE id = NEW.id; ${note} END`,
        ],
      }[db.server] ?? [`${head('BEFORE')} BEGIN SET NEW.title = 1, NEW."shareToken" = rand(); ${note} END`];
      await migrate(db.sequelize, ...trigger);
      expect(await adviceFor(cloner, first)).toEqual(['shared_identifier Board.link', 'trigger Board']);
    });

    test('a credential without a default has no rule, and what only sounds like one gets no advice', async () => {
      const attributes = {
        ...{
          passwordHash: STRING,
          resetToken: STRING,
          tokenType: STRING,
          tokenCount: INTEGER,
          hash: STRING,
          secretary: STRING,
        },
        locale: { type: STRING, defaultValue: () => 'en' },
        code: { type: UUID, defaultValue: UUIDV4, unique: true },
        documentUuid: { type: UUID, defaultValue: UUIDV4 },
      };
      const documentUuid = '0b1e2c6a-4c1d-4c53-9d55-1d2f7c0f6a11';
      const row = { passwordHash: 'x', tokenType: 'bearer', tokenCount: 7, hash: 'abc', secretary: 'Al', documentUuid };
      const { cloner, first } = await single(
        'User',
        attributes,
        range(6, () => row),
      );
      expect((await cloner.preview(first)).advice).toEqual([
        {
          code: 'shared_identifier',
          model: 'User',
          attribute: 'passwordHash',
          message: expect.stringContaining('credential'),
          choices: [
            { unique: { passwordHash: 'random' } },
            { except: ['passwordHash'] },
            { keep: ['passwordHash'] },
          ].map((rules) => ({ label: expect.any(String), rules })),
        },
      ]);
    });
  });

  describe('tied_position', () => {
    test('a copy among its siblings goes last, and children of a copied parent get no advice', async () => {
      const { cloner, parent, child } = await family(
        ['Recipe'],
        ['Step', { position: INTEGER }],
        each('position', [1, 2, 3], [1, 2]),
      );
      expect(await adviceFor(cloner, parent)).toEqual([]);
      const order = { attribute: 'position', within: ['recipeId'] };
      expect((await follow(cloner, child, [['tied_position', 'Step', { order }]])).clone.position).toBe(4);
    });

    test('the list is the parent within which the numbers count up, whatever the column is called', async () => {
      const lists = [
        [1, 2, 3, 4],
        [1, 2],
        [1, 2, 3],
      ].map((list) => list.map((slotAt, at) => ({ slotAt, artistId: 1 + (at % 2) })));
      const { cloner, child } = await family(['Album'], ['Track', { artistId: INTEGER, slotAt: INTEGER }], lists);
      await follow(cloner, child, [
        ['tied_position', 'Track', { order: { attribute: 'slotAt', within: ['albumId'] } }],
      ]);
    });

    test('a table may be one list, with gaps and under a unique index', async () => {
      const { cloner, first } = await single(
        'Faq',
        { sortOrder: { type: INTEGER, unique: true } },
        each('sortOrder', [10, 20, 30])[0],
      );
      const { clone } = await follow(cloner, first, [['tied_position', 'Faq', { order: { attribute: 'sortOrder' } }]]);
      expect(clone.sortOrder).toBe(31);
    });

    test('years, quantities, coordinates and a position that nobody uses are none', async () => {
      const attributes = { year: INTEGER, quantity: INTEGER, positionX: INTEGER, position: INTEGER, priority: INTEGER };
      const lists = [
        [1, 2, 3],
        [1, 2],
        [2, 2, 1],
      ].map((list) =>
        list.map((quantity, at) => ({
          quantity,
          priority: quantity,
          year: 2020 + at,
          positionX: at * 40,
          position: 0,
        })),
      );
      const { cloner, child } = await family(['Shop'], ['Report', attributes], lists);
      expect(await adviceFor(cloner, child)).toEqual([]);
    });
  });

  describe('stale_counter', () => {
    test('a copy without its rows counts none, and its existing parent one more', async () => {
      const Venue = define(db.sequelize, 'Venue', { eventCount: INTEGER });
      const Event = cloneable(define(db.sequelize, 'Event', { signups: INTEGER }), { relations: [] });
      const SignUp = define(db.sequelize, 'SignUp');
      Venue.hasMany(Event, { as: 'events', foreignKey: 'venueId' });
      Event.hasMany(SignUp, { as: 'people', foreignKey: 'eventId' });
      const cloner = await start(db.sequelize);
      await Venue.create({ eventCount: 1 });
      const event = await Event.create({ venueId: 1, signups: 2 });
      await SignUp.bulkCreate([{ eventId: 1 }, { eventId: 1 }]);
      expect(await adviceFor(cloner, event, { relations: ['people'] })).toEqual(['stale_counter Venue.eventCount']);
      expect(await adviceFor(cloner, event, { scope: { Venue: { id: 2 } } })).toEqual(['stale_counter Event.signups']);
      await follow(cloner, event, [
        ['stale_counter', 'Event', { counters: { signups: 'people' } }],
        ['stale_counter', 'Venue', { counters: { eventCount: 'events' } }],
      ]);
      expect([await stored(Event, 'signups'), await stored(Venue, 'eventCount')]).toEqual([[2, 0], [2]]);
      expect(cloner.describe(Venue).cloneable).toBeUndefined();
    });

    test('a number that happens to agree is none, until many different ones do', async () => {
      const own = { stock: INTEGER, viewCount: INTEGER, maxReviews: INTEGER, size: INTEGER };
      const sizes = [2, 1, 3, 1, 4];
      const parents = sizes.map((size) => ({ stock: 2, viewCount: size === 2 ? 2 : 50, maxReviews: size, size }));
      const { cloner, parent, Parent } = await family(
        ['Product', own],
        ['Review'],
        sizes.map((size) => range(size, () => ({}))),
        { parents },
      );
      expect(await adviceFor(cloner, parent, { relations: [] })).toEqual(['stale_counter Product.size']);
      await Parent.destroy({ where: { id: [2, 3, 4, 5] } });
      expect(await adviceFor(cloner, parent, { relations: [] })).toEqual([]);
    });

    test('a trigger that counts would double the number on a copy, and keeps that of an existing parent', async () => {
      const { cloner, parent, child } = await family(['Post', { replyCount: INTEGER }], ['Reply'], [[{}, {}]], {
        parents: [{ replyCount: 2 }],
      });
      const count = 'UPDATE "Post" SET "replyCount" = "replyCount" + 1 WHERE id = NEW."postId";';
      const head = 'CREATE TRIGGER counting AFTER INSERT ON "Reply" FOR EACH ROW';
      await migrate(
        db.sequelize,
        ...(db.dialect === 'postgres'
          ? [
              `CREATE FUNCTION counting() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${count} RETURN NEW; END'`,
              `${head} EXECUTE FUNCTION counting()`,
            ]
          : [`${head} BEGIN ${count} END`]),
      );
      expect(await adviceFor(cloner, child)).toEqual(['trigger Reply']);
      const { clone, advice } = await follow(cloner, parent, [
        ['stale_counter', 'Post', { counters: { replyCount: 'replys' } }],
      ]);
      expect([clone.replyCount, advice[0].message]).toEqual([2, expect.stringContaining('writes to Post,')]);
    });

    test('links of a belongsToMany are counted on the rows that they lead to', async () => {
      const Post = cloneable(define(db.sequelize, 'Post', { title: STRING }), { relations: ['tags'] });
      const Tag = cloneable(define(db.sequelize, 'Tag', { postsCount: INTEGER }), false);
      Post.belongsToMany(Tag, { as: 'tags', through: 'PostTag', timestamps: false });
      Tag.belongsToMany(Post, { as: 'posts', through: 'PostTag', timestamps: false });
      const cloner = await start(db.sequelize);
      const post = await Post.create({ tags: [{ postsCount: 1 }] }, { include: 'tags' });
      await follow(cloner, post, [['stale_counter', 'Tag', { counters: { postsCount: 'posts' } }]]);
      expect([await stored(Tag, 'postsCount'), cloner.describe(Tag).cloneable]).toEqual([[2], false]);
    });
  });

  describe('stale_tree', () => {
    async function tree(attributes, rows) {
      const Topic = cloneable(define(db.sequelize, 'Topic', attributes), { relations: ['children'] });
      Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });
      const cloner = await start(db.sequelize);
      for (const [at, row] of rows.entries()) await Topic.create({ ...row, parentId: at || null });
      return { Topic, cloner, second: await Topic.findByPk(2) };
    }

    test.each([
      [['1', '1/2', '1/2/3'], {}, ['1/4', '1/4/5']],
      [[null, '.1.', '.1.2.'], { separator: '.' }, ['.1.', '.1.4.']],
    ])('the paths %j are rewritten', async (paths, settings, copies) => {
      const rows = paths.map((path, depth) => ({ path, depth, name: `Part ${depth + 1}` }));
      const { cloner, second, Topic } = await tree({ name: STRING, path: STRING, depth: INTEGER }, rows);
      await follow(cloner, second, [
        ['stale_tree', 'Topic', { tree: { parent: 'parentId', path: 'path', depth: 'depth', ...settings } }],
      ]);
      expect((await stored(Topic, 'path')).slice(3)).toEqual(copies);
    });

    test('a nested set has no rule, and a hook that renumbers it settles it; paths of names and margins are none', async () => {
      const rows = [
        [1, 6],
        [2, 5],
        [3, 4],
      ].map(([lft, rgt], at) => ({ lft, rgt, path: ['shop', 'shop/tools', 'shop/tools/saws'][at] }));
      const { cloner, second } = await tree({ lft: INTEGER, rgt: INTEGER, path: STRING }, rows);
      expect((await cloner.preview(second)).advice).toEqual([
        { code: 'stale_tree', model: 'Topic', attribute: 'lft', message: expect.stringContaining('nested set') },
      ]);
      expect(await adviceFor(cloner, second, { onCloned: (clone) => clone.lft, relations: [] })).toEqual([]);
      const box = await single('Box', { left: INTEGER, right: INTEGER }, [
        { left: 0, right: 15 },
        { left: 8, right: 8 },
      ]);
      expect(await adviceFor(box.cloner, box.first)).toEqual([]);
    });
  });

  describe('stale_reference', () => {
    const site = (attributes, pages, more) => family(['Site', more?.own], ['Page', attributes], [pages], more);

    test('links by id and by slug lead to the copies', async () => {
      const html = '<a href="/pages/2">a</a> [b](/pages/two#top) /sites/1/about';
      const { cloner, parent, Child } = await site({ html: TEXT, slug: { type: STRING, unique: true } }, [
        { html },
        { slug: 'two' },
      ]);
      const patterns = [
        ['Page', 'relative:/pages/{id}'],
        ['Page', 'relative:/pages/{slug}'],
        ['Site', 'relative:/sites/{id}'],
      ].map(([model, pattern]) => ({ model, pattern }));
      await follow(cloner, parent, [['stale_reference', 'Page', { references: { html: patterns } }]]);
      expect((await stored(Child, 'html'))[2]).toBe('<a href="/pages/4">a</a> [b](/pages/two-copy#top) /sites/2/about');
    });

    test('keys in columns, in pairs and at every depth of a menu lead to the copies', async () => {
      const menu = (a, b) => [{ page: a, sub: [{ page: b, sub: [{ page: a }] }] }];
      const own = {
        homePageId: INTEGER,
        heroId: INTEGER,
        heroType: STRING,
        menu: DataTypes.JSON,
        layout: DataTypes.JSON,
      };
      const parents = [
        { homePageId: 2, heroId: 1, heroType: 'page', menu: menu(1, 2), layout: { top: { pageIds: [2] } } },
      ];
      const { cloner, parent } = await site({}, [{}, {}], { own, parents });
      const { clone } = await follow(
        cloner,
        parent,
        [
          { homePageId: 'Page' },
          { heroId: { type: 'heroType', models: { page: 'Page' } } },
          { 'menu.**.page': 'Page' },
          { 'layout.top.pageIds[]': 'Page' },
        ].map((references) => ['stale_reference', 'Site', { references }]),
      );
      expect([clone.homePageId, clone.heroId, parsed(clone.menu), parsed(clone.layout)]).toEqual([
        4,
        3,
        menu(3, 4),
        { top: { pageIds: [4] } },
      ]);
    });

    test('a UUID is known wherever it stands', async () => {
      const id = '0b1e2c6a-4c1d-4c53-9d55-1d2f7c0f6a11';
      const attributes = {
        id: { type: UUID, primaryKey: true, defaultValue: UUIDV4 },
        pinned: STRING,
        body: TEXT,
        copiedFrom: STRING,
      };
      const { cloner, first } = await single('Note', attributes, [
        { id, pinned: id, body: `see #${id}`, copiedFrom: id },
      ]);
      const { clone } = await follow(cloner, first, [
        ['stale_reference', 'Note', { references: { pinned: 'Note' } }],
        ['stale_reference', 'Note', { references: { body: { model: 'Note', pattern: '{id}' } } }],
      ]);
      expect(clone).toMatchObject({ pinned: clone.id, body: `see #${clone.id}`, copiedFrom: id });
    });

    test('numbers and addresses that only look like keys are none', async () => {
      const attributes = {
        html: TEXT,
        data: DataTypes.JSON,
        statusId: INTEGER,
        sourcePageId: INTEGER,
        facebookPageId: INTEGER,
      };
      const html = 'page 2, /pages/21, /list?page=2, https://example.org/pages/2, /uploads/pages/2/a.png, 1/2';
      const row = {
        html,
        data: { list: { page: 1, perPage: 20 }, pages: 2, id: 1 },
        statusId: 1,
        sourcePageId: 2,
        facebookPageId: 1,
      };
      const { cloner, parent } = await site(attributes, [row, { facebookPageId: 88123 }, { facebookPageId: 99456 }]);
      expect(await adviceFor(cloner, parent)).toEqual([]);
    });
  });

  describe('undeclared_file', () => {
    async function doc(values, keys, rules) {
      const storage = new DiskStorage({ root: folder() });
      for (const key of keys) await storage.write(key, key);
      const attributes = { cover: STRING, title: STRING, media: DataTypes.JSON, html: TEXT };
      return { storage, ...(await single('Doc', attributes, [values], { rules, options: { storage } })) };
    }

    test('keys in a column and in JSON get objects of their own, with thumbnails, and a text then shows the new one', async () => {
      const keys = ['a.mp4', 'a.png', 'pics/oak.jpg', 'pics/thumb_oak.jpg'];
      const media = [{ key: 'a.mp4', name: 'a.mp4', size: 5, thumb: { key: 'a.png' } }];
      const { cloner, first, storage } = await doc(
        { cover: keys[2], title: 'Node.js', media, html: '<img src="/f/pics/oak.jpg">' },
        keys,
      );
      const { clone } = await follow(cloner, first, [
        ['undeclared_file', 'Doc', { files: { cover: { variants: ['{dir}/thumb_{name}'] } } }],
        ['undeclared_file', 'Doc', { files: { 'media[].key': true, 'media[].thumb.key': true } }],
      ]);
      expect(await keysOf(storage)).toHaveLength(8);
      expect([clone.html, parsed(clone.media)[0].name]).toEqual([`<img src="/f/${clone.cover}">`, 'a.mp4']);
    });

    test('a declared picture gets advice only for its thumbnail, and a key without an object none', async () => {
      const { cloner, first, storage } = await doc(
        { cover: 'oak.jpg', title: 'oak.jpg', html: 'gone/elm.jpg' },
        ['oak.jpg'],
        { files: ['cover'] },
      );
      expect(await adviceFor(cloner, first)).toEqual([]);
      await storage.write('oak_thumb.jpg', 'small');
      expect(await adviceFor(cloner, first, { files: { cover: { variants: [] } } })).toEqual([]);
      await follow(cloner, first, [
        ['undeclared_variant', 'Doc', { files: { cover: { variants: ['{dir}/{stem}_thumb.{ext}'] } } }],
      ]);
    });
  });

  describe('second_default', () => {
    const switchedOff = [['second_default', 'Layout', { set: { isDefault: false } }]];

    test('the copy of a default is not one, but a copied parent keeps its own', async () => {
      const { cloner, parent, child, Child } = await family(
        ['Team'],
        ['Layout', { isDefault: BOOLEAN }],
        each('isDefault', [true, false], [true]),
      );
      expect([await adviceFor(cloner, parent), await adviceFor(cloner, await Child.findByPk(2))]).toEqual([[], []]);
      expect((await follow(cloner, child, switchedOff)).clone.isDefault).toBe(false);
    });

    test('under an index over the defaults alone, the other value is no longer renamed', async () => {
      const { cloner, first } = await single('Layout', { purpose: STRING(40), isDefault: BOOLEAN }, [
        { purpose: 'mail', isDefault: true },
      ]);
      await migrate(
        db.sequelize,
        ['postgres', 'sqlite'].includes(db.dialect)
          ? 'CREATE UNIQUE INDEX one ON "Layout" (purpose) WHERE "isDefault"'
          : 'ALTER TABLE "Layout" ADD chosen VARCHAR(40) AS (IF("isDefault", purpose, NULL)) VIRTUAL, ADD UNIQUE (chosen)',
      );
      expect((await follow(cloner, first, switchedOff)).clone).toMatchObject({ purpose: 'mail', isDefault: false });
    });

    test('a flag that several siblings have, or a setting, is none', async () => {
      const rows = [true, false, false].map((on, at) => ({ primary: at < 2, defaultOpen: on, useDefault: on }));
      const { cloner, child } = await family(
        ['Form'],
        ['Panel', { primary: BOOLEAN, defaultOpen: BOOLEAN, useDefault: BOOLEAN }],
        [rows],
      );
      expect(await adviceFor(cloner, child)).toEqual([]);
    });
  });

  test('a number in a series gets the next one, and an article number or a name keeps its suffix', async () => {
    const attributes = Object.fromEntries(
      ['number', 'sku', 'name'].map((name) => [name, { type: STRING(60), unique: true }]),
    );
    const rows = [1, 2].map((n) => ({ number: `INV-000${n}`, sku: `A-${n * 4217}`, name: `Room 10${n}` }));
    const { cloner, first } = await single('Invoice', attributes, rows);
    const { clone } = await follow(cloner, first, [['numbered_series', 'Invoice', { unique: { number: 'next' } }]]);
    expect(clone.number).toBe('INV-0003');
  });

  test('a planned date gets advice only when the copy moves, and one that records the past never', async () => {
    const tasks = [[{ dueOn: '2027-01-11', approvedOn: '2026-12-01' }]];
    const { cloner, parent, Child } = await family(
      ['Project', { startsOn: DATEONLY }],
      ['Task', { dueOn: DATEONLY, approvedOn: DATEONLY }],
      tasks,
      {
        parents: [{ startsOn: '2027-01-04' }],
      },
    );
    expect(await adviceFor(cloner, parent)).toEqual([]);
    expect((await cloner.preview(parent, { set: { startsOn: '2027-03-01' } })).advice).toEqual([
      { code: 'stale_date', model: 'Task', attribute: 'dueOn', message: expect.stringContaining('"shift"') },
    ]);
    const options = { dates: ['startsOn'], shift: { attribute: 'startsOn', to: '2027-03-01' } };
    await follow(cloner, parent, [['stale_date', 'Task', { dates: ['dueOn'] }]], options);
    expect((await stored(Child, ['dueOn', 'approvedOn']))[1]).toEqual(['2027-03-08', '2026-12-01']);
  });

  test("a second row for a parent's hasOne, and rows that are left behind, get advice without rules", async () => {
    const [User, Profile, Login, Note] = ['User', 'Profile', 'Login', 'Note'].map((name) =>
      cloneable(define(db.sequelize, name, { name: STRING })),
    );
    User.hasOne(Profile, { as: 'profile', foreignKey: 'userId' });
    User.hasMany(Login, { as: 'logins', foreignKey: 'userId' });
    User.hasOne(Login, { as: 'lastLogin', foreignKey: 'userId' });
    Note.belongsTo(User, { foreignKey: 'userId', onDelete: 'CASCADE' });
    const cloner = await start(db.sequelize);
    const [user, lonely] = [await User.create({}), await User.create({})];
    const [profile, login] = [
      await Profile.create({ userId: 1 }),
      await Login.create({ userId: 1 }),
      await Note.create({ userId: 1 }),
    ];

    expect(await adviceFor(cloner, profile)).toEqual(['second_child Profile.userId']);
    expect(
      (await cloner.preview(user, { followAdvice: true })).advice.map(({ message, rules }) => [
        /its (.*) are left/.exec(message)[1],
        rules,
      ]),
    ).toEqual([
      ['profile', undefined],
      ['logins', undefined],
      ['rows in Note', undefined],
    ]);
    const scope = { Profile: { id: 0 }, Login: { id: 0 }, Note: { id: 0 } };
    for (const [record, options] of [
      [login],
      [lonely],
      [profile, { set: { userId: 2 } }],
      [user, { relations: ['profile'] }],
      [user, { scope }],
    ]) {
      expect(await adviceFor(cloner, record, options)).toEqual([]);
    }
  });
});
