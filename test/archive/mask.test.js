const { PassThrough } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useSchools } = require('./school');
const { read, unzip } = require('./zip');

const { staging, production } = useSchools();

/** `text` is all that the export gives away: the entries' names and bytes, and the result. */
async function exportOf({ cloner, course }, options) {
  const stream = new PassThrough();
  const written = buffer(stream);
  const result = await cloner.export(course, stream, options);
  const bytes = await written;
  const text = [...Object.entries(await unzip(bytes)).flat(), JSON.stringify(result)].join('\n');
  return { ...(await read(bytes)), result, bytes, text };
}

async function refusal({ cloner, course }, options) {
  const stream = new PassThrough();
  const error = await failure(cloner.export(course, stream, options));
  expect([error.code, stream.readableLength]).toEqual(['invalid_rules', 0]);
  return error.message;
}

eachDialect((db) => {
  test('a masked value is nowhere in the archive, and an import gets what replaced it', async () => {
    const isPostgres = db.sequelize.getDialect() === 'postgres';
    const attributes = {
      Course: { passwordHash: DataTypes.STRING },
      Lesson: {
        dueAt: DataTypes.DATE,
        bornOn: DataTypes.DATEONLY,
        fee: DataTypes.DECIMAL(8, 2),
        isOpen: DataTypes.BOOLEAN,
        seal: DataTypes.BLOB,
        pupils: isPostgres ? DataTypes.ARRAY(DataTypes.TEXT) : DataTypes.JSON,
      },
    };
    const from = await staging(db.sequelize, { attributes, rules: { Course: { set: { title: 'Untitled' } } } });
    await from.course.update({ passwordHash: 'hunter2' });
    const values = { dueAt: new Date('1987-06-05T04:03:02Z'), bornOn: '1971-02-03', fee: 4711.25, isOpen: true };
    await from.Lesson.update({ ...values, seal: Buffer.from('secret'), pupils: ['Zelda'] }, { where: {} });
    const secrets = ['Algebra', 'hunter2', 'ada@example.com', 'Ada', 'Sums', 'videos/sums', 'the video', 'columns'];
    secrets.push('1987-06', '1971-02', '4711.25', Buffer.from('secret').toString('hex'), 'Zelda', 'maths');
    const names = { attributesOf: () => ['name'], mayShow: () => true };
    const plain = await exportOf(from, { names });
    expect(secrets.filter((secret) => !plain.text.includes(secret))).toEqual([]);

    const dueAt = new Date('2020-01-02T03:04:05Z');
    const mask = {
      Course: { title: 'A course', passwordHash: null },
      Teacher: { email: (email, row) => `${row.name.length}-${email.length}@masked.test`, name: 'Somebody' },
      Tag: { name: (name) => (name === 'maths' ? 'art' : name) },
      Lesson: {
        title: async (_, row) => `Lesson ${row.id} of ${row.title.length}`,
        layout: (layout) => layout && { rows: layout.columns },
        video: null,
        dueAt,
        bornOn: '2000-01-01',
        fee: 1.5,
        isOpen: false,
        seal: Buffer.from('none'),
        pupils: (pupils, row) => pupils.map(() => `Pupil ${row.id}`),
      },
    };
    const { text, result, bytes } = await exportOf(from, { mask, names });
    expect(secrets.filter((secret) => text.includes(secret))).toEqual([]);
    expect(result).toMatchObject({ files: 1, warnings: [] });
    expect(await from.Lesson.count({ where: { title: 'Sums' } })).toBe(1);

    const to = await production(undefined, { attributes: { Lesson: { ...attributes.Lesson, pupils: undefined } } });
    const teacher = await to.Teacher.create({ email: '3-15@masked.test' });
    const { clone } = await to.takes(bytes);
    expect(clone).toMatchObject({ title: 'A course', teacherId: teacher.id });
    expect((await clone.getTags()).map(({ name }) => name).sort()).toEqual(['art', 'new']);
    const same = { video: null, dueAt, bornOn: '2000-01-01', fee: 1.5, isOpen: false, seal: Buffer.from('none') };
    expect((await clone.getLessons({ order: ['id'] })).map((lesson) => lesson.get())).toMatchObject([
      { ...same, title: 'Lesson 1 of 4', layout: { rows: 2 }, body: 'One\nand “two” 🙂' },
      { ...same, title: 'Lesson 2 of 8', layout: null },
    ]);

    const [{ clone: again }] = await from.cloner.import(bytes, { trustKeys: true });
    const lessons = await again.getLessons({ order: ['id'] });
    expect(lessons.map((lesson) => [lesson.pupils, lesson.dueAt])).toEqual([
      [['Pupil 1'], dueAt],
      [['Pupil 2'], dueAt],
    ]);
  });
});

