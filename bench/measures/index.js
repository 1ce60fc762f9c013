/**
 * `run({ target, stage, rounds, memory })` gives the contenders' figures as `entries`, and `verdicts`: values with
 * the bar that each must reach and the one that it aims for. `table` names its part of the summary, and one
 * that `isExtra` runs only when it is asked for. One that `isOnce` hardly depends on the database, and runs on the
 * first alone.
 */
const MEASURES = {
  ...require('./baselines'),
  ...require('./runs'),
  ...require('./large'),
  ...require('./growth'),
  ...require('./files'),
  ...require('./s3'),
};

module.exports = { MEASURES };
