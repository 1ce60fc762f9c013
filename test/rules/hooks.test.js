const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openCourse } = require('./course');
const { codes, copy, define, failure, rowCounts, start, stored } = require('./support');

const { INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  describe('hooks and events', () => {
    test("the method, every layer's hook and the listeners all run, in that order", async () => {
      const { cloner, course, Course, Syllabus } = await openCourse(db.sequelize);
      const calls = [];
      const hooks = (name) => ({ onCloning: () => calls.push(name), onCloned: () => calls.push(name.toUpperCase()) });
      Object.assign(Syllabus.prototype, hooks('method'));
      cloneable(Syllabus, { ...hooks('model'), profiles: { p: hooks('profile') } });
      cloneable(Course, { relations: { syllabus: hooks('relation') } });
      cloner.on('cloning', Syllabus, hooks('listener').onCloning);
      cloner.on('cloned', Syllabus, hooks('listener').onCloned);

      await copy(cloner, course, { profile: 'p', relations: { syllabus: hooks('call') } });
      const order = 'method model profile relation call listener';
      expect(calls.join(' ')).toBe(`${order} ${order.toUpperCase()}`);
    });

    test('onCloning sees the values after set and transform, without a suffix or a serial id', async () => {
      const attributes = { slug: { type: STRING, unique: true }, title: STRING, views: INTEGER, note: STRING };
      const Post = cloneable(define(db.sequelize, 'Post', attributes), { except: ['views'] });
      const cloner = await start(db.sequelize);
      const post = await Post.create({ slug: 'a', title: 'A', views: 3, note: 'Old' });
      const seen = {};
      const [context, actor] = [{ tenant: 4 }, { id: 7, name: 'Ida' }];

      const { clone } = await copy(cloner, post, {
        context,
        actor,
        set: { note: 'New' },
        transform: { title: { append: '!' } },
        onCloning: (draft, source, event) =>
          Object.assign(seen, { draft: { ...draft.get() }, source: source.get(), event }),
        onCloned: (written) => (seen.written = written.get()),
      });
      expect(seen.draft).toEqual({ id: null, slug: 'a', title: 'A!', views: null, note: 'New' });
      expect(seen.source).toEqual({ id: 1, slug: 'a', title: 'A', views: 3, note: 'Old' });
      expect(seen.written).toEqual({ id: clone.id, slug: 'a-copy', title: 'A!', views: null, note: 'New' });
      expect([seen.event.isChild, seen.event.context, seen.event.actor]).toEqual([false, context, actor]);
    });

    test("a child's onCloning sees its parent's new key, unless that is a serial of the same table", async () => {
      const Folder = define(db.sequelize, 'Folder');
      const Doc = define(db.sequelize, 'Doc');
      Folder.hasMany(Folder, { as: 'folders', foreignKey: 'parentId' });
      Folder.hasMany(Doc, { as: 'docs', foreignKey: 'parentId' });
      cloneable(Folder, { relations: 'all' });
      const cloner = await start(db.sequelize);
      const root = await Folder.create({ folders: [{}], docs: [{}] }, { include: ['folders', 'docs'] });
      const seen = [];
      cloner.on('cloning', (clone) => seen.push(`${clone.constructor.name} ${clone.parentId}`));
      await copy(cloner, root);
      expect(seen).toEqual(['Folder null', 'Folder null', 'Doc 3']);
      expect(await stored(Folder, 'parentId')).toEqual([null, 1, null, 3]);
    });

    test('a listener hears every row or one model, until it is taken off', async () => {
      const { cloner, course, Lesson } = await openCourse(db.sequelize);
      const calls = [];
      const note =
        (name) =>
        (clone, source, { isChild }) =>
          calls.push(`${name} ${source.constructor.name} ${isChild}`);
      const [everyRow, lessons] = [note('cloning'), note('cloned')];
      cloner.on('cloning', everyRow);
      cloner.on('cloned', Lesson, lessons);
      cloner.on('committed', note('committed'));
      const relations = { lessons: { where: { id: 1 } } };

      await copy(cloner, course, { relations });
      expect(calls.splice(0)).toEqual([
        'cloning Course false',
        'cloning Lesson true',
        'cloned Lesson true',
        'committed Course false',
      ]);
      cloner.off('cloning', everyRow);
      cloner.off('cloned', Lesson, lessons);
      await copy(cloner, course, { relations });
      expect(calls).toEqual(['committed Course false']);
      expect(() => cloner.on('clonned', everyRow)).toThrow('Did you mean "cloned"?');
    });

    test("a hook's error reaches the caller and the failed event; a committed listener's is only a warning", async () => {
      const { cloner, course } = await openCourse(db.sequelize);
      const before = await rowCounts(db.sequelize);
      const mine = new RangeError('No');
      const failures = [];
      cloner.on('failed', (error, source, { context }) => failures.push([error, source.id, context]));
      cloner.on('committed', () => Promise.reject(mine));

      for (const name of ['onCloning', 'onCloned']) {
        const relations = { lessons: { [name]: () => Promise.reject(mine) } };
        expect(await failure(cloner.duplicate(course, { relations, context: name }))).toBe(mine);
      }
      expect(failures).toEqual([
        [mine, 1, 'onCloning'],
        [mine, 1, 'onCloned'],
      ]);
      expect(await rowCounts(db.sequelize)).toEqual(before);
      expect(codes((await copy(cloner, course, { relations: [] })).warnings)).toEqual(['listener_failed']);
    });

    test('the copy can be saved in onCloned, but not in onCloning', async () => {
      const { cloner, course, Course } = await openCourse(db.sequelize);
      const save = async (clone, source, { transaction }) =>
        clone.update({ views: await clone.countLessons({ transaction }) }, { transaction });
      const error = await failure(cloner.duplicate(course, { relations: [], onCloning: (clone) => clone.save() }));
      expect(error).toMatchObject({ code: 'invalid_rules', message: expect.stringContaining('onCloned') });
      const { clone } = await copy(cloner, course, { relations: ['lessons'], onCloned: save });
      expect([clone.views, await stored(Course, 'views')]).toEqual([3, [40, 3]]);
    });
  });

  describe("Sequelize's model hooks", () => {
    const NAMES = ['beforeValidate', 'afterValidate', 'beforeCreate', 'beforeSave', 'afterCreate', 'afterSave'];

    test('run only with hooks: true, once per row and in the order of create()', async () => {
      const { cloner, course, Course, Syllabus } = await openCourse(db.sequelize);
      const calls = [];
      for (const name of NAMES) Syllabus.addHook(name, () => void calls.push(name));
      await Syllabus.create();
      const ofCreate = calls.splice(0);
      cloneable(Course, { relations: ['syllabus'] });

      await copy(cloner, course);
      expect(calls).toEqual([]);
      await copy(cloner, course, { hooks: true });
      expect([calls, calls.length]).toEqual([ofCreate, NAMES.length]);
    });

    test('can change the copy, and write in its transaction', async () => {
      const { cloner, course, Course, Lesson } = await openCourse(db.sequelize);
      Lesson.beforeSave((lesson) => void (lesson.title = lesson.title.toUpperCase()));
      db.sequelize.addHook('afterCreate', (row, { transaction }) =>
        Course.increment('views', { where: { id: row.courseId ?? row.id }, transaction }),
      );
      const { clone } = await copy(cloner, course, { relations: ['lessons'], hooks: true, except: ['views'] });
      expect(await stored(Lesson, 'title')).toEqual(['Sets', 'Groups', 'Rings', 'SETS', 'GROUPS', 'RINGS']);
      expect(await stored(Course, 'views', { id: [1, clone.id] })).toEqual([40, 4]);

      const before = await rowCounts(db.sequelize);
      const mine = new Error('No more lessons');
      Lesson.afterCreate(() => Promise.reject(mine));
      expect(await failure(cloner.duplicate(course, { relations: ['lessons'], hooks: true }))).toBe(mine);
      expect(await rowCounts(db.sequelize)).toEqual(before);
    });

    test('see only what the copy changes as changed, so a password is not hashed twice', async () => {
      const User = cloneable(define(db.sequelize, 'User', { password: STRING, email: { type: STRING, unique: true } }));
      User.beforeSave((user) => void (user.changed('password') && (user.password = `hash(${user.password})`)));
      User.beforeValidate((user) => void (user.email = `${Math.random()}@example.org`));
      const cloner = await start(db.sequelize);
      const user = await User.create({ password: 'a' });
      await copy(cloner, user, { hooks: true });
      await copy(cloner, user, { hooks: true, set: { password: 'b' } });
      expect(await stored(User, 'password')).toEqual(['hash(a)', 'hash(a)', 'hash(b)']);
    });
  });
});
