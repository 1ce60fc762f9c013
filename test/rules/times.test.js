const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { keysOf, textOf, useFolders } = require('../support/stores');
const { defineBoards, fillBoards } = require('./board');
const { codes, define, failure, migrate, range, rowCounts, start, statementsOf, stored } = require('./support');

const { DATEONLY, INTEGER, STRING, TEXT, UUID, UUIDV4 } = DataTypes;
const newFolder = useFolders();

eachDialect((db) => {
  /** Event 1 has the talks 1 and 2, which point at each other. Event 2 has none. */
  async function open(options) {
    const { sequelize } = db;
    const Venue = define(sequelize, 'Venue', { eventCount: INTEGER });
    const Event = define(sequelize, 'Event', {
      name: { type: STRING, unique: true },
      position: INTEGER,
      day: DATEONLY,
      poster: STRING,
      programme: TEXT,
      talkCount: INTEGER,
    });
    const Talk = define(
      sequelize,
      'Talk',
      { title: STRING, nextId: INTEGER, links: TEXT },
      { indexes: [{ unique: true, fields: ['eventId', 'title'] }] },
    );
    Venue.hasMany(Event, { as: 'events', foreignKey: 'venueId' });
    Event.hasMany(Talk, { as: 'talks', foreignKey: 'eventId' });
    cloneable(Venue, { counters: { eventCount: 'events' } });
    cloneable(Event, {
      relations: ['talks'],
      files: ['poster'],
      dates: ['day'],
      order: { attribute: 'position', within: ['venueId'], place: 'after' },
      counters: { talkCount: 'talks' },
      references: { programme: { model: Talk, pattern: '/talks/{id}' } },
    });
    cloneable(Talk, { references: { nextId: Talk, 'links.see[]': Talk } });
    const storage = new DiskStorage({ root: await newFolder() });
    const cloner = await start(sequelize, { storage, ...options });
    if (options?.audit) await cloner.migrate();

    await storage.write('fair.png', 'fair');
    await Venue.bulkCreate([{ eventCount: 2 }, { eventCount: 0 }]);
    const values = { day: '2027-01-31', poster: 'fair.png', programme: '/talks/2', talkCount: 2 };
    const event = await Event.create({ name: 'Fair', position: 1, venueId: 1, ...values });
    const other = await Event.create({ name: 'Ball', position: 2, venueId: 1, talkCount: 0 });
    await Talk.bulkCreate([
      { title: 'A', eventId: 1, nextId: 2, links: '{"see":[2]}' },
      { title: 'B', eventId: 1, nextId: 1 },
    ]);
    return { cloner, storage, event, other, Venue, Event, Talk };
  }

  describe('times', () => {
    test('each copy has its own keys, name, position, date, file and result', async () => {
      const { cloner, storage, event, Venue, Event, Talk } = await open();
      const options = { times: 3, shift: { months: 1 } };
      const preview = await cloner.previewMany([event], options);
      const results = await cloner.duplicateMany([event], options);

      expect(
        results.map(({ clone }) => [clone.id, clone.name, clone.position, clone.day, clone.programme, clone.talkCount]),
      ).toEqual([
        [3, 'Fair (copy)', 2, '2027-02-28', '/talks/4', 2],
        [4, 'Fair (copy 2)', 3, '2027-03-31', '/talks/6', 2],
        [5, 'Fair (copy 3)', 4, '2027-04-30', '/talks/8', 2],
      ]);
      expect((await stored(Talk, ['eventId', 'title', 'nextId', 'links'])).slice(2)).toEqual(
        range(3).flatMap((n) => [
          [3 + n, 'A', 4 + 2 * n, `{"see":[${4 + 2 * n}]}`],
          [3 + n, 'B', 3 + 2 * n, null],
        ]),
      );
      expect(results.map(({ counts, copyOf }) => [counts, copyOf(Talk, 2)])).toEqual(
        [4, 6, 8].map((id) => [{ Event: 1, Talk: 2 }, id]),
      );
      expect([await stored(Event, 'position', { id: 2 }), await stored(Venue, 'eventCount')]).toEqual([[5], [5, 0]]);
      expect(await keysOf(storage)).toHaveLength(4);
      for (const { clone } of results) expect(await textOf(storage, clone.poster)).toBe('fair');

      expect(preview).toMatchObject({ counts: { Event: 3, Talk: 6 }, totals: { records: 9, files: 3, bytes: 12 } });
      expect([preview.tree.count, preview.tree.children[0].count, preview.adjusts]).toEqual([3, 6, results[0].adjusts]);
    });

    test('results go by record and then by copy, and go under another parent', async () => {
      const { cloner, event, other, Venue } = await open();
      const results = await cloner.duplicateMany([event, other], { times: 2, under: await Venue.findByPk(2) });
      expect(results.map(({ clone, counts }) => [clone.name, clone.venueId, counts])).toEqual([
        ['Fair (copy)', 2, { Event: 1, Talk: 2 }],
        ['Fair (copy 2)', 2, { Event: 1, Talk: 2 }],
        ['Ball (copy)', 2, { Event: 1 }],
        ['Ball (copy 2)', 2, { Event: 1 }],
      ]);
      expect(results.map(({ clone }) => clone.position)).toEqual([1, 2, 3, 4]);
    });

    test("hooks, transforms and listeners get each copy's index and its own keys", async () => {
      const { cloner, event, Talk } = await open();
      const seen = [];
      const note =
        (name) =>
        (clone, source, { index, copyOf }) =>
          seen.push([name, source.id, index, copyOf(Talk, 1)]);
      cloner.on('committed', note('committed'));
      const results = await cloner.duplicateMany([event], {
        times: 2,
        transform: { name: (name, source, { index }) => `Week ${index + 1}` },
        relations: {
          talks: { onCloning: (clone, source, { index }) => clone.set('title', `${source.title}${index}`) },
        },
        onCloned: note('cloned'),
      });
      expect(results.map(({ clone }) => clone.name)).toEqual(['Week 1', 'Week 2']);
      expect(await stored(Talk, 'title')).toEqual(['A', 'B', 'A0', 'B0', 'A1', 'B1']);
      expect(seen).toEqual([
        ['cloned', 1, 0, 3],
        ['cloned', 1, 1, 5],
        ['committed', 1, 0, 3],
        ['committed', 1, 1, 5],
      ]);
    });

    test('the log has one run with every copy, and a repeat gives the same results', async () => {
      const { cloner, event, Talk } = await open({ audit: true });
      const options = { times: 3, idempotencyKey: 'weekly' };
      const results = await cloner.duplicateMany([event], options);
      const { runId } = results[0];
      const run = await cloner.getRun(runId);
      expect([run.records.map(({ cloneKey }) => cloneKey), run.counts, run.options.times]).toEqual([
        [3, 4, 5],
        { Event: 3, Talk: 6 },
        3,
      ]);
      expect((await cloner.copiesOf(event)).map(({ key }) => key)).toEqual([5, 4, 3]);
      expect(await cloner.copiesOf(event, { limit: 2 })).toHaveLength(2);
      expect(await cloner.copiedFrom(await Talk.findByPk(8))).toEqual({ model: 'Talk', key: 2, runId });

      const again = await cloner.duplicateMany([event], options);
      expect(again.map(({ replayed, clone, copyOf }) => [replayed, clone.id, copyOf(Talk, 1)])).toEqual([
        [true, 3, 3],
        [true, 4, 5],
        [true, 5, 7],
      ]);
      expect((await failure(cloner.duplicateMany([event], { ...options, times: 2 }))).code).toBe(
        'idempotency_mismatch',
      );
    });

    test('limits count all copies, and a failure of the last leaves none', async () => {
      const { cloner, storage, event } = await open();
      const before = await rowCounts(db.sequelize);
      for (const options of [
        { times: 3, limits: { rows: 8 } },
        { times: 3, limits: { bytes: 11 } },
        { times: 2 ** 40 },
      ]) {
        expect(codes((await cloner.previewMany([event], options)).blockers)).toEqual(['limit_exceeded']);
        expect((await failure(cloner.duplicateMany([event], options))).code).toBe('limit_exceeded');
      }
      const onCloned = (clone, source, { index }) => index === 2 && Promise.reject(new Error('The last'));
      expect((await failure(cloner.duplicateMany([event], { times: 3, onCloned }))).message).toBe('The last');
      expect((await failure(cloner.duplicateMany([event], { times: 2, set: { name: 'Same' } }))).code).toBe(
        'unique_conflict',
      );
      expect([await rowCounts(db.sequelize), await keysOf(storage)]).toEqual([before, ['fair.png']]);
    });

    test('a fingerprint holds for any number of copies, until the source changes', async () => {
      const { cloner, event, Talk } = await open();
      const first = await cloner.preview(event);
      expect(await cloner.duplicateMany([event], { times: 2, fingerprint: first.fingerprint })).toHaveLength(2);
      const { fingerprint } = await cloner.preview(event);
      await Talk.update({ title: 'C' }, { where: { id: 1 } });
      expect((await failure(cloner.duplicateMany([event], { times: 2, fingerprint }))).code).toBe('stale_preview');
    });

    test('a shift to one date is where the first copy starts, and the step spaces the others', async () => {
      const { cloner, event } = await open();
      const days = async (step) => {
        const shift = { attribute: 'day', to: '2027-03-31', step };
        return (await cloner.duplicateMany([event], { times: 3, shift })).map(({ clone }) => clone.day);
      };
      expect(await days({ months: 1 })).toEqual(['2027-03-31', '2027-04-30', '2027-05-31']);
      expect(await days(undefined)).toEqual(Array(3).fill('2027-03-31'));
    });

    test('the statements do not grow with the copies', async () => {
      const { cloner, event } = await open();
      const count = async (times) =>
        (await statementsOf(db.sequelize, () => cloner.duplicateMany([event], { times, files: { poster: false } })))
          .length;
      await count(2);
      expect(await count(40)).toBeLessThanOrEqual(await count(2));
    });

    test('a row that match creates is made once, for all copies', async () => {
      const create = { match: { by: ['name'], missing: 'create' } };
      const models = defineBoards(db.sequelize, { Lane: create, Label: create });
      const cloner = await start(db.sequelize);
      const { card, away } = await fillBoards(models);
      await migrate(db.sequelize, 'CREATE UNIQUE INDEX card_title ON "Card" ("laneId", "title")');
      await card.update({ laneId: 2 });
      const results = await cloner.duplicateMany([card], { times: 3, under: away });
      expect(
        results.map(({ clone, counts, copyOf }) => [clone.title, clone.laneId, counts.Lane, copyOf('Lane', 2)]),
      ).toEqual([
        ['Fix it', 4, 1, 4],
        ['Fix it (copy)', 4, undefined, 4],
        ['Fix it (copy 2)', 4, undefined, 4],
      ]);
      expect(await stored(models.CardLabel, 'labelId')).toEqual([1, 3, 3, 3]);
    });

    test.each([false, true])('copies in a list that match creates get a position each (hooks: %s)', async (hasHook) => {
      const Board = define(db.sequelize, 'Board');
      const Lane = define(db.sequelize, 'Lane', { name: STRING });
      const indexes = [{ unique: true, fields: ['laneId', 'position'] }];
      const Card = define(db.sequelize, 'Card', { position: INTEGER }, { indexes });
      Board.hasMany(Lane, { foreignKey: 'boardId' });
      Board.hasMany(Card, { foreignKey: 'boardId' });
      Lane.hasMany(Card, { foreignKey: 'laneId' });
      cloneable(Lane, { match: { by: ['name'], missing: 'create' } });
      cloneable(Card, { order: { attribute: 'position', within: ['laneId'] }, ...(hasHook && { onCloning() {} }) });
      const cloner = await start(db.sequelize);
      const [, under] = [await Board.create(), await Board.create()];
      await Lane.create({ name: 'Todo', boardId: 1 });
      await Card.bulkCreate([1, 2, 3].map((position) => ({ position, boardId: 1, laneId: 1 })));

      const results = await cloner.duplicateMany(await Card.findAll({ where: { id: [2, 3] }, order: ['id'] }), {
        under,
        times: 2,
      });
      expect(results.map(({ clone }) => [clone.laneId, clone.position])).toEqual([1, 2, 3, 4].map((at) => [2, at]));
    });

    test('copies of an ordered, counted tree go under one of its rows, and an undo puts all of it back', async () => {
      const attributes = { path: STRING, position: INTEGER, childCount: INTEGER };
      const indexes = [{ unique: true, fields: ['parentId', 'position'] }];
      const Topic = define(db.sequelize, 'Topic', attributes, { indexes });
      Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });
      cloneable(Topic, {
        relations: ['children'],
        tree: { parent: 'parentId', path: 'path' },
        order: { attribute: 'position', within: ['parentId'], place: 'first' },
        counters: { childCount: 'children' },
      });
      const cloner = await start(db.sequelize, { audit: true });
      await cloner.migrate();
      await Topic.create({ path: '1', position: 1, childCount: 1 });
      const topic = await Topic.create({ parentId: 1, path: '1/2', position: 1, childCount: 1 });
      await Topic.create({ parentId: 2, path: '1/2/3', position: 1, childCount: 0 });
      const state = () => stored(Topic, ['id', 'parentId', 'path', 'position', 'childCount']);
      const before = await state();

      const results = await cloner.duplicateMany([topic], { under: topic, times: 2 });
      const copies = results.flatMap(({ copyOf }, index) => {
        const [upper, lower] = [copyOf(Topic, 2), copyOf(Topic, 3)];
        return [
          [upper, 2, `1/2/${upper}`, index + 1, 1],
          [lower, upper, `1/2/${upper}/${lower}`, 1, 0],
        ];
      });
      expect(await state()).toEqual([
        before[0],
        [2, 1, '1/2', 1, 3],
        [3, 2, '1/2/3', 3, 0],
        ...copies.sort(([a], [b]) => a - b),
      ]);
      await cloner.undo(results[0].runId);
      expect(await state()).toEqual(before);
    });

    test('trees with made keys, and rows without any key, are repeated whole', async () => {
      const Topic = define(db.sequelize, 'Topic', {
        id: { type: UUID, defaultValue: UUIDV4, primaryKey: true },
        path: STRING,
      });
      const Mark = define(db.sequelize, 'Mark', { text: STRING });
      Mark.removeAttribute('id');
      Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId' });
      Topic.hasMany(Mark, { as: 'marks', foreignKey: 'topicId' });
      cloneable(Topic, { relations: ['children', 'marks'], tree: { parent: 'parentId', path: 'path' } });
      const cloner = await start(db.sequelize, { audit: true });
      await cloner.migrate();
      const top = await Topic.create();
      const child = await Topic.create({ parentId: top.id });
      await Promise.all([top.update({ path: top.id }), child.update({ path: `${top.id}/${child.id}` })]);
      await Mark.bulkCreate(range(2, () => ({ text: 'twice', topicId: child.id })));

      await cloner.duplicateMany([top], { times: 3, idempotencyKey: 'k' });
      for (const { clone, copyOf } of await cloner.duplicateMany([top], { times: 3, idempotencyKey: 'k' })) {
        const id = copyOf(Topic, child.id);
        expect(await stored(Topic, ['id', 'path'], { parentId: clone.id })).toEqual([[id, `${clone.id}/${id}`]]);
        expect(await Mark.count({ where: { topicId: id, text: 'twice' } })).toBe(2);
      }
      expect(await Mark.count()).toBe(8);
    });

    test('a record that is given several times is copied once, with a warning that points to times', async () => {
      const { cloner, other } = await open();
      const results = await cloner.duplicateMany([other, other, other]);
      expect(results.map(({ clone }) => clone.id)).toEqual([3, 3, 3]);
      expect(results[0].warnings[0]).toMatchObject({
        code: 'repeated_record',
        model: 'Event',
        key: 2,
        message: expect.stringMatching(/times: 3/),
      });
    });
  });
});
