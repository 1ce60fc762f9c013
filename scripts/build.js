// `npm run build`: all that the package needs, and no database driver.
const { compile, installDependencies } = require('./toolchain');

installDependencies();
compile({ checkTypes: true });
