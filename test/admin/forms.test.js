const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { onEachDialect, onSqlite, openCloner, openSchool, serve } = require('./support/site');

const EDIT = '/models/Course/1/edit';

async function openSamples(db) {
  const attributes = {
    name: { type: DataTypes.STRING(20), allowNull: false, unique: true },
    line: DataTypes.STRING,
    blank: DataTypes.STRING,
    body: DataTypes.TEXT,
    big: DataTypes.BIGINT,
    price: DataTypes.DECIMAL(30, 10),
    ratio: DataTypes.DOUBLE,
    flag: DataTypes.BOOLEAN,
    kind: DataTypes.ENUM('plain', 'on_sale'),
    day: DataTypes.DATEONLY,
    moment: DataTypes.DATE(6),
    clock: DataTypes.TIME,
    uuid: DataTypes.UUID,
    data: DataTypes.JSON,
    nil: DataTypes.JSON,
    bytes: DataTypes.BLOB,
    cents: {
      type: DataTypes.INTEGER,
      get() {
        return this.getDataValue('cents') / 100;
      },
      set(euros) {
        this.setDataValue('cents', Math.round(euros * 100));
      },
    },
    shout: {
      type: DataTypes.STRING,
      set(text) {
        this.setDataValue('shout', `${text}!`);
      },
    },
  };
  const Sample = db.sequelize.define('Sample', attributes, { tableName: 'samples', timestamps: false });
  cloneable(Sample, {});
  const site = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Sample] });
  const text = ['mysql', 'mariadb'].includes(db.dialect) ? 'CHAR' : 'TEXT';
  const columns = Object.keys(attributes).map((name) => `CAST(${name} AS ${text}) AS t_${name}`);
  const stored = () => db.sequelize.query(`SELECT ${columns} FROM samples ORDER BY id`, { type: 'SELECT' });
  return { Sample, stored, ...site };
}

onEachDialect((db) => {
  test('an edit and a copy leave every untouched value exactly as it is stored', async () => {
    const { client, stored } = await openSamples(db);
    const moment = `2024-02-29 10:20:00.123456${{ postgres: '+00', sqlite: ' +00:00' }[db.dialect] ?? ''}`;
    await db.sequelize.query(
      `INSERT INTO samples (name, line, blank, body, big, price, ratio, moment, clock, data, nil, bytes, cents, shout)
       VALUES ('One', ?, '', ?, 9007199254740993, 12345678901234567890.0123456789, 0.1, ?, '08:00:00', ?, 'null', 'abc', 1999, 'hey!')`,
      {
        replacements: [
          ' two\nlines ',
          '\nLF\r\nCRLF\rCR </textarea>',
          moment,
          '{"n":12345678901234567890,"d":0.10000000000000000001}',
        ],
      },
    );
    const [before] = await stored();
    const form = await client.form('/models/Sample/1/edit');
    expect([form.get('value.big'), form.get('value.cents')]).toEqual(['9007199254740993', '19.99']);
    expect(form.get('value.data')).toContain('12345678901234567890');

    // Browsers drop ":00" from the end of a time.
    await form.fill({ name: 'Two', moment: '2024-02-29T10:20', clock: '08:00' }).submit();
    await (await client.form('/models/Sample/1/duplicate')).fill({ name: 'Three' }).submit();
    expect(await stored()).toEqual(['Two', 'Three'].map((name) => ({ ...before, t_name: name })));

    const rounding = await client.form('/models/Sample/1/edit');
    const page = await rounding.fill({ data: rounding.get('value.data').replace('"n"', '"m"') }).send();
    expect(page.texts('.error')).toEqual([expect.stringContaining('would round the number')]);
  });

  test('each type has a fitting input, and stores what was typed', async () => {
    const { client, Sample } = await openSamples(db);
    const page = await client.get('/models/Sample/new');
    const control = (name) =>
      page
        .$(`[name="value.${name}"]`)
        .toArray()
        .map((input) => input.attribs.type ?? input.name)[0];
    expect(
      ['name', 'body', 'big', 'price', 'flag', 'kind', 'day', 'moment', 'clock', 'data'].map(control).join(' '),
    ).toBe('text textarea text text select select date datetime-local time textarea');

    const typed = {
      name: `<b>'é"$1\\😀`,
      body: 'a\r\nb',
      big: '-9007199254740993',
      price: '0.5',
      ratio: '1e-7',
      flag: 'false',
      kind: 'on_sale',
      day: '2024-02-29',
      moment: '2024-02-29T23:59:58',
      clock: '09:30:00',
      uuid: '0b6f3a52-7c0e-4c1b-9d53-0e8f2a4b6c7d',
      cents: '12.5',
    };
    const record = await client
      .formOn(page)
      .fill({ ...typed, data: '{"a":[1,null]}', shout: 'hey' })
      .attach('file.bytes', 'b.bin', [0, 255])
      .submit();
    expect([record.texts('h1'), record.$('main b').length]).toEqual([[typed.name], 0]);
    const again = await client.form('/models/Sample/1/edit');
    const shown = Object.fromEntries(Object.keys(typed).map((name) => [name, again.get(`value.${name}`)]));
    expect(shown).toEqual({ ...typed, price: expect.stringMatching(/^0\.50*$/) });
    expect(JSON.parse(again.get('value.data'))).toEqual({ a: [1, null] });
    expect((await Sample.findByPk(1)).dataValues).toMatchObject({
      cents: 1250,
      shout: 'hey!',
      line: null,
      body: 'a\nb',
    });
    expect([...(await client.bytes(record.link('bytes'))).body]).toEqual([0, 255]);

    for (const path of ['', '/new']) expect((await client.get(`/models/Sample${path}`)).status).toBe(200);
    const twin = await (await client.form('/models/Sample/new')).fill({ name: typed.name }).send();
    expect([twin.status, twin.texts('#field-name-remarks')]).toEqual([422, ['Another sample has this already.']]);
  });

  test('links are added and removed, and the others keep their pivot values', async () => {
    const { client, CourseTag } = await openSchool(db);
    const record = await (
      await client.form(EDIT)
    )
      .without('link.tags', 1)
      .add('link.tags', 3)
      .fill({ teacherId: '2' })
      .submit();
    expect(await CourseTag.findAll({ attributes: ['tagId', 'weight'], order: ['tagId'], raw: true })).toEqual([
      { tagId: 2, weight: 14 },
      { tagId: 3, weight: 1 },
    ]);
    expect(record.words).toMatch(/TeacherTeacher two.*Tags2 Evening ?Online/);

    const refused = await (await client.form('/models/Teacher/2/delete')).send();
    expect([refused.status, refused.words]).toEqual([409, expect.stringContaining('Other records still depend on it')]);
  });
});

