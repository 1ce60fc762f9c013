const { Cloner, declareRules, defineModels } = require('../../src');
const { runAll } = require('../admin/support/catalogue');
const { eachDialect } = require('../support/databases');
const { addressOf, useProject } = require('./project');

const project = useProject();

eachDialect((db) => {
  /** A course with a link table and a table of notes, of which neither has a key. */
  beforeEach(() => {
    const id = `id ${{ sqlite: 'INTEGER', postgres: 'SERIAL' }[db.dialect] ?? 'INTEGER AUTO_INCREMENT'} PRIMARY KEY`;
    const to = (table) => `FOREIGN KEY (${table}_id) REFERENCES ${table} (id)`;
    return runAll(db.sequelize, [
      `CREATE TABLE course (${id}, token VARCHAR(40), slug VARCHAR(40))`,
      `CREATE TABLE tag (${id}, name VARCHAR(40))`,
      `CREATE TABLE lesson (${id}, title VARCHAR(40), course_id INTEGER NOT NULL, tag_id INTEGER, ${to('course')}, ${to('tag')})`,
      `CREATE TABLE course_tag (course_id INTEGER, tag_id INTEGER, UNIQUE (course_id, tag_id), ${to('course')}, ${to('tag')})`,
      `CREATE TABLE note (course_id INTEGER, tag_id INTEGER, code VARCHAR(40) UNIQUE, ${to('course')}, ${to('tag')})`,
      "INSERT INTO course (token, slug) VALUES ('a8f3k29dk3ls02kd9', 'clay')",
      "INSERT INTO tag (name) VALUES ('a'), ('b'), ('c')",
      'INSERT INTO lesson (course_id, tag_id) VALUES (1, 1)',
      'INSERT INTO course_tag VALUES (1, 1), (1, 2)',
      "INSERT INTO note VALUES (1, 2, 'first')",
    ]);
  });

  async function run(line, rules) {
    if (rules) project.write('cloner.rules.cjs', `module.exports = ${JSON.stringify(rules)};`);
    const result = await project.run(line.split(' '), { DATABASE_URL: addressOf(db.config) });
    expect(result).toMatchObject({ code: 0 });
    return result.stdout;
  }

  test('a dry run names rows without a key, gives true reasons, and calls no copied row skipped', async () => {
    const text = await run('duplicate course 1 --dry-run', {
      course: { unique: { token: 'random', slug: 'slug' }, relations: { note: true, tag: true, course_tag: false } },
      note: { relations: { course: false, tag: false } },
    });
    for (const line of [
      'note (course_id 1, tag_id 2) code: "first" → ',
      'note (course_id 1, tag_id 2): code must be unique, so',
      'course 1: token has a "unique" rule, so',
      'course 1: slug has a "unique" rule, so',
      'course_tag: 2 course_tag, copied another way',
      'course: 1 course, copied another way',
      'tag: skip 1 tag',
    ])
      expect(text).toContain(line);

    const reverse = await run('duplicate course 1 --dry-run', {
      course: { relations: { tag: false, course_tag: true } },
    });
    expect(reverse).toContain('tag: 2 tag links, copied another way');
  });

  test('a refresh names a new link after its ends', async () => {
    await run('migrate', { course: { relations: { tag: true } } });
    await run('duplicate course 1 --track');
    await db.sequelize.query('INSERT INTO course_tag VALUES (1, 3)');
    expect(await run('refresh course 2 --dry-run')).toContain('add a copy of course_tag (course_id 1, tag_id 3)');
  });

  test('a strict check asks about neither the parent of a child nor the ends of a link, but about other references', async () => {
    const { course, lesson } = await defineModels(db.sequelize);
    declareRules(db.sequelize, { course: { relations: { lesson: true, tag: true, course_tag: false, note: false } } });
    const unnamed = async (model) =>
      (await new Cloner({ sequelize: db.sequelize }).check([model], { strict: true })).unnamed;
    expect(await unnamed(course)).toEqual([{ model: 'lesson', relation: 'tag' }]);
    expect(await unnamed(lesson)).toContainEqual({ model: 'lesson', relation: 'course' });
  });
});
