const { DataTypes } = require('sequelize');

/** The models and the call behind log-2.json. */
function defineDocs(sequelize, cloneable) {
  const attributes = () => ({
    id: { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4, primaryKey: true },
    tenant: DataTypes.INTEGER,
  });
  const [Doc, Note, Tag] = ['Doc', 'Note', 'Tag'].map((name) =>
    sequelize.define(name, attributes(), { timestamps: false }),
  );
  Doc.hasMany(Note, { as: 'notes', foreignKey: 'docId' });
  Note.belongsTo(Tag, { foreignKey: 'tagId' });
  cloneable(Doc, { relations: ['notes'] });
  return { Tag, Doc, Note };
}

const idOf = (digit) => `${String(digit).repeat(8)}-0000-4000-8000-000000000000`;

const optionsFor = (tenant) => ({
  actor: { id: 1 },
  idempotencyKey: 'first',
  scope: { Doc: { tenant }, Note: { tenant } },
  dictionary: { Tag: { [idOf(1)]: idOf(2) } },
});

module.exports = { defineDocs, idOf, optionsFor };
