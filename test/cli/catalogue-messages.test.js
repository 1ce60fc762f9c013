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
      'note (course_id 1, tag_id 2) code: "first" → "first (copy)" (must be unique)',
      'token: •••••• → a value made while copying (has a "unique" rule)',
      'slug: "clay" → "clay-copy" (has a "unique" rule)',
      'course_tag: 2 course_tag, copied another way',
    ])
      expect(text).toContain(line);
    // The note keeps its references, so neither is a line of the tree.
    expect(text).not.toMatch(/skip|course: 1 course|Warnings/);

    const reverse = await run('duplicate course 1 --dry-run', {
      course: { relations: { tag: false, course_tag: true } },
    });
    expect(reverse).toContain('tag: 2 tag links, copied another way');
  });

  test('renames share a line for each attribute, apart from the warnings, and an equal value is no change', async () => {
    const notes = Array.from({ length: 120 }, (_, at) => `(1, 2, 'n${at}')`);
    await runAll(db.sequelize, [
      `INSERT INTO note VALUES ${notes}`,
      'DELETE FROM lesson',
      'UPDATE course SET token = NULL',
    ]);
    const line = 'duplicate course 1 --omit tag:9';
    const text = await run(`${line} --dry-run`, {
      course: { set: { token: null }, relations: { note: true, lesson: true } },
    });
    expect(text).toMatch(/^course 1\n└─ note: copy 121 note\nNo further rows in lesson\.\n/);
    expect(text).toMatch(
      /\nChanges\n {2}note\.code in 121 rows, such as: .* \(must be unique\)\n\nAdvice\n.*\n\nWarnings\n {2}"omit" .*\n\nWould/,
    );

    const { stderr } = await project.run(line.split(' '), { DATABASE_URL: addressOf(db.config) });
    expect(stderr).toMatch(
      /^Changed: note\.code must be unique, so 121 rows get new values, such as .*\nWarning: "omit" /m,
    );
    expect(JSON.parse(await run(`${line} --dry-run --json`)).changes[0]).toMatchObject({ from: null, to: null });
  });

  test('the text hides credentials, and --json keeps them', async () => {
    await runAll(db.sequelize, [
      'ALTER TABLE course ADD password VARCHAR(40)',
      'CREATE UNIQUE INDEX course_password ON course (password)',
      "UPDATE course SET password = 'hunter', slug = 'ftp://me:hunter@host'",
    ]);
    await run('migrate', { course: { relations: { lesson: true }, set: { slug: 'ftp://you:hunter@host' } } });
    const dryRun = await run('duplicate course 1 --dry-run');
    expect(dryRun).toContain('password: •••••• → ');
    expect(dryRun).toContain('slug: "ftp://me:••••••@host" → "ftp://you:••••••@host"');
    expect(await run('duplicate course 1 --dry-run --json')).toContain('"hunter"');

    const { stderr } = await project.run(['duplicate', 'course', '1', '--track'], {
      DATABASE_URL: addressOf(db.config),
    });
    expect(stderr).toMatch(/^Changed: .*password/m);
    await db.sequelize.query("UPDATE course SET token = 'hunter2' WHERE id = 1");
    const refresh = await run('refresh course 2 --dry-run');
    expect(refresh).toContain('course 2 token: •••••• → ••••••');
    expect(dryRun + stderr + refresh).not.toContain('hunter');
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
