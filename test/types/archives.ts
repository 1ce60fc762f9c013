import { Readable, Writable } from 'node:stream';
import { Model } from 'sequelize';
import type { InferAttributes, NonAttribute } from 'sequelize';
import type { Cloner, ExportResult, Key, OutsideRow, Run } from 'sequelize-cloner';
import { exactly } from './exactly';

class Course extends Model<InferAttributes<Course>> {
  declare title: string;
  declare sequels?: NonAttribute<Course[]>;
}

declare const cloner: Cloner;
declare const course: Course;

export async function exporting() {
  exactly<ExportResult>()(await cloner.export(course, 'course.zip', { relations: ['sequels'], except: ['title'] }));
  await cloner.export([course], new Writable());
  // @ts-expect-error: a misspelt attribute
  await cloner.export(course, 'course.zip', { except: ['titel'] });
  // @ts-expect-error: values are changed by the import
  await cloner.export(course, 'course.zip', { set: { title: 'New' } });
}

export async function importing() {
  const [{ clone }] = await cloner.import<Course>('course.zip', { set: { title: 'New' }, trustKeys: true, times: 2 });
  exactly<Course>()(clone);
  exactly<Model>()((await cloner.import(Buffer.alloc(0), { into: course, set: { anything: 1 } }))[0].clone);
  exactly<Run>()(await cloner.enqueueImport(new Readable(), { under: { teacher: 2 } }));
  const { outside, roots } = await cloner.previewImport('course.zip', { dictionary: { Tag: { 7: 31 } } });
  exactly<OutsideRow[]>()(outside);
  exactly<Key>()(roots[0].key);
  // @ts-expect-error: a misspelt attribute
  await cloner.import<Course>('course.zip', { set: { titel: 'New' } });
  // @ts-expect-error: an import goes into its cloner's database
  await cloner.import('course.zip', { to: cloner.sequelize });
  // @ts-expect-error: an import changes no record that is here
  await cloner.import('course.zip', { into: course, overwrite: true });
  // @ts-expect-error: advice is found where the rows come from
  await cloner.import('course.zip', { followAdvice: true });
}
