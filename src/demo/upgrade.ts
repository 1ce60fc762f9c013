import type { Sequelize } from 'sequelize';
import { Lesson, Section } from './models';

/** Adds the columns that a catalogue from an earlier release lacks. Its lessons stay without dates. */
export async function upgrade(sequelize: Sequelize): Promise<void> {
  const queries = sequelize.getQueryInterface();
  const added = [
    [Lesson.tableName, 'opensOn', Lesson.getAttributes().opensOn],
    [Lesson.tableName, 'meetsAt', Lesson.getAttributes().meetsAt],
    [Section.tableName, 'lessonCount', Section.getAttributes().lessonCount],
  ] as const;
  for (const [table, name, attribute] of added) {
    if (!(name in (await queries.describeTable(table)))) await queries.addColumn(table, name, attribute);
  }
  await Lesson.countInSections();
}
