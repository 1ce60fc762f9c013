const { migrate } = require('../rules/support');

const TRIP_ID = 'clx3k9f2a0000qz7hb4w8m1rd';
const OTHER_TRIP_ID = 'clx3kb7tn0003qz7h9ye5c2vu';
const OLD_TIME = Date.parse('2024-06-01T09:00Z');

/** The types that Prisma's migrations give to `String`, `DateTime`, `now()` and an `autoincrement()` id. */
const TYPES = {
  sqlite: {
    text: 'TEXT',
    time: 'DATETIME',
    now: 'CURRENT_TIMESTAMP',
    serial: 'INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT',
  },
  postgres: { text: 'TEXT', time: 'TIMESTAMP(3)', now: 'CURRENT_TIMESTAMP', serial: 'SERIAL NOT NULL PRIMARY KEY' },
  mysql: {
    text: 'VARCHAR(191)',
    time: 'DATETIME(3)',
    now: 'CURRENT_TIMESTAMP(3)',
    serial: 'INTEGER NOT NULL AUTO_INCREMENT PRIMARY KEY',
  },
};

const foreignKey = (table, column, target, onDelete) =>
  `CONSTRAINT "${table}_${column}_fkey" FOREIGN KEY ("${column}") REFERENCES "${target}" ("id") ON DELETE ${onDelete} ON UPDATE CASCADE`;

/**
 * Trips with stops and tags, in the form of Prisma's migrations. The database has no default for a `cuid()` or for
 * `@updatedAt`, because Prisma's client supplies those.
 */
function createTrips(sequelize) {
  const dialect = sequelize.getDialect();
  const { text, time, now, serial } = TYPES[dialect] ?? TYPES.mysql;
  const at = dialect === 'sqlite' ? OLD_TIME : "'2024-06-01 09:00:00'";
  return migrate(
    sequelize,
    `CREATE TABLE "_prisma_migrations" ("id" VARCHAR(36) NOT NULL PRIMARY KEY, "migration_name" VARCHAR(255) NOT NULL)`,
    `CREATE TABLE "Trip" ("id" ${text} NOT NULL PRIMARY KEY, "title" ${text} NOT NULL,
      "createdAt" ${time} NOT NULL DEFAULT ${now}, "updatedAt" ${time} NOT NULL)`,
    `CREATE TABLE "Stop" ("id" ${text} NOT NULL PRIMARY KEY, "town" ${text} NOT NULL, "tripId" ${text} NOT NULL,
      ${foreignKey('Stop', 'tripId', 'Trip', 'RESTRICT')})`,
    `CREATE TABLE "Tag" ("id" ${serial}, "name" ${text} NOT NULL)`,
    `CREATE TABLE "_TagToTrip" ("A" INTEGER NOT NULL, "B" ${text} NOT NULL,
      ${foreignKey('_TagToTrip', 'A', 'Tag', 'CASCADE')}, ${foreignKey('_TagToTrip', 'B', 'Trip', 'CASCADE')})`,
    'CREATE UNIQUE INDEX "Tag_name_key" ON "Tag" ("name")',
    'CREATE UNIQUE INDEX "_TagToTrip_AB_unique" ON "_TagToTrip" ("A", "B")',
    'CREATE INDEX "_TagToTrip_B_index" ON "_TagToTrip" ("B")',
    `INSERT INTO "Trip" VALUES ('${TRIP_ID}', 'Fjords', ${at}, ${at}), ('${OTHER_TRIP_ID}', 'Alps', ${at}, ${at})`,
    `INSERT INTO "Stop" VALUES ('clx3k9f2b0001qz7h6tj0xs3p', 'Oslo', '${TRIP_ID}'),
      ('clx3k9f2b0002qz7hn2g7ea5k', 'Bergen', '${TRIP_ID}'), ('clx3kb7to0004qz7hd8u1f6zw', 'Chur', '${OTHER_TRIP_ID}')`,
    `INSERT INTO "Tag" ("name") VALUES ('By train')`,
    `INSERT INTO "_TagToTrip" VALUES (1, '${TRIP_ID}'), (1, '${OTHER_TRIP_ID}')`,
  );
}

module.exports = { OLD_TIME, TRIP_ID, createTrips };
