const { TIME_LIMIT, checkGraphs } = require('../engine/property/graphs');
const { eachDialect } = require('../support/databases');
const { exported } = require('./zip');

/** A copy that goes by way of an archive. Each preview comes before its copy. */
function byArchive(cloner) {
  let archive;
  return {
    async preview(source, options) {
      archive = await exported(cloner, source);
      return cloner.previewImport(archive, { ...options, trustKeys: true });
    },
    duplicate: async (_source, options) => (await cloner.import(archive, { ...options, trustKeys: true }))[0],
  };
}

eachDialect((db) => {
  test(
    'for any graph, rules and unique indexes, an export and its import are equal to a copy',
    () => checkGraphs(db, byArchive),
    TIME_LIMIT,
  );
});
