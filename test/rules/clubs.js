const { DataTypes } = require('sequelize');
const { define } = require('./support');

const { INTEGER, STRING } = DataTypes;

const DOORS = { model: 'Door', foreignKey: 'clubId' };
const BOLTS = { model: 'Bolt', foreignKey: 'doorId' };

/** Models without any association or constraint. A door holds its club's integer key as text. */
function defineClubs(sequelize) {
  const models = {
    Club: { name: STRING, code: STRING, tenant: INTEGER, doorCount: INTEGER, siteId: INTEGER },
    Door: { name: STRING, tenant: INTEGER, position: INTEGER, clubId: { type: STRING, field: 'club_id' } },
    Bolt: { name: STRING, doorId: INTEGER },
    Site: { name: STRING },
    Tag: { name: STRING },
    Tagging: { ownerType: STRING, ownerId: INTEGER, tagId: INTEGER },
    Badge: { clubCode: STRING },
  };
  return Object.fromEntries(Object.entries(models).map(([name, columns]) => [name, define(sequelize, name, columns)]));
}

/** Club 1 has the doors 1 and 2, and club 2 the door 3. Each door has the bolt of its own number. */
async function seedClubs({ Club, Door, Bolt, Site, Tag, Tagging, Badge }) {
  await Site.create({ name: 'Quay' });
  await Club.bulkCreate([
    { name: 'Chess', code: 'chess', tenant: 1, doorCount: 2, siteId: 1 },
    { name: 'Darts', code: 'darts', tenant: 2, doorCount: 1, siteId: 1 },
  ]);
  await Door.bulkCreate([
    { name: 'Front', tenant: 1, position: 1, clubId: '1' },
    { name: 'Back', tenant: 1, position: 2, clubId: '1' },
    { name: 'Side', tenant: 2, position: 1, clubId: '2' },
  ]);
  await Bolt.bulkCreate([1, 2, 3].map((doorId) => ({ name: `Bolt ${doorId}`, doorId })));
  await Tag.bulkCreate([{ name: 'quiet' }, { name: 'oak' }]);
  await Tagging.bulkCreate([
    { ownerType: 'Club', ownerId: 1, tagId: 1 },
    { ownerType: 'Door', ownerId: 1, tagId: 2 },
  ]);
  await Badge.bulkCreate([{ clubCode: 'chess' }, { clubCode: 'darts' }]);
  return Club.findByPk(1);
}

module.exports = { BOLTS, DOORS, defineClubs, seedClubs };
