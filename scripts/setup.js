// Runs before `npm start`, `npm test` and `npm run bench`, so that each works alone on a fresh clone.
const { compile, installDependencies, installSqliteDriver } = require('./toolchain');

installDependencies();
installSqliteDriver();
compile();
