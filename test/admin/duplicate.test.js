const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { PNG } = require('./support/school');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const PREVIEW = '/models/Course/1/duplicate';
const button = (page) => page.texts('#confirm-button')[0];
const uploadFor = (page, name) => page.$(`input[type=file][aria-label*="${name}"]`).attr('name');

onEachDialect((db) => {
  test('the preview says what will be written, writes nothing, and the copy matches it', async () => {
    const { client, as, Course, Lesson, CourseTag, cloner, files } = await openSchool(db);
    const page = await client.get(PREVIEW);
    expect(page.texts('#totals dd')).toEqual(['6', '2', '2 80 bytes']);
    expect(page.texts('.branch')).toEqual([
      'Course Pottery 1 copied',
      'Sections Basics · Firing 2 copied',
      'Lessons Clay · The wheel · Kilns 3 copied',
      'Tags Craft · Evening 2 linked',
    ]);
    expect(page.$('#name > .value-row [name="value.title"]').val()).toBe('Pottery (copy)');
    expect(page.$('#other-values [name="value.summary"]').val()).toBe('Make bowls.');
    expect(page.$('#files img').attr('src')).toBe('/admin/models/Course/1/files/cover/0');
    expect(button(page)).toBe('Duplicate 6 records and 2 files');
    expect([await Course.count(), await cloner.history(), (await files()).length]).toEqual([2, [], 2]);

    const result = await client.formOn(page).submit();
    expect(result.words).toContain('Title renamed: Pottery → Pottery (copy)');
    expect([await Course.count(), await Lesson.count(), await CourseTag.count(), (await files()).length]).toEqual([
      3, 6, 4, 4,
    ]);
    const copy = await client.open(result.link('Open the copy'));
    expect(copy.words).toContain('Copied from Pottery');
    expect((await client.get('/models/Course/1')).words).toContain('Copies Pottery (copy)');

    const reminders = [client.get(PREVIEW), as('flo').get(PREVIEW), client.get('/models/Course/2/duplicate')];
    expect((await Promise.all(reminders)).map(({ link }) => link('See that copy'))).toEqual([
      `/admin/clones/${(await cloner.history())[0].id}`,
      undefined,
      undefined,
    ]);
  });

  test.each([true, false])(
    'a form that is sent twice makes one copy, and both lead to it (audit: %s)',
    async (audit) => {
      const { client, Course, files } = await openSchool(db, { cloner: { audit } });
      const form = (await client.form(PREVIEW)).fill({ title: 'Raku' }).attach('file.cover', 'raku.png', PNG);
      const pages = [...(await Promise.all([form.submit(), form.submit()])), await form.submit()];

      const copy = await Course.findOne({ where: { title: 'Raku' } });
      expect(pages.map((page) => page.link('Open the copy'))).toEqual(Array(3).fill(`/admin/models/Course/${copy.id}`));
      expect(pages[2].words).toContain('no second copy was made');
      expect([await Course.count(), (await files()).length]).toEqual([3, 4]);
    },
  );
});

onEachDialect((db) => {
  test('a form that reaches two servers at once makes one copy, and keeps one upload', async () => {
    const { client, cloner, Course, files } = await openSchool(db);
    const other = await serve(cloner, { models: [Course] });
    const form = (await client.form(PREVIEW)).fill({ title: 'Raku' }).attach('file.cover', 'raku.png', PNG);
    other.client.agent.jar = client.agent.jar;
    const twin = Object.assign(Object.create(form), { client: other.client });
    const answers = await Promise.all([form.send(), twin.send()]);

    const [first, second] = answers.map(({ headers }) => headers.location.split('?')[0]);
    expect(second).toBe(first);
    expect((await client.open(first)).link('Open the copy')).toBe('/admin/models/Course/3');
    expect([await Course.count(), (await files()).length]).toEqual([3, 4]);
  });
}, 'two connections');

