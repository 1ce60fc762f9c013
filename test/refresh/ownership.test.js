const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { useFolders } = require('../support/stores');
const { startLog } = require('../undo/support');
const { contentsOf, openSchool, refresh } = require('./support');

const { INTEGER, STRING } = DataTypes;
const NOTHING = { added: {}, updated: {}, deleted: {}, conflicts: [] };
const folder = useFolders();
const reasons = (notices) => notices.map(({ facts }) => facts.reason);

/** Box 1 has the items 1 and 2. Neither model has timestamps. */
async function openBoxes(sequelize, autoIncrement) {
  const [Box, Item] = ['Box', 'Item'].map((name) =>
    sequelize.define(
      name,
      { id: { type: INTEGER, primaryKey: true, autoIncrement: autoIncrement || name === 'Item' }, name: STRING },
      { timestamps: false },
    ),
  );
  Box.hasMany(Item, { as: 'items', foreignKey: 'boxId', onDelete: 'CASCADE' });
  cloneable(Box, { relations: ['items'] });
  const cloner = await startLog(sequelize);
  const box = await Box.create({ ...(!autoIncrement && { id: 1 }), name: 'Tools' });
  await Item.bulkCreate(['Saw', 'Awl'].map((name) => ({ name, boxId: 1 })));
  async function replace(id) {
    await Box.destroy({ where: { id } });
    await Box.create({ id, name: 'Toys' });
  }
  return { cloner, Box, Item, box, replace };
}

