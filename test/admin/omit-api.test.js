const { onSqlite, openSchool } = require('./support/site');

const COURSE = '/models/Course/1';

onSqlite((db) => {
  test('the API omits rows that the actor may read, and answers alike for unreadable and missing ones', async () => {
    const authorize = (_actor, action, { name }, record) =>
      action !== 'read' || (name !== 'Teacher' && !(name === 'Lesson' && record?.id === 2));
    const { client, Lesson } = await openSchool(db, { admin: { authorize } });
    const refusal = async (omit) => {
      const { status, body } = await client.api(`${COURSE}/duplicate`, { omit });
      return [status, body.error.message.replace(/\d+|Teacher|Nothing/g, '…')];
    };
    expect(await refusal({ Lesson: [2] })).toEqual([422, expect.stringContaining('there is no lesson …')]);
    expect(await refusal({ Lesson: [99] })).toEqual(await refusal({ Lesson: [2] }));
    expect(await refusal({ Nothing: [1] })).toEqual(await refusal({ Teacher: [1] }));
    const wrong = [[1], { Lesson: 1 }, { Lesson: [null] }, { Lesson: [2 ** 53] }, { Lesson: Array(10_001).fill(1) }];
    for (const omit of wrong) expect((await refusal(omit))[0]).toBe(400);
    for (const omit of [{ Lesson: [{ no: 1 }] }, { Lesson: ['1x'] }]) expect((await refusal(omit))[0]).toBe(422);
    expect(await refusal({ Course: [1] })).toEqual([400, expect.stringContaining('omit')]);
    expect(await Lesson.count()).toBe(3);

    const omit = { Lesson: ['1'], Tag: [1] };
    const { counts, fingerprint } = (await client.api(`${COURSE}/preview`, { omit })).body;
    expect(counts).toEqual({ Course: 1, Section: 2, Lesson: 2, CourseTag: 1 });
    const send = (body) => client.api(`${COURSE}/duplicate`, body, { 'Idempotency-Key': 'once' });
    expect(await send({ omit, fingerprint })).toMatchObject({ status: 201, body: { counts } });
    expect((await send({ omit: { Lesson: [3] } })).body.error.code).toBe('idempotency_mismatch');
  });
});
