const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { openCloner, serve } = require('../../admin/support/site');

const TIME_ZONE = 'Europe/Berlin';
/** Where uploads wait for their form. No row may hold one of these. */
const KEPT_FILES = '.sequelize-cloner/forms/';

/** A fair shortly before the clocks change. Each row has a name of its own, and each file holds its name. */
async function openFair(sequelize) {
  const { DATE, INTEGER, STRING } = DataTypes;
  const Hall = sequelize.define('Hall', { name: STRING });
  const seats = { type: INTEGER, validate: { max: 500 } };
  const Event = sequelize.define('Event', { name: STRING, opensAt: DATE, seats, poster: STRING });
  const Talk = sequelize.define('Talk', { name: STRING, startsAt: DATE, slides: STRING });
  const Note = sequelize.define('Note', { name: STRING });
  const Stall = sequelize.define('Stall', { name: STRING });
  Hall.hasMany(Event, { as: 'events' });
  Event.belongsTo(Hall);
  Event.hasMany(Talk, { as: 'talks' });
  Event.hasMany(Stall, { as: 'stalls' });
  Talk.hasMany(Note, { as: 'notes' });
  cloneable(Event, { relations: ['talks', 'stalls'], dates: ['opensAt'], files: ['poster'] });
  cloneable(Talk, { relations: ['notes'], dates: ['startsAt'], files: ['slides'] });
  const models = { Event, Talk, Note, Stall, Hall };
  const site = await serve(await openCloner(sequelize), { models: Object.values(models), timeZone: TIME_ZONE });

  for (const key of ['fair.txt', 'opening.txt', 'panel.txt']) await site.storage.write(key, key);
  const named = (...names) => names.map((name) => ({ name }));
  await Hall.bulkCreate(named('North', 'South'));
  const talks = [
    { name: 'Opening', startsAt: '2027-03-20T09:00Z', slides: 'opening.txt', notes: named('Welcome', 'Thanks') },
    { name: 'Panel', startsAt: '2027-03-21T13:30Z', slides: 'panel.txt', notes: named('Questions') },
    { name: 'Closing', startsAt: '2027-03-29T16:00Z' },
  ];
  const fair = { name: 'Fair', opensAt: '2027-03-20T08:00Z', seats: 100, poster: 'fair.txt', HallId: 1 };
  await Event.create(
    { ...fair, talks, stalls: named('Books', 'Coffee') },
    { include: ['stalls', { association: 'talks', include: 'notes' }] },
  );
  await Event.create({ name: 'Show', HallId: 1 });

  /** Every row by its model, and every file's text by its key. */
  async function stored() {
    const all = { files: {} };
    for (const [name, model] of Object.entries(models))
      all[name] = (await model.findAll({ order: ['id'] })).map((row) => row.get());
    for (const key of (await site.files()).filter((key) => !key.startsWith(KEPT_FILES)))
      all.files[key] = Buffer.concat(await (await site.storage.read(key)).toArray()).toString();
    return all;
  }
  return { ...models, ...site, stored };
}

module.exports = { TIME_ZONE, openFair };
