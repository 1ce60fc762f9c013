import { Model } from 'sequelize';
import type { InferAttributes, NonAttribute, Sequelize } from 'sequelize';
import { cloneable, declareRules } from 'sequelize-cloner';
import type { RulesByModel } from 'sequelize-cloner';
import { exactly } from './exactly';

class Member extends Model<InferAttributes<Member>> {
  declare name: string;
}

class Club extends Model<InferAttributes<Club>> {
  declare name: string;
  declare members?: NonAttribute<Member[]>;
}

declare const sequelize: Sequelize;

cloneable(Club, { relations: { doors: { model: 'Door', foreignKey: 'clubId', except: ['code'] } } });
cloneable(Club, {
  relations: {
    members: { filter: (member) => exactly<Member>()(member) },
    doors: { model: Member, foreignKey: 'clubId', if: (club: Club) => club.name },
  },
});
// @ts-expect-error: a misspelt relation
cloneable(Club, { relations: { membres: true } });
// @ts-expect-error: a misspelt relation with a rule
cloneable(Club, { relations: { members: true, membres: { where: {} } } });
// @ts-expect-error: a relation by key without its key
cloneable(Club, { relations: { doors: { model: 'Door' } } });

const rules: RulesByModel = { Club: { relations: { doors: { model: 'Door', foreignKey: 'clubId' } } }, Door: false };
declareRules(sequelize, rules);
declareRules(sequelize, { default: rules });
// @ts-expect-error: a misspelt rule
declareRules(sequelize, { Club: { excpet: ['name'] } });
