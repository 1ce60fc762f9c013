const { DataTypes } = require('sequelize');

const SERIAL = {
  postgres: 'SERIAL PRIMARY KEY',
  sqlite: 'INTEGER PRIMARY KEY',
  mysql: 'INTEGER PRIMARY KEY AUTO_INCREMENT',
  mariadb: 'INTEGER PRIMARY KEY AUTO_INCREMENT',
};

/** A model with a name and no timestamps. */
function define(db, name, attributes = {}, options = {}) {
  return db.sequelize.define(name, { name: DataTypes.STRING, ...attributes }, { timestamps: false, ...options });
}

/** Runs statements in turn. `SERIAL_KEY` stands for the dialect's counted primary key. */
async function run(db, ...statements) {
  for (const sql of statements) await db.sequelize.query(sql.replaceAll('SERIAL_KEY', SERIAL[db.dialect]));
}

/** Creates a row for each name, with the same further values. */
function createNamed(model, names, values) {
  return model.bulkCreate(names.map((name) => ({ name, ...values })));
}

/** Shelf 1 has the books 1 and 2, and they have the pages 1 to 3. */
async function openShelf(db) {
  const [Shelf, Book, Page] = ['Shelf', 'Book', 'Page'].map((name) => define(db, name));
  Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' });
  Book.hasMany(Page, { as: 'pages', foreignKey: 'bookId' });
  await db.sequelize.sync();
  const shelf = await Shelf.create({ name: 'shelf' });
  await createNamed(Book, ['atlas', 'novel'], { shelfId: 1 });
  await createNamed(Page, ['map', 'index'], { bookId: 1 });
  await createNamed(Page, ['prologue'], { bookId: 2 });
  const counts = async (options) => [await Shelf.count(options), await Book.count(options), await Page.count(options)];
  return { Shelf, Book, Page, shelf, counts, relations: { books: { relations: ['pages'] } } };
}

const isMysql = ({ dialect }) => dialect === 'mysql' || dialect === 'mariadb';

module.exports = { createNamed, define, isMysql, openShelf, run };
