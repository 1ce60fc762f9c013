const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

onEachDialect((db) => {
  test('searches, sorts and pages, and takes the search as plain text', async () => {
    const { client, Tag, errors } = await openSchool(db, { cloner: { audit: false } });
    const odd = ['100%', 'a_b', 'back\\slash', "it's", 'wow!', '$1 :name ?'];
    await Tag.bulkCreate(
      [...odd, '100 axb', ...Array.from({ length: 30 }, (_, index) => `Row ${index + 10}`)].map((name) => ({ name })),
    );
    const found = async (search) => (await client.get(`/models/Tag?q=${encodeURIComponent(search)}`)).texts('tbody th');
    for (const name of odd) expect(await found(name)).toEqual([name]);
    expect([await found('%'), await found('\\'), await found('EVEN ing'), await found('😀')]).toEqual([
      ['100%'],
      ['back\\slash'],
      ['Evening'],
      [],
    ]);
    expect(await found('99999999999999999999')).toEqual([]);

    const sorted = await client.open((await client.get('/models/Tag?q=row')).link('Name'));
    expect([sorted.texts('tbody th')[0], sorted.texts('footer p')]).toEqual(['Row 10', ['1–25 of 30']]);
    expect((await client.open(sorted.link('Next'))).texts('tbody th')).toEqual([
      'Row 35',
      'Row 36',
      'Row 37',
      'Row 38',
      'Row 39',
    ]);
    expect((await client.open(sorted.link('Name'))).texts('tbody th')[0]).toBe('Row 39');
    expect((await client.get('/models/Tag?page=9999999')).words).toContain('The list ends before this page');

    const malformed = [
      '?page=0',
      '?page=-1',
      '?page=1e3',
      '?page=99999999999',
      '?sort=name;--',
      '?sort=__proto__',
      '?q=%00',
      `?q=${'x'.repeat(201)}`,
      '/%E0%A4%A',
    ];
    for (const end of malformed) expect([end, (await client.get(`/models/Tag${end}`)).status]).toEqual([end, 400]);
    for (const end of [
      '/1x',
      '/1.0',
      '/99999999999999999999',
      '/3000000000',
      '/%00',
      '/1,2',
      '/1/related/nope',
      's',
      '/1/nope',
    ]) {
      expect([end, (await client.get(`/models/Tag${end}`)).status]).toEqual([end, 404]);
    }
    for (const name of ['constructor', '__proto__', 'CourseTag'])
      expect((await client.get(`/models/${name}`)).status).toBe(404);
    expect(errors).toEqual([]);
  });

  test('text, UUID, composite and 64-bit keys work in addresses', async () => {
    const define = (name, keys) => {
      const primary = Object.entries(keys).map(([key, options]) => [
        key,
        { ...options, primaryKey: true, field: `k_${key}` },
      ]);
      const model = db.sequelize.define(
        name,
        { ...Object.fromEntries(primary), name: DataTypes.STRING },
        { timestamps: false },
      );
      cloneable(model, {});
      return model;
    };
    const Page = define('Page', { path: { type: DataTypes.STRING(60) } });
    const Ticket = define('Ticket', { id: { type: DataTypes.UUID, defaultValue: DataTypes.UUIDV4 } });
    const Seat = define('Seat', { hall: { type: DataTypes.STRING(60) }, number: { type: DataTypes.INTEGER } });
    const Event = define('Event', { id: { type: DataTypes.BIGINT, autoIncrement: true } });
    const { client, errors } = await serve(await openCloner(db.sequelize), { models: [Page, Ticket, Seat, Event] });
    const paths = ['new', '..', '~x', 'a/b?c#d%2F é'];
    await Page.bulkCreate(paths.map((path) => ({ path, name: `Page ${path}` })));
    await Ticket.create({ name: 'Ticket' });
    await Seat.create({ hall: 'a,b~c', number: 7, name: 'Seat' });
    // Sequelize's `bulkCreate` never ends on the mysql dialect when an id is past 2^53.
    await db.sequelize.getQueryInterface().bulkInsert(Event.tableName, [
      { k_id: '9007199254740992', name: 'Neighbour' },
      { k_id: '9007199254740993', name: 'Event' },
    ]);

    const records = [
      ...paths.map((path) => ['Page', `Page ${path}`]),
      ['Ticket', 'Ticket'],
      ['Seat', 'Seat'],
      ['Event', 'Event'],
    ];
    for (const [index, [model, name]] of records.entries()) {
      const list = await client.get(`/models/${model}`);
      const href = list
        .$('tbody th a')
        .filter((_, link) => list.$(link).text() === name)
        .attr('href');
      const saved = await client
        .formOn(await client.open(`${href}/edit`))
        .fill({ name: `${name} 2` })
        .submit();
      expect(saved.texts('h1')).toEqual([`${name} 2`]);
      if (index < paths.length - 1) continue;
      const form = client.formOn(await client.open(saved.link('Duplicate')));
      const result = await form.fill({ name: 'Copy', ...(model === 'Seat' ? { number: '8' } : {}) }).submit();
      const copy = await client.open(result.link('Open the copy'));
      expect([copy.texts('h1')[0], copy.link(`${name} 2`)]).toEqual(['Copy', href]);
    }
    expect(await Event.count({ where: { name: 'Neighbour' } })).toBe(1);
    for (const path of ['Ticket/nope', 'Seat/a', 'Seat/a,b'])
      expect((await client.get(`/models/${path}`)).status).toBe(404);
    expect(errors).toEqual([]);
  });
});

