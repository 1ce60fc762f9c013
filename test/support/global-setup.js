const { leftOut } = require('./switches');

/** A green CI must mean that everything ran. */
module.exports = function refuseToSkipInCi() {
  const lines = leftOut(process.env);
  if (process.env.CI === 'true' && lines.length > 0) {
    throw new Error(`With CI=true no suite may be left out. Set these, or unset CI:\n${lines.join('\n')}`);
  }
};
