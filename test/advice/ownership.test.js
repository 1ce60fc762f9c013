const { DataTypes } = require('sequelize');
const { Cloner, cloneable, declareRules, defineModels } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { Session } = require('../../src/db/sessions/session');
const { proposeRelations } = require('../../src/engine/advice/ownership');
const { RuleBook } = require('../../src/rules/rule-book');
const { copy, define, range, start, statementsOf, stored } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { adviceFor } = require('./support');

const { DATE, INTEGER, STRING, TEXT } = DataTypes;
const required = (name) => ({ foreignKey: { name, allowNull: false }, onDelete: 'CASCADE' });
const rows = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const day = (number) => new Date(Date.UTC(2024, 0, number));
const randomId = (at) => require('node:crypto').createHash('md5').update(`row ${at}`).digest('hex');

/** The proposal, the relations that it switches on, and the same as a rules file. */
async function propose(root) {
  const { sequelize } = root;
  const session = new Session(Database.of(sequelize), null);
  const proposal = await proposeRelations({
    session,
    root,
    models: Object.values(sequelize.models),
    book: new RuleBook({}),
  });
  const on = proposal.models.flatMap(({ model, relations }) =>
    relations.filter(({ rule }) => rule).map(({ name, rule }) => `${model.name}.${name}${rule.mode ? ' copy' : ''}`),
  );
  const rules = proposal.models.map(({ model, relations, references }) => {
    const open = relations.filter(({ isNamed, isUndeclared, rule }) => !isNamed && (rule || !isUndeclared));
    return [
      model.name,
      {
        relations: Object.fromEntries(open.map(({ name, rule }) => [name, rule])),
        references: Object.fromEntries(references.map(({ attribute, rule }) => [attribute, rule])),
      },
    ];
  });
  return { ...proposal, on: on.sort(), rules: Object.fromEntries(rules) };
}

function defineBoards(sequelize) {
  const names = 'User Board Lane Card Label CardLabel Poll Choice BoardPoll Look Vote VoteNote'.split(' ');
  const models = Object.fromEntries(
    names.map((name) => [
      name,
      define(sequelize, name, { id: { type: INTEGER, primaryKey: true, autoIncrement: true } }),
    ]),
  );
  const { User, Board, Lane, Card, Label, CardLabel, Poll, Choice, BoardPoll, Look, Vote, VoteNote } = models;
  const Xq = define(sequelize, 'Xq', { zb: DATE, zc: STRING });
  Board.belongsTo(User, { as: 'owner', ...required('ownerId') });
  Board.belongsTo(Look, { as: 'look', foreignKey: 'lookId' });
  Board.hasMany(Board, { as: 'offspring', foreignKey: 'templateId' });
  Board.hasMany(Lane, { as: 'lanes', ...required('boardId') });
  Board.hasMany(Lane, { as: 'firstLanes', foreignKey: 'boardId', scope: { id: 1 } });
  Board.hasMany(Card, { as: 'cards', ...required('boardId') });
  Board.hasMany(Card, { as: 'movedCards', foreignKey: 'zz' });
  Lane.hasMany(Card, { as: 'cards', ...required('laneId') });
  Card.belongsToMany(Label, { as: 'labels', through: CardLabel, foreignKey: 'cardId', otherKey: 'labelId' });
  Card.hasMany(CardLabel, { as: 'cardLabels', foreignKey: 'cardId' });
  Board.belongsToMany(Poll, { as: 'polls', through: BoardPoll, foreignKey: 'boardId', otherKey: 'pollId' });
  Poll.hasMany(Choice, { as: 'choices', ...required('pollId') });
  Choice.hasMany(Vote, { as: 'votes', ...required('choiceId') });
  Vote.hasMany(VoteNote, { as: 'notes', ...required('voteId') });
  Poll.hasMany(VoteNote, { as: 'notes', ...required('pollId') });
  Board.hasMany(Xq, { as: 'xqs', ...required('boardId') });
  Xq.belongsTo(User, required('za'));
  return { ...models, Xq };
}

