const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { defineSchool, seedSchool } = require('./support/school');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const MORNING = new Date('2031-03-04T08:30:00Z');

/** The school, with ordered lessons, soft-deleted reviews, and pages for the pivot. */
async function openSite(db, admin = () => ({})) {
  const models = defineSchool(db.sequelize);
  const { Course, Section, Lesson, Tag, CourseTag } = models;
  Lesson.rawAttributes.step = { type: DataTypes.INTEGER, allowNull: false, defaultValue: 1 };
  Lesson.refreshAttributes();
  cloneable(Lesson, { order: { attribute: 'step', within: ['sectionId'] } }, { merge: true });
  const Review = db.sequelize.define('Review', { title: DataTypes.STRING }, { paranoid: true });
  Course.hasMany(Review, { as: 'reviews', foreignKey: 'courseId' });
  const cloner = await openCloner(db.sequelize);
  await seedSchool(models);
  await Lesson.update({ step: 2 }, { where: { id: 2 } });
  const options = { models: [Course, Section, Lesson, Tag, CourseTag, Review], undo: true, ...admin(models) };
  const site = await serve(cloner, options);
  const copy = async (Model, id, call) => {
    const [{ runId }] = await cloner.duplicateMany([await Model.findByPk(id)], { actor: { id: 'ed' }, ...call });
    return `/clones/${runId}/undo`;
  };
  return { ...models, ...site, Review, copy };
}

async function searchSections(client, text) {
  const page = await (await client.form('/models/Lesson/new')).set('find.sectionId', text).refresh();
  expect(page.status).toBe(200);
  return page.texts('#field-sectionId option[value!=""]');
}

/** Home 2 follows home 1, whose lamp and plug each have a "power". Only the lamp has a "colour". */
async function openHome(db) {
  const { STRING } = DataTypes;
  const Home = db.sequelize.define('Home', { name: STRING });
  const Device = db.sequelize.define('Device', { name: STRING });
  const Feature = db.sequelize.define('Feature', { name: STRING, code: { type: STRING, unique: true } });
  Home.hasMany(Device, { as: 'devices' });
  Device.hasMany(Feature, { as: 'features' });
  cloneable(Home, { relations: { devices: { relations: { features: { unique: { code: 'text' } } } } } });
  const cloner = await openCloner(db.sequelize);
  const home = await Home.create({ name: 'Flat' });
  for (const [name, features] of Object.entries({ Lamp: ['power', 'colour'], Plug: ['power'] })) {
    const { id } = await Device.create({ name, HomeId: home.id });
    await Feature.bulkCreate(features.map((each) => ({ name: each, code: `${name}-${each}`, DeviceId: id })));
  }
  await cloner.duplicate(home, { track: true });
  return { Feature, ...(await serve(cloner, { models: [Home, Device, Feature], refresh: true })) };
}

