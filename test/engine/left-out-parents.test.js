const { PassThrough } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { cloneable } = require('sequelize-cloner');
const { withOther } = require('../rules/lists');
const { statementsOf } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { startLog } = require('../undo/support');
const { createNamed, define } = require('./support/schema');

const counted = (warnings, reason) =>
  warnings.filter(({ facts }) => facts.reason === reason).map(({ model, count }) => `${count} ${model}`);

/** Show 1 has the seats 1 and 2, the guests 1 and 2, and a ticket with a stamp for each pair of them. */
async function openShow(db, options) {
  const [Show, Seat, Ticket, Stamp] = ['Show', 'Seat', 'Ticket', 'Stamp'].map((name) => define(db, name));
  const Guest = define(db, 'Guest', {}, { timestamps: true, paranoid: true });
  const own = (parent, child, as) => {
    const foreignKey = { name: `${parent.name.toLowerCase()}Id`, allowNull: false };
    parent.hasMany(child, { as, foreignKey });
  };
  own(Show, Seat, 'seats');
  own(Show, Guest, 'guests');
  for (const parent of [Show, Seat, Guest]) own(parent, Ticket, 'tickets');
  for (const parent of [Show, Ticket]) own(parent, Stamp, 'stamps');
  cloneable(Show, { relations: ['seats', 'guests', 'tickets', 'stamps'] });
  cloneable(Guest, { relations: ['tickets'] });
  const cloner = await startLog(db.sequelize, options);
  const show = await Show.create({ name: 'Gala' });
  await createNamed(Seat, ['s1', 's2'], { showId: 1 });
  await createNamed(Guest, ['Ann', 'Bo'], { showId: 1 });
  await Ticket.bulkCreate([1, 2].flatMap((guestId) => [1, 2].map((seatId) => ({ showId: 1, guestId, seatId }))));
  await Stamp.bulkCreate([1, 2, 3, 4].map((ticketId) => ({ showId: 1, ticketId })));
  return { ...db.sequelize.models, cloner, show };
}

async function archiveOf(cloner, record, options) {
  const stream = new PassThrough();
  return (await Promise.all([buffer(stream), cloner.export(record, stream, options)]))[0];
}

const HALF = { Show: 1, Seat: 2, Guest: 1, Ticket: 2, Stamp: 2 };
const guests = (rule) => ({ relations: { guests: rule } });

