// npm runs this after `npm install` in a checkout, before `npm pack`, and when it installs this package from git.
const { ROOT, compile, installDependencies, installSqliteDriver } = require('./toolchain');

const { npm_command: command, npm_config_local_prefix: project, _PACOTE_NO_PREPARE_: fromGit } = process.env;
const installingCheckout = ['install', 'ci'].includes(command) && project === ROOT && !fromGit;

installDependencies();
if (installingCheckout) installSqliteDriver();
compile();
