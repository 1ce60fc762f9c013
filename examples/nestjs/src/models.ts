import { Cloneable, CloneRelation } from 'sequelize-cloner';
import { Column, ForeignKey, HasMany, Model, Table, Unique } from 'sequelize-typescript';

@Cloneable<Course>({ set: { published: false } })
@Table
export class Course extends Model {
  @Unique @Column declare title: string;
  @Column declare published: boolean;
  @CloneRelation() @HasMany(() => Lesson) declare lessons: Lesson[];
}

@Table
export class Lesson extends Model {
  @Column declare title: string;
  @ForeignKey(() => Course) @Column declare courseId: number;
}
