const { createHash } = require('node:crypto');
const { runInThisContext } = require('node:vm');
const { DataTypes } = require('sequelize');
const { declareRules } = require('sequelize-cloner');
const { define, range, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');

const { STRING, UUID, UUIDV4 } = DataTypes;
const evaluate = (code) => runInThisContext(`(module) => {${code}\nreturn module.exports;}`)({});
const uuid = (text) =>
  createHash('md5')
    .update(text)
    .digest('hex')
    .replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');

eachDialect((db) => {
  /** No table has a foreign key. A filter's type is also the name of its table. */
  async function sites(options) {
    const required = () => ({ type: UUID, allowNull: false });
    const table = (name, attributes, defaultValue) =>
      define(db.sequelize, name, { [`${name}_id`]: { type: UUID, primaryKey: true, defaultValue }, ...attributes });
    const Site = table('site', { name: STRING }, UUIDV4);
    const Filter = table('filter', { site_id: required(), type: STRING, name: STRING });
    const Log = table('audit_log', { site_id: required(), action: STRING }, UUIDV4);
    const cloner = await start(db.sequelize, options);
    const [site] = await Site.bulkCreate(range(4, (n) => ({ site_id: uuid(`site ${n % 4}`), name: `Site ${n}` })));
    const below = (n) => ({ site_id: uuid(`site ${n % 4}`) });
    await Filter.bulkCreate(
      range(12, (n) => ({ ...below(n), filter_id: uuid(`filter ${n}`), type: 'filter', name: 'New' })),
    );
    await Log.bulkCreate(range(12, (n) => ({ ...below(n), audit_log_id: uuid(`log ${n}`), action: 'view' })));
    return { Site, Log, site, cloner };
  }

  test("a row's own key is no reference, though its type names its table", async () => {
    const { Site, cloner } = await sites();
    const { text, report } = await cloner.firstRules(Site);
    expect(text).not.toContain('references:');
    expect(report.blockers.filter(({ settled }) => !settled)).toEqual([]);
    declareRules(db.sequelize, evaluate(text));
    expect(await cloner.check([Site], { strict: true })).toMatchObject({ passes: true, blockers: [], advice: [] });
  });

  test.each([
    ['each other', {}],
    ['a declared "unique"', { unique: { filter_id: 'random' } }],
    ['a declared "keep"', { keep: ['filter_id'] }],
  ])("a check's rules don't contradict %s", async (_, declared) => {
    const { Site, cloner } = await sites();
    declareRules(db.sequelize, {
      site: { relations: { filter: { model: 'filter', foreignKey: 'site_id' } } },
      filter: { references: { filter_id: { type: 'type', models: { filter: 'filter' } } }, ...declared },
    });
    const { rules, advice, blockers } = await cloner.check([Site]);
    const choices = [...advice, ...blockers]
      .filter(({ model }) => model === 'filter')
      .flatMap((it) => it.choices ?? []);
    const all = [declared, rules.filter ?? {}, ...choices.map((choice) => choice.rules)];
    expect(['keep', 'unique'].filter((name) => all.some((each) => each[name]))).toHaveLength(1);
  });

  test('init defines a relation that it leaves out, so that undo sees its rows', async () => {
    const { Site, Log, site, cloner } = await sites({ audit: true });
    await cloner.migrate();
    const rules = evaluate((await cloner.firstRules(Site)).text);
    expect(rules.site.relations.audit_log).toEqual({ model: 'audit_log', foreignKey: 'site_id', mode: 'skip' });
    declareRules(db.sequelize, rules);
    const { clone, runId, counts } = await cloner.duplicate(site);
    expect(counts).toEqual({ site: 1, filter: 3 });
    const added = await Log.create({ site_id: clone.site_id, action: 'view' });
    await expect(cloner.undo(runId)).rejects.toThrow(/audit_log/);
    await added.destroy();
    await cloner.undo(runId);
    expect(await Site.count()).toBe(4);
  });
});
