const { openDemo } = require('../../src/demo');
const { stored } = require('../rules/support');
const { keysOf, useFolders } = require('../support/stores');
const { inBrowser, signIn, violations } = require('./support');

const newFolder = useFolders();
const button = (page, name) => page.getByRole('button', { name, exact: true });

inBrowser((open, pageOf) => {
  describe('in the demo', () => {
    let demo;
    beforeEach(async () => (demo = await openDemo(newFolder())));
    afterEach(() => demo.cloner.close().then(() => demo.cloner.sequelize.close()));

    test.each([
      { javaScriptEnabled: true, viewport: { width: 375, height: 720 } },
      { javaScriptEnabled: false, viewport: { width: 1280, height: 720 } },
    ])(
      'an editor puts three weekly copies of a lesson in another course, by keyboard, and undoes them (JavaScript: $javaScriptEnabled)',
      async (look) => {
        const { Course, Section, Lesson } = demo.cloner.sequelize.models;
        const course = await Course.findOne({ where: { title: 'Git for Teams' } });
        const section = await Section.findOne({ where: { courseId: course.id, position: 1 } });
        const lesson = await Lesson.findByPk(1);
        const state = async () => [
          await stored(Lesson, ['id', 'sectionId', 'position']),
          await stored(Section, 'lessonCount'),
          await keysOf(demo.cloner.storage),
        ];
        const before = await state();

        const page = await pageOf({ ...demo, undo: true }, look);
        await signIn(page, '/models/Lesson/1/duplicate');
        await page.getByLabel('Title').focus();
        const press = async (...keys) => {
          for (const key of keys) await page.keyboard.press(key);
        };
        await press('Tab', 'Enter', 'Tab');
        await page.locator('#place:focus').selectOption({ label: `${section.title} · Git for Teams` });
        await press('Tab', 'Enter', 'Tab', '3', 'Tab', 'ArrowDown', 'ArrowDown');
        if (!look.javaScriptEnabled) await button(page, 'Update the preview').press('Enter');
        await page.getByText('3, each a week later').waitFor();
        expect(await page.locator('#place-now').textContent()).toBe(`Section “${section.title}”`);
        if (look.javaScriptEnabled) {
          expect(await violations(page)).toEqual([]);
          expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
        }
        await button(page, 'Duplicate 6 records and 3 files').press('Enter');

        await page.getByRole('heading', { name: `Duplicated “${lesson.title}” 3 times` }).waitFor();
        const weeksLater = (weeks) =>
          new Date(Date.parse(lesson.opensOn) + weeks * 7 * 86_400_000).toJSON().slice(0, 10);
        expect(await stored(Lesson, ['position', 'opensOn'], { sectionId: section.id, title: lesson.title })).toEqual(
          [1, 2, 3].map((week) => [section.lessonCount + week, weeksLater(week)]),
        );

        await page.getByRole('link', { name: 'Undo', exact: true }).press('Enter');
        await button(page, 'Undo the copies').press('Enter');
        await page.getByText('The copies were undone').waitFor();
        expect(await state()).toEqual(before);
      },
    );
  });

  test('a preview whose place or source is deleted says so, and keeps what was typed', async () => {
    const { page, Lesson, Section } = await open();
    await signIn(page, '/models/Lesson/1/duplicate');
    await page.getByText('Put it in').click();
    await page.locator('#place').selectOption('under.sectionId.Section:2');
    await page.getByText('Section “Firing”').waitFor();
    await Section.destroy({ where: { id: 2 } });
    await page.getByLabel('Title').fill('Mine');
    await page.locator('#place-remarks').getByText('That place is gone').waitFor();
    expect(await page.locator('#place').inputValue()).toBe('under.sectionId.Section:2');

    await Lesson.destroy({ where: { id: 1 } });
    await page.getByLabel('Title').fill('Still mine');
    await page.getByText('This page could not be updated. The lesson has been deleted').waitFor();
    expect(await page.getByLabel('Title').inputValue()).toBe('Still mine');
  });

  test('the inputs that an existing record has no use for go and come back as the editor chooses', async () => {
    const { page, Course, Section } = await open();
    await Course.bulkCreate(Array.from({ length: 60 }, (_, at) => ({ title: `Course ${at}` })));
    await signIn(page, '/models/Course/1/duplicate');
    await page.getByText('Put it in').click();
    await page.getByRole('searchbox', { name: 'Search courses for a place' }).fill('Weaving');
    const inputs = () => Promise.all(['#name', '#times-details'].map((part) => page.locator(part).isVisible()));

    await page.locator('#place').selectOption({ label: 'Weaving' });
    await button(page, 'Add 5 records, 2 links and 1 file').waitFor();
    expect([await inputs(), await violations(page)]).toEqual([[false, false], []]);
    await page.locator('#place').selectOption({ label: 'A new course' });
    await button(page, 'Duplicate 6 records and 2 files').waitFor();
    expect(await inputs()).toEqual([true, true]);

    await page.locator('#place').selectOption({ label: 'Weaving' });
    await button(page, 'Add 5 records, 2 links and 1 file').click();
    await page.getByRole('heading', { name: 'Added “Pottery” to “Weaving”' }).waitFor();
    expect(await stored(Section, 'courseId')).toEqual([1, 1, 2, 2]);
  });
});