eachDialect((db) => {
  test.each([
    ['soft-deleted', {}, HALF, 'parent_skipped'],
    ['excluded by `where`', guests({ where: { name: 'Ann' } }), HALF, 'parent_skipped'],
    ['omitted', { omit: { Seat: [2] } }, { ...HALF, Seat: 1, Guest: 2 }, 'omitted'],
  ])('rows that need a parent that is %s stay out of every kind of copy', async (how, options, counts, reason) => {
    const queue = handQueue();
    const { cloner, show, Guest, Ticket, Stamp } = await openShow(db, { queue });
    if (how === 'soft-deleted') await Guest.destroy({ where: { id: 2 } });
    const preview = await cloner.preview(show, options);
    expect(preview).toMatchObject({ counts, blockers: [], advice: [] });
    const tickets = preview.tree.children.find(({ relation }) => relation === 'tickets');
    expect([tickets.count, tickets.skipped, tickets.samples.length]).toEqual([2, 2, 2]);

    const copy = await cloner.duplicate(show, { ...options, track: true, fingerprint: preview.fingerprint });
    for (const { warnings } of [preview, copy])
      expect(counted(warnings, reason)).toEqual(expect.arrayContaining(['2 Ticket', '2 Stamp']));
    const bytes = await archiveOf(cloner, show, options);
    const [imported] = await cloner.import(bytes);
    const [narrowed] = await cloner.import(await archiveOf(cloner, show), options);
    await cloner.work();
    const { id } = await cloner.enqueue(show, options);
    await queue.deliver(queue.jobs[0]);
    for (const result of [copy, imported, narrowed, await cloner.getRun(id)]) expect(result.counts).toEqual(counts);
    expect((await cloner.previewRefresh(copy.clone)).changes).toEqual([]);
    expect(await cloner.refresh(copy.clone)).toMatchObject({ conflicts: [], warnings: [] });
    // No copy has joined a row of the source.
    const joined = [{ guestId: [1, 2] }, { seatId: [1, 2] }].map((where) => Ticket.count({ where }));
    expect(await Promise.all([...joined, Stamp.count({ where: { ticketId: [1, 2, 3, 4] } })])).toEqual([4, 4, 4]);

    await withOther(db, async (to) => {
      await openShow({ sequelize: to });
      expect((await cloner.duplicate(show, { ...options, to })).counts).toEqual(counts);
    });
  });

  test('a skipped row takes the rows with it that the rules reach only through its uncopied children', async () => {
    const { cloner, show, Guest, Ticket } = await openShow(db);
    cloneable(Ticket, { relations: ['stamps'] });
    const relations = { tickets: false, guests: { filter: ({ name }) => name === 'Ann' } };
    expect((await cloner.duplicate(show, { relations })).counts).toEqual(HALF);
    await Guest.destroy({ where: { id: 2 } });
    expect((await cloner.duplicate(show, { relations: { tickets: false } })).counts).toEqual(HALF);
  });

  test('a rule for the key, or a copy of the parent in the dictionary, keeps the row', async () => {
    const { cloner, show, Guest, Ticket } = await openShow(db);
    const ticketsWith = async (options) => (await cloner.preview(show, options)).counts.Ticket;
    const omit = { Seat: [2] };
    expect(await ticketsWith({ omit, relations: { tickets: { keep: ['seatId'] } } })).toBe(4);
    expect(await ticketsWith({ omit, relations: { tickets: { set: { seatId: 1 } } } })).toBe(4);
    await Guest.destroy({ where: { id: 2 } });
    expect(await ticketsWith({ dictionary: { Guest: { 2: 1 } } })).toBe(4);
    const { clone } = await cloner.duplicate(show, { relations: { tickets: { keep: ['guestId'] } } });
    expect(await Ticket.count({ where: { showId: clone.id, guestId: 2 } })).toBe(2);
  });

  test('a queued run names the omitted row that a kept key references', async () => {
    const queue = handQueue();
    const { cloner, show } = await openShow(db, { queue });
    await cloner.work();
    const { id } = await cloner.enqueue(show, { omit: { Seat: [2] }, relations: { tickets: { keep: ['seatId'] } } });
    await queue.deliver(queue.jobs[0]);
    const { warnings } = await cloner.getRun(id);
    expect(warnings.find(({ code }) => code === 'left_out').message).toContain('references Seat 2,');
  });

  test('where the rules do not follow the relation, the row stays and the advice names the fix', async () => {
    const { cloner, show, Show, Guest } = await openShow(db);
    await Guest.destroy({ where: { id: 2 } });
    const about = ({ advice }) => advice.filter(({ code }) => code === 'other_parent');
    expect(about(await cloner.check([Show]))).toEqual([]);
    cloneable(Guest, { relations: { tickets: false } });
    const preview = await cloner.preview(show);
    expect(preview.counts.Ticket).toBe(4);
    for (const [advice] of [about(preview), about(await cloner.check([Show]))]) {
      expect(advice.message).toMatch(/Guest that is soft-deleted .*: switch on the relation Guest\.tickets/);
      expect(advice.choices).toEqual([{ label: expect.stringMatching(/only if/), rules: { keep: ['guestId'] } }]);
    }
    expect((await cloner.check([Show], { strict: true })).passes).toBe(false);
  });

  test('a refresh follows a parent that is deleted and restored, but not an export that filters it out', async () => {
    const { cloner, show, Guest } = await openShow(db);
    const [{ clone: imported }] = await cloner.import(await archiveOf(cloner, show), { track: true });
    const from = await archiveOf(cloner, show, guests({ where: { name: 'Ann' } }));
    expect((await cloner.previewRefresh(imported, { from })).changes).toEqual([]);

    const { clone } = await cloner.duplicate(show, { track: true });
    await Guest.destroy({ where: { id: 2 } });
    expect((await cloner.refresh(clone)).deleted).toEqual({ Guest: 1, Ticket: 2, Stamp: 2 });
    await Guest.restore({ where: { id: 2 } });
    await cloner.refresh(clone);
    expect([await clone.countTickets(), await clone.countStamps()]).toEqual([4, 4]);
  });

  test('the number of statements does not grow with the rows that are left out', async () => {
    const { cloner, show, Guest, Ticket } = await openShow(db);
    await Guest.destroy({ where: { id: 2 } });
    const statements = async () => (await statementsOf(db.sequelize, () => cloner.duplicate(show))).length;
    await statements();
    const few = await statements();
    await createNamed(Guest, Array(30).fill('gone'), { showId: 1, deletedAt: new Date() });
    const gone = await Guest.findAll({ where: { name: 'gone' }, paranoid: false });
    await Ticket.bulkCreate(gone.map(({ id }) => ({ showId: 1, seatId: 1, guestId: id })));
    expect(await statements()).toBe(few);
  });
});
