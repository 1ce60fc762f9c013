const { useProject } = require('../cli/project');
const { loadChinook } = require('../support/chinook');
const { TARGETS, createDatabase, eachDialect } = require('../support/databases');
const { loadPagila } = require('../support/pagila');
const { describeWith } = require('../support/services');
const { openSample } = require('./address-only');

const project = useProject();

describeWith('chinook')('Chinook, from its address alone', () => {
  const SERIAL = 'Album Artist Customer Employee Genre Invoice InvoiceLine MediaType Playlist Track'.split(' ');
  const order = {
    ...Object.fromEntries(SERIAL.map((table) => [table, `${table}Id`])),
    PlaylistTrack: 'PlaylistId, TrackId',
  };
  const keys = {
    ...Object.fromEntries(SERIAL.map((table) => [table, [`${table}Id`]])),
    Employee: ['EmployeeId', 'ReportsTo', 'SupportRepId'],
  };
  const inSnakeCase = (text) =>
    text.replace(/\b[A-Z][a-z]\w*/g, (name) => name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase());

  const CUSTOMER = {
    root: 'Customer 7',
    relations: '--with Invoice.InvoiceLine',
    counts: { Customer: 1, Invoice: 7, InvoiceLine: 38 },
    rows: {
      Customer: 'CustomerId = 7',
      Invoice: 'CustomerId = 7',
      InvoiceLine: 'InvoiceId IN (SELECT InvoiceId FROM Invoice WHERE CustomerId = 7)',
    },
  };
  const PLAYLIST = {
    root: 'Playlist 16',
    relations: '--with Track',
    counts: { Playlist: 1, PlaylistTrack: 15 },
    rows: { Playlist: 'PlaylistId = 16', PlaylistTrack: 'PlaylistId = 16' },
  };
  // Everybody is at most two levels below the general manager, and these rows reference no others.
  const STAFF = {
    root: 'Employee 1',
    relations: '--with Employee.Employee.Customer.Invoice',
    counts: { Employee: 8, Customer: 59, Invoice: 412 },
    rows: { Employee: 'EmployeeId <= 8', Customer: 'CustomerId <= 59', Invoice: 'InvoiceId <= 412' },
  };

  const databases = [];
  const samples = {};
  beforeAll(async () => {
    for (const target of TARGETS) {
      const db = await createDatabase(target);
      databases.push(db);
      db.sequelize = db.connect();
      await loadChinook(db);
      const spell = db.dialect === 'postgres' ? inSnakeCase : undefined;
      samples[db.name] = await openSample(project, db, { order, keys, spell });
    }
  });
  afterAll(() => Promise.all(databases.map((db) => db.drop())));

  const names = TARGETS.map(({ name }) => name);

  test.each(names)('on %s, a customer, a playlist and a tree of employees are copied and undone', async (name) => {
    const { run, checkAndUndo } = samples[name];
    for (const record of [CUSTOMER, PLAYLIST, STAFF]) {
      await checkAndUndo(await run(`duplicate ${record.root} ${record.relations}`), record);
    }
  });

  // PostgreSQL's Chinook spells its names in another way, so its archive fits only itself.
  test.each(names)('an archive from %s is imported by the next database that has the same names', async (name) => {
    const alike = names.filter((other) => (other === 'postgres') === (name === 'postgres'));
    const [from, to] = [samples[name], samples[alike[(alike.indexOf(name) + 1) % alike.length]]];
    await from.run(`export ${STAFF.root} ${STAFF.relations} --out staff.zip`);
    await to.checkAndUndo(await to.run(`import staff.zip ${STAFF.relations}`), STAFF, from.read);
  });
});

describeWith('pagila')('Pagila, from its address alone', () => {
  const SERIAL = 'actor address category customer film inventory payment rental'.split(' ');
  const order = {
    ...Object.fromEntries(SERIAL.map((table) => [table, `${table}_id`])),
    film_actor: 'film_id, actor_id',
    film_category: 'film_id, category_id',
  };
  const keys = Object.fromEntries(SERIAL.map((table) => [table, [`${table}_id`]]));

  // Seven of the payments are in a partition that has no foreign keys.
  const CUSTOMER = {
    root: 'customer 1',
    relations: '--with rental.payment',
    counts: { customer: 1, rental: 32, payment: 32 },
    rows: { customer: 'customer_id = 1', rental: 'customer_id = 1', payment: 'customer_id = 1' },
  };
  const FILM = {
    root: 'film 1',
    relations: '--with actor,category',
    counts: { film: 1, film_actor: 10, film_category: 3 },
    rows: { film: 'film_id = 1', film_actor: 'film_id = 1', film_category: 'film_id = 1' },
  };

  eachDialect((db) => {
    test('a customer with every payment, and a film with its links, are copied, exported, imported and undone', async () => {
      await loadPagila(db);
      const { run, checkAndUndo } = await openSample(project, db, { order, keys });
      for (const record of [CUSTOMER, FILM]) {
        await checkAndUndo(await run(`duplicate ${record.root} ${record.relations}`), record);
        await run(`export ${record.root} ${record.relations} --out record.zip`);
        await checkAndUndo(await run(`import record.zip ${record.relations} --trust-keys`), record);
      }
    }, 360_000);
  }, 'postgres');
});
