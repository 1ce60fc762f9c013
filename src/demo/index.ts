import { join } from 'node:path';
import { Sequelize } from 'sequelize-typescript';
import { Cloner, DiskStorage } from '../index';
import { Attachment, Course, Instructor, Lesson, MODELS, Section, Tag } from './models';
import { seed } from './seed';
import { addTemplate } from './template';
import { upgrade } from './upgrade';

/** Opens the course catalogue that is kept in `folder`, and seeds it the first time. */
export async function openDemo(folder: string) {
  const sequelize = new Sequelize({
    dialect: 'sqlite',
    storage: join(folder, 'catalogue.sqlite'),
    logging: false,
    models: MODELS,
  });
  const storage = new DiskStorage({ root: join(folder, 'files') });
  const cloner = new Cloner({ sequelize, storage, audit: true });
  await sequelize.sync();
  await upgrade(sequelize);
  await cloner.migrate();
  await cloner.transaction((transaction) => seed(storage, transaction));
  await cloner.transaction((transaction) => addTemplate(cloner, storage, transaction));

  const models = [
    { model: Course, list: ['title', 'status', 'level', 'startsOn', 'enrolments'], search: ['title', 'summary'] },
    { model: Section, list: ['title', 'courseId', 'position', 'lessonCount'], readOnly: ['lessonCount'] },
    {
      model: Lesson,
      list: ['title', 'sectionId', 'position', 'opensOn', 'meetsAt', 'minutes'],
      search: ['title', 'body'],
    },
    { model: Attachment },
    { model: Instructor },
    { model: Tag },
  ];
  return { cloner, models, title: 'Course catalogue', refresh: true };
}
