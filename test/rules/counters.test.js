const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openRecipes, withOther } = require('./lists');
const { copy, define, failure, migrate, range, start, statementsOf, stored } = require('./support');

const { BOOLEAN, INTEGER, STRING } = DataTypes;

eachDialect((db) => {
  /** A venue with one event, which has two sign-ups and one that is deleted. */
  async function openVenue(sequelize = db.sequelize, rules = {}) {
    const Venue = define(sequelize, 'Venue', { eventCount: INTEGER });
    const Event = define(sequelize, 'Event', { signUpCount: INTEGER, paidCount: INTEGER });
    const SignUp = define(sequelize, 'SignUp', { paid: BOOLEAN }, { timestamps: true, paranoid: true });
    Venue.hasMany(Event, { as: 'events' });
    Event.hasMany(SignUp, { as: 'signUps' });
    Event.hasMany(SignUp, { as: 'paidSignUps', scope: { paid: true } });
    cloneable(Venue, { counters: { eventCount: 'events' } });
    cloneable(Event, { counters: { signUpCount: 'signUps', paidCount: 'paidSignUps' }, ...rules });
    cloneable(SignUp);
    const cloner = await start(sequelize);
    await Venue.create({ eventCount: 1 });
    const event = await Event.create({ VenueId: 1, signUpCount: 2, paidCount: 1 });
    const signUps = await SignUp.bulkCreate([true, false, true].map((paid) => ({ paid, EventId: 1 })));
    await signUps[2].destroy();
    const counts = () => stored(Event, ['signUpCount', 'paidCount']);
    return { cloner, Venue, Event, SignUp, event, counts };
  }

  test('an event that is copied without its sign-ups has none, and its venue counts it', async () => {
    const { cloner, Venue, event } = await openVenue();
    const { clone, adjusts, preview } = await copy(cloner, event);
    expect([clone.signUpCount, await stored(Venue, 'eventCount')]).toEqual([0, [2]]);
    expect([adjusts, preview.adjusts]).toEqual([{ Venue: 1 }, { Venue: 1 }]);
    expect(preview.changes[0]).toMatchObject({ attribute: 'signUpCount', from: 2, to: 0, reason: 'counter' });
  });

  test('a counter that only the call declares counts the rows that "into" adds', async () => {
    const { cloner, Event, event, counts } = await openVenue(db.sequelize, { counters: {} });
    const into = await Event.create({ signUpCount: 0, paidCount: 0 });
    await cloner.duplicate(event, { into, relations: ['signUps'], counters: { signUpCount: 'signUps' } });
    expect((await counts())[1]).toEqual([2, 0]);
  });

  test("only live rows that meet the relation's scope count, as the copy has them", async () => {
    const { cloner, SignUp, event, counts } = await openVenue();
    expect((await copy(cloner, event, { relations: ['signUps'] })).preview.changes).toEqual([]);
    const { preview } = await copy(cloner, event, { relations: { signUps: { set: { paid: true } } } });
    expect(preview.changes[0]).toMatchObject({ attribute: 'paidCount', to: 2 });
    expect((await copy(cloner, await SignUp.findByPk(1))).adjusts).toEqual({ Event: 1 });
    expect((await copy(cloner, await SignUp.findByPk(1), { set: { deletedAt: new Date() } })).adjusts).toEqual({});
    expect(await counts()).toEqual([
      [3, 2],
      [2, 1],
      [2, 2],
    ]);
  });

  test('a trigger that keeps the count too does no harm', async () => {
    const { cloner, event, counts } = await openVenue();
    const add = 'UPDATE "Event" SET "signUpCount" = "signUpCount" + 1 WHERE id = NEW."EventId";';
    const trigger = 'CREATE TRIGGER counting AFTER INSERT ON "SignUp" FOR EACH ROW';
    const statements =
      db.dialect === 'postgres'
        ? [
            `CREATE FUNCTION counting() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${add} RETURN NEW; END'`,
            `${trigger} EXECUTE FUNCTION counting()`,
          ]
        : [`${trigger} BEGIN ${add} END`];
    await migrate(db.sequelize, ...statements);
    await copy(cloner, event, { relations: ['signUps'] });
    expect(await counts()).toEqual([
      [2, 1],
      [2, 1],
    ]);
  });

  test('nor does a hook, and rows that onCloned adds are counted', async () => {
    const { cloner, Event, SignUp, event, counts } = await openVenue();
    SignUp.afterCreate(({ EventId: id }, { transaction }) =>
      Event.increment('signUpCount', { where: { id }, transaction }),
    );
    const onCloned = (clone, _source, { transaction }) =>
      clone.createSignUp({ paid: true }, { transaction, hooks: false });
    const { clone } = await cloner.duplicate(event, { relations: ['signUps'], hooks: true, onCloned });
    await cloner.duplicate(await SignUp.findByPk(2), { hooks: true });
    expect([clone.signUpCount, await counts()]).toEqual([
      3,
      [
        [3, 1],
        [3, 2],
      ],
    ]);
  });

  test('"set", "keep" and false take a copy out of the rule, and a profile can bring it', async () => {
    const { cloner, Venue, event, counts } = await openVenue(db.sequelize, { profiles: { counted: {} } });
    await copy(cloner, event, { set: { signUpCount: 9 }, keep: ['paidCount'] });
    cloneable(Venue, { profiles: { counted: { counters: { eventCount: 'events' } } } });
    await copy(cloner, event, { counters: { signUpCount: false } });
    expect([await counts(), await stored(Venue, 'eventCount')]).toEqual([
      [
        [2, 1],
        [9, 1],
        [2, 0],
      ],
      [2],
    ]);
    await copy(cloner, event, { profile: 'counted' });
    expect(await stored(Venue, 'eventCount')).toEqual([4]);
  });

  test('both ends of a belongsToMany count their links to live rows', async () => {
    const Post = define(db.sequelize, 'Post', { tagCount: INTEGER }, { timestamps: true, paranoid: true });
    const Tag = define(db.sequelize, 'Tag', { postCount: INTEGER });
    Post.belongsToMany(Tag, { through: 'PostTag', as: 'tags' });
    Tag.belongsToMany(Post, { through: 'PostTag', as: 'posts' });
    cloneable(Post, { relations: ['tags'], counters: { tagCount: 'tags' } });
    cloneable(Tag, { counters: { postCount: 'posts' } });
    const cloner = await start(db.sequelize);
    await Tag.bulkCreate([1, 1, 0].map((postCount) => ({ postCount })));
    const [post, gone] = await Post.bulkCreate([{ tagCount: 7 }, { tagCount: 2 }]);
    for (const each of [post, gone]) await each.setTags([1, 2]);
    await gone.destroy();
    const { clone, adjusts } = await copy(cloner, post);
    expect([clone.tagCount, adjusts, await stored(Tag, 'postCount')]).toEqual([2, { Tag: 2 }, [2, 2, 0]]);
  });

  test('a polymorphic row counts only for the parent of its type', async () => {
    const [Photo, Video] = ['Photo', 'Video'].map((name) => define(db.sequelize, name, { noteCount: INTEGER }));
    const Note = cloneable(define(db.sequelize, 'Note', { ownerId: INTEGER, ownerType: STRING }));
    for (const Owner of [Photo, Video]) {
      Owner.hasMany(Note, { as: 'notes', foreignKey: 'ownerId', constraints: false, scope: { ownerType: Owner.name } });
      cloneable(Owner, { counters: { noteCount: 'notes' } });
    }
    const cloner = await start(db.sequelize);
    for (const Owner of [Photo, Video]) await (await Owner.create({ noteCount: 1 })).createNote();
    expect((await copy(cloner, await Note.findByPk(2))).adjusts).toEqual({ Video: 1 });
    expect([await stored(Photo, 'noteCount'), await stored(Video, 'noteCount')]).toEqual([[1], [2]]);
  });

  test('in another database, the rows there are counted', () =>
    withOther(db, async (to) => {
      const [here, there] = [await openVenue(), await openVenue(to)];
      await copy(here.cloner, here.event, {
        to,
        relations: { signUps: { where: { paid: false }, set: { createdAt: new Date(0) } } },
      });
      expect(await there.counts()).toEqual([
        [2, 1],
        [1, 0],
      ]);
      expect([await stored(here.Venue, 'eventCount'), await stored(there.Venue, 'eventCount')]).toEqual([[1], [2]]);
    }));

  test('the statements are as many for 50 counted copies as for 2, and none is loaded', async () => {
    const { cloner, Venue, Event, SignUp } = await openVenue(db.sequelize, { relations: ['signUps'] });
    const built = [Event, SignUp].map((Model) => jest.spyOn(Model, 'bulkBuild'));
    const count = async (events) => {
      const venue = await Venue.create(
        { events: range(events, () => ({ signUps: [{ paid: true }] })) },
        { include: { association: 'events', include: ['signUps'] } },
      );
      built.forEach((spy) => spy.mockClear());
      const { length } = await statementsOf(db.sequelize, () => cloner.duplicate(venue, { relations: ['events'] }));
      expect(built.flatMap(({ mock }) => mock.calls)).toEqual([]);
      return length;
    };
    await count(2);
    expect(await count(50)).toBe(await count(2));
    expect(await Event.count({ where: { paidCount: 1 } })).toBe(55);
  });

  test('a counter that can have no effect is refused', async () => {
    const { cloner, Recipe, Step, a } = await openRecipes(db.sequelize);
    Step.belongsTo(Recipe, { as: 'recipe', foreignKey: 'recipeId' });
    const refusal = async (record, counters) => (await failure(cloner.preview(record, { counters }))).message;
    const recipe = await Recipe.findByPk(1);
    expect(await refusal(recipe, { stepCount: 'stps' })).toMatch(/no relation "stps".*"steps"/);
    expect(await refusal(recipe, { stepCount: true })).toMatch(/a relation's name, or false/);
    expect(await refusal(recipe, { name: 'steps' })).toMatch(/needs an integer/);
    expect(await refusal(a, { position: 'recipe' })).toMatch(/which is a belongsTo/);
  });
});
