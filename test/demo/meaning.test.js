const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { Database } = require('sqlite3');
const { openDemo } = require('../../src/demo');
const { stored } = require('../rules/support');
const { useFolders } = require('../support/stores');

const newFolder = useFolders();

async function withDemo(folder, work) {
  const { cloner } = await openDemo(folder);
  try {
    await work(cloner, cloner.sequelize.models);
  } finally {
    await cloner.close();
    await cloner.sequelize.close();
  }
}

test("a copied course's lessons open later and link to each other, and sections keep their counts", () =>
  withDemo(newFolder(), async (cloner, { Course, Lesson, Section }) => {
    const { copyOf } = await cloner.duplicate(await Course.findByPk(1), { shift: { days: 7 } });
    const [source, copy] = await Promise.all([2, copyOf(Lesson, 2)].map((id) => Lesson.findByPk(id)));
    expect(Date.parse(copy.opensOn) - Date.parse(source.opensOn)).toBe(7 * 86_400_000);
    expect([source.meetsAt.getHours(), copy.meetsAt - source.meetsAt]).toEqual([9, 7 * 86_400_000]);
    expect([source, copy].map(({ body }) => Number(/Lesson\/(\d+)$/.exec(body)[1]))).toEqual([1, copyOf(Lesson, 1)]);

    const count = async () => (await Section.findByPk(1)).lessonCount;
    const before = await Lesson.count({ where: { sectionId: 1 } });
    const { clone } = await cloner.duplicate(await Lesson.findByPk(1));
    expect([clone.position, await count()]).toEqual([2, before + 1]);
    await clone.destroy();
    expect(await count()).toBe(before);
  }));

test('the template has changes for its copy, and stays away once it is deleted', async () => {
  const folder = newFolder();
  await withDemo(folder, async (cloner, { Course }) => {
    const copy = await Course.findOne({ where: { title: 'Spring Workshop' } });
    const { added, updated, conflicts } = await cloner.refresh(copy);
    expect([added, updated]).toEqual([{ Lesson: 1 }, { Lesson: 1 }]);
    expect(conflicts).toMatchObject([{ model: 'Lesson', attribute: 'minutes' }]);
    await Course.destroy({ where: { title: ['Workshop Template', copy.title] } });
  });
  await withDemo(folder, async (_cloner, { Course }) => expect(await Course.count()).toBe(6));
});

test('a catalogue of the first release opens, again and again, gets the template, and has its lessons counted', async () => {
  const folder = newFolder();
  const file = new Database(join(folder, 'catalogue.sqlite'));
  await promisify(file.exec).call(file, readFileSync(join(__dirname, '../formats/demo-1.sql'), 'utf8'));
  await promisify(file.close).call(file);

  for (const copies of [1, 2]) {
    await withDemo(folder, async (cloner, { Course, Lesson, Section }) => {
      await cloner.duplicate(await Course.findByPk(1), { shift: { days: 7 } });
      const each = await Lesson.count({ where: { sectionId: 1 } });
      expect(each).toBeGreaterThan(1);
      expect((await Lesson.findByPk(1)).meetsAt).toBeNull();
      // The template and its copy have two sections each, and come before the copies that are made here.
      expect(await stored(Section, 'lessonCount')).toEqual([each, 2, 3, 2, 2, ...Array(copies).fill(each)]);
      const linked = await Course.findOne({ where: { title: 'Spring Workshop' } });
      expect((await cloner.previewRefresh(linked)).added).toEqual({ Lesson: 1 });
    });
  }
});