eachDialect((db) => {
  test('a proposal follows what a record owns once, and leaves history, shared rows and other records', async () => {
    const m = defineBoards(db.sequelize);
    const cloner = await start(db.sequelize);
    const empty = await propose(m.Board);
    expect(empty.on).toEqual(expect.arrayContaining(['Board.lanes', 'Board.polls', 'Lane.cards', 'Card.labels']));
    expect(empty.unseen).toContainEqual({ model: m.Lane, why: 'empty' });

    const of = (at, each) => Math.floor(at / each) + 1;
    const blank = (Model, count) => Model.bulkCreate(rows(count, () => ({})));
    for (const Model of [m.User, m.Look, m.Poll, m.Label]) await blank(Model, 12);
    await m.Board.bulkCreate(rows(12, (at) => ({ ownerId: at + 1, lookId: at + 1, templateId: at === 5 ? 1 : null })));
    await m.Lane.bulkCreate(rows(24, (at) => ({ boardId: of(at, 2) })));
    await m.Card.bulkCreate(rows(48, (at) => ({ boardId: of(at, 4), laneId: of(at, 2), zz: at > 40 ? 1 : null })));
    await m.CardLabel.bulkCreate(rows(48, (at) => ({ cardId: at + 1, labelId: (at % 5) + 1 })));
    await m.BoardPoll.bulkCreate(rows(12, (at) => ({ boardId: at + 1, pollId: at + 1 })));
    await m.Choice.bulkCreate(rows(24, (at) => ({ pollId: of(at, 2) })));
    const zc = (at) => ['card.moved', 'card.created'][at % 2];
    await m.Xq.bulkCreate(rows(36, (at) => ({ boardId: (at % 12) + 1, za: (at % 7) + 1, zb: day(at), zc: zc(at) })));

    const { on, rules } = await propose(m.Board);
    expect(on).toEqual([
      'Board.lanes',
      'Board.look copy',
      'Board.polls copy',
      'Card.labels',
      'Lane.cards',
      'Poll.choices',
    ]);

    cloneable(m.Board, { relations: { xqs: true, polls: false } });
    const ruled = await propose(m.Board);
    expect(ruled.on).toEqual(['Board.lanes', 'Board.look copy', 'Board.xqs', 'Card.labels', 'Lane.cards']);

    declareRules(db.sequelize, rules);
    const { counts } = await copy(cloner, await m.Board.findByPk(1));
    expect(counts).toEqual({ Board: 1, Lane: 2, Card: 4, CardLabel: 4, Look: 1, Poll: 1, BoardPoll: 1, Choice: 2 });
  });

  test('keys without constraints are found by names, by random values and by a type, and numbers are no keys', async () => {
    const table = async (name, attributes, values) => {
      const Model = define(db.sequelize, name, attributes);
      await Model.sync();
      await Model.bulkCreate(values);
    };
    const hash = { type: STRING(32), primaryKey: true };
    await table(
      'zp_invoices',
      { total: INTEGER },
      rows(12, (at) => ({ total: at + 1 })),
    );
    const line = (at) => ({ k: randomId(at), fk_invoice: (at % 12) + 1 });
    await table('zp_lines', { k: hash, fk_invoice: INTEGER }, rows(1200, line));
    await table(
      'zp_aa',
      { bb: STRING, invoiceid: TEXT },
      rows(12, (at) => ({ bb: randomId(at), invoiceid: `${at + 1}` })),
    );
    const note = (at) => ({ cc: at % 2 ? 'Elsewhere' : 'App\\Invoice', cc_id: Math.floor(at / 2) + 1 });
    await table('zp_notes', { cc: STRING, cc_id: INTEGER }, rows(24, note));
    const numbers = (at) => ({ dd: (at % 12) + 1, max_invoices: (at % 5) + 1 });
    await table('zp_plans', { dd: INTEGER, max_invoices: INTEGER }, rows(40, numbers));

    const sequelize = db.connect();
    const models = await defineModels(sequelize);
    const { on, rules } = await propose(models.zp_invoices);
    expect(on).toEqual(['zp_invoices.zp_lines', 'zp_invoices.zp_notes', 'zp_lines.zp_aa']);
    expect(rules.zp_invoices.relations.zp_notes.scope).toEqual({ cc: 'App\\Invoice' });

    declareRules(sequelize, rules);
    const { counts, clone } = await copy(new Cloner({ sequelize }), await models.zp_invoices.findByPk(1));
    expect(counts).toEqual({ zp_invoices: 1, zp_lines: 100, zp_notes: 1, zp_aa: 1 });
    expect((await stored(models.zp_aa, 'invoiceid')).at(-1)).toBe(String(clone.id));
  });

  test('rows that are left behind are found without an association and despite a rule, in few statements', async () => {
    const type = db.dialect === 'sqlite' || db.dialect === 'postgres' ? TEXT : STRING;
    const Club = define(db.sequelize, 'Club', { id: { type, primaryKey: true } });
    const key = () => ({ type, allowNull: false, references: { model: 'Club' }, onDelete: 'CASCADE' });
    const [Door, Log] = ['Door', 'Log'].map((name) => define(db.sequelize, name, { clubId: key() }));
    const parts = range(6).map((at) => define(db.sequelize, `Part${at}`));
    for (const Part of parts) Club.hasMany(Part, { as: Part.name, ...required('clubId') });
    const cloner = await start(db.sequelize);
    cloneable(Club);
    const club = await Club.create({ id: 'a' });
    for (const Model of [Door, Log, parts[0], parts[1]]) await Model.create({ clubId: 'a' });
    const left = async (options) =>
      (await cloner.preview(club, options)).advice
        .filter(({ code }) => code === 'left_behind')
        .map(({ facts }) => facts.other.model)
        .sort();

    expect(await left()).toEqual(['Door', 'Log', parts[0].name, parts[1].name]);
    expect(await left({ relations: { [parts[0].name]: false } })).toEqual(['Door', parts[1].name]);
    expect(await left({ relations: [] })).toEqual([]);
    const statements = await statementsOf(db.sequelize, left);
    expect(statements.filter((sql) => /FROM .Part\d/.test(sql))).toHaveLength(1);
  });

  test('a key to an uncopied row of the source, or of the parent that `set` replaces, is reported', async () => {
    const [Team, Member] = [define(db.sequelize, 'Team'), define(db.sequelize, 'Member')];
    const Task = define(db.sequelize, 'Task', {}, { timestamps: true, paranoid: true });
    Team.hasMany(Member, { as: 'members', foreignKey: 'teamId' });
    Team.hasMany(Task, { as: 'tasks', foreignKey: 'teamId' });
    Task.belongsTo(Member, { foreignKey: 'memberId' });
    Task.belongsTo(Task, { as: 'parent', foreignKey: 'parentId' });
    const cloner = await start(db.sequelize);
    cloneable(Task);
    const [team, other] = [await Team.create(), await Team.create()];
    const member = await Member.create({ teamId: team.id });
    const gone = await Task.create({ teamId: team.id });
    const task = await Task.create({ teamId: team.id, memberId: member.id, parentId: gone.id });
    const both = ['other_parent Task.memberId', 'other_parent Task.parentId'];

    expect(await adviceFor(cloner, team, { relations: ['tasks', 'members'] })).toEqual([]);
    expect(await adviceFor(cloner, task, { set: { teamId: team.id } })).toEqual([]);
    expect(await adviceFor(cloner, task, { set: { teamId: other.id } })).toEqual(both);
    await gone.destroy();
    expect(await adviceFor(cloner, team, { relations: ['tasks'] })).toEqual(both);
    const { advice } = await cloner.preview(team, { relations: ['tasks'] });
    for (const { rules } of advice[0].choices)
      expect(await adviceFor(cloner, team, { relations: { tasks: rules } })).toEqual([both[1]]);
  });
});

