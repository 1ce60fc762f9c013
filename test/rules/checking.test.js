const { CloneError, Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { defineCourse } = require('./course');
const { failure, statementsOf } = require('./support');

const MISSPELT = [
  [{ relations: ['lesons'] }, 'lessons'],
  [{ relations: { Lessons: false } }, 'lessons'],
  [{ relations: { lessons: { relations: { slides: { except: ['note'] } } } } }, 'notes'],
  [{ relations: { lessons: { wher: {} } } }, 'where'],
  [{ relations: { lessons: { where: { titel: 'A' } } } }, 'title'],
  [{ relations: { tags: { through: { set: { wieght: 1 } } } } }, 'weight'],
  [{ relations: { tags: { through: { where: { wieght: 1 } } } } }, 'weight'],
  [{ except: ['veiws'] }, 'views'],
  [{ only: ['titel'] }, 'title'],
  [{ shift: { dyas: 1 } }, 'days'],
  [{ keep: ['view'] }, 'views'],
  [{ set: { titel: 'A' } }, 'title'],
  [{ files: ['titel'] }, 'title'],
  [{ unique: { titel: false } }, 'title'],
  [{ transform: { titel: { append: '!' } } }, 'title'],
  [{ transform: { title: { apend: '!' } } }, 'append'],
  [{ references: { teacherID: 'Teacher' } }, 'teacherId'],
  [{ references: { views: 'Techer' } }, 'Teacher'],
  [{ references: { views: { model: 'Teacher', key: 'nam' } } }, 'name'],
  [{ references: { views: { type: 'titel' } } }, 'title'],
  [{ profile: 'templat' }, 'template'],
  [{ relatons: [] }, 'relations'],
  [{ limits: { row: 5 } }, 'rows'],
];

const UNKNOWN = [
  [{ shift: { weeks: 1 } }, '"weeks" in "shift". The choices are days, months, years, step, attribute, to, timeZone.'],
  [{ shift: { date: 1 } }, '"date" in "shift". The choices are days,'],
  [{ include: ['lessons'] }, '"include" in the options. The choices are relations,'],
  [{ scope: { tenantId: 1 } }, 'Unknown model "tenantId" in the scope. The choices are '],
  [{ profile: 'draft' }, 'Unknown profile "draft". The only choice is template.'],
];

const MALFORMED = [
  [{ relations: 'lessons' }, '"relations"'],
  [{ relations: { lessons: 'yes' } }, 'Course.lessons'],
  [{ relations: { lessons: null } }, 'Course.lessons'],
  [{ relations: { lessons: { mode: 'link' } } }, 'away from the source'],
  [{ relations: { lessons: { through: {} } } }, 'no pivot'],
  [{ relations: { '*': {} } }, 'true or false'],
  [{ relations: { lessons: { where: { title: undefined } } } }, 'Course.lessons'],
  [{ kinds: ['belongsTo'] }, '"kinds"'],
  [{ except: 'views' }, 'a list of names'],
  [{ set: JSON.parse('{"__proto__": 1}') }, '"__proto__"'],
  [{ set: { constructor: 1 } }, '"constructor"'],
  [{ transform: { title: 'New' } }, 'Course.title'],
  [{ transform: { title: { replace: 'a' } } }, '[pattern, text]'],
  [{ unique: { title: true } }, 'Course.title'],
  [{ references: { views: null } }, 'Course.views'],
  [{ references: { views: {} } }, 'Course.views'],
  [{ references: { views: { type: undefined } } }, 'Course.views'],
  [{ onCloning: true }, 'a function'],
  [{ limits: { rows: -1 } }, '"rows"'],
  [{ to: {} }, '"to"'],
];

// The tables are never created: rules are checked before the database is asked anything.
eachDialect((db) => {
  function open() {
    const models = defineCourse(db.sequelize);
    cloneable(models.Course, { profiles: { template: {} } });
    const course = models.Course.build({ id: 1 }, { isNewRecord: false });
    return { ...models, course, cloner: new Cloner({ sequelize: db.sequelize }) };
  }

  async function expectRefusals(cases, textFor) {
    const { cloner, course } = open();
    const statements = await statementsOf(db.sequelize, async () => {
      for (const [options, text] of cases) {
        for (const method of ['preview', 'duplicate']) {
          const error = await failure(cloner[method](course, options));
          const message = expect.stringContaining(textFor(text));
          expect([options, error.code, error.message]).toEqual([options, 'invalid_rules', message]);
          expect(error).toBeInstanceOf(CloneError);
        }
      }
    });
    expect(statements).toEqual([]);
  }

  test('a misspelt name is refused with the nearest one', () =>
    expectRefusals(MISSPELT, (name) => `Did you mean "${name}"?`));

  test('a name that is close to none is refused with the choices, and no guess', () => expectRefusals(UNKNOWN, String));

  test('a rule of the wrong shape is refused with its place', () => expectRefusals(MALFORMED, String));

  test('what is passed in place of a record is refused with its own way out', async () => {
    const { cloner, course, Course } = open();
    for (const [given, wayOut] of [
      [1, 'Load it first, as with Model.findByPk(key).'],
      [Course, 'Load it first, as with Model.findByPk(key).'],
      [[course], 'This is a list: to copy several, pass it to duplicateMany or previewMany.'],
      [Promise.resolve(course), 'This is a promise: put `await` before it.'],
      [null, 'This is null: check that the query found a row.'],
      [undefined, 'This is undefined: check that the query found a row.'],
      [course.toJSON(), 'Rows from `raw: true` or toJSON() have no model.'],
    ]) {
      const message = `Expected a Sequelize record. ${wayOut}`;
      for (const method of ['preview', 'duplicate']) {
        expect(await failure(cloner[method](given))).toMatchObject({ code: 'invalid_rules', message });
      }
    }
    expect((await failure(cloner.duplicateMany(course))).message).toMatch(/as in \[record\]\.$/);
    expect((await failure(cloner.duplicateMany(Promise.resolve([course])))).message).toMatch('put `await`');
  });

  test('a parent that no key leads to is refused, with the right articles', async () => {
    const [Article, Issue] = ['Article', 'Issue'].map((name) => db.sequelize.define(name, {}));
    const [article, under] = [Article, Issue].map((model) => model.build({ id: 1 }, { isNewRecord: false }));
    const error = await failure(open().cloner.duplicate(article, { relations: [], under }));
    expect(error.message).toMatch("An Article can't go under an Issue");
  });

  test("a mistake in a child model's rules shows, whether or not there are such rows", async () => {
    const { cloner, course, Slide } = open();
    cloneable(Slide, { except: ['txet'] });
    const error = await failure(cloner.preview(course, { relations: { lessons: { relations: 'all' } } }));
    expect(error).toMatchObject({ code: 'invalid_rules', model: 'Slide' });
    expect(() => cloneable(undefined, {})).toThrow('takes a model class');
  });

  test('describe tells what the rules say without reading the database', () => {
    const { cloner, Course, Lesson, Tag } = open();
    cloneable(Course, { relations: ['lessons', 'tags'], profiles: { bare: { relations: [] } } });
    cloneable(Lesson, { relations: ['slides'] });
    expect(cloner.describe(Course)).toMatchObject({
      cloneable: true,
      profiles: ['bare'],
      relations: [
        { relation: 'lessons', kind: 'hasMany', model: 'Lesson', mode: 'copy', relations: [{ relation: 'slides' }] },
        { relation: 'tags', kind: 'belongsToMany', model: 'Tag', through: 'Tagging', mode: 'link', relations: [] },
      ],
    });
    expect(cloner.describe(Course, { profile: 'bare' }).relations).toEqual([]);
    expect(cloner.describe(Tag).cloneable).toBeUndefined();
  });
});
