// In a clone: npm install && npx tsc -p examples/decorators && node examples/decorators/dist
import 'reflect-metadata';
import { Cloneable, CloneableModel, CloneExempt, Cloner, CloneRelation, type CloneEvent } from 'sequelize-cloner';
import { Column, DataType, ForeignKey, HasMany, Model, Sequelize, Table } from 'sequelize-typescript';

@Cloneable({ transform: { title: { prepend: 'Copy of ' } } })
@Table
class Survey extends CloneableModel {
  @Column declare title: string;
  @Column declare owner: string;
  @CloneExempt @Column({ type: DataType.INTEGER, defaultValue: 0 }) declare responses: number;
  @CloneRelation() @HasMany(() => Question) declare questions: Question[];

  onCloning(_source: Survey, event: CloneEvent) {
    if (event.actor) this.owner = String(event.actor.id);
  }
}

@Table
class Question extends Model {
  @Column declare text: string;
  @ForeignKey(() => Survey) @Column declare surveyId: number;
}

async function main() {
  const sequelize = new Sequelize({ dialect: 'sqlite', logging: false, models: [Survey, Question] });
  await sequelize.sync();
  const questions = [{ text: 'What went well?' }, { text: 'What should change?' }];
  const survey = await Survey.create(
    { title: 'Spring review', owner: 'sales', responses: 41, questions },
    { include: [Question] },
  );

  const cloner = new Cloner({ sequelize });
  const { clone, counts } = await cloner.duplicate(survey, { actor: { id: 'support' } });
  console.log(`Made "${clone.title}" for ${clone.owner}, with ${clone.responses} responses`, counts);

  // A CloneableModel can also copy itself.
  const bare = await survey.duplicate({ relations: [] });
  console.log(`Another copy has ${await bare.$count('questions')} questions`);
  await sequelize.close();
}

void main();
