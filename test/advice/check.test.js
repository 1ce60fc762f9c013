const { runInThisContext } = require('node:vm');
const { DataTypes } = require('sequelize');
const { cloneable, declareRules } = require('sequelize-cloner');
const { checkText } = require('../../src/cli/check-text');
const { layOut } = require('../../src/runs/check/text/layout');
const { commentLines, literal } = require('../../src/support/code-text');
const { define, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');

const { BIGINT, STRING, UUID, UUIDV4 } = DataTypes;
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));
const evaluate = (code) => runInThisContext(`(module) => {${code}\nreturn module.exports;}`)({});

async function shelves(db, { count, booksEach }) {
  const Shelf = define(db.sequelize, 'Shelf', { name: STRING, token: { type: UUID, defaultValue: UUIDV4 } });
  const Book = define(db.sequelize, 'Book', { title: STRING });
  Shelf.hasMany(Book, { as: 'books', foreignKey: { name: 'shelfId', allowNull: false }, onDelete: 'CASCADE' });
  const cloner = await start(db.sequelize);
  await Shelf.bulkCreate(times(count, (id) => ({ id, name: 'Stored name' })));
  await Book.bulkCreate(times(count, (shelfId) => times(booksEach(shelfId), () => ({ shelfId }))).flat());
  return { Shelf, Book, cloner };
}

eachDialect((db) => {
  test('a check judges the copy that its relations would give, only reads, and declares nothing', async () => {
    const { Shelf, cloner } = await shelves(db, { count: 300, booksEach: (id) => (id === 77 ? 3 : 0) });
    const statements = [];
    db.sequelize.options.logging = (sql) => statements.push(sql);
    const report = await cloner.check([Shelf]).finally(() => (db.sequelize.options.logging = false));

    expect(report).toMatchObject({ passes: false, checked: { Shelf: 13 }, rows: { Book: 3 } });
    expect(report.rules).toEqual({ Shelf: { relations: { books: true }, except: ['token'] } });
    expect(report.notChecked).toContainEqual(expect.objectContaining({ reason: 'no_store' }));
    expect(cloner.describe(Shelf)).toMatchObject({ cloneable: undefined, relations: [] });
    expect(statements.length).toBeGreaterThan(13);
    expect(
      statements.filter((sql) => /\): (INSERT|UPDATE|DELETE|CREATE)|FOR (UPDATE|SHARE)|OFFSET [1-9]/.test(sql)),
    ).toEqual([]);

    const { text } = await cloner.firstRules(Shelf);
    expect(text).not.toContain('Stored name');
    declareRules(db.sequelize, evaluate(text));
    expect(await cloner.check(undefined, { strict: true })).toMatchObject({ passes: true, calls: [] });
  });

  test('a table with rows and a key that nothing explains is named, until a relation follows that key', async () => {
    const Upload = define(db.sequelize, 'Upload', { uploadedTo: BIGINT, size: BIGINT });
    const Setting = define(db.sequelize, 'Setting', { level: BIGINT });
    define(db.sequelize, 'Draft', { savedTo: BIGINT });
    const { Shelf, cloner } = await shelves(db, { count: 2, booksEach: () => 1 });
    await Upload.create({ uploadedTo: 1, size: 2 });
    await Setting.create({ level: 1 });
    const gaps = async () => (await cloner.check([Shelf])).notChecked.filter(({ reason }) => reason === 'unconnected');

    const words = 'No known key explains Upload.uploadedTo. If';
    expect(await gaps()).toMatchObject([{ message: expect.stringContaining(words) }]);
    expect((await cloner.firstRules(Shelf)).text).toContain(words);
    cloneable(Shelf, { relations: { uploads: { model: 'Upload', foreignKey: 'uploadedTo' } } });
    expect(await gaps()).toEqual([]);
  });

  test('of copies that are all huge, a part is judged, and the report says so', async () => {
    const { Shelf, cloner } = await shelves(db, { count: 1, booksEach: () => 5001 });
    const { rules, rows, notChecked } = await cloner.check([Shelf]);
    expect([rules.Shelf.except, rows.Book]).toEqual([['token'], 200]);
    expect(notChecked).toContainEqual(expect.objectContaining({ reason: 'too_large', model: 'Shelf' }));
  });
});