eachDialect((db) => {
  test('a copy that lies inside its own source is not refreshed until it is moved out', async () => {
    const Folder = db.sequelize.define('Folder', { name: STRING });
    Folder.hasMany(Folder, { as: 'folders', foreignKey: 'parentId' });
    cloneable(Folder, { relations: ['folders'] });
    const cloner = await startLog(db.sequelize);
    const source = await Folder.create({ name: 'Plans' });
    const { clone } = await cloner.duplicate(source, { track: true });
    await clone.update({ parentId: source.id });
    await source.update({ name: 'Drawings' });

    expect(reasons((await cloner.previewRefresh(clone)).blockers)).toEqual(['copy_inside_source']);
    expect((await failure(cloner.refresh(clone))).facts.reason).toBe('copy_inside_source');
    expect([await Folder.count(), (await clone.reload()).name]).toEqual([2, 'Plans']);

    await clone.update({ parentId: null });
    expect(await refresh(cloner, clone)).toEqual(expect.objectContaining({ ...NOTHING, updated: { Folder: 1 } }));
  });

  test('a row that is moved into the source is a new row of the source, and is never written there', async () => {
    const school = await openSchool(db.sequelize, folder());
    const { cloner, course, Section, Lesson } = school;
    const { clone } = await cloner.duplicate(course, { track: true });
    const hitch = await Lesson.findOne({ where: { title: 'Hitch', sectionId: 3 } });
    await hitch.update({ sectionId: 2, position: 2 });
    await Lesson.update({ title: 'Clove hitch' }, { where: { id: 3 } });
    let before = await contentsOf(school, course);
    expect(await refresh(cloner, clone)).toEqual(expect.objectContaining({ ...NOTHING, added: { Lesson: 1 } }));
    expect(await contentsOf(school, course)).toEqual(before);

    await Section.update({ courseId: 1, position: 3 }, { where: { id: 4 } });
    await Lesson.destroy({ where: { id: 4 } });
    before = await contentsOf(school, course);
    expect(await refresh(cloner, clone)).toEqual(
      expect.objectContaining({ ...NOTHING, added: { Section: 1, Lesson: 2 } }),
    );
    expect(await contentsOf(school, course)).toEqual(before);
    expect(await refresh(cloner, clone)).toEqual(expect.objectContaining(NOTHING));
  });

  test('a row that is moved to another record is left alone with the rows below it, even once the source is empty', async () => {
    const school = await openSchool(db.sequelize, folder());
    const { cloner, course, Course, Section, Lesson } = school;
    const { clone } = await cloner.duplicate(course, { track: true });
    const other = await Course.create({ title: 'Sails' });
    await Section.update({ courseId: other.id }, { where: { id: 3 } });
    const before = await contentsOf(school, other);
    await Section.update({ title: 'First steps' }, { where: { id: 1 } });
    await Lesson.update({ title: 'Reef knot', position: 9 }, { where: { id: 1 } });
    expect(await refresh(cloner, clone, { conflicts: 'source' })).toEqual(expect.objectContaining(NOTHING));
    await Section.destroy({ where: { courseId: 1 } });
    await refresh(cloner, clone, { conflicts: 'source' });
    expect(await contentsOf(school, other)).toEqual(before);
  });

  test('a moved row takes its copied parent along, and a polymorphic key counts only with its type', async () => {
    const { sequelize } = db;
    const [Post, Note, Style] = ['Post', 'Note', 'Style'].map((name) =>
      sequelize.define(name, { text: STRING, type: STRING }),
    );
    Post.hasMany(Note, { as: 'notes', foreignKey: 'ownerId', constraints: false, scope: { type: 'post' } });
    Note.belongsTo(Style, { as: 'style', foreignKey: 'styleId' });
    cloneable(Post, { relations: { notes: { relations: ['style'] } } });
    const cloner = await startLog(sequelize);
    const [post] = [
      await Post.create(),
      await Style.create(),
      await Note.create({ ownerId: 1, type: 'post', styleId: 1 }),
    ];
    const { clone } = await cloner.duplicate(post, { track: true });
    for (const model of [Note, Style]) await model.update({ text: 'New' }, { where: { id: 1 } });
    expect((await cloner.previewRefresh(clone)).updated).toEqual({ Note: 1, Style: 1 });
    await Note.update({ type: 'video' }, { where: { id: 2 } });
    expect(await refresh(cloner, clone)).toEqual(expect.objectContaining(NOTHING));
  });

  test('with reusable keys and no createdAt, a refresh warns, and refuses a record of which nothing is left', async () => {
    const { cloner, Box, box, replace } = await openBoxes(db.sequelize, false);
    const { clone } = await cloner.duplicate(box, { track: true, set: { id: 2 } });
    await box.update({ name: 'Old tools' });
    expect(reasons((await refresh(cloner, clone)).warnings)).toEqual(['identity_unchecked']);
    for (const [id, side] of [
      [1, 'source'],
      [clone.id, 'copy'],
    ]) {
      await replace(id);
      expect((await failure(cloner.refresh(clone))).facts).toMatchObject({ reason: 'record_unrecognized', side });
    }
    expect(await Box.count()).toBe(2);
  });

  test('a sequence proves the identity of a record of this database, but not of an archive’s', async () => {
    const { cloner, Item, box, replace } = await openBoxes(db.sequelize, true);
    const { clone } = await cloner.duplicate(box, { track: true });
    expect((await refresh(cloner, clone)).warnings).toEqual([]);
    const from = await exported(cloner, box);
    const [{ clone: live }] = await cloner.import(from, { track: true });
    expect(reasons((await refresh(cloner, live, { from })).warnings)).toEqual(['identity_unchecked']);
    await replace(1);
    await Item.create({ id: 1, name: 'Ball', boxId: 1 });
    const { blockers } = await cloner.previewRefresh(live, { from: await exported(cloner, await box.reload()) });
    expect(reasons(blockers)).toEqual(['record_unrecognized']);
  });

  if (db.server !== 'postgres') return;

  test('a record of another schema never refreshes the default schema’s copy', async () => {
    const sequelize = db.connect({ dialectOptions: { prependSearchPath: true } });
    const { cloner, Box, box } = await openBoxes(sequelize, true);
    const { clone } = await cloner.duplicate(box, { track: true });
    await sequelize.query(
      `CREATE SCHEMA tenant; CREATE TABLE tenant."Boxes" AS SELECT id, 'Toys' AS name FROM "Boxes"`,
    );
    try {
      await box.update({ name: 'Old tools' });
      const found = await Box.findByPk(clone.id, { searchPath: 'tenant' });
      const refusal = async (call, record) => (await failure(cloner[call](record))).facts.reason;
      for (const call of ['previewRefresh', 'refresh'])
        expect(await refusal(call, found)).toBe('refreshed_other_schema');
      expect(await refusal('refresh', await Box.schema('tenant').findByPk(clone.id))).toBe('not_tracked');
      await sequelize.query(`UPDATE tenant."Boxes" SET name = 'Old tools'`);
      expect(await refusal('refresh', found)).toBe('refreshed_other_schema');
      expect(await refresh(cloner, await clone.reload())).toMatchObject({ updated: { Box: 1 }, warnings: [] });
      expect(reasons((await refresh(cloner, await clone.reload())).warnings)).toEqual(['refreshed_schema_uncertain']);
    } finally {
      await sequelize.query('DROP SCHEMA tenant CASCADE');
    }
  });
});
