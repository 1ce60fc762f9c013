const { runInThisContext } = require('node:vm');
const { DataTypes } = require('sequelize');
const { cloneable, declareRules } = require('sequelize-cloner');
const { define, range, start } = require('../rules/support');
const { eachDialect } = require('../support/databases');

const { INTEGER, STRING } = DataTypes;
const evaluate = (code) => runInThisContext(`(module) => {${code}\nreturn module.exports;}`)({});
const BY_KEY = { model: 'Service', foreignKey: 'podId' };

eachDialect((db) => {
  /** Services reference pods by a key that has no association. `podIds` has the key of each service. */
  async function pods(podIds, key = {}) {
    const Pod = define(db.sequelize, 'Pod', { name: STRING });
    const Seat = define(db.sequelize, 'Seat', { name: STRING });
    Pod.hasMany(Seat, { as: 'seats', foreignKey: { name: 'podId', allowNull: false }, onDelete: 'CASCADE' });
    const podId = { type: INTEGER, references: { model: Pod, key: 'id' }, ...key };
    const Service = define(db.sequelize, 'Service', { name: STRING, podId });
    const cloner = await start(db.sequelize);
    const [pod] = await Pod.bulkCreate(range(3, (n) => ({ name: `Pod ${n}` })));
    await Service.bulkCreate(podIds.map((id) => ({ name: 'Radio', podId: id })));
    return { Pod, pod, cloner };
  }
  const owned = () => pods([1, 1, 2, 3], { allowNull: false, onDelete: 'CASCADE' });
  const passes = async (cloner, Pod) =>
    expect(await cloner.check([Pod], { strict: true })).toMatchObject({ passes: true, advice: [], warnings: [] });

  test("a strict check doesn't ask about a doubtful key that init left out", async () => {
    const { Pod, cloner } = await pods([null]);
    const { text } = await cloner.firstRules(Pod);
    expect(text).toMatch(/\/\/ .*Service: .*not copied, but check/);
    declareRules(db.sequelize, evaluate(text));
    await passes(cloner, Pod);
  });

  test("init's alternative to copying a doubtful key can be uncommented", async () => {
    const { Pod, cloner } = await pods([]);
    const { text } = await cloner.firstRules(Pod);
    const rules = evaluate(text.replace(/\/\/ (.*may be right instead)/, '$1'));
    expect(rules.Pod.relations.Service).toEqual({ ...BY_KEY, mode: 'skip' });
    declareRules(db.sequelize, rules);
    await passes(cloner, Pod);
  });

  test('a question about a key without an association can be answered with no, which a call can overrule', async () => {
    const { Pod, pod, cloner } = await owned();
    cloneable(Pod, { relations: ['seats'] });
    const { choices } = (await cloner.check([Pod])).advice.find((each) => each.choices);
    expect(choices).toEqual([
      { label: 'copy it', rules: { relations: { Service: BY_KEY } } },
      { label: 'leave it out', rules: { relations: { Service: { ...BY_KEY, mode: 'skip' } } } },
    ]);
    cloneable(Pod, choices[1].rules, { merge: true });
    await passes(cloner, Pod);
    expect(await cloner.duplicate(pod)).toEqual(expect.objectContaining({ counts: { Pod: 1 }, warnings: [] }));
    expect((await cloner.duplicate(pod, { relations: { Service: true } })).counts).toEqual({ Pod: 1, Service: 2 });
  });

  test("a strict check doesn't reopen a key that init left out because the model's own rules do", async () => {
    const { Pod, cloner } = await owned();
    cloneable(Pod, { relations: ['seats'] });
    declareRules(db.sequelize, evaluate((await cloner.firstRules(Pod)).text));
    await passes(cloner, Pod);
  });
});
