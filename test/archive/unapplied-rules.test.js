const { PassThrough } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { DataTypes } = require('sequelize');
const { failure, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useSchools } = require('./school');
const { read } = require('./zip');

const { staging, production } = useSchools();
const hide = { title: 'hidden' };

async function exportOf({ cloner, course }, options) {
  const stream = new PassThrough();
  const bytes = buffer(stream);
  const { warnings } = await cloner.export(course, stream, options);
  const ignored = warnings.map(({ code, model, attribute, facts }) => [code, facts.reason, model, attribute]);
  return { ...(await read(await bytes)), bytes: await bytes, warnings, ignored };
}

describe("a rule in the relations of an export's call", () => {
  test.each([
    ['"set" in relations.lessons.', { lessons: { set: hide } }],
    ['"transform" in relations.lessons.', { lessons: { transform: { title: () => 'hidden' } } }],
    ['"onCloning" in relations.lessons.', { lessons: { onCloning() {} } }],
    ['"set" in relations.tags.through.', { tags: { through: { set: { position: 0 } } } }],
    ['"set" in relations.lessons.relations.course.', { lessons: { relations: { course: { set: hide } } } }],
  ])('is refused before a byte is written: %s', async (said, relations) => {
    const { cloner, course, Course, Lesson } = await staging();
    Lesson.belongsTo(Course, { as: 'course', foreignKey: 'courseId' });
    const stream = new PassThrough();
    const error = await failure(cloner.export(course, stream, { relations }));
    expect([error.code, error.message, stream.readableLength]).toEqual([
      'invalid_rules',
      expect.stringContaining(said),
      0,
    ]);
  });

  test('gets a warning if it only fits a copy to its place, also where the rule contains itself', async () => {
    const from = await staging();
    from.Lesson.hasMany(from.Lesson, { as: 'parts', foreignKey: 'courseId', constraints: false });
    const lessons = { unique: { title: 'text' } };
    lessons.relations = { parts: lessons };
    const { warnings } = await exportOf(from, { relations: { lessons } });
    expect(warnings).toMatchObject([
      { code: 'ignored_rule', message: expect.stringMatching(/"unique" in relations.lessons/) },
    ]);
  });
});

eachDialect((db) => {
  describe('an export warns of a stored value that a copy would not have', () => {
    const title = ['ignored_rule', 'stored_value_exported', 'Lesson', 'title'];
    test.each([
      ['a profile', { Lesson: { profiles: { anonymous: { set: hide } } } }, { profile: 'anonymous' }, title],
      [
        "a profile's relation",
        {
          Course: { profiles: { anonymous: { relations: { lessons: { transform: { title: { nullify: true } } } } } } },
        },
        { profile: 'anonymous' },
        title,
      ],
      ["a model's rules", { Lesson: { set: hide } }, {}, title],
      ['a random value', { Lesson: { unique: { title: 'random' } } }, {}, title],
      ['a hook', { Lesson: { onCloning() {} } }, {}, ['ignored_rule', 'hook_not_run', 'Lesson', undefined]],
      [
        'a profile of a row that is only referred to',
        {
          Course: { profiles: { anonymous: {} } },
          Teacher: { profiles: { anonymous: { set: { email: null, name: null } } } },
        },
        { profile: 'anonymous' },
        ['ignored_rule', 'stored_value_exported', 'Teacher', 'email'],
      ],
      [
        '"except" on what matches a row',
        { Tag: { except: ['name'] } },
        {},
        ['ignored_rule', 'omitted_value_exported', 'Tag', 'name'],
      ],
      [
        '"except" on a key that ties rows together',
        { Lesson: { except: ['courseId'] } },
        {},
        ['ignored_rule', 'omitted_value_exported', 'Lesson', 'courseId'],
      ],
    ])('by %s', async (_name, rules, options, expected) => {
      expect((await exportOf(await staging(db.sequelize, { rules }), options)).ignored).toEqual([expected]);
    });

    test("by a virtual attribute's setter", async () => {
      const shape = {
        attributes: { Lesson: { secret: DataTypes.VIRTUAL } },
        rules: { Lesson: { set: { secret: 'x' } } },
      };
      expect((await exportOf(await staging(db.sequelize, shape))).ignored).toEqual([title.with(3, 'secret')]);
    });

    test('but not of a profile that is not chosen, nor of a value that is left out', async () => {
      const rules = {
        Lesson: { set: { body: '' }, unique: { title: 'text' }, profiles: { anonymous: { set: hide } } },
      };
      const from = await staging(db.sequelize, { rules });
      expect((await exportOf(from, { relations: { lessons: { except: ['body'] } } })).ignored).toEqual([]);
    });
  });

  test.each([
    ['except', { except: ['title'] }],
    ['only', { only: ['body'] }],
  ])('"set" does not bring back the stored value that "%s" leaves out', async (_name, omitting) => {
    const rules = { Lesson: { ...omitting, profiles: { anonymous: { set: hide } } } };
    const { rows, ignored, bytes } = await exportOf(await staging(db.sequelize, { rules }), { profile: 'anonymous' });
    expect([rows.Lesson.map(({ title }) => title), ignored]).toEqual([[undefined, undefined], []]);
    const here = await production(undefined, { rules });
    await here.takes(bytes, { profile: 'anonymous' });
    expect(await stored(here.Lesson, 'title', { courseId: 2 })).toEqual(['hidden', 'hidden']);
  });

  test("a file under mode: 'clear' leaves neither its bytes nor its key in the archive", async () => {
    const from = await staging(db.sequelize);
    await from.Lesson.update({ layout: { a: 'private/a', b: ['private/b'], columns: 2 } }, { where: { id: 1 } });
    const clear = { mode: 'clear' };
    const { rows, files, bytes } = await exportOf(from, {
      files: { cover: clear },
      relations: { lessons: { files: { 'layout.a': clear, 'layout.b[]': clear } } },
    });
    expect([rows.Course[0].cover, JSON.parse(rows.Lesson[0].layout), files.map(({ key }) => key)]).toEqual([
      null,
      { a: null, b: [null], columns: 2 },
      ['videos/sums.mp4'],
    ]);
    expect((await (await production()).takes(bytes)).clone.cover).toBe(null);
  });
});
