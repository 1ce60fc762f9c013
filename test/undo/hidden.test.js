const { randomBytes } = require('node:crypto');
const { DataTypes } = require('sequelize');
const { Cloner, cloneable, DiskStorage } = require('sequelize-cloner');
const { run } = require('../engine/support/schema');
const { codes, define, failure } = require('../rules/support');
const { eachDialect } = require('../support/databases');
const { interceptSql, isCommit } = require('../support/intercept');
const { keysOf, useFolders } = require('../support/stores');
const { secure, useRestrictedRole } = require('./row-security');
const { refused, startLog, undo } = require('./support');

const { STRING } = DataTypes;
const folder = useFolders();

function defineDocs(sequelize) {
  const Doc = define(sequelize, 'Doc', { tenant: STRING, file: STRING });
  const Note = define(sequelize, 'Note', { tenant: STRING });
  Doc.hasMany(Note, { foreignKey: 'docId', onDelete: 'CASCADE' });
  cloneable(Doc, { files: ['file'] });
  return { Doc, Note };
}

eachDialect((db) => {
  const connect = useRestrictedRole(db);

  /** `owner` sees every row. `cloner` sees those of the secured table only inside `asTenant`. */
  async function open(table) {
    const storage = new DiskStorage({ root: folder() });
    const { Doc, Note } = defineDocs(db.sequelize);
    const owner = await startLog(db.sequelize, { storage });
    await secure(db.sequelize, table, "tenant = current_setting('app.tenant', true)");
    await storage.write('a.pdf', 'text');
    await Doc.create({ tenant: 'a', file: 'a.pdf' });
    const sequelize = await connect();
    const doc = defineDocs(sequelize).Doc.build({ id: 1 }, { isNewRecord: false });
    const cloner = new Cloner({ sequelize, storage, audit: true });
    const asTenant = (work) =>
      sequelize.transaction(async (transaction) => {
        await sequelize.query("SET LOCAL app.tenant = 'a'", { transaction });
        return work(transaction);
      });
    const copy = () => asTenant((transaction) => cloner.duplicate(doc, { transaction }));
    return { owner, cloner, storage, sequelize, asTenant, copy, doc, Doc, Note };
  }
  const pdfs = async (storage) => (await keysOf(storage)).filter((key) => key.endsWith('.pdf'));

  test("an undo that may not see the run's rows refuses, also by force", async () => {
    const { cloner, copy, storage, Doc } = await open('Doc');
    const { runId } = await copy();
    expect(await refused(cloner, runId, { force: true })).toMatchObject([
      { code: 'not_undoable', message: expect.stringContaining('row security') },
    ]);
    expect([await Doc.count(), (await pdfs(storage)).length]).toEqual([2, 2]);
  });

  test('an undo that sees them deletes them, and leaves their files to a sweep that sees every row', async () => {
    const { owner, cloner, copy, asTenant, storage, Doc } = await open('Doc');
    const [first, second] = [await copy(), await copy()];
    await Doc.create({ tenant: 'b', file: second.clone.file });
    for (const { runId } of [first, second]) {
      expect(await asTenant((transaction) => cloner.undo(runId, { transaction }))).toMatchObject({
        counts: { Doc: 1 },
        files: [],
        warnings: [{ code: 'kept', count: 1, message: expect.stringContaining('sweep') }],
      });
    }
    expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ files: 0, skipped: 2 });
    expect(await owner.sweep({ olderThanMs: 0 })).toMatchObject({ files: 1, skipped: 0 });
    expect(await keysOf(storage)).toEqual(['a.pdf', second.clone.file].sort());
  });

  test('a sweep leaves the files of a committed copy that it may not see', async () => {
    const { owner, cloner, copy, storage } = await open('Doc');
    jest.spyOn(storage, 'delete').mockRejectedValueOnce(new Error('down'));
    const warned = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { clone } = await copy().finally(() => warned.mockRestore());
    expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ files: 0, skipped: 1 });
    await owner.sweep({ olderThanMs: 0 });
    expect(await keysOf(storage)).toEqual(['a.pdf', clone.file].sort());
  });

  test("a copy keeps its files when the commit's answer is lost, and row security hides its rows afterwards", async () => {
    const { cloner, sequelize, doc, storage, Doc } = await open('Doc');
    let hasCopied = false;
    interceptSql(sequelize, async (sql, send) => {
      const answer = await send();
      hasCopied ||= sql.startsWith('INSERT INTO "Doc"');
      if (isCommit(sql) && hasCopied) throw new Error('Connection terminated');
      return answer;
    });
    sequelize.addHook('afterQuery', async ({ transaction }, { sql }) => {
      if (/^(START TRANSACTION|BEGIN)/.test(sql)) await sequelize.query("SET LOCAL app.tenant = 'a'", { transaction });
    });
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const error = await failure(cloner.duplicate(doc)).finally(() => warn.mockRestore());
    expect([error.code, await Doc.count(), (await pdfs(storage)).length]).toEqual(['database_failed', 2, 2]);
  });

  test("under another tenant's search path, an undo refuses and a sweep leaves the files", async () => {
    const storage = new DiskStorage({ root: folder() });
    const { Doc } = defineDocs(db.sequelize);
    const cloner = await startLog(db.sequelize, { storage });
    await storage.write('a.pdf', 'text');
    const inSouth = (work) =>
      db.sequelize.transaction(async (transaction) => {
        await db.sequelize.query('SET LOCAL search_path = south, public', { transaction });
        return work(transaction);
      });
    await run(db, 'CREATE SCHEMA south', 'CREATE TABLE south."Doc" (LIKE "Doc" INCLUDING ALL)');
    const doc = await inSouth((transaction) => Doc.create({ file: 'a.pdf' }, { transaction }));
    jest.spyOn(storage, 'delete').mockRejectedValueOnce(new Error('down'));
    const warned = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { runId } = await inSouth((transaction) => cloner.duplicate(doc, { transaction }));
    warned.mockRestore();

    expect(await cloner.sweep({ olderThanMs: 0 })).toMatchObject({ files: 0, skipped: 0 });
    expect(await refused(cloner, runId)).toMatchObject([{ message: expect.stringContaining('"south"') }]);
    expect(await pdfs(storage)).toHaveLength(2);
    await inSouth((transaction) => cloner.undo(runId, { transaction }));
    expect(await keysOf(storage)).toEqual(['a.pdf']);
  });

  test('a preview and its undo warn when a cascade may reach hidden rows', async () => {
    const { owner, cloner, copy } = await open('Note');
    const { runId } = await copy();
    expect((await owner.previewUndo(runId)).warnings).toEqual([]);
    expect((await undo(cloner, runId)).warnings).toMatchObject([
      { code: 'hidden_rows', message: expect.stringContaining('"Note"') },
    ]);
  });
}, 'postgres');

