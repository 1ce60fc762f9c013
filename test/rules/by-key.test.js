const { join } = require('node:path');
const { DataTypes, Model } = require('sequelize');
const { Cloner, cloneable, declareRules } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { handQueue } = require('../support/hand-queue');
const { useFolders } = require('../support/stores');
const { copyAndUndo, refused, startLog, undo } = require('../undo/support');
const { BOLTS, DOORS, defineClubs, seedClubs } = require('./clubs');
const { PLAIN, codes, copy, define, stored } = require('./support');

const folder = useFolders();
const NESTED = { doors: { ...DOORS, relations: { bolts: BOLTS } } };
const treeOf = ({ children }) => children.flatMap((node) => [[node.path.join('.'), node.count], ...treeOf(node)]);

async function openClubs({ sequelize }, rules = {}, options = {}) {
  const models = defineClubs(sequelize);
  declareRules(sequelize, rules);
  const cloner = await startLog(sequelize, options);
  return { ...models, cloner, club: await seedClubs(models) };
}

eachDialect((db) => {
  test.each([
    ["the model's rules", { Club: { relations: NESTED } }, {}],
    ['a profile', { Club: { profiles: { whole: { relations: NESTED } } } }, { profile: 'whole' }],
    ['the call', {}, { relations: NESTED }],
  ])('a relation by key in %s is copied, exported, imported and undone', async (_place, rules, options) => {
    const { cloner, club, Door, Bolt } = await openClubs(db, rules);
    const { preview, runId } = await copy(cloner, club, options);
    expect(treeOf(preview.tree)).toEqual([
      ['doors', 2],
      ['doors.bolts', 2],
    ]);
    expect([preview.warnings, preview.advice.filter(({ model }) => model !== 'Club')]).toEqual([[], []]);
    expect(await stored(Door, 'clubId')).toEqual(['1', '1', '2', '3', '3']);
    expect(await stored(Bolt, 'doorId')).toEqual([1, 2, 3, 4, 5]);

    const archive = join(folder(), 'club.zip');
    await cloner.export(club, archive, options);
    const [imported] = await cloner.import(archive, options);
    expect(imported.counts).toEqual({ Club: 1, Door: 2, Bolt: 2 });
    expect((await stored(Door, 'clubId')).slice(5)).toEqual(['4', '4']);
    expect((await stored(Bolt, 'doorId')).slice(5)).toEqual([1, 2].map((id) => imported.copyOf(Door, id)));

    const later = [await Door.create({ clubId: '3' }), await Bolt.create({ doorId: 4 })];
    expect((await refused(cloner, runId)).map(({ code, model }) => `${code} ${model}`).sort()).toEqual([
      'in_use Bolt',
      'in_use Door',
    ]);
    for (const row of later) await row.destroy();
    expect((await undo(cloner, runId)).counts).toEqual({ Club: 1, Door: 2, Bolt: 2 });
  });

  test('counters, order, under and into follow a relation by key', async () => {
    const { cloner, club, Club, Door } = await openClubs(db, {
      Club: { relations: NESTED, counters: { doorCount: 'doors' } },
      Door: { order: { attribute: 'position', within: ['clubId'] } },
    });
    const [door, darts] = [await Door.findByPk(1), await Club.findByPk(2)];
    await copyAndUndo(cloner, door, { under: { doors: 2 } });
    await copy(cloner, door, { under: darts });
    await copy(cloner, club, { into: darts, relations: { doors: { where: { name: 'Back' } } } });
    expect(await stored(Door, ['name', 'position'], { clubId: '2' })).toEqual([
      ['Side', 1],
      ['Front', 2],
      ['Back', 3],
    ]);
    await copy(cloner, club, { relations: { doors: false } });
    expect(await stored(Club, 'doorCount')).toEqual([2, 3, 0]);

    // Only the call says that the clubs on site 1 are branches of club 1, so the undo has to take that from the log.
    const branches = { model: 'Club', foreignKey: 'siteId', where: { id: 0 } };
    const ofCall = { relations: { doors: false, branches }, counters: { doorCount: 'branches' } };
    const { runId } = await copy(cloner, darts, ofCall);
    expect(await stored(Club, 'doorCount', { id: 1 })).toEqual([4]);
    await undo(cloner, runId);
    expect(await stored(Club, 'doorCount', { id: 1 })).toEqual([3]);
  });

  test('another source key, a parent and a polymorphic link table can be given by key', async () => {
    const taggings = (ownerType) => ({ model: 'Tagging', foreignKey: 'ownerId', scope: { ownerType } });
    const { cloner, club, Club, Badge, Tagging } = await openClubs(db, {
      Club: {
        unique: { code: 'slug' },
        relations: {
          badges: { model: 'Badge', foreignKey: 'clubCode', sourceKey: 'code' },
          site: { kind: 'belongsTo', model: 'Site', foreignKey: 'siteId' },
          taggings: taggings('Club'),
          doors: { ...DOORS, relations: { taggings: taggings('Door') } },
        },
      },
      Tagging: { references: { tagId: 'Tag' } },
    });
    const { counts, runId } = await copy(cloner, club);
    expect(counts).toEqual({ Club: 1, Site: 1, Badge: 1, Door: 2, Tagging: 2 });
    expect(await stored(Club, 'siteId')).toEqual([1, 1, 2]);
    expect(await stored(Badge, 'clubCode')).toEqual(['chess', 'darts', 'chess-copy']);
    expect((await stored(Tagging, ['ownerType', 'ownerId', 'tagId'])).slice(2)).toEqual([
      ['Club', 3, 1],
      ['Door', 4, 2],
    ]);
    // Door 3 has the new club's id, and its link doesn't hold up the undo.
    await Tagging.create({ ownerType: 'Door', ownerId: 3, tagId: 1 });
    await undo(cloner, runId);

    const tag = { kind: 'belongsTo', model: 'Tag', foreignKey: 'tagId' };
    const { copyOf } = await copy(cloner, club, { relations: { doors: false, taggings: { relations: { tag } } } });
    expect(await stored(Tagging, 'tagId', { ownerType: 'Club' })).toEqual([1, copyOf('Tag', 1)]);
  });
});

