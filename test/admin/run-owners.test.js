const { DataTypes, Op, literal } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { exported } = require('../archive/zip');
const { handQueue } = require('../support/hand-queue');
const { upload } = require('./support/archives');
const { onEachDialect, onSqlite, openCloner, serve } = require('./support/site');

const { DATE, INTEGER, STRING } = DataTypes;

/**
 * A user is named "<scope>:<id>", so the users of two tenants can have the same id. Doc 1 is tenant 1's, and Doc 2 has
 * no tenant.
 */
async function openDocs(db, scopes, { cloner: clonerOptions, ...options } = {}) {
  const attributes = { tenant: INTEGER, team: INTEGER, title: STRING, file: STRING, expiresAt: DATE };
  const Doc = db.sequelize.define('Doc', attributes);
  cloneable(Doc, { files: ['file'] });
  const cloner = await openCloner(db.sequelize, clonerOptions);
  await cloner.storage.write('budget.pdf', 'text');
  const expiresAt = new Date('2100-01-01');
  await Doc.bulkCreate([1, null].map((tenant) => ({ tenant, team: 1, title: 'Plan', file: 'budget.pdf', expiresAt })));
  const authenticate = ({ headers: { 'x-user': name } }) => ({ id: name.split(':')[1], name });
  const scope = ({ name }) => scopes[name.split(':')[0]]();
  const site = await serve(cloner, { models: [Doc], undo: true, archives: true, authenticate, scope, ...options });

  /** Those of the users who see the run. Every page must agree on that. */
  async function whoSees(id, users) {
    const seeing = [];
    for (const user of users) {
      const client = site.as(user);
      const answers = [];
      for (const path of [`/clones/${id}`, `/api/clones/${id}`]) answers.push((await client.get(path)).status === 200);
      for (const path of ['/', '/clones', '/clones.csv']) answers.push((await client.get(path)).text.includes(id));
      expect([user, answers]).toEqual([user, Array(5).fill(answers[0])]);
      if (answers[0]) seeing.push(user);
    }
    expect(site.errors).toEqual([]);
    return seeing;
  }
  const copy = async (user, id, body) => (await site.as(user).api(`/models/Doc/${id}/duplicate`, body)).body;
  return { ...site, Doc, whoSees, copy };
}

const TENANTS = {
  north: () => ({ tenant: 1 }),
  south: () => ({ tenant: 2 }),
  team: () => ({ tenant: 1, team: 1 }),
  both: () => ({ tenant: { [Op.in]: [1, 2] } }),
  either: () => ({ [Op.or]: [{ tenant: 1 }, { tenant: 3 }] }),
  all: () => undefined,
};

onEachDialect((db) => {
  test('a run whose rows are gone stays with its tenant, also where another tenant’s user has the same id', async () => {
    const { as, Doc, copy, whoSees, files } = await openDocs(db, TENANTS);
    const { id } = await copy('north:1', 1);
    const users = ['north:1', 'north:2', 'team:3', 'both:4', 'either:5', 'all:6', 'south:1'];
    expect(await whoSees(id, users)).toEqual(users.slice(0, -1));
    await Doc.destroy({ where: {} });
    expect(await whoSees(id, users)).toEqual(['north:1', 'north:2', 'both:4', 'either:5', 'all:6']);

    const stored = await files();
    for (const action of ['undo', 'cancel'])
      expect((await as('south:1').api(`/clones/${id}/${action}`, {})).status).toBe(404);
    expect(await files()).toEqual(stored);
    expect((await as('north:1').api(`/clones/${id}/undo`, {})).status).toBe(200);
    expect(await whoSees(id, ['north:1', 'south:1'])).toEqual(['north:1']);
  });

  test.each([
    ['a date', (now) => ({ expiresAt: { [Op.gt]: new Date(now) } })],
    ['a number', (now) => ({ team: { [Op.lt]: now / 1000 } })],
  ])('a scope that holds the present time as %s still shows people their own runs', async (_, conditionAt) => {
    let now = new Date().setMilliseconds(0);
    const current = (tenant) => () => ({ tenant, ...conditionAt((now += 1000)) });
    const { as, Doc, whoSees } = await openDocs(db, { north: current(1), south: current(2) });
    const send = () => as('north:1').api('/models/Doc/1/duplicate', {}, { 'Idempotency-Key': 'k' });
    const { id } = (await send()).body;
    expect((await send()).body.id).toBe(id);
    expect(await whoSees(id, ['north:1', 'north:2', 'south:1'])).toEqual(['north:1', 'north:2']);
    await Doc.destroy({ where: {} });
    expect(await whoSees(id, ['north:1', 'south:1'])).toEqual(['north:1']);
  });
});

