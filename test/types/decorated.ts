import type { Sequelize } from 'sequelize';
import { Cloneable, CloneableModel, CloneExempt, CloneFile, CloneRelation } from 'sequelize-cloner';
import type { CloneEvent } from 'sequelize-cloner';
import { Column, HasMany, Model, Table } from 'sequelize-typescript';
import { exactly } from './exactly';

// @ts-expect-error: the decorator checks its rules against the class that it is given as a type argument
@Cloneable<Photo>({ except: ['captoin'] })
@Table
class Photo extends Model {
  @Column declare caption: string;
}

@Cloneable<Article>({ set: { title: 'Untitled' } })
@Table
class Article extends CloneableModel {
  @Column declare title: string;
  @CloneFile @Column declare cover: string;
  @CloneFile({ mode: 'share' }) @Column declare logo: string;
  @CloneExempt @Column declare views: number;
  @CloneRelation() @HasMany(() => Photo) declare photos: Photo[];

  onCloning(source: Article, _event: CloneEvent) {
    this.title = source.title;
  }
}

export async function calls(article: Article, other: Sequelize) {
  exactly<Article>()(await article.duplicate({ relations: { photos: { except: ['caption'] } } }));
  exactly<Article>()(await article.duplicateTo(other, { set: { views: 1 } }));

  // @ts-expect-error: a misspelt relation
  await article.duplicate({ relations: ['fotos'] });
  // @ts-expect-error: a misspelt attribute of a related model
  await article.duplicateTo(other, { relations: { photos: { except: ['captoin'] } } });
}
