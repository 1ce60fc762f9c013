const { join } = require('node:path');
const { inspect } = require('node:util');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { Session } = require('../../src/db/sessions/session');
const { inflated } = require('../../src/runs/audit/key-chunks');
const { readPayload, versioned } = require('../../src/runs/queue/payload');
const { readTrackedCall } = require('../../src/runs/tracking/options');
const { loadTrack, replaceTrack } = require('../../src/runs/tracking/store');
const { failure } = require('../rules/support');
const { createDatabase, eachDialect } = require('../support/databases');
const { interceptSql } = require('../support/intercept');
const { useFolders } = require('../support/stores');
const { refused, startLog, undo } = require('../undo/support');
const { openSchool } = require('./support');

const { DATE, INTEGER, STRING } = DataTypes;
const folder = useFolders();
const TRACK = { track: true };
const PAGE = { limit: 10 };

const sessionOf = (sequelize) => new Session(Database.of(sequelize), null);
const trackOf = (copy) => loadTrack(sessionOf(copy.sequelize), copy.constructor, copy.id, false);
const keysIn = (list) => Array.from({ length: list.length }, (_, at) => list.at(at));

function rowsOf(track, model) {
  const found = track.rows.find((rows) => rows.model === model);
  return found && { ...found, sourceKeys: keysIn(found.sourceKeys), copyKeys: keysIn(found.copyKeys) };
}
const select = (sequelize, table) => sequelize.query(`SELECT * FROM sequelize_cloner_${table}`, { type: 'SELECT' });
const keysOf = (heads) => heads.map(({ copyKey }) => copyKey);

/** The attributes of a table for which some row passes the test. */
function attributesWhere(track, model, test) {
  const passes = ({ source, copy, own }) => source.some((sum, at) => test({ differs: sum !== copy[at], own: own[at] }));
  return [...rowsOf(track, model).attributes].flatMap(([name, lists]) => (passes(lists) ? name : [])).sort();
}