onEachDialect((db) => {
  test('an update’s list names the parent of all siblings, if it does for one', async () => {
    const { client, Feature } = await openHome(db);
    await Feature.destroy({ where: { id: [1, 2, 3] } });
    expect((await client.get('/models/Home/2/refresh')).texts('#deleted li strong').sort()).toEqual([
      'colour · Lamp',
      'power · Lamp',
      'power · Plug',
    ]);
  });

  test('an ID in a description is the record’s own, and a cover that it owns is not its parent', async () => {
    const define = (name, more) =>
      db.sequelize.define(name, { name: DataTypes.STRING, ...more }, { timestamps: false });
    const [Image, Book, Page] = [define('Image'), define('Book', { imageId: DataTypes.INTEGER }), define('Page')];
    Book.hasMany(Page, { as: 'pages' });
    cloneable(Book, { relations: { cover: { model: 'Image', foreignKey: 'imageId', kind: 'belongsTo' } } });
    const cloner = await openCloner(db.sequelize);
    for (const id of [1, 2]) {
      await Image.create({ id: 10 + id, name: `${id}.png` });
      await Book.create({ id, name: 'Atlas', imageId: 10 + id });
      await Page.create({ id: 20 + id, name: 'Maps', BookId: id });
    }
    const { client } = await serve(cloner, { models: [Book, Page, Image] });
    expect((await client.get('/models/Book/2/delete')).texts('.heading .detail')).toEqual(['ID 2']);
    expect((await client.get('/models/Page/22/delete')).texts('.heading .detail')).toEqual(['ID 22']);
  });

  test('warnings tell namesakes apart by their parent', async () => {
    const { client, Feature } = await openHome(db);
    await Feature.update({ code: 'a' }, { where: { id: 1 } });
    await Feature.update({ code: 'b' }, { where: { id: 3 } });
    const { words } = await client.get('/models/Home/2/refresh');
    for (const name of ['power · Lamp', 'power · Plug'])
      expect(words).toMatch(new RegExp(`${name} ?: Code must be unique, so the copy’s becomes`));
  });

  test('a picker’s search matches all that an option shows, and reaches the newest and the oldest', async () => {
    const { client, Course, Section, errors } = await openSite(db, () => ({ timeZone: 'Europe/Berlin' }));
    await Course.bulkCreate(Array.from({ length: 160 }, (_, at) => ({ title: `Term ${at + 3}x` })));
    await Section.bulkCreate(Array.from({ length: 160 }, (_, at) => ({ title: 'Basics', courseId: at + 3 })));
    const twins = [MORNING, MORNING, new Date(+MORNING + 60_000)];
    await Section.bulkCreate(twins.map((createdAt) => ({ title: 'Looms', courseId: 2, createdAt })));
    const search = (text) => searchSections(client, text);

    expect(await search('term 77x')).toEqual(['Basics · Term 77x']);
    expect(await search('Basics · Term 77x')).toEqual(['Basics · Term 77x']);
    const many = await search('Basics');
    expect(many).toHaveLength(20);
    expect(many).toEqual(expect.arrayContaining(['Basics · Pottery', 'Basics · Term 162x']));

    const looms = await search('Looms');
    const created = 'Looms · created 4 Mar 2031';
    expect(looms).toEqual([`${created}, 09:30 · ID 163`, `${created}, 09:30 · ID 164`, `${created}, 09:31`]);
    for (const label of looms) expect([label, (await search(label)).length]).toEqual([label, 1]);
    expect(await search('4 mar 2031')).toHaveLength(3);
    for (const text of [
      '31 Feb 2031',
      '4 Mar 2031, 99:99',
      '4 Xyz 0000',
      'ID x',
      "ID '; %",
      'ID 99999999999999999999',
    ]) {
      expect([text, await search(text)]).toEqual([text, []]);
    }
    expect(errors).toEqual([]);
  });

  test('copies of a lesson differ on their section’s page, in lists, in the log, and on Delete and Undo', async () => {
    const { client, Lesson, copy, errors } = await openSite(db);
    const undos = [];
    for (let made = 0; made < 3; made++) undos.push(await copy(Lesson, 2));
    const wheels = [2, 3, 4, 5].map((step) => `The wheel · step ${step}`);
    expect((await client.get('/models/Section/1')).texts('main a[href*="/Lesson/"]')).toEqual(
      expect.arrayContaining(['Clay', ...wheels]),
    );
    const names = (await client.get('/models/Lesson')).texts('tbody th');
    expect(names.sort()).toEqual(['Clay', 'Kilns', ...wheels.map((text) => text.replace(' ·', ''))]);
    expect(new Set((await client.get('/clones')).texts('tbody a[href*="/Lesson/"]'))).toEqual(new Set(wheels));

    const step = `step ${(await Lesson.findByPk(4)).step}`;
    for (const path of ['/models/Lesson/4/delete', undos[0]]) {
      expect((await client.get(path)).texts('.heading .detail')).toEqual([step]);
    }
    expect((await client.get('/models/Lesson/1/delete')).texts('.heading .detail')).toEqual([]);
    expect(errors).toEqual([]);
  });

  test('Undo names a link by its ends and leads to its form, and explains a soft-deleted record', async () => {
    const { client, Course, CourseTag, Review, copy, errors } = await openSite(db);
    const undo = await copy(Course, 1);
    await CourseTag.create({ courseId: 3, tagId: 3 });
    const link = 'Pottery (copy) – Online';
    const page = await client.get(undo);
    expect(page.texts('.notice li')).toEqual([
      `${link}: This link was added after the copy was made. Untick it under “Tags” in the course’s form, and then come back.`,
    ]);
    expect(page.link(link)).toBe('/admin/models/Course/3/edit#field-tags');
    for (const path of ['', '/3,3', '/3,3/edit', '/3,3/delete']) {
      const { words } = await client.get(`/models/CourseTag${path}`);
      expect(words).toContain(link);
      expect(words).not.toMatch(/\d, \d\b/);
    }
    await (await client.form('/models/Course/3/edit')).without('link.tags', 3).submit();

    await (await Review.create({ title: 'Lovely', courseId: 3 })).destroy();
    const blocked = await client.get(undo);
    expect(blocked.texts('.notice li')).toEqual([
      expect.stringMatching(/^Lovely: This review has been deleted, but .* Ask a developer to delete it for good/),
    ]);
    expect([blocked.link('Lovely'), blocked.words.includes('point them elsewhere')]).toEqual([undefined, false]);
    expect(errors).toEqual([]);
  });

  test('Undo says which course loses a moved section, and when the copy is the only version left', async () => {
    const { client, Course, Section, copy, errors } = await openSite(db);
    const [ofCourse, ofSection] = [await copy(Course, 1), await copy(Section, 2)];
    await Section.update({ courseId: 2 }, { where: { id: [3, await Section.max('id')] } });
    for (const undo of [ofCourse, ofSection]) {
      const page = await client.get(undo);
      expect(page.texts('.notice li')).toEqual([expect.stringMatching(/the course “Weaving”, which would lose it\.$/)]);
      expect(page.words).not.toContain('original');
    }

    const second = await copy(Course, 1);
    await Course.destroy({ where: { id: 1 } });
    expect((await client.get(second)).words).toContain('has been deleted. Another copy of it remains');
    await (await client.form(second)).submit();
    expect((await client.get(ofCourse)).words).toContain(
      'The original course has been deleted, so this copy is the only version left.',
    );
    expect(errors).toEqual([]);
  });
});

