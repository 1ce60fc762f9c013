const { DataTypes } = require('sequelize');
const { Cloner, DiskStorage, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { keysOf, useFolders } = require('../support/stores');
const { openCourse } = require('./course');
const { blocked, copy, define, failure, rowCounts, start, statementsOf } = require('./support');

const newFolder = useFolders();
const relations = { lessons: { relations: ['slides'] }, tags: true };

eachDialect((db) => {
  test('rows and depth may reach their limits, but not pass them', async () => {
    const { cloner, course } = await openCourse(db.sequelize);
    await copy(cloner, course, { relations, limits: { rows: 10, depth: 2 } });
    for (const [name, limit] of Object.entries({ rows: 9, depth: 1 })) {
      const error = await blocked(cloner, course, { relations, limits: { [name]: limit } });
      expect(error).toMatchObject({ code: 'limit_exceeded', message: expect.stringContaining(`limits.${name}`) });
    }

    const early = await statementsOf(db.sequelize, () => cloner.preview(course, { relations, limits: { rows: 2 } }));
    expect(early.filter((sql) => /FROM .Slide. AS/.test(sql))).toEqual([]);

    const strict = new Cloner({ sequelize: db.sequelize, limits: { rows: 3 } });
    expect(await blocked(strict, course, { relations, limits: { depth: 5 } })).toMatchObject({
      code: 'limit_exceeded',
    });
    await copy(strict, course, { relations, limits: { rows: Infinity } });
  });

  test('the bytes of all files count together', async () => {
    const storage = new DiskStorage({ root: newFolder() });
    const Doc = cloneable(define(db.sequelize, 'Doc', { a: DataTypes.STRING, b: DataTypes.STRING }), {
      files: ['a', 'b'],
    });
    const cloner = await start(db.sequelize, { storage });
    await Promise.all([storage.write('a.txt', '12345'), storage.write('b.txt', '123')]);
    const doc = await Doc.create({ a: 'a.txt', b: 'b.txt' });

    expect(await blocked(cloner, doc, { limits: { bytes: 7 } })).toMatchObject({ code: 'limit_exceeded' });
    expect(await keysOf(storage)).toHaveLength(2);
    await copy(cloner, doc, { limits: { bytes: 8 } });
    expect(await keysOf(storage)).toHaveLength(4);
  });

  test('a fingerprint that has gone stale blocks a preview as it blocks the copy', async () => {
    const { cloner, course, Slide } = await openCourse(db.sequelize);
    const { fingerprint } = await cloner.preview(course, { relations });
    await Slide.update({ text: 'Edited' }, { where: { id: 4 } });
    expect(await blocked(cloner, course, { relations, fingerprint })).toMatchObject({ code: 'stale_preview' });
    await copy(cloner, course, { relations: ['lessons'], fingerprint });
  });

  test('a signal stops the copy at any stage, and nothing is kept', async () => {
    const { cloner, course } = await openCourse(db.sequelize);
    const before = await rowCounts(db.sequelize);
    const reason = new Error('Changed my mind');
    const stages = [
      (abort) => (abort(), {}),
      (abort) => ({ transform: { title: () => (abort(), 'New') } }),
      (abort) => ({ onCloning: abort }),
      (abort) => ({ onProgress: ({ phase }) => phase === 'rows' && abort() }),
      (abort) => ({ onCloned: abort }),
    ];
    for (const stage of stages) {
      const controller = new AbortController();
      const options = { relations, signal: controller.signal, ...stage(() => controller.abort(reason)) };
      expect(await failure(cloner.duplicate(course, options))).toMatchObject({ code: 'aborted', cause: reason });
      expect(await rowCounts(db.sequelize)).toEqual(before);
    }
    expect(await failure(cloner.preview(course, { relations, signal: AbortSignal.abort() }))).toMatchObject({
      code: 'aborted',
    });

    const late = new AbortController();
    cloner.on('committed', () => late.abort());
    await copy(cloner, course, { relations, signal: late.signal });
  });
});
