const { signIn, useProject } = require('../cli/project');

const project = useProject();

async function startDemo(...flags) {
  const demo = project.start(['demo', ...flags], { PORT: '0' });
  const [, password] = await demo.printed(/Password: +(\S+)/);
  const address = await demo.address();
  return { demo, address, password, visit: await signIn(address, password) };
}

const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());

test('the demo copies a course with its files, keeps the copy over a restart, and undoes it', async () => {
  const first = await startDemo();
  expect(first.address).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const copied = await (await first.visit('/api/models/Course/1/duplicate', {})).json();
  expect(copied.counts).toEqual({
    Course: 1,
    Section: 4,
    Lesson: 10,
    Attachment: 5,
    CourseTag: 3,
    CourseInstructor: 2,
  });
  const outline = await (await first.visit('/api/models/Course/1/preview', { profile: 'outline' })).json();
  expect(outline.totals).toMatchObject({ records: 15, files: 2 });
  expect((await first.demo.stop()).code).toBe(0);

  const { visit, password } = await startDemo();
  expect(password).toBe(first.password);
  const list = await (await visit('/models/Course')).text();
  expect(new Set(list.match(/\/models\/Course\/\d+/g)).size).toBe(9);
  expect(await (await visit('/models/Course/7')).text()).toMatch(/Linked copies.*Spring Workshop/s);
  expect(await (await visit(`/api/clones/${copied.id}`)).json()).toMatchObject({ status: 'succeeded' });
  const [, attachment] = /Copies<\/h2>.*?href="([^"]+)"/s.exec(await (await visit('/models/Attachment/2')).text());
  const course = `/models/Course/${copied.cloneKey}`;
  for (const [from, to, attribute, magic] of [
    ['/models/Course/1', course, 'cover', 'PNG'],
    ['/models/Course/1', course, 'syllabus', 'PDF'],
    ['/models/Attachment/2', attachment, 'file', 'PDF'],
  ]) {
    const source = await bytesOf(await visit(`${from}/files/${attribute}`));
    const copy = await bytesOf(await visit(`${to}/files/${attribute}`));
    expect([copy.toString('latin1', 1, 4), copy.equals(source)]).toEqual([magic, true]);
  }
  expect(await (await visit(`/api/clones/${copied.id}/undo`, {})).json()).toMatchObject({ counts: copied.counts });
});

test('no two demos have the same password', async () => {
  const [one, other] = await Promise.all([startDemo('--dir', 'one'), startDemo('--dir', 'other')]);
  expect(one.password).not.toBe(other.password);
});
