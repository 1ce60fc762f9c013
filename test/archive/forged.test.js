const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { CloneError } = require('sequelize-cloner');
const { addedRows } = require('../engine/support/copy');
const { eachDialect } = require('../support/databases');
const { textOf } = require('../support/stores');
const { useSchools } = require('./school');
const { exported, forged } = require('./zip');

const { staging, production } = useSchools();
const { BLOB, BOOLEAN, DATE, DECIMAL, INTEGER, STRING } = DataTypes;

const SHAPE = {
  attributes: {
    Course: { position: INTEGER, lessonCount: INTEGER, price: DECIMAL(8, 2), isOpen: BOOLEAN },
    Lesson: { opensAt: DATE, bytes: BLOB, parentId: INTEGER, path: STRING },
  },
  rules: {
    Course: { order: { attribute: 'position', within: ['teacherId'] }, counters: { lessonCount: 'lessons' } },
    Lesson: {
      dates: ['opensAt'],
      tree: { parent: 'parentId', path: 'path' },
      references: { parentId: 'Lesson', 'layout.tags[]': 'Tag', body: { model: 'Lesson', pattern: '/lessons/{id}' } },
    },
  },
};

/** `undefined` takes a member away. The numbers are the keys of rows here. */
const ODD = [
  ...[undefined, null, 0, 1, 2, -1, 2 ** 53 - 1, '', '1', '1.5', '1e999', '9'.repeat(30), 'NaN', 'x'.repeat(300)],
  ...["'", '\\', '\0', '\ud800', "\ufdd0sqlite:X'00'", '__proto__', '{', '{"tags":[9,{},"x"]}', 'covers/private.png'],
  ...['0000-00-00', '2027-02-30 25:00:00', 'id', 'Teacher', 'Lesson', 'mysql', 'postgres', true, [], {}],
  ...['integer', 'text', 'json', 'binary', 'datetime', 'boolean', 'float', 'array', 'other', 'uuid'],
];

/** Each place that holds a value, as its owner and its name there. */
function placesIn(owner) {
  return Object.entries(owner).flatMap(([name, value]) => {
    if (['content', 'entry', 'sha256', 'count'].includes(name) || (name === 'bytes' && 'entry' in owner)) return [];
    return value && typeof value === 'object' ? placesIn(value) : [[owner, name]];
  });
}

eachDialect((db) => {
  test('whatever an archive with right checksums says, it gets one of our errors, or adds rows of its own', async () => {
    const from = await staging(undefined, SHAPE);
    const here = await production(db.sequelize, { ...SHAPE, cloner: { audit: true } });
    await from.course.update({ position: 1, lessonCount: 2, price: '9.50', isOpen: true });
    const lesson = { opensAt: new Date(0), bytes: Buffer.from('b'), layout: { tags: [1] }, body: '/lessons/2' };
    await from.Lesson.update({ ...lesson, path: '1' }, { where: { id: 1 } });
    await from.Lesson.update({ parentId: 1, path: '1/2' }, { where: { id: 2 } });
    const archive = await exported(from.cloner, from.course);
    const before = await here.state();
    const outcomes = new Set();

    const change = fc.record({
      part: fc.constantFrom('rows', 'rows', 'rows', 'outside', 'manifest', 'manifest', 'files'),
      at: fc.noBias(fc.nat(1e6)),
      value: fc.noBias(fc.constantFrom(...ODD)),
    });
    const property = fc.asyncProperty(fc.array(change, { minLength: 1, maxLength: 2 }), async (changes) => {
      const made = [];
      const crafted = await forged(archive, (all) => {
        for (const { part, at, value } of changes) {
          const places = placesIn(all[part]);
          const [owner, name] = places[at % places.length];
          made.push({ part, name, value, in: JSON.stringify(owner).slice(0, 80) });
          owner[name] = value;
        }
      });
      const [result] = await here.cloner.import(crafted, { shift: { days: 1 } }).catch((error) => [{ error }]);
      const { error, runId, clone } = result;
      outcomes.add(error?.code ?? 'imported');
      if (error && (!(error instanceof CloneError) || error.code === 'database_failed')) {
        throw new Error(`${JSON.stringify(made)}: ${error.stack}`);
      }
      if (!error) {
        const added = addedRows(before.rows, (await here.state()).rows);
        const owners = [...added.Lesson, ...added.Tagging].map(({ courseId }) => Number(courseId));
        expect([made, owners, added.Teacher, added.Tag]).toEqual([made, owners.map(() => clone.id), [], []]);
        // Bob, and the lesson of his course, are 1.
        expect([clone.teacherId, ...added.Lesson.map(({ parentId }) => Number(parentId))]).not.toContain(1);
        if (clone.cover) expect(await textOf(here.storage, clone.cover)).toBe('the cover');
        await here.cloner.undo(runId);
      }
      expect(await here.state()).toEqual(before);
    });
    await fc.assert(property, {
      seed: Number(process.env.TEST_SEED ?? 1),
      numRuns: Number(process.env.TEST_GRAPHS ?? 40),
      endOnFailure: true,
      includeErrorInReport: true,
    });
    expect([...outcomes]).toEqual(expect.arrayContaining(['imported', 'invalid_archive', 'validation_failed']));
  }, 600_000);
});
