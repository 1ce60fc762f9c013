const { Cloner } = require('sequelize-cloner');
const { useShop } = require('./shop');

const shop = useShop();

test('a dry run places a row only in a parent inside the copy, and the record in none', async () => {
  const { sequelize } = shop.Product;
  await new Cloner({ sequelize, audit: true }).migrate();
  const run = (...args) => shop.start(args, { DATABASE_URL: 'sqlite:shop.sqlite' }).exited;
  const execute = async (...statements) => {
    for (const sql of statements) await sequelize.query(sql);
  };
  await execute(
    'CREATE TABLE tenants (id INTEGER PRIMARY KEY, name TEXT)',
    'CREATE TABLE books (id INTEGER PRIMARY KEY, name TEXT, pages INTEGER, tenant_id INTEGER NOT NULL REFERENCES tenants)',
    `CREATE TABLE notes (id INTEGER PRIMARY KEY, name TEXT, tenant_id INTEGER NOT NULL REFERENCES tenants,
      cited_id INTEGER REFERENCES books, book_id INTEGER REFERENCES books)`,
    'CREATE TABLE marks (id INTEGER PRIMARY KEY, name TEXT, note_id INTEGER REFERENCES notes)',
    "INSERT INTO tenants VALUES (1, 'Acme')",
    "INSERT INTO books VALUES (1, 'Atlas', 10, 1), (2, 'Other', 10, 1)",
    "INSERT INTO notes VALUES (1, 'Old', 1, 2, 1)",
  );
  const copied = await run(
    'duplicate',
    'books',
    '1',
    '--with',
    'notes_by_book_id.marks',
    '--set',
    'name=Mine',
    '--track',
  );
  expect(copied).toMatchObject({ code: 0 });
  await execute(
    'UPDATE books SET pages = 20 WHERE id = 1',
    "UPDATE notes SET name = 'Edited' WHERE id = 1",
    "INSERT INTO notes VALUES (9, 'New', 1, 2, 1)",
    "INSERT INTO marks VALUES (1, 'Star', 9)",
  );

  expect((await run('refresh', 'books', '3', '--dry-run')).stdout.split('\n')).toEqual(
    expect.arrayContaining([
      '  books 3 pages: 10 → 20 · "Mine"',
      '  notes 2 name: "Old" → "Edited" · "Old" in "Mine"',
      '  add a copy of notes 9 · "New" in "Atlas"',
      '  add a copy of marks 1 · "Star" in "New"',
    ]),
  );
});
