const { DataTypes, Op } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { until } = require('../support/children');
const { createDatabase, eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');

const { adviceFor } = require('../advice/support');
const { handQueue } = require('../support/hand-queue');
const { defineBoards, fillBoards } = require('./board');
const { blocked, codes, copy, define, failure, range, rowCounts, start, stored } = require('./support');

const { BOOLEAN, DATEONLY, INTEGER, STRING } = DataTypes;
const newFolder = useFolders();
const BY_NAME = { Lane: { match: ['name'] }, Label: { match: ['name'] } };
const misuse = (words) => ({ code: 'invalid_rules', message: expect.stringMatching(words) });

eachDialect((db) => {
  async function openBoards(rules = BY_NAME, options) {
    const models = defineBoards(db.sequelize, rules);
    const cloner = await start(db.sequelize, options);
    if (options?.audit) await cloner.migrate();
    return { ...models, ...(await fillBoards(models)), cloner };
  }

  /** Course 1 has sections A and B, the tags 1 and 2, and a syllabus. Course 2 has a section A and the tag 2. */
  async function openCourses({ audit = false, queue } = {}) {
    const { sequelize } = db;
    const Course = define(
      sequelize,
      'Course',
      {
        title: { type: STRING, validate: { len: [1, 20] } },
        code: { type: STRING, unique: true },
        cover: STRING,
        intro: STRING,
        startsOn: DATEONLY,
        views: { type: INTEGER, defaultValue: 0 },
        sectionCount: INTEGER,
        teacherId: INTEGER,
      },
      { timestamps: true, version: true },
    );
    const indexes = [
      ['courseId', 'title'],
      ['courseId', 'position'],
    ].map((fields) => ({ unique: true, fields }));
    const Section = define(sequelize, 'Section', { title: STRING, position: INTEGER, opensOn: DATEONLY }, { indexes });
    const [Syllabus, Tag, Tagging, Teacher] = ['Syllabus', 'Tag', 'Tagging', 'Teacher'].map((name) =>
      define(sequelize, name),
    );
    Course.hasMany(Section, { as: 'sections', foreignKey: 'courseId' });
    Course.hasOne(Syllabus, { as: 'syllabus', foreignKey: 'courseId' });
    Course.belongsToMany(Tag, { as: 'tags', through: Tagging, foreignKey: 'courseId', otherKey: 'tagId' });
    Course.belongsTo(Teacher, { as: 'teacher', foreignKey: 'teacherId' });
    cloneable(Course, {
      relations: ['sections', 'syllabus', 'tags'],
      counters: { sectionCount: 'sections' },
      files: ['cover'],
      except: ['views'],
      dates: ['startsOn'],
      references: { intro: { model: Section, pattern: '/sections/{id}' } },
    });
    cloneable(Section, { order: { attribute: 'position', within: ['courseId'] }, dates: ['opensOn'] });
    const storage = new DiskStorage({ root: await newFolder() });
    const cloner = await start(sequelize, { storage, audit, queue });
    if (audit) await cloner.migrate();

    await storage.write('art.png', 'art');
    await Teacher.bulkCreate([{}, {}]);
    const old = { updatedAt: new Date('2020-01-01'), createdAt: new Date('2020-01-01') };
    const values = { cover: 'art.png', intro: 'See /sections/2', startsOn: '2027-01-04', views: 9, sectionCount: 2 };
    const source = await Course.create({ title: 'Art', code: 'art', teacherId: 1, ...values });
    const target = await Course.create(
      { title: 'Music', code: 'music', views: 5, sectionCount: 1, teacherId: 2, ...old },
      { silent: true },
    );
    await Section.bulkCreate([
      { title: 'A', position: 1, courseId: 1, opensOn: '2027-01-04' },
      { title: 'B', position: 2, courseId: 1 },
      { title: 'A', position: 1, courseId: 2 },
    ]);
    await Syllabus.create({ courseId: 1 });
    await Tag.bulkCreate([{}, {}]);
    await Tagging.bulkCreate(
      [
        [1, 1],
        [1, 2],
        [2, 2],
      ].map(([courseId, tagId]) => ({ courseId, tagId })),
    );
    return { cloner, storage, source, target, Course, Section, Syllabus, Tagging, Teacher };
  }

  /** 1 > 2 > 3, and 4. */
  async function openTree() {
    const Topic = define(db.sequelize, 'Topic', { path: STRING, depth: INTEGER });
    Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });
    cloneable(Topic, { relations: ['children'], tree: { parent: 'parentId', path: 'path', depth: 'depth' } });
    const cloner = await start(db.sequelize);
    const topics = [];
    for (const [parentId, path] of [
      [null, '1'],
      [1, '1/2'],
      [2, '1/2/3'],
      [null, '4'],
    ]) {
      topics.push(await Topic.create({ parentId, path, depth: path.split('/').length - 1 }));
    }
    return { cloner, topics, added: async () => (await stored(Topic, ['parentId', 'path', 'depth'])).slice(4) };
  }

  describe('under', () => {
    test('nothing of the copy belongs to the old parent', async () => {
      const { cloner, card, away, Card, Note, CardLabel } = await openBoards();
      const { counts, warnings } = await copy(cloner, card, { under: away });
      expect([counts, warnings]).toEqual([{ Card: 1, Note: 1, CardLabel: 1 }, []]);
      expect(await stored(Card, ['boardId', 'laneId'])).toEqual([
        [1, 1],
        [2, 3],
      ]);
      expect(await stored(Note, ['cardId', 'boardId'])).toEqual([
        [1, 1],
        [2, 2],
      ]);
      expect(await stored(CardLabel, ['cardId', 'labelId'])).toEqual([
        [1, 1],
        [2, 3],
      ]);
    });

    test('a parent of another owner brings that owner, and its rows are matched there', async () => {
      const { cloner, card, Note, CardLabel } = await openBoards();
      const { clone } = await copy(cloner, card, { under: { lane: 3 } });
      expect([clone.boardId, clone.laneId]).toEqual([2, 3]);
      expect([await stored(Note, 'boardId'), await stored(CardLabel, 'labelId')]).toEqual([
        [1, 2],
        [1, 3],
      ]);
      expect((await copy(cloner, card, { under: { lane: 2 } })).clone.get()).toMatchObject({ boardId: 1, laneId: 2 });
    });

    test('shared rows stay, and so does everything under the same parent', async () => {
      const { cloner, card, home, away, Label, CardLabel } = await openBoards();
      await Label.create({ name: 'Bug', boardId: 1 });
      expect((await copy(cloner, card, { under: home })).clone.get()).toMatchObject({ boardId: 1, laneId: 1 });
      await Label.update({ boardId: null }, { where: { id: 1 } });
      await copy(cloner, card, { under: away });
      expect(await stored(CardLabel, 'labelId')).toEqual([1, 1, 1]);
    });

    test('a row without a match is a blocker, or is created in the new parent', async () => {
      const { cloner, card, away, Lane } = await openBoards();
      await card.update({ laneId: 2 });
      expect(await blocked(cloner, card, { under: away })).toMatchObject({ code: 'not_found', model: 'Lane', key: 2 });
      expect((await copy(cloner, card, { under: { board: away, lane: 3 } })).clone.laneId).toBe(3);

      cloneable(Lane, { relations: ['cards'], match: { by: ['name'], missing: 'create' } });
      const { clone, counts, preview } = await copy(cloner, card, { under: away });
      expect(counts).toEqual({ Card: 1, Note: 1, CardLabel: 1, Lane: 1 });
      expect(await stored(Lane, ['name', 'boardId'], { id: clone.laneId })).toEqual([['Done', 2]]);
      expect(preview.tree.children.at(-1)).toMatchObject({ relation: null, model: 'Lane', count: 1, samples: [2] });
    });

    test('rows of several old parents that match each other are created once', async () => {
      const create = { match: { by: ['name'], missing: 'create' } };
      const { cloner, card, Board, Card, CardLabel, Label, Lane } = await openBoards({ Lane: create, Label: create });
      const other = await Card.create({ title: 'Other', boardId: 2, laneId: 3 });
      const twin = await Label.create({ name: 'Bug', boardId: 2 });
      await CardLabel.bulkCreate([3, twin.id].map((labelId) => ({ cardId: other.id, labelId })));
      const under = await Board.create({ name: 'Empty' });
      await cloner.duplicateMany([card, other], { under });
      expect(await stored(Lane, 'name', { boardId: 3 })).toEqual(['Todo']);
      expect(await stored(Label, 'name', { boardId: 3 })).toEqual(['Bug']);
      expect(await stored(Card, 'laneId', { boardId: 3 })).toEqual([4, 4]);
      expect(await stored(CardLabel, 'labelId', { cardId: [3, 4] })).toEqual([5, 5]);
    });

    test('without a match rule the rows of the old parent stay, with advice that keep settles', async () => {
      const { cloner, card, home, away } = await openBoards({ Board: { keep: ['teamId'] } });
      const moved = (options) => adviceFor(cloner, card, { under: away, ...options });
      expect(await moved()).toEqual(['other_parent Card.laneId', 'other_parent CardLabel.labelId']);
      expect(await moved({ keep: ['laneId'], relations: { labels: false } })).toEqual([]);
      expect(await adviceFor(cloner, card, { under: home })).toEqual([]);
      expect(await adviceFor(cloner, home, { into: away })).toEqual([]);
      expect(await adviceFor(cloner, home, { into: away, relations: ['lanes'] })).toEqual([
        'other_parent CardLabel.labelId',
      ]);

      const { clone, advice, followed } = await copy(cloner, card, { under: away, followAdvice: true });
      expect([clone.laneId, codes(advice), followed]).toEqual([1, ['other_parent', 'other_parent'], []]);
      expect(advice[0].message).toMatch(/give Lane a "match" rule/);
    });

    test('a row whose match needs one that has no rule stays too, in the copy as in its preview', async () => {
      const models = defineBoards(db.sequelize, { Label: { match: ['name', 'laneId'] } });
      models.Label.belongsTo(models.Lane, { as: 'lane', foreignKey: 'laneId' });
      const cloner = await start(db.sequelize);
      const { card, away } = await fillBoards(models);
      await models.Label.update({ laneId: 1 }, { where: { id: 1 } });
      await copy(cloner, card, { under: away });
      expect(await stored(models.CardLabel, 'labelId')).toEqual([1, 1]);
    });

    test('advice on positions, defaults and a hasOne is about the new parent', async () => {
      const User = define(db.sequelize, 'User');
      const Address = define(db.sequelize, 'Address', { isDefault: BOOLEAN, position: INTEGER });
      const Profile = define(db.sequelize, 'Profile');
      User.hasMany(Address, { as: 'addresses', foreignKey: 'userId' });
      User.hasOne(Profile, { as: 'profile', foreignKey: 'userId' });
      [Address, Profile].forEach((Model) => cloneable(Model));
      const cloner = await start(db.sequelize);
      await User.bulkCreate([{}, {}, {}]);
      const lists = [1, 2].flatMap((userId) => [1, 2].map((at) => ({ userId, position: at, isDefault: at === 1 })));
      const [address] = await Address.bulkCreate(lists);
      const [profile] = await Profile.bulkCreate([{ userId: 1 }, { userId: 2 }]);
      const under = (record, userId) => adviceFor(cloner, record, { under: { userId } });

      expect([await under(profile, 2), await under(profile, 3)]).toEqual([['second_child Profile.userId'], []]);
      expect(await under(address, 2)).toEqual(['tied_position Address.position', 'second_default Address.isDefault']);
      expect(await under(address, 3)).toEqual(['tied_position Address.position']);
      const twice = async (record) =>
        codes((await cloner.previewMany([record], { under: { userId: 3 }, times: 2 })).advice);
      expect([await twice(profile), await twice(address)]).toEqual([
        ['second_child'],
        ['tied_position', 'second_default'],
      ]);
      const both = await cloner.previewMany(await Address.findAll({ where: { isDefault: true } }), {
        under: { userId: 3 },
      });
      expect(codes(both.advice)).toContain('second_default');
      const { clone } = await copy(cloner, address, { under: { userId: 2 }, followAdvice: true });
      expect(clone.get()).toMatchObject({ userId: 2, position: 3, isDefault: false });
    });

    test("a profile's match rule applies, and a key is good for one parent, by whichever name", async () => {
      const profiles = { moving: { match: ['name'] } };
      const { cloner, card, away, Board } = await openBoards({ Lane: { profiles } }, { audit: true });
      const options = { profile: 'moving', idempotencyKey: 'k' };
      const { fingerprint } = await cloner.preview(card, { under: away, profile: 'moving' });
      const { clone } = await cloner.duplicate(card, { ...options, under: away, fingerprint });
      expect(clone.get()).toMatchObject({ boardId: 2, laneId: 3 });
      expect((await cloner.duplicate(card, { ...options, under: { boardId: 2 } })).replayed).toBe(true);
      for (const under of [undefined, await Board.create()]) {
        expect((await failure(cloner.duplicate(card, { ...options, under }))).code).toBe('idempotency_mismatch');
      }
    });

    test('records from several parents, and from none, all go there', async () => {
      const { cloner, card, Board, Card, Note } = await openBoards({});
      const third = await Board.create({ name: 'Third' });
      const others = await Card.bulkCreate([{ boardId: 2 }, { boardId: null }]);
      await Note.create({ cardId: 2, boardId: 2 });
      const results = await cloner.duplicateMany([card, ...others], { under: third });
      expect(results.map(({ clone }) => clone.boardId)).toEqual([3, 3, 3]);
      expect(await stored(Note, 'boardId')).toEqual([1, 2, 3, 3]);
    });

    test("it wins over the model's own rules for that key", async () => {
      const { cloner, card, away } = await openBoards({ Card: { relations: ['board'], set: { boardId: null } } });
      const { clone, counts } = await copy(cloner, card, { under: away });
      expect([clone.boardId, counts]).toEqual([2, { Card: 1 }]);
    });

    test('unique values, positions, counters and dates are those of the new place', async () => {
      const { cloner, target, Course, Section } = await openCourses();
      const [a, b] = await Section.findAll({ where: { courseId: 1 }, order: ['id'] });
      const { clone, adjusts } = await copy(cloner, a, { under: target, shift: { days: 7 } });
      expect(clone.get()).toMatchObject({ title: 'A (copy)', position: 2, courseId: 2, opensOn: '2027-01-11' });
      expect(adjusts).toEqual({ Course: 1 });
      expect((await copy(cloner, b, { under: target, order: { place: 'first' } })).clone.get()).toMatchObject({
        title: 'B',
        position: 1,
      });
      expect(await stored(Course, 'sectionCount')).toEqual([2, 3]);
    });

    test('a tree goes under one of its own rows', async () => {
      const { cloner, topics, added } = await openTree();
      await copy(cloner, topics[0], { under: topics[2] });
      expect(await added()).toEqual([
        [3, '1/2/3/5', 3],
        [5, '1/2/3/5/6', 4],
        [6, '1/2/3/5/6/7', 5],
      ]);
    });

    test('so do several copies of it, each as the tree was', async () => {
      const { cloner, topics, added } = await openTree();
      const results = await cloner.duplicateMany([topics[1]], { under: topics[2], times: 2 });
      const expected = results.flatMap(({ clone: { id }, copyOf }) => [
        [3, `1/2/3/${id}`, 3],
        [id, `1/2/3/${id}/${copyOf('Topic', 3)}`, 4],
      ]);
      expect((await added()).sort()).toEqual(expected.sort());
    });

    test('a row is matched and created only inside the scope and allowModels', async () => {
      const { cloner, card, away } = await openBoards({ Lane: { match: { by: ['name'], missing: 'create' } } });
      const allowModels = ['Card', 'Note', 'CardLabel'];
      await copy(cloner, card, { under: away, allowModels });
      // The other board's Todo is lane 3.
      const scope = { Lane: { id: { [Op.ne]: 3 } } };
      expect(await blocked(cloner, card, { under: away, allowModels, scope })).toMatchObject({
        code: 'forbidden',
        model: 'Lane',
      });
      expect((await copy(cloner, card, { under: away, scope })).clone.laneId).toBe(4);
    });

    test('a polymorphic key gets the type of its new parent, and a key to another column its value', async () => {
      const [Post, Video] = ['Post', 'Video'].map((name) => define(db.sequelize, name));
      const Site = define(db.sequelize, 'Site', { host: { type: STRING, unique: true } });
      const Comment = cloneable(define(db.sequelize, 'Comment', { ownerId: INTEGER, ownerType: STRING }));
      for (const Owner of [Post, Video]) {
        Owner.hasMany(Comment, {
          foreignKey: 'ownerId',
          constraints: false,
          scope: { ownerType: Owner.name.toLowerCase() },
        });
      }
      Comment.belongsTo(Site, { as: 'site', foreignKey: 'host', targetKey: 'host' });
      const cloner = await start(db.sequelize);
      await Promise.all([
        Post.create(),
        Video.bulkCreate([{}, {}]),
        Site.bulkCreate([{ host: 'a' }, { host: 'b' }, {}]),
      ]);
      const comment = await Comment.create({ ownerId: 1, ownerType: 'post', host: 'a' });

      const { clone } = await copy(cloner, comment, { under: { ownerId: await Video.findByPk(2), site: 2 } });
      expect(clone.get()).toMatchObject({ ownerId: 2, ownerType: 'video', host: 'b' });
      expect(await failure(cloner.preview(comment, { under: { ownerId: 2 } }))).toMatchObject(misuse(/Give a record/));
      expect((await failure(cloner.preview(comment, { under: { site: 3 } }))).message).toMatch(/Site 3 has no host/);
    });

    test('a parent that is gone, soft-deleted or outside the scope is not found', async () => {
      const { cloner, card, Label, CardLabel } = await openBoards();
      const gone = { code: 'not_found', model: 'Board' };
      expect(await failure(cloner.duplicate(card, { under: { board: 9 } }))).toMatchObject(gone);
      expect(await failure(cloner.duplicate(card, { under: { board: '2x' } }))).toMatchObject(gone);
      expect(await failure(cloner.duplicate(card, { under: { board: 2 }, scope: { Board: { id: 1 } } }))).toMatchObject(
        gone,
      );
      await Label.destroy({ where: { id: 2 } });
      const error = await failure(
        cloner.duplicate(await CardLabel.findOne(), { relations: [], under: { labelId: 2 } }),
      );
      expect(error.message).toMatch(/Label 2.* is soft-deleted/);
    });
  });

  describe('into', () => {
    test('the record gains the children and the links that it lacks, and keeps its own values', async () => {
      const { cloner, storage, source, target, Course, Section, Syllabus, Tagging } = await openCourses();
      const before = await stored(Course, ['title', 'cover', 'updatedAt', 'version']);
      const { clone, counts, adjusts, copyOf, warnings, preview } = await copy(cloner, source, {
        into: target,
        shift: { attribute: 'startsOn', to: '2027-02-01' },
      });

      expect(clone.get()).toMatchObject({ id: 2, title: 'Music', sectionCount: 3 });
      expect([counts, adjusts, preview.adjusts]).toEqual([
        { Section: 2, Syllabus: 1, Tagging: 1 },
        { Course: 1 },
        { Course: 1 },
      ]);
      expect(preview.totals).toEqual({ records: 3, links: 1, files: 0, bytes: 0 });
      expect(await stored(Section, ['title', 'position', 'opensOn'], { courseId: 2 })).toEqual([
        ['A', 1, null],
        ['A (copy)', 2, '2027-02-01'],
        ['B', 3, null],
      ]);
      expect(await stored(Tagging, 'tagId', { courseId: 2 })).toEqual([1, 2]);
      expect(await stored(Syllabus, 'courseId')).toEqual([1, 2]);
      expect(await stored(Course, ['title', 'cover', 'updatedAt', 'version'])).toEqual(before);
      expect([copyOf(Course, 1), copyOf(Section, 2)]).toEqual([2, 5]);
      expect(codes(warnings)).toEqual(['already_copied', 'renamed']);
      expect(await keysOf(storage)).toEqual(['art.png']);
    });

    test('a hasOne that the record has already, or would get twice, is a blocker', async () => {
      const { cloner, source, target, Course, Syllabus } = await openCourses();
      await Syllabus.create({ courseId: 2 });
      const error = await blocked(cloner, source, { into: target });
      expect(error).toMatchObject({
        code: 'unique_conflict',
        model: 'Course',
        key: 2,
        message: expect.stringMatching(/"syllabus"/),
      });

      const third = await Course.create({ title: 'Third' });
      expect((await failure(cloner.duplicateMany([source, target], { into: third }))).code).toBe('unique_conflict');
      const results = await cloner.duplicateMany([source, target], { into: 3, relations: { syllabus: false } });
      expect(results.map(({ clone, counts }) => [clone.id, counts])).toEqual([
        [3, { Section: 2, Tagging: 2 }],
        [3, { Section: 1 }],
      ]);
    });

    test("keys to the source and to its rows lead to the record's, and no parent is copied for nothing", async () => {
      const { cloner, home, away, Card, Note, CardLabel } = await openBoards();
      await copy(cloner, home, { into: away, relations: ['cards'] });
      expect(await stored(Card, ['boardId', 'laneId'])).toEqual([
        [1, 1],
        [2, 3],
      ]);
      expect([await stored(Note, 'boardId'), await stored(CardLabel, 'labelId')]).toEqual([
        [1, 2],
        [1, 3],
      ]);
      const { counts } = await copy(cloner, await Card.findByPk(1), { into: 2, relations: { lane: true } });
      expect(counts).toEqual({ Note: 1 });
    });

    test('a tree goes into one of its own rows, and into itself', async () => {
      const { cloner, topics, added } = await openTree();
      await copy(cloner, topics[0], { into: topics[2] });
      expect(await added()).toEqual([
        [3, '1/2/3/5', 3],
        [5, '1/2/3/5/6', 4],
      ]);
      const { copyOf } = await copy(cloner, topics[2], { into: topics[2] });
      const [upper, lower] = [5, 6].map((id) => copyOf('Topic', id));
      expect((await added()).slice(2)).toEqual([
        [3, `1/2/3/${upper}`, 3],
        [upper, `1/2/3/${upper}/${lower}`, 4],
      ]);
    });

    test('a source with nothing to add writes nothing', async () => {
      const { cloner, source, target } = await openCourses({ audit: true });
      const { clone, counts } = await cloner.duplicate(source, { into: target, relations: [] });
      expect([clone.id, counts]).toEqual([2, {}]);
    });

    test('two copies into one record at once add its links once, and one hasOne', async () => {
      const { cloner, source, target, Syllabus, Tagging } = await openCourses();
      const ends = await Promise.allSettled(
        range(2, () => cloner.duplicate(source, { into: target, relations: ['syllabus'] })),
      );
      expect(ends.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
      await Promise.all(range(3, () => cloner.duplicate(source, { into: target, relations: ['tags'] })));
      expect([await stored(Syllabus, 'courseId'), await stored(Tagging, 'tagId', { courseId: 2 })]).toEqual([
        [1, 2],
        [1, 2],
      ]);
    });

    test('the log has the record as the result, but not as a copy; a key and a fingerprint hold', async () => {
      const { cloner, source, target, Section } = await openCourses({ audit: true });
      const { fingerprint } = await cloner.preview(source, { into: target });
      const first = await cloner.duplicate(source, { into: target, fingerprint, idempotencyKey: 'k' });
      const again = await cloner.duplicate(source, { into: 2, idempotencyKey: 'k' });
      expect([again.replayed, again.clone.id, again.copyOf(Section, 1)]).toEqual([true, 2, 4]);
      for (const options of [{}, { into: source }, { into: 2, overwrite: true }]) {
        expect((await failure(cloner.duplicate(source, { ...options, idempotencyKey: 'k' }))).code).toBe(
          'idempotency_mismatch',
        );
      }
      expect(await cloner.getRun(first.runId)).toMatchObject({ sourceKey: 1, cloneKey: 2, options: { into: true } });
      expect([await cloner.copiedFrom(target), await cloner.copiesOf(source)]).toEqual([null, []]);

      const relations = { syllabus: false };
      const before = await cloner.preview(source, { into: target, relations });
      await source.update({ title: 'Changed' });
      expect(
        (await failure(cloner.duplicate(source, { into: target, relations, fingerprint: before.fingerprint }))).code,
      ).toBe('stale_preview');
    });
  });

  describe('overwrite', () => {
    test('true takes all but keys, timestamps, unique columns and except, with new files, keys and dates', async () => {
      const { cloner, storage, source, target } = await openCourses();
      const { clone, preview } = await copy(cloner, source, { into: target, overwrite: true, shift: { days: 1 } });
      expect(clone.get()).toMatchObject({
        ...{ id: 2, code: 'music', views: 5, teacherId: 2, sectionCount: 3, createdAt: target.createdAt, version: 1 },
        ...{ title: 'Art', intro: 'See /sections/5', startsOn: '2027-01-05' },
      });
      expect(+clone.updatedAt).toBeGreaterThan(+target.updatedAt);
      expect([clone.cover === 'art.png', await textOf(storage, clone.cover)]).toEqual([false, 'art']);
      expect(preview.changes).toContainEqual({
        model: 'Course',
        key: 2,
        attribute: 'title',
        from: 'Music',
        to: 'Art',
        reason: 'overwrite',
        isChild: false,
      });
      expect([preview.totals.files, preview.adjusts]).toEqual([1, { Course: 1 }]);
      expect(preview.shifted).toMatchObject({ count: 2 });
    });

    test('advice sees a token, a file and a link that the record would share with the source', async () => {
      const token = { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 };
      const Page = define(db.sequelize, 'Page', { token, cover: STRING, body: STRING, position: INTEGER });
      const Part = define(db.sequelize, 'Part');
      Page.hasMany(Part, { as: 'parts', foreignKey: 'pageId' });
      cloneable(Page, { relations: ['parts'] });
      const storage = new DiskStorage({ root: await newFolder() });
      const cloner = await start(db.sequelize, { storage });
      await storage.write('a.pdf', 'a');
      const source = await Page.create({ cover: 'a.pdf', body: 'See /parts/1', position: 1 });
      const into = await Page.create({ position: 2 });
      await Part.create({ pageId: 1 });

      expect(await adviceFor(cloner, source, { into })).toEqual([]);
      expect(await adviceFor(cloner, source, { into, overwrite: ['cover'] })).toEqual(['undeclared_file Page.cover']);
      expect(await adviceFor(cloner, source, { into, overwrite: true })).toEqual([
        'undeclared_file Page.cover',
        'stale_reference Page.body',
        'shared_identifier Page.token',
      ]);
      const { clone } = await copy(cloner, source, { into, overwrite: true, followAdvice: true });
      expect(clone.get()).toMatchObject({ token: into.token, body: 'See /parts/2' });
      expect([clone.cover === 'a.pdf', await textOf(storage, clone.cover)]).toEqual([false, 'a']);
    });

    test('a list takes just those, also keys and unique values, and what set gives is validated', async () => {
      const { cloner, source, target } = await openCourses();
      const options = { into: target, relations: [], overwrite: ['code', 'teacherId', 'title'] };
      expect((await blocked(cloner, source, { ...options, set: { title: '' } })).code).toBe('validation_failed');
      expect((await blocked(cloner, source, { ...options, set: { code: 'art' } })).code).toBe('unique_conflict');
      const outside = await failure(
        cloner.duplicate(source, { ...options, scope: { Course: { code: ['art', 'music'] } } }),
      );
      expect(outside.code).toBe('forbidden');

      const { clone, adjusts } = await copy(cloner, source, { ...options, set: { title: 'Mine' } });
      expect(clone.get()).toMatchObject({ title: 'Mine', code: 'art (copy)', teacherId: 1, cover: null });
      expect(adjusts).toEqual({ Course: 1 });
      const same = await copy(cloner, source, { ...options, overwrite: ['teacherId'] });
      expect([same.adjusts, same.clone.version]).toEqual([{}, 1]);
    });

    test('a failure takes back the values and the files', async () => {
      const { cloner, storage, source, target, Course } = await openCourses();
      const onCloned = () => Promise.reject(new Error('No'));
      await failure(cloner.duplicate(source, { into: target, overwrite: true, relations: { sections: { onCloned } } }));
      expect([await stored(Course, 'title'), await keysOf(storage)]).toEqual([['Art', 'Music'], ['art.png']]);
    });
  });

  test.each(['this process', 'a durable queue'])('a job in %s keeps its destination and its times', async (kind) => {
    const queue = kind === 'a durable queue' ? handQueue() : undefined;
    const { cloner, source, target, Course, Section } = await openCourses({ audit: true, queue });
    if (queue) await cloner.work();
    const finished = async (record, options) => {
      const { id } = await cloner.enqueue(record, options);
      if (queue) await queue.deliver(queue.jobs.at(-1));
      return until(() => cloner.getRun(id).then((run) => run.finishedAt && run));
    };
    const section = await Section.findByPk(1);

    const weekly = await finished(section, { under: target, times: 2, shift: { days: 7 } });
    expect([weekly.status, weekly.records.map(({ cloneKey }) => cloneKey)]).toEqual(['succeeded', [4, 5]]);
    expect(await finished(section, { under: { courseId: 2 } })).toMatchObject({ status: 'succeeded' });
    expect(await stored(Section, ['position', 'opensOn'], { courseId: 2 })).toEqual([
      [1, null],
      [2, '2027-01-11'],
      [3, '2027-01-18'],
      [4, '2027-01-04'],
    ]);
    const merged = await finished(source, { into: target, overwrite: ['title'], relations: ['syllabus'] });
    expect([merged.cloneKey, merged.counts, await stored(Course, 'title')]).toEqual([
      2,
      { Syllabus: 1 },
      ['Art', 'Art'],
    ]);
    expect((await finished(source, { into: 9 })).error).toMatchObject({ code: 'not_found', model: 'Course', key: 9 });
    await cloner.close();
  });

  test('under, into and overwrite take records of the other database', async () => {
    const other = await createDatabase(db);
    try {
      const to = other.connect();
      const there = defineBoards(to);
      await to.sync();
      await fillBoards(there);
      const { cloner, card, home } = await openBoards();
      const board = await there.Board.findByPk(2);
      await copy(cloner, card, { to, under: board });
      const { clone } = await copy(cloner, home, { to, into: board, overwrite: ['name'], relations: ['cards'] });
      expect(clone).toBeInstanceOf(there.Board);
      expect(await stored(there.Board, 'name')).toEqual(['Home', 'Home']);
      expect((await stored(there.Card, ['boardId', 'laneId'])).slice(1)).toEqual([
        [2, 3],
        [2, 3],
      ]);
      expect(await stored(there.CardLabel, 'labelId')).toEqual([1, 3, 3]);
      expect(await failure(cloner.duplicate(card, { to, under: home }))).toMatchObject(
        misuse(/another Sequelize instance/),
      );
    } finally {
      await other.drop();
    }
  });

  test('a combination that makes no sense is refused, and nothing is written', async () => {
    const { cloner, card, home, away, Board, Card, Label } = await openBoards();
    Card.belongsTo(Card, { as: 'blocker', constraints: false, foreignKey: 'id' });
    Card.belongsTo(Card, { as: 'twin', constraints: false, foreignKey: 'title' });
    const before = await rowCounts(db.sequelize);
    const label = await Label.findByPk(1);
    for (const [records, options, words] of [
      [[card], { under: away, into: card }, /Give one of the two/],
      [[card], { overwrite: true }, /record of "into"/],
      [[card, card], { into: card, overwrite: true }, /one source/],
      [[card], { into: card, times: 2 }, /"into" makes none/],
      [[card], { times: 2, dictionary: {} }, /one copy of each row/],
      [[card], { times: 0 }, /at least 1/],
      [[card], { times: '2' }, /whole number/],
      [[card], { under: 2 }, /by association/],
      [[card], { under: null }, /by association/],
      [[card], { under: null }, /without a parent, "set" that key to null/],
      [[card], { under: { board: null } }, /make the copy a root.* set: { boardId: null }/],
      [[card], { under: { board: undefined } }, /needs a record of Board.* This is undefined/],
      [[card], { under: { board: [2] } }, /needs a record of Board, or its key \(id\)\.$/],
      [[card], { under: { board: Promise.resolve(away) } }, /put `await` before it/],
      [[card], { under: Promise.resolve(away) }, /put `await` before it/],
      [[card], { into: Promise.resolve(card) }, /put `await` before it/],
      [[card], { under: {} }, /by association/],
      [[card], { under: label }, /can't go under a Label/],
      [[card], { under: card }, /Pick one of .*twin/],
      [[card], { under: { bord: away } }, /Did you mean "board"/],
      [[card], { under: { board: label } }, /needs a record of Board, and this one is of Label/],
      [[card], { under: { board: away.toJSON() } }, /or its key \(id\)/],
      [[card], { under: { board: away, boardId: 2 } }, /two parents/],
      [[card], { under: away, set: { boardId: 1 } }, /"under" and "set"/],
      [[card], { under: away, except: ['boardId'] }, /"under" and "except"/],
      [[card], { under: away, relations: ['board'] }, /would copy the old one/],
      [[card], { into: away }, /needs a record of Card/],
      [[card, home], { into: away }, /one model/],
      [[card], { into: card, set: { title: 'x' } }, /keeps its own title/],
      [[card], { into: card, overwrite: ['titel'] }, /Did you mean "title"/],
      [[card], { into: card, overwrite: ['id'] }, /can't change it/],
    ]) {
      expect([options, await failure(cloner.duplicateMany(records, options))]).toMatchObject([options, misuse(words)]);
    }
    expect(await failure(cloner.duplicate(card, { times: 2 }))).toMatchObject(misuse(/duplicateMany/));
    expect(await failure(cloner.preview(card, { times: 2 }))).toMatchObject(misuse(/previewMany/));
    expect((await failure(cloner.duplicate(card, { under: Board.build() }))).message).toMatch(/not saved yet/);
    expect(await rowCounts(db.sequelize)).toEqual(before);
  });
});
