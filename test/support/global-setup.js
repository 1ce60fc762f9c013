const { fastFolder } = require('./fast-folder');
const { refuseToSkipInCi } = require('./switches');

module.exports = function setUp() {
  refuseToSkipInCi(process.env);
  process.env.TMPDIR = fastFolder();
};