onSqlite((db) => {
  const mayRead = (_actor, _action, model, record) => model.name !== 'Course' || record?.id !== 2;
  test.each([
    ['authorize', () => ({ authorize: mayRead })],
    ['scope', () => ({ scope: (_actor, model) => (model.name === 'Course' ? { id: 1 } : undefined) })],
  ])('a parent that %s withholds is neither named nor searched', async (_way, admin) => {
    const { client, Section, CourseTag } = await openSite(db, admin);
    await Section.bulkCreate(Array.from({ length: 60 }, () => ({ title: 'Basics', courseId: 2 })));
    await CourseTag.create({ courseId: 2, tagId: 3 });
    expect(await searchSections(client, 'Weaving')).toEqual([]);
    expect(await searchSections(client, 'Pottery')).toEqual(['Basics · Pottery', 'Firing · Pottery']);
    for (const path of ['Section', 'Section/3/delete', 'CourseTag']) {
      expect((await client.get(`/models/${path}`)).text).not.toContain('Weaving');
    }
    expect((await client.get('/models/CourseTag')).texts('tbody th')).toContain('Course not shown – Online');
  });

  test('hidden attributes tell nothing apart, and more namesakes take no more statements', async () => {
    const { client, Lesson } = await openSite(db, ({ Lesson, Section }) => ({
      models: [Section, { model: Lesson, hidden: ['step', 'createdAt'] }],
    }));
    const list = async (count) => {
      await Lesson.bulkCreate(Array.from({ length: count }, (_, step) => ({ title: 'Kilns', sectionId: 2, step })));
      const query = jest.spyOn(db.sequelize, 'query');
      const details = (await client.get('/models/Lesson')).texts('tbody .detail');
      const statements = query.mock.calls.length;
      query.mockRestore();
      return { details, statements };
    };
    const few = await list(1);
    expect(few.details).toEqual(['ID 4', 'ID 3']);
    expect((await list(15)).statements).toBe(few.statements);
  });
});
