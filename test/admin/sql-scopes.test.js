const { Op, literal } = require('sequelize');
const { handQueue } = require('../support/hand-queue');
const { archiveFromElsewhere, openArchiveSchool, upload } = require('./support/archives');
const { holdFileCopies, onEachDialect, onSqlite, until } = require('./support/site');

const COPY = '/models/Course/1/duplicate';

/** Lessons are scoped through their sections, and a section named "Private" hides them. */
async function openScoped(db) {
  const queue = handQueue();
  const [table, title] = ['Sections', 'title'].map((name) => db.sequelize.getQueryInterface().quoteIdentifier(name));
  const lessons = { sectionId: { [Op.in]: literal(`(SELECT id FROM ${table} WHERE ${title} <> 'Private')`) } };
  const scope = (actor, model) => (actor.id === 'ed' && model.name === 'Lesson' ? lessons : undefined);
  const admin = { scope, undo: true, refresh: true, backgroundRows: 0 };
  const site = await openArchiveSchool(db, { cloner: { queue }, admin });
  const ended = (id) => until(() => site.cloner.getRun(id).then((run) => run.finishedAt && run));
  return { ...site, queue, ended };
}

onEachDialect((db) => {
  test('with a durable queue, the admin itself does the runs whose scope holds SQL', async () => {
    const { client, as, cloner, queue, ended, errors, Section, Lesson } = await openScoped(db);
    async function run(...request) {
      const { status, body } = await client.api(...request);
      expect(status).toBe(202);
      return ended(body.id);
    }
    expect((await client.api('/models/Course/1/preview')).body).toMatchObject({ blockers: [], background: true });
    const request = [COPY, { track: true }, { 'Idempotency-Key': 'once' }];
    const copy = await run(...request);
    expect([copy.status, copy.counts.Lesson, await Lesson.count()]).toEqual(['succeeded', 3, 6]);
    expect(await client.api(...request)).toMatchObject({ status: 201, body: { id: copy.id } });

    await Lesson.update({ title: 'Red clay' }, { where: { id: 1 } });
    expect(await run(`/models/Course/${copy.cloneKey}/refresh`)).toMatchObject({ updated: { Lesson: 1 } });
    expect(await run(`/clones/${(await run(COPY)).id}/undo`)).toMatchObject({ status: 'succeeded' });
    await client.formOn(await upload(client, await archiveFromElsewhere())).submit();
    const [imported] = await cloner.history();
    expect(await ended(imported.id)).toMatchObject({ status: 'succeeded', options: { archive: expect.any(String) } });

    cloner.on('cloning', Section, (section) => void (section.title = 'Private'));
    expect(await run(COPY)).toMatchObject({ status: 'failed', error: { code: 'forbidden' } });
    expect([queue.jobs, errors]).toEqual([[], []]);

    const { body } = await as('unscoped').api(COPY);
    expect(queue.jobs).toMatchObject([{ id: body.id }]);
  });
}, 'two connections');

onSqlite((db) => {
  test('closing the cloner waits for a run that the queue could not store', async () => {
    const { client, cloner, storage } = await openScoped(db);
    const gate = holdFileCopies(storage);
    const { body } = await client.api(COPY);
    await gate.reached;
    const closed = cloner.close();
    gate.release();
    await closed;
    expect(await cloner.getRun(body.id)).toMatchObject({ status: 'succeeded' });
  });
});
