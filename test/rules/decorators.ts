import 'reflect-metadata';
import { Cloneable, CloneableModel, CloneExempt, Cloner, CloneRelation } from 'sequelize-cloner';
import type { CloneEvent } from 'sequelize-cloner';
import { Column, DataType, HasMany, Model, Sequelize, Table } from 'sequelize-typescript';
import { createDatabase, eachDialect } from '../support/databases';

/** New classes each time, because a class belongs to one Sequelize instance. */
async function open(sequelize: Sequelize) {
  @Table({ timestamps: false })
  class Photo extends Model {
    @Column(DataType.BOOLEAN) declare live: boolean;
  }

  @Cloneable({ transform: { title: { prepend: 'Copy of ' } } })
  abstract class Content extends CloneableModel {
    @Column(DataType.STRING) declare title: string;
    @CloneExempt @Column({ type: DataType.INTEGER, defaultValue: 0 }) declare views: number;
  }

  @Table({ timestamps: false })
  class Article extends Content {
    @Column(DataType.STRING) declare note: string;
    @CloneRelation({ where: { live: true } }) @HasMany(() => Photo, 'articleId') declare photos: Photo[];

    onCloning(source: Article, event: CloneEvent) {
      this.note = `${source.views} views, ${event.context}`;
    }
  }

  sequelize.addModels([Photo, Article]);
  await sequelize.sync();
  const photos = [{ live: true }, { live: false }];
  return { Article, article: await Article.create({ title: 'Hello', views: 5, photos }, { include: [Photo] }) };
}

eachDialect((db) => {
  test('decorators declare the same rules, and subclasses inherit them', async () => {
    const { Article, article } = await open(db.connect({}, Sequelize));
    const clone = await article.duplicate({ context: 'by hand' });
    expect(clone).toBeInstanceOf(Article);
    expect(clone.get()).toEqual({ id: 2, title: 'Copy of Hello', views: 0, note: '5 views, by hand' });
    expect(await clone.$count('photos')).toBe(1);
  });

  test('a record copies itself with the latest cloner of its Sequelize, or with the one given', async () => {
    const sequelize = db.connect({}, Sequelize);
    const { article } = await open(sequelize);
    const heard: string[] = [];
    const [first] = ['first', 'latest'].map((name) => {
      const cloner = new Cloner({ sequelize });
      cloner.on('committed', () => heard.push(name));
      return cloner;
    });
    await article.duplicate();
    await article.duplicate({ cloner: first });
    expect(heard).toEqual(['latest', 'first']);
  });

  test('duplicateTo gives the copy in the other database', async () => {
    const other = await createDatabase({ name: 'sqlite-memory', dialect: 'sqlite' });
    try {
      const to = other.connect({}, Sequelize);
      const [here, there] = [await open(db.connect({}, Sequelize)), await open(to)];
      const clone = await here.article.duplicateTo(to, { set: { title: 'Moved' } });
      expect(clone).toBeInstanceOf(there.Article);
      expect([clone.title, await clone.$count('photos'), await here.Article.count()]).toEqual(['Moved', 1, 1]);
    } finally {
      await other.drop();
    }
  });
});
