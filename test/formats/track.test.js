// track-1.json is what the first release with `track` stored on SQLite. It is never regenerated.
const { eachDialect } = require('../support/databases');
const { textOf, useFolders } = require('../support/stores');
const { startLog } = require('../undo/support');
const { log, rows } = require('./track-1.json');
const { SizedStorage, definePlans } = require('./tracked-plans');

const folder = useFolders();

eachDialect((db) => {
  test('a refresh reads a stored track: its checksums, own values and paths, soft-deleted rows, links, order and options', async () => {
    const models = definePlans(db.sequelize);
    const { Plan, Step, PlanTopic } = models;
    const storage = new SizedStorage({ root: folder() });
    const cloner = await startLog(db.sequelize, { storage });
    for (const [name, values] of Object.entries(rows)) await models[name].bulkCreate(values);
    for (const [table, values] of Object.entries(log)) await db.sequelize.getQueryInterface().bulkInsert(table, values);
    for (const { sketch } of rows.Plan) await storage.write(sketch, 'sketch');
    const copy = await Plan.findByPk(2);
    expect(await cloner.previewRefresh(copy)).toMatchObject({ changes: [], conflicts: [], blockers: [] });

    await Plan.update({ owner: 'Cy', startsAt: new Date('2030-02-01T09:00:00Z') }, { where: { id: 1 } });
    await storage.delete(['sketch.png']);
    await storage.write('sketch.png', 'new sketch');
    await PlanTopic.update({ id: 50 }, { where: { planId: 1 } });
    await Step.update({ name: 'Stow' }, { where: { id: 1 } });
    await Step.update({ name: 'Load' }, { where: { planId: 2, name: 'Pack' } });
    await Step.update({ position: 9 }, { where: { id: 2 } });
    await Step.restore({ where: { id: 5 } });
    await Step.update({ settings: { b: 2, a: ['x'], token: 't' } }, { where: { id: 1 } });
    await Step.update({ settings: { b: 1.5, a: ['x'], token: 'ours' } }, { where: { planId: 2, name: 'Load' } });
    const { added, deleted, conflicts } = await cloner.refresh(copy);

    expect([added, deleted, conflicts]).toMatchObject([{ Step: 1 }, {}, [{ model: 'Step', attribute: 'name' }]]);
    expect(await copy.reload()).toMatchObject({ owner: 'Bo', startsAt: new Date('2030-02-11T09:00:00Z') });
    expect(await textOf(storage, copy.sketch)).toBe('new sketch');
    const steps = await Step.findAll({ where: { planId: 2 }, order: ['position'] });
    expect(steps.map(({ name }) => name)).toEqual(['Load', 'Moor', 'Rest', 'Sail']);
    expect(steps[0].settings).toEqual({ b: 2, a: ['x'], token: 'ours' });
    expect(steps[2].id).toBe(rows.Step.at(-1).id);
    expect(await PlanTopic.findAll({ where: { planId: 2 }, raw: true })).toEqual([rows.PlanTopic[1]]);
  });
});