eachDialect((db) => {
  test("a track has the keys, both sides' checksums and the copy's own values, but no value of a row", async () => {
    const { cloner, course, Lesson, storage } = await openSchool(db.sequelize, folder());
    cloner.on('cloned', Lesson, (clone, _source, { transaction }) =>
      clone.title === 'Hitch' ? clone.update({ title: 'Hooked' }, { transaction }) : undefined,
    );
    await storage.write('covers/new.png', Buffer.from('new'));
    const uploads = [{ model: 'Course', key: 1, attribute: 'cover', value: 'covers/new.png' }];
    const options = { ...TRACK, set: { title: 'Secret' }, shift: { days: 7 }, omit: { Lesson: [4] }, uploads };
    const { clone, runId, copyOf } = await cloner.duplicate(course, options);

    const track = await trackOf(clone);
    const head = { runId, model: 'Course', sourceKey: 1, copyKey: clone.id, isImported: false, refreshedAt: null };
    expect([track, await cloner.trackOf(clone), await cloner.trackOf(course)]).toMatchObject([head, head, null]);
    const lessons = rowsOf(track, 'Lesson');
    expect(lessons.sourceKeys.toSorted()).toEqual([[1], [2], [3]]);
    expect(lessons.copyKeys).toEqual(lessons.sourceKeys.map(([id]) => [copyOf(Lesson, id)]));
    expect(attributesWhere(track, 'Course', ({ own }) => own)).toEqual(['cover', 'title']);
    expect(attributesWhere(track, 'Course', ({ differs }) => differs)).toEqual(['cover', 'slug', 'startsAt', 'title']);
    expect(lessons.sourceKeys.filter((_, at) => lessons.attributes.get('title').own[at])).toEqual([[3]]);
    expect(attributesWhere(track, 'Lesson', ({ own }) => own)).toEqual(['title']);
    expect(readTrackedCall(track, db.sequelize)).toEqual({
      options: { set: {}, shift: { days: 7, months: 0 }, omit: { Lesson: [4] } },
      advised: [],
      needsStore: false,
    });
    const parts = (await select(db.sequelize, 'track_parts')).map(({ data }) => inflated(data));
    const stored = JSON.stringify([parts, await select(db.sequelize, 'tracks')]);
    expect(stored).not.toMatch(/Secret|Knots|Bowline|Hooked|\.png|\.pdf|2030-/);
  });

  test('each copy of a series has its own track, with its own span, and its undo removes them', async () => {
    const { cloner, course } = await openSchool(db.sequelize, folder());
    const shift = { attribute: 'startsAt', to: '2030-01-17', step: { days: 7 } };
    const setEach = { slug: ['a', 'b'], title: ['A', 'B'] };
    const results = await cloner.duplicateMany([course], { ...TRACK, times: 2, shift, setEach });
    const tracks = await Promise.all(results.map(({ clone }) => trackOf(clone)));
    expect(tracks.map((track) => readTrackedCall(track, db.sequelize).options)).toEqual([
      { set: { slug: 'a' }, shift: { days: 10, months: 0 } },
      { set: { slug: 'b' }, shift: { days: 17, months: 0 } },
    ]);
    results.forEach(({ copyOf }, at) => {
      expect(rowsOf(tracks[at], 'Section').copyKeys).toEqual([[copyOf('Section', 1)], [copyOf('Section', 2)]]);
    });
    const ids = results.map(({ clone }) => clone.id);
    expect(keysOf(await cloner.tracksFrom(course, PAGE))).toEqual(ids.toReversed());
    expect(keysOf(await cloner.tracksFrom(course, { limit: 1, offset: 1 }))).toEqual([ids[0]]);

    await replaceTrack(sessionOf(db.sequelize), tracks[0], false);
    expect(await trackOf(results[0].clone)).toEqual({ ...tracks[0], refreshedAt: expect.any(Date) });
    await undo(cloner, results[0].runId);
    expect([await select(db.sequelize, 'tracks'), await select(db.sequelize, 'track_parts')]).toEqual([[], []]);
  });

  test('a changed copy is not undone, and prune drops only the tracks of copies that are gone', async () => {
    const { cloner, course, Section } = await openSchool(db.sequelize, folder());
    const [kept, gone] = [await cloner.duplicate(course, TRACK), await cloner.duplicate(course, TRACK)];
    await Section.update({ title: 'First steps' }, { where: { id: 1 } });
    const { runId } = await cloner.refresh(kept.clone);
    expect((await refused(cloner, kept.runId))[0].message).toMatch(/a refresh has changed its copy/);
    expect((await refused(cloner, runId))[0].message).toMatch(/it is a refresh/);

    await gone.clone.destroy();
    expect(keysOf(await cloner.tracksFrom(course, PAGE))).toEqual([kept.clone.id]);
    await cloner.prune({ olderThanMs: 60_000 });
    expect(await select(db.sequelize, 'tracks')).toHaveLength(2);
    await cloner.prune({ olderThanMs: 0 });
    const owners = new Set((await select(db.sequelize, 'track_parts')).map((part) => part.track_id));
    expect([...owners]).toEqual((await select(db.sequelize, 'tracks')).map(({ id }) => id));
    expect([owners.size, await cloner.history()]).toEqual([1, []]);
    await Section.update({ title: 'Start' }, { where: { id: 1 } });
    expect((await cloner.refresh(kept.clone)).updated).toEqual({ Section: 1 });
  });

  test('an untracked copy needs no tracking tables, and a tracked one says how to get them', async () => {
    const Note = db.sequelize.define('Note', { text: STRING });
    cloneable(Note, {});
    await db.sequelize.sync();
    const queryInterface = db.sequelize.getQueryInterface();
    const migrate = (name) => require(`../../migrations/${name}`).up({ queryInterface });
    for (const name of ['001-audit-log', '002-undo', '003-key-index']) await migrate(name);
    const cloner = new Cloner({ sequelize: db.sequelize, audit: true });
    const note = await Note.create({ text: 'a' });
    const statements = [];
    interceptSql(db.sequelize, (sql, run) => statements.push(sql) && run());
    await cloner.undo((await cloner.duplicate(note)).runId);
    expect(statements.filter((sql) => sql.includes('cloner_track'))).toEqual([]);

    expect(await failure(cloner.duplicate(note, TRACK))).toMatchObject({ code: 'not_migrated' });
    expect([await Note.count(), await cloner.trackOf(note), await cloner.tracksFrom(note, PAGE)]).toEqual([
      1,
      null,
      [],
    ]);
    await cloner.prune({ olderThanMs: 0 });
    await migrate('004-tracking');
    expect(await cloner.migrate()).toContain('004-tracking');
    const { id } = await cloner.enqueue(note, TRACK);
    await cloner.close();
    expect(await cloner.tracksFrom(note, PAGE)).toMatchObject([{ runId: id }]);
  });

  test('links are tracked by their ends, and rows that nothing identifies or that join two copies are refused', async () => {
    const define = (name, attributes) => db.sequelize.define(name, attributes, { timestamps: false });
    const [Board, Label, Remark] = ['Board', 'Label', 'Remark'].map((name) => define(name, { text: STRING }));
    const Use = define('Use', { id: { type: INTEGER, primaryKey: true, autoIncrement: true } });
    Remark.removeAttribute('id');
    Board.hasMany(Remark, { as: 'remarks', foreignKey: 'boardId' });
    Board.belongsToMany(Label, { as: 'labels', through: Use, foreignKey: 'boardId', otherKey: 'labelId' });
    cloneable(Board, { relations: ['labels'] });
    const cloner = await startLog(db.sequelize);
    const boards = [await Board.create(), await Board.create()];
    await Label.create();
    await Use.bulkCreate([1, 2].map((boardId) => ({ boardId, labelId: 1 })));
    await Remark.create({ boardId: 1 });

    for (const [at, { clone }] of (await cloner.duplicateMany(boards, TRACK)).entries()) {
      const links = { keyNames: ['boardId', 'labelId'], sourceKeys: [[at + 1, 1]], copyKeys: [[clone.id, 1]] };
      expect(rowsOf(await trackOf(clone), 'Use')).toMatchObject(links);
    }
    for (const [options, reason] of [
      [{ relations: { remarks: true } }, 'untrackable_rows'],
      [{ relations: { labels: { mode: 'copy' } } }, 'untrackable_shared'],
      [{ dictionary: { Board: { 2: 4 } } }, 'untrackable_known'],
    ]) {
      const { blockers } = await cloner.previewMany(boards, { ...TRACK, ...options });
      expect(blockers.map(({ facts }) => facts.reason)).toEqual([reason]);
      expect((await failure(cloner.duplicateMany(boards, { ...TRACK, ...options }))).facts.reason).toBe(reason);
    }
    expect(await Board.count()).toBe(4);
  });

  test('an import is found by the archives of its record, but not by those of another with the same key', async () => {
    const other = await createDatabase(db);
    try {
      const staging = await openSchool(other.connect(), folder());
      const { cloner, course, Tag } = await openSchool(db.sequelize, folder());
      await course.sequelize.getQueryInterface().bulkUpdate('Course', { createdAt: new Date('2020-01-01') }, {});
      const [first, second, stranger] = ['1', '2', '3'].map((name) => join(folder(), `${name}.zip`));
      await staging.cloner.export(staging.course, first);
      await staging.storage.delete(['covers/knots.png']);
      await staging.storage.write('covers/knots.png', Buffer.from('other'));
      await staging.cloner.export(await staging.course.update({ title: 'More knots' }), second);
      await cloner.export(course, stranger);
      const [{ clone }] = await cloner.import(first, TRACK);
      const opened = (path, use) => cloner.withArchive(path, { rootModel: 'Course', mostBytes: 1e6 }, use);
      const importsOf = (path) =>
        opened(path, async ({ roots }) => keysOf(await cloner.tracksOfImports(roots[0], PAGE)));

      expect([await importsOf(second), await importsOf(stranger)]).toEqual([[clone.id], []]);
      expect([await cloner.tracksFrom(course, PAGE), await Tag.count()]).toEqual([[], 3]);
      expect(await opened(first, async ({ canTrack }) => [await canTrack({}), await canTrack({ into: 1 })])).toEqual([
        true,
        false,
      ]);
      const { changes } = await cloner.previewRefresh(clone, { from: second });
      expect(changes.map(({ attribute }) => attribute).sort()).toEqual(['cover', 'title']);
    } finally {
      await other.drop();
    }
  });
});

