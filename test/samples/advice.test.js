// Every table of the two sample databases, with every column. Neither has a position, a counter, a tree path or a link.
const { DataTypes } = require('sequelize');
const { Cloner, cloneable, defineModels } = require('sequelize-cloner');
const { Database } = require('../../src/db/sessions/database');
const { Session } = require('../../src/db/sessions/session');
const { openChinook } = require('../support/chinook');
const { eachDialect } = require('../support/databases');
const { loadPagila } = require('../support/pagila');
const { describeWith } = require('../support/services');

const CHINOOK = 'Album Artist Customer Employee Genre Invoice InvoiceLine MediaType Playlist PlaylistTrack Track'.split(
  ' ',
);
const PAGILA =
  'actor address category city country customer film film_actor film_category inventory language payment rental staff store'.split(
    ' ',
  );
const TYPES = {
  integer: 'INTEGER',
  boolean: 'BOOLEAN',
  datetime: 'DATE',
  date: 'DATEONLY',
  decimal: 'DECIMAL',
  binary: 'BLOB',
};
const snake = (name) => name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase();

/** Models as a generator would write them: an attribute for each column, and a hasMany for each foreign key. */
async function modelsOf(sequelize, names) {
  const session = new Session(Database.of(sequelize), null);
  const tables = await Promise.all(names.map((name) => session.findTable({ name })));
  const models = tables.map(({ name, columns, identity }) => {
    const attributes = columns.map((column) => [
      snake(column.name),
      {
        type: DataTypes[TYPES[column.kind] ?? 'TEXT'],
        field: column.name,
        primaryKey: identity.includes(column),
        autoIncrement: column.serial,
      },
    ]);
    return sequelize.define(snake(name), Object.fromEntries(attributes), { tableName: name, timestamps: false });
  });
  for (const [at, { foreignKeys }] of tables.entries()) {
    for (const { from, to } of foreignKeys) {
      const [child, foreignKey] = [models[at], snake(from.columns[0])];
      const as = `${child.name}${foreignKey.startsWith('original') ? '_original' : ''}_rows`;
      const parent = models[tables.findIndex(({ id }) => id === to.id)];
      if (!parent.associations[as]) parent.hasMany(child, { as, foreignKey });
    }
  }
  return models.map((model) => cloneable(model));
}

/** The advice for the first and last rows of each table: copied alone, and with the rows that point at them. */
async function adviceOver(sequelize, names) {
  const cloner = new Cloner({ sequelize });
  const found = new Set();
  for (const model of await modelsOf(sequelize, names)) {
    const keys = model.primaryKeyAttributes;
    const ends = ['ASC', 'DESC'].map((way) =>
      model.findAll({ attributes: keys, order: keys.map((key) => [key, way]), limit: 2 }),
    );
    const records = (await Promise.all(ends)).flat();
    const children = Object.fromEntries(Object.keys(model.associations).map((name) => [name, { relations: [] }]));
    for (const options of [{}, { relations: children }]) {
      const { advice, warnings, fingerprint } = await cloner.previewMany(records, options);
      expect([fingerprint === '', warnings.filter(({ code }) => code === 'advice_incomplete')]).toEqual([false, []]);
      for (const { code, model: name, attribute, facts, rules } of advice) {
        found.add(`${code} ${name}.${attribute ?? facts.relation}${rules ? ` ${JSON.stringify(rules)}` : ''}`);
      }
    }
  }
  return [...found].sort();
}

/** For each root, what `init` proposes on the catalogue's models: copied models, doubts about relations, and other advice. */
async function firstRulesFor(sequelize, roots) {
  await defineModels(sequelize);
  const cloner = new Cloner({ sequelize });
  const proposed = {};
  for (const root of roots) {
    const { text, report } = await cloner.firstRules(sequelize.models[root]);
    expect([report.blockers.map(({ code }) => code), report.warnings]).toEqual([['not_cloneable'], []]);
    proposed[root] = {
      copied: Object.keys(report.rows).sort().join(' '),
      doubts: [...text.matchAll(/\/\/ (.+), \/\/ may be right instead/g)].map(([, rule]) => rule),
      // The report has the proposed relations as the rules of `left_behind`.
      advice: report.advice
        .filter(({ code, choices }) => code !== 'left_behind' || choices)
        .map(({ code, model, attribute, choices }) => `${code} ${model}.${attribute}${choices ? '?' : ''}`),
    };
  }
  return proposed;
}

const copies = (copied, { doubts = [], advice = [] } = {}) => ({ copied, doubts, advice });

const leftBehind = (parents) =>
  Object.entries(parents).flatMap(([parent, children]) =>
    children.split(' ').map((child) => `left_behind ${parent}.${child}_rows`),
  );

describeWith('chinook')('the advice on Chinook', () => {
  eachDialect((db) => {
    test('is only of rows that are left behind, and of the total of an invoice that goes without its lines', async () => {
      await openChinook(db);
      const names = db.dialect === 'postgres' ? CHINOOK.map(snake) : CHINOOK;
      expect(await adviceOver(db.connect(), names)).toEqual([
        ...leftBehind({
          album: 'track',
          artist: 'album',
          customer: 'invoice',
          genre: 'track',
          invoice: 'invoice_line',
          media_type: 'track',
          playlist: 'playlist_track',
          track: 'invoice_line playlist_track',
        }),
        'stale_counter invoice.total',
      ]);
    });
  });

  eachDialect((db) => {
    test('lets init copy the parts of each record, and ask nothing', async () => {
      await openChinook(db);
      const expected = {
        Artist: copies('Album Artist PlaylistTrack Track', { doubts: ['Playlist: false'] }),
        Album: copies('Album PlaylistTrack Track', { doubts: ['Playlist: false'] }),
        Playlist: copies('Playlist PlaylistTrack'),
        Customer: copies('Customer', { doubts: ['Invoice: true'] }),
        Invoice: copies('Invoice InvoiceLine'),
        Employee: copies('Employee'),
      };
      expect(await firstRulesFor(db.connect(), Object.keys(expected))).toEqual(expected);
    });
  }, 'sqlite');
});

describeWith('pagila')('the advice on Pagila', () => {
  eachDialect((db) => {
    test("is of rows that are left behind, of the staff's passwords, and of a key that nothing declares", async () => {
      await loadPagila(db);
      expect(await adviceOver(db.sequelize, PAGILA)).toEqual([
        ...leftBehind({
          actor: 'film_actor',
          address: 'customer staff store',
          category: 'film_category',
          city: 'address',
          country: 'city',
          customer: 'payment rental',
          film: 'film_actor film_category inventory',
          inventory: 'rental',
          language: 'film',
          rental: 'payment',
          staff: 'payment rental',
          store: 'customer inventory staff',
        }),
        'shared_identifier staff.password',
        // No constraint declares this key, so a store's copy would be managed by one of the source's staff.
        'stale_reference store.manager_staff_id {"references":{"manager_staff_id":"staff"}}',
      ]);

      // The data takes seconds to load, so this test covers `init` too.
      expect(await firstRulesFor(db.connect(), ['film', 'customer'])).toEqual({
        film: copies('film film_actor film_category inventory', { doubts: ['store: false'] }),
        customer: copies('address customer', {
          doubts: ['address: false'],
          advice: ['carried_state customer.create_date?'],
        }),
      });
    });
  }, 'postgres');
});
