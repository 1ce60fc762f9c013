import { randomBytes } from 'node:crypto';
import type { Model, ModelStatic, Transaction } from 'sequelize';
import type { Storage } from '../index';
import { type CourseEntry, COURSES, INSTRUCTORS, type LessonEntry } from './catalogue';
import {
  Attachment,
  Course,
  CourseInstructor,
  CourseTag,
  Instructor,
  Lesson,
  LESSON_PAGES,
  Section,
  Tag,
} from './models';
import { writePdf } from './pdf';
import { drawCover, drawFigure } from './pictures';

const DAY = 86_400_000;
export const slugOf = (title: string) => title.toLowerCase().replace(/[^a-z0-9]+/g, '-');

async function store(storage: Storage, title: string, type: 'png' | 'pdf', bytes: Buffer): Promise<string> {
  const key = `courses/${randomBytes(4).toString('hex')}/${slugOf(title)}.${type}`;
  await storage.write(key, bytes, { contentType: type === 'png' ? 'image/png' : 'application/pdf' });
  return key;
}

function syllabusOf({ title, summary, palette, sections }: CourseEntry): Buffer {
  const parts = Object.entries(sections).map(([heading, lessons]) => ({
    heading,
    paragraphs: lessons.map((lesson) => `${lesson.title} (${lesson.minutes} minutes)`),
  }));
  const about = { heading: 'About this course', paragraphs: [summary] };
  return writePdf({ kicker: 'Syllabus', title, colour: palette.main, parts: [about, ...parts] });
}

async function attachmentsOf({ title, body, exercise, figure }: LessonEntry, course: CourseEntry, storage: Storage) {
  const attachments = [];
  if (figure) {
    const file = await store(storage, title, 'png', drawFigure(figure, course.palette));
    attachments.push({ title: `Figure: ${title}`, file });
  }
  if (exercise) {
    const parts = [
      { heading: 'Remember', paragraphs: [body] },
      { heading: 'Exercise', paragraphs: [exercise] },
    ];
    const pdf = writePdf({ kicker: `${course.title}: worksheet`, title, colour: course.palette.main, parts });
    attachments.push({ title: `Worksheet: ${title}`, file: await store(storage, title, 'pdf', pdf) });
  }
  return attachments;
}

async function sectionsOf(course: CourseEntry, storage: Storage) {
  const sections = [];
  for (const [title, entries] of Object.entries(course.sections)) {
    const lessons = [];
    for (const [index, entry] of entries.entries()) {
      const freePreview: boolean = sections.length === 0 && index === 0;
      const attachments = await attachmentsOf(entry, course, storage);
      lessons.push({ ...entry, position: index + 1, freePreview, attachments });
    }
    sections.push({ title, position: sections.length + 1, lessons });
  }
  return sections;
}

/** A lesson opens every third day, meets at 9:00 in the machine's zone, and links to the one before it. */
async function schedule({ startsOn, sections }: Course, transaction: Transaction) {
  const lessons = sections.flatMap((section) => section.lessons);
  for (const [index, lesson] of lessons.entries()) {
    const opensOn = new Date(Date.parse(String(startsOn)) + index * 3 * DAY).toISOString().slice(0, 10);
    const before = lessons[index - 1];
    const link = before ? `\n\nThis builds on “${before.title}”: ${LESSON_PAGES}${before.id}` : '';
    await lesson.update({ opensOn, meetsAt: new Date(`${opensOn}T09:00`), body: lesson.body + link }, { transaction });
  }
}

export async function createCourse(
  entry: CourseEntry,
  monthsAhead: number,
  storage: Storage,
  transaction: Transaction,
) {
  const today = new Date();
  const values = {
    ...entry,
    slug: slugOf(entry.title),
    startsOn: new Date(today.getFullYear(), today.getMonth() + monthsAhead, 1),
    cover: await store(storage, `${entry.title} cover`, 'png', drawCover(entry.motif, entry.palette)),
    syllabus: await store(storage, `${entry.title} syllabus`, 'pdf', syllabusOf(entry)),
    sections: await sectionsOf(entry, storage),
  };
  const include = { model: Section, include: [{ model: Lesson, include: [Attachment] }] };
  const course = await Course.create(values, { include, transaction });
  const courseId = course.id;
  await schedule(course, transaction);

  for (const [index, name] of entry.tags.entries()) {
    const tag = (await Tag.findOne({ where: { name }, transaction })) ?? (await Tag.create({ name }, { transaction }));
    await CourseTag.create({ courseId, tagId: tag.id, position: index + 1 }, { transaction });
  }
  for (const [index, name] of entry.instructors.entries()) {
    const { id: instructorId } = await Instructor.findOne({ where: { name }, transaction, rejectOnEmpty: true });
    const duty = index === 0 ? { role: 'lead', hoursPerWeek: 6 } : { role: 'support', hoursPerWeek: 2 };
    await CourseInstructor.create({ courseId, instructorId, ...duty }, { transaction });
  }
  return course;
}

/** Seeds the catalogue only if it is empty. */
export async function seed(storage: Storage, transaction: Transaction): Promise<void> {
  const models: ModelStatic<Model>[] = [Course, Instructor, Tag];
  for (const model of models) if (await model.unscoped().count({ transaction })) return;
  const instructors = Object.entries(INSTRUCTORS).map(([name, about]) => ({ name, about }));
  await Instructor.bulkCreate(instructors, { transaction });
  for (const [index, entry] of COURSES.entries()) {
    await createCourse(entry, entry.status === 'archived' ? -6 : index + 1, storage, transaction);
  }
}
