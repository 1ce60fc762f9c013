const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { blockerLines } = require('../../src/cli/unknown-rows');
const { codes, define, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useSchools } = require('./school');
const { exported, forged, read } = require('./zip');

const { folder, staging, production } = useSchools();
const { DATE, DATEONLY, INTEGER, STRING, UUID, UUIDV4 } = DataTypes;
const NO_INDEX = { attributes: { Teacher: { email: STRING } } };

eachDialect((db) => {
  const hasPartialIndexes = (sequelize = db.sequelize) => ['sqlite', 'postgres'].includes(sequelize.getDialect());

  async function sites(shape) {
    const [from, here] = [await staging(undefined, shape), await production(db.sequelize, shape)];
    return { from, here, archive: (options) => exported(from.cloner, from.course, options) };
  }

  test('an export that goes without a required file says that the import will be refused', async () => {
    const { from, here, archive } = await sites({
      attributes: { Course: { cover: { type: STRING, allowNull: false } } },
      rules: { Course: { files: { cover: { missing: 'keep' } } }, Lesson: { files: { video: { missing: 'keep' } } } },
    });
    await from.Course.update({ cover: 'covers/gone.png' }, { where: {} });
    await from.Lesson.update({ video: 'videos/gone.mp4' }, { where: { id: 1 } });
    const { warnings } = await from.cloner.export(from.course, `${folder()}/course.zip`);
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringMatching(/goes without it\. cover can't be NULL, so an import will be refused/),
      expect.stringMatching(/video is missing, so the archive goes without it\.$/),
    ]);
    expect(await here.refuses(await archive())).toMatchObject({ model: 'Course', attribute: 'cover' });
  });

  describe('a row outside the archive', () => {
    test('is never found by its serial key, although a row here has it', async () => {
      const { here, archive } = await sites(NO_INDEX);
      const error = await here.refuses(await archive());
      expect(error).toMatchObject({ code: 'not_found', model: 'Course', attribute: 'teacherId' });
      expect(error.message).toMatch(/Teacher 1.*"match".*dictionary.*trustKeys/);
      const { blockers, outside } = await here.cloner.previewImport(await archive());
      expect([blockers.length, outside[0]]).toEqual([1, { model: 'Teacher', key: 1, foundKey: null, by: null }]);
    });

    test('whose match needs an unknown row names that row as the cause', async () => {
      const { from, here, archive } = await sites({
        attributes: { ...NO_INDEX.attributes, Tag: { teacherId: { type: INTEGER, defaultValue: 1 } } },
        rules: { Tag: { match: ['name', 'teacherId'], references: { teacherId: 'Teacher' } } },
      });
      await from.Tag.update({ teacherId: 1 }, { where: {} });
      const { blockers } = await here.cloner.previewImport(await archive());
      expect(blockers.at(-1).message).toMatch(/refers to Tag 2, which can't be matched until Teacher 1 is\./);
      expect(blockerLines(blockers)).toEqual([
        expect.stringMatching(/^Teacher 1, .*Course\.teacherId.* Tag 1, Tag 2 can't be matched until Teacher 1 is\./),
      ]);
      await here.takes(await archive(), { dictionary: { Teacher: { 1: 1 } } });
    });

    test('is found by the dictionary first, and needs nothing where the call sets its key', async () => {
      const { here, archive } = await sites(NO_INDEX);
      const { clone, preview } = await here.takes(await archive(), {
        dictionary: Object.freeze({ Teacher: Object.freeze({ 1: 2 }), Tag: Object.freeze({ 1: 2 }) }),
      });
      expect([clone.teacherId, await stored(here.Tagging, 'tagId')]).toEqual([2, [1, 2]]);
      expect(preview.outside.map(({ by }) => by)).toEqual(['dictionary', 'dictionary', 'match']);
      expect((await here.takes(await archive(), { set: { teacherId: 1 } })).clone.teacherId).toBe(1);
    });

    test('is the row with the same key under trustKeys, even where several match', async () => {
      const from = await staging(db.sequelize, NO_INDEX);
      await from.Tag.create({ name: 'maths' });
      const archive = await exported(from.cloner, from.course);
      const { clone, preview } = await from.takes(archive, { trustKeys: true });
      expect([clone.teacherId, await stored(from.Tagging, 'tagId', { courseId: clone.id })]).toEqual([1, [1, 2]]);
      expect(preview.outside.map(({ by }) => by)).toEqual(['key', 'key', 'key']);
      await from.Course.update({ teacherId: null }, { where: {} });
      await from.Teacher.destroy({ where: {} });
      const { code, message } = await from.refuses(archive, { trustKeys: true });
      expect([code, message]).toEqual(['not_found', expect.stringContaining('no such row exists here')]);
      expect(message).not.toContain('trustKeys');
    });

    test('that is missing here blocks the import, and the preview lists it', async () => {
      const { here, archive } = await sites();
      await here.Tag.destroy({ where: { name: 'maths' } });
      expect((await here.refuses(await archive())).message).toMatch(/Tag 1 has no match.*name “maths”/);
      const { blockers, outside } = await here.cloner.previewImport(await archive());
      expect([blockers.length, outside.filter(({ foundKey }) => foundKey === null)]).toEqual([
        1,
        [{ model: 'Tag', key: 1, foundKey: null, by: 'match' }],
      ]);
    });

    test.each([
      ['create', { Course: 1, Lesson: 2, Tagging: 2, Tag: 1 }, [1, 4]],
      ['drop', { Course: 1, Lesson: 2, Tagging: 1 }, [1]],
    ])("that is missing follows the rule's missing: '%s'", async (missing, expected, tags) => {
      const { here, archive } = await sites({
        rules: { Tag: { match: { by: ['name'], missing } } },
        attributes: { Tag: { colour: { type: STRING, defaultValue: 'red' } } },
      });
      await here.Tag.destroy({ where: { name: 'maths' } });
      const { counts, warnings } = await here.takes(await archive());
      expect([counts, codes(warnings)]).toEqual([expected, missing === 'drop' ? ['dropped'] : []]);
      expect(await stored(here.Tagging, 'tagId')).toEqual(tags);
    });

    test('that is created here has the values that it had there', async () => {
      const { from, here, archive } = await sites({
        rules: { Tag: { match: { by: ['name'], missing: 'create' } } },
        attributes: { Tag: { colour: STRING } },
      });
      await from.Tag.update({ name: 'rare', colour: 'teal' }, { where: { id: 1 } });
      await here.takes(await archive());
      expect(await stored(here.Tag, ['name', 'colour'], { id: 4 })).toEqual([['rare', 'teal']]);
    });

    test("is not matched by an attribute that the export didn't store", async () => {
      const from = await staging(undefined, { rules: { Tag: { match: false } } });
      const here = await production(db.sequelize);
      await here.Tag.create({ name: null });
      expect((await here.refuses(await exported(from.cloner, from.course))).message).toMatch(
        /Export it again with the same "match" rule/,
      );
    });

    test('is found by its UUID, or else by the only unique index', async () => {
      const [from, here] = [await staging(), await production(db.sequelize)];
      const [same, other] = ['1', '2'].map((digit) => `${digit.repeat(8)}-1111-4111-8111-111111111111`);
      for (const { sequelize, Lesson } of [from, here]) {
        const Room = define(sequelize, 'Room', {
          id: { type: UUID, primaryKey: true, defaultValue: UUIDV4 },
          code: { type: STRING(20), unique: true },
        });
        Lesson.belongsTo(Room, { foreignKey: 'roomId' });
        await Room.sync();
        await sequelize.getQueryInterface().addColumn('Lesson', 'roomId', UUID);
      }
      await from.sequelize.models.Room.bulkCreate([
        { id: same, code: 'A' },
        { id: other, code: 'B' },
      ]);
      const [, b] = await here.sequelize.models.Room.bulkCreate([{ id: same, code: 'renamed' }, { code: 'B' }]);
      for (const [at, roomId] of [same, other].entries())
        await from.Lesson.update({ roomId }, { where: { id: at + 1 } });
      const { preview } = await here.takes(await exported(from.cloner, from.course));
      expect(await stored(here.Lesson, 'roomId', { courseId: 2 })).toEqual([same, b.id]);
      expect(preview.outside.filter(({ model }) => model === 'Room').map(({ by }) => by)).toEqual(['uuid', 'unique']);
    });

    test('is found through a partial index only if both rows are known to meet its condition', async () => {
      const [from, here] = [await staging(), await production(db.sequelize)];
      for (const { sequelize, Lesson } of [from, here]) {
        const Room = define(sequelize, 'Room', { code: STRING(20), type: STRING(20) });
        Lesson.belongsTo(Room, { foreignKey: 'roomId' });
        await Room.sync();
        const tables = sequelize.getQueryInterface();
        await tables.addColumn('Lesson', 'roomId', INTEGER);
        if (hasPartialIndexes(sequelize)) {
          await tables.addIndex('Room', ['code'], { unique: true, where: { type: 'open' } });
        } else {
          await sequelize.query("ALTER TABLE Room ADD held VARCHAR(20) AS (IF(type = 'open', code, NULL)) STORED");
          await tables.addIndex('Room', ['held'], { unique: true });
        }
      }
      const rooms = (...all) => all.map((each) => ({ code: each[0], type: each.slice(2) }));
      await from.sequelize.models.Room.bulkCreate(rooms('A open', 'A shut', 'B open', 'C shut'));
      await here.sequelize.models.Room.bulkCreate(rooms('A shut', 'B shut', 'A open', 'C open'));
      const inRoom = async (roomId, options) => {
        await from.Lesson.update({ roomId }, { where: {} });
        return exported(from.cloner, from.course, options);
      };
      for (const roomId of [2, 3, 4]) expect((await here.refuses(await inRoom(roomId))).code).toBe('not_found');
      if (hasPartialIndexes())
        expect((await here.refuses(await inRoom(1, { mask: { Room: { type: 'open' } } }))).code).toBe('not_found');
      expect((await here.refuses(await inRoom(1, { withhold: { Room: ['type'] } }))).code).toBe('not_found');
      const { clone } = await here.takes(await inRoom(1));
      expect(await stored(here.Lesson, 'roomId', { courseId: clone.id })).toEqual([3, 3]);
    });

    test('is found among the live rows of a paranoid model, and never by a NULL', async () => {
      const indexes = [{ unique: true, fields: ['email'], ...(hasPartialIndexes() && { where: { deletedAt: null } }) }];
      const options = { Teacher: { paranoid: true, timestamps: true, indexes } };
      const { from, here, archive } = await sites({ ...NO_INDEX, options });
      expect((await here.takes(await archive())).clone.teacherId).toBe(2);
      const withhold = { Teacher: ['deletedAt'] };
      expect((await here.takes(await archive({ withhold }), { set: { slug: 'b' } })).clone.teacherId).toBe(2);
      for (const { Teacher } of [from, here]) await Teacher.update({ email: null }, { where: { id: 1 } });
      expect((await here.refuses(await archive(), { set: { slug: 'c' } })).code).toBe('not_found');
    });

    test('is not found through a unique index that holds a serial key of the other database', async () => {
      const indexes = [{ unique: true, fields: ['ownerId', 'name'] }];
      const shape = {
        attributes: {
          Teacher: { email: STRING },
          Tag: { name: STRING(40), ownerId: { type: INTEGER, defaultValue: 1 } },
        },
        options: { Tag: { indexes } },
        rules: { Tag: { match: false } },
      };
      const { from, here, archive } = await sites(shape);
      for (const { Tag, Teacher } of [from, here])
        Tag.belongsTo(Teacher, { foreignKey: 'ownerId', constraints: false });
      expect((await here.refuses(await archive(), { set: { teacherId: null } })).code).toBe('not_found');
      await here.takes(await archive(), { dictionary: { Teacher: { 1: 1 } } });
      expect(await stored(here.Tagging, 'tagId')).toEqual([1, 3]);
    });

    test('that "references" finds in JSON is matched too, and a link in text stays with a warning', async () => {
      const references = {
        'layout.tags[]': 'Tag',
        'layout.next': 'Lesson',
        body: { model: 'Lesson', pattern: '/lessons/{id}' },
      };
      const { from, here, archive } = await sites({ rules: { Lesson: { references } } });
      await from.Lesson.update(
        { layout: { tags: [1, '2'], next: 2 }, body: 'See /lessons/2 and /lessons/77.' },
        { where: { id: 1 } },
      );
      const { warnings } = await here.takes(await archive());
      expect(await stored(here.Lesson, ['layout', 'body'], { id: 2 })).toEqual([
        [{ tags: [3, '1'], next: 3 }, 'See /lessons/3 and /lessons/77.'],
      ]);
      expect(warnings).toMatchObject([{ code: 'assumed_same', model: 'Lesson', attribute: 'body', count: 1 }]);

      const elsewhere = await from.Lesson.create({ title: 'Of no course' });
      await from.Lesson.update({ layout: { next: elsewhere.id } }, { where: { id: 1 } });
      expect(await here.refuses(await archive())).toMatchObject({ code: 'not_found', attribute: 'layout' });
    });

    test('behind a polymorphic key is never taken by number, whatever its type says', async () => {
      const attributes = { Lesson: { aboutType: STRING, aboutId: INTEGER } };
      const references = { aboutId: { type: 'aboutType', models: { tag: 'Tag', course: 'Course' } } };
      const { from, here, archive } = await sites({ attributes, rules: { Lesson: { references } } });
      await from.Lesson.update({ aboutType: 'tag', aboutId: 1 }, { where: { id: 1 } });
      await from.Lesson.update({ aboutType: 'course', aboutId: 1 }, { where: { id: 2 } });
      await here.takes(await archive());
      expect(await stored(here.Lesson, 'aboutId', { courseId: 2 })).toEqual([3, 2]);
      const odd = await forged(await archive(), ({ rows }) => (rows.Lesson[1].aboutType = 'COURSE'));
      expect(await here.refuses(odd)).toMatchObject({ code: 'not_found', attribute: 'aboutId' });
    });
  });

  describe('under a scope', () => {
    const tenant = { tenantId: { type: INTEGER, defaultValue: 1 } };
    const shape = { attributes: { Course: tenant, Lesson: tenant, Tag: tenant, Teacher: tenant } };
    const scope = Object.fromEntries(['Course', 'Lesson', 'Tag', 'Teacher'].map((name) => [name, { tenantId: 2 }]));

    test("a trusted key of another tenant's row is refused as no row within the scope", async () => {
      const Teacher = { ...NO_INDEX.attributes.Teacher, ...tenant };
      const { here, archive } = await sites({ attributes: { ...shape.attributes, Teacher } });
      const { blockers } = await here.cloner.previewImport(await archive(), { scope, trustKeys: true });
      const { message } = blockers.find(({ attribute }) => attribute === 'teacherId');
      expect(message).toContain('no such row exists within the scope');
      expect(message).not.toContain('trustKeys');
    });

    test("an import becomes the tenant's, and finds only the tenant's rows, with trustKeys too", async () => {
      const { here, archive } = await sites(shape);
      for (const trustKeys of [false, true])
        expect((await here.refuses(await archive(), { scope, trustKeys })).code).toBe('not_found');
      await here.Teacher.update({ tenantId: 2 }, { where: { id: 2 } });
      await here.Tag.bulkCreate(['maths', 'new'].map((name) => ({ name, tenantId: 2 })));
      const { clone } = await here.takes(await archive(), { scope });
      expect([clone.tenantId, await stored(here.Lesson, 'tenantId', { courseId: clone.id })]).toEqual([2, [2, 2]]);
      expect(await stored(here.Tagging, 'tagId')).toEqual([4, 5]);
    });

    test("an export says nothing of another tenant's rows", async () => {
      const from = await staging(db.sequelize, shape);
      const { outside } = await read(await exported(from.cloner, from.course, { scope: { Teacher: { tenantId: 2 } } }));
      expect(Object.keys(outside)).toEqual(['Tag']);
    });
  });

  describe('with the other rules', () => {
    test('order, counters and shift apply to an import', async () => {
      const attributes = {
        Course: { position: INTEGER, lessonCount: INTEGER, startsOn: DATEONLY },
        Teacher: { courseCount: INTEGER },
        Lesson: { opensAt: DATE },
      };
      const rules = {
        Course: {
          order: { attribute: 'position', within: ['teacherId'] },
          counters: { lessonCount: 'lessons' },
          dates: ['startsOn'],
        },
        Lesson: { dates: ['opensAt'] },
      };
      const { from, here, archive } = await sites({ attributes, rules });
      here.Teacher.hasMany(here.Course, { as: 'courses', foreignKey: 'teacherId' });
      cloneable(here.Teacher, { counters: { courseCount: 'courses' } });
      await from.course.update({ position: 1, lessonCount: 9, startsOn: '2027-01-04' });
      await from.Lesson.update({ opensAt: new Date('2027-01-11T09:00:00Z') }, { where: { id: 1 } });
      await here.Course.update({ teacherId: 2, position: 5 }, { where: {} });

      const { clone, adjusts } = await here.takes(await archive(), {
        shift: { attribute: 'startsOn', to: '2027-03-01' },
      });
      expect([clone.position, clone.lessonCount, clone.startsOn, adjusts]).toEqual([
        6,
        2,
        '2027-03-01',
        { Teacher: 1 },
      ]);
      expect((await here.Lesson.findByPk(2)).opensAt).toEqual(new Date('2027-03-08T09:00:00Z'));
      expect(await stored(here.Teacher, 'courseCount')).toEqual([null, 2]);
    });

    test("a tree's paths are made of the new keys", async () => {
      const attributes = { Lesson: { parentId: INTEGER, path: STRING } };
      const rules = { Lesson: { references: { parentId: 'Lesson' }, tree: { parent: 'parentId', path: 'path' } } };
      const { from, here, archive } = await sites({ attributes, rules });
      for (const { Lesson } of [from, here])
        Lesson.belongsTo(Lesson, { as: 'parent', foreignKey: 'parentId', constraints: false });
      await from.Lesson.update({ path: '1' }, { where: { id: 1 } });
      await from.Lesson.update({ parentId: 1, path: '1/2' }, { where: { id: 2 } });
      await here.takes(await archive());
      expect(await stored(here.Lesson, 'path', { courseId: 2 })).toEqual(['2', '2/3']);
    });
  });
});
