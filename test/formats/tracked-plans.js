// The models and the store of track-1.json. They must stay as they are.
const { DataTypes } = require('sequelize');
const { DiskStorage, cloneable } = require('sequelize-cloner');

const { BOOLEAN, DATE, DECIMAL, INTEGER, JSON: JSON_TYPE, STRING } = DataTypes;

/** A file's version is only its size here, so that it is the same on every machine. */
class SizedStorage extends DiskStorage {
  async stat(...args) {
    const info = await super.stat(...args);
    return info && { size: info.size };
  }
}

function definePlans(sequelize) {
  const define = (name, attributes, options) =>
    sequelize.define(name, attributes, { freezeTableName: true, timestamps: false, ...options });
  const paranoid = { timestamps: true, createdAt: false, updatedAt: false, paranoid: true };
  const Plan = define('Plan', { name: STRING, owner: STRING, sketch: STRING, startsAt: DATE, price: DECIMAL(8, 2) });
  const Step = define('Step', { name: STRING, position: INTEGER, isDone: BOOLEAN, settings: JSON_TYPE }, paranoid);
  const Topic = define('Topic', { name: STRING });
  const PlanTopic = define('PlanTopic', { id: { type: INTEGER, primaryKey: true, autoIncrement: true } });
  Plan.hasMany(Step, { as: 'steps', foreignKey: 'planId' });
  Plan.belongsToMany(Topic, { as: 'topics', through: PlanTopic, foreignKey: 'planId', otherKey: 'topicId' });
  cloneable(Plan, { relations: ['steps', 'topics'], files: ['sketch'], dates: ['startsAt'] });
  cloneable(Step, { except: ['settings.token'], order: { attribute: 'position', within: ['planId'] } });
  return { Topic, Plan, Step, PlanTopic };
}

module.exports = { SizedStorage, definePlans };
