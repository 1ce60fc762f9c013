const { DataTypes, literal } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { copy, define, failure, start, stored } = require('./support');

const { ARRAY, INTEGER, JSON, STRING, TEXT, UUID, UUIDV4 } = DataTypes;

eachDialect((db) => {
  /** Page 1 has photos 1 and 2 and video 1. Photo 3 is another page's. */
  async function open(attributes, photoAttributes = {}) {
    const Page = define(db.sequelize, 'Page', attributes);
    const Photo = define(db.sequelize, 'Photo', photoAttributes);
    const Video = define(db.sequelize, 'Video');
    Page.hasMany(Photo, { as: 'photos', foreignKey: 'pageId', constraints: false });
    Page.hasMany(Video, { as: 'videos', foreignKey: 'pageId', constraints: false });
    cloneable(Page, { relations: 'all' });
    const cloner = await start(db.sequelize);
    const page = await Page.create();
    const photos = [];
    for (const pageId of [1, 1, 99]) photos.push(await Photo.create({ pageId }));
    await Video.create({ pageId: 1 });
    return { Page, Photo, Video, cloner, page, photos };
  }

  async function jsonText(Page, id, column) {
    const sql = { postgres: `${column}::text`, sqlite: `' ' || ${column}` }[db.dialect] ?? `CONCAT(' ', ${column})`;
    return (await Page.findByPk(id, { attributes: [[literal(sql), 'text']], raw: true })).text.trim();
  }

  test('a plain column follows its target when that is copied, and otherwise keeps its value', async () => {
    const attributes = {
      pinnedId: INTEGER,
      outsideId: INTEGER,
      emptyId: INTEGER,
      textId: STRING,
      selfId: INTEGER,
      count: INTEGER,
    };
    const { Page, Photo, cloner, page } = await open(attributes);
    await page.update({ pinnedId: 2, outsideId: 3, textId: '1', selfId: 1, count: 2 });
    const references = { pinnedId: Photo, outsideId: Photo, emptyId: Photo, textId: 'Photo', selfId: Page };

    const { clone } = await copy(cloner, page, { references });
    expect(clone.get()).toEqual({ id: 2, pinnedId: 5, outsideId: 3, emptyId: null, textId: '4', selfId: 2, count: 2 });
    expect((await copy(cloner, page, { references, relations: [] })).clone.pinnedId).toBe(2);
    expect((await copy(cloner, page, { references, set: { pinnedId: 1 } })).clone.pinnedId).toBe(1);
  });

  test('a column can refer to another attribute than the key', async () => {
    const token = { type: UUID, defaultValue: UUIDV4, unique: true };
    const { Photo, cloner, page, photos } = await open({ pinned: UUID, layout: JSON }, { token });
    await page.update({ pinned: photos[1].token, layout: { hero: photos[0].token } });
    const byToken = { model: Photo, key: 'token' };
    const { clone } = await copy(cloner, page, { references: { pinned: byToken, 'layout.hero': byToken } });
    expect([clone.layout.hero, clone.pinned]).toEqual(await stored(Photo, 'token', { pageId: clone.id }));
    expect(clone.pinned).not.toBe(page.pinned);
  });

  test('a foreign key that only the database declares is followed without a rule', async () => {
    const { Photo, cloner, page } = await open(
      {},
      { originalId: { type: INTEGER, references: { model: 'Photo', key: 'id' } } },
    );
    await Photo.update({ originalId: 2 }, { where: { id: 1 } });
    await Photo.update({ originalId: 3 }, { where: { id: 2 } });
    const { clone, copyOf } = await copy(cloner, page);
    expect(await stored(Photo, 'originalId', { pageId: clone.id })).toEqual([copyOf(Photo, 2), 3]);
  });

  test('a type-and-id pair follows the model that its type names', async () => {
    const { Photo, Video, cloner, page } = await open({ heroType: STRING, heroId: INTEGER });
    const hero = async (heroType, reference, Target) => {
      await page.update({ heroType, heroId: 1 });
      const { clone, copyOf } = await copy(cloner, page, {
        references: { heroId: { type: 'heroType', ...reference } },
      });
      expect([clone.heroType, clone.heroId]).toEqual([heroType, Target ? copyOf(Target, 1) : 1]);
    };
    await hero('Photo', {}, Photo);
    await hero('Video', {}, Video);
    await hero('Song', {});
    await hero(null, {});
    const models = { image: Photo, clip: 'Video' };
    await hero('clip', { models }, Video);
    await hero('Photo', { models });
  });

  test('a key that serves several models keeps its value with a warning, until a rule explains it', async () => {
    const { Page, Photo, Video, cloner, page } = await open({ heroType: STRING, heroId: INTEGER });
    for (const Target of [Photo, Video]) Page.belongsTo(Target, { foreignKey: 'heroId', constraints: false });
    await page.update({ heroType: 'Video', heroId: 1 });

    const unsure = await copy(cloner, page);
    expect(unsure.clone.heroId).toBe(1);
    expect(unsure.warnings).toMatchObject([{ code: 'ambiguous_reference', attribute: 'heroId', count: 1 }]);
    const { clone, copyOf, warnings } = await copy(cloner, page, { references: { heroId: { type: 'heroType' } } });
    expect([clone.heroId, warnings]).toEqual([copyOf(Video, 1), []]);
  });

  test('ids inside JSON may be too big for a number, and may point at their own row', async () => {
    const id = { type: DataTypes.BIGINT, primaryKey: true };
    const Node = cloneable(define(db.sequelize, 'Node', { id, links: JSON }), { references: { 'links[]': 'Node' } });
    const cloner = await start(db.sequelize);
    await Node.create({ id: '9007199254740993', links: literal("'[9007199254740993, 9007199254740992]'") });
    const node = Node.build({ id: '9007199254740993' }, { isNewRecord: false });
    const { copyOf } = await copy(cloner, node, { set: { id: '9007199254740995' } });
    expect(await jsonText(Node, copyOf(Node, node.id), 'links')).toBe('[9007199254740995, 9007199254740992]');
  });

  test('rewriting ids inside JSON leaves every other character as it was', async () => {
    const { Page, Photo, Video, cloner, page } = await open({ layout: JSON, ids: JSON, legacy: TEXT });
    const layout = (one, two, video) =>
      `{"z": 12345678901234567890,  "blocks": [{"photoId": ${two}, "w": 1.50}, {"photoId": "${one}"}, {"photoId": 3}, ` +
      `{"photoId": null}, 1, {"videoId": ${video}, "photoId": [1]}], "photoId": 1, "a": {"x": {"id": ${one}}, "y": {"id": ${two}}}}`;
    const raw = (text) => literal(db.sequelize.escape(text));
    await Page.update({ layout: raw(layout(1, 2, 1)), ids: [2, 3, 1], legacy: '[ 1 ]' }, { where: {} });
    const references = {
      'layout.blocks[].photoId': Photo,
      'layout.blocks[].videoId': Video,
      'layout.a.*.id': Photo,
      'layout.absent[].id': Photo,
      'ids[]': Photo,
      'legacy[]': Photo,
    };

    // MySQL stores JSON parsed, and prints it in its own way.
    async function asStored(text) {
      if (db.server !== 'mysql') return text;
      return (await db.sequelize.query(`SELECT CONCAT(CAST('${text}' AS JSON)) AS text`, { plain: true })).text;
    }

    const { clone } = await copy(cloner, page, { references });
    expect(await jsonText(Page, clone.id, 'layout')).toBe(await asStored(layout(4, 5, 2)));
    expect([clone.ids, clone.legacy]).toEqual([[5, 3, 4], '[ 4 ]']);
    expect(await jsonText(Page, 1, 'layout')).toBe(await asStored(layout(1, 2, 1)));

    await Page.update({ layout: raw('null'), ids: null, legacy: 'See [1] and [2]' }, { where: { id: 1 } });
    const empty = (await copy(cloner, page, { references })).clone;
    expect([await jsonText(Page, empty.id, 'layout'), empty.ids, empty.legacy]).toEqual([
      'null',
      null,
      'See [1] and [2]',
    ]);
  });

  test('ids inside JSON are also rewritten in a value that a transform or a hook changed', async () => {
    const { Photo, cloner, page } = await open({ layout: JSON });
    await page.update({ layout: { hero: 2, colour: 'blue' } });
    const references = { 'layout.hero': Photo };
    for (const rules of [
      { transform: { layout: (layout) => ({ ...layout, colour: 'red' }) } },
      { onCloning: (clone) => (clone.layout.colour = 'red') },
    ]) {
      const { clone, copyOf } = await copy(cloner, page, { references, ...rules });
      expect(clone.layout).toEqual({ hero: copyOf(Photo, 2), colour: 'red' });
    }
  });

  test("ids inside JSON follow siblings and the dictionary's copies", async () => {
    const { Photo, cloner, page } = await open({}, { similar: db.dialect === 'postgres' ? DataTypes.JSONB : JSON });
    await Photo.update({ similar: [1, 2, 3] }, { where: {} });
    const other = await Photo.create();
    const { clone } = await copy(cloner, page, {
      relations: { photos: { references: { 'similar[]': Photo } } },
      dictionary: { Photo: { 3: other.id } },
    });
    expect(await stored(Photo, 'similar', { pageId: clone.id })).toEqual([
      [5, 6, 4],
      [5, 6, 4],
    ]);
  });

  test("a path into a column that can't hold JSON is refused", async () => {
    const { Photo, cloner, page } = await open({ count: INTEGER });
    const error = await failure(cloner.duplicate(page, { references: { 'count[]': Photo } }));
    expect(error).toMatchObject({ code: 'invalid_rules', model: 'Page', attribute: 'count' });
  });

  if (db.dialect === 'postgres') {
    test('the items of an array column are rewritten', async () => {
      const { Photo, cloner, page } = await open({ ids: ARRAY(INTEGER), names: ARRAY(TEXT) });
      await page.update({ ids: [2, 3, null, 1], names: ['1', 'a,1', '"1"'] });
      const { clone } = await copy(cloner, page, { references: { 'ids[]': Photo, 'names[]': Photo } });
      expect(clone.get()).toMatchObject({ ids: [5, 3, null, 4], names: ['4', 'a,1', '"1"'] });
    });
  }
});
