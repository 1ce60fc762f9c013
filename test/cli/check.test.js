const { appendFileSync, readFileSync } = require('node:fs');
const { SIGN_IN, signIn, useProject } = require('./project');

const project = useProject();

/** Each process fills its database anew. `rules` come before the data, and what is pasted comes at the file's end. */
const writeApp = (rules) =>
  project.write(
    'models.js',
    `const { DataTypes: { BOOLEAN, INTEGER, STRING, TEXT, UUID, UUIDV4 }, Sequelize } = require('sequelize');
    const { cloneable } = require('sequelize-cloner');
    const sequelize = new Sequelize({ dialect: 'sqlite', storage: ':memory:', logging: false });
    const School = sequelize.define('School', { courseCount: INTEGER });
    const Course = sequelize.define('Course', {
      title: STRING, shareToken: { type: UUID, defaultValue: UUIDV4 }, code: { type: STRING(10), unique: true },
    });
    const Lesson = sequelize.define('Lesson', { position: INTEGER, body: TEXT, isDefault: BOOLEAN });
    School.hasMany(Course, { as: 'courses' });
    Course.hasMany(Lesson, { as: 'lessons' });
    ${rules}
    const lessons = [1, 2, 3, 4, 5, 6, 7, 8].map((position) => ({ position, isDefault: position === 4, body: "it's /lessons/2" }));
    module.exports = sequelize.sync()
      .then(() => School.create({ courseCount: 1 }))
      .then(() => Course.create({ title: 'Clay', code: 'k3Fz9QaB1x', SchoolId: 1, lessons }, { include: 'lessons' }))
      .then(() => sequelize);
    `,
  );
const RULES = `cloneable(Course, { relations: ['lessons'], transform: { title: (title) => title + '!' } }); cloneable(Lesson);`;
const run = (...args) => project.run([...args, '--models', 'models.js']);

test('what check prints can be pasted into the app, which then passes and keeps its own rules', async () => {
  writeApp(RULES);
  const first = await run('check');
  expect(first).toMatchObject({ code: 4, stderr: '' });
  expect(first.stdout).toContain("cloneable(School, { counters: { courseCount: 'courses' } }, { merge: true });");
  expect(first.stdout).toContain("unique: { code: 'random' }");
  appendFileSync(project.path('models.js'), first.stdout);

  const [second, copy] = await Promise.all([run('check'), run('duplicate', 'Course', '1', '--dry-run', '--json')]);
  expect(second).toMatchObject({ code: 0, stdout: expect.stringContaining('The check has passed.') });
  const { changes, counts, advice } = JSON.parse(copy.stdout);
  expect([counts, advice]).toEqual([{ Course: 1, Lesson: 8 }, []]);
  // The copied course keeps its default lesson.
  expect(changes.map(({ attribute }) => attribute).sort()).toEqual(['code', 'shareToken', 'title']);
});

test('an app without rules gets a declaration for each model, with the relations that belong to it', async () => {
  writeApp('');
  const first = await run('check');
  expect(first.code).toBe(4);
  appendFileSync(project.path('models.js'), first.stdout);
  const second = await run('check', '--json');
  expect(second.code).toBe(0);
  expect(JSON.parse(second.stdout)).toMatchObject({
    passes: true,
    checked: { School: 1, Course: 1, Lesson: 8 },
    rows: { School: 1, Course: 2, Lesson: 24 },
    calls: [],
  });
});

test('faulty rules and a missing table are blockers, and an unknown model is a wrong argument', async () => {
  writeApp(`cloneable(Lesson, { except: ['bodi'] }); cloneable(School);
    sequelize.afterBulkSync(() => void cloneable(sequelize.define('Ghost', {})));`);
  const [all, unknown] = await Promise.all([run('check', '--json'), run('check', 'Lessen')]);
  expect(all.code).toBe(4);
  expect(JSON.parse(all.stdout).blockers).toMatchObject([
    { code: 'database_failed', model: 'Ghost', settled: false },
    { code: 'invalid_rules', model: 'Lesson', settled: false },
  ]);
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean "Lesson"?') });
});

test('a failure of the database is an error, and gives nothing to decide or to paste', async () => {
  writeApp(`sequelize.define('Plain', {}); sequelize.afterBulkSync(() => void sequelize.define('Ghost', {}));`);
  const [failed, plain] = await Promise.all([run('check', 'Ghost'), run('check', 'Plain')]);
  expect(failed).toMatchObject({ code: 1, stdout: expect.stringMatching(/Errors, which kept the check.*\n.*Ghost/) });
  expect(failed.stdout).not.toMatch(/decision|cloneable|Paste/);
  expect(plain).toMatchObject({ code: 4, stdout: expect.stringContaining('cloneable(Plain);') });
});

test('duplicate prints advice in its preview, and follows it when it is told to', async () => {
  writeApp(RULES);
  const copy = (...flags) => run('duplicate', 'Lesson', '1', ...flags);
  const [open, followed, made] = await Promise.all([
    copy('-n'),
    copy('-n', '--follow-advice'),
    copy('--follow-advice', '--json'),
  ]);
  expect(open.stdout).toMatch(/\nAdvice\n {2}Lesson\.position orders/);
  expect(followed.stdout).toContain(
    "Advice followed\n  Lesson: { order: { attribute: 'position', within: ['CourseId'] } }",
  );
  expect(JSON.parse(made.stdout)).toMatchObject({ advice: [], followed: [{ code: 'tied_position' }] });
});

test('serve follows advice when it is told to', async () => {
  writeApp(RULES);
  const server = project.start(['serve', '--models', 'models.js', '--follow-advice'], SIGN_IN);
  const visit = await signIn(await server.address(), SIGN_IN.ADMIN_PASSWORD);
  expect(await (await visit('/models/Lesson/1/duplicate')).text()).toContain('goes to the end of its list');
});

test('init writes one file and never overwrites it, and what check adds can be pasted at its end', async () => {
  writeApp('');
  const first = await run('init', 'Course', '1');
  expect(first).toMatchObject({ code: 0, stdout: expect.stringContaining('sequelize-cloner check Course --models') });
  const text = readFileSync(project.path('cloner.rules.cjs'), 'utf8');
  expect(await run('init', 'Lesson')).toMatchObject({ code: 2, stderr: expect.stringContaining('never overwrites') });
  expect(readFileSync(project.path('cloner.rules.cjs'), 'utf8')).toBe(text);

  project.write('cloner.rules.cjs', "module.exports = { Course: { relations: ['lessons'], except: ['title'] } };\n");
  appendFileSync(project.path('cloner.rules.cjs'), (await run('check')).stdout);
  expect(await run('check')).toMatchObject({ code: 0 });
  expect(require(project.path('cloner.rules.cjs')).Course.except).toEqual(['title', 'shareToken']);
});
