const { onSqlite, openSchool } = require('./support/site');

const COURSE = '/models/Course/1';
const ALL = { Course: 1, Section: 2, Lesson: 3, CourseTag: 2 };

onSqlite((db) => {
  test('previews, copies, and tells of the run', async () => {
    const { client, Course, cloner } = await openSchool(db);
    const preview = await client.api(`${COURSE}/preview`);
    expect([preview.status, preview.body.counts, preview.body.blockers]).toEqual([200, ALL, []]);

    const body = { set: { title: 'Raku', teacherId: 2 }, relations: { sections: { relations: { lessons: false } } } };
    const made = await client.api(`${COURSE}/duplicate`, { ...body, fingerprint: preview.body.fingerprint });
    const counts = { Course: 1, Section: 2, CourseTag: 2 };
    expect([made.status, made.body]).toEqual([
      201,
      { id: expect.any(String), status: 'succeeded', cloneKey: 3, counts },
    ]);
    expect(await Course.findByPk(3)).toMatchObject({ title: 'Raku', teacherId: 2 });
    const run = await client.get(`/api/clones/${made.body.id}`);
    expect(run.body).toMatchObject({ ...made.body, model: 'Course', sourceKey: 1, error: null, fileCount: 1 });
    expect((await cloner.getRun(made.body.id)).actor).toEqual({ id: 'ed', name: 'User ed' });
  });

  test('takes a profile, and a list of the relations to keep', async () => {
    const { client } = await openSchool(db);
    const counts = async (body) => (await client.api(`${COURSE}/preview`, body)).body.counts;
    expect(await counts({ profile: 'outline' })).toEqual({ Course: 1, Section: 2, CourseTag: 2 });
    expect(await counts({ relations: ['tags'] })).toEqual({ Course: 1, CourseTag: 2 });
    expect(await counts({ relations: { sections: true } })).toEqual(ALL);
  });

  test.each([true, false])('a repeated Idempotency-Key gives the first copy (audit: %s)', async (audit) => {
    const { client, as, Course } = await openSchool(db, { cloner: { audit } });
    const send = (body, sender = client) => sender.api(`${COURSE}/duplicate`, body, { 'Idempotency-Key': 'order-7' });
    const body = { set: { title: 'Raku' } };
    const answers = [...(await Promise.all([send(body), send(body)])), await send(body)];
    expect(answers.map(({ status, body }) => [status, body])).toEqual(Array(3).fill([201, answers[0].body]));
    const mismatch = await send({ set: { title: 'Other' } });
    expect([mismatch.status, mismatch.body.error.code, await Course.count()]).toEqual([409, 'idempotency_mismatch', 3]);
    expect((await send({}, as('flo'))).body.cloneKey).toBe(4);
  });

  test('refuses with a status, a code and a message, and writes nothing', async () => {
    const admin = ({ Course }) => ({ models: [{ model: Course, readOnly: ['seats'], hidden: ['summary'] }] });
    const { client, Course, errors } = await openSchool(db, { admin });
    const refusals = [
      [400, 'bad_request', '{"set":'],
      [400, 'bad_request', []],
      [400, 'bad_request', { hooks: true }],
      [400, 'bad_request', { set: ['title'] }],
      [400, 'invalid_rules', { profile: 'nope' }],
      [400, 'invalid_rules', { relations: 'all' }],
      [400, 'invalid_rules', { relations: { '*': true } }],
      [400, 'invalid_rules', { relations: { teacher: true } }],
      [400, 'invalid_rules', { relations: ['teacher'] }],
      [400, 'invalid_rules', { relations: { tags: { mode: 'copy' } } }],
      [400, 'invalid_rules', { relations: { sections: { set: { title: 'x' } } } }],
      [400, 'invalid_rules', { profile: 'outline', relations: { sections: { relations: { lessons: true } } } }],
      ...['id', 'createdAt', 'seats', 'summary', 'cover', 'constructor'].map((name) => [
        400,
        'invalid_rules',
        { set: { [name]: '1' } },
      ]),
      [400, 'invalid_rules', '{"set":{"__proto__":{"seats":1}}}'],
      [400, 'bad_request', {}, { 'Idempotency-Key': 'k'.repeat(256) }],
      [403, 'forbidden', {}, { Origin: 'https://elsewhere.example' }],
      [403, 'forbidden', {}, { Origin: 'null' }],
      [409, 'unique_conflict', { set: { title: 'Weaving' } }],
      [409, 'stale_preview', { fingerprint: 'of-something-else' }],
      [413, 'too_large', { set: { title: 'x'.repeat(1_100_000) } }],
      [422, 'validation_failed', { set: { title: 'x' } }],
      [422, 'validation_failed', { set: { title: null } }],
      [422, 'validation_failed', { set: { title: { val: 'now()' } } }],
      [422, 'validation_failed', { set: { teacherId: 99 } }],
    ];
    for (const [status, code, body, headers] of refusals) {
      const answer = await client.api(`${COURSE}/duplicate`, body, headers);
      const asked = JSON.stringify(body).slice(0, 99);
      expect([asked, answer.status, answer.body]).toEqual([
        asked,
        status,
        { error: { code, message: expect.any(String) } },
      ]);
    }
    for (const path of ['/models/Course/99/preview', '/models/Course/x/duplicate', '/models/Lesson/1/preview']) {
      expect((await client.api(path)).body.error.code).toBe('not_found');
    }
    for (const path of ['/api/clones/nope', `/api${COURSE}/duplicate`])
      expect((await client.get(path)).status).toBe(404);
    expect([await Course.count(), errors]).toEqual([2, []]);
  });
});
