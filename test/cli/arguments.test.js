const { DataTypes, Sequelize } = require('sequelize');
const { readOmit, readRelations, readSet, recordFor } = require('../../src/cli/arguments');
const { previewText } = require('../../src/cli/preview-text');
const { print } = require('../../src/cli/terminal');

const sequelize = new Sequelize({ dialect: 'sqlite', logging: false });
const Line = sequelize.define('Line', {
  order: { type: DataTypes.BIGINT, primaryKey: true },
  code: { type: DataTypes.STRING, primaryKey: true },
  price: DataTypes.DECIMAL(30, 2),
  paid: DataTypes.BOOLEAN,
  due: DataTypes.DATE,
  day: DataTypes.DATEONLY,
  extra: DataTypes.JSON,
  place: DataTypes.GEOMETRY('POINT'),
  raw: 'POINT',
  seal: DataTypes.BLOB,
});

test('a composite key is read part by part, and a big integer stays exact', () => {
  expect(recordFor(Line, '9007199254740993,007').get()).toEqual({ order: '9007199254740993', code: '007' });
  expect(() => recordFor(Line, '1')).toThrow('written as order,code');
  expect(() => recordFor(Line, '1x,a')).toThrow('Line.order takes a whole number, not "1x"');
});

test('--omit collects keys by model, and says what it takes', () => {
  expect(readOmit(sequelize, ['Line:9007199254740993,a:b', 'Line:2,c'])).toEqual({
    Line: [
      { order: '9007199254740993', code: 'a:b' },
      { order: 2, code: 'c' },
    ],
  });
  expect(readOmit(sequelize, undefined)).toBeUndefined();
  expect(() => readOmit(sequelize, ['3'])).toThrow('as in Lesson:3');
  expect(() => readOmit(sequelize, ['Lime:3'])).toThrow('Did you mean "Line"?');
});

test('a decimal keeps all its digits, and a type that we do not know gets the text', () => {
  const set = { price: '12345678901234567890.10', raw: '(1,2)' };
  expect(readSet(Line, [`price=${set.price}`, `raw=${set.raw}`], [])).toEqual(set);
});

test('the value for a path is JSON if it reads as JSON, and otherwise text', () => {
  const pairs = ['extra.on=true', 'extra.a.name=Ann', 'extra.id=9007199254740993', 'extra.zip="12"'];
  expect(Object.values(readSet(Line, pairs, ['extra.b']))).toEqual([true, 'Ann', '9007199254740993', '12', null]);
});

test.each([
  ['price=12,50', 'a number such as 12.50'],
  ['paid=maybe', 'true or false'],
  ['due=2027-03-01 09:00', 'a time with its zone'],
  ['day=01/02/2027', 'a date such as'],
  ['day=2027-02-30', 'a date such as'],
  ['extra={lid:true}', 'takes JSON'],
  ['seal=abc', 'hexadecimal digits'],
  ['prize=1', 'Did you mean "price"?'],
  ['colour=red', '"colour". The choices are '],
  ['price', 'name=value'],
])('--set %s is refused', (pair, words) => {
  expect(() => readSet(Line, [pair], [])).toThrow(words);
});

test('relation paths become nested rules, and leaving one out wins', () => {
  expect(readRelations([], [])).toBeUndefined();
  expect(readRelations(['a.b, c', 'a', 'all'], ['a.d', 'c', 'c.e'])).toEqual({
    a: { relations: { b: true, d: false } },
    c: false,
    '*': true,
  });
});

test('a stored value cannot send escape codes to the terminal', () => {
  const write = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  print('“\x1b[2JMug”');
  const [[written]] = write.mock.calls;
  write.mockRestore();
  expect(written).toBe('“\ufffd[2JMug”\n');
});

test('a preview with thousands of files stays short', () => {
  const files = Array.from({ length: 2000 }, (_, i) => ({ key: `${i}.png`, size: 1500, action: 'copy' }));
  const totals = { records: 1, links: 0, files: 2000, bytes: 3_000_000 };
  const nothing = { adjusts: {}, changes: [], warnings: [], blockers: [], advice: [], followed: [] };
  const text = previewText('A 1', { tree: { children: [] }, totals, files, ...nothing }, []);

  expect(text).toContain('19.png (copy, 1.5 KB)\n  and 1,980 more');
  expect(text).toContain('2,000 files (2.9 MB)');
});