eachDialect((db) => {
  test('a call that a refresh could not repeat is refused', async () => {
    const { cloner, course } = await openSchool(db.sequelize, folder());
    for (const [options, words] of [
      [{ to: db.sequelize }, /can't go with "to"/],
      [{ into: 2 }, /can't go with "into"/],
      [
        { transform: { title: (title) => title } },
        /"transform.title" is a function, so it can't be kept for a refresh/,
      ],
      [{ track: 'yes' }, /track/],
    ]) {
      const error = await failure(cloner.duplicate(course, { ...TRACK, ...options }));
      expect(error).toMatchObject({ code: 'invalid_rules', message: expect.stringMatching(words) });
    }
    const unlogged = new Cloner({ sequelize: db.sequelize });
    expect((await failure(unlogged.duplicate(course, TRACK))).message).toMatch(/"track" needs the audit log/);
  });

  test('a later record that has reused a key is neither the tracked copy nor its source', async () => {
    const Page = db.sequelize.define('Page', { code: { type: STRING(50), primaryKey: true } });
    cloneable(Page, {});
    const cloner = await startLog(db.sequelize);
    const page = await Page.create({ code: 'a' });
    const { clone } = await cloner.duplicate(page, TRACK);
    const replace = (row) =>
      row.destroy().then(() => Page.create({ code: row.code, createdAt: new Date('2099-01-01') }));
    expect(keysOf(await cloner.tracksFrom(page, PAGE))).toEqual([clone.code]);
    expect(await cloner.tracksFrom(await replace(page), PAGE)).toEqual([]);
    expect(await cloner.trackOf(clone)).toMatchObject({ sourceKey: 'a' });
    expect(await cloner.trackOf(await replace(clone))).toBeNull();
  });

  test('followed advice is kept, a large track is split, and one that is damaged or newer is refused', async () => {
    const List = db.sequelize.define('List', { itemCount: INTEGER, dueAt: DATE });
    const Item = db.sequelize.define('Item', { text: STRING }, { timestamps: false });
    List.hasMany(Item, { as: 'items', foreignKey: 'listId' });
    cloneable(List, { relations: ['items'] });
    const cloner = await startLog(db.sequelize);
    const list = await List.create({ itemCount: 8000, dueAt: new Date('2030-01-01') });
    await Item.bulkCreate(Array.from({ length: 8000 }, (_, at) => ({ listId: 1, text: `Item ${at}` })));
    const { clone, followed } = await cloner.duplicate(list, { ...TRACK, followAdvice: true, shift: { days: 1 } });

    const track = await trackOf(clone);
    expect(followed.length).toBeGreaterThan(0);
    expect(inspect(readTrackedCall(track, db.sequelize).advised)).toBe(
      inspect(followed.map(({ rules }) => [List, rules])),
    );
    const { source, copy } = rowsOf(track, 'Item').attributes.get('text');
    expect([new Set(source).size, source.join() === copy.join()]).toEqual([8000, true]);
    expect(await select(db.sequelize, 'track_parts')).toHaveLength(4);

    await db.sequelize.query('DELETE FROM sequelize_cloner_track_parts WHERE part = 3');
    expect((await failure(cloner.refresh(clone))).facts.reason).toBe('track_damaged');
    await db.sequelize.query('UPDATE sequelize_cloner_tracks SET version = 2');
    expect((await failure(cloner.refresh(clone))).facts.reason).toBe('track_newer');
  });
}, 'any one database');

test('a job with track has a version that earlier workers leave in the queue', () => {
  const job = versioned({ version: 1, records: [], options: null }, { ...TRACK, omit: {} });
  expect([job.version, readPayload(job).version]).toEqual([201, 1]);
});
