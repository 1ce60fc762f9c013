import { QueryTypes, type Transaction } from 'sequelize';
import type { Cloner, Storage } from '../index';
import { TEMPLATE } from './catalogue';
import { Course, Lesson } from './models';
import { createCourse, slugOf } from './seed';

/** SQLite's `user_version` from the moment that a catalogue has had the template, so that a deleted one stays away. */
const WITH_TEMPLATE = 1;
const COPY_TITLE = 'Spring Workshop';

/** Makes a linked copy, and then edits both sides: a correction, a new lesson, an edit of the copy, and a conflict. */
async function copyAndEdit(cloner: Cloner, template: Course, transaction: Transaction): Promise<void> {
  const set = { title: COPY_TITLE, slug: slugOf(COPY_TITLE) };
  const actor = { id: 'demo', name: 'The demo' };
  const { clone, copyOf } = await cloner.duplicate(template, { track: true, set, actor, transaction });
  const [welcome, , practice, feedback] = template.sections.flatMap((section) => section.lessons);

  await welcome.update({ body: welcome.body!.replace('evryone', 'everyone') }, { transaction });
  await practice.update({ minutes: 60 }, { transaction });
  const next = { title: 'Where to go next', body: 'Name one book, and one thing to try at work.', minutes: 10 };
  await Lesson.create({ ...next, sectionId: feedback.sectionId, position: feedback.position + 1 }, { transaction });

  await clone.update({ summary: 'One day in the garden room, with lunch.' }, { transaction });
  await Lesson.update({ minutes: 90 }, { where: { id: copyOf(Lesson, practice.id) }, transaction });
}

/** Gives a catalogue, new or of an earlier release, a template with a copy that can be updated from it. */
export async function addTemplate(cloner: Cloner, storage: Storage, transaction: Transaction): Promise<void> {
  const { sequelize } = cloner;
  const query = { type: QueryTypes.SELECT, transaction } as const;
  const [{ user_version: version }] = await sequelize.query<{ user_version: number }>(
    'SELECT user_version FROM pragma_user_version',
    query,
  );
  if (version >= WITH_TEMPLATE) return;
  await sequelize.query(`PRAGMA user_version = ${WITH_TEMPLATE}`, { transaction });

  const titles = [TEMPLATE.title, COPY_TITLE];
  for (const where of [{ title: titles }, { slug: titles.map(slugOf) }]) {
    if (await Course.count({ where, transaction })) return;
  }
  await copyAndEdit(cloner, await createCourse(TEMPLATE, 2, storage, transaction), transaction);
}