eachDialect((db) => {
  test('logs are known by epoch times and by clocked spans, and schedules stay behind, whatever their names', async () => {
    const [User, Spot] = ['User', 'Spot'].map((name) => define(db.sequelize, name));
    const Hall = define(db.sequelize, 'Hall', { za: INTEGER });
    Hall.belongsTo(Spot, { as: 'spot', foreignKey: 'spotId' });
    User.belongsTo(Spot, { foreignKey: 'spotId' });
    const epoch = (at) => 1_700_000_000 + at * 86_400;
    const span = (from) => ({ zb: new Date(from * 1000), zc: new Date((from + 907) * 1000) });
    const children = {
      Moved: [{ zb: INTEGER }, (at) => ({ zb: epoch(at + 20), userId: (at % 7) + 1 })],
      Shifted: [{ zb: INTEGER }, (at) => ({ zb: epoch(at + 20), userId: 1, zc: 13, zd: 14 })],
      Sized: [{ zb: INTEGER }, (at) => ({ zb: at * 1000, userId: (at % 7) + 1 })],
      Clocked: [{ zb: DATE, zc: DATE }, (at) => span(epoch(at + 20))],
      Planned: [{ zb: DATE, zc: DATE }, (at) => span(epoch(at + 20) - 20)],
      Cycled: [{ zb: STRING }, (at) => ({ zb: `${at} 4 * * *` })],
      Repeated: [{ nextOn: DataTypes.DATEONLY }, () => ({ nextOn: '2024-05-01' })],
    };
    for (const [name, [attributes, make]] of Object.entries(children)) {
      const Child = define(db.sequelize, name, attributes);
      Hall.hasMany(Child, { as: name, ...required('hallId') });
      if (make(0).userId) Child.belongsTo(User, required('userId'));
    }
    for (const name of ['zc', 'zd'])
      db.sequelize.models.Shifted.belongsTo(Spot, { as: `${name}Spot`, foreignKey: name });
    await start(db.sequelize);
    await Spot.bulkCreate(rows(14, () => ({})));
    await User.bulkCreate(rows(7, (at) => ({ spotId: at + 1 })));
    await Hall.bulkCreate(rows(12, (at) => ({ za: epoch(at), spotId: at + 1 })));
    for (const [name, [, make]] of Object.entries(children))
      await db.sequelize.models[name].bulkCreate(rows(36, (at) => ({ hallId: (at % 12) + 1, ...make(at) })));

    // Users who share a hall's spot don't make the spot the hall's parent.
    expect((await propose(Hall)).on).toEqual(['Hall.Planned', 'Hall.Sized', 'Hall.spot copy']);
  });

  test('sign-ups, bare events and the parts of uncopied rows stay behind, and class names select a table', async () => {
    const { sequelize } = db;
    const [Fair, Town] = [define(sequelize, 'Fair', { za: DATE }), define(sequelize, 'Town')];
    const email = (at) => `guest${at}@example.com`;
    const children = {
      Asked: [{ zb: STRING, zc: DATE, zd: DATE, position: INTEGER }, (at) => ({ zb: email(at), position: at })],
      Notified: [{ zb: STRING }, (at) => ({ zb: email(at) })],
      Seen: [{ zb: DATE }, (at) => ({ zb: day(at + 20) })],
      FairStat: [{ ordersPlaced: INTEGER }, () => ({ ordersPlaced: 0 })],
      Customer: [{}, () => ({})],
      CustomerWish: [{ zb: STRING }, (at) => ({ customerId: at + 1 })],
      Stall: [{ twinFairId: INTEGER }, (at) => ({ twinFairId: ((at + 1) % 12) + 1 })],
    };
    for (const [name, [attributes]] of Object.entries(children))
      Fair.hasMany(define(sequelize, name, attributes), { as: name, ...required('fairId') });
    sequelize.models.CustomerWish.belongsTo(sequelize.models.Customer, required('customerId'));
    const Flag = define(sequelize, 'Flag', { holderType: STRING, holderId: INTEGER });
    await start(sequelize);
    await Fair.bulkCreate(rows(12, (at) => ({ za: day(at) })));
    await Town.bulkCreate(rows(12, () => ({})));
    for (const [name, [, make]] of Object.entries(children))
      await sequelize.models[name].bulkCreate(rows(36, (at) => ({ fairId: (at % 12) + 1, ...make(at) })));
    await Flag.bulkCreate(rows(8, (at) => ({ holderType: `app.${at % 2 ? 'Fair' : 'Town'}Zq`, holderId: at + 1 })));

    const { on, rules, models } = await propose(Fair);
    expect(on).toEqual(['Fair.Flag', 'Fair.Notified', 'Fair.Stall']);
    expect(rules.Fair.relations.Flag.scope).toEqual({ holderType: 'app.FairZq' });
    expect(rules.Stall.references).toEqual({});
    expect(models[0].relations.find(({ name }) => name === 'FairStat')).not.toHaveProperty('alternative');
  });

  /** Children of a Club, by name. Each has its attributes and the values of its row number `at`. */
  async function club(children, associate = () => {}) {
    const models = { Club: define(db.sequelize, 'Club', { name: STRING }) };
    for (const [name, [attributes]] of Object.entries(children)) {
      models[name] = define(db.sequelize, name, attributes);
      models.Club.hasMany(models[name], { as: `${name}s`, ...required('clubId') });
    }
    associate(models);
    await start(db.sequelize);
    await models.Club.bulkCreate(rows(2, () => ({})));
    for (const [name, [, make]] of Object.entries(children))
      await models[name].bulkCreate(rows(4, (at) => ({ clubId: (at % 2) + 1, ...make(at) })));
    const reasons = async () =>
      Object.fromEntries(
        (await propose(models.Club)).models[0].relations.map(({ target, rule, reason }) => [
          target.name,
          `${rule}: ${reason}`,
        ]),
      );
    return { ...models, reasons };
  }

  test('tables of credentials stay behind, unlike content that has a secret or a key', async () => {
    const { reasons } = await club({
      ApiKey: [{ name: STRING, prefix: STRING, hashedKey: STRING }, (at) => ({ hashedKey: randomId(at) })],
      DeployKey: [{ title: STRING, key: STRING }, (at) => ({ key: randomId(at) })],
      Session: [{ token: STRING, userAgent: STRING }, (at) => ({ token: randomId(at) })],
      Grant: [{ secret: STRING, expiresAt: DATE }, (at) => ({ secret: randomId(at) })],
      Webhook: [{ url: STRING, secret: STRING, lastUsedAt: DATE }, (at) => ({ secret: randomId(at) })],
      Page: [{ title: STRING, shareToken: STRING }, (at) => ({ shareToken: randomId(at) })],
      TextKey: [{ key: STRING }, (at) => ({ key: `home.title${at}` })],
      TalkSession: [{ title: STRING, joinToken: STRING }, (at) => ({ title: 'A talk', joinToken: randomId(at) })],
    });
    const found = await reasons();
    for (const name of ['ApiKey', 'DeployKey', 'Session', 'Grant']) expect(found[name]).toMatch(/^false: credentials/);
    for (const name of ['Webhook', 'Page', 'TextKey', 'TalkSession']) expect(found[name]).toMatch(/^true/);
  });

  test('respondents stay behind with their answers, unless a rule copies those, and what is voted on is copied', async () => {
    const email = (at) => ({ email: `p${at}@example.test` });
    const { Club, reasons } = await club(
      {
        Slot: [{ label: STRING }, () => ({})],
        Participant: [{ name: STRING }, () => ({})],
        Neighbour: [{ email: STRING }, email],
        Venue: [{ email: STRING }, email],
        Vote: [{}, (at) => ({ slotId: at + 1, participantId: at + 1 })],
        Response: [{}, (at) => ({ slotId: at + 1, neighbourId: at + 1 })],
        Review: [{}, (at) => ({ venueId: at + 1 })],
      },
      (m) => {
        for (const Answer of [m.Vote, m.Response]) Answer.belongsTo(m.Slot, required('slotId'));
        m.Vote.belongsTo(m.Participant, required('participantId'));
        m.Response.belongsTo(m.Neighbour, required('neighbourId'));
        m.Review.belongsTo(m.Venue, required('venueId'));
      },
    );
    expect(await reasons()).toMatchObject({
      Participant: expect.stringMatching(/^false: records who took part.* Vote$/),
      Neighbour: expect.stringMatching(/^false: records who took part.* Response$/),
      Slot: expect.stringMatching(/^true/),
      Venue: expect.stringMatching(/^true/),
    });
    cloneable(Club, { relations: { Votes: true } });
    expect((await reasons()).Participant).toMatch(/^true/);
  });

  test("a calendar's ids make no table one of people, and a guess at people names its evidence", async () => {
    const { reasons } = await club(
      {
        Meeting: [{ uid: STRING }, (at) => ({ uid: `${randomId(at)}@example.test` })],
        Coach: [{ email: STRING, password: STRING }, (at) => ({ email: `p${at}@example.test` })],
        ...Object.fromEntries(['Topic', 'Room', 'Dish'].map((name) => [name, [{}, () => ({})]])),
      },
      (m) => [m.Topic, m.Room, m.Dish].forEach((Model) => Model.belongsTo(m.Meeting)),
    );
    expect(await reasons()).toMatchObject({
      Meeting: expect.stringMatching(/^true/),
      Coach: 'false: probably people, since each row has its own email',
    });
  });

  test('rows are shared when the records outnumber them, even if the first thousand records each have their own', async () => {
    const [Loan, Tool] = ['Loan', 'Tool'].map((name) => define(db.sequelize, name));
    Loan.belongsTo(Tool, { as: 'tool', foreignKey: 'toolId' });
    await start(db.sequelize);
    await Tool.bulkCreate(rows(1000, () => ({})));
    await Loan.bulkCreate(rows(2000, (at) => ({ toolId: (at % 1000) + 1 })));
    expect((await propose(Loan)).on).toEqual([]);
  });
}, 'any one database');