eachDialect((db) => {
  const name = `cloner_test_${randomBytes(6).toString('hex')}`;
  const user = `'${name}'@'%'`;
  afterEach(() => db.connect().query(`DROP USER IF EXISTS ${user}`));

  /** The user may write to the copied table and the log, and `mayRead` these. A payment references the copy. */
  async function open(mayRead) {
    const defineCourse = (sequelize) => cloneable(define(sequelize, 'Course'), {});
    defineCourse(db.sequelize);
    await startLog(db.sequelize);
    const tables = await db.sequelize.getQueryInterface().showAllTables();
    await run(
      db,
      'CREATE TABLE payments (courseId INT, FOREIGN KEY (courseId) REFERENCES Course (id) ON DELETE CASCADE)',
      `CREATE USER ${user}`,
      `GRANT SELECT ON ${db.config.database}.${mayRead} TO ${user}`,
      ...tables.map((table) => `GRANT SELECT, INSERT, UPDATE, DELETE ON ${table.tableName ?? table} TO ${user}`),
    );
    const sequelize = db.connect({ username: name, password: undefined });
    defineCourse(sequelize);
    const cloner = new Cloner({ sequelize, audit: true });
    const { runId, clone } = await cloner.duplicate(await sequelize.models.Course.create());
    await run(db, `INSERT INTO payments VALUES (${clone.id})`);
    return { cloner, runId };
  }

  test('a cascading key blocks the undo when the user may only read its table', async () => {
    const { cloner, runId } = await open('*');
    expect(await cloner.previewUndo(runId)).toMatchObject({ blockers: [{ code: 'in_use' }], warnings: [] });
    expect(await failure(cloner.undo(runId))).toMatchObject({ message: expect.stringContaining('payments') });
  });

  test('a key with a TIMESTAMP is not looked for in another time zone', async () => {
    await run(db, 'CREATE TABLE Slot (id INT AUTO_INCREMENT, at TIMESTAMP NOT NULL, PRIMARY KEY (id, at))');
    const key = {
      id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
      at: { type: DataTypes.DATE, primaryKey: true },
    };
    const sequelize = db.connect({ timezone: '+02:00' });
    for (const each of [db.sequelize, sequelize]) cloneable(define(each, 'Slot', key), {});
    const cloner = await startLog(db.sequelize);
    const { runId } = await cloner.duplicate(await db.sequelize.models.Slot.create({ at: new Date(1e12) }));
    expect(codes(await refused(new Cloner({ sequelize, audit: true }), runId))).toEqual(['not_undoable']);
    expect((await undo(cloner, runId)).counts).toEqual({ Slot: 1 });
  });

  test('a user who may not read every table is warned', async () => {
    const { cloner, runId } = await open('Course');
    expect(codes((await undo(cloner, runId)).warnings)).toEqual(['hidden_rows']);
  });
}, 'mysql or mariadb');
