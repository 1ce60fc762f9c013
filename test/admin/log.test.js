const { parse } = require('csv-parse/sync');
const { Cloner } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openSchool, serve } = require('./support/site');
const { defineSchool } = require('./support/school');

const day = (offset) => new Date(Date.now() + offset * 86_400_000).toISOString().slice(0, 10);

onEachDialect((db) => {
  test('the log and its export are filtered by model, actor, status and date', async () => {
    const { client, as, cloner, Course, errors } = await openSchool(db);
    await client.api('/models/Course/2/duplicate');
    await as('flo').api('/models/Lesson/2/duplicate');
    await expect(cloner.duplicate(await Course.findByPk(2), { set: { title: 'Pottery' } })).rejects.toThrow();

    const sources = async (query) => (await client.get(`/clones?${query}`)).texts('tbody th');
    const [course, lesson] = ['Weaving Course', 'The wheel · ID 2 Lesson'];
    expect(await sources('model=&actor=&status=&from=&to=')).toEqual([course, lesson, course]);
    expect([await sources('model=Lesson'), await sources('actor=ed'), await sources('status=failed')]).toEqual([
      [lesson],
      [course],
      [course],
    ]);
    expect([await sources(`from=${day(2)}`), await sources(`to=${day(-2)}`)]).toEqual([[], []]);
    expect(await sources(`from=${day(-1)}&to=${day(0)}`)).toHaveLength(3);
    expect(await sources('from=0001-01-01&to=9999-12-31')).toHaveLength(3);

    const failed = await client.get('/clones?status=failed');
    expect(failed.texts('#actor option')).toEqual(['Anyone', 'User ed', 'User flo']);
    expect((await client.open(failed.$('a.run').attr('href'))).words).toContain(
      'The copy failed, and nothing of it was kept',
    );
    expect(parse((await client.open(failed.link('Export CSV'))).text, { bom: true, columns: true })).toMatchObject([
      {
        status: 'failed',
        model: 'Course',
        source_key: '2',
        source: 'Weaving',
        copy_key: '',
        error_code: 'unique_conflict',
      },
    ]);
    for (const query of ['status=odd', 'from=yesterday', 'to=2023-02-30', 'model=Nope', 'before=%27', 'actor=%00']) {
      expect([query, (await client.get(`/clones?${query}`)).status]).toEqual([query, 400]);
    }
    expect([(await client.get('/clones/%00')).status, errors]).toEqual([404, []]);
  });
});

onSqlite((db) => {
  test('pages and the export reach every run once, and the export holds no live formula', async () => {
    const { client, cloner, Lesson } = await openSchool(db);
    const lesson = await Lesson.create({ title: '=SUM(A1),"x"\n<i>' });
    await cloner.transaction(async (transaction) => {
      for (let index = 0; index < 205; index++)
        await cloner.duplicate(lesson, { transaction, actor: { id: '-1', name: '@cmd' } });
    });
    const first = await client.get('/clones');
    const second = await client.open(first.link('Older'));
    expect(
      new Set(
        [first, second].flatMap(({ $ }) =>
          $('a.run')
            .toArray()
            .map((link) => link.attribs.href),
        ),
      ).size,
    ).toBe(50);
    expect(first.$('main i')).toHaveLength(0);

    const csv = await client.get('/clones.csv');
    const lines = parse(csv.text, { bom: true, columns: true });
    expect([csv.headers['transfer-encoding'], new Set(lines.map((line) => line.id)).size, lines.length]).toEqual([
      'chunked',
      205,
      205,
    ]);
    expect(lines[0]).toMatchObject({ source: `'=SUM(A1),"x"\n<i>`, actor: "'@cmd", actor_id: "'-1" });
  });

  test('a run outlives its source', async () => {
    const { client, as, Course } = await openSchool(db);
    const { body } = await client.api('/models/Course/2/duplicate');
    await Course.destroy({ where: { id: 2 } });
    expect((await as('flo').get(`/clones/${body.id}`)).words).toContain('Course 2 (deleted) → Weaving (copy)');
  });

  test('a log without tables says what to run', async () => {
    const { Course } = defineSchool(db.sequelize);
    await db.sequelize.sync();
    const { client } = await serve(new Cloner({ sequelize: db.sequelize, audit: true }), { models: [Course] });
    for (const path of ['/', '/clones.csv']) {
      expect(await client.get(path)).toMatchObject({ status: 503, words: expect.stringContaining('cloner.migrate()') });
    }
  });
});