onSqlite((db) => {
  test.each([
    ['has no scope', () => undefined],
    ['is scoped by state', () => ({ expiresAt: { [Op.gt]: new Date(0) } })],
    ['has rows that tenants share', (tenant) => tenant && { [Op.or]: [{ tenant }, { tenant: null }] }],
  ])('a run on a model that %s stays with its tenant', async (_, scopeOfDoc) => {
    db.sequelize.define('Invoice', { tenant: INTEGER });
    const scope = ({ name }, model) => {
      const own = TENANTS[name.split(':')[0]]();
      return model.name === 'Doc' ? scopeOfDoc(own?.tenant) : own;
    };
    const { as, Doc, copy, whoSees } = await openDocs(db, {}, { scope });
    const { id, cloneKey } = await copy('north:1', 2);
    const users = ['north:1', 'north:2', 'all:3', 'south:1', 'south:2'];
    expect(await whoSees(id, users)).toEqual(users.slice(0, 3));
    expect((await as('south:1').get('/clones?actor=1')).text).not.toContain(id);
    expect((await as('south:1').api(`/clones/${id}/undo`, {})).status).toBe(404);
    expect(await Doc.destroy({ where: { id: cloneKey } })).toBe(1);
    expect(await whoSees(id, users)).toEqual(users.slice(0, 3));
  });

  test('a tenant sees an unscoped admin’s run on its own rows, and not on a shared model', async () => {
    db.sequelize.define('Invoice', { tenant: INTEGER });
    let scoped = 'Doc';
    const scope = ({ name }, model) => (model.name === scoped ? TENANTS[name.split(':')[0]]() : undefined);
    const { copy, whoSees } = await openDocs(db, {}, { scope });
    const { id } = await copy('all:1', 1);
    expect(await whoSees(id, ['all:2', 'north:1'])).toEqual(['all:2', 'north:1']);
    scoped = 'Invoice';
    expect(await whoSees(id, ['all:2', 'north:1'])).toEqual(['all:2']);
  });

  test('colleagues see a run on their tenant’s model, though another model is scoped by user', async () => {
    db.sequelize.define('Draft', { owner: INTEGER });
    const scope = ({ id }, model) => (model.name === 'Doc' ? { tenant: 1 } : { owner: id });
    const { copy, whoSees } = await openDocs(db, {}, { scope });
    expect(await whoSees((await copy('north:1', 1)).id, ['north:2'])).toEqual(['north:2']);
  });

  test.each([
    ['a list', (tenant) => ({ tenant: [tenant, 0] })],
    ['alternatives', (tenant) => ({ [Op.or]: [{ tenant }, { tenant: 0 }] })],
    ['SQL', (tenant) => literal(`tenant IN (0, ${tenant})`)],
  ])('a source that tenants share by %s doesn’t show one tenant’s run to the other', async (_, scopeOf) => {
    const { as, Doc, copy, whoSees } = await openDocs(db, { north: () => scopeOf(1), south: () => scopeOf(2) });
    await Doc.update({ tenant: 0 }, { where: { id: 2 } });
    const { id, cloneKey } = await copy('north:1', 2, { set: { tenant: 1 } });
    await Doc.destroy({ where: { id: cloneKey } });
    expect(await whoSees(id, ['north:1', 'north:2', 'south:1'])).toEqual(['north:1', 'north:2']);
    const isHinted = async (user) => (await as(user).get('/models/Doc/2/duplicate')).text.includes(id);
    expect([await isHinted('north:1'), await isHinted('south:1')]).toEqual([true, false]);
  });

  test('a row of another tenant that takes over the copy’s key doesn’t bring the run along', async () => {
    const { Doc, copy, whoSees } = await openDocs(db, TENANTS);
    const { id, cloneKey } = await copy('north:1', 1);
    await Doc.destroy({ where: {} });
    await Doc.create({ id: cloneKey, tenant: 2, createdAt: new Date(0) });
    expect(await whoSees(id, ['south:1', 'south:2'])).toEqual([]);
  });

  test('an import that waits or was cancelled, and a queued undo, belong to their tenant', async () => {
    const queue = handQueue();
    const { as, cloner, Doc, whoSees } = await openDocs(db, TENANTS, { cloner: { queue }, backgroundRows: 0 });
    const [north, south] = [as('north:1'), as('south:1')];
    const archive = await exported(cloner, await Doc.findByPk(1));
    for (let count = 0; count < 2; count++) await north.formOn(await upload(north, archive, 'Doc')).send();
    const [cancelled, imported] = queue.jobs.map(({ id }) => id);
    const users = ['north:1', 'north:2', 'south:1'];
    expect(await whoSees(cancelled, users)).toEqual(['north:1', 'north:2']);
    const cancel = async (client, id) => (await client.api(`/clones/${id}/cancel`, {})).status;
    expect([await cancel(south, cancelled), await cancel(north, cancelled)]).toEqual([404, 202]);
    expect(await whoSees(cancelled, users)).toEqual(['north:1', 'north:2']);

    await cloner.work();
    await queue.deliver(queue.jobs[1]);
    const undo = (await north.api(`/clones/${imported}/undo`, {})).body;
    await Doc.destroy({ where: {} });
    expect([(await south.get(`/clones/${undo.id}`)).status, await cancel(south, undo.id)]).toEqual([404, 404]);
    expect(await cancel(north, undo.id)).toBe(202);
  });

  test('whoever undoes an import that was made without a scope keeps its page, and their namesake doesn’t get it', async () => {
    const { as, cloner, Doc, whoSees } = await openDocs(db, TENANTS);
    const [{ runId }] = await cloner.import(await exported(cloner, await Doc.findByPk(1)));
    const { body } = await as('north:1').api(`/clones/${runId}/undo`, {});
    expect(body.undoneBy).toEqual({ id: '1', name: 'north:1' });
    expect(await whoSees(runId, ['north:1', 'north:2', 'south:1'])).toEqual(['north:1']);
  });

  test('people keep their own runs when their scope grows', async () => {
    const teams = [1];
    const { Doc, copy, whoSees } = await openDocs(db, { north: () => ({ tenant: 1, team: [...teams] }) });
    const { id } = await copy('north:1', 1);
    await Doc.destroy({ where: {} });
    teams.unshift(2);
    expect(await whoSees(id, ['north:1'])).toEqual(['north:1']);
  });

  test('a run whose scope an earlier release didn’t store is shown only where its rows say whose it is', async () => {
    const sharing = (tenant) => () => ({ [Op.or]: [{ tenant }, { tenant: null }] });
    const { Doc, copy, whoSees } = await openDocs(db, { ...TENANTS, east: sharing(1), west: sharing(2) });
    const [own, shared] = [await copy('north:1', 1), await copy('east:1', 2, { set: { tenant: 1 } })];
    await db.sequelize.query("UPDATE sequelize_cloner_runs SET details = json_remove(details, '$.scope')");
    const users = ['north:1', 'south:1', 'all:2'];
    expect(await whoSees(shared.id, ['east:1', 'west:1'])).toEqual(['east:1']);
    await Doc.destroy({ where: { id: [own.cloneKey, shared.cloneKey] } });
    expect(await whoSees(shared.id, ['east:1', 'west:1'])).toEqual([]);
    expect(await whoSees(own.id, users)).toEqual(['north:1', 'all:2']);
    await Doc.destroy({ where: {} });
    expect(await whoSees(own.id, users)).toEqual(['all:2']);
  });
});