eachDialect((db) => {
  test('a relation that no rule names is never passed in silence, and fails a strict check', async () => {
    const { Shelf, cloner } = await shelves(db, { count: 6, booksEach: () => 2 });
    const verdicts = async (rules) => {
      cloneable(Shelf, { except: ['token'], ...rules });
      const [plain, strict] = [await cloner.check(), await cloner.check([Shelf], { strict: true })];
      return [plain.passes, plain.advice.filter(({ choices }) => choices).length, strict.passes];
    };
    expect(await verdicts({})).toEqual([false, 0, false]);
    expect(await verdicts({ relations: [] })).toEqual([true, 1, false]);
    expect(await verdicts({ relations: 'all' })).toEqual([true, 0, false]);
    expect(await verdicts({ relations: { books: false } })).toEqual([true, 0, true]);
    await expect(cloner.check(Shelf)).rejects.toThrow('a list of model classes');
    await expect(cloner.firstRules(Shelf, Shelf.build({ id: 99 }))).rejects.toMatchObject({ code: 'not_found' });
  });

  test('init goes by the schema of empty tables, and says so', async () => {
    const { Shelf, cloner } = await shelves(db, { count: 0 });
    const { text } = await cloner.firstRules(Shelf);
    expect(text).toContain('from the schema alone');
    expect(evaluate(text).Shelf.relations).toEqual({ books: true });
  });

  test('a secret that is often empty gets one question, whose answer runs, and a second answer is refused', async () => {
    const Door = define(db.sequelize, 'Door', { password: STRING });
    const cloner = await start(db.sequelize);
    await Door.bulkCreate(times(12, (id) => ({ id, password: id % 2 ? `open sesame ${id * 37}` : '' })));
    const { text, questions } = await cloner.firstRules(Door);
    expect(questions).toBe(1);
    expect(text).not.toMatch(/\[\s*\]/);
    expect(() => declareRules(db.sequelize, evaluate(text.replace(/\/\/ (?=\{ keep)/, '')))).toThrow(
      'Door.password has two answers',
    );
    declareRules(db.sequelize, evaluate(text));
    expect(await cloner.check([Door], { strict: true })).toMatchObject({ passes: true });
  });

  test('integer keys without a default are one entry that offers the next number', async () => {
    const id = () => ({ id: { type: BIGINT, primaryKey: true } });
    const Root = define(db.sequelize, 'Root', id());
    const parts = times(4, (at) => define(db.sequelize, `Part${at}`, id(), { timestamps: false }));
    for (const Part of parts) Root.hasMany(Part, { foreignKey: { name: 'rootId', allowNull: false } });
    const cloner = await start(db.sequelize);
    // `sync` would make these keys SQLite's rowid, which has a default.
    for (const { tableName } of parts) {
      const name = db.sequelize.getQueryInterface().quoteIdentifier(tableName);
      const key = db.sequelize.getQueryInterface().quoteIdentifier('rootId');
      await db.sequelize.query(`DROP TABLE ${name}`);
      await db.sequelize.query(`CREATE TABLE ${name} (id BIGINT PRIMARY KEY, ${key} BIGINT NOT NULL)`);
    }
    const root = await Root.create({ id: 1 });
    for (const Part of parts) await Part.create({ id: 1, rootId: 1 });

    const report = await cloner.check([Root]);
    const text = checkText(report, [], false);
    expect(text.match(/The same goes for/g).length).toBeLessThanOrEqual(2);
    expect(text).toMatch(/The same goes for.*Part4\.id/s);
    expect(text).toContain("unique: { id: 'next' }");
    const file = (await cloner.firstRules(Root)).text;
    expect(file).toMatch(/To decide: Part4\.id, like \w+\.id above\.\n +\{ unique: \{ id: 'next' \} \},/);
    expect(evaluate(file).Part4.answers).toEqual([{ unique: { id: 'next' } }]);
    declareRules(db.sequelize, report.rules);
    const { counts, warnings } = await cloner.duplicate(root);
    expect([Object.values(counts), warnings]).toEqual([[1, 1, 1, 1, 1], []]);
  });

  test("one model's stale totals are one question, in the file and in the report, and one choice ends it", async () => {
    const { INTEGER } = DataTypes;
    const Fund = define(db.sequelize, 'Fund', { a: INTEGER, b: { type: INTEGER, defaultValue: 0 }, c: INTEGER });
    const Gift = define(db.sequelize, 'Gift', { x: INTEGER, y: INTEGER, z: INTEGER });
    Fund.hasMany(Gift, { as: 'gifts', foreignKey: 'fundId' });
    cloneable(Fund, { relations: { gifts: false } });
    const cloner = await start(db.sequelize);
    await Fund.bulkCreate(times(12, (id) => ({ id, a: 14 * id + 3, b: 22 * id + 3, c: 54 * id + 3 })));
    const giftsOf = (fundId) =>
      times(2, (n) => ({ fundId, x: 7 * fundId + n, y: 11 * fundId + n, z: 27 * fundId + n }));
    await Gift.bulkCreate(times(12, giftsOf).flat());

    const text = checkText(await cloner.check([Fund]), [], false);
    expect(text).toContain('1 open question');
    expect(text).toContain("keep: ['a', 'b', 'c']");
    const file = (await cloner.firstRules(Fund)).text;
    expect(file.match(/To decide:/g)).toHaveLength(1);
    const { Fund: rules } = evaluate(file.replace('// { set', '{ set'));
    expect(rules.answers).toEqual([{ set: { a: 0, c: 0 }, except: ['b'] }]);
    cloneable(Fund, rules.answers[0], { merge: true });
    expect((await cloner.check([Fund])).advice).toEqual([]);
  });
}, 'any one database');

test('any name stays text in generated code and comments', () => {
  const names = ['__proto__', "it's", 'a"\\', 'a\nb', '*/', 'a\u2028throw 1', '\ud800', '${a}'];
  const data = Object.fromEntries(names.map((name) => [name, name]));
  const lines = layOut(
    [
      { value: { set: data }, note: names.join() },
      { value: { set: {} }, note: '' },
    ],
    '',
  );
  const code = [...commentLines(names.join()), `module.exports = [${literal(data)}, {`, ...lines, '}];'].join('\n');
  const [whole, { set }] = evaluate(Buffer.from(code).toString());
  expect([Object.entries(whole), Object.entries(set)]).toEqual([Object.entries(data), Object.entries(data)]);
});

test('uncommenting the choices of several questions loses no rule', () => {
  const off = (value) => ({ value, note: 'a choice', isOff: true });
  const lines = layOut(
    [
      { value: { except: ['a'], relations: { polls: { mode: 'copy' } } }, note: 'advised' },
      ...[{ except: ['b'] }, { set: { c: 1 } }, { set: { d: 2 } }, { keep: ['e'] }].map(off),
      ...[{ f: 0 }, { g: 0 }].map((where) => off({ relations: { polls: { where } } })),
    ],
    '',
  );
  const rulesOf = (body) => evaluate(`module.exports = {\n${body.join('\n')}\n};`);
  expect(rulesOf(lines)).toEqual({ except: ['a'], set: {}, relations: { polls: { mode: 'copy', where: {} } } });
  expect(rulesOf(lines.map((line) => line.replace(/^ *\/\/ /, '')))).toEqual({
    except: ['a', 'b'],
    set: { c: 1, d: 2 },
    keep: ['e'],
    relations: { polls: { mode: 'copy', where: { f: 0, g: 0 } } },
  });
});
