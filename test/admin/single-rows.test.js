const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { archiveFromElsewhere, openArchiveSchool, upload } = require('./support/archives');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const PREVIEW = '/models/Course/1/duplicate';

/** An editor without JavaScript, who stays on the preview. */
class Editor {
  constructor(client, page) {
    this.client = client;
    this.see(page);
  }

  see(page) {
    this.page = page;
    this.form = this.client.formOn(page);
    return this;
  }

  list(subject) {
    return this.page.$(`[role=group][aria-label="${subject}"]`);
  }

  async click(button) {
    expect(button.length).toBe(1);
    return this.see(await this.form.add('refresh', button.attr('value')).send());
  }

  toggle(subject) {
    return this.click(this.page.$(`.unfold[aria-label$=": ${subject}"]`));
  }

  press(subject, label) {
    return this.click(this.list(subject).find(`button:contains("${label}")`).first());
  }

  search(subject, text) {
    this.form.set(this.list(subject).find('[type=search]').attr('name'), text);
    return this;
  }

  box(name) {
    return this.page
      .$('.single-row > label')
      .filter((_, label) => label.firstChild.data.trim() === name)
      .prev();
  }

  untick(name) {
    expect(this.box(name).is('[checked]')).toBe(true);
    this.form.without('keepRow', this.box(name).val());
    return this;
  }

  tick(name) {
    this.form.add('keepRow', this.box(name).val());
    return this;
  }

  async refresh() {
    return this.see(await this.form.refresh());
  }

  async confirm() {
    return this.see(await this.form.send());
  }

  get rows() {
    const labels = this.page.$('.single-row > label').toArray();
    return labels.map(
      (label) => `${this.page.$(label).prev().is('[checked]') ? '+' : '-'}${label.firstChild.data.trim()}`,
    );
  }

  get totals() {
    return this.page.texts('#totals dd').slice(0, 2);
  }
}

const editorOf = async (client, path = PREVIEW) => new Editor(client, await client.get(path));
const titlesAfter = async (model, count) =>
  (await model.findAll({ order: ['id'] })).slice(count).map(({ title }) => title);

onEachDialect((db) => {
  test('rows and links unfold level by level, and the copy is what stayed ticked', async () => {
    const { client, Section, Lesson, CourseTag } = await openSchool(db);
    const editor = await editorOf(client);
    expect(editor.rows).toEqual([]);
    await editor.toggle('Sections');
    await editor.toggle('Lessons of Basics');
    await editor.toggle('Tags');
    expect(editor.rows).toEqual(['+Basics', '+Clay', '+The wheel', '+Firing', '+Craft', '+Evening']);

    await editor.untick('Firing').untick('Craft').refresh();
    expect(editor.totals).toEqual(['4', '1']);
    expect(editor.page.words).toContain('1 left out by your choice.');
    expect(editor.page.words).not.toMatch(/filtered by the rules|Good to know/);

    // The choice outlasts folding, a refused confirmation, and its relation being off.
    await editor.toggle('Tags');
    editor.form.fill({ seats: 'many' });
    expect((await editor.confirm()).page.status).toBe(422);
    editor.form.fill({ seats: '5' }).without('relation', 'tags');
    await editor.refresh();
    expect(editor.page.words).not.toContain('Good to know');
    editor.form.add('relation', 'tags');
    expect((await editor.refresh()).totals).toEqual(['4', '1']);

    // Leaving out one more row needs no new preview.
    await editor.untick('Clay').form.submit();
    expect(await titlesAfter(Section, 2)).toEqual(['Basics']);
    expect(await titlesAfter(Lesson, 3)).toEqual(['The wheel']);
    expect((await CourseTag.findAll()).filter(({ courseId }) => courseId > 2)).toMatchObject([{ tagId: 2 }]);
  });

  test('an import lists the rows of its archive, and leaves out the unticked ones', async () => {
    const { client, Section, Lesson, CourseTag } = await openArchiveSchool(db);
    const editor = new Editor(client, await upload(client, await archiveFromElsewhere()));
    await editor.toggle('Sections');
    await editor.toggle('Lessons of Colours');
    await editor.toggle('Tags');
    expect(editor.rows).toEqual(['+Colours', '+Oxides', '+The wheel', '+Firing', '+Online', '+Craft']);
    await editor.untick('Firing').untick('Craft').refresh();
    await editor.untick('The wheel').form.submit();
    expect(await titlesAfter(Section, 2)).toEqual(['Colours']);
    expect(await titlesAfter(Lesson, 3)).toEqual(['Oxides']);
    expect((await CourseTag.findAll()).filter(({ courseId }) => courseId > 2)).toMatchObject([{ tagId: 3 }]);
  });
});

