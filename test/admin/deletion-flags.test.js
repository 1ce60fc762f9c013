const { DataTypes } = require('sequelize');
const { cloneable, defineModels } = require('sequelize-cloner');
const { build, key, select } = require('../reflection/support');
const { onEachDialect, openCloner, serve } = require('./support/site');

async function openSpace(sequelize, flag, live) {
  await build(
    sequelize,
    'CREATE TABLE "space" ("id" <SERIAL>, "name" varchar(20))',
    `CREATE TABLE "poll" ("id" <SERIAL>, "space_id" bigint, "deleted_at" <TIME> NULL, "is_deleted" ${flag}, ${key('space_id', 'space')})`,
    `CREATE TABLE "note" ("id" <SERIAL>, "space_id" bigint, ${key('space_id', 'space')})`,
    `INSERT INTO "space" VALUES (1, 'Team')`,
    `INSERT INTO "poll" ("id", "space_id"${live ? ', "is_deleted"' : ''}) VALUES (1, 1${live ? `, ${live}` : ''})`,
    'INSERT INTO "note" VALUES (1, 1)',
  );
  const models = await defineModels(sequelize);
  cloneable(models.space, { relations: Object.keys(models.space.associations) });
  const cloner = await openCloner(sequelize);
  const { clone } = await cloner.duplicate(await models.space.findByPk(1), { track: true });
  const { client } = await serve(cloner, { models: Object.values(models), refresh: true });
  const setSource = (values) => build(sequelize, `UPDATE "poll" SET ${values} WHERE "id" = 1`);
  async function stateIn(space) {
    const sql = `SELECT CASE WHEN "deleted_at" IS NULL THEN 0 ELSE 1 END AS "t", "is_deleted" FROM "poll" WHERE "space_id" = ${space}`;
    return (await select(sequelize, sql))[0].map(Number);
  }
  return { ...models, cloner, clone, client, setSource, stateIn };
}

onEachDialect((db) => {
  test.each([
    ['boolean NOT NULL', 'false', 'false', 'true'],
    ['boolean', 'NULL', 'false', 'true'],
    ['boolean', 'NULL', 'NULL', 'true'],
    ['smallint NOT NULL', '0', '0', '1'],
  ])(
    'a refresh moves a flag of %s, from %s and back to %s, with the time of deletion',
    async (type, first, off, on) => {
      const { cloner, clone, setSource, stateIn } = await openSpace(db.sequelize, type, first);
      for (const flagAfter of [off, on]) {
        await setSource(`"deleted_at" = CURRENT_TIMESTAMP, "is_deleted" = ${on}`);
        expect((await cloner.previewRefresh(clone)).changes).toMatchObject([{ action: 'delete', isSoft: true }]);
        expect(await cloner.refresh(clone)).toMatchObject({ deleted: { poll: 1 }, conflicts: [] });
        expect(await stateIn(clone.id)).toEqual([1, 1]);

        await setSource(`"deleted_at" = NULL, "is_deleted" = ${flagAfter}`);
        expect(await cloner.refresh(clone)).toMatchObject({ added: { poll: 1 }, conflicts: [] });
        expect(await stateIn(clone.id)).toEqual([0, Number(flagAfter === on)]);
        expect((await cloner.previewRefresh(clone)).changes).toEqual([]);
      }
    },
  );

  test.each([
    ['boolean NOT NULL', 'false', 1, 0],
    ['integer', '0', 1, 0],
    ['integer', '40', 40, 40],
    ['boolean GENERATED ALWAYS AS ("deleted_at" IS NOT NULL) STORED', undefined, 1, 0],
  ])('Delete, restore and a refresh agree on a flag of %s that holds %s', async (type, live, deleted, restored) => {
    const { cloner, clone, client, poll, stateIn } = await openSpace(db.sequelize, type, live);
    await (await client.form('/models/poll/1/delete')).submit();
    await cloner.refresh(clone);
    for (const space of [1, clone.id]) expect(await stateIn(space)).toEqual([1, deleted]);
    await (await poll.findByPk(1, { paranoid: false })).restore();
    await cloner.refresh(clone);
    for (const space of [1, clone.id]) expect(await stateIn(space)).toEqual([0, restored]);
  });

  test('the page of a refresh tells a soft delete from one for good', async () => {
    const { clone, client, note, setSource } = await openSpace(db.sequelize, 'boolean', 'false');
    const fates = async () => (await client.get(`/models/space/${clone.id}/refresh`)).texts('#deleted p.muted');
    const soft = 'Marked as deleted, but kept in the database.';
    await setSource('"deleted_at" = CURRENT_TIMESTAMP');
    expect(await fates()).toEqual([soft]);
    await note.destroy({ where: { id: 1 } });
    expect((await fates()).sort()).toEqual(['Deleted for good.', soft]);
  });

  test('a refresh, which runs no destroy hooks, also sets the flag of a model that the application defines', async () => {
    const Board = db.sequelize.define('Board', {});
    const Card = db.sequelize.define('Card', { isDeleted: DataTypes.BOOLEAN }, { paranoid: true, underscored: true });
    Board.hasMany(Card, { as: 'cards' });
    const cloner = await openCloner(db.sequelize);
    const board = await Board.create({ cards: [{ isDeleted: false }] }, { include: 'cards' });
    const { clone } = await cloner.duplicate(board, { relations: ['cards'], track: true });
    await board.cards[0].destroy();
    await cloner.refresh(clone);
    expect(await clone.getCards({ paranoid: false })).toMatchObject([{ isDeleted: true }]);
  });
});