onSqlite((db) => {
  test('the totals follow the switches, and a switch below one that is off keeps its state', async () => {
    const { client, Lesson } = await openSchool(db);
    let page = await (await client.form(PREVIEW)).without('relation', 'sections.lessons').refresh();
    expect([button(page), page.texts('.branch.skip .badge')]).toEqual([
      'Duplicate 3 records and 1 file',
      ['3 skipped'],
    ]);
    page = await client.formOn(page).without('relation', 'sections').refresh();
    expect(button(page)).toBe('Duplicate 1 record and 1 file');

    page = await client.formOn(page).add('relation', 'sections').send();
    expect([page.status, button(page)]).toEqual([409, 'Duplicate 3 records and 1 file']);
    expect((await client.formOn(page).submit()).words).toContain('Switched offSections › Lessons');
    expect(await Lesson.count()).toBe(3);
  });

  test('another profile is previewed before it is carried out', async () => {
    const { client, Section, Lesson } = await openSchool(db);
    const page = await (await client.form(PREVIEW)).set('profile', 'outline').send();
    expect([page.status, button(page), await Section.count()]).toEqual([409, 'Duplicate 3 records and 1 file', 2]);
    await client.formOn(page).submit();
    expect([await Section.count(), await Lesson.count()]).toEqual([4, 3]);
    expect((await client.get(`${PREVIEW}?profile=nope`)).status).toBe(400);
  });

  test.each([5000, 0])(
    'a source that changed gets a new preview, with what was typed (backgroundRows: %i)',
    async (backgroundRows) => {
      const { client, cloner, Course, Lesson, files } = await openSchool(db, { admin: { backgroundRows } });
      const form = (await client.form(PREVIEW)).fill({ title: 'Raku' }).attach('file.cover', 'raku.png', PNG);
      await Lesson.create({ title: 'Glazes', sectionId: 2 });
      const page = await form.send();

      expect([page.status, page.texts('[role=alert] h2')]).toEqual([
        409,
        ['The source has changed since your preview'],
      ]);
      expect([button(page), client.formOn(page).get('value.title')]).toEqual([
        'Duplicate 7 records and 2 files',
        'Raku',
      ]);
      const isKept = (await files()).map((key) => key.startsWith('.sequelize-cloner/forms/'));
      expect([await Course.count(), isKept]).toEqual([2, [true, false, false]]);
      expect(await cloner.history()).toEqual([]);
      expect((await client.formOn(page).attach('file.cover', 'raku.png', PNG).send()).status).toBe(303);
    },
  );

  test.each([
    ['taken', { title: 'Weaving' }, /Weaving/],
    ['against the model’s rules', { title: 'x' }, /Title/],
    ['of the wrong type', { seats: 'many' }, /Seats: Enter a whole number/],
  ])('a value that is %s takes the button away until it is corrected', async (_name, values, message) => {
    const { client, Course } = await openSchool(db);
    const page = await (await client.form(PREVIEW)).fill(values).send();
    expect([page.status, button(page), await Course.count()]).toEqual([422, undefined, 2]);
    expect(page.texts('#notes')[0]).toMatch(message);
    expect(page.$('[aria-invalid]').val()).toBe(Object.values(values)[0]);
    expect(button(await client.formOn(page).fill({ title: 'Raku', seats: '3' }).refresh())).toBeDefined();
  });

  test('a suggested value that was left alone gives way to a copy made meanwhile', async () => {
    const { client } = await openSchool(db);
    const [first, second] = [await client.form(PREVIEW), await client.form(PREVIEW)];
    await first.submit();
    expect((await second.submit()).words).toContain('Pottery (copy 2)');
  });

  test.each([
    ['the record’s own', 'covers/pottery.png', 'Course', 'cover'],
    ['a child’s', 'handouts/clay.txt', 'Lesson', 'handout'],
  ])(
    'an upload replaces %s file on the copy alone, also when that is missing',
    async (_name, key, model, attribute) => {
      const school = await openSchool(db);
      const { client, storage, files } = school;
      const name = key.split('/')[1];
      const replace = async (page) => {
        await client.formOn(page).attach(uploadFor(page, name), 'neu ü.txt', 'new').submit();
        const held = (await school[model].findAll({ order: ['id'] })).map((row) => row[attribute]).filter(Boolean);
        expect([held[0], held.at(-1)]).toEqual([key, expect.stringMatching(/^uploads\/\w+\/neu ü\.txt$/)]);
      };
      await replace(await client.get(PREVIEW));
      expect(await files()).toHaveLength(4);

      await storage.delete([key]);
      const blocked = await client.get(PREVIEW);
      expect([button(blocked), blocked.texts('#files .badge')]).toEqual([undefined, ['Missing']]);
      expect(blocked.texts('#notes')[0]).toContain(name);
      expect((await client.formOn(blocked).send()).status).toBe(422);
      const announced = await client.formOn(blocked).add('chosen', uploadFor(blocked, name)).refresh();
      expect(button(announced)).toBeDefined();
      await replace(announced);
      expect(await files()).toHaveLength(5);
    },
  );

  test('a blocker’s way out is one that the page offers for its row', async () => {
    const { client, storage } = await openSchool(db);
    await storage.delete(['covers/pottery.png', 'handouts/clay.txt']);
    const page = await (await client.form(PREVIEW)).fill({ title: 'Weaving' }).refresh();
    expect(page.texts('#notes li').sort()).toEqual([
      'Clay: The handout “clay.txt” is missing from the storage. Upload a replacement below, or switch off the relation that holds it.',
      'Pottery: The cover “pottery.png” is missing from the storage. Upload a replacement below.',
      'Pottery: Title “Weaving” is taken, and must be unique. Enter another value.',
    ]);
  });

  test('a copy past a limit, or into a model that must not be copied, goes through with that relation off', async () => {
    const { client, Lesson } = await openSchool(db, { cloner: { limits: { rows: 5 } } });
    const large = await client.get(PREVIEW);
    expect([large.texts('#notes li'), large.texts('#totals dd')[0]]).toEqual([
      ['The copy would have more than 5 rows. Switch off some relations, or choose a smaller part.'],
      expect.stringMatching(/^\d\+$/),
    ]);
    const smaller = await client.formOn(large).without('relation', 'sections.lessons').refresh();
    expect((await client.formOn(smaller).submit()).words).toContain('3 records, 2 links and 1 file');

    cloneable(Lesson, false);
    const page = await client.get('/models/Section/1/duplicate');
    expect(page.texts('#notes li')).toEqual([
      'Lessons must never be copied. Switch off the relation that leads to it.',
    ]);
    expect(button(await client.formOn(page).without('relation', 'lessons').refresh())).toBe('Duplicate 1 record');
  });

  test('what the rules leave out is told in an editor’s words, before and after the copy', async () => {
    const relations = { sections: { where: { title: 'Firing' } } };
    const { client, storage } = await openSchool(db, { rules: { relations, files: { cover: { missing: 'clear' } } } });
    await storage.delete(['covers/pottery.png']);
    const page = await client.get(PREVIEW);
    const told = (name) => [
      'The rules leave out 1 section.',
      `Pottery: The cover ${name}is missing from the storage, so the copy goes without it.`,
    ];
    expect(page.texts('.warn li')).toEqual(told('“pottery.png” '));
    expect((await client.formOn(page).submit()).texts('.warn li')).toEqual(told(''));
  });

  test('an address that is taken for a missing file is quoted whole', async () => {
    const { client, Course } = await openSchool(db);
    await Course.update({ cover: 'https://example.com/x' }, { where: { id: 1 } });
    expect((await client.get(PREVIEW)).words).toContain('The cover “https://example.com/x” is missing');
  });

  test('a file can be left out, and taking it back in is previewed first', async () => {
    const { client, Course } = await openSchool(db);
    const without = await (await client.form(PREVIEW)).add('remove.cover', '1').refresh();
    const page = await client.formOn(without).without('remove.cover').send();
    expect([page.texts('[role=alert] h2'), button(page)]).toEqual([
      ['Your choices add to the copy'],
      'Duplicate 6 records and 2 files',
    ]);
    await (await client.form(PREVIEW)).add('remove.cover', '1').submit();
    expect((await Course.findByPk(3)).cover).toBeNull();
  });

  test('when a hook throws, the form comes back and only the kept file stays', async () => {
    const failure = new Error('internal detail');
    const { client, errors, files } = await openSchool(db, { rules: { onCloned: () => Promise.reject(failure) } });
    const page = await (
      await client.form(PREVIEW)
    )
      .fill({ title: 'Raku' })
      .attach('file.cover', 'raku.png', PNG)
      .send();
    expect([page.status, client.formOn(page).get('value.title'), errors]).toEqual([500, 'Raku', [failure]]);
    expect(page.text).not.toContain('internal detail');
    expect((await files()).map((key) => key.startsWith('.sequelize-cloner/forms/'))).toEqual([true, false, false]);
  });

  test.each([true, false])('ticked rows are copied together after one preview (audit: %s)', async (audit) => {
    const { client } = await openSchool(db, { cloner: { audit } });
    const action = (await client.get('/models/Course')).$('#ticked').attr('action');
    const page = await client.open(`${action}?id=1&id=2&id=2`);
    expect([page.texts('h1')[0], button(page)]).toEqual(['Duplicate 2 courses', 'Duplicate 7 records and 2 files']);
    const result = await client.formOn(page).submit();
    expect([result.link('Pottery (copy)'), result.link('Weaving (copy)')]).toEqual(
      [3, 4].map((id) => `/admin/models/Course/${id}`),
    );
    expect(result.words).toContain('7 records, 2 links and 2 files');
    expect((await client.open(action)).status).toBe(400);
  });

  test('offers the way back to a page of the host, and to no other site', async () => {
    const { client } = await openSchool(db);
    const page = await client.get(`${PREVIEW}?returnTo=${encodeURIComponent('/shop/7?tab=a&b')}`);
    expect(page.link('Cancel')).toBe('/shop/7?tab=a&b');
    expect((await client.formOn(page).submit()).link('Back to where you were')).toBe('/shop/7?tab=a&b');
    for (const address of [
      'https://other.example',
      '//other.example',
      '/\\other.example',
      '/\t/other.example',
      '/.//other.example',
      'javascript:1',
    ]) {
      const { link } = await client.get(`${PREVIEW}?returnTo=${encodeURIComponent(address)}`);
      expect([address, link('Cancel')]).toEqual([address, '/admin/models/Course/1']);
    }
  });

  test('works with no audit log and no storage', async () => {
    const { client, errors } = await openSchool(db, {
      cloner: { audit: false, storage: undefined },
      admin: { backgroundRows: 0 },
    });
    expect((await client.get('/')).link('Audit log')).toBeUndefined();
    expect((await client.get('/models/Course/1/edit')).$('[type=file]')).toHaveLength(0);
    const result = await (await client.form(PREVIEW)).submit();
    expect((await client.open(result.link('Open the copy'))).texts('h1')).toEqual(['Pottery (copy)']);
    expect([(await client.get('/clones')).status, (await client.get('/clones.csv')).status, errors]).toEqual([
      404,
      404,
      [],
    ]);
    expect((await client.get('/models/Course/3/copied/forgotten')).headers.location).toBe(
      '/admin/models/Course/3?notice=duplicated',
    );
  });

  test('a model without rules is only offered on request, with its relations as switches', async () => {
    const [Shelf, Book, Label] = ['Shelf', 'Book', 'Label'].map((name) =>
      db.sequelize.define(name, { name: DataTypes.STRING }),
    );
    Shelf.hasMany(Book, { as: 'books' });
    Shelf.hasMany(Label, { as: 'labels' });
    const cloner = await openCloner(db.sequelize);
    await Shelf.create(
      { name: 'Top', books: [{ name: 'B' }], labels: [{ name: 'L' }] },
      { include: ['books', 'labels'] },
    );
    const { client } = await serve(cloner, { models: [{ model: Shelf, offerAllRelations: true }, Book] });

    await (await client.form('/models/Shelf/1/duplicate')).without('relation', 'labels').submit();
    expect([await Book.count(), await Label.count()]).toEqual([2, 1]);
    expect((await client.get('/models/Book')).link('Duplicate')).toBeUndefined();
    expect((await client.get('/models/Book/1/duplicate')).status).toBe(422);
  });

  test('a key that will reference a new row has no input, unless that row is switched off', async () => {
    const define = (name) => db.sequelize.define(name, { name: DataTypes.STRING }, { timestamps: false });
    const [Dish, Label, Step, Cook] = ['Dish', 'Label', 'Step', 'Cook'].map(define);
    Dish.belongsTo(Label, { as: 'label' });
    Dish.belongsTo(Cook, { as: 'cook' });
    Dish.hasMany(Step, { as: 'steps' });
    Dish.belongsTo(Step, { as: 'firstStep', constraints: false });
    cloneable(Dish, { relations: { label: { mode: 'copy' }, steps: true } });
    const { client } = await serve(await openCloner(db.sequelize), { models: [Dish, Label, Step, Cook] });
    await Dish.create(
      { name: 'Soup', firstStepId: 1, label: { name: 'Light' }, cook: { name: 'Ann' }, steps: [{ name: 'Boil' }] },
      { include: ['label', 'cook', 'steps'] },
    );
    const offered = (page) => ['labelId', 'firstStepId', 'cookId'].filter((key) => page.$(`[name="value.${key}"]`)[0]);

    const page = await client.get('/models/Dish/1/duplicate');
    expect(offered(page)).toEqual(['cookId']);
    expect(offered(await client.formOn(page).without('relation', 'label').refresh())).toEqual(['labelId', 'cookId']);
    await client.formOn(page).submit();
    expect(await Dish.findByPk(2)).toMatchObject({ labelId: 2, firstStepId: 2, cookId: 1 });
  });

  test('the preview of 100,000 rows and 300 files is a small page', async () => {
    const Batch = db.sequelize.define('Batch', { name: DataTypes.STRING }, { timestamps: false });
    const Item = db.sequelize.define('Item', { name: DataTypes.STRING, scan: DataTypes.STRING }, { timestamps: false });
    Batch.hasMany(Item, { as: 'items' });
    cloneable(Batch, { relations: ['items'] });
    cloneable(Item, { files: ['scan'] });
    const { client } = await serve(await openCloner(db.sequelize), { models: [Batch] });
    await Batch.create({ name: 'Big' });
    await db.sequelize.query(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 99999)
      INSERT INTO Items (name, scan, BatchId) SELECT 'Item ' || i, CASE WHEN i <= 300 THEN i || '.png' END, 1 FROM n`);

    const page = await client.get('/models/Batch/1/duplicate');
    expect(page.texts('#totals dd')[0]).toBe('100,000');
    expect(page.words).toContain('276 more files are not listed');
    expect(page.text.length).toBeLessThan(40_000);
  });
});

onSqlite((db) => {
  test('copies that have their source’s name are told apart, on the run’s page and on the source’s', async () => {
    const { client } = await openSchool(db);
    const form = (await client.form('/models/Lesson/2/duplicate')).set('times', 2);
    const result = await client.formOn(await form.refresh()).submit();
    expect(result.texts('.change')).toEqual([4, 5].map((id) => `The wheel · ID 2 → The wheel · ID ${id}`));
    const { words } = await client.get('/models/Lesson/2');
    for (const id of [4, 5]) expect(words).toContain(`The wheel · ID ${id}`);
  });

  test('“Duplicate again” is offered only to whoever may duplicate each of the sources', async () => {
    const authorize = ({ id }, action, _model, record) => !(id === 'ann' && action === 'duplicate' && record?.id === 2);
    const { client, as } = await openSchool(db, { admin: { authorize } });
    const result = await (await client.form('/models/Course/duplicate?id=1&id=2')).submit();
    expect(result.link('Duplicate again')).toBe('/admin/models/Course/duplicate?id=1&id=2');
    const anns = await as('ann').open(result.req.path);
    expect([anns.status, anns.link('Duplicate again')]).toEqual([200, undefined]);
  });
});
