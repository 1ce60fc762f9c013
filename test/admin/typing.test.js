const fc = require('fast-check');
const { DataTypes } = require('sequelize');
const { cloneable } = require('sequelize-cloner');
const { decimalMarkOf } = require('../../src/admin/forms/typed-numbers');
const { BadValue } = require('../../src/admin/forms/bad-value');
const { parseInput } = require('../../src/admin/forms/values');
const { onEachDialect, openCloner, serve } = require('./support/site');

const FIELDS = {
  price: { kind: 'decimal', scale: 2 },
  weight: { kind: 'decimal', scale: 3 },
  count: { kind: 'integer' },
  day: { kind: 'date' },
  clock: { kind: 'time' },
  moment: { kind: 'datetime' },
};

function read(name, text, language = 'en') {
  try {
    return parseInput(FIELDS[name], text, decimalMarkOf(language));
  } catch (error) {
    if (error instanceof BadValue) return { message: error.message };
    throw error;
  }
}
const refused = (words) => ({ message: expect.stringContaining(words) });

test.each([
  ['price', '1,5', '1.5'],
  ['price', ' 1.5\u00A0', '1.5'],
  ['price', ',5', '0.5'],
  ['price', '+12,', '12'],
  ['price', '1 000', '1000'],
  ['price', '−1\u202F234,50', '-1234.50'],
  ['price', '1.234,50', '1234.50'],
  ['price', '1,234.50', '1234.50'],
  ['price', '1’234.50', '1234.50'],
  ['price', '12,34,567.5', '1234567.5'],
  ['price', '1.000.000', '1000000'],
  ['price', '１２．５', '12.5'],
  ['price', '1,000', refused('Write 1000 or 1.')],
  ['price', '10.000', refused('Write 10000 or 10.')],
  ['price', '1.255', refused('Use at most 2 decimal places. If you mean 1255,')],
  ['weight', '0,125', '0.125'],
  ['weight', '1234,125', '1234.125'],
  ['weight', '1.125e3', '1.125e3'],
  ...['1 5', '1,2,3', '1.234.5', '12,34.5', '1,000 000', '10²', '5 €', '.', '--1', '0x10'].map((text) => [
    'price',
    text,
    refused('Enter a number'),
  ]),
  ['count', '1 000', 1000],
  ['count', '1,000,000', 1000000],
  ['count', '12,0', 12],
  ['count', '1,5', refused('whole number')],
  ...[' 2027-03-01 ', '2027/3/1', '1.3.2027', '01. 03. 2027', '1 Mar 2027', 'March 1, 2027'].map((text) => [
    'day',
    text,
    '2027-03-01',
  ]),
  ['day', '13/3/2027', '2027-03-13'],
  ['day', '3/13/2027', '2027-03-13'],
  ['day', '3/3/2027', '2027-03-03'],
  ['day', '1/3/2027', refused('2027-03-01 or 2027-01-03')],
  ['day', '1.3.27', refused('four digits')],
  ['day', '0027-03-01', refused('four digits')],
  ['day', '0001-01-01', '0001-01-01'],
  ['day', '30.2.2027', refused('Enter a date')],
  ['day', '1 Foo 2027', refused('Enter a date')],
  ['clock', ' 9:30', '09:30:00'],
  ['clock', '9.30 pm', '21:30:00'],
  ['clock', '12 AM', '00:00:00'],
  ['clock', '13:00 pm', refused('Enter a time')],
  ...['1 Mar 2027, 09:30 UTC', '1.3.2027 9:30', '2027-03-01 9:30 am', '2027-03-01T10:30+01:00'].map((text) => [
    'moment',
    text,
    new Date('2027-03-01T09:30Z'),
  ]),
  ['moment', '2027-03-01', refused('a date and a time')],
  ['moment', '1/3/2027 9:30', refused('two ways')],
])('%s: “%s” gives %j in any language', (name, text, expected) => {
  for (const language of ['en-US', 'de-DE', '*']) expect(read(name, text, language)).toEqual(expected);
});

test('three digits after one mark are taken only as the browser’s language and the column both allow', () => {
  const inBoth = (name, text) => ['en', 'de'].map((language) => read(name, text, language));
  expect(inBoth('weight', '1.375')).toEqual(['1.375', refused('Write 1375 or 1.3750')]);
  expect(inBoth('weight', '1,375')).toEqual([refused('Write 1375 or 1.3750'), '1.375']);
  expect(inBoth('count', '1,375')).toEqual([1375, refused('If you mean 1375')]);
  expect(inBoth('count', '1.375')).toEqual([refused('If you mean 1375'), 1375]);
});

test('a price as any country writes it is that price or a message, whatever the browser’s language', () => {
  const locale = fc.constantFrom('en-US', 'en-IN', 'de-DE', 'de-CH', 'fr-FR', 'sv-SE', 'pt-BR');
  const cents = fc.oneof(
    fc.integer(),
    fc.integer({ min: -9999, max: 9999 }).map((whole) => whole * 100),
  );
  const property = fc.property(cents, locale, locale, (amount, writer, browser) => {
    const text = (amount / 100).toLocaleString(writer);
    const result = read('price', text, browser);
    if (result.message) expect(text).toMatch(/^\D?\d{1,3}[.,]\d{3}$/);
    else expect(Number(result)).toBe(amount / 100);
  });
  fc.assert(property, { seed: 12, numRuns: 1000 });
});

onEachDialect((db) => {
  test('the edit form and the preview store the meant number, and the API takes plain ones only', async () => {
    const Product = db.sequelize.define('Product', { price: DataTypes.DECIMAL(10, 2), stock: DataTypes.INTEGER });
    cloneable(Product, {});
    const { client } = await serve(await openCloner(db.sequelize, { audit: false }), { models: [Product] });
    await Product.create({ price: 9, stock: 1 });

    const german = { headers: { 'Accept-Language': 'de-DE,en;q=0.5' } };
    await (await client.form('/models/Product/1/edit')).fill({ price: '1,5', stock: '2.000' }).submit(german);
    const preview = await client.form('/models/Product/1/duplicate');
    const asked = await preview.fill({ price: '1,000' }).send();
    expect([asked.status, asked.texts('.error')]).toEqual([422, [expect.stringContaining('Write 1000 or 1.')]]);
    await client.formOn(asked).fill({ price: ' 1 000,25 ' }).submit();
    expect((await client.api('/models/Product/1/duplicate', { set: { price: '1,5' } })).status).toBe(422);

    const rows = await Product.findAll({ order: ['id'] });
    expect(rows.map(({ price, stock }) => [Number(price), stock])).toEqual([
      [1.5, 2000],
      [1000.25, 2000],
    ]);
  });
});
