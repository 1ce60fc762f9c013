const { DataTypes, Transaction } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { useUsers } = require('../engine/support/mysql');
const { interceptSql } = require('../support/intercept');
const { defineSchool } = require('./support/school');
const { useRole } = require('./support/roles');
const { onEachDialect, onSqlite, openCloner, openSchool, serve, until } = require('./support/site');

const linesOf = (page) => page.texts('.facts dt, .card footer');
const STALE = 'The related records have changed';

/** Runs `work` once, just before the first statement that matches. */
function before(sequelize, pattern, work) {
  let isDone = false;
  interceptSql(sequelize, async (sql, run) => {
    if (!isDone && pattern.test(sql)) {
      isDone = true;
      await work();
    }
    return run();
  });
}

onEachDialect((db) => {
  test('a section that was added after the page was shown brings the page back, with the section', async () => {
    const { client, Course, Section, Lesson } = await openSchool(db);
    const form = await client.form('/models/Course/2/delete');
    const { id: sectionId } = await Section.create({ title: 'Looms', courseId: 2 });
    await Lesson.create({ title: 'Warp', sectionId });

    const again = await form.send();
    expect([again.status, again.texts('.notice h2')]).toEqual([409, [STALE]]);
    expect(linesOf(again)).toEqual(['Sections 1', 'Through those records, this also deletes 1 lesson.']);
    expect([await Course.count(), await Lesson.count()]).toEqual([2, 4]);
    await client.formOn(again).submit();
    expect([await Course.count(), await Lesson.count()]).toEqual([1, 3]);
  });

  test.each([
    ['is added further down', ({ Lesson }) => Lesson.create({ title: 'Glaze', sectionId: 2 }), 4],
    [
      'takes the place of another',
      async ({ Lesson }) => {
        await Lesson.create({ title: 'Glaze', sectionId: 2 });
        await Lesson.destroy({ where: { id: 3 } });
      },
      3,
    ],
  ])('a row that %s is not deleted unseen', async (_how, change, lessons) => {
    const school = await openSchool(db);
    const form = await school.client.form('/models/Course/1/delete');
    await change(school);
    const again = await form.send();
    expect([again.status, linesOf(again).at(-1)]).toEqual([409, expect.stringContaining(`${lessons} lessons`)]);
    expect(await school.Lesson.count()).toBe(lessons);
  });

  test('changes that add nothing to a deletion don’t hold it up, and the route needs no fingerprint', async () => {
    const { client, Course, Section } = await openSchool(db);
    const [first, second] = [
      await client.form('/models/Course/1/delete'),
      await client.form('/models/Course/2/delete'),
    ];
    await Section.update({ title: 'Renamed' }, { where: { id: 1 } });
    await Section.create({ title: 'Looms', courseId: 2 });
    await first.submit();
    await second.without('fingerprint').submit();
    expect([await Course.count(), await Section.count()]).toEqual([0, 0]);
  });

  test('a row that is added after the permissions were checked stops the deletion', async () => {
    const { client, Lesson } = await openSchool(db);
    const form = await client.form('/models/Course/1/delete');
    const other = defineSchool(db.connect());
    before(db.sequelize, /^(BEGIN|START TRANSACTION)/, () => other.Lesson.create({ title: 'Glaze', sectionId: 2 }));
    const again = await form.send();
    expect([again.status, again.texts('.notice h2'), await Lesson.count()]).toEqual([409, [STALE], 4]);
  });

  test('a row that would only lose its key counts too', async () => {
    const [Shelf, Book] = ['Shelf', 'Book'].map((name) => db.sequelize.define(name, { name: DataTypes.STRING }));
    Shelf.hasMany(Book, { onDelete: 'SET NULL' });
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Shelf, Book] });
    await Shelf.create({});
    const form = await client.form('/models/Shelf/1/delete');
    await Book.create({ ShelfId: 1 });
    expect([(await form.send()).status, (await Book.findOne()).ShelfId]).toEqual([409, 1]);
  });
});

onEachDialect((db) => {
  const { READ_COMMITTED, REPEATABLE_READ } = Transaction.ISOLATION_LEVELS;

  describe.each([READ_COMMITTED, REPEATABLE_READ])('at %s', (isolationLevel) => {
    beforeEach(() => void (db.sequelize = db.connect({ isolationLevel })));

    test('no row can be added between the last check and the DELETE', async () => {
      const { client, Course } = await openSchool(db);
      const form = await client.form('/models/Course/1/delete');
      const other = db.connect({ pool: { max: 1 } });
      const { Section, Lesson } = defineSchool(other);
      await other.query(db.server === 'postgres' ? 'SET lock_timeout = 50' : 'SET innodb_lock_wait_timeout = 1');
      const attempts = [];
      const attempt = (adding) => adding.then(() => 'added').catch(({ message }) => message);
      before(db.sequelize, /^DELETE FROM .Courses/, async () => {
        attempts.push(await attempt(Section.create({ title: 'Late', courseId: 1 })));
        attempts.push(await attempt(Lesson.create({ title: 'Late', sectionId: 2 })));
      });
      await form.submit();
      expect(attempts).toEqual(Array(2).fill(expect.stringMatching(/lock (wait )?timeout/i)));
      expect(await Course.count()).toBe(1);
    });

    test('a row whose transaction commits while the deletion waits for its locks is kept', async () => {
      const { client, Lesson } = await openSchool(db);
      const form = await client.form('/models/Course/1/delete');
      const other = db.connect();
      const transaction = await other.transaction();
      await defineSchool(other).Lesson.create({ title: 'Glaze', sectionId: 2 }, { transaction });
      let isWaiting = false;
      before(db.sequelize, /Sections.*(FOR UPDATE|SHARE MODE)|^DELETE/s, () => (isWaiting = true));
      const sending = form.send();
      await until(() => isWaiting).finally(() => transaction.commit());
      const again = await sending;
      expect([again.status, again.texts('.notice h2'), await Lesson.count()]).toEqual([409, [STALE], 4]);
    });
  });
}, 'a server');

