const { wordsFor } = require('../../src/support/notices');

test.each([
  ['Course', 'Article', 'a Course, not an Article'],
  ['User', 'Upload', 'a User, not an Upload'],
  ['order_line', 'Unit', 'an order_line, not a Unit'],
])('a message gives %s and %s their articles', (model, expected, words) => {
  expect(wordsFor({ reason: 'archive_root_other', model, expected })).toBe(`The archive holds ${words}.`);
});