onSqlite((db) => {
  test('a confirmation does no more than its page showed', async () => {
    const { client, Course, Lesson } = await openSchool(db);
    const editor = await (await editorOf(client)).toggle('Lessons');
    await editor.untick('Clay').refresh();
    await editor.tick('Clay').confirm();
    expect(editor.page.status).toBe(409);
    expect(editor.page.words).toContain('Your choices add to the copy');
    expect(editor.totals).toEqual(['6', '2']);

    await Lesson.create({ title: 'Unseen', sectionId: 2 });
    await editor.untick('Clay').confirm();
    expect(editor.page.status).toBe(409);
    expect(editor.rows).toEqual(['-Clay', '+The wheel', '+Kilns', '+Unseen']);
    expect((await editor.form.set('shownRows', '{"omitted":7}').send()).status).toBe(400);
    expect(await Course.count()).toBe(2);
  });

  test('10,000 children are paged and searched, and "None" fits in the form', async () => {
    const { client, Lesson } = await openSchool(db);
    await Lesson.bulkCreate(Array.from({ length: 10_000 }, (_, at) => ({ title: `Drill ${at}.`, sectionId: 2 })));
    const editor = await (await editorOf(client)).toggle('Lessons');
    expect(editor.rows).toHaveLength(25);
    await editor.untick('Clay').press('Lessons', 'Next');
    expect(editor.page.words).toContain('10,002 of 10,003 ticked. Page 2 of 401.');
    expect(editor.rows[0]).toBe('+Drill 22.');
    await editor.press('Lessons', 'None');
    expect(editor.totals).toEqual(['3', '2']);
    expect(editor.form.fields.length).toBeLessThan(100);

    // A form with a new search shows the matches, whichever button sent it.
    await editor.search('Lessons', 'drill 9999').confirm();
    expect(editor.rows).toEqual(['-Drill 9999.']);
    await editor.tick('Drill 9999.').refresh();
    await editor.form.submit();
    expect(await titlesAfter(Lesson, 10_003)).toEqual(['Drill 9999.']);
  });

  test('only readable rows are listed or left out, and a hidden attribute is not searched', async () => {
    const { client, Lesson } = await openSchool(db, {
      admin: ({ Course, Section, Lesson }) => ({
        models: [Course, Section, { model: Lesson, hidden: ['handout'] }],
        authorize: (_actor, _action, model, record) => model.name !== 'Tag' && record?.title !== 'Kilns',
      }),
    });
    await Lesson.bulkCreate(Array.from({ length: 30 }, (_, at) => ({ title: `Drill ${at}`, sectionId: 2 })));
    const editor = await (await editorOf(client)).toggle('Lessons');
    expect(editor.page.$('.unfold[aria-label$=": Tags"]').length).toBe(0);
    expect(editor.page.text).not.toContain('Kilns');
    for (const text of ['handouts', 'kilns']) expect((await editor.search('Lessons', text).refresh()).rows).toEqual([]);
    editor.form.add('row', '["Lesson",3]');
    expect((await editor.refresh()).totals).toEqual(['36', '2']);
    await editor.search('Lessons', 'drill 2').refresh();
    await editor.press('Lessons', 'None');
    expect(editor.totals).toEqual(['24', '2']);
    expect((await editor.press('Lessons', 'All')).totals).toEqual(['36', '2']);
  });

  test('a tree unfolds by its levels, and a remaining reference to an unticked row is pointed out', async () => {
    const Page = db.sequelize.define('Page', { title: DataTypes.STRING });
    Page.hasMany(Page, { as: 'parts', foreignKey: 'wholeId' });
    Page.belongsTo(Page, { as: 'sequel', foreignKey: 'sequelId' });
    cloneable(Page, { relations: ['parts'] });
    const { client } = await serve(await openCloner(db.sequelize), { models: [Page] });
    await Page.bulkCreate([{ title: 'Book' }, { title: 'One', wholeId: 1 }, { title: 'Detail', wholeId: 2 }]);
    await Page.create({ title: 'Two', wholeId: 1, sequelId: 3 });
    const editor = await (await editorOf(client, '/models/Page/1/duplicate')).toggle('Parts');
    expect(editor.rows).toEqual(['+One', '+Two']);
    await editor.toggle('Parts of One');
    await editor.untick('Detail').refresh();
    expect(editor.rows).toEqual(['+One', '-Detail', '+Two']);
    expect(editor.page.texts('#notes')[0]).toMatch(/Two.*sequel refers to .* left out/);
  });
});
