const { DataTypes, literal } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { TARGETS, createDatabase, eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { defineCourse, openCourse } = require('./course');
const { blocked, codes, copy, define, failure, migrate, rowCounts, start, stored } = require('./support');

const { BIGINT, BLOB, BOOLEAN, DATE, DATEONLY, DECIMAL, DOUBLE, ENUM, FLOAT, INTEGER, JSON, STRING, TEXT, TIME, UUID } =
  DataTypes;
const newFolder = useFolders();

/** A second, empty database for each test of the suite. */
function useOther(target) {
  const other = { ...target };
  beforeAll(async () => Object.assign(other, await createDatabase(target)));
  afterEach(() => other.reset());
  afterAll(() => other.drop());
  return other;
}

const isMysql = ({ dialect }) => dialect === 'mysql' || dialect === 'mariadb';

eachDialect((db) => {
  /** The same model in two databases, perhaps with other attributes in the second. */
  async function openPair(to, attributes, there = attributes, options = {}) {
    const [Thing, Copy] = [
      cloneable(define(db.sequelize, 'Thing', attributes, options)),
      define(to, 'Thing', there, options),
    ];
    await to.sync();
    return { Thing, Copy, cloner: await start(db.sequelize) };
  }

  describe('to another database of the same kind', () => {
    const other = useOther(db);

    /** The other database has rows of its own, under the same keys. */
    async function open() {
      const to = other.connect();
      const there = defineCourse(to);
      await to.sync();
      await there.Course.create({ title: 'Theirs' });
      await there.Lesson.create({ title: 'Theirs', courseId: 1 });
      return { ...(await openCourse(db.sequelize)), to, there };
    }

    test('the graph gets new keys there, and links are dropped with a warning', async () => {
      const { cloner, course, to, there, Lesson } = await open();
      const before = await rowCounts(db.sequelize);
      const relations = { teacher: true, tags: true, lessons: { relations: ['slides'] } };
      const { clone, counts, copyOf, warnings } = await copy(cloner, course, {
        to,
        relations,
        set: { title: 'Moved' },
      });

      expect(clone).toBeInstanceOf(there.Course);
      expect(clone.get()).toEqual({ id: 2, title: 'Moved', views: 40, teacherId: 1 });
      expect(counts).toEqual({ Course: 1, Teacher: 1, Lesson: 3, Slide: 4 });
      expect(await stored(there.Slide, 'lessonId')).toEqual([2, 2, 3, 4]);
      expect([copyOf(Lesson, 3), copyOf(there.Lesson, 3)]).toEqual([4, 4]);
      expect(warnings).toMatchObject([{ code: 'dropped', model: 'Tagging', count: 2 }]);
      expect(await rowCounts(db.sequelize)).toEqual(before);
    });

    test('links are kept when their targets are copied, or are in the dictionary', async () => {
      const { cloner, course, to, there } = await open();
      const set = { teacherId: null };
      const copied = await copy(cloner, course, { to, set, relations: { tags: { mode: 'copy' } } });
      expect([copied.counts, copied.warnings]).toEqual([{ Course: 1, Tag: 2, Tagging: 2 }, []]);

      const mapped = await copy(cloner, course, { to, set, relations: ['tags'], dictionary: { Tag: { 2: 1 } } });
      expect(await stored(there.Tagging, ['tagId', 'weight'], { courseId: mapped.clone.id })).toEqual([[1, 20]]);
      expect(mapped.warnings).toMatchObject([{ code: 'dropped', count: 1 }]);
    });

    test("a parent that isn't there is a blocker, unless the dictionary maps it", async () => {
      const { cloner, course, to, there } = await open();
      const error = await blocked(cloner, course, { to, relations: [] });
      expect(error).toMatchObject({ code: 'not_found', model: 'Course', key: 1, attribute: 'teacherId' });
      expect(error.message).toContain('Teacher 1');

      await there.Teacher.create({ id: 50, name: 'Ida' });
      expect(
        (await copy(cloner, course, { to, relations: [], dictionary: { Teacher: { 1: 50 } } })).clone.teacherId,
      ).toBe(50);
      const byHook = await copy(cloner, course, { to, relations: [], onCloning: (clone) => (clone.teacherId = 50) });
      expect([byHook.clone.teacherId, codes(byHook.preview.warnings)]).toEqual([50, ['not_found']]);
      const unfixed = await failure(cloner.duplicate(course, { to, relations: [], onCloning() {} }));
      expect(unfixed).toMatchObject({ code: 'not_found', attribute: 'teacherId' });

      await there.Teacher.create({ id: 1, name: 'Ida' });
      expect((await copy(cloner, course, { to, relations: [] })).clone.teacherId).toBe(1);
    });

    test("hooks get the other database's instances and transaction, and a throw undoes the copy there", async () => {
      const { cloner, course, to, there } = await open();
      const before = await rowCounts(to);
      const seen = [];
      const onCloned = async (clone, source, { transaction }) => {
        seen.push(clone.sequelize === to, source.sequelize === db.sequelize, await clone.countLessons({ transaction }));
        throw new Error('No');
      };
      const options = { to, relations: ['teacher', 'lessons'] };
      await failure(cloner.duplicate(course, { ...options, onCloned }));
      expect([seen, await rowCounts(to)]).toEqual([[true, true, 3], before]);

      const transaction = await to.transaction();
      await cloner.duplicate(course, { ...options, transaction });
      const during = await there.Lesson.count({ transaction });
      await transaction.rollback();
      expect([during, await rowCounts(to)]).toEqual([4, before]);
    });

    test("models and attributes are matched by name, and the other database's indexes count", async () => {
      const to = other.connect();
      const Thing = cloneable(define(db.sequelize, 'Thing', { slug: STRING }));
      const Copy = define(
        to,
        'Thing',
        {
          slug: { type: STRING, field: 'url', unique: true },
          extra: { type: INTEGER, defaultValue: 4 },
          token: { type: UUID, allowNull: false, defaultValue: DataTypes.UUIDV4 },
        },
        { tableName: 'things_2', timestamps: true },
      );
      await to.sync();
      const cloner = await start(db.sequelize);
      const thing = await Thing.create({ slug: 'a' });
      await copy(cloner, thing, { to });
      await copy(cloner, thing, { to });
      expect((await stored(Copy, ['slug', 'extra'])).join(' ')).toBe('a,4 a-copy,4');
      expect(new Set(await stored(Copy, 'token')).size).toBe(2);
    });

    test('a hook can fill the attributes that only the other database has', async () => {
      const to = other.connect();
      const extra = {
        tenant: { type: STRING, allowNull: false },
        note: STRING,
        rank: { type: INTEGER, defaultValue: 5 },
      };
      const { Thing, Copy, cloner } = await openPair(to, { name: STRING }, { name: STRING, ...extra });
      const thing = await Thing.create({ name: 'a' });
      await copy(cloner, thing, { to, onCloning: (clone) => clone.set({ tenant: 'north', rank: clone.rank + 1 }) });
      const error = await failure(cloner.duplicate(thing, { to, onCloning() {} }));
      expect(error).toMatchObject({ code: 'validation_failed', attribute: 'tenant' });
      expect(await stored(Copy, ['name', 'tenant', 'note', 'rank'])).toEqual([['a', 'north', null, 6]]);
    });

    test("a model or a column that isn't there is a blocker", async () => {
      const to = other.connect();
      const { Thing, Copy, cloner } = await openPair(to, { a: STRING, b: STRING }, { a: STRING });
      const Part = define(db.sequelize, 'Part');
      Thing.hasMany(Part, { as: 'parts' });
      await Part.sync();
      await migrate(db.sequelize, 'ALTER TABLE "Thing" ADD "legacy" INTEGER');
      const thing = await Thing.create({ a: 'A', b: 'B', parts: [{}] }, { include: 'parts' });

      expect(await blocked(cloner, thing, { to })).toMatchObject({ code: 'invalid_rules', attribute: 'b' });
      const options = { to, except: ['b'] };
      expect(await blocked(cloner, thing, { ...options, relations: 'all' })).toMatchObject({ model: 'Part' });
      expect(codes((await copy(cloner, thing, options)).warnings)).toEqual(['dropped']);
      expect(await stored(Copy, 'a')).toEqual(['A']);
    });

    test('a polymorphic parent is looked for in the table that the type names', async () => {
      const to = other.connect();
      const [[, , Note], [Post, Video]] = [db.sequelize, to].map((sequelize) => {
        const [Post, Video] = ['Post', 'Video'].map((name) => define(sequelize, name));
        const Note = cloneable(define(sequelize, 'Note', { ownerType: STRING }));
        for (const Owner of [Post, Video]) {
          Owner.hasMany(Note, { foreignKey: 'ownerId', constraints: false, scope: { ownerType: Owner.name } });
        }
        return [Post, Video, Note];
      });
      await to.sync();
      const cloner = await start(db.sequelize);
      await Promise.all([Post.create({ id: 7 }), Video.create({ id: 8 })]);
      const [ofPost, ofVideo] = await Note.bulkCreate(
        ['Post', 'Video'].map((ownerType) => ({ ownerType, ownerId: 7 })),
      );

      expect((await blocked(cloner, ofVideo, { to })).message).toContain('Video 7');
      const ownerOf = async (note) => (await copy(cloner, note, { to, dictionary: { Video: { 7: 8 } } })).clone.ownerId;
      expect([await ownerOf(ofPost), await ownerOf(ofVideo)]).toEqual([7, 8]);
    });

    if (db.dialect === 'postgres') {
      test("PostgreSQL's own types arrive exactly there, and are refused elsewhere", async () => {
        const { ARRAY, INET, JSONB, RANGE } = DataTypes;
        const to = other.connect();
        const { Thing, cloner } = await openPair(to, {
          list: ARRAY(TEXT),
          span: RANGE(INTEGER),
          host: INET,
          data: JSONB,
        });
        const thing = await Thing.create({
          list: ['a,"b"', null, 'NULL', '\\'],
          span: [1, 5],
          host: '::1',
          data: { a: [] },
        });
        expect((await copy(cloner, thing, { to })).clone.get()).toEqual(thing.get());

        const sqlite = db.connect({ dialect: 'sqlite', storage: ':memory:', password: undefined });
        await define(sqlite, 'Thing', { list: TEXT, span: TEXT, host: TEXT, data: JSON }).sync();
        expect(await failure(cloner.duplicate(thing, { to: sqlite }))).toMatchObject({ attribute: 'list' });
        const { clone } = await copy(cloner, thing, {
          to: sqlite,
          only: ['data'],
          transform: { list: (list) => list.join('|') },
        });
        expect(clone.get()).toEqual({ id: 1, list: 'a,"b"||NULL|\\', span: null, host: null, data: { a: [] } });
      });
    }

    test('keep carries the keys over', async () => {
      const to = other.connect();
      const { Thing, Copy, cloner } = await openPair(to, {});
      const things = [await Thing.create({ id: 7 }), await Thing.create({ id: 9 })];
      await cloner.duplicateMany(things, { to, keep: ['id'] });
      expect(await blocked(cloner, things[0], { to, keep: ['id'] })).toMatchObject({ code: 'unique_conflict' });
      expect(await stored(Copy, 'id')).toEqual([7, 9]);
    });

    test('toStorage sends the files to another store', async () => {
      const to = other.connect();
      const [storage, toStorage] = [newFolder(), newFolder()].map((root) => new DiskStorage({ root }));
      const { Thing } = await openPair(to, { file: STRING });
      const cloner = await start(db.sequelize, { storage, storages: { archive: toStorage } });
      await storage.write('menus/menu.txt', 'Soup');
      const thing = await Thing.create({ file: 'menus/menu.txt' });

      const first = await copy(cloner, thing, { to, toStorage, files: ['file'] });
      const second = await copy(cloner, thing, { to, toStorage: 'archive', files: ['file'] });
      expect(await keysOf(toStorage)).toEqual([first.clone.file, second.clone.file].sort());
      expect([await textOf(toStorage, first.clone.file), await keysOf(storage)]).toEqual(['Soup', ['menus/menu.txt']]);
    });
  });

  for (const target of TARGETS) {
    describe(`to ${target.name}`, () => {
      const other = useOther(target);
      const asText = (database, sql) => (isMysql(database) ? `CONCAT(' ', ${sql})` : `' ' || CAST(${sql} AS TEXT)`);

      test('every value arrives exactly', async () => {
        const to = other.connect(target.dialect === 'sqlite' ? {} : { timezone: '+05:30' });
        // Sequelize adapts a type to its dialect in place, so each model gets its own.
        const attributes = () => ({
          id: { type: UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
          ...{
            text: TEXT,
            flag: BOOLEAN,
            ratio: DOUBLE,
            share: FLOAT,
            bytes: BLOB,
            day: DATEONLY,
            hour: TIME,
            state: ENUM('a', 'b'),
          },
          ...{ big: BIGINT, price: DECIMAL(14, 4), moment: DATE(6), data: JSON, nothing: JSON },
        });
        const { Thing, Copy, cloner } = await openPair(to, attributes(), attributes());
        const values = {
          text: ` it's "$1" \\ \n 😀 `,
          flag: false,
          ratio: 0.1 + 0.2,
          share: 0.1,
          bytes: Buffer.from([0, 255, 39, 92]),
          day: '1969-12-31',
          hour: '23:59:58',
          state: 'b',
        };
        // MySQL's JSON has no room for a long fraction, and sorts its keys.
        const json = [db.server, target.server].includes('mysql')
          ? '{"d": 0.1, "n": 12345678901234567890}'
          : '{"n": 12345678901234567890, "d": 0.10000000000000000001}';
        const thing = await Thing.create(values);
        const empty = await Thing.create();
        const moment = `'2024-02-29 23:59:59.123456${isMysql(db) ? '' : ' +00:00'}'`;
        await migrate(
          db.sequelize,
          `UPDATE "Thing" SET big = -9007199254740993, price = 1234567890.1234, moment = ${moment}, "nothing" = 'null' WHERE state = 'b'`,
        );
        await Thing.update({ data: literal(`'${json}'`) }, { where: { state: 'b' } });

        const [{ clone }, { clone: blank }] = await cloner.duplicateMany([thing, empty], { to });
        expect(clone.get()).toMatchObject({ ...values, moment: new Date('2024-02-29T23:59:59.123Z') });
        expect(Object.values(blank.get()).filter((value) => value !== null)).toEqual([blank.id]);
        const quote = (name) => to.getQueryInterface().quoteIdentifier(name);
        const texts = ['big', 'price', 'moment', 'data', 'nothing'].map((name) => [
          literal(asText(target, quote(name))),
          `${name}Text`,
        ]);
        expect(await Copy.findByPk(clone.id, { attributes: texts, raw: true })).toEqual({
          bigText: ' -9007199254740993',
          priceText: ' 1234567890.1234',
          momentText: expect.stringContaining(':59.123456'),
          dataText: ` ${json}`,
          nothingText: ' null',
        });
      });

      if (target.server === 'mysql' && db.server !== 'mysql') {
        test('a number that its JSON would round is refused, while another order of keys is no loss', async () => {
          const to = other.connect();
          const { Thing, Copy, cloner } = await openPair(to, { data: JSON }, { data: JSON });
          const sorted = await Thing.create({ data: { zebra: 1, a: 0.1 } });
          const rounded = await Thing.create();
          await rounded.update({ data: literal(`'{"d": 0.10000000000000000001}'`) });

          const error = await failure(cloner.duplicateMany([sorted, rounded], { to }));
          expect(error).toMatchObject({ code: 'validation_failed', key: rounded.id, attribute: 'data' });
          expect(await Copy.count()).toBe(0);
          expect((await copy(cloner, sorted, { to })).clone.data).toEqual({ a: 0.1, zebra: 1 });
        });
      }

      test('a blob of 6 MB arrives whole', async () => {
        const to = other.connect();
        const { Thing, Copy, cloner } = await openPair(to, { bytes: BLOB('long') }, { bytes: BLOB('long') });
        const bytes = Buffer.alloc(6_000_000, 'not all the same');
        await cloner.duplicate(await Thing.create({ bytes }), { to });
        expect((await Copy.findOne()).bytes.equals(bytes)).toBe(true);
      });

      test('a graph with a cycle and ids inside JSON follows its new keys', async () => {
        const to = other.connect();
        const [[Team], [TeamThere, MemberThere]] = [db.sequelize, to].map((sequelize) => {
          const Team = define(
            sequelize,
            'Team',
            { order: JSON, name: { type: STRING, unique: true } },
            { timestamps: true },
          );
          const Member = define(sequelize, 'Member', {
            id: { type: BIGINT, primaryKey: true, autoIncrement: true },
            name: STRING,
          });
          Team.hasMany(Member, { as: 'members', foreignKey: 'teamId' });
          Team.belongsTo(Member, { as: 'captain', foreignKey: 'captainId', constraints: false });
          return [cloneable(Team, { relations: ['members'], references: { 'order[]': Member } }), Member];
        });
        await to.sync();
        const cloner = await start(db.sequelize);
        await TeamThere.create({ name: 'Reds', members: [{ name: 'Theirs' }] }, { include: 'members' });
        const values = {
          name: 'Reds',
          order: [2, 1],
          captainId: 2,
          members: [
            { id: 1, name: 'Al' },
            { id: 2, name: 'Bo' },
          ],
        };
        const team = await Team.create(values, { include: 'members' });

        const { clone } = await copy(cloner, team, { to });
        expect([clone.name, clone.order, Number(clone.captainId)]).toEqual(['Reds (copy)', [3, 2], 3]);
        expect(await stored(MemberThere, 'name', { teamId: clone.id })).toEqual(['Al', 'Bo']);
      });

      test("a value that can't be held is an error that names it, and nothing is written", async () => {
        const to = other.connect();
        const strict = target.dialect !== 'sqlite';
        // Each is the source's type, the other's type, a value that fits both and one that doesn't.
        const cases = {
          count: [STRING, INTEGER, '12', 'twelve'],
          data: [TEXT, JSON, '[1]', '[1'],
          bytes: [BLOB, TEXT, null, Buffer.from([255])],
          ...(strict && {
            name: [TEXT, STRING(3), 'abc', 'abcd'],
            small: [BIGINT, INTEGER, 5, 3000000000],
            price: [DECIMAL(8, 3), DECIMAL(8, 1), 1.5, 1.255],
            total: [DECIMAL(8, 1), DECIMAL(3, 1), 99.9, 100],
            state: [STRING, ENUM('a', 'b'), 'a', 'c'],
            day: [STRING, DATEONLY, '2024-02-29', '2023-02-29'],
          }),
          ...(isMysql(target) && { moment: [DATE(3), DATE, new Date(1e12), new Date(1e12 + 250)] }),
          ...(target.dialect === 'postgres' && db.dialect !== 'postgres' && { zero: [TEXT, TEXT, 'a', 'a\0b'] }),
          ...(!strict &&
            db.dialect !== 'sqlite' && {
              exact: [DECIMAL(30, 10), DECIMAL(30, 10), 1.5, '12345678901234567890.0123456789'],
            }),
        };
        const pick = (at) => Object.fromEntries(Object.entries(cases).map(([name, parts]) => [name, parts[at]]));
        const { Thing, Copy, cloner } = await openPair(to, pick(0), pick(1));
        const good = await Thing.create(pick(2));

        for (const [attribute, value] of Object.entries(pick(3))) {
          const bad = await Thing.create({ ...pick(2), [attribute]: value });
          const error = await failure(cloner.duplicateMany([good, bad], { to }));
          expect(error).toMatchObject({ code: 'validation_failed', model: 'Thing', key: bad.id, attribute });
          expect(error.message).toMatch(new RegExp(`can't hold “.+” in ${attribute}`, 's'));
        }
        expect(await Copy.count()).toBe(0);
        expect((await copy(cloner, good, { to })).clone.count).toBe(12);
      });
    });
  }
});
