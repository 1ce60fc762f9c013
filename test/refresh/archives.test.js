const { cloneable } = require('sequelize-cloner');
const { failure } = require('../rules/support');
const { exported } = require('../archive/zip');
const { createDatabase, eachDialect, TARGETS } = require('../support/databases');
const { useFolders } = require('../support/stores');
const { contentsOf, openSchool, refresh } = require('./support');

const folder = useFolders();
const NOTHING = { added: {}, updated: {}, deleted: {}, conflicts: [] };

eachDialect((db) => {
  // The staging site runs on the next kind of database, so that each kind is once the source and once the target.
  const next = TARGETS[(TARGETS.findIndex(({ server }) => server === db.server) + 1) % TARGETS.length];
  let stagingDb;
  beforeAll(async () => (stagingDb = await createDatabase(next)));
  afterEach(() => stagingDb.reset());
  afterAll(() => stagingDb.drop());

  /** The live site has the same tags under other keys, and has imported the staging site's course. */
  async function openSites() {
    const staging = await openSchool(stagingDb.connect(), folder());
    const live = await openSchool(db.sequelize, folder(), { seed: false });
    await live.Tag.bulkCreate(['camp', 'sea', 'rope'].map((name) => ({ name })));
    const pack = (options, records = staging.course) => exported(staging.cloner, records, options);
    const first = await pack();
    const [{ clone }] = await live.cloner.import(first, { track: true });
    return { staging, live, pack, first, clone };
  }

  test('an archive from another kind of database refreshes the imported record, and an older one takes it back', async () => {
    const { staging, live, pack, first, clone } = await openSites();
    const original = await contentsOf(live, clone);
    expect(await refresh(live.cloner, clone, { from: await pack() })).toMatchObject({ ...NOTHING, warnings: [] });

    await staging.course.update({ title: 'More knots', startsAt: new Date('2031-02-03T04:05:06Z') });
    await staging.storage.delete(['handouts/reef.pdf']);
    await staging.storage.write('handouts/reef.pdf', Buffer.from('REEF'));
    await staging.Lesson.create({ title: 'Bend', sectionId: 2, position: 2, prerequisiteId: 2 });
    await staging.Section.update({ lessonCount: 2 }, { where: { id: 2 } });
    await staging.course.setTags([2, 3]);
    const from = await pack();
    expect(await refresh(live.cloner, clone, { from })).toMatchObject({
      added: { Lesson: 1, CourseTag: 1 },
      updated: { Course: 1, Lesson: 1 },
      deleted: { CourseTag: 1 },
      conflicts: [],
    });
    expect(await contentsOf(live, clone)).toEqual(await contentsOf(staging, staging.course));
    expect(await refresh(live.cloner, clone, { from })).toMatchObject(NOTHING);
    expect((await live.cloner.history())[0]).toMatchObject({ sourceKey: 'archive:1', cloneKey: clone.id });

    await refresh(live.cloner, clone, { from: first });
    expect(await contentsOf(live, clone)).toEqual(original);
  });

  const summaryOf = ({ warnings }) =>
    warnings.map(({ code, model, attribute, count }) => `${code} ${model} ${attribute ?? count}`).sort();

  test('masks replace no value or file that the copy has, and new rows get them with a warning', async () => {
    const { staging, live, pack, clone } = await openSites();
    const original = await contentsOf(live, clone);
    const mask = { Lesson: { title: 'xxx', handout: null, createdAt: new Date(0) } };
    const masked = await pack({ mask });
    const result = await refresh(live.cloner, clone, { from: masked });
    expect(result).toMatchObject(NOTHING);
    expect(summaryOf(result)).toEqual(['left_out Lesson handout', 'left_out Lesson title']);
    expect(await contentsOf(live, clone)).toEqual(original);

    await staging.Lesson.update({ title: 'Square', opensAt: null }, { where: { id: 1 } });
    await staging.Lesson.create({ title: 'Bend', sectionId: 2, position: 2 });
    await staging.Section.update({ lessonCount: 2 }, { where: { id: 2 } });
    const added = await refresh(live.cloner, clone, { from: await pack({ mask }) });
    expect(added.warnings.map(({ message }) => message).join()).toContain('new rows get the masks');
    const [basics, advanced] = (await contentsOf(live, clone)).sections;
    expect(basics.lessons[0]).toMatchObject({ title: 'Reef', handout: 'reef', opensAt: null });
    expect(advanced.lessons.map(({ title }) => title)).toEqual(['Splice', 'xxx']);

    await refresh(live.cloner, clone, { from: await pack() });
    expect(await contentsOf(live, clone)).toEqual(await contentsOf(staging, staging.course));
    const [imported] = await live.cloner.import(masked);
    expect(summaryOf(imported)).toEqual(expect.arrayContaining(['left_out Lesson handout', 'left_out Lesson title']));
  });

  const createdAt = new Date(0);
  const MASKED = { mask: { Course: { createdAt }, Section: { createdAt }, Lesson: { createdAt } } };
  const WITHOUT = { relations: { sections: { except: ['createdAt'] } } };

  test.each([
    ['the import has masks for', MASKED, {}],
    ['the refresh has masks for', {}, MASKED],
    ['the import lacks', WITHOUT, {}],
    ['the refresh lacks', {}, WITHOUT],
  ])('rows are not replaced when the archive of %s createdAt', async (_, first, second) => {
    const { staging, live, pack } = await openSites();
    const [{ clone }] = await live.cloner.import(await pack(first), { track: true });
    const result = await refresh(live.cloner, clone, { from: await pack(second) });
    expect([result.added, result.updated, result.deleted]).toEqual([{}, {}, {}]);
    // Only its key then says that the archive is of the same record.
    expect(result.warnings.map(({ facts }) => facts.reason).includes('identity_unchecked')).toBe(
      [first, second].includes(MASKED),
    );

    // Once an archive has shown a row's time, a row that reuses its key is recognised.
    await staging.Lesson.sequelize
      .getQueryInterface()
      .bulkUpdate(staging.Lesson.tableName, { createdAt: new Date('2001-02-03') }, { title: 'Splice' });
    const reused = await refresh(live.cloner, clone, { from: await pack() });
    expect([reused.added, reused.deleted]).toEqual([{ Lesson: 1 }, { Lesson: 1 }]);
  });

  test("rows that the export's call omitted or filtered out stay, with those below them", async () => {
    const { staging, live, pack, clone } = await openSites();
    const original = await contentsOf(live, clone);
    const inSections = (rule) => ({ relations: { sections: rule } });
    for (const [options, passedOver] of [
      [{ omit: { Section: [2] } }, ['Lesson 1', 'Section 1']],
      [{ omit: { Lesson: [1], Tag: [2] } }, ['CourseTag 1', 'Lesson 1']],
      [inSections({ where: { id: 1 } }), ['Lesson 1', 'Section 1']],
      [inSections({ relations: { lessons: { filter: ({ id }) => id !== 3 } } }), ['Lesson 1']],
      [{ relations: { tags: { through: { where: { weight: 10 } } } } }, ['CourseTag 1']],
    ]) {
      const result = await refresh(live.cloner, clone, { from: await pack(options) });
      expect(result).toMatchObject(NOTHING);
      expect(summaryOf(result)).toEqual(passedOver.map((each) => `left_out ${each}`));
    }
    expect(await contentsOf(live, clone)).toEqual(original);

    await staging.Lesson.destroy({ where: { id: 3 } });
    const result = await refresh(live.cloner, clone, { from: await pack({ omit: { Section: [2] } }) });
    expect(result.changes.filter(({ action }) => action === 'delete')).toMatchObject([{ sourceKey: 3 }]);

    // A condition of the models' rules holds for every export, so a row that fails it is lost.
    cloneable(staging.Section, { relations: { lessons: { where: { id: [1, 2] } } } });
    expect(await refresh(live.cloner, clone, { from: await pack() })).toMatchObject({ deleted: { Lesson: 1 } });
  });

  test('what an export left out is passed over, and an archive of another record is refused', async () => {
    const { staging, live, pack, clone } = await openSites();
    const { cloner } = live;
    const original = await contentsOf(live, clone);
    const narrow = await refresh(cloner, clone, {
      from: await pack({ relations: { sections: false }, except: ['title'] }),
    });
    expect(narrow).toMatchObject(NOTHING);
    expect(
      narrow.warnings.map(({ code, model, attribute, count }) => [code, model, attribute ?? count]).sort(),
    ).toEqual([
      ['left_out', 'Course', 'title'],
      ['left_out', 'Lesson', 4],
      ['left_out', 'Section', 2],
    ]);
    expect(await contentsOf(live, clone)).toEqual(original);

    expect((await failure(cloner.refresh(clone))).message).toContain('Pass a newer archive');
    expect((await failure(cloner.refresh(clone, { from: Buffer.from('text') }))).code).toBe('invalid_archive');
    const other = await staging.Course.create({ title: 'Sails' });
    const isRefused = async (from) => {
      expect((await cloner.previewRefresh(clone, { from })).blockers).toMatchObject([{ code: 'invalid_archive' }]);
      expect((await failure(cloner.refresh(clone, { from }))).message).toContain('not an archive of the record');
    };
    await isRefused(await pack({}, other));

    await staging.course.setTags([]);
    const both = await pack({}, [other, staging.course]);
    expect(await refresh(cloner, clone, { from: both })).toMatchObject({ ...NOTHING, deleted: { CourseTag: 2 } });
    await staging.course.destroy();
    await isRefused(await pack({}, await staging.Course.create({ id: 1, createdAt: new Date('2020-01-01') })));
    expect(await live.Course.count()).toBe(1);
  });
});