eachDialect((db) => {
  test("a declared relation by key is known by its name in every call, and a call's own in no other", async () => {
    const { cloner, club, Club, Door } = await openClubs(db, { Club: { profiles: { whole: { relations: NESTED } } } });
    expect(cloner.describe(Club).relations).toEqual([]);
    expect(cloner.describe(Club, { relations: { doors: { relations: 'all' } } }).relations).toMatchObject([
      { relation: 'doors', kind: 'hasMany', model: 'Door', relations: [{ relation: 'bolts', model: 'Bolt' }] },
    ]);
    expect((await copy(cloner, await Door.findByPk(1), { relations: ['bolts'] })).counts).toEqual({ Door: 1, Bolt: 1 });

    const badges = { model: 'Badge', foreignKey: 'clubCode', sourceKey: 'code' };
    await copy(cloner, club, { relations: { badges }, set: { code: 'go' } });
    expect(() => cloner.describe(Club, { relations: ['badges'] })).toThrow('Club has no relation "badges"');
    expect([Club.associations, club.getDoors, Door.getAttributes().clubId.references]).toEqual([
      {},
      undefined,
      undefined,
    ]);
  });

  test('a relation by key settles the advice about rows that are left behind', async () => {
    const { cloner, club, Club, Door } = await openClubs(db, { Club: {} });
    Door.belongsTo(Club, { foreignKey: 'clubId', onDelete: 'CASCADE', constraints: false });
    expect(codes((await cloner.preview(club)).advice)).toContain('left_behind');
    expect(codes((await cloner.preview(club, { relations: { doors: DOORS } })).advice)).not.toContain('left_behind');
  });

  test('a durable job carries a relation by key', async () => {
    const queue = handQueue();
    const { cloner, club, Door } = await openClubs(db, {}, { queue });
    await cloner.work();
    await cloner.enqueue(club, { relations: { doors: { ...DOORS, model: Door } } });
    await queue.deliver(queue.jobs[0]);
    expect(await stored(Door, 'clubId')).toEqual(['1', '1', '2', '3', '3']);
  });

  test('a relation by key may be declared before its models, lead to its own table, and be inherited', async () => {
    const { sequelize } = db;
    class Folder extends Model {}
    class Drawer extends Folder {}
    const children = { model: 'Folder', foreignKey: 'parentId' };
    cloneable(Folder, { relations: { children, sheets: { model: 'Sheet', foreignKey: 'folderId' } } });
    const options = { sequelize, ...PLAIN, tableName: 'folders' };
    Folder.init({ parentId: DataTypes.INTEGER }, options);
    const cloner = new Cloner({ sequelize });
    expect(() => cloner.describe(Folder)).toThrow('Unknown model "Sheet" in the relation Folder.sheets.');

    const Sheet = define(sequelize, 'Sheet', { folderId: DataTypes.INTEGER });
    Drawer.init({ parentId: DataTypes.INTEGER }, options);
    await sequelize.sync();
    await Folder.bulkCreate([null, 1, 2].map((parentId) => ({ parentId })));
    await Sheet.create({ folderId: 3 });
    await copy(cloner, await Drawer.findByPk(1));
    expect([await stored(Folder, 'parentId'), await stored(Sheet, 'folderId')]).toEqual([
      [null, 1, 2, null, 4, 5],
      [3, 6],
    ]);
  });

  test('a wrong definition is refused with its cause, and leaves the other models usable', () => {
    const { Club, Door, Site } = defineClubs(db.sequelize);
    Club.belongsTo(Site, { as: 'site', foreignKey: 'siteId' });
    cloneable(Club, { relations: { doors: DOORS } });
    cloneable(Door, { relations: { bolts: { ...BOLTS, model: 'Blot' } } });
    const cloner = new Cloner({ sequelize: db.sequelize });
    expect(() => cloner.describe(Door)).toThrow('Unknown model "Blot" in the relation Door.bolts.');
    expect(cloner.describe(Club, { relations: { doors: false } }).relations).toEqual([]);

    for (const [relations, message] of [
      [{ gates: { ...DOORS, model: 'Dor' } }, 'Did you mean "Door"?'],
      [{ gates: { ...DOORS, foreignKey: 'clubID' } }, /Door has no attribute "clubID".*Did you mean "clubId"/],
      [{ gates: { ...DOORS, sourceKey: 'cod' } }, /Club has no attribute "cod", which "sourceKey"/],
      [{ gates: { ...DOORS, scope: { typ: 1 } } }, /Door has no attribute "typ", which "scope"/],
      [{ gates: { ...DOORS, scope: { name: {} } } }, '"scope" in the rule for Club.gates must be'],
      [{ gates: { ...DOORS, targetKey: 'id' } }, 'A hasMany takes no "targetKey"'],
      [{ gates: { model: 'Door' } }, 'give both "model" and "foreignKey"'],
      [{ gates: { model: 'Door', foreignkey: 'clubId' } }, 'Did you mean "foreignKey"?'],
      [{ place: { model: 'Site', foreignKey: 'siteId' } }, "If Club holds the key, add kind: 'belongsTo'."],
      [{ place: { model: 'Site', foreignKey: 'id', sourceKey: 'siteId' } }, 'Site.id is generated'],
      [{ name: DOORS }, 'Club has an attribute "name"'],
      [{ site: DOORS }, 'Club has an association "site" already'],
      [{ doors: { ...DOORS, foreignKey: 'tenant' } }, 'Two rules define the relation Club.doors differently'],
    ]) {
      expect(() => cloner.describe(Club, { relations })).toThrow(message);
    }
  });
}, 'any one database');
