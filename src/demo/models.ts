import 'reflect-metadata';
import type { NonAttribute, Transactionable } from 'sequelize';
import {
  AfterDestroy,
  AfterSave,
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';
import { Cloneable, CloneableModel, CloneExempt, CloneFile, CloneRelation } from '../index';

/** Lessons link to each other by their pages in the admin. */
export const LESSON_PAGES = '/models/Lesson/';

const requiredText = () => ({ type: DataType.STRING(120), allowNull: false, validate: { notEmpty: true } });
const number = (defaultValue: number) => ({ type: DataType.INTEGER, allowNull: false, defaultValue });
const parentKey = () => ({ type: DataType.INTEGER, allowNull: false, onDelete: 'CASCADE' });

@Cloneable({
  set: { status: 'draft' },
  dates: ['startsOn'],
  profiles: {
    outline: { relations: { sections: { relations: { lessons: { relations: { attachments: false } } } } } },
  },
})
@Table({ tableName: 'courses' })
export class Course extends CloneableModel {
  @Column({ ...requiredText(), unique: true }) declare title: string;
  @Column({ ...requiredText(), unique: true }) declare slug: string;
  @Column(DataType.TEXT) declare summary: string | null;

  @Column({ type: DataType.ENUM('draft', 'published', 'archived'), allowNull: false, defaultValue: 'draft' })
  declare status: string;

  @Column({ type: DataType.ENUM('beginner', 'intermediate', 'advanced'), allowNull: false, defaultValue: 'beginner' })
  declare level: string;

  @Column(DataType.DATEONLY) declare startsOn: string | null;
  @Column(DataType.DECIMAL(8, 2)) declare price: string | null;
  @CloneExempt @Column(number(0)) declare enrolments: number;
  @CloneFile @Column(DataType.STRING) declare cover: string | null;
  @CloneFile @Column(DataType.STRING) declare syllabus: string | null;

  @CloneRelation() @HasMany(() => Section) declare sections: Section[];

  @CloneRelation({ match: { by: ['name'], missing: 'create' } })
  @BelongsToMany(() => Tag, () => CourseTag)
  declare tags: Tag[];

  @CloneRelation({ match: ['name'] })
  @BelongsToMany(() => Instructor, () => CourseInstructor)
  declare instructors: Instructor[];
}

@Cloneable({
  order: { attribute: 'position', within: ['courseId'], place: 'after' },
  counters: { lessonCount: 'lessons' },
})
@Table({ tableName: 'sections', indexes: [{ fields: ['courseId'] }] })
export class Section extends CloneableModel {
  @Column(requiredText()) declare title: string;
  @Column(number(1)) declare position: number;
  @Column(number(0)) declare lessonCount: number;
  @ForeignKey(() => Course) @Column(parentKey()) declare courseId: number;

  @BelongsTo(() => Course) declare course: NonAttribute<Course>;
  @CloneRelation() @HasMany(() => Lesson) declare lessons: Lesson[];
}

@Cloneable({
  order: { attribute: 'position', within: ['sectionId'], place: 'after' },
  dates: ['opensOn', 'meetsAt'],
  references: { body: { model: 'Lesson', pattern: `${LESSON_PAGES}{id}` } },
})
@Table({ tableName: 'lessons', indexes: [{ fields: ['sectionId'] }] })
export class Lesson extends CloneableModel {
  @Column(requiredText()) declare title: string;
  @Column(DataType.TEXT) declare body: string | null;
  @Column(number(1)) declare position: number;
  @Column(DataType.DATEONLY) declare opensOn: string | null;
  @Column(DataType.DATE) declare meetsAt: Date | null;
  @Column(number(15)) declare minutes: number;
  @Column({ type: DataType.BOOLEAN, allowNull: false, defaultValue: false }) declare freePreview: boolean;
  @ForeignKey(() => Section) @Column(parentKey()) declare sectionId: number;

  @BelongsTo(() => Section) declare section: NonAttribute<Section>;
  @CloneRelation() @HasMany(() => Attachment) declare attachments: Attachment[];

  /** This hook updates the count when a lesson is saved or deleted. The `counters` rule does so for copies. */
  @AfterSave
  @AfterDestroy
  static async countInSections(_lesson?: Lesson, { transaction }: Transactionable = {}): Promise<void> {
    const count = '(SELECT count(*) FROM lessons WHERE sectionId = sections.id)';
    await Lesson.sequelize?.query(`UPDATE sections SET lessonCount = ${count}`, { transaction });
  }
}

@Cloneable()
@Table({ tableName: 'attachments', indexes: [{ fields: ['lessonId'] }] })
export class Attachment extends CloneableModel {
  @Column(requiredText()) declare title: string;
  @CloneFile @Column(DataType.STRING) declare file: string | null;
  @ForeignKey(() => Lesson) @Column(parentKey()) declare lessonId: number;

  @BelongsTo(() => Lesson) declare lesson: NonAttribute<Lesson>;
}

@Table({ tableName: 'tags' })
export class Tag extends Model {
  @Column({ ...requiredText(), unique: true }) declare name: string;

  @BelongsToMany(() => Course, () => CourseTag) declare courses: Course[];
}

@Table({ tableName: 'instructors' })
export class Instructor extends Model {
  @Column(requiredText()) declare name: string;
  @Column(DataType.TEXT) declare about: string | null;

  @BelongsToMany(() => Course, () => CourseInstructor) declare courses: Course[];
}

@Cloneable({ order: { attribute: 'position', within: ['courseId'] } })
@Table({ tableName: 'course_tags' })
export class CourseTag extends Model {
  @ForeignKey(() => Course) @Column(DataType.INTEGER) declare courseId: number;
  @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare tagId: number;
  @Column(number(1)) declare position: number;
}

@Table({ tableName: 'course_instructors' })
export class CourseInstructor extends Model {
  @ForeignKey(() => Course) @Column(DataType.INTEGER) declare courseId: number;
  @ForeignKey(() => Instructor) @Column(DataType.INTEGER) declare instructorId: number;
  @Column({ type: DataType.ENUM('lead', 'support'), allowNull: false, defaultValue: 'support' }) declare role: string;
  @Column(number(2)) declare hoursPerWeek: number;
}

export const MODELS = [Course, Section, Lesson, Attachment, Tag, Instructor, CourseTag, CourseInstructor];