describe('mask', () => {
  test('exports no file for an attribute, even if its new value names one, and says so', async () => {
    const from = await staging();
    const { files, text, result } = await exportOf(from, { mask: { Lesson: { video: (key) => key } } });
    expect([files.length, text.includes('the video')]).toEqual([1, false]);
    expect(result.warnings).toMatchObject([{ code: 'ignored_rule', model: 'Lesson', attribute: 'video' }]);
  });

  test('covers a row that an import may create, and is not undone by a rule for a path', async () => {
    const rules = { Teacher: { match: { by: ['email'], missing: 'create' } }, Lesson: { except: ['layout.pin'] } };
    const from = await staging(undefined, { rules });
    await from.Lesson.update({ layout: { pin: 1, owner: 'Ada' } }, { where: {} });
    const mask = { Teacher: { name: 'Somebody', email: 'a@b.test' }, Lesson: { layout: { pin: 2, owner: '' } } };
    const { rows, text } = await exportOf(from, { mask });
    expect(text).not.toMatch(/Ada|ada@/);
    expect(rows.Teacher).toMatchObject([{ name: 'Somebody', email: 'a@b.test' }]);
    expect(JSON.parse(rows.Lesson[0].layout)).toEqual({ owner: '' });
  });

  test('covers the rows of every model of its table, and leaves out what is generated from it', async () => {
    const from = await staging();
    const { sequelize, Teacher } = from;
    await sequelize.query(`ALTER TABLE ${Teacher.tableName} ADD COLUMN loud TEXT AS (upper(email))`);
    sequelize.define(
      'Person',
      { address: { type: DataTypes.STRING, field: 'email' } },
      { tableName: Teacher.tableName, timestamps: false },
    );
    Teacher.rawAttributes.loud = { type: new DataTypes.TEXT() };
    Teacher.refreshAttributes();
    cloneable(Teacher, { match: ['loud', 'email'] });
    expect((await exportOf(from)).text).toContain('ADA@');
    const { text, outside } = await exportOf(from, { mask: { Person: { address: (text) => `${text.length}` } } });
    expect(text).not.toMatch(/ada@/i);
    expect(outside.Teacher).toEqual([{ id: 1, email: '15' }]);
    expect(await refusal(from, { mask: { Teacher: { loud: '' } } })).toContain('generated column');
    expect(await refusal(from, { mask: { Teacher: { email: '' }, Person: { address: '' } } })).toContain('same column');
  });

  test('warns if outside rows lack the attribute, and is accepted where this record has no such rows', async () => {
    const from = await staging();
    const mask = { Teacher: { name: '' }, Lesson: { title: '' } };
    expect((await exportOf(from, { mask })).result.warnings).toMatchObject([
      { code: 'ignored_rule', attribute: 'name' },
    ]);
    const course = await from.Course.create({ title: 'Empty' });
    expect((await exportOf({ ...from, course }, { mask })).result.warnings).toEqual([]);
  });

  test('is refused if it can have no effect, would disconnect rows, or gives what the column cannot hold', async () => {
    const from = await staging(undefined, {
      attributes: {
        Course: { label: DataTypes.VIRTUAL, level: DataTypes.ENUM('easy', 'hard') },
        Lesson: {
          minutes: { type: DataTypes.INTEGER, allowNull: false, defaultValue: 5 },
          reviewer: DataTypes.STRING,
          aboutType: DataTypes.STRING,
          aboutId: DataTypes.INTEGER,
        },
      },
      rules: {
        Lesson: {
          references: {
            body: { model: 'Course', pattern: '/courses/{slug}' },
            aboutId: { type: 'aboutType', models: { course: 'Course' } },
          },
        },
      },
    });
    from.Lesson.belongsTo(from.Teacher, { foreignKey: 'reviewer', targetKey: 'email', constraints: false });
    const cases = [
      [[], '"mask" must be'],
      [{ Course: ['title'] }, '"mask.Course" must be'],
      [{ Curse: { title: '' } }, 'Unknown model "Curse" in "mask". Did you mean "Course"'],
      [{ Course: { titel: '' } }, 'Did you mean "title"', { skipMissing: true }],
      [{ Course: { title: undefined } }, 'its mask is undefined'],
      [{ Course: { label: '' } }, 'it is virtual'],
      [{ Lesson: { 'layout.columns': 0 } }, 'replaces a whole value'],
      [{ Tag: { name: '' } }, 'neither holds nor references rows of Tag', { relations: { tags: false } }],
      [{ Course: { title: '' } }, 'leaves it out of the archive', { except: ['title'] }],
      [{ Course: { id: 9 } }, 'it identifies the rows'],
      [{ Teacher: { id: 9 } }, 'it identifies the rows'],
      [{ Lesson: { courseId: 9 } }, 'it is a foreign key'],
      [{ Course: { teacherId: null } }, 'use "except"'],
      [{ Teacher: { email: '' } }, 'it ties rows together'],
      [{ Course: { slug: '' } }, 'it ties rows together'],
      [{ Lesson: { aboutType: '' } }, 'it ties rows together'],
      [{ Lesson: { minutes: 'many' } }, 'it is not a whole number'],
      [{ Lesson: { minutes: () => undefined } }, 'it must not be null'],
      [{ Course: { level: 'secret' } }, 'it is none of easy, hard'],
      [{ Course: { title: {} } }, "can't hold an object"],
      [{ Tag: { name: (name) => name.repeat(99) } }, 'longer than 255 characters'],
    ];
    for (const [mask, said, options] of cases) expect(await refusal(from, { mask, ...options })).toContain(said);
  });
});
