const { eachDialect } = require('../../support/databases');
const { TIME_LIMIT, checkGraphs } = require('./graphs');

eachDialect((db) => {
  test(
    'for any graph, rules and unique indexes, the copy has the shape of its source, as the preview said',
    () => checkGraphs(db),
    TIME_LIMIT,
  );
});
