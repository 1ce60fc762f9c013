const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { once } = require('node:events');
const express = require('express');
const { DataTypes, Op, Sequelize } = require('sequelize');
const { Cloner, DiskStorage, cloneable, declareRules, defineModels } = require('sequelize-cloner');
const { createAdmin } = require('sequelize-cloner/admin');
const { unzip } = require('../archive/zip');
const { addressOf, useProject } = require('../cli/project');
const { select } = require('../reflection/support');
const { define, failure, migrate, rowCounts, start, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { blocksOf, sectionsOf } = require('./pages');
const { OLD_TIME, TRIP_ID, createTrips } = require('./prisma');

const { BOOLEAN, DATE, DATEONLY, INTEGER, JSON: JSON_TYPE, STRING, TEXT } = DataTypes;
const AsyncFunction = (async () => {}).constructor;
const RECIPES = sectionsOf('docs/recipes.md');
const tested = new Set();
const newFolder = useFolders();
const project = useProject();

/** Runs code with the names that it speaks of, and gives the value of an expression after it. */
function run(code, names, result = 'undefined') {
  const given = { cloneable, createAdmin, Op, ...names };
  return new AsyncFunction(...Object.keys(given), `${code}\nreturn ${result};`)(...Object.values(given));
}

/** A test of the recipe with this heading. It gets the recipe's blocks of code. */
function recipe(heading, check, aspect = '') {
  tested.add(heading);
  test(heading + aspect, () => check(...blocksOf(RECIPES.get(heading))));
}

/** Runs the command that the recipe with this heading prints, in the project's folder. */
function runCommand(heading, env) {
  const [, args] = /^```sh\nnpx sequelize-cloner (.*)\n```/m.exec(RECIPES.get(heading));
  return project.run(args.split(' '), env);
}

/** Turns modules with JSX or types into plain statements. An element is `{ type, props }`. */
function plain(...modules) {
  const ts = require('typescript');
  const source = modules.join('\n').replace(/^export (default )?/gm, '');
  const compilerOptions = { target: 'ES2022', jsx: 'react', jsxFactory: 'element' };
  const { outputText } = ts.transpileModule(source, { compilerOptions, fileName: 'recipe.tsx' });
  return `const element = (type, props) => ({ type, props });\n${outputText}`;
}

function defineCourses(sequelize, course = {}, lesson = {}) {
  const Course = define(sequelize, 'Course', { title: STRING, ...course });
  const Lesson = define(sequelize, 'Lesson', { title: STRING, ...lesson });
  Course.hasMany(Lesson, { as: 'lessons', foreignKey: 'courseId' });
  const create = (values, lessons = [{ title: 'Centring' }, { title: 'Glazing' }]) =>
    Course.create({ title: 'Pottery', ...values, lessons }, { include: 'lessons' });
  return { Course, Lesson, create };
}

function defineTree(sequelize, name, attributes) {
  const Node = define(sequelize, name, attributes);
  Node.hasMany(Node, { as: 'children', foreignKey: 'parentId' });
  return Node;
}

async function startAudited(sequelize, options) {
  const cloner = await start(sequelize, { audit: true, ...options });
  await cloner.migrate();
  return cloner;
}

const servers = [];
afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

/** Serves the app, and gives a `fetch` as one of its pages has it. */
async function serve(app) {
  const server = servers[servers.push(app.listen(0, '127.0.0.1')) - 1];
  await once(server, 'listening');
  return (path, options) => fetch(`http://127.0.0.1:${server.address().port}${path}`, options);
}

/** What a page gives a component. React is no dependency of ours, so its state is only noted. */
async function pageOf(app) {
  const states = [];
  const useState = (first) => [first, (next) => states.push(next)];
  return { fetch: await serve(app), useState, states, alert: jest.fn(), location: { assign: jest.fn() } };
}

eachDialect((db) => {
  recipe('Start a copy as a draft', async (code) => {
    const Article = define(db.sequelize, 'Article', { status: STRING, publishedAt: DATE, ownerId: INTEGER });
    const cloner = await start(db.sequelize);
    const publishedAt = new Date('2026-05-01T09:00Z');
    const article = await Article.create({ status: 'published', publishedAt, ownerId: 1 });

    await run(code, { cloner, Article, article, user: { id: 2 } });
    const { changes } = await cloner.preview(article, { actor: { id: 2 } });
    expect(changes.map(({ attribute }) => attribute).sort()).toEqual(['publishedAt', 'status']);
    const admin = createAdmin({ cloner, models: [Article], authenticate: () => ({ id: 3 }) });
    const visit = await serve(express().use(admin));
    const headers = { 'Content-Type': 'application/json' };
    await visit('/api/models/Article/1/duplicate', { method: 'POST', headers, body: '{}' });
    expect(await stored(Article, ['status', 'publishedAt', 'ownerId'])).toEqual([
      ['published', publishedAt, 1],
      ['draft', null, 2],
      ['draft', null, 3],
    ]);
  });

  recipe("Make next term's course", async (code) => {
    const { Course, Lesson, create } = defineCourses(db.sequelize, { startsOn: DATEONLY }, { dueAt: DATE });
    const cloner = await start(db.sequelize);
    const course = await create({ startsOn: '2027-01-04' }, []);
    const due = ['2027-01-11T09:00+01:00', '2027-02-15T09:00+01:00'];
    await Lesson.bulkCreate(due.map((dueAt) => ({ dueAt, courseId: course.id })));

    const clone = await run(code, { cloner, Course, Lesson, course }, 'clone');
    expect(clone).toMatchObject({ title: 'Pottery, spring', startsOn: '2027-03-01' });
    expect(await stored(Lesson, 'dueAt')).toEqual(
      [...due, '2027-03-08T09:00+01:00', '2027-04-12T09:00+02:00'].map((time) => new Date(time)),
    );
  });

  recipe('Repeat a meeting every week', async (code) => {
    const Meeting = define(db.sequelize, 'Meeting', { title: STRING, startsAt: DATE });
    Meeting.hasMany(define(db.sequelize, 'Topic'), { as: 'topics' });
    const cloner = await start(db.sequelize);
    const values = { title: 'Review', startsAt: '2027-03-01T10:00-05:00', topics: [{}, {}] };
    const meeting = await Meeting.create(values, { include: 'topics' });

    const results = await run(code, { cloner, Meeting, meeting }, 'results');
    expect(results.map(({ clone }) => [clone.title, clone.startsAt])).toEqual([
      ['Review, week 2', new Date('2027-03-08T10:00-05:00')],
      ['Review, week 3', new Date('2027-03-15T10:00-04:00')],
      ['Review, week 4', new Date('2027-03-22T10:00-04:00')],
    ]);
    expect(await Promise.all(results.map(({ clone }) => clone.countTopics()))).toEqual([2, 2, 2]);
  });

  recipe('Copy a card to another board', async (code) => {
    const [Board, Lane, Label, Card, Note] = ['Board', 'Lane', 'Label', 'Card', 'Note'].map((name) =>
      define(db.sequelize, name, { name: STRING }),
    );
    for (const Model of [Lane, Label, Card, Note]) Model.belongsTo(Board, { foreignKey: 'boardId' });
    Card.belongsTo(Lane, { as: 'lane' });
    Card.hasMany(Note, { as: 'notes' });
    Card.belongsToMany(Label, { as: 'labels', through: 'CardLabel' });
    const cloner = await start(db.sequelize);
    const [, otherBoard, emptyBoard] = [await Board.create(), await Board.create(), await Board.create()];
    const on = (boardId, ...names) => names.map((name) => ({ boardId, name }));
    await Lane.bulkCreate([...on(1, 'Doing'), ...on(2, 'Ideas', 'Doing')]);
    await Label.bulkCreate([...on(1, 'Bug', 'Urgent'), ...on(2, 'Bug')]);
    const card = await Card.create({ boardId: 1, laneId: 1, notes: on(1, 'See the log') }, { include: 'notes' });
    await card.setLabels([1, 2]);

    const names = { cloner, Card, Lane, Label, card };
    const clone = await run(code, { ...names, otherBoard }, 'clone');
    expect(clone).toMatchObject({ boardId: 2, laneId: 3 });
    expect(await clone.getNotes()).toMatchObject(on(2, 'See the log'));
    expect(await clone.getLabels({ order: ['name'] })).toMatchObject(on(2, 'Bug', 'Urgent'));
    expect(await Label.count()).toBe(4);
    expect(await failure(run(code, { ...names, otherBoard: emptyBoard }))).toMatchObject({ code: 'not_found' });
  });

  recipe(
    'Copy a card to another board',
    async (code) => {
      const [Board, Lane, Label, Card, Note] = ['Board', 'Lane', 'Label', 'Card', 'Note'].map((name) =>
        define(db.sequelize, name, { name: STRING }),
      );
      Board.hasMany(Lane, { as: 'lanes' });
      Board.hasMany(Label, { as: 'labels' });
      Lane.hasMany(Card, { as: 'cards', foreignKey: 'laneId' });
      Card.hasMany(Note, { as: 'notes' });
      Card.belongsToMany(Label, { as: 'labels', through: 'CardLabel' });
      cloneable(Board, { relations: ['lanes'] });
      const cloner = await start(db.sequelize);
      const create = () => Board.create({ lanes: [{}], labels: [{ name: 'Bug' }] }, { include: ['lanes', 'labels'] });
      const [board, other] = [await create(), await create()];
      const card = await board.lanes[0].createCard();
      await card.setLabels(board.labels);

      const clone = await run(code, { cloner, Card, Lane, Label, card, otherBoard: other.lanes[0] }, 'clone');
      expect(clone.laneId).toBe(other.lanes[0].id);
      expect(await clone.getLabels()).toMatchObject([{ id: other.labels[0].id }]);
    },
    ', by way of its lane',
  );

  recipe('Start from a template', async (fresh, into) => {
    const Project = define(db.sequelize, 'Project', { name: STRING, isTemplate: BOOLEAN });
    const done = { type: BOOLEAN, defaultValue: false };
    const Task = define(db.sequelize, 'Task', { name: STRING, done, assigneeId: INTEGER });
    Project.hasMany(Task, { as: 'tasks' });
    Project.belongsToMany(define(db.sequelize, 'Member'), { as: 'members', through: 'Membership' });
    const cloner = await start(db.sequelize);
    const tasks = [{ name: 'Brief', done: true, assigneeId: 7 }];
    const values = { name: 'Launch', isTemplate: true, tasks, members: [{}] };
    const template = await Project.create(values, { include: ['tasks', 'members'] });
    const project = await Project.create({ name: 'Website' });

    const clone = await run(fresh + into, { cloner, Project, Task, template, project }, 'clone');
    expect(await stored(Project, ['name', 'isTemplate'])).toEqual([
      ['Launch', true],
      ['Website', null],
      ['Autumn launch', false],
    ]);
    for (const each of [clone, project]) {
      expect(await each.getTasks()).toMatchObject([{ name: 'Brief', done: false, assigneeId: null }]);
      expect(await each.countMembers()).toBe(0);
    }
  });

  recipe("Update a template's copies", async (copy, refresh) => {
    const Project = define(db.sequelize, 'Project', { name: STRING, templateId: INTEGER });
    const Task = define(db.sequelize, 'Task', { name: STRING });
    Project.hasMany(Task, { as: 'tasks' });
    const cloner = await startAudited(db.sequelize);
    const tasks = [{ name: 'Brief' }, { name: 'Print' }];
    const template = await Project.create({ name: 'Launch', tasks }, { include: 'tasks' });
    for (const name of ['Spring', 'Autumn']) await run(copy, { cloner, template, name });
    const [spring, autumn] = await Project.findAll({ where: { templateId: template.id }, order: ['id'] });
    const [brief, print] = await autumn.getTasks({ order: ['name'] });
    await brief.update({ name: 'Our brief' });
    await print.update({ name: 'Print twice' });
    await template.tasks[0].update({ name: 'Short brief' });
    await template.createTask({ name: 'Review' });

    const log = jest.fn();
    await run(refresh, { cloner, Project, template, console: { log } });
    expect(await stored(Task, 'name', { ProjectId: spring.id })).toEqual(['Short brief', 'Print', 'Review']);
    expect(await stored(Task, 'name', { ProjectId: autumn.id })).toEqual(['Our brief', 'Print twice', 'Review']);
    expect(Object.fromEntries(log.mock.calls)).toEqual({
      Spring: [],
      Autumn: [{ model: 'Task', key: brief.id, attribute: 'name', reason: 'changed' }],
    });
  });

  recipe('Take a copy back', async (code) => {
    const { create } = defineCourses(db.sequelize);
    const cloner = await startAudited(db.sequelize);

    const runId = await run(code, { cloner, course: await create() }, 'runId');
    expect(await cloner.getRun(runId)).toMatchObject({ counts: { Course: 1, Lesson: 2 }, undoneAt: expect.any(Date) });
    expect(await rowCounts(db.sequelize)).toEqual([1, 2]);
  });

  recipe('Keep a list in order', async (code) => {
    const Recipe = define(db.sequelize, 'Recipe', { stepCount: INTEGER });
    const indexes = [{ unique: true, fields: ['recipeId', 'position'] }];
    const Step = define(db.sequelize, 'Step', { position: INTEGER }, { indexes });
    Recipe.hasMany(Step, { as: 'steps', foreignKey: 'recipeId' });
    const cloner = await start(db.sequelize);
    await Recipe.create({ stepCount: 3 });
    await Step.bulkCreate([1, 2, 3].map((position) => ({ position, recipeId: 1 })));

    const adjusts = await run(code, { cloner, Recipe, Step, firstStep: await Step.findByPk(1) }, 'adjusts');
    expect(await stored(Step, 'position')).toEqual([1, 3, 4, 2]);
    expect(await stored(Recipe, 'stepCount')).toEqual([4]);
    expect(adjusts).toEqual({ Step: 2, Recipe: 1 });
  });

  recipe('Copy a branch of a tree', async (code) => {
    const Folder = defineTree(db.sequelize, 'Folder', { path: STRING, depth: INTEGER });
    const cloner = await start(db.sequelize);
    const rows = [];
    for (const path of ['1', '1/2', '1/2/3', '4', '4/5']) {
      const steps = path.split('/');
      rows.push(await Folder.create({ path, depth: steps.length, parentId: steps.at(-2) }));
    }

    await run(code, { cloner, Folder, folder: rows[1], otherFolder: rows[4] });
    const [beside, itsChild, under, child] = (await stored(Folder, 'id')).slice(rows.length);
    expect((await stored(Folder, ['path', 'depth', 'parentId'])).slice(rows.length)).toEqual([
      [`1/${beside}`, 2, 1],
      [`1/${beside}/${itsChild}`, 3, beside],
      [`4/5/${under}`, 3, 5],
      [`4/5/${under}/${child}`, 4, under],
    ]);
  });

  recipe('Copy a branch of a nested set', async (code) => {
    const Category = defineTree(db.sequelize, 'Category', { name: STRING, lft: INTEGER, rgt: INTEGER });
    const cloner = await start(db.sequelize);
    await Category.create({ name: 'Shop', lft: 1, rgt: 6 });
    const tools = await Category.create({ name: 'Tools', lft: 2, rgt: 5, parentId: 1 });
    await Category.create({ name: 'Saws', lft: 3, rgt: 4, parentId: 2 });
    const bounds = async () => (await stored(Category, ['name', 'lft', 'rgt'])).map((row) => row.join(' '));

    expect(await run(code, { cloner, Category, tools }, 'clone')).toMatchObject({ lft: 6, rgt: 9 });
    expect(await bounds()).toEqual(['Shop 1 10', 'Tools 2 5', 'Saws 3 4', 'Tools 6 9', 'Saws 7 8']);

    // Now there is a later sibling that has to make room.
    await run(code, { cloner, Category, tools });
    expect((await bounds()).join()).toBe('Shop 1 14,Tools 2 5,Saws 3 4,Tools 10 13,Saws 11 12,Tools 6 9,Saws 7 8');
  });

  recipe('Keep links in text right', async (code) => {
    const Site = define(db.sequelize, 'Site');
    const Page = define(db.sequelize, 'Page', { html: TEXT, doc: JSON_TYPE });
    Site.hasMany(Page, { as: 'pages' });
    const cloner = await start(db.sequelize);
    const site = await Site.create();
    const linkingTo = (id) => ({
      html: `<a href="/pages/${id}">Next</a> <a href="/pages/21">Other</a> <a href="https://example.com/pages/2">Far</a>`,
      doc: { content: [{ marks: [{ attrs: { href: `/pages/${id}` } }] }, { attrs: { pageId: id } }, { pageId: 21 }] },
    });
    await site.createPage(linkingTo(2));
    await site.createPage(linkingTo(1));

    await run(code, { cloner, Site, Page, site });
    expect(await stored(Page, ['html', 'doc'])).toEqual([2, 1, 4, 3].map((id) => Object.values(linkingTo(id))));
  });

  recipe('Copy thumbnails with their images', async (code) => {
    const Photo = define(db.sequelize, 'Photo', { image: STRING });
    const storage = new DiskStorage({ root: newFolder() });
    const cloner = await start(db.sequelize, { storage });
    const files = ['oak.jpg', 'oak.webp', 'thumb_oak.jpg'];
    for (const name of files) await storage.write(`pics/${name}`, name);

    const clone = await run(code, { cloner, Photo, photo: await Photo.create({ image: 'pics/oak.jpg' }) }, 'clone');
    const [folder] = /^pics\/copy-\w+\/(?=oak\.jpg$)/.exec(clone.image);
    expect(await keysOf(storage, folder)).toEqual(files.map((name) => folder + name));
    expect(await textOf(storage, `${folder}thumb_oak.jpg`)).toBe('thumb_oak.jpg');
  });

  describe('with a second database on SQLite', () => {
    let other;
    beforeEach(() => void (other = new Sequelize({ dialect: 'sqlite', logging: false })));
    afterEach(() => other.close());

    recipe('Send from staging to production', async (rules, exporting, first, later) => {
      async function openSide(sequelize, open, emails) {
        const { Course, Lesson, create } = defineCourses(sequelize, { cover: STRING });
        const Teacher = define(sequelize, 'Teacher', { email: STRING });
        Course.belongsTo(Teacher, { as: 'teacher' });
        const storage = new DiskStorage({ root: newFolder() });
        const cloner = await open(sequelize, { storage });
        await Teacher.bulkCreate(emails.map((email) => ({ email })));
        await run(rules, { Course, Teacher });
        return { cloner, storage, Course, Lesson, create };
      }
      const staging = await openSide(other, start, ['clay@example.com']);
      const { cloner, storage, Course, Lesson } = await openSide(db.sequelize, startAudited, [
        'wood@example.com',
        'clay@example.com',
      ]);
      async function release() {
        const file = join(newFolder(), 'pottery.zip');
        await run(exporting, { cloner: staging.cloner, course, file });
        return file;
      }
      await staging.storage.write('cover.jpg', 'a cover');
      const course = await staging.create({ teacherId: 1, cover: 'cover.jpg' });

      const firstFile = await release();
      const live = await run(first, { cloner, file: firstFile }, 'live');
      const production = async () => [
        await stored(Course, ['id', 'title', 'teacherId']),
        await stored(Lesson, 'title', { courseId: live.id }),
        await textOf(storage, (await live.reload()).cover),
      ];
      expect(await production()).toEqual([[[live.id, 'Pottery', 2]], ['Centring', 'Glazing'], 'a cover']);

      await live.update({ title: 'Live pottery' });
      await Lesson.update({ title: 'Live glazing' }, { where: { title: 'Glazing' } });
      await staging.storage.write('new.jpg', 'a new cover');
      await course.update({ title: 'Pottery II', cover: 'new.jpg' });
      await course.createLesson({ title: 'Firing' });
      await run(later, { cloner, live, file: await release() });
      const lessons = ['Centring', 'Live glazing'];
      expect(await production()).toEqual([[[live.id, 'Pottery II', 2]], [...lessons, 'Firing'], 'a new cover']);

      await run(later, { cloner, live, file: firstFile });
      expect(await production()).toEqual([[[live.id, 'Pottery', 2]], lessons, 'a cover']);
    });

    recipe('Export a masked record for support', async (code) => {
      async function openShop(sequelize) {
        const Customer = define(sequelize, 'Customer', { name: STRING, email: { type: STRING, unique: true } });
        const Order = define(sequelize, 'Order', { address: STRING, note: STRING });
        Customer.hasMany(Order, { as: 'orders' });
        cloneable(Customer, { relations: ['orders'] });
        return { cloner: await start(sequelize), Customer, Order };
      }
      const [shop, support] = [await openShop(db.sequelize), await openShop(other)];
      const orders = [{ address: '4 Kiln Lane', note: 'Ring twice' }];
      const values = { name: 'Ada Clay', email: 'ada@clay.test', orders };
      const customer = await shop.Customer.create(values, { include: 'orders' });
      const file = join(newFolder(), 'customer.zip');

      await run(code, { ...shop, customer, file });
      const contents = Object.values(await unzip(readFileSync(file))).join();
      expect(contents).toContain('Ring twice');
      expect(contents).not.toMatch(/Ada Clay|ada@|Kiln/);
      await support.cloner.import(file);
      expect(await stored(support.Customer, ['name', 'email'])).toEqual([['Masked', '1@example.com']]);
      expect(await stored(support.Order, ['address', 'note'])).toEqual([[null, 'Ring twice']]);
      expect(await stored(shop.Customer, 'name')).toEqual(['Ada Clay']);
    });
  });

  recipe('Use it in a Prisma app', async (code) => {
    const { sequelize, config } = db;
    await createTrips(sequelize);
    project.write('.env', `DATABASE_URL="${config.storage ? `file:${config.storage}` : addressOf(config)}"`);
    expect(await runCommand('Use it in a Prisma app')).toMatchObject({ code: 0 });

    const names = { Cloner, declareRules, defineModels, sequelize, id: TRIP_ID };
    const clone = await run(code, { ...names, require: (name) => require(project.path(name)) }, 'clone');
    const stops = await clone.getStop({ order: ['town'] });
    expect(stops.map(({ town }) => town)).toEqual(['Bergen', 'Oslo']);
    for (const { id } of [clone, ...stops]) expect(id).toMatch(/^c[a-z0-9]{24}$/);
    for (const time of [clone.createdAt, clone.updatedAt]) expect(+time).toBeGreaterThan(OLD_TIME);
    expect(await select(sequelize, `SELECT "A" FROM "_TagToTrip" WHERE "B" = '${clone.id}'`)).toEqual([[1]]);
    const { Trip, Stop, Tag } = sequelize.models;
    expect([await Trip.count(), await Stop.count(), await Tag.count()]).toEqual([3, 5, 1]);
  });

  recipe('Keep tenants apart', async (admin, own, starter) => {
    const { Course, Lesson, create } = defineCourses(db.sequelize, { tenantId: INTEGER }, { tenantId: INTEGER });
    const cloner = await start(db.sequelize);
    const course = await create({ tenantId: 1 }, [{ tenantId: 1 }]);
    await create({ tenantId: 2, title: 'Joinery' }, [{ tenantId: 2 }]);
    const app = express().use((req, _res, next) => ((req.user = { id: 1, tenantId: 1 }), next()));

    await run(admin, { app, cloner, Course, Lesson });
    const visit = await serve(app);
    const list = await (await visit('/admin/models/Course')).text();
    expect([list.includes('Pottery'), list.includes('Joinery')]).toEqual([true, false]);
    expect((await visit('/admin/models/Course/2/duplicate')).status).toBe(404);

    expect(await failure(run(own, { cloner, course, tenantId: 2 }))).toMatchObject({ code: 'not_found' });
    await run(own, { cloner, course, tenantId: 1 });
    await run(starter, { cloner, course, newTenantId: 3 });
    for (const Model of [Course, Lesson]) expect(await stored(Model, 'tenantId')).toEqual([1, 2, 1, 3]);
    await course.createLesson({ tenantId: 2 });
    expect(await failure(run(own, { cloner, course, tenantId: 1 }))).toMatchObject({ code: 'forbidden' });
  });

  recipe('Put a Duplicate button in a React page', async (...modules) => {
    const { Course, create } = defineCourses(db.sequelize);
    cloneable(Course, {
      relations: ['lessons'],
      onCloning: ({ title }) => title === 'Broken' && Promise.reject(new Error('The hook failed.')),
    });
    const cloner = await startAudited(db.sequelize);
    const [small, large, broken] = [await create({}, []), await create(), await create({ title: 'Broken' })];
    const options = { cloner, models: [Course], authenticate: () => ({ id: 1 }), backgroundRows: 2, onError() {} };
    const page = await pageOf(express().use('/admin', createAdmin(options)));
    const DuplicateButton = await run(plain(...modules), page, 'DuplicateButton');
    const onCopied = jest.fn();
    const press = (id) => DuplicateButton({ model: 'Course', id, onCopied }).props.onClick();

    await press(small.id);
    expect(page.states).toEqual([true, false]);
    for (const id of [large.id, broken.id, 99]) await press(id);
    await cloner.close();
    expect(onCopied.mock.calls).toEqual([[4], [5]]);
    expect(await rowCounts(db.sequelize)).toEqual([5, 6]);
    expect(page.alert.mock.calls).toEqual([[expect.any(String)], [expect.stringMatching(/course/i)]]);
  });

  recipe('Put a Duplicate button in AdminJS', async (component, server) => {
    const { Course, create } = defineCourses(db.sequelize);
    cloneable(Course, { relations: ['lessons'] });
    const cloner = await start(db.sequelize);
    await create();
    const [app, signedIn] = [express(), {}];
    const session = (req, _res, next) => ((req.session = signedIn), next());
    const componentLoader = { add: (name) => name };
    const [{ options }] = await run(server, { app, cloner, Course, session, componentLoader }, 'resources');

    const page = await pageOf(app);
    const button = blocksOf(RECIPES.get('Put a Duplicate button in a React page'));
    const action = options.actions.duplicate;
    const Action = await run(plain(...button, component), page, action.component);
    const { type, props } = Action({ record: { id: '1' }, resource: { href: '/cms/resources/Course' }, action });
    await type(props).props.onClick();
    signedIn.adminUser = { email: 'editor@example.com' };
    await type(props).props.onClick();

    expect(page.alert.mock.calls).toEqual([['Sign in to use the admin.']]);
    expect(page.location.assign.mock.calls).toEqual([['/cms/resources/Course/records/2/show']]);
    expect(await rowCounts(db.sequelize)).toEqual([2, 4]);
  });

  // The install test runs the whole example under Nest.
  recipe('Use it in NestJS', async (code) => {
    const { provide, inject, useFactory } = await run(plain(code), { Cloner, Sequelize }, 'provider');
    expect([provide, inject]).toEqual([Cloner, [Sequelize]]);
    expect(await useFactory(db.sequelize).migrate()).toContain('001-audit-log');
  });
});

eachDialect((db) => {
  recipe('Check the rules in CI', async () => {
    const check = () => runCommand('Check the rules in CI', { DATABASE_URL: addressOf(db.config) });
    function writeRules(relations) {
      const rules = { Course: { relations }, Lesson: { relations: { course: false } } };
      project.write('cloner.rules.cjs', `module.exports = ${JSON.stringify(rules)};`);
    }
    const { create } = defineCourses(db.sequelize);
    await db.sequelize.sync();
    await create();
    // The new table is empty, as it is when its migration is first pushed.
    await migrate(
      db.sequelize,
      'CREATE TABLE "Review" ("id" INTEGER PRIMARY KEY, "courseId" INTEGER REFERENCES "Course" ("id"))',
    );

    writeRules({ Lesson: true });
    expect(await check()).toMatchObject({ code: 4, stdout: expect.stringContaining('Review') });
    writeRules({ Lesson: true, Review: false });
    expect(await check()).toMatchObject({ code: 0, stdout: expect.stringContaining('passed') });
  });
}, 'any one database');

test('every recipe has a test', () => {
  expect(new Set(RECIPES.keys())).toEqual(tested);
});
