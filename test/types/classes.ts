import { literal, Model } from 'sequelize';
import type { CreationOptional, InferAttributes, InferCreationAttributes, NonAttribute } from 'sequelize';
import { cloneable } from 'sequelize-cloner';
import type { CloneEvent, Cloner } from 'sequelize-cloner';
import { exactly } from './exactly';

class Slide extends Model<InferAttributes<Slide>> {
  declare text: string;
}

class Lesson extends Model<InferAttributes<Lesson>> {
  declare minutes: number;
  declare slides?: NonAttribute<Slide[]>;
}

class Course extends Model<InferAttributes<Course>, InferCreationAttributes<Course>> {
  declare id: CreationOptional<number>;
  declare title: string;
  declare cover: string | null;
  declare layout: { hero: number };
  declare lessons?: NonAttribute<Lesson[]>;
  declare intro?: NonAttribute<Lesson | null>;
  publish(): void {}
}

declare const cloner: Cloner;
declare const course: Course;

cloneable(Course, {
  relations: {
    '*': true,
    intro: false,
    lessons: {
      except: ['minutes'],
      if: (source) => exactly<Course>()(source),
      onCloning: (clone) => exactly<Lesson>()(clone),
      relations: { slides: { transform: { text: [{ append: '!' }, (text) => exactly<string>()(text)] } } },
    },
  },
  files: { cover: { missing: 'clear' } },
  keep: ['createdAt'],
  set: { title: literal('upper(title)'), cover: null },
  unique: { title: 'slug' },
  references: { 'layout.hero': Lesson },
  profiles: { bare: { relations: [] } },
  onCloned(clone, source, event) {
    exactly<[Course, Course, CloneEvent]>()([clone, source, event] as [typeof clone, typeof source, typeof event]);
  },
});
exactly<typeof Slide>()(cloneable(Slide, false));

// @ts-expect-error: a misspelt relation in a list
cloneable(Course, { relations: ['lesons'] });
// @ts-expect-error: a misspelt relation in an object
cloneable(Course, { relations: { lesons: true } });
// @ts-expect-error: an attribute is no relation
cloneable(Course, { relations: ['title'] });
// @ts-expect-error: a relation is no attribute
cloneable(Course, { except: ['lessons'] });
// @ts-expect-error: nor is a method
cloneable(Course, { only: ['publish'] });
// @ts-expect-error: a misspelt attribute
cloneable(Course, { keep: ['titel'] });
// @ts-expect-error: a misspelt file attribute
cloneable(Course, { files: ['covr'] });
cloneable(Course, {
  files: { 'layout.**.key': true, cover: { variants: ['{dir}/s_{name}', (key) => `${key}.webp`] } },
});
cloneable(Course, { references: { title: [{ model: Lesson, pattern: '/lessons/{id}' }] } });
// @ts-expect-error A path starts with an attribute.
cloneable(Course, { files: ['layot.key'] });
// @ts-expect-error A list holds patterns only.
cloneable(Course, { references: { title: [Lesson] } });
cloneable(Course, { except: ['title'] }, { merge: true });
// @ts-expect-error Merged rules are checked like any others.
cloneable(Course, { except: ['titel'] }, { merge: true });
// @ts-expect-error: a misspelt attribute to set
cloneable(Course, { set: { titel: 'A' } });
// @ts-expect-error: a value of another type
cloneable(Course, { set: { title: 5 } });
// @ts-expect-error: a misspelt attribute to transform
cloneable(Course, { transform: { titel: { append: '!' } } });
// @ts-expect-error: a misspelt step
cloneable(Course, { transform: { title: { apend: '!' } } });
// @ts-expect-error: a misspelt unique attribute
cloneable(Course, { unique: { titel: false } });
// @ts-expect-error: a path into an unknown attribute
cloneable(Course, { references: { 'layot.hero': Lesson } });
// @ts-expect-error: a misspelt type attribute
cloneable(Course, { references: { id: { type: 'titel' } } });
// @ts-expect-error: a nested rule is checked against the related model
cloneable(Course, { relations: { lessons: { except: ['title'] } } });
// @ts-expect-error: at any depth
cloneable(Course, { relations: { lessons: { relations: { slides: { set: { txet: '' } } } } } });
// @ts-expect-error: and so is a profile
cloneable(Course, { profiles: { bare: { except: ['titel'] } } });
// @ts-expect-error: a misspelt rule
cloneable(Course, { exept: [] });

export async function calls() {
  exactly<Course>()((await cloner.duplicate(course, { set: { title: 'A' }, relations: { intro: true } })).clone);
  exactly<Course>()((await cloner.duplicateMany([course], { except: ['cover'] }))[0].clone);
  await cloner.duplicate(course, { dictionary: new Map([[Course, new Map([[course, course]])]]) });
  cloner.on('cloning', Lesson, (clone) => exactly<Lesson>()(clone));

  // @ts-expect-error: a call's rules are checked too
  await cloner.duplicate(course, { except: ['titel'] });
  // @ts-expect-error: in a preview
  await cloner.preview(course, { relations: ['lesons'] });
  // @ts-expect-error: and for many records
  await cloner.duplicateMany([course], { set: { titel: 'A' } });
  // @ts-expect-error: an unknown event
  cloner.on('clonned', () => {});
}

cloneable(Course, { except: ['layout.hero'], set: { title: 'A', 'layout.a': [1] }, unique: { 'layout.b': 'random' } });
cloneable(Course, { references: { cover: [{ model: Lesson, where: { title: ['a', 'b'] } }] } });
// @ts-expect-error A path starts with an attribute.
cloneable(Course, { except: ['layuot.hero'] });
// @ts-expect-error A path takes only 'random' or false.
cloneable(Course, { unique: { 'layout.hero': 'slug' } });
