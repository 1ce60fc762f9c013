const { once } = require('node:events');
const { PNG } = require('./support/school');
const { holdFileCopies, onEachDialect, onSqlite, openSchool, until } = require('./support/site');

const PREVIEW = '/models/Course/1/duplicate';

async function ended(client, address) {
  return until(async () => {
    const { body } = await client.open(address);
    return body.finishedAt && body;
  });
}

onEachDialect(
  (db) => {
    test('a large copy is answered at once, shows its progress, and ends in a result', async () => {
      const { client, storage } = await openSchool(db, { admin: { backgroundRows: 7 } });
      const gate = holdFileCopies(storage);
      const send = () => client.api(PREVIEW, {}, { 'Idempotency-Key': 'big' });
      const { status, headers, body } = await send();
      expect([status, headers.location, body.cloneKey]).toEqual([202, `/admin/api/clones/${body.id}`, null]);

      await gate.reached;
      expect((await client.open(headers.location)).body).toMatchObject({
        status: 'running',
        progress: { rows: { total: 8 } },
      });
      const page = await client.get(`/clones/${body.id}`);
      expect([page.$('progress').length, page.$('noscript meta').attr('http-equiv')]).toEqual([1, 'refresh']);
      gate.release();

      expect(await ended(client, headers.location)).toMatchObject({ status: 'succeeded', cloneKey: 3 });
      expect((await client.get(`/clones/${body.id}`)).link('Open the copy')).toBe('/admin/models/Course/3');
      expect(await send()).toMatchObject({ status: 201, body: { id: body.id, cloneKey: 3 } });
      expect((await client.api('/models/Course/2/duplicate')).status).toBe(201);
    });

    test('cancelling leaves nothing behind, not even the upload', async () => {
      const { client, storage, Course, files } = await openSchool(db, { admin: { backgroundBytes: 1 } });
      const gate = holdFileCopies(storage);
      const started = await (await client.form(PREVIEW)).attach('file.cover', 'raku.png', PNG).send();
      await gate.reached;
      const cancelling = await client.formOn(await client.open(started.headers.location)).send();
      gate.release();

      await until(async () =>
        (await client.open(cancelling.headers.location)).words.includes('The copy was cancelled'),
      );
      await until(async () => (await files()).length === 2);
      expect(await Course.count()).toBe(2);
    });
  },
  // One connection can't be read from while it holds a copy.
  'two connections',
);

onEachDialect((db) => {
  test('a full queue answers 429, on the page and in the API', async () => {
    const cloner = { queue: { concurrency: 1, maxLength: 1 } };
    const { client, storage, files } = await openSchool(db, { cloner, admin: { backgroundRows: 0 } });
    const gate = holdFileCopies(storage);
    await client.api(PREVIEW);
    await gate.reached;
    const waiting = await client.api(PREVIEW);

    const refused = await client.api(PREVIEW);
    expect([waiting.status, refused.status, refused.body.error.code, refused.headers['retry-after']]).toEqual([
      202,
      429,
      'queue_full',
      '30',
    ]);
    const page = await (
      await client.form(PREVIEW)
    )
      .fill({ title: 'Raku' })
      .attach('file.cover', 'raku.png', PNG)
      .send();
    expect([page.status, client.formOn(page).get('value.title')]).toEqual([429, 'Raku']);
    expect((await files()).filter((key) => key.includes('raku'))).toEqual([]);
    gate.release();
  });
}, 'two connections');

onSqlite((db) => {
  test('a large copy that is slow to check is queued all the same, and its run makes the checks', async () => {
    const authorize = (actor, action, model) => actor.id !== 'flo' || action !== 'create' || model.name !== 'Lesson';
    const { client, as, cloner, Course, Lesson } = await openSchool(db, {
      admin: { backgroundRows: 3, authorize },
    });
    const stale = await client.form(PREVIEW);
    await Lesson.create({ title: 'Glazes', sectionId: 2 });
    const fresh = await client.form(PREVIEW);
    // A whole check only starts when its time is up.
    const preview = cloner.previewMany.bind(cloner);
    cloner.previewMany = async (records, options) => {
      if (!options.limits) await once(options.signal, 'abort');
      return preview(records, options);
    };

    const [old, good, refused, small] = await Promise.all([
      stale.send(),
      fresh.send(),
      as('flo').api(PREVIEW),
      client.api('/models/Course/2/duplicate'),
    ]);
    expect([old, good, refused, small].map(({ status }) => status)).toEqual([303, 303, 202, 201]);
    const outcome = async ({ headers }) => {
      const id = headers.location.split('/').at(-1);
      await ended(client, `/admin/api/clones/${id}`);
      return (await client.get(`/clones/${id}`)).texts('.notice')[0];
    };
    expect(await outcome(old)).toContain('The source has changed since the preview. Look at a new preview');
    expect(await outcome(refused)).toContain('You may not create lessons. Switch off');
    expect(await outcome(good)).toContain('The copy is ready');
    expect(await Course.count()).toBe(4);
  });

  test('only someone who could have started a run may cancel it', async () => {
    const authorize = (actor, action) => actor.id !== 'reader' || action === 'read';
    const { client, as, storage } = await openSchool(db, { admin: { backgroundRows: 0, authorize } });
    const gate = holdFileCopies(storage);
    const { body, headers } = await client.api(PREVIEW);
    await gate.reached;
    expect((await as('reader').get(`/clones/${body.id}`)).$('main form')).toHaveLength(0);
    expect((await as('reader').api(`/clones/${body.id}/cancel`)).status).toBe(403);
    expect((await as('flo').api(`/clones/${body.id}/cancel`)).status).toBe(202);
    gate.release();
    expect((await ended(client, headers.location)).error.code).toBe('aborted');
  });
});
