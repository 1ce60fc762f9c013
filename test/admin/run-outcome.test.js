const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onSqlite, openCloner, serve } = require('./support/site');

async function openDocs(db, options) {
  const Doc = db.sequelize.define('Doc', { title: DataTypes.STRING, file: DataTypes.STRING }, options);
  cloneable(Doc, { files: ['file'] });
  const cloner = await openCloner(db.sequelize);
  await cloner.storage.write('budget.pdf', 'text');
  const source = await Doc.create({ title: 'Plan', file: 'budget.pdf' });
  const site = await serve(cloner, { models: [Doc], undo: true });
  return { ...site, cloner, Doc, source, client: site.as('ed') };
}

onSqlite((db) => {
  test.each([false, true])('a form sent again says that its copy is deleted (paranoid: %s)', async (paranoid) => {
    const { client, Doc } = await openDocs(db, { paranoid });
    const form = await client.form('/models/Doc/1/duplicate');
    expect((await form.submit()).words).toContain('The copy is ready');
    await Doc.destroy({ where: { id: 2 } });
    const { words } = await form.submit();
    expect(words).toContain('The copy has been deleted since');
    expect(words).not.toContain('is ready');
  });

  test('a run’s page counts the copies that have been deleted', async () => {
    const { client, cloner, Doc, source } = await openDocs(db);
    const [{ runId }] = await cloner.duplicateMany([source], { times: 3 });
    await Doc.destroy({ where: { id: 2 } });
    expect((await client.get(`/clones/${runId}`)).words).toContain('1 of the 3 copies has been deleted since');
  });

  test('an undo’s result names a file that stayed, although its confirmation listed the file', async () => {
    const { client, cloner, Doc, source, files } = await openDocs(db);
    const [{ runId, clone }] = await cloner.duplicateMany([source]);
    const form = await client.form(`/clones/${runId}/undo`);
    await Doc.create({ title: 'Other', file: clone.file });
    const { words } = await form.submit();
    expect(words).toMatch(/except for what is listed below.*1 file of the copy stayed, because other records use it/);
    expect(await files()).toHaveLength(2);
  });

  test('an undo’s result says when the store could not remove the files', async () => {
    const { client, cloner, source, files } = await openDocs(db);
    const [{ runId }] = await cloner.duplicateMany([source]);
    const form = await client.form(`/clones/${runId}/undo`);
    cloner.storage.delete = () => Promise.reject(new Error('The disk is read-only.'));
    expect((await form.submit()).words).toContain('The files could not be removed yet');
    expect((await files()).length).toBeGreaterThan(1);
  });
});
