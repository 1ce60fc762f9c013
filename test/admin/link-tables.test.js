const { onSqlite } = require('./support/site');
const { serveTables } = require('./support/tables');

onSqlite((db) => {
  async function open(rules) {
    const statements = [
      'CREATE TABLE course (id INTEGER PRIMARY KEY, title TEXT, code TEXT)',
      'CREATE TABLE tag (id INTEGER PRIMARY KEY, name TEXT)',
      `CREATE TABLE course_tag (course_id INTEGER NOT NULL REFERENCES course (id),
        tag_id INTEGER NOT NULL REFERENCES tag (id), PRIMARY KEY (course_id, tag_id))`,
      "INSERT INTO course VALUES (1, 'Pottery', 'k29dk3ls')",
      "INSERT INTO tag VALUES (1, 'a'), (2, 'b')",
      'INSERT INTO course_tag VALUES (1, 1)',
    ];
    return serveTables(db.sequelize, statements, rules);
  }

  test('a preview calls no copied link skipped, and blames no index for what a rule changes', async () => {
    const { client } = await open({
      course: { unique: { code: 'random' }, relations: { tag: true, course_tag: false } },
    });
    const page = await client.get('/models/course/1/duplicate');
    expect(page.texts('.branch.skip .badge')).toEqual(['1 copied another way']);
    expect(page.words).toContain('Changed by the rules');
    expect(page.words).not.toContain('Must be unique');
  });

  test('the log labels the parts of the key of a deleted link', async () => {
    const { client } = await open({ course_tag: { set: { tag_id: 2 } } });
    const { body } = await client.api(`/models/course_tag/${encodeURIComponent('1,1')}/duplicate`);
    await db.sequelize.query('DELETE FROM course_tag WHERE tag_id = 1');
    expect((await client.get(`/clones/${body.id}`)).words).toContain('Course tag: Course 1, Tag 1 (deleted)');
  });
});
