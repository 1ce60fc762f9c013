const { leftOut } = require('./switches');

module.exports = function reportLeftOut() {
  const lines = leftOut(process.env);
  if (lines.length > 0) console.error(`\nLeft out, with the variable that turns each on:\n${lines.join('\n')}`);
};
