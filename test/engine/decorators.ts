import 'reflect-metadata';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  BelongsToMany,
  Column,
  DataType,
  Default,
  ForeignKey,
  HasMany,
  Model,
  Sequelize,
  Table,
} from 'sequelize-typescript';
import {
  Cloneable,
  CloneableModel,
  CloneExempt,
  CloneFile,
  CloneRelation,
  Cloner,
  DiskStorage,
} from 'sequelize-cloner';
import type { CloneEvent } from 'sequelize-cloner';
import { eachDialect } from '../support/databases';

/** New classes each time, since a class belongs to one Sequelize instance. */
async function openMagazine(sequelize: Sequelize) {
  const cloned: string[] = [];

  @Table
  class Author extends Model {
    @Column(DataType.STRING) declare name: string;
  }

  @Table
  class Byline extends Model {
    @ForeignKey(() => Article) @Column(DataType.INTEGER) declare articleId: number;
    @ForeignKey(() => Author) @Column(DataType.INTEGER) declare authorId: number;
    @Column(DataType.STRING) declare role: string;
  }

  @Table
  class Photo extends Model {
    @ForeignKey(() => Article) @Column(DataType.INTEGER) declare articleId: number;
    @Column(DataType.STRING) declare caption: string;
    @CloneExempt() @Column(DataType.INTEGER) declare likes: number;
  }

  @Cloneable()
  @Table
  class Article extends CloneableModel {
    @Column(DataType.STRING) declare title: string;
    @Column(DataType.BOOLEAN) declare published: boolean;
    @CloneFile @Column(DataType.STRING) declare cover: string;
    @CloneExempt @Default(0) @Column(DataType.INTEGER) declare viewCount: number;
    @CloneRelation({ transform: { caption: { append: ' again' } } }) @HasMany(() => Photo) declare photos: Photo[];
    @CloneRelation() @BelongsToMany(() => Author, () => Byline) declare authors: Author[];

    onCloning() {
      this.published = false;
    }

    onCloned(source: Article, event: CloneEvent) {
      cloned.push(`${source.id} → ${this.id} for ${event.context}`);
    }
  }

  sequelize.addModels([Author, Byline, Photo, Article]);
  await sequelize.sync();
  const article = await Article.create({ title: 'Owls', published: true, viewCount: 40 });
  await Photo.create({ articleId: 1, caption: 'An owl', likes: 3 });
  await Author.create({ name: 'Author' });
  await Byline.create({ articleId: 1, authorId: 1, role: 'text' });
  return { Article, Author, article, cloned };
}

eachDialect((db: { connect(options: object, Class: typeof Sequelize): Sequelize }) => {
  test('decorators declare the rules, and a CloneableModel duplicates itself', async () => {
    const { Article, Author, article, cloned } = await openMagazine(db.connect({}, Sequelize));
    const copy = await article.duplicate({ set: { title: 'More owls' }, context: 'the editor' });

    expect(copy).toBeInstanceOf(Article);
    expect((await copy.reload({ include: ['photos', 'authors'] })).toJSON()).toMatchObject({
      id: 2,
      title: 'More owls',
      published: false,
      viewCount: 0,
      photos: [{ id: 2, caption: 'An owl again', likes: null }],
      authors: [{ id: 1, Byline: { role: 'text' } }],
    });
    expect([await Author.count(), cloned]).toEqual([1, ['1 → 2 for the editor']]);
  });

  test("duplicate() uses the store and the listeners of its database's cloner", async () => {
    const sequelize = db.connect({}, Sequelize);
    const { Article, article } = await openMagazine(sequelize);
    const root = mkdtempSync(join(tmpdir(), 'cloner-decorators-'));
    try {
      writeFileSync(join(root, 'owl.txt'), 'An owl');
      await article.update({ cover: 'owl.txt' });
      const committed = jest.fn();
      new Cloner({ sequelize, storage: new DiskStorage({ root }) }).on('committed', Article, committed);

      const { cover } = await article.duplicate();
      expect(cover).toMatch(/.\/owl\.txt$/);
      expect([readFileSync(join(root, cover), 'utf8'), committed.mock.calls.length]).toEqual(['An owl', 1]);
    } finally {
      rmSync(root, { recursive: true });
    }
  });

  test('duplicateTo() gives the copy in the other database', async () => {
    const { Article, article } = await openMagazine(db.connect({}, Sequelize));
    const other = new Sequelize({ dialect: 'sqlite', logging: false });
    try {
      const there = await openMagazine(other);
      const copy = await article.duplicateTo(other, { relations: ['photos'] });
      expect(copy).toBeInstanceOf(there.Article);
      expect([copy.id, await copy.$count('photos'), await Article.count()]).toEqual([2, 1, 1]);
    } finally {
      await other.close();
    }
  });
});