onSqlite((db) => {
  test('an error stands beside its field, and what was typed is kept', async () => {
    const { client, Sample } = await openSamples(db);
    const typed = {
      name: 'x'.repeat(21),
      line: 'a\0b',
      big: '9223372036854775808',
      price: '1,5,0',
      flag: 'maybe',
      kind: 'other',
      day: '2023-02-29',
      moment: 'soon',
      clock: '25:00',
      uuid: '12',
      data: '{a}',
    };
    const page = await (await client.form('/models/Sample/new')).fill({ ...typed, body: 'Kept' }).send();
    expect([page.status, await Sample.count()]).toEqual([422, 0]);
    expect(
      page
        .$('[aria-invalid]')
        .toArray()
        .map((input) => input.attribs.name),
    ).toEqual(Object.keys(typed).map((name) => `value.${name}`));
    const form = client.formOn(page);
    expect(['body', 'price', 'data', 'day'].map((name) => form.get(`value.${name}`))).toEqual([
      'Kept',
      '1,5,0',
      '{a}',
      '2023-02-29',
    ]);
    expect((await (await client.form('/models/Sample/new')).send()).texts('#field-name-remarks')).toEqual([
      'This is required.',
    ]);
  });

  test('the model’s validators and hooks run, and a refusal undoes the links too', async () => {
    const { client, Course, CourseTag, errors } = await openSchool(db);
    const form = (await client.form(EDIT)).fill({ title: 'x' }).add('link.tags', 3);
    const page = await form.send();
    expect([page.texts('h1'), page.texts('.error')]).toEqual([['Edit “Pottery”'], ['Use 2 to 80 characters.']]);

    CourseTag.afterCreate(() => Promise.reject(new Error('no more tags')));
    const failed = await client.formOn(page).fill({ title: 'Raku' }).send();
    expect([failed.status, client.formOn(failed).get('value.title'), errors.length]).toEqual([500, 'Raku', 1]);
    expect([(await Course.findByPk(1)).title, await CourseTag.count()]).toEqual(['Pottery', 2]);
  });

  test('two editors keep each other’s changes, and are told when they change the same value', async () => {
    const { client, as, Course } = await openSchool(db);
    const [first, second, third] = [await client.form(EDIT), await as('flo').form(EDIT), await client.form(EDIT)];
    await first.fill({ seats: '4' }).add('link.tags', 3).submit();
    expect((await second.fill({ title: 'Raku' }).submit()).words).toContain('Tags3');
    const page = await third.fill({ seats: '5' }).send();
    expect([page.status, await Course.findByPk(1)]).toMatchObject([409, { title: 'Raku', seats: 4 }]);
    await client.formOn(page).submit();
    expect(await Course.findByPk(1)).toMatchObject({ title: 'Raku', seats: 5 });
  });

  test('a picker tells namesakes apart, by their parent or else by their key', async () => {
    const { client, Section, Tag } = await openSchool(db);
    await Section.create({ title: 'Basics', courseId: 2 });
    await Tag.create({ name: 'Online' });
    expect((await client.get('/models/Lesson/1/edit')).texts('option')).toEqual([
      'None',
      'Basics · Pottery',
      'Basics · Weaving',
      'Firing',
    ]);
    expect((await client.get(EDIT)).texts('.choices label')).toEqual([
      'Craft',
      'Evening',
      'Online · ID 3',
      'Online · ID 4',
    ]);
  });

  test('pickers search a big table, and keep what was chosen', async () => {
    const { client, Teacher, Tag, Course, CourseTag } = await openSchool(db);
    const names = Array.from({ length: 2000 }, (_, index) => ({ name: `Number ${index}.` }));
    await Teacher.bulkCreate(names);
    await Tag.bulkCreate(names);
    let page = await client.get(EDIT);
    expect(page.$('option, [type=checkbox]').length).toBeLessThan(50);

    page = await client
      .formOn(page)
      .fill({ title: 'Raku' })
      .set('find.teacherId', 'r 1234.')
      .set('find.tags', '1777.')
      .refresh();
    expect([page.texts('option'), page.texts('.choices label')]).toEqual([
      ['None', 'Teacher one', 'Number 1234.'],
      ['Craft', 'Evening', 'Number 1777.'],
    ]);
    page = await client
      .formOn(page)
      .fill({ teacherId: 1237 })
      .add('link.tags', 1781)
      .set('find.teacherId', 'x')
      .set('find.tags', 'x')
      .refresh();
    expect((await Course.findByPk(1)).title).toBe('Pottery');
    await client.formOn(page).submit();
    expect([await Course.findByPk(1), await CourseTag.count({ where: { tagId: 1781 } })]).toMatchObject([
      { title: 'Raku', teacherId: 1237 },
      1,
    ]);
  });

  test('an enum’s codes, a getter’s date and a validator’s own words are shown as they are', async () => {
    const attributes = {
      blood: DataTypes.ENUM('A', 'A-', 'AB+'),
      currency: DataTypes.ENUM('USD', 'EUR'),
      state: DataTypes.ENUM('DRAFT', 'IN_REVIEW'),
      day: {
        type: DataTypes.DATEONLY,
        get() {
          return this.getDataValue('day')?.split('-').reverse().join('/');
        },
      },
    };
    const validate = {
      free() {
        if (this.blood === 'A') throw new Error('Another donor has this slot.');
      },
    };
    const Donor = db.sequelize.define('Donor', attributes, { validate, timestamps: false });
    const { client } = await serve(await openCloner(db.sequelize), { models: [Donor] });
    await Donor.create({ blood: 'A-', currency: 'USD', state: 'IN_REVIEW', day: '2027-04-03' });

    expect((await client.get('/models/Donor/1')).texts('dd')).toEqual(['A-', 'USD', 'In review', '03/04/2027', '1']);
    const page = await client.get('/models/Donor/1/edit');
    expect(page.texts('#field-blood option')).toEqual(['None', 'A', 'A-', 'AB+']);
    const refused = await client.formOn(page).fill({ blood: 'A' }).send();
    expect(refused.texts('[role=alert] li')).toEqual(['Another donor has this slot.']);
  });

  test('a body that is no form, or is cut off, gets a 4xx', async () => {
    const { client, errors } = await openSchool(db);
    const post = (type, body) => client.agent.post(`/admin${EDIT}`).set('Content-Type', type).send(body);
    expect((await post('multipart/form-data', 'x')).status).toBe(400);
    expect(
      (await post('multipart/form-data; boundary=b', '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\ncut'))
        .status,
    ).toBe(400);
    expect((await post('application/json', '{}')).status).toBe(403);
    expect((await (await client.form(EDIT)).add('value[a][9999999]', 'x').send()).status).toBe(400);
    expect((await (await client.form(EDIT)).fill({ summary: 'x'.repeat(11 * 2 ** 20) }).send()).status).toBe(413);
    expect(errors).toEqual([]);
  });
});

onEachDialect((db) => {
  test('an array column takes lists as deep as its type, and nothing ragged', async () => {
    const { ARRAY, INTEGER } = DataTypes;
    const Board = db.sequelize.define('Board', { row: ARRAY(INTEGER), grid: ARRAY(ARRAY(INTEGER)) });
    cloneable(Board, {});
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Board] });
    await (await client.form('/models/Board/new')).fill({ row: '[1, 2]' }).submit();
    const copy = async (name, json) =>
      (await client.api('/models/Board/1/duplicate', { set: { [name]: JSON.parse(json) } })).status;
    for (const json of ['[[1], [2]]', '[[1], 2]', '[{}]', '7']) expect(await copy('row', json)).toBe(422);
    for (const json of ['[1, 2]', '[[1], 2]', '[[1], [2, 3]]']) expect(await copy('grid', json)).toBe(422);
    expect(await copy('grid', '[[1], [2]]')).toBe(201);
    expect(await Board.findByPk(2)).toMatchObject({ row: [1, 2], grid: [[1], [2]] });
  });
}, 'postgres');
