const { DataTypes, Transaction } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { run } = require('../engine/support/schema');
const { listOf, openRecipes, uniquePositions } = require('../rules/lists');
const { codes, define, migrate, range, stored } = require('../rules/support');
const { gate } = require('../support/children');
const { eachDialect } = require('../support/databases');
const { interceptSql } = require('../support/intercept');
const { copyAndUndo, openCourses, refused, startLog, undo } = require('./support');

const { INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const LATER = new Date('2040-01-01T00:00:00Z');

eachDialect((db) => {
  const open = (options) => openCourses(db.sequelize, options);

  describe('a row outside the run that points at one of its rows', () => {
    test.each(['CASCADE', 'SET NULL', 'RESTRICT'])('is named, and force does not help (%s)', async (onDelete) => {
      const { cloner, runId, Bookmark, Lesson, clone, lessonId } = await open({ onDelete });
      const added = [await Lesson.create({ courseId: clone.id }), await Bookmark.create({ lessonId })];
      expect(await refused(cloner, runId, { force: true })).toMatchObject([
        { code: 'in_use', model: 'Lesson', key: added[0].id },
        { code: 'in_use', model: 'Bookmark', key: added[1].id },
      ]);
      for (const row of added) await row.destroy();
      expect((await undo(cloner, runId)).counts).toEqual({ Course: 1, Lesson: 2 });
    });

    test('is found in a table that has no model', async () => {
      const { cloner, runId, lessonId } = await open();
      await migrate(
        db.sequelize,
        'CREATE TABLE grades (lesson INTEGER, FOREIGN KEY (lesson) REFERENCES "Lesson" (id) ON DELETE CASCADE)',
        `INSERT INTO grades VALUES (${lessonId})`,
      );
      expect(await refused(cloner, runId)).toMatchObject([
        { code: 'in_use', message: expect.stringContaining('grades') },
      ]);
    });

    test('is found by a polymorphic association, also when it is soft-deleted', async () => {
      const Note = define(
        db.sequelize,
        'Note',
        { ownerId: INTEGER, ownerType: STRING },
        { timestamps: true, paranoid: true },
      );
      const before = ({ Course, Lesson }) => {
        for (const Owner of [Course, Lesson])
          Owner.hasMany(Note, { foreignKey: 'ownerId', constraints: false, scope: { ownerType: Owner.name } });
      };
      const { cloner, runId, clone } = await open({ before });
      await Note.create({ ownerId: clone.id, ownerType: 'Lesson' });
      await (await Note.create({ ownerId: clone.id, ownerType: 'Course' })).destroy();
      expect(await refused(cloner, runId)).toMatchObject([{ model: 'Note', key: 2 }]);
    });

    test('is found by references: in a column, inside JSON and in a text', async () => {
      const Page = define(db.sequelize, 'Page', { start: INTEGER, menu: JSON_TYPE, body: TEXT });
      const before = ({ Lesson }) =>
        cloneable(Page, {
          references: { start: Lesson, 'menu.**.lessonId': Lesson, body: { model: Lesson, pattern: '/lessons/{id}' } },
        });
      const { cloner, runId, lessonId } = await open({ before });
      await Page.bulkCreate([
        { start: 1, menu: { other: lessonId, lessonId: 1 }, body: `/lessons/${lessonId}1` },
        { start: lessonId },
        { menu: { items: [{ lessonId }] } },
        { body: `See /lessons/${lessonId}.` },
      ]);
      expect((await refused(cloner, runId)).map(({ key }) => key)).toEqual([2, 3, 4]);
    });

    test("counts as outside when the run's own hook added it", async () => {
      const { cloner, course, Bookmark } = await open();
      const onCloned = ({ id }, _source, { transaction }) => Bookmark.create({ lessonId: id }, { transaction });
      const { runId } = await cloner.duplicate(course, { relations: { lessons: { onCloned } } });
      expect(codes(await refused(cloner, runId))).toEqual(['in_use', 'in_use']);
    });

    test('is counted, after the first twenty', async () => {
      const { cloner, runId, Bookmark, lessonId } = await open();
      await Bookmark.bulkCreate(range(25, () => ({ lessonId })));
      expect((await refused(cloner, runId)).slice(19)).toMatchObject([{ key: 20 }, { code: 'in_use', count: 5 }]);
    });

    test('is neither named nor counted outside the scope, where no row of the run may be', async () => {
      const { cloner, runId, Bookmark, lessonId } = await open();
      await Bookmark.bulkCreate([2, 1, 2].map((tenant) => ({ lessonId, tenant })));
      const scope = (tenant) => ({ scope: { Lesson: { tenant }, Bookmark: { tenant } } });
      expect((await refused(cloner, runId, scope(1))).map(({ key, count }) => [key, count])).toEqual([
        [2, undefined],
        [undefined, undefined],
      ]);
      expect(await refused(cloner, runId, scope(2))).toEqual([
        { code: 'forbidden', model: 'Lesson', message: expect.any(String) },
      ]);
    });
  });

  describe('a row that was edited', () => {
    test.each([
      ['timestamp', {}],
      ['version', { timestamps: false, version: true }],
    ])('blocks the undo by its %s, unless that is forced', async (_, options) => {
      const { cloner, runId, Lesson, lessonId } = await open({ options });
      await (await Lesson.findByPk(lessonId)).update({ name: 'Edited' });
      expect(await refused(cloner, runId)).toMatchObject([{ code: 'edited', model: 'Lesson', key: lessonId }]);
      expect(await undo(cloner, runId, { force: true })).toMatchObject({
        counts: { Course: 1, Lesson: 2 },
        warnings: [{ code: 'edited', count: 1 }],
      });
    });

    test('blocks it also where its model has neither', async () => {
      const { cloner, runId, clone } = await open({ options: { timestamps: false } });
      await clone.update({ name: 'Edited' });
      expect(await refused(cloner, runId)).toMatchObject([{ code: 'edited', model: 'Course', key: clone.id }]);
      expect((await undo(cloner, runId, { force: true })).counts).toEqual({ Course: 1, Lesson: 2 });
    });

    test("is not one that the run's own hook saved, or whose timestamps were kept", async () => {
      const { cloner, course, Lesson } = await open({ options: { version: true } });
      await Lesson.update({ updatedAt: LATER }, { where: { id: 2 }, silent: true, fields: ['updatedAt'] });
      await copyAndUndo(cloner, course, {
        onCloned: (clone, _, { transaction }) => clone.update({ name: 'Hooked' }, { transaction }),
      });
      await copyAndUndo(cloner, course, { relations: { lessons: { keep: ['createdAt', 'updatedAt'] } } });
    });

    test('is not one whose column keeps fewer digits than its model', async () => {
      const { cloner, course } = await open();
      for (const name of ['createdAt', 'updatedAt']) {
        if (db.server === 'postgres') await run(db, `ALTER TABLE "Lesson" ALTER "${name}" TYPE timestamptz(0)`);
        else if (db.server !== 'sqlite') await run(db, `ALTER TABLE Lesson MODIFY ${name} DATETIME`);
      }
      await copyAndUndo(cloner, course);
    });

    test('goes for good when it was soft-deleted', async () => {
      const { cloner, runId, Lesson, lessonId } = await open({ options: { paranoid: true } });
      await Lesson.destroy({ where: { id: lessonId } });
      await undo(cloner, runId, { force: true });
      expect(await stored(Lesson, 'id')).toEqual([1, 2]);
    });
  });

  describe('a row that is gone', () => {
    test('is passed over', async () => {
      const { cloner, runId, Lesson, lessonId } = await open();
      await Lesson.destroy({ where: { id: lessonId } });
      expect(await undo(cloner, runId)).toMatchObject({ counts: { Course: 1, Lesson: 1 }, warnings: [] });
    });

    test('leaves alone the row that has its key now', async () => {
      const { cloner, runId, Lesson, lessonId } = await open();
      await Lesson.destroy({ where: { id: lessonId } });
      await Lesson.create({ id: lessonId, name: 'Reef', courseId: 1 });
      expect(await undo(cloner, runId, { force: true })).toMatchObject({
        counts: { Lesson: 1 },
        warnings: [{ code: 'kept', count: 1 }],
      });
      expect(await stored(Lesson, 'id')).toEqual([1, 2, lessonId]);
    });

    /** Keys that the application gives, and a pivot that is nothing but its key. */
    async function openLands(options) {
      const Land = define(
        db.sequelize,
        'Land',
        { code: { type: STRING(20), primaryKey: true }, name: STRING },
        options,
      );
      const Tongue = define(db.sequelize, 'Tongue');
      const Spoken = define(db.sequelize, 'Spoken');
      Land.belongsToMany(Tongue, { as: 'tongues', through: Spoken });
      cloneable(Land, { relations: ['tongues'], set: { code: 'new' } });
      const cloner = await startLog(db.sequelize);
      const land = await Land.create({ code: 'old', name: 'Old' });
      await land.addTongue(await Tongue.create());
      return { cloner, land, Land, Spoken, ...(await cloner.duplicate(land)) };
    }

    test('leaves alone a later row with its natural key, and the links of that row', async () => {
      const { cloner, runId, clone, Land, Spoken } = await openLands({ timestamps: true });
      await clone.destroy();
      const at = new Date(Date.now() + 1000);
      await (await Land.create({ code: 'new', createdAt: at, updatedAt: at }, { silent: true })).addTongue(1);
      expect((await undo(cloner, runId, { force: true })).counts).toEqual({});
      expect([await Land.count(), await Spoken.count()]).toEqual([2, 2]);
    });

    test('refuses, even by force, where nothing tells a later row with its natural key from an edit', async () => {
      const { cloner, runId, clone, Land } = await openLands({ timestamps: false });
      await clone.destroy();
      await (await Land.create({ code: 'new', name: 'Another' })).addTongue(1);
      expect(await refused(cloner, runId, { force: true })).toMatchObject([
        { code: 'edited', key: 'new', message: expect.stringContaining('another row') },
      ]);
    });

    test('deletes such a row once a preview that names it is confirmed', async () => {
      const { cloner, runId, clone } = await openLands({ timestamps: false });
      await clone.update({ name: 'Edited' });
      const { fingerprint } = await cloner.previewUndo(runId);
      await refused(cloner, runId, { fingerprint });
      expect((await undo(cloner, runId, { force: true, fingerprint })).counts).toEqual({ Land: 1, Spoken: 1 });
    });

    test('leaves alone the very same rows when a later run made them', async () => {
      const { cloner, runId, clone, land } = await openLands();
      await clone.destroy();
      const later = await cloner.duplicate(land);
      expect((await undo(cloner, runId)).counts).toEqual({});
      expect((await undo(cloner, later.runId)).counts).toEqual({ Land: 1, Spoken: 1 });
    });

    test('deletes nothing that has its keys after the tables were filled anew, also without a timestamp', async () => {
      const { cloner, course, Course, Lesson, Bookmark } = await open();
      await Bookmark.create({ lessonId: 1 });
      const { runId, copyOf } = await cloner.duplicate(course, {
        relations: { lessons: { relations: ['bookmarks'] } },
      });
      await Course.destroy({ where: { id: copyOf(Course, 1) } });
      await Lesson.create({ id: copyOf(Lesson, 1), courseId: 1 });
      await Bookmark.create({ id: copyOf(Bookmark, 1), lessonId: copyOf(Lesson, 1) });
      expect(await refused(cloner, runId, { force: true })).toMatchObject([{ code: 'edited', model: 'Lesson' }]);
    });

    if (db.server === 'sqlite') {
      test('does not delete the row to which SQLite has given its number', async () => {
        await run(db, 'CREATE TABLE Item (id INTEGER PRIMARY KEY, name TEXT)');
        const Item = define(db.sequelize, 'Item', { name: TEXT });
        cloneable(Item, {});
        const cloner = await startLog(db.sequelize);
        const item = await Item.create({ name: 'first' });
        await copyAndUndo(cloner, item);
        const { runId, clone } = await cloner.duplicate(item);
        await clone.destroy();
        expect((await Item.create({ name: 'other' })).id).toBe(clone.id);
        await refused(cloner, runId, { force: true });
        expect(await stored(Item, 'name')).toEqual(['first', 'other']);
      });
    }
  });

  test('a column that is gone makes the run not undoable, and a new one does not', async () => {
    const { cloner, runId } = await open();
    await migrate(
      db.sequelize,
      'ALTER TABLE "Lesson" ADD level INTEGER',
      'ALTER TABLE "Lesson" RENAME COLUMN "createdAt" TO born',
    );
    expect(await refused(cloner, runId)).toMatchObject([
      { code: 'not_undoable', message: expect.stringContaining('createdAt') },
    ]);
    await migrate(db.sequelize, 'ALTER TABLE "Lesson" RENAME COLUMN born TO "createdAt"');
    await undo(cloner, runId);
  });

  describe('order and counters', () => {
    async function openLists(place) {
      const order = { attribute: 'position', within: ['recipeId'], place };
      const recipes = await openRecipes(db.sequelize, {
        cloner: { audit: true },
        options: uniquePositions(),
        step: { order },
      });
      await recipes.cloner.migrate();
      return recipes;
    }

    test.each([
      ['first', 3],
      ['after', 1],
      ['last', 0],
    ])('are as they were after a copy that went %s', async (place, moved) => {
      const { cloner, b, Recipe } = await openLists(place);
      expect((await copyAndUndo(cloner, b)).adjusts).toEqual({ Recipe: 1, ...(moved > 0 && { Step: moved }) });
      expect((await copyAndUndo(cloner, await Recipe.findByPk(1))).adjusts).toEqual({});
    });

    test('are put right among the rows that were added since', async () => {
      const { cloner, a, c, Step, Recipe } = await openLists('after');
      const first = await cloner.duplicateMany([a, c]);
      await cloner.duplicate(a);
      expect(await listOf(Step, 1)).toBe('a1 a*2 a*3 b4 c5 c*6');
      await undo(cloner, first[0].runId);
      expect([await listOf(Step, 1), await stored(Recipe, 'stepCount')]).toEqual(['a1 a*2 b3 c4', [4, 2, 0]]);
    });

    test('have no gap after the copy was moved, or deleted', async () => {
      const { cloner, a, Step } = await openRecipes(db.sequelize, {
        cloner: { audit: true },
        step: { order: { attribute: 'position', within: ['recipeId'], place: 'after' } },
      });
      await cloner.migrate();
      const moves = [{ position: 1 }, { position: 3 }, { position: 4 }, { position: 9 }, { position: null }];
      for (const change of [...moves.map((values) => (clone) => clone.update(values)), (clone) => clone.destroy()]) {
        const { runId, clone } = await cloner.duplicate(a);
        await change(clone);
        await undo(cloner, runId);
        expect(await listOf(Step, 1)).toBe('a1 b2 c3');
      }
    });

    test('leave a position that another row shares', async () => {
      const { cloner, a, Step } = await openRecipes(db.sequelize, { cloner: { audit: true } });
      await cloner.migrate();
      const { runId, clone } = await cloner.duplicate(a);
      await clone.update({ position: 2 });
      await undo(cloner, runId);
      expect(await listOf(Step, 1)).toBe('a1 b2 c3');
    });
  });
});

eachDialect((db) => {
  const { READ_COMMITTED, REPEATABLE_READ } = Transaction.ISOLATION_LEVELS;
  const levels = db.server === 'sqlite' ? ['our own'] : ['our own', READ_COMMITTED, REPEATABLE_READ];
  const cases = levels.flatMap((level) => ['id', 'code'].map((target) => [target, level]));

  describe.each(cases)(
    'a row that points at the %s of a copy, and is added while it is undone (%s transaction)',
    (target, level) => {
      async function openRace() {
        const Team = define(db.sequelize, 'Team', { code: { type: STRING(20), unique: true } });
        const Fan = define(db.sequelize, 'Fan');
        Team.hasMany(Fan, { foreignKey: 'team', sourceKey: target, onDelete: 'CASCADE' });
        cloneable(Team, { set: { code: 'copy' } });
        const cloner = await startLog(db.sequelize);
        const { runId, clone } = await cloner.duplicate(await Team.create({ code: 'source' }));
        const other = db.connect({ retry: { max: 1000, match: [/SQLITE_BUSY/] } });
        const quote = db.server === 'postgres' ? '"' : '`';
        const add = (transaction) =>
          other.query(`INSERT INTO ${quote}Fan${quote} (team) VALUES (${other.escape(clone[target])})`, {
            transaction,
          });
        const start = () =>
          level === 'our own'
            ? cloner.undo(runId)
            : db.sequelize.transaction({ isolationLevel: level }, (transaction) => cloner.undo(runId, { transaction }));
        /** Runs `work` just before the first statement that matches. */
        const at = (pattern, work) => {
          let done = false;
          interceptSql(db.sequelize, async (sql, send) => {
            if (!done && pattern.test(sql)) [done] = [true, await work()];
            return send();
          });
        };
        return { Team, Fan, other, add, start, at };
      }
      const pause = () => new Promise((resolve) => setTimeout(resolve, 100));

      test('stops the undo when it came first, though it is committed later', async () => {
        const { Team, Fan, other, add, start, at } = await openRace();
        const transaction = await other.transaction();
        await add(transaction);
        const waits = gate();
        at(db.server === 'sqlite' ? /./ : /Team.*FOR UPDATE/s, waits.open);
        const outcome = start().catch((error) => error);
        await waits.then(pause);
        await transaction.commit();
        // The caller's snapshot hides the row, and then PostgreSQL itself refuses the cascade.
        const isHidden = db.server === 'postgres' && level === REPEATABLE_READ;
        expect(await outcome).toMatchObject({ code: isHidden ? 'database_failed' : 'in_use' });
        expect([await Team.count(), await Fan.count()]).toEqual([2, 1]);
      });

      test('is refused when the undo has looked already', async () => {
        const { Team, add, start, at } = await openRace();
        let added;
        at(/^DELETE.*Team/, () => {
          added = add().then(
            () => 'added',
            ({ name }) => name,
          );
          return Promise.race([added, pause()]);
        });
        await start();
        expect([await added, await Team.count()]).toEqual(['SequelizeForeignKeyConstraintError', 1]);
      });
    },
  );
}, 'two connections');
