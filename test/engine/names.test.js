const { DataTypes } = require('sequelize');
const { eachDialect } = require('../support/databases');
const { copy, pluck, without } = require('./support/copy');
const { define, isMysql, run } = require('./support/schema');
const { storedRows } = require('./support/stored');

const AWKWARD = [
  '$1',
  '$$ $name $&',
  '? ??',
  ':name',
  `it's "quoted" \`too\``,
  'back\\slash\\',
  "\\'; --",
  '🦉 é\u2028',
  '%_\n\t',
  '{"a": [1]}',
  'null',
  ' ',
];

eachDialect((db) => {
  test('attributes reach their columns by "field", also when two of them swap names', async () => {
    const key = (field) => ({ type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true, field });
    const swapped = () => ({
      left: { type: DataTypes.STRING, field: 'right' },
      right: { type: DataTypes.STRING, field: 'left' },
    });
    const Order = define(db, 'Order', { number: key('ORDER_NO'), ...swapped() }, { tableName: 'order' });
    const Line = define(db, 'Line', { ref: key('line ref'), ...swapped() }, { tableName: 'select' });
    Order.hasMany(Line, { as: 'lines', foreignKey: { name: 'orderNumber', field: 'FK_ORDER' } });
    await db.sequelize.sync();
    await run(
      db,
      ...[Order, Line].map((model) => {
        const quote = (name) => db.sequelize.getQueryInterface().quoteIdentifier(name);
        const [column, value] = model === Line ? [`, ${quote('FK_ORDER')}`, ', 1'] : ['', ''];
        return `INSERT INTO ${quote(model.tableName)} (${quote('right')}, ${quote('left')}${column}) VALUES ('L', 'R'${value})`;
      }),
    );

    const lines = { onCloning: (clone) => void (clone.right += ' hooked') };
    const { added } = await copy(await Order.findByPk(1), { relations: { lines }, set: { left: 'set' } });
    expect(pluck(added.Order, 'number', 'left', 'right')).toEqual([['2', 'set', 'R']]);
    expect(pluck(added.Line, 'ref', 'orderNumber', 'left', 'right')).toEqual([['2', '2', 'L', 'R hooked']]);
  });

  test('tables of one name in two schemas are kept apart', async () => {
    // On MariaDB a schema is a database. The other two dialects that have none put it into the table's name.
    const schema = `${db.config.database ?? 'main'}_archive`;
    const isReal = ['postgres', 'mariadb'].includes(db.dialect);
    if (isReal) await db.sequelize.createSchema(schema);
    try {
      const Current = define(db, 'Current', {}, { tableName: 'notes' });
      const Archived = define(db, 'Archived', { year: DataTypes.INTEGER }, { tableName: 'notes', schema });
      Current.hasMany(Archived, { as: 'versions', foreignKey: 'currentId', constraints: false });
      await Current.sync();
      await Archived.sync({ force: true });
      const note = await Current.create({ name: 'now' });
      await Archived.bulkCreate([2019, 2020].map((year) => ({ name: 'then', year, currentId: 1 })));

      const { added } = await copy(note, { relations: { versions: { onCloning() {} } } });
      expect(added.Current).toEqual([{ id: '2', name: 'now' }]);
      expect(pluck(added.Archived, 'id', 'year', 'currentId')).toEqual([
        ['3', '2019', '2'],
        ['4', '2020', '2'],
      ]);
    } finally {
      if (isReal) await db.sequelize.dropSchema(schema);
    }
  });

  test('awkward text stays text: copied, set, changed by a hook, inside JSON and as a key', async () => {
    const Topic = define(db, 'Topic', { id: { type: DataTypes.STRING(60), primaryKey: true } });
    const Note = define(db, 'Note', { given: DataTypes.TEXT, hooked: DataTypes.TEXT, data: DataTypes.JSON });
    Topic.hasMany(Note, { as: 'notes', foreignKey: 'topicId' });
    await db.sequelize.sync();
    const all = AWKWARD.join('');
    const key = (text) => `${text}.`;
    await Topic.bulkCreate(AWKWARD.map((text) => ({ id: key(text) })));
    await Note.bulkCreate(AWKWARD.map((text) => ({ topicId: key(text), name: text })));
    expect(pluck(await storedRows(Note), 'name')).toEqual(AWKWARD);

    for (const text of AWKWARD) {
      const onCloning = (clone) => void clone.set({ hooked: clone.name + all, data: { [text]: all } });
      const options = { set: { id: `${text}+` }, relations: { notes: { set: { given: text }, onCloning } } };
      const { clone, added } = await copy(Topic.build({ id: key(text) }, { isNewRecord: false }), options);
      expect(clone.id).toBe(`${text}+`);
      expect(added.Note).toMatchObject([{ topicId: `${text}+`, name: text, given: text, hooked: text + all }]);
      expect(JSON.parse(added.Note[0].data)).toEqual({ [text]: all });
    }
  });

  test('awkward names of tables and columns stay names', async () => {
    const mark = isMysql(db) ? '`' : '"';
    const quote = (name) => mark + name.replaceAll(mark, mark + mark) + mark;
    // MariaDB allows no emoji in a name, and Sequelize drops quotes from the names that a model declares.
    const declared = ['cost $1', 'why?', ':name', 'back\\slash', isMysql(db) ? 'größe' : 'größe 🦉'];
    const undeclared = [`it's`, 'say "hi"', 'tick`tock', '__proto__'];
    const [parents, children, pointer] = ['box $1 ?', 'item :of $$', 'box $2?'];
    const columns = [...declared, ...undeclared];
    await run(
      db,
      `CREATE TABLE ${quote(parents)} (id SERIAL_KEY, name TEXT)`,
      `CREATE TABLE ${quote(children)} (id SERIAL_KEY, name TEXT, ${quote(pointer)} INT, ${columns.map((name) => `${quote(name)} VARCHAR(20)`)},
        UNIQUE (${quote(declared[2])}), FOREIGN KEY (${quote(pointer)}) REFERENCES ${quote(parents)} (id))`,
      `INSERT INTO ${quote(parents)} (name) VALUES ('box')`,
      `INSERT INTO ${quote(children)} (${[pointer, ...columns].map(quote)}) VALUES (1, ${columns.map((_, at) => `'value ${at}'`)})`,
    );
    const Box = define(db, 'Box', {}, { tableName: parents });
    const attributes = Object.fromEntries(declared.map((field, at) => [`a${at}`, { type: DataTypes.STRING, field }]));
    const Item = define(db, 'Item', attributes, { tableName: children });
    Box.hasMany(Item, { as: 'items', foreignKey: { name: 'boxId', field: pointer } });

    const items = { set: { a0: 'set' }, onCloning: (clone) => void (clone.a3 += '!') };
    const { before, added } = await copy(await Box.findByPk(1), { relations: { items } });
    const changes = { boxId: '2', a0: 'set', a2: 'value 2 (copy)', a3: 'value 3!' };
    expect(without(added.Item, 'id')).toEqual([{ ...without(before.Item, 'id')[0], ...changes }]);
  });
});