onSqlite((db) => {
  test('a page of a huge table takes a fixed few statements, none of which reads it whole', async () => {
    const { client } = await openSchool(db);
    await db.sequelize.query(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 110000)
      INSERT INTO Lessons (title, sectionId, createdAt, updatedAt) SELECT 'Lesson ' || i, 1 + i % 2, date(), date() FROM n`);
    const statements = [];
    db.sequelize.options.logging = (sql) => statements.push(sql);
    const page = await client.get('/models/Lesson');
    expect(page.texts('footer p')).toEqual(['1–25 of 100,000+']);
    expect(page.texts('tbody td').slice(0, 2)).toContain('Basics');
    expect(statements.map((sql) => / LIMIT | IN \(/.test(sql))).toEqual([true, true, true]);
  });

  test('labels, names and columns can be chosen', async () => {
    const options = {
      label: 'Class',
      labels: { seats: 'Places', sections: 'Parts' },
      list: ['seats', 'teacher'],
      recordName: (course) => `${course.title}!`,
    };
    const { client } = await openSchool(db, { admin: ({ Course }) => ({ models: [{ model: Course, ...options }] }) });
    const list = await client.get('/models/Course');
    expect([list.texts('h1'), list.texts('thead th')]).toEqual([
      ['Classes'],
      ['Class', 'Places', 'Teacher', 'Actions'],
    ]);
    expect(list.texts('tbody tr')[1]).toBe('Pottery! 10 Teacher one Duplicate');
    expect((await client.get('/models/Course/1')).texts('h2')).toContain('Parts');
  });

  test('scoped and polymorphic relations show only their own rows', async () => {
    const name = () => ({ name: DataTypes.STRING });
    const [Post, Video, Topic] = ['Post', 'Video', 'Topic'].map((model) =>
      db.sequelize.define(model, name(), { underscored: true }),
    );
    const Comment = db.sequelize.define(
      'Comment',
      { ...name(), ownerType: DataTypes.STRING },
      { underscored: true, defaultScope: { include: [] } },
    );
    const Filing = db.sequelize.define(
      'Filing',
      { ownerType: DataTypes.STRING },
      { underscored: true, paranoid: true },
    );
    for (const Owner of [Post, Video]) {
      const common = { foreignKey: 'ownerId', constraints: false };
      Owner.hasMany(Comment, { ...common, as: 'comments', scope: { ownerType: Owner.name } });
      Owner.belongsToMany(Topic, {
        ...common,
        as: 'topics',
        through: { model: Filing, unique: false, scope: { ownerType: Owner.name } },
      });
    }
    const { client } = await serve(await openCloner(db.sequelize), { models: [Post, Comment, Topic] });
    for (const Owner of [Post, Video]) {
      const owner = await Owner.create({ name: Owner.name });
      await owner.createComment({ name: `On ${Owner.name}` });
      await owner.createTopic({ name: `About ${Owner.name}` });
    }
    const post = await client.get('/models/Post/1');
    expect([post.texts('.lines li'), post.words]).toEqual([
      ['On Post', 'About Post'],
      expect.not.stringContaining('Video'),
    ]);
    expect(
      (await (await client.form('/models/Post/1/edit')).without('link.topics').submit()).texts('.lines li'),
    ).toEqual(['On Post', 'None']);
    expect(
      (await (await client.form('/models/Post/1/edit')).add('link.topics', 1).submit()).texts('.lines li'),
    ).toEqual(['On Post', 'About Post']);
    expect((await client.get('/models/Comment/2')).words).toContain('Owner ID1');
  });
});
