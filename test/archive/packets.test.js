// Values near `max_allowed_packet`, past which a function gives NULL and a statement closes the connection.
const { createHash } = require('node:crypto');
const { DataTypes, Sequelize } = require('sequelize');
const { Cloner, cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { useFolder } = require('../engine/support/folder');
const { define } = require('../engine/support/schema');

const folder = useFolder();
const hashOf = (value) => createHash('sha256').update(value).digest('hex');

function defineDoc(db) {
  const Doc = define(db, 'Doc', { data: DataTypes.BLOB('long'), body: DataTypes.TEXT('long') }, { charset: 'utf8mb4' });
  cloneable(Doc, {});
  return Doc;
}

eachDialect((db) => {
  async function open() {
    const Doc = defineDoc(db);
    await db.sequelize.sync();
    const { packet } = await db.sequelize.query('SELECT @@max_allowed_packet AS packet', { plain: true });
    const hashes = async (column) =>
      (await db.sequelize.query(`SELECT SHA2(${column}, 256) AS hash FROM Docs ORDER BY id`))[0].map(
        ({ hash }) => hash,
      );
    return { Doc, hashes, packet: Number(packet), cloner: new Cloner({ sequelize: db.sequelize }) };
  }

  test('bytes of more than half a packet survive a transform, an export and an import', async () => {
    const { Doc, hashes, packet, cloner } = await open();
    const data = Buffer.alloc(Math.round(packet * 0.55), Buffer.from([0, 39, 92, 255, 1]));
    const doc = await Doc.create({ data });
    await cloner.duplicate(doc, { transform: { data: (bytes) => bytes.subarray(1) } });
    await cloner.export(doc, folder.path('doc.zip'));
    await cloner.import(folder.path('doc.zip'));
    expect(await hashes('data')).toEqual([data, data.subarray(1), data].map(hashOf));
  });

  test('a text of nearly a packet, with quotes and backslashes, is written as it is', async () => {
    const { Doc, hashes, packet, cloner } = await open();
    const body = `it's \\ é🦉 _utf8mb4'\n`.padEnd(packet - 100, 'x');
    await cloner.duplicate(await Doc.create({ body: '' }), { set: { body, name: "X'_utf8mb4" } });
    expect(await hashes('body')).toEqual(['', body].map(hashOf));
  });

  test('a value of more than a packet is refused with the name of that setting', async () => {
    const { Doc, packet, cloner } = await open();
    const sequelize = new Sequelize({ dialect: 'sqlite', storage: folder.path('other.sqlite'), logging: false });
    try {
      const Other = defineDoc({ sequelize });
      await sequelize.sync();
      const doc = await Other.create({ body: 'x'.repeat(packet + 1) });
      const { blockers } = await new Cloner({ sequelize }).preview(doc, { to: db.sequelize });
      expect(blockers).toMatchObject([{ attribute: 'body', message: expect.stringContaining('max_allowed_packet') }]);

      const refused = cloner.duplicate(await Doc.create({}), { set: { body: doc.body } });
      await expect(refused).rejects.toMatchObject({ facts: { reason: 'over_packet', packet } });
      expect(await Doc.count()).toBe(1);
    } finally {
      await sequelize.close();
    }
  });
}, 'mysql or mariadb');
