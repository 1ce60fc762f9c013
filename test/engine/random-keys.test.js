const { PassThrough, Readable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { DataTypes } = require('sequelize');
const { Cloner } = require('sequelize-cloner');
const { randomFormOf } = require('../../src/engine/cells/random-form');
const { eachDialect } = require('../support/databases');
const { define, isMysql } = require('./support/schema');

const FORMS = {
  '3f2b8c1e-9a4d-4c6b-8e2f-1a2b3c4d5e6f': /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/,
  '017F22E2-79B0-7CC3-98C4-DC0C0C07398F': /^[\dA-F]{8}-[\dA-F]{4}-7[\dA-F]{3}-[89AB][\dA-F]{3}-[\dA-F]{12}$/,
  '9c5b94b135ad49bbb1188e8fc24abf80': /^[\da-f]{12}4[\da-f]{3}[89ab][\da-f]{15}$/,
  clx3k2v9p0000a8l4h7tq1zwd: /^c[\da-z]{24}$/,
  tz4a98xxat96iws9zmbrgj3a: /^[a-z][\da-z]{23}$/,
  '01HV4Z7K3MQ8W2N5XJ9RBT6CDE': /^0[\dA-HJKMNP-TV-Z]{25}$/,
  'Vq1tGXR8_Z5jdHi6B-myT': /^[\w-]{21}$/,
  '5e8f0a7c41d93b26e07a1c55': /^[\da-f]{24}$/,
  usr_r7TqX2mLp9Kd3Z: /^usr_[\dA-Za-z]{14}$/,
};

describe('random forms', () => {
  test('words, natural keys and composed codes are not random', () => {
    const texts = `en-GB zh-Hans-CN ADMIN 9780306406157 080442957X Harbour_Report_7 db01.example.com christmas2024
      my-first-post-2024 1HGCM82633A004352 GB82WEST12345698765432 iPhone15ProMax XMLHttpRequest INV-2024-000017
      SKU-TShirt-XL-Blk chemicalengineeringlesson 12345678901234567890123456789012`;
    expect(texts.split(/\s+/).filter(randomFormOf)).toEqual([]);
    expect(['r7TqX2mLp9', 'q3Zx+7Lk/0pVb2NwYt8RfA=='].map((text) => randomFormOf(text).kind)).toEqual([
      'token',
      'base64',
    ]);
  });

  test('a time-ordered id starts with the time that is given', () => {
    const starts = {
      '017f0000-0000-7cc3-98c4-dc0c0c07398f': '017f22e2-79b0-7',
      'a8098c1a-f86e-11da-bd1a-00112444be1e': 'c232ab00-9414-11ec',
      '1d19dad6-ba7b-6810-80b4-00c04fd430c8': '1ec9414c-232a-6b00',
      '01HV4Z7K3MQ8W2N5XJ9RBT6CDE': '01FWHE4YDG',
      clx3k2v9p0000a8l4h7tq1zwd: `c${(1645557742000).toString(36)}`,
    };
    for (const [id, start] of Object.entries(starts))
      expect(randomFormOf(id).make(1645557742000).slice(0, start.length)).toBe(start);
  });
});

eachDialect((db) => {
  const key = (type) => ({ type, primaryKey: true });

  test('a random key gets a new id of its form without a warning, and a natural key gets a suffix', async () => {
    const Team = define(db, 'Team', { id: key(DataTypes.STRING(40)) });
    const Seat = define(db, 'Seat', { id: key(DataTypes.STRING(40)) });
    Team.hasMany(Seat, { as: 'seats', foreignKey: 'teamId' });
    await db.sequelize.sync();
    const [team, natural] = await Team.bulkCreate([{ id: 'clx3k2v9p0001a8l4m2rs5kfe' }, { id: 'en-GB' }]);
    await Seat.bulkCreate(Object.keys(FORMS).map((id) => ({ id, name: id, teamId: team.id })));
    const cloner = new Cloner({ sequelize: db.sequelize });
    const rules = { relations: ['seats'] };

    const preview = await cloner.preview(team, rules);
    expect([preview.warnings, preview.changes, preview.blockers]).toEqual([[], [], []]);
    const first = await cloner.duplicate(team, { ...rules, fingerprint: preview.fingerprint });
    const results = [first, ...(await cloner.duplicateMany([first.clone], { ...rules, times: 2 }))];
    const archive = new PassThrough();
    const [bytes] = await Promise.all([buffer(archive), cloner.export(team, archive, rules)]);
    results.push(...(await cloner.import(Readable.from([bytes]), rules)));
    for (const { clone, warnings } of results) {
      expect([clone.id, warnings]).toEqual([expect.stringMatching(/^c[\da-z]{24}$/), []]);
      const seats = await Seat.findAll({ where: { teamId: clone.id } });
      expect(Object.fromEntries(seats.map(({ name, id }) => [name, id]))).toEqual(
        Object.fromEntries(Object.entries(FORMS).map(([id, form]) => [id, expect.stringMatching(form)])),
      );
    }
    expect((await cloner.duplicate(natural, rules)).clone.id).toBe('en-GB (copy)');
  });

  test('UUID, binary and numbered keys without a default are renewed without a warning', async () => {
    const uuid = '017f22e2-79b0-7cc3-98c4-dc0c0c07398f';
    const Box = define(db, 'Box', { id: key(DataTypes.UUID) });
    const Part = define(db, 'Part', { id: key(isMysql(db) ? 'BINARY(16)' : DataTypes.BLOB) });
    const Slip = define(db, 'Slip', { id: key(DataTypes.INTEGER) });
    Box.hasMany(Part, { as: 'parts', foreignKey: 'boxId' });
    Box.hasMany(Slip, { as: 'slips', foreignKey: 'boxId' });
    await db.sequelize.sync();
    const box = await Box.create({ id: uuid });
    await Part.create({ id: Buffer.from(uuid.replaceAll('-', ''), 'hex'), boxId: uuid });
    await Slip.create({ id: 7, boxId: uuid });

    const before = Date.now();
    const relations = { parts: true, slips: { unique: { id: 'next' } } };
    const { clone, warnings } = await new Cloner({ sequelize: db.sequelize }).duplicate(box, { relations });
    const [[part], [slip]] = [await clone.getParts(), await clone.getSlips()];
    expect([warnings, slip.id]).toEqual([[], 8]);
    for (const digits of [clone.id.replaceAll('-', ''), part.id.toString('hex')]) {
      expect(digits).toMatch(/^.{12}7.{19}$/);
      expect(parseInt(digits.slice(0, 12), 16)).toBeGreaterThanOrEqual(before);
    }
  });

  test("of a composite key, the row's own id is renewed and the tenant's stays", async () => {
    const [tenant, id] = ['3f2b8c1e-9a4d-4c6b-8e2f-1a2b3c4d5e6f', 'clx3k2v9p0000a8l4h7tq1zwd'];
    const Order = define(db, 'Order', { tenantId: key(DataTypes.STRING(40)), id: key(DataTypes.STRING(40)) });
    await db.sequelize.sync();
    const order = await Order.create({ tenantId: tenant, id });
    const { clone, warnings } = await new Cloner({ sequelize: db.sequelize }).duplicate(order, { relations: [] });
    expect([clone.tenantId, clone.id, warnings]).toEqual([tenant, expect.stringMatching(/^c[\da-z]{24}$/), []]);
  });
});
