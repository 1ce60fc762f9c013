const { DataTypes, fn, literal } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openCourse } = require('./course');
const { blocked, copy, define, failure, migrate, start, stored } = require('./support');

const { BIGINT, BLOB, BOOLEAN, DATE, DATEONLY, DECIMAL, ENUM, INTEGER, JSON, STRING, TEXT, UUID, UUIDV4, VIRTUAL } =
  DataTypes;

eachDialect((db) => {
  async function open(attributes, values, options) {
    const Post = cloneable(define(db.sequelize, 'Post', attributes, options));
    const cloner = await start(db.sequelize);
    return { Post, cloner, post: await Post.create(values) };
  }

  describe('except, only and keep', () => {
    test("an exempt attribute gets the model's default, else the column's, else null", async () => {
      const Post = define(db.sequelize, 'Post', {
        views: { type: INTEGER, defaultValue: 0 },
        tags: { type: JSON, defaultValue: [] },
        token: { type: UUID, defaultValue: UUIDV4 },
        seenAt: { type: DATE, defaultValue: DataTypes.NOW },
        note: STRING,
        state: STRING,
      });
      const cloner = await start(db.sequelize);
      await migrate(
        db.sequelize,
        'ALTER TABLE "Post" DROP "state"',
        `ALTER TABLE "Post" ADD "state" VARCHAR(9) DEFAULT 'it''s new'`,
      );
      const post = await Post.create({ views: 9, tags: ['a'], seenAt: '2019-01-01', note: 'Mine', state: 'live' });
      cloneable(Post, { except: ['views', 'tags', 'token'] });

      const { clone, preview } = await copy(cloner, post, { except: ['seenAt', 'note', 'state'] });
      expect(clone.get()).toMatchObject({ views: 0, tags: [], note: null, state: "it's new" });
      expect(clone.token).toMatch(/^[\da-f-]{36}$/);
      expect(clone.token).not.toBe(post.token);
      expect(clone.seenAt.getFullYear()).toBeGreaterThan(2019);
      const change = (name) => preview.changes.find(({ attribute }) => attribute === name);
      expect(change('state')).toMatchObject({ from: 'live', to: "it's new", reason: 'default' });
      expect(change('token')).not.toHaveProperty('to');
    });

    test('they apply at any depth, and never cut a row off from its owner', async () => {
      const { cloner, course, Lesson, Slide, Tagging } = await openCourse(db.sequelize);
      const { clone, copyOf } = await copy(cloner, course, {
        only: ['title'],
        relations: {
          lessons: { except: ['live', 'courseId'], relations: { slides: { only: ['text'] } } },
          tags: { through: { only: [] } },
        },
      });
      expect(clone.get()).toEqual({ id: clone.id, title: 'Algebra', views: 0, teacherId: null });
      expect(await stored(Lesson, 'live', { courseId: clone.id })).toEqual([null, null, null]);
      expect(await stored(Slide, ['text', 'notes'], { lessonId: copyOf(Lesson, 3) })).toEqual([['Slide 4', null]]);
      expect(await stored(Tagging, 'weight', { courseId: clone.id })).toEqual([null, null]);
    });

    test('keep takes back a timestamp, the version or an exemption', async () => {
      const old = new Date('2019-03-04T05:06:07Z');
      const options = { timestamps: true, version: true, underscored: true };
      const { Post, cloner, post } = await open(
        { views: INTEGER, likes: INTEGER },
        { views: 3, createdAt: old },
        options,
      );
      await post.update({ likes: 4 });
      cloneable(Post, { except: ['views', 'likes'] });

      const { clone } = await copy(cloner, post, { keep: ['createdAt', 'version', 'views'] });
      expect(clone.get()).toMatchObject({ createdAt: old, version: 1, views: 3, likes: null });
      const narrow = (await copy(cloner, post, { only: ['likes', 'createdAt', 'id'] })).clone;
      expect(narrow.get()).toMatchObject({ version: 0, views: null, likes: 4 });
      expect(narrow.createdAt.getFullYear()).toBeGreaterThan(2019);
      expect(await blocked(cloner, post, { keep: ['id'] })).toMatchObject({ code: 'unique_conflict', attribute: 'id' });
    });

    test("only resets the columns that the model doesn't declare, which are otherwise copied", async () => {
      const { cloner, post } = await open({ title: STRING }, { title: 'A' });
      await migrate(
        db.sequelize,
        'ALTER TABLE "Post" ADD "legacy" INTEGER DEFAULT 1',
        'UPDATE "Post" SET "legacy" = 7',
      );
      await copy(cloner, post);
      await copy(cloner, post, { only: ['title'] });
      const rows = await db.sequelize.getQueryInterface().select(null, 'Post', { order: ['id'] });
      expect(rows.map(({ legacy }) => legacy)).toEqual([7, 7, 1]);
    });

    test('leaving out a required attribute without a default is a blocker', async () => {
      const { cloner, post } = await open({ title: { type: STRING, allowNull: false } }, { title: 'A' });
      const error = await blocked(cloner, post, { except: ['title'] });
      expect(error).toMatchObject({ code: 'validation_failed', model: 'Post', key: 1, attribute: 'title' });
      expect((await copy(cloner, post, { except: ['title'], set: { title: 'B' } })).clone.title).toBe('B');
    });
  });

  describe('set', () => {
    test('takes a value of any type, SQL expressions and a key', async () => {
      const { Post, cloner, post } = await open(
        {
          text: TEXT,
          flag: BOOLEAN,
          at: DATE,
          day: DATEONLY,
          data: JSON,
          bytes: BLOB,
          big: BIGINT,
          price: DECIMAL(8, 2),
          state: ENUM('a', 'b'),
        },
        { text: 'old', flag: true, state: 'a', data: { old: true } },
      );
      const set = {
        text: `it's "$1" $$ ? :name \\ \n 😀`,
        flag: false,
        at: new Date('2027-01-02T03:04:05Z'),
        day: '2027-02-03',
        data: { list: [1, null, "'\\"] },
        bytes: Buffer.from([0, 255, 39]),
        state: 'b',
      };
      const { clone } = await copy(cloner, post, { set: { ...set, big: 9007199254740993n, price: 12.5 } });
      expect(clone.get()).toMatchObject(set);
      expect(await Post.count({ where: { big: literal('big = 9007199254740993'), price: 12.5 } })).toBe(1);

      const other = await copy(cloner, post, {
        set: { id: 77, text: fn('upper', 'new'), big: literal('2 + 3'), data: null },
      });
      expect(other.clone.get()).toMatchObject({ id: 77, text: 'NEW', data: null });
      expect([Number(other.clone.big), other.copyOf(Post, 1)]).toEqual([5, 77]);
      expect((await copy(cloner, post, { set: { text: undefined } })).clone.text).toBe('old');
    });

    test("runs the attribute's setter once, a virtual attribute's too", async () => {
      const secret = {
        type: STRING,
        set(value) {
          this.setDataValue('secret', `hash(${value})`);
        },
      };
      const fullName = {
        type: VIRTUAL,
        set(value) {
          [this.first, this.last] = value.split(' ');
        },
      };
      const { Post, cloner, post } = await open(
        { secret, fullName, first: STRING, last: STRING },
        { secret: 'a', fullName: 'A B' },
      );
      await copy(cloner, post, { set: { fullName: 'C D' } });
      await copy(cloner, post, { set: { secret: 'b' }, onCloning() {} });
      expect((await stored(Post, ['secret', 'first', 'last'])).slice(1)).toEqual([
        ['hash(a)', 'C', 'D'],
        ['hash(b)', 'A', 'B'],
      ]);
    });

    test("a setter's error, or a value that it makes invalid, stops the copy", async () => {
      const mine = new Error('Too short');
      const code = {
        type: STRING,
        validate: { isUppercase: true },
        set(value) {
          if (value.length < 2) throw mine;
          this.setDataValue('code', value.trim());
        },
      };
      const { cloner, post } = await open({ code }, { code: 'AB' });
      expect(await failure(cloner.duplicate(post, { set: { code: 'A' } }))).toBe(mine);
      expect(await blocked(cloner, post, { set: { code: ' ab ' } })).toMatchObject({ attribute: 'code' });
    });

    test('a timestamp can be set or transformed, and a generated column can be neither', async () => {
      const createdAt = new Date('2019-03-04T05:06:07Z');
      const { Post, cloner, post } = await open({ net: INTEGER }, { net: 5, createdAt }, { timestamps: true });
      const later = (date) => new Date(date.getTime() + 1000);
      const { clone } = await copy(cloner, post, { set: { updatedAt: createdAt }, transform: { createdAt: later } });
      expect([clone.createdAt, clone.updatedAt]).toEqual([later(createdAt), createdAt]);

      const kind = db.dialect === 'sqlite' ? 'VIRTUAL' : 'STORED';
      await migrate(db.sequelize, `ALTER TABLE "Post" ADD "gross" INTEGER GENERATED ALWAYS AS ("net" * 2) ${kind}`);
      Post.rawAttributes.gross = { type: INTEGER };
      Post.refreshAttributes();
      expect((await copy(cloner, post, { set: { net: 7 } })).clone.gross).toBe(14);
      expect(await failure(cloner.duplicate(post, { set: { gross: 1 } }))).toMatchObject({ code: 'invalid_rules' });
    });

    test('moves the copy to another parent, whether or not the old one is copied', async () => {
      const { cloner, course, Teacher } = await openCourse(db.sequelize);
      const { id } = await Teacher.create({ name: 'Max' });
      expect((await copy(cloner, course, { relations: [], set: { teacherId: id } })).clone.teacherId).toBe(id);
      expect((await copy(cloner, course, { relations: ['teacher'], set: { teacherId: id } })).clone.teacherId).toBe(id);
      const error = await failure(cloner.duplicate(course, { relations: [], set: { teacherId: 99 } }));
      expect(error).toMatchObject({ name: 'CloneError', code: 'validation_failed', model: 'Course' });
    });
  });

  describe('transform', () => {
    test('takes every declarative form, and the preview shows old and new', async () => {
      const { cloner, post } = await open({ title: STRING, note: STRING }, { title: 'dog eats dog.' });
      const cases = [
        [{ prepend: 'A ' }, 'A dog eats dog.'],
        [{ append: '..' }, 'dog eats dog...'],
        [{ replace: ['dog', '$&'] }, '$& eats $&.'],
        [{ replace: ['.', '!'] }, 'dog eats dog!'],
        [{ replace: [/d(o)g/, 'f$1x'] }, 'fox eats dog.'],
        [{ replace: [/DOG/gi, 'cat'] }, 'cat eats cat.'],
        [{ nullify: true }, null],
        [[{ prepend: 'dog: ' }, { replace: ['dog', 'cat'] }, { append: ' dog' }], 'cat: cat eats cat. dog'],
      ];
      for (const [title, to] of cases) {
        const { clone, preview } = await copy(cloner, post, { transform: { title, note: { append: 'stays null' } } });
        expect([clone.title, clone.note]).toEqual([to, null]);
        expect(preview.changes).toEqual([
          { model: 'Post', key: 1, attribute: 'title', from: 'dog eats dog.', to, reason: 'transform', isChild: false },
        ]);
      }
    });

    test('a function gets the stored value and the source, and no getter or setter runs', async () => {
      const price = {
        type: INTEGER,
        get() {
          return `€${this.getDataValue('price')}`;
        },
      };
      const code = {
        type: STRING,
        get: () => 'hidden',
        set(value) {
          this.setDataValue('code', `<${value}>`);
        },
      };
      const options = { defaultScope: { attributes: { exclude: ['due'] } } };
      const values = { price: 20, code: 'x', due: new Date('2026-05-01T10:00:00Z'), data: { list: [1] }, live: true };
      const { Post, cloner, post } = await open({ price, code, due: DATE, data: JSON, live: BOOLEAN }, values, options);
      post.price = 999;

      await copy(cloner, post, {
        transform: {
          price: async (value, source) => value * 2 + source.id,
          code: [{ append: '1' }, (value) => value.toUpperCase(), { prepend: 'a' }],
          due: (date) => new Date(date.setUTCFullYear(2027)),
          data: (data) => (data.list.push(2), data),
          live: (live) => live !== true,
        },
      });
      expect(await stored(Post, ['price', 'code', 'due', 'data', 'live'])).toEqual([
        [20, '<x>', values.due, { list: [1] }, true],
        [41, 'a<X>1', new Date('2027-05-01T10:00:00Z'), { list: [1, 2] }, false],
      ]);
    });

    test("changing one part of a JSON value keeps the other numbers' digits", async () => {
      const { Post, cloner, post } = await open({ data: JSON }, {});
      await Post.update(
        { data: literal(`'{"n":1,"big":12345678901234567890,"fine":0.12345678901234567890}'`) },
        { where: {} },
      );
      await copy(cloner, post, { transform: { data: (data) => ({ ...data, n: 2 }) } });
      const asText = literal(
        db.dialect === 'postgres' ? 'data::text' : db.dialect === 'sqlite' ? "data || ''" : 'CONCAT(" ", data)',
      );
      const { text } = await Post.findByPk(2, { attributes: [[asText, 'text']], raw: true });
      // MySQL had rounded the source's fraction already.
      expect(text.trim()).toBe(
        db.server === 'mysql'
          ? '{"n": 2, "big": 12345678901234567890, "fine": 0.12345678901234568}'
          : '{"n":2,"big":12345678901234567890,"fine":0.12345678901234567890}',
      );
    });

    test("children's changes are in the preview, and text steps on a number are refused", async () => {
      const { cloner, course } = await openCourse(db.sequelize);
      const { changes } = await cloner.preview(course, {
        relations: { lessons: { transform: { title: { append: ' II' } } } },
      });
      expect(changes.map(({ key, to, isChild }) => [key, to, isChild])).toEqual([
        [1, 'Sets II', true],
        [2, 'Groups II', true],
        [3, 'Rings II', true],
      ]);
      const error = await failure(cloner.duplicate(course, { relations: [], transform: { views: { append: '0' } } }));
      expect(error).toMatchObject({ code: 'invalid_rules', model: 'Course', attribute: 'views' });
    });
  });
});
