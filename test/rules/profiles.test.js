const { cloneable } = require('sequelize-cloner');
const { eachDialect } = require('../support/databases');
const { openCourse } = require('./course');
const { copy, stored } = require('./support');

eachDialect((db) => {
  test('a profile applies to every model that has one of that name', async () => {
    const { cloner, course, Course, Lesson, Slide } = await openCourse(db.sequelize);
    cloneable(Course, {
      relations: ['lessons', 'tags'],
      profiles: { template: { relations: { tags: false }, except: ['views'] }, bare: { relations: [] } },
    });
    cloneable(Lesson, { profiles: { template: { relations: ['slides'] }, handout: { relations: ['slides'] } } });
    cloneable(Slide, { profiles: { template: { except: ['notes'] } } });

    const plain = await copy(cloner, course);
    expect([plain.counts, plain.clone.views]).toEqual([{ Course: 1, Lesson: 3, Tagging: 2 }, 40]);
    const template = await copy(cloner, course, { profile: 'template' });
    expect([template.counts, template.clone.views]).toEqual([{ Course: 1, Lesson: 3, Slide: 4 }, 0]);
    expect((await stored(Slide, 'notes')).slice(3)).toEqual(['Slowly', null, null, null, null]);
    expect((await copy(cloner, course, { profile: 'bare' })).counts).toEqual({ Course: 1 });
    expect((await copy(cloner, course, { profile: 'handout' })).counts).toMatchObject({ Slide: 4, Tagging: 2 });

    // The profile is still known when the call switches off the only relation that leads to it.
    const without = await copy(cloner, course, { profile: 'handout', relations: { lessons: false } });
    expect(without.counts).toEqual({ Course: 1, Tagging: 2 });
    expect(cloner.describe(Course).profiles.sort()).toEqual(['bare', 'handout', 'template']);
  });

  test('the later wins: model, profile, the relation that led here, the call', async () => {
    const { cloner, course, Course, Syllabus } = await openCourse(db.sequelize);
    const text = async (options) => {
      const { clone } = await copy(cloner, course, options);
      return (await stored(Syllabus, 'text', { courseId: clone.id }))[0];
    };
    cloneable(Syllabus, { set: { text: 'model' }, profiles: { p: { set: { text: 'profile' } } } });
    cloneable(Course, { relations: ['syllabus'] });
    expect([await text(), await text({ profile: 'p' })]).toEqual(['model', 'profile']);

    cloneable(Course, { relations: { syllabus: { set: { text: 'relation' } } } });
    expect(await text({ profile: 'p' })).toBe('relation');
    expect(await text({ profile: 'p', relations: { syllabus: { set: { text: 'call' } } } })).toBe('call');
    expect(await text({ profile: 'p', relations: { syllabus: { keep: ['text'] } } })).toBe('Ten weeks');
  });
});
