const { DataTypes, Op } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const PREVIEW = '/models/Course/1/duplicate';

/** The user "boss" may do everything. */
const denying = (denied) => ({
  authorize: async (actor, action, model, record) => actor.id === 'boss' || !denied(action, model.name, record),
});

onEachDialect((db) => {
  test('whoever may not create lessons can copy a course without them, and not with them', async () => {
    const admin = denying((action, model) => action === 'create' && model === 'Lesson');
    const { client, Course, Lesson } = await openSchool(db, { admin });
    const page = await client.get(PREVIEW);
    expect(page.texts('#notes')[0]).toContain('You may not create lessons, and this copy holds 3 lessons.');
    expect(page.$('#confirm-button')).toHaveLength(0);
    expect((await client.formOn(page).send()).status).toBe(403);
    const refused = await client.api(PREVIEW);
    expect([refused.status, refused.body.error.code, await Course.count()]).toEqual([403, 'forbidden', 2]);

    await client.formOn(page).without('relation', 'sections.lessons').submit();
    expect((await client.api(PREVIEW, { relations: { sections: { relations: { lessons: false } } } })).status).toBe(
      201,
    );
    expect([await Course.count(), await Lesson.count()]).toEqual([4, 3]);
  });
});

onSqlite((db) => {
  const FORMS = {
    new: '/models/Course/new',
    edit: '/models/Course/1/edit',
    delete: '/models/Course/1/delete',
    duplicate: PREVIEW,
    bulk: '/models/Course/duplicate?id=1',
  };

  test.each([
    ['read', ['new', 'edit', 'delete', 'duplicate', 'bulk']],
    ['create', ['new', 'duplicate', 'bulk']],
    ['update', ['edit']],
    ['delete', ['delete']],
    ['duplicate', ['duplicate', 'bulk']],
  ])('without %s, its forms are refused when opened and when sent', async (action, refused) => {
    let enforced = false;
    const admin = denying((asked, model) => enforced && asked === action && model === 'Course');
    const { client, Course } = await openSchool(db, { admin });
    const before = await Course.findAll({ raw: true });
    const forms = {};
    for (const name of refused) forms[name] = (await client.form(FORMS[name])).fill({ title: 'Raku' });
    enforced = true;

    for (const [name, path] of Object.entries(FORMS)) {
      expect([name, (await client.get(path)).status]).toEqual([name, refused.includes(name) ? 403 : 200]);
    }
    for (const name of refused) expect([name, (await forms[name].send()).status]).toEqual([name, 403]);
    expect((await client.api('/models/Course/1/preview')).status).toBe(refused.includes('duplicate') ? 403 : 200);
    expect((await client.get('/models/Course/1')).texts('.heading .button')).toEqual(
      ['Delete', 'Edit', 'Duplicate'].filter((label) => !refused.includes(label.toLowerCase())),
    );
    expect(await Course.findAll({ raw: true })).toEqual(before);
  });

  test('a read-only model is enforced on the server', async () => {
    const admin = ({ Course, Lesson }) => ({
      models: [
        { model: Course, readOnly: ['seats', 'tags', 'teacher'] },
        { model: Lesson, readOnly: true },
      ],
    });
    const { client, Course, CourseTag } = await openSchool(db, { admin });
    for (const path of ['new', '1/edit', '1/delete', '1/duplicate'])
      expect((await client.get(`/models/Lesson/${path}`)).status).toBe(403);
    await (await client.form(FORMS.edit)).fill({ seats: '1', teacherId: '2', id: '9' }).add('link.tags', '3').submit();
    expect([await Course.findByPk(1), await CourseTag.count()]).toMatchObject([{ seats: 10, teacherId: 1 }, 2]);
  });

  test('rows that the actor may not read are not named, counted, found or offered anywhere', async () => {
    const secret = /Clay|clay|Weaving|Teacher one|Evening/;
    const admin = denying((action, _model, record) => action === 'read' && secret.test(record?.title ?? record?.name));
    const { client, as, storage, CourseTag, Course } = await openSchool(db, { admin });
    const { body: run } = await as('boss').api('/models/Course/2/duplicate');
    await storage.delete(['handouts/clay.txt']);

    const paths = [
      '/',
      '/models/Course',
      '/models/Lesson',
      '/models/Course/1',
      '/models/Section/1',
      '/models/Section/1/related/lessons',
    ];
    for (const path of [...paths, FORMS.edit, FORMS.new, FORMS.delete, PREVIEW, '/clones', '/clones.csv']) {
      const [mine, all] = [await client.get(path), await as('boss').get(path)];
      expect([path, mine.status, mine.text.match(secret)?.[0]]).toEqual([path, 200, undefined]);
      if (path !== FORMS.delete) expect(all.text).toMatch(secret);
    }
    const preview = await client.api('/models/Course/1/preview');
    expect(preview.text).not.toMatch(secret);
    expect(preview.body.tree.children[0].children[0]).toMatchObject({ count: 3, samples: [2, 3] });
    expect(preview.body.blockers).toEqual([{ code: 'missing_file', model: 'Lesson', message: expect.any(String) }]);
    expect((await client.api(PREVIEW)).text).not.toMatch(secret);

    expect((await client.get('/')).texts('.tile')).toEqual([
      'Courses 1',
      'Sections 2',
      'Lessons 2',
      'Tags 2',
      'Teachers 1',
    ]);
    expect((await client.get('/models/Course?q=weav')).words).toContain('No courses match');
    for (const path of [
      '/models/Course/2',
      '/models/Lesson/1/files/handout/0',
      '/models/Course/2/related/sections',
      '/models/Course/duplicate?id=1&id=2',
    ]) {
      expect([path, (await client.get(path)).status]).toEqual([path, 403]);
    }
    for (const path of [`/clones/${run.id}`, `/api/clones/${run.id}`])
      expect((await client.get(path)).status).toBe(404);
    expect((await client.api(`/clones/${run.id}/cancel`)).status).toBe(404);

    await (await client.form(FORMS.edit)).fill({ seats: '3' }).add('linked.tags', '2').submit();
    expect([(await Course.findByPk(1)).teacherId, await CourseTag.count()]).toEqual([1, 2]);
    expect((await (await client.form(FORMS.new)).fill({ title: 'Raku', teacherId: '1' }).send()).status).toBe(422);
    expect((await (await client.form(FORMS.new)).fill({ title: 'Raku' }).add('link.tags', '2').send()).status).toBe(
      422,
    );
  });

  test('pages stay full when most rows are unreadable', async () => {
    const admin = denying((action, model, record) => model === 'Tag' && record && record.id % 20 !== 0);
    const { client, Tag } = await openSchool(db, { admin });
    await Tag.bulkCreate(Array.from({ length: 600 }, (_, index) => ({ name: `Tag ${index + 4}` })));
    const first = await client.get('/models/Tag');
    const second = await client.open(first.link('Next'));
    expect([first.texts('footer p'), second.texts('footer p')]).toEqual([['1–25 of 30'], ['26–30 of 30']]);
    expect(second.texts('tbody th')).toEqual(['Tag 100', 'Tag 80', 'Tag 60', 'Tag 40', 'Tag 20']);
  });

  test('a model that the actor may not read is gone from the navigation, from records and from the log', async () => {
    const { client, as } = await openSchool(db, { admin: denying((_action, model) => model === 'Section') });
    await as('boss').api('/models/Section/1/duplicate');
    for (const path of ['/', '/models/Course/1', '/clones', '/clones.csv'])
      expect((await client.get(path)).text).not.toMatch(/Section\b|>Sections|Basics/);
    for (const path of ['/models/Section', '/models/Course/1/related/sections', '/clones?model=Section']) {
      expect((await client.get(path)).status).toBe(403);
    }
  });

  test('deleting a record is no way around the permission to delete its children', async () => {
    const admin = denying((action, model) => action === 'delete' && model === 'Lesson');
    const { client, Lesson } = await openSchool(db, { admin });
    const page = await client.get(FORMS.delete);
    expect(page.words).toContain('That would delete lessons too');
    expect([(await client.formOn(page).send()).status, await Lesson.count()]).toEqual([403, 3]);
    expect((await (await client.form('/models/Course/2/delete')).submit()).words).toContain('The course was deleted');
  });

  describe('hidden attributes and default scopes', () => {
    async function openClub() {
      const text = () => DataTypes.STRING;
      const Member = db.sequelize.define(
        'Member',
        {
          name: text(),
          passwordHash: text(),
          resetToken: { type: text(), unique: true },
          salary: text(),
          diagnosis: text(),
          passport: text(),
          active: { type: DataTypes.BOOLEAN, defaultValue: true },
          summary: {
            type: DataTypes.VIRTUAL,
            get() {
              return this.salary;
            },
          },
        },
        {
          defaultScope: {
            attributes: { exclude: ['diagnosis'] },
            // A condition on the key must survive a look-up by key. 6 and 9 will be the copies of 3.
            where: { [Op.and]: [{ active: true }], id: { [Op.notIn]: [3, 6, 9] } },
          },
        },
      );
      Member.hasMany(Member, { as: 'guests', foreignKey: 'hostId' });
      cloneable(Member, {
        relations: ['guests'],
        files: ['passport'],
        transform: { salary: { append: '!' } },
        profiles: { strict: { unique: { resetToken: false } }, dormant: { set: { active: false } } },
      });
      const cloner = await openCloner(db.sequelize);
      await cloner.storage.write('SECRET-scan.txt', 'SECRET');
      const values = Object.fromEntries(
        ['passwordHash', 'resetToken', 'salary', 'diagnosis'].map((name) => [name, `SECRET-${name}`]),
      );
      await Member.bulkCreate([
        { name: 'Visible', ...values, passport: 'SECRET-scan.txt' },
        { name: 'SECRET inactive', active: false, hostId: 1 },
        { name: 'SECRET third', hostId: 1 },
      ]);
      const options = {
        model: Member,
        hidden: ['salary', 'passport'],
        list: ['name', 'salary'],
        search: ['name', 'passwordHash'],
      };
      return { Member, values, ...(await serve(cloner, { models: [options] })) };
    }

    test('they reach no page, no API answer and no export', async () => {
      const { client, storage, Member, values } = await openClub();
      const made = await client.api('/models/Member/1/duplicate');
      const answers = [
        made,
        await client.api('/models/Member/1/preview'),
        await (await client.form('/models/Member/1/duplicate')).submit(),
      ];
      for (const page of [
        '',
        '/1',
        '/1/edit',
        '/new',
        '/1/delete',
        '/1/duplicate',
        '/1/duplicate?profile=strict',
        '/1/related/guests',
        '/duplicate?id=1&id=4',
      ]) {
        answers.push(await client.get(`/models/Member${page}`));
      }
      for (const path of ['/', '/clones', '/clones.csv', `/clones/${made.body.id}`, `/api/clones/${made.body.id}`])
        answers.push(await client.get(path));
      expect(answers.filter(({ status }) => status >= 300)).toEqual([]);
      answers.push(await client.api('/models/Member/1/duplicate', { profile: 'strict' }));
      await storage.delete(['SECRET-scan.txt']);
      answers.push(await client.api('/models/Member/1/duplicate'), await client.get('/models/Member/1/duplicate'));
      expect(answers.slice(-3).map(({ status }) => status)).toEqual([409, 422, 200]);

      const leak = /.{0,60}(SECRET|password ?hash|reset ?token|salary|diagnosis|passport).{0,60}/i;
      expect(
        answers.flatMap(({ text, request }) => (leak.test(text) ? [[request.url, text.match(leak)[0]]] : [])),
      ).toEqual([]);
      expect((await Member.unscoped().findByPk(made.body.cloneKey)).passwordHash).toBe(values.passwordHash);
    });

    test('they can’t be searched, sorted by, downloaded or written', async () => {
      const { client, Member, values } = await openClub();
      expect((await client.get('/models/Member?q=SECRET')).texts('tbody tr')).toEqual([]);
      const unknown = await client.get('/models/Member?sort=nope');
      for (const name of Object.keys(values)) {
        const { status, words } = await client.get(`/models/Member?sort=-${name}`);
        expect([status, words]).toEqual([400, unknown.words]);
      }
      expect((await client.get('/models/Member/1/files/passport/0')).status).toBe(404);
      await (
        await client.form('/models/Member/1/edit')
      )
        .fill({ name: 'New', salary: '1', passwordHash: '1', diagnosis: '1' })
        .submit();
      expect(await Member.unscoped().findByPk(1)).toMatchObject({ name: 'New', ...values });
    });

    test('rows out of scope are not listed or opened, and a copy that falls out of scope says so', async () => {
      const { client } = await openClub();
      expect((await client.get('/models/Member?q=i')).texts('tbody th')).toEqual(['Visible']);
      for (const path of ['2', '3', '3/edit', '2/duplicate'])
        expect((await client.get(`/models/Member/${path}`)).status).toBe(404);
      const result = await (await client.form('/models/Member/1/duplicate?profile=dormant')).submit();
      expect([result.link('Open the copy'), result.words]).toEqual([
        undefined,
        expect.stringContaining('can’t be opened here'),
      ]);
      expect((await (await client.form('/models/Member/1/edit')).fill({ active: 'false' }).submit()).words).toContain(
        'was saved, but isn’t among',
      );
    });
  });
});