onSqlite((db) => {
  test('a deletion that the database skips is not reported as done', async () => {
    const { client } = await openSchool(db);
    await db.sequelize.query('CREATE TRIGGER keep BEFORE DELETE ON Courses BEGIN SELECT RAISE(IGNORE); END');
    const page = await (await client.form('/models/Course/2/delete')).send();
    expect([page.status, page.words]).toEqual([409, expect.stringContaining('The database did not delete it')]);
  });

  test('a trigger that marks the row in place of deleting it still works', async () => {
    const { client, Course } = await openSchool(db);
    await db.sequelize.query(`CREATE TRIGGER mark BEFORE DELETE ON Courses
      BEGIN UPDATE Courses SET seats = 0 WHERE id = OLD.id; SELECT RAISE(IGNORE); END`);
    await (await client.form('/models/Course/2/delete')).submit();
    expect((await Course.findByPk(2)).seats).toBe(0);
  });
});

const NOTES =
  'CREATE TABLE notes (id INT PRIMARY KEY, tag INT, FOREIGN KEY (tag) REFERENCES "Tags" (id) ON DELETE CASCADE)';

onEachDialect((db) => {
  const openAsRole = useRole(db);

  test('the page warns where row security may hide rows that a cascade reaches', async () => {
    const { client: owner } = await openSchool(db);
    const { client } = await openAsRole(`ALTER TABLE "Lessons" ENABLE ROW LEVEL SECURITY;
      CREATE POLICY some_rows ON "Lessons" FOR SELECT USING (id = 1)`);
    const page = await client.get('/models/Course/1/delete');
    expect(page.texts('.notice li')).toEqual([expect.stringContaining('may hide some lessons')]);
    expect((await client.get('/models/Course/2/delete')).texts('.notice')).toEqual([]);
    expect((await owner.get('/models/Course/1/delete')).texts('.notice')).toEqual([]);
    await client.formOn(page).submit();
  });

  test('a policy that forbids the deletion is reported', async () => {
    const { Course } = await openSchool(db);
    const { client } = await openAsRole(`ALTER TABLE "Courses" ENABLE ROW LEVEL SECURITY;
      CREATE POLICY reading ON "Courses" FOR SELECT USING (true)`);
    const page = await (await client.form('/models/Course/1/delete')).send();
    expect([page.status, page.words]).toEqual([409, expect.stringContaining('The database did not delete it')]);
    expect(await Course.count()).toBe(2);
  });

  test('a table that can’t be read is warned of, and one that can’t be locked is no obstacle', async () => {
    const { Course, Tag } = await openSchool(db);
    const { client } = await openAsRole(`${NOTES}; REVOKE UPDATE, DELETE ON "Sections" FROM :role`);
    const page = await client.get('/models/Tag/1/delete');
    expect(page.texts('.notice li')).toEqual([expect.stringContaining('may hide some notes')]);
    await client.formOn(page).submit();
    await (await client.form('/models/Course/1/delete')).submit();
    expect([await Tag.count(), await Course.count()]).toEqual([2, 1]);
  });
}, 'postgres');

onEachDialect((db) => {
  const connectAs = useUsers(db);

  test('a user with privileges on some tables sees the cascades to those, and is warned of the others', async () => {
    const { client: root, Tag } = await openSchool(db);
    await db.sequelize.query(NOTES.replaceAll('"', '`'));
    await db.sequelize.query('INSERT INTO notes VALUES (1, 3)');
    const { sequelize } = await connectAs({ Tags: 'SELECT, DELETE', notes: 'SELECT' });
    const models = [sequelize.define('Tag', { name: DataTypes.STRING })];
    const { client } = await serve(new Cloner({ sequelize }), { models });

    const page = await client.get('/models/Tag/3/delete');
    expect(linesOf(page)).toEqual(['Notes 1']);
    expect(page.texts('.notice li')).toEqual([expect.stringContaining('may hide other kinds of records')]);
    expect((await root.get('/models/Tag/3/delete')).texts('.notice')).toEqual([]);
    await client.formOn(page).submit();
    expect(await Tag.count()).toBe(2);
  });
}, 'mysql or mariadb');
